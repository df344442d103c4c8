import { printJson } from '../../json/print.ts';
import { isJsonArray, isJsonObject, type Json } from '../../json/value.ts';
import { isCollection, type Field } from '../classes/classes.ts';
import { formatCount, plural } from '../ui/text.ts';
import { useWorkspace } from '../workspace/workspace.ts';
import { Value } from './value.tsx';

const MAX_CHARACTERS = 200;
const MAX_MEMBERS = 2;

/** A value on one line. A text may be cut short, but never a number. */
export function Cell({ value, field }: { value: Json | undefined; field?: Field }) {
  const { classes } = useWorkspace();
  if (value === undefined) return <Value value={value} />;
  const isNested = field?.kind === 'CLASS' && !classes.isLink(field);
  if (field && isCollection(field) && isJsonArray(value)) {
    if (isNested || field.family === 'ARRAY')
      return <span className="hint">{plural(value.length, 'item')}</span>;
    const single = { ...field, family: 'REQUIRED' } as const;
    return (
      <ul className="members">
        {value.slice(0, MAX_MEMBERS).map((member, index) => (
          <li key={index}>
            <Cell value={member} field={single} />
          </li>
        ))}
        {value.length > MAX_MEMBERS && (
          <li className="more hint">+{formatCount(value.length - MAX_MEMBERS)}</li>
        )}
      </ul>
    );
  }
  if (!field || isNested || field.kind === 'JSON') {
    const entries = isJsonObject(value) && field?.kind !== 'JSON' && Object.entries(value);
    const content = entries
      ? Object.fromEntries(entries.filter(([key]) => key !== '@id' && key !== '@type'))
      : value;
    return <span className="clip mono">{printJson(content).slice(0, MAX_CHARACTERS)}</span>;
  }
  if (field.kind === 'LITERAL' && typeof value === 'string' && value !== '') {
    return <span className="clip">{value.slice(0, MAX_CHARACTERS)}</span>;
  }
  return <Value value={value} field={field} />;
}
