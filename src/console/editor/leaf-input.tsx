import type { Field } from '../classes/classes.ts';
import { isJsonText, type LanguageText, type Member } from './draft.ts';
import { TextArea } from './text-area.tsx';
import { ValueInput, type InputProps } from './value-input.tsx';

interface Props extends Omit<InputProps, 'value' | 'onChange'> {
  field: Field;
  member: Member | undefined;
  /** Undefined once the control has been emptied. */
  onChange: (member: Member | undefined) => void;
}

const MULTILINE = [
  'xsd:string',
  'xdd:html',
  'xdd:json',
  'rdfs:Literal',
  'rdf:PlainLiteral',
  'rdf:XMLLiteral',
];

/** Edits any member but a subdocument. */
export function LeafInput({ field, member, onChange, ...control }: Props) {
  if (field.kind === 'UNIT' && !isJsonText(field)) {
    return (
      <input
        {...control}
        type="checkbox"
        checked={member !== undefined}
        onChange={(event) => onChange(event.target.checked ? '' : undefined)}
      />
    );
  }
  if (field.range === 'rdf:langString' && !isJsonText(field)) {
    const now = (member as LanguageText | undefined) ?? { '@lang': '', '@value': '' };
    const change = (next: LanguageText) =>
      onChange(next['@lang'] || next['@value'] ? next : undefined);
    return (
      <div className="member">
        <TextArea
          {...control}
          rows={1}
          value={now['@value']}
          onChange={(typed) => change({ ...now, '@value': typed })}
        />
        <input
          className="language"
          aria-label={`Language of ${field.name}`}
          placeholder="en"
          value={now['@lang']}
          onChange={(event) => change({ ...now, '@lang': event.target.value })}
        />
      </div>
    );
  }
  const text = (member as string | undefined) ?? '';
  if (isJsonText(field) || MULTILINE.includes(field.range)) {
    return (
      <TextArea
        {...control}
        className={isJsonText(field) ? 'mono' : undefined}
        spellCheck={!isJsonText(field)}
        rows={text.split('\n', 12).length}
        value={text}
        onChange={(typed) => onChange(typed || undefined)}
      />
    );
  }
  return (
    <ValueInput
      {...control}
      field={field}
      value={text}
      onChange={(typed) => onChange(typed || undefined)}
    />
  );
}
