import type { ComponentProps } from 'react';

interface Props extends Omit<ComponentProps<'textarea'>, 'value' | 'onChange'> {
  value: string;
  onChange: (text: string) => void;
}

const withLineFeeds = (text: string) => text.replaceAll(/\r\n?/g, '\n');

/** A browser turns every line end in a text area into a line feed. This one keeps them as they were. */
export function TextArea({ value, onChange, ...attributes }: Props) {
  return (
    <textarea
      {...attributes}
      value={withLineFeeds(value)}
      onChange={(event) => onChange(withLineEndsOf(value, event.target.value))}
    />
  );
}

/** Keeps the start and the end that were not edited. New lines end as the first one does. */
function withLineEndsOf(old: string, typed: string): string {
  if (!old.includes('\r')) return typed;
  const [parts, shown] = [old.match(/\r\n|[^]/g)!, withLineFeeds(old)];
  const most = Math.min(shown.length, typed.length);
  let [start, end] = [0, 0];
  while (start < most && shown[start] === typed[start]) start++;
  while (start + end < most && shown.at(-1 - end) === typed.at(-1 - end)) end++;
  const middle = typed.slice(start, typed.length - end).replaceAll('\n', /\r\n?|\n/.exec(old)![0]);
  return parts.slice(0, start).join('') + middle + parts.slice(parts.length - end).join('');
}
