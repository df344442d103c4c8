/** The control that suits one value of a field. */
import { useEffect, useId, useState, type AriaAttributes } from 'react';
import { useQuery } from 'urql';
import { getNamingField, type Field, type Frame } from '../classes/classes.ts';
import { Select } from '../ui/form.tsx';
import { readableId } from '../ui/text.ts';
import { useWorkspace } from '../workspace/workspace.ts';

export interface InputProps extends AriaAttributes {
  value: string;
  onChange: (text: string) => void;
  id?: string;
  required?: boolean;
  disabled?: boolean;
}

const EXAMPLES = new Map([
  ['xsd:dateTime', '2024-05-01T08:00:00Z'],
  ['xsd:dateTimeStamp', '2024-05-01T08:00:00Z'],
  ['xsd:time', '08:00:00Z'],
  ['xsd:gYear', '2024'],
  ['xsd:gYearMonth', '2024-05'],
  ['xsd:duration', 'P1Y2M3DT4H'],
  ['xdd:dateTimeInterval', '2024-05-01/2024-06-01'],
  ['xdd:coordinate', '[59.3,18.1]'],
  ['xdd:url', 'https://example.com'],
  ['xdd:email', 'name@example.com'],
]);

const TYPING_PAUSE_MS = 200;

export function fixedValuesOf({ kind, range, values }: Field): string[] | undefined {
  if (kind === 'ENUM') return values.map(({ value }) => value);
  return range === 'xsd:boolean' ? ['true', 'false'] : undefined;
}

export function ValueInput({ field, ...props }: InputProps & { field: Field }) {
  const { classes } = useWorkspace();
  const fixed = fixedValuesOf(field);
  if (fixed) return <Select {...props} options={[['', '—'], ...fixed.filter(Boolean)]} />;
  if (field.kind === 'CLASS') return <LinkInput {...props} target={classes.get(field.range)!} />;
  // A date control has no room for a zone, and a number control would round.
  const isPlainDate = field.range === 'xsd:date' && /^(\d{4}-\d\d-\d\d)?$/.test(props.value);
  return (
    <input
      {...props}
      type={isPlainDate ? 'date' : 'text'}
      max={isPlainDate ? '9999-12-31' : undefined}
      placeholder={EXAMPLES.get(field.range)}
      autoComplete="off"
      spellCheck={false}
      onChange={(event) => props.onChange(event.target.value)}
    />
  );
}

const targetsQuery = ({ graphqlName: name }: Frame, label: Field | undefined) => `
  query Targets($filter: ${name}_Filter) {
    targets: ${name}(filter: $filter, limit: 20) { _id ${label ? `label: ${label.graphqlName}` : ''} }
  }`;

/** Takes an id, and suggests documents whose name or key contains what is typed. */
function LinkInput({ target, ...props }: InputProps & { target: Frame }) {
  const { classes } = useWorkspace();
  const listId = useId();
  const [hasFocus, setFocus] = useState(false);
  const [wanted, setWanted] = useState('');
  useEffect(() => {
    const timer = setTimeout(
      () => setWanted(readableId(props.value.replace(/^.*\//s, ''))),
      TYPING_PAUSE_MS,
    );
    return () => clearTimeout(timer);
  }, [props.value]);

  const label = getNamingField(target);
  const searched = target.fields.filter(
    (field) =>
      field === label ||
      (target.keyFields.includes(field.name) &&
        field.range === 'xsd:string' &&
        field.family === 'REQUIRED'),
  );
  const _or = searched.map(({ graphqlName }) => ({
    [graphqlName]: { contains: wanted, ignoreCase: true },
  }));
  const [{ data }] = useQuery<{ targets: { _id: string; label?: string }[] }>({
    query: targetsQuery(target, label),
    variables: { filter: wanted && _or.length > 0 ? { _or } : {} },
    pause: !hasFocus,
  });
  return (
    <>
      <input
        {...props}
        list={listId}
        placeholder={`${target.name}/…`}
        autoComplete="off"
        spellCheck={false}
        onFocus={() => setFocus(true)}
        onBlur={() => setFocus(false)}
        onChange={(event) => props.onChange(event.target.value)}
      />
      <datalist id={listId}>
        {data?.targets.map(({ _id, label }) => (
          <option key={_id} value={classes.shorten(_id)} label={label} />
        ))}
      </datalist>
    </>
  );
}
