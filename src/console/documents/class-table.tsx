import { useQuery } from 'urql';
import { parseJson } from '../../json/parse.ts';
import { getOwn, type JsonObject } from '../../json/value.ts';
import { useAddress } from '../address.ts';
import {
  describeRange,
  isCollection,
  isNumeric,
  type Field,
  type Frame,
} from '../classes/classes.ts';
import { Icon } from '../ui/icon.tsx';
import { Link } from '../ui/link.tsx';
import { Pager, usePage } from '../ui/pager.tsx';
import { Empty, Pending, Problem } from '../ui/states.tsx';
import { plural } from '../ui/text.ts';
import { Cell } from './cell.tsx';
import { filterOf, isSortable, readCondition, readSort } from './search.ts';
import { DocumentLink, idOf } from './value.tsx';

export const ROWS_PER_PAGE = 50;

// Only names that the server made go into the text of a query; all else goes in variables.
const rowsQuery = ({ graphqlName: name }: Frame) => `
  query Rows($filter: ${name}_Filter, $sort: [${name}_Ordering!], $alphabetical: Boolean, $offset: Int, $limit: Int) {
    rows: ${name}(filter: $filter, sort: $sort, alphabetical: $alphabetical, offset: $offset, limit: $limit) { _json }
  }`;

const countQuery = ({ graphqlName: name }: Frame) => `
  query Count($filter: ${name}_Filter) { _count(${name}: $filter) }`;

const alignmentOf = (field: Field) =>
  isNumeric(field) && !isCollection(field) ? 'numeric' : undefined;

export function ClassTable({ frame }: { frame: Frame }) {
  const { where = [] } = useAddress();
  let filter;
  try {
    filter = filterOf(frame, where.map(readCondition));
  } catch (error) {
    return <Problem error={error} />;
  }
  return (
    <Rows key={JSON.stringify(where)} frame={frame} filter={filter} isFiltered={where.length > 0} />
  );
}

function Rows({
  frame,
  filter,
  isFiltered,
}: {
  frame: Frame;
  filter: object;
  isFiltered: boolean;
}) {
  const sort = readSort(frame, useAddress().sort);
  const paging = usePage(ROWS_PER_PAGE);
  const [{ data, error, fetching }, retry] = useQuery<{ rows: { _json: string }[] }>({
    query: rowsQuery(frame),
    variables: {
      filter,
      sort: sort?.keys,
      alphabetical: !!sort,
      offset: paging.offset,
      limit: paging.limit,
    },
  });
  // A count may read every document, so it is asked for after the rows, and only if there are several pages.
  const isWhole = paging.page === 1 && (data?.rows.length ?? 0) <= paging.size;
  const [count] = useQuery<{ _count: number }>({
    query: countQuery(frame),
    variables: { filter },
    pause: !data || isWhole,
  });
  if (!data || error) return <Pending error={error} retry={retry} />;

  const total = count.fetching ? undefined : count.data?._count;
  const documents = data.rows
    .slice(0, paging.size)
    .map(({ _json }) => parseJson(_json) as JsonObject);
  return (
    <>
      {documents.length === 0 ? (
        <Empty
          title={
            paging.page > 1
              ? 'The table ends before this page'
              : isFiltered
                ? 'No document matches'
                : `No ${frame.name} yet`
          }
        />
      ) : (
        <div
          className="card scrolls"
          role="region"
          aria-label={`${frame.name} documents`}
          tabIndex={0}
          aria-busy={fetching}
        >
          <table className="grid">
            <thead>
              <tr>
                <th>Document</th>
                {frame.fields.map((field) => (
                  <Heading key={field.name} field={field} sort={sort} />
                ))}
              </tr>
            </thead>
            <tbody>
              {documents.map((document) => (
                <tr key={idOf(document)}>
                  <th scope="row">
                    <DocumentLink id={idOf(document)} />
                  </th>
                  {frame.fields.map((field) => (
                    <td key={field.name} className={alignmentOf(field)}>
                      <Cell value={getOwn(document, field.name)} field={field} />
                    </td>
                  ))}
                </tr>
              ))}
            </tbody>
          </table>
        </div>
      )}
      {isWhole && documents.length > 0 && (
        <p className="hint">{plural(documents.length, 'document')}</p>
      )}
      <Pager paging={paging} found={data.rows.length} total={total} />
    </>
  );
}

function Heading({ field, sort }: { field: Field; sort: ReturnType<typeof readSort> }) {
  const address = useAddress();
  const direction =
    sort?.field !== field ? undefined : sort.isDescending ? 'descending' : 'ascending';
  const next =
    direction === 'descending' ? undefined : `${field.name}:${direction ? 'desc' : 'asc'}`;
  return (
    <th
      className={alignmentOf(field)}
      aria-sort={direction}
      title={field.description ?? describeRange(field)}
    >
      {isSortable(field) ? (
        <Link to={{ ...address, sort: next, page: undefined }}>
          {field.name}
          {direction && <Icon name={direction === 'ascending' ? 'up' : 'down'} />}
        </Link>
      ) : (
        field.name
      )}
    </th>
  );
}
