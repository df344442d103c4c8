import { useQuery } from 'urql';
import { getOwn, type JsonObject } from '../../json/value.ts';
import { describeRange, type Frame } from '../classes/classes.ts';
import type { CommitFragment } from '../generated/data/graphql.ts';
import { Byline, CommitLink } from '../history/commit.tsx';
import { Problem } from '../ui/states.tsx';
import { useWorkspace } from '../workspace/workspace.ts';
import { Value } from './value.tsx';

const blameQuery = ({ graphqlName }: Frame) => `
  query Blame($id: ID!) {
    document: ${graphqlName}_by_id(id: $id) {
      _blame { field commit { identifier message author time } }
    }
  }`;

interface Blame {
  document: { _blame: { field: string; commit: CommitFragment }[] } | null;
}

/** A document's values, each with the commit that last changed it if the user may read commits. */
export function Fields({
  id,
  document,
  frame,
}: {
  id: string;
  document: JsonObject;
  frame: Frame;
}) {
  const isBlamed = useWorkspace().may('commit_read_access');
  const [{ data, error }, retry] = useQuery<Blame>({
    query: blameQuery(frame),
    variables: { id },
    pause: !isBlamed,
  });
  const commits = new Map(data?.document?._blame.map(({ field, commit }) => [field, commit]));
  return (
    <>
      <div className="card">
        <table className="fields blamed" aria-label="Fields">
          <thead>
            <tr>
              <th>Field</th>
              <th>Value</th>
              <th>{isBlamed && 'Last changed'}</th>
            </tr>
          </thead>
          <tbody>
            {frame.fields.map((field) => {
              const commit = commits.get(field.name);
              return (
                <tr key={field.name}>
                  <th scope="row" title={field.description ?? describeRange(field)}>
                    {field.name}
                  </th>
                  <td>
                    <Value value={getOwn(document, field.name)} field={field} />
                  </td>
                  <td className="blame">
                    {commit && (
                      <div>
                        <CommitLink commit={commit} />
                        <Byline commit={commit} />
                      </div>
                    )}
                  </td>
                </tr>
              );
            })}
          </tbody>
        </table>
      </div>
      <Problem error={error} retry={retry} />
    </>
  );
}
