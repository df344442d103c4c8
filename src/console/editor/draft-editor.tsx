/** A form for a document or subdocument, made from its class. */
import { useId } from 'react';
import type { Violation } from '../api/errors.ts';
import { describeRange, type Field } from '../classes/classes.ts';
import { Select } from '../ui/form.tsx';
import { Icon } from '../ui/icon.tsx';
import { useWorkspace } from '../workspace/workspace.ts';
import {
  emptyMember,
  hasMembers,
  isSubdocument,
  withField,
  withType,
  type Draft,
  type Member,
} from './draft.ts';
import { LeafInput } from './leaf-input.tsx';

/** Keeps the violations whose path starts with `step`, and makes their paths relative to it. */
const within = (violations: readonly Violation[], step: string): Violation[] =>
  violations
    .filter(({ path }) => path[0] === step)
    .map(({ path, message }) => ({ path: path.slice(1), message }));

interface DraftProps {
  draft: Draft;
  onChange: (draft: Draft) => void;
  violations: readonly Violation[];
  /** The classes that the document may be changed to. */
  types: readonly string[];
  /** Whether the key fields are read-only, because the document already has its id. */
  isKeyFixed?: boolean;
}

export function DraftEditor({ draft, onChange, violations, types, isKeyFixed }: DraftProps) {
  const { classes } = useWorkspace();
  const frame = classes.get(draft.type)!;
  const typeId = useId();
  return (
    <div className="draft">
      {types.length > 1 && (
        <div className="field">
          <label className="name" htmlFor={typeId}>
            Class
          </label>
          <Select
            id={typeId}
            value={draft.type}
            options={types}
            onChange={(type) => onChange(withType(draft, type, classes))}
          />
        </div>
      )}
      {frame.fields.map((field) => (
        <FieldEditor
          key={field.name}
          field={field}
          members={draft.fields.get(field.name) ?? []}
          onChange={(members) => onChange(withField(draft, frame, field.name, members))}
          violations={within(violations, field.name)}
          choice={frame.choices.find((group) => group.includes(field.name))}
          isKey={frame.keyFields.includes(field.name)}
          isFixed={!!isKeyFixed && frame.keyFields.includes(field.name)}
        />
      ))}
    </div>
  );
}

interface FieldProps {
  field: Field;
  members: readonly Member[];
  onChange: (members: readonly Member[]) => void;
  violations: readonly Violation[];
  choice: readonly string[] | undefined;
  isKey: boolean;
  isFixed: boolean;
}

function FieldEditor(props: FieldProps) {
  const { field, members, onChange, violations, choice, isKey, isFixed } = props;
  const { classes } = useWorkspace();
  const id = useId();
  const isCompound = hasMembers(field) || isSubdocument(field, classes);
  const note = isFixed
    ? 'It makes the id, so it cannot change.'
    : choice
      ? `Give one of ${choice.join(', ')}.`
      : [field.description, describeDefault(field)].filter(Boolean).join(' ');
  const Label = isCompound ? 'span' : 'label';

  function change(member: Member | undefined) {
    // Emptying a control removes the value, except that a required string becomes the empty string.
    const isRequired = field.family === 'REQUIRED' && !choice && !field.generated;
    const mayBeEmpty = field.range === 'xsd:string' && isRequired && !isKey;
    onChange(member !== undefined ? [member] : mayBeEmpty ? [''] : []);
  }

  return (
    <div className="field">
      <div>
        <Label className="name" htmlFor={isCompound ? undefined : id}>
          {field.name}
        </Label>
        <div className="hint">{describeRange(field).replace(/\?$/, ', optional')}</div>
      </div>
      <fieldset
        className="stack tight"
        aria-label={isCompound ? field.name : undefined}
        disabled={isFixed}
      >
        {isCompound ? (
          <MemberList {...props} />
        ) : (
          <>
            <LeafInput
              field={field}
              member={members[0]}
              onChange={change}
              id={id}
              aria-invalid={violations.length > 0}
              aria-describedby={`${id}-faults`}
            />
            <Faults id={`${id}-faults`} violations={violations} />
          </>
        )}
        {note && <p className="hint">{note}</p>}
      </fieldset>
    </div>
  );
}

function describeDefault(field: Field): string | undefined {
  if (!field.generated) return undefined;
  const made = '$now' in (field.default as object) ? 'the time of saving' : 'a new UUID';
  return `If you leave it empty in a new document, it gets ${made}.`;
}

function MemberList({ field, members, onChange, violations }: FieldProps) {
  const { classes } = useWorkspace();
  const isMany = hasMembers(field);
  const isAtMember = ({ path: [step] }: Violation) =>
    isMany ? Object.hasOwn(members, step ?? '') : members.length > 0;
  return (
    <>
      {members.map((member, index) => {
        const label = isMany ? `${field.name} ${index + 1}` : field.name;
        return (
          <div key={index} className="member">
            <MemberEditor
              field={field}
              label={label}
              member={member}
              onChange={(changed) => onChange(members.with(index, changed))}
              violations={isMany ? within(violations, String(index)) : violations}
            />
            {field.family === 'LIST' && (
              <button
                type="button"
                className="quiet square"
                aria-label={`Move ${label} up`}
                disabled={index === 0}
                onClick={() =>
                  onChange(members.toSpliced(index - 1, 2, member, members[index - 1]!))
                }
              >
                <Icon name="up" />
              </button>
            )}
            <button
              type="button"
              className="quiet square"
              aria-label={`Remove ${label}`}
              onClick={() => onChange(members.toSpliced(index, 1))}
            >
              <Icon name="close" />
            </button>
          </div>
        );
      })}
      {(isMany || members.length === 0) && (
        <button
          type="button"
          className="add"
          aria-label={`Add to ${field.name}`}
          onClick={() => onChange([...members, emptyMember(field, classes)])}
        >
          <Icon name="plus" /> Add
        </button>
      )}
      <Faults violations={violations.filter((violation) => !isAtMember(violation))} />
    </>
  );
}

interface MemberProps {
  field: Field;
  label: string;
  member: Member;
  onChange: (member: Member) => void;
  violations: readonly Violation[];
}

function MemberEditor({ field, label, member, onChange, violations }: MemberProps) {
  const { classes } = useWorkspace();
  const faultsId = useId();
  if (!isSubdocument(field, classes)) {
    return (
      <div className="grow stack tight">
        <LeafInput
          field={field}
          member={member}
          onChange={(changed) => onChange(changed ?? emptyMember(field, classes))}
          aria-label={label}
          aria-invalid={violations.length > 0}
          aria-describedby={faultsId}
        />
        <Faults id={faultsId} violations={violations} />
      </div>
    );
  }
  const draft = member as Draft;
  return (
    <fieldset className="grow nested" aria-label={label}>
      <DraftEditor
        draft={draft}
        onChange={onChange}
        violations={violations}
        types={classes.concrete(field.range).map(({ name }) => name)}
      />
      <Faults
        violations={violations.filter(({ path }) => !classes.fieldAt(draft.type, path.slice(0, 1)))}
      />
    </fieldset>
  );
}

/** Shows violations beside their field, so their messages need not name the document and field. */
function Faults({ id, violations }: { id?: string; violations: readonly Violation[] }) {
  if (violations.length === 0) return null;
  return (
    <div id={id} className="faults">
      {violations.map(({ message }, index) => (
        <p key={index}>{message.replace(/^.*?, field .*?: /s, '')}</p>
      ))}
    </div>
  );
}
