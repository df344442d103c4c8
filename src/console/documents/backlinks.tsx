import { useQuery } from 'urql';
import type { Frame } from '../classes/classes.ts';
import { Link } from '../ui/link.tsx';
import { Section } from '../ui/page.tsx';
import { Pending } from '../ui/states.tsx';
import { printCondition } from './search.ts';
import { DocumentLink } from './value.tsx';

const SHOWN = 12;

const backlinksQuery = ({ graphqlName, backlinks }: Frame) => `
  query Backlinks($id: ID!, $limit: Int) {
    document: ${graphqlName}_by_id(id: $id) {
      ${backlinks.map((backlink) => `${backlink.graphqlName}(limit: $limit) { _id }`).join(' ')}
    }
  }`;

export function Backlinks({ id, frame }: { id: string; frame: Frame }) {
  const [{ data, error }, retry] = useQuery<{ document: Record<string, { _id: string }[]> | null }>(
    {
      query: backlinksQuery(frame),
      variables: { id, limit: SHOWN + 1 },
    },
  );
  const groups = frame.backlinks
    .map((backlink) => ({ ...backlink, sources: data?.document?.[backlink.graphqlName] ?? [] }))
    .filter(({ sources }) => sources.length > 0);
  return (
    <Section title={frame.subdocument ? 'Part of' : 'Linked from'}>
      {!data || error ? (
        <Pending error={error} retry={retry} />
      ) : groups.length === 0 ? (
        <p className="hint">Nothing links here.</p>
      ) : (
        <div className="card">
          <table className="fields">
            <tbody>
              {groups.map(({ graphqlName, from, field, sources }) => (
                <tr key={graphqlName}>
                  <th scope="row">
                    {from} › {field}
                  </th>
                  <td>
                    <ul className="members">
                      {sources.slice(0, SHOWN).map(({ _id }) => (
                        <li key={_id}>
                          <DocumentLink id={_id} />
                        </li>
                      ))}
                      {sources.length > SHOWN && (
                        <li className="more">
                          <Link
                            to={{
                              view: 'documents',
                              class: from,
                              where: [printCondition({ field, operator: 'eq', operand: id })],
                            }}
                          >
                            See all
                          </Link>
                        </li>
                      )}
                    </ul>
                  </td>
                </tr>
              ))}
            </tbody>
          </table>
        </div>
      )}
    </Section>
  );
}
