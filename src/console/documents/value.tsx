/** Shows any value as text. Nothing in a document is ever taken for markup or for an outside link. */
import { useState } from 'react';
import { isJsonNumber, numberText } from '../../json/number.ts';
import { printJson } from '../../json/print.ts';
import { getOwn, isJsonArray, isJsonObject, type Json, type JsonObject } from '../../json/value.ts';
import type { Field, Frame } from '../classes/classes.ts';
import { Link } from '../ui/link.tsx';
import { formatCount, readableId } from '../ui/text.ts';
import { useWorkspace } from '../workspace/workspace.ts';

const MEMBERS_AT_ONCE = 50;
const CHARACTERS_AT_ONCE = 4000;

/** A link is an id, or the document itself where its class unfolds. */
export const idOf = (value: Json): string =>
  (isJsonObject(value) ? getOwn(value, '@id') : value) as string;

export function DocumentLink({ id }: { id: string }) {
  const short = useWorkspace().classes.shorten(id);
  return <Link to={{ view: 'document', id: short }}>{readableId(short)}</Link>;
}

interface Props {
  /** Undefined if the field has no value. */
  value: Json | undefined;
  /** The value's field, which is needed to tell links from texts. */
  field?: Field;
  /** Picks out some members of a collection. */
  isMarked?: (member: Json) => boolean;
}

export function Value({ value, field, isMarked }: Props) {
  const { classes } = useWorkspace();
  if (value === undefined || value === null)
    return (
      <span className="absent" aria-label="No value" role="img">
        —
      </span>
    );
  if (field?.kind === 'JSON') return <Text text={printJson(value, 2)} className="mono" />;
  if (isJsonArray(value)) {
    if (value.length > 0) return <Members members={value} field={field} isMarked={isMarked} />;
    return field?.kind === 'UNIT' ? (
      <span>present</span>
    ) : (
      <span className="absent">empty list</span>
    );
  }
  if (field && classes.isLink(field) && typeof idOf(value) === 'string')
    return <DocumentLink id={idOf(value)} />;
  if (isJsonNumber(value)) return <span className="text number">{numberText(value)}</span>;
  if (value === '') return <span className="absent">empty text</span>;
  if (!isJsonObject(value)) return <Text text={String(value)} />;

  const frame = classes.frameOf(value);
  if (frame) return <Subdocument document={value} frame={frame} />;
  const { '@lang': language, '@value': text } = value;
  if (field?.range === 'rdf:langString' && typeof text === 'string') {
    return (
      <>
        <Text text={text} /> <span className="badge">{language as string}</span>
      </>
    );
  }
  return <Text text={printJson(value, 2)} className="mono" />;
}

function Text({ text, className = '' }: { text: string; className?: string }) {
  const [isWhole, setWhole] = useState(false);
  const isCut = !isWhole && text.length > CHARACTERS_AT_ONCE;
  return (
    <span className={`text ${className}`}>
      {isCut ? `${text.slice(0, CHARACTERS_AT_ONCE)}… ` : text}
      {isCut && (
        <button type="button" className="small" onClick={() => setWhole(true)}>
          Show all
        </button>
      )}
    </span>
  );
}

function Members({
  members,
  field,
  isMarked,
}: Omit<Props, 'value'> & { members: readonly Json[] }) {
  const [count, setCount] = useState(MEMBERS_AT_ONCE);
  // Marked members are the changes in a diff, so they show even while a long collection is collapsed.
  const shown =
    members.length > count && isMarked && members.some(isMarked) && count === MEMBERS_AT_ONCE
      ? members.filter(isMarked).slice(0, count)
      : members.slice(0, count);
  return (
    <ul className="members">
      {shown.map((member, index) => (
        <li key={index} className={isMarked?.(member) ? 'marked' : undefined}>
          <Value value={member} field={field} />
        </li>
      ))}
      {members.length > shown.length && (
        <li className="more">
          <button type="button" className="small" onClick={() => setCount(count * 4)}>
            {formatCount(members.length - shown.length)} more
          </button>
        </li>
      )}
    </ul>
  );
}

function Subdocument({ document, frame }: { document: JsonObject; frame: Frame }) {
  const fields = new Map(frame.fields.map((field) => [field.name, field]));
  // A document from another commit may have fields that its class no longer has.
  const names = new Set([...fields.keys(), ...Object.keys(document)]);
  return (
    <div className="subdocument">
      <span className="kind">{frame.name}</span>
      <dl>
        {[...names]
          .filter((name) => !name.startsWith('@') && Object.hasOwn(document, name))
          .map((name) => (
            <div key={name}>
              <dt>{name}</dt>
              <dd>
                <Value value={document[name]} field={fields.get(name)} />
              </dd>
            </div>
          ))}
      </dl>
    </div>
  );
}
