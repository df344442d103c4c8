/**
 * PostgreSQL's indexes on a database's rows, besides the primary keys.
 *
 * While a table is small, any index that starts with `database` looks as good to the planner as the
 * right one, and a connection keeps that plan while the table grows. So each of these starts with an
 * expression of its own, and a statement can use only the one that it names.
 */

/** Only the start of an author is indexed, because an index key must fit in a third of a page. */
export const authorKey = (author: string) => `substr(${author}, 1, 64)`;

/** Each index starts with `database - N`. These numbers are part of the stored format. */
const INDEXES = {
  commits_by_time: [1, 'time, id'],
  commits_by_author: [2, `${authorKey('author')}, time, id`],
  commits_by_schema: [3, 'schema, time, id'],
  commits_by_instance: [4, 'instance, time, id'],
  reflog_by_ref: [1, 'ref, serial'],
  proposals_by_revision: [1, 'revision'],
  proposals_by_age: [2, 'created_at, serial'],
  proposals_by_status: [3, 'status, created_at, serial'],
} as const;

export const CREATE_INDEXES = Object.entries(INDEXES)
  .map(([name, [number, columns]]) => {
    const table = name.slice(0, name.indexOf('_by_'));
    return `CREATE INDEX ${name} ON ${table} ((database - ${number}), ${columns});`;
  })
  .join('\n');

/** The condition that selects one database's rows, in the form that only `index` can serve. */
export function usingIndex(index: keyof typeof INDEXES, database = '$1'): string {
  const [number] = INDEXES[index];
  return `database - ${number} = ${database}::integer - ${number}`;
}
