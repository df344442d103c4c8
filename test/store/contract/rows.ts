/** Sample rows, and short ways to store and read them. */
import { hashOf } from '../../../src/store/hash.ts';

export const node = (text) => ({ hash: hashOf(text), bytes: Buffer.from(text) });

export async function createDatabase(store, name = 'lake') {
  const record = await store.beginDatabase({
    organization: 'admin',
    name,
    label: 'A lake',
    comment: '',
  });
  await store.finalizeDatabase(record.id);
  return { record, database: store.database(record.id) };
}

export const commit = (name, fields = {}) => ({
  id: hashOf(name),
  record: name,
  time: 1_700_000_000_000_000,
  author: 'ann',
  schema: hashOf('schema'),
  instance: hashOf('instance'),
  depth: 1,
  jump: hashOf('jump'),
  jumpDepth: 0,
  jumpTime: 5,
  rank: 2,
  originDepth: 3,
  ...fields,
});

export const ledgerRow = (document, version, name, change = 'UPDATED') => ({
  document,
  version,
  commit: hashOf(name),
  depth: version,
  change,
});

export async function publish(database, fields) {
  const ref = fields.ref ?? 'branch/main';
  const empty = {
    nodes: [],
    commits: [],
    ledgerRows: [],
    needs: [],
    reflog: [],
    holder: 'me',
    commit: hashOf('head'),
  };
  return database.publish({ ref, expected: await database.readRef(ref), ...empty, ...fields });
}

/** A commit with one node and one ledger row, all by this name. */
export const contents = (name, fields = {}) => ({
  nodes: [node(name)],
  commits: [commit(name)],
  ledgerRows: [ledgerRow(name, 1, name)],
  needs: [],
  ...fields,
});

export const rowsNamed = async (database, name) => [
  ...(await database.readNodes([hashOf(name)])),
  ...(await database.readCommits([hashOf(name)])),
  ...(await database.readLedgerRows(name, 1, 1)),
];

export const hashes = (...names) => names.map((name) => hashOf(name));
