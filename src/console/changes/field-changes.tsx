import { fieldChanges } from '../../json/field-changes.ts';
import { printCanonical } from '../../json/print.ts';
import { isJsonArray, isJsonObject, type Json } from '../../json/value.ts';
import type { Field } from '../classes/classes.ts';
import { Value } from '../documents/value.tsx';
import type { VarveChangeKind } from '../generated/data/graphql.ts';
import { useWorkspace } from '../workspace/workspace.ts';

interface FieldChange {
  readonly path: readonly string[];
  readonly before?: Json;
  readonly after?: Json;
}

interface Props {
  /** The document's class. */
  type: string | undefined;
  kind: VarveChangeKind;
  changes: readonly FieldChange[];
}

/** Differences are marked only in texts this long, because shorter ones are easier to compare whole. */
const MIN_LENGTH_TO_MARK = 24;

export function FieldChanges({ type, kind, changes }: Props) {
  const { classes } = useWorkspace();
  if (changes.length === 0) return null;
  return (
    <table className="fields changes">
      <colgroup>
        <col className="names" />
      </colgroup>
      <thead className="unseen">
        <tr>
          <th>Field</th>
          {kind !== 'CREATED' && <th>Before</th>}
          {kind !== 'DELETED' && <th>After</th>}
        </tr>
      </thead>
      <tbody>
        {changes.flatMap(byMember).map(({ path, before, after }) => {
          const field = classes.fieldAt(type, path);
          return (
            <tr key={JSON.stringify(path)}>
              <th scope="row">{path.join(' › ')}</th>
              {kind !== 'CREATED' && (
                <Side side="before" value={before} other={after} field={field} />
              )}
              {kind !== 'DELETED' && (
                <Side side="after" value={after} other={before} field={field} />
              )}
            </tr>
          );
        })}
      </tbody>
    </table>
  );
}

/** Splits the change of a list, which the API gives whole, by subdocument where those pair up. */
function byMember(change: FieldChange): FieldChange[] {
  const { path, before, after } = change;
  const pairsUp =
    isJsonArray(before) &&
    isJsonArray(after) &&
    before.length === after.length &&
    [...before, ...after].every(isJsonObject);
  if (!pairsUp) return [change];
  return before.flatMap((member, index) =>
    fieldChanges(member, after[index]).flatMap((inner) =>
      byMember({ ...inner, path: [...path, String(index), ...inner.path] }),
    ),
  );
}

interface SideProps {
  side: 'before' | 'after';
  value: Json | undefined;
  other: Json | undefined;
  field: Field | undefined;
}

/** One side of a change, with what the other side lacks marked. */
function Side({ side, value, other, field }: SideProps) {
  if (value === undefined || value === null)
    return (
      <td>
        <Value value={undefined} />
      </td>
    );
  // Without its quotes, the text "1" would look like the number that it replaces.
  if (
    typeof value === 'string' &&
    other !== undefined &&
    other !== null &&
    typeof other !== 'string'
  ) {
    return (
      <td className={side}>
        <Value value={printCanonical(value)} />
      </td>
    );
  }
  const isText = typeof value === 'string' && typeof other === 'string' && field?.kind !== 'CLASS';
  const kept = isJsonArray(other) ? new Set(other.map(printCanonical)) : undefined;
  return (
    <td className={side}>
      {isText && value.length >= MIN_LENGTH_TO_MARK ? (
        <MarkedText text={value} other={other} />
      ) : (
        <Value
          value={value}
          field={field}
          isMarked={kept && ((member) => !kept.has(printCanonical(member)))}
        />
      )}
    </td>
  );
}

function MarkedText({ text, other }: { text: string; other: string }) {
  const [words, others] = [text.split(/(?<=\s)/), other.split(/(?<=\s)/)];
  const shared = Math.min(words.length, others.length);
  let [start, end] = [0, 0];
  while (start < shared && words[start] === others[start]) start++;
  while (start + end < shared && words.at(-1 - end) === others.at(-1 - end)) end++;
  if (start + end === 0) return <Value value={text} />;
  return (
    <span className="text">
      {words.slice(0, start).join('')}
      <mark>{words.slice(start, words.length - end).join('')}</mark>
      {words.slice(words.length - end).join('')}
    </span>
  );
}
