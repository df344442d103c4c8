import { useQuery } from 'urql';
import { SCHEMALESS } from '../classes/classes.ts';
import { graphql } from '../generated/data/index.ts';
import { Pager, usePage } from '../ui/pager.tsx';
import { Empty, Pending } from '../ui/states.tsx';
import { Cell } from './cell.tsx';
import { ROWS_PER_PAGE } from './class-table.tsx';
import { DocumentLink, idOf } from './value.tsx';

const Documents = graphql(`
  query Documents($type: String!, $offset: Int!, $limit: Int!) {
    _documents(type: $type, offset: $offset, limit: $limit)
  }
`);

export function SchemalessTable() {
  const paging = usePage(ROWS_PER_PAGE);
  const variables = { type: SCHEMALESS, offset: paging.offset, limit: paging.limit };
  const [{ data, error }, retry] = useQuery({ query: Documents, variables });
  if (!data || error) return <Pending error={error} retry={retry} />;
  return (
    <>
      {data._documents.length === 0 ? (
        <Empty title="No schemaless documents here" />
      ) : (
        <ul className="card list">
          {data._documents.slice(0, paging.size).map((document) => (
            <li key={idOf(document)}>
              <div className="grow">
                <DocumentLink id={idOf(document)} />
                <div className="row hint">
                  <Cell value={document} />
                </div>
              </div>
            </li>
          ))}
        </ul>
      )}
      <Pager paging={paging} found={data._documents.length} />
    </>
  );
}
