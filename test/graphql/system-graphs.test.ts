import { beforeAll, describe, expect, test } from 'vitest';
import { endpoint, keyed, ORCHARD, pluck, useServer } from './fixtures.ts';

const open = useServer();
const HASH = expect.stringMatching(/^[0-9a-f]{40}$/);
const LAYERS = 'schema { layer_identifier } instance { layer_identifier }';

describe('layers through _commits and _meta', () => {
  let db, commits, log, branches;
  const only = (rows, ...fields) =>
    rows.map((row) => Object.fromEntries(fields.map((field) => [field, row[field]])));
  const byId = (rows) => rows.toSorted((a, b) => (a.identifier < b.identifier ? -1 : 1));

  beforeAll(async () => {
    db = await open();
    commits = db.at('local/_commits');
    await db.data('mutation { _createBranch(name: "development") { name } }');
    await db.data(
      'mutation { deleteTree(id: "Tree/alder") _commit(author: "Ida", message: "Fell") { author } }',
    );
    await db.data('mutation ($c: [JSONValue!]!) { _setSchema(classes: $c) }', {
      c: [...ORCHARD, keyed('Shed', { name: 'xsd:string' })],
    });
    ({ _log: log, _branches: branches } = await db.data(`{
      _log { identifier message author timestamp ${LAYERS} parent { identifier message schema { layer_identifier } } }
      _branches { name head { identifier ${LAYERS} } }
    }`));
  });

  test('the head of the local repository changes with each commit', async () => {
    const other = await open();
    const seen = new Set();
    for (const name of ['alder', 'birch', 'cedar']) {
      const data = await other
        .at('_meta')
        .data('query { Local { name head { layer_identifier } } }');
      expect(data).toEqual({ Local: [{ name: 'local', head: { layer_identifier: HASH } }] });
      seen.add(data.Local[0].head.layer_identifier);
      await other.data(`mutation { deleteTree(id: "Tree/${name}") }`);
    }
    expect(seen.size).toBe(3);
  });

  test('commits with their layers', async () => {
    const { Commit } = await commits.data(
      `query { Commit { identifier message author timestamp ${LAYERS} } }`,
    );
    expect(Commit).toEqual(
      byId(only(log, 'identifier', 'message', 'author', 'timestamp', 'schema', 'instance')),
    );
    expect(Commit[0]).toMatchObject({
      schema: { layer_identifier: HASH },
      instance: { layer_identifier: HASH },
    });
    expect(Number(Commit[0].timestamp)).toBeCloseTo(Date.now() / 1000, -3);
    expect(log[0].instance).toEqual(log[1].instance);
    expect(log[0].schema).not.toEqual(log[1].schema);
  });

  test('by author', async () => {
    const { Commit } = await commits.data(
      `query { Commit(filter: { author: { eq: "admin" } }) { identifier author ${LAYERS} } }`,
    );
    expect(Commit).toEqual(
      byId(only(log.toSpliced(1, 1), 'identifier', 'author', 'schema', 'instance')),
    );
  });

  test('the latest, and the audit trail', async () => {
    const latest = await commits.data(
      `query { Commit(orderBy: { timestamp: DESC }, limit: 5) { identifier message timestamp ${LAYERS} } }`,
    );
    expect(latest.Commit).toEqual(
      only(log, 'identifier', 'message', 'timestamp', 'schema', 'instance'),
    );
    const audit = await commits.data(
      `query { Commit(orderBy: { timestamp: DESC }) { identifier message author timestamp ${LAYERS} } }`,
    );
    expect(audit.Commit).toEqual(
      only(log, 'identifier', 'message', 'author', 'timestamp', 'schema', 'instance'),
    );
  });

  test('with their parents', async () => {
    const { Commit } = await commits.data(
      'query { Commit { identifier message schema { layer_identifier } parent { identifier message schema { layer_identifier } } } }',
    );
    expect(Commit).toEqual(byId(only(log, 'identifier', 'message', 'schema', 'parent')));
    expect(log.map(({ parent }) => parent?.identifier)).toEqual([
      ...pluck(log.slice(1), 'identifier'),
      undefined,
    ]);
  });

  test('branch heads and their layers', async () => {
    expect(await commits.data(`query { Branch { name head { identifier ${LAYERS} } } }`)).toEqual({
      Branch: branches,
    });
    expect(await commits.data(`query { Branch { name head { ${LAYERS} } } }`)).toEqual({
      Branch: [log[2], log[0]].map(({ schema, instance }, at) => ({
        name: ['development', 'main'][at],
        head: { schema, instance },
      })),
    });
  });

  test('the commits that use a layer', async () => {
    const using = (layer) =>
      commits.data(
        `query { Commit(filter: { schema: { layer_identifier: { eq: "${layer}" } } }) { identifier message author timestamp } }`,
      );
    expect(await using(log[1].schema.layer_identifier)).toEqual({
      Commit: byId(only(log.slice(1), 'identifier', 'message', 'author', 'timestamp')),
    });
    expect(await using('a3f5e7b2c4d1f8e9a6b3c5d2e4f1a7b9c2d5e8f1')).toEqual({ Commit: [] });
  });

  test('version control on _commits gives its own types, with fields worked out on demand', async () => {
    expect(
      await commits.data(`{
        _log(offset: 1, limit: 1) { __typename instance_removed changes { change } parents { identifier } schema { __typename } }
        _branches { __typename name aheadBehind { behind } }
        Branch(limit: 1) { aheadBehind(of: "main") { behind } head { time } }
        _history(id: "Tree/alder", limit: 1) { commit { author _type } }
      }`),
    ).toEqual({
      _log: [
        {
          __typename: 'ValidCommit',
          instance_removed: ['terminusdb:///data/Tree/alder'],
          changes: [{ change: 'DELETED' }],
          parents: [{ identifier: log[2].identifier }],
          schema: { __typename: 'Layer' },
        },
      ],
      _branches: [
        { __typename: 'Branch', name: 'development', aheadBehind: { behind: 2 } },
        { __typename: 'Branch', name: 'main', aheadBehind: { behind: 0 } },
      ],
      Branch: [{ aheadBehind: { behind: 2 }, head: { time: expect.stringMatching(/Z$/) } }],
      _history: [{ commit: { author: 'Ida', _type: 'ValidCommit' } }],
    });
    const other = (await open([])).at('local/_commits');
    expect(
      await other.data(
        'mutation { _createBranch(name: "b") { name head { _type } } _merge(from: "b") { status } }',
      ),
    ).toEqual({
      _createBranch: { name: 'b', head: { _type: 'InitialCommit' } },
      _merge: { status: 'UP_TO_DATE' },
    });
  });
});

test('_system creates, lists and deletes databases, and never shows a password', async () => {
  const { server } = await open();
  const system = endpoint(server, '_system');
  expect(
    await system.data(
      'mutation ($c: [JSONValue!]) { _createDatabase(name: "health", label: "Health", classes: $c) { name label _database_of_Organization { name } } }',
      { c: ORCHARD },
    ),
  ).toEqual({
    _createDatabase: {
      name: 'health',
      label: 'Health',
      _database_of_Organization: [{ name: 'admin' }],
    },
  });
  expect(await endpoint(server, 'admin/health').data('{ Tree { name } }')).toEqual({ Tree: [] });
  expect((await system.error('mutation { _createDatabase(name: "health") { name } }')).code).toBe(
    'ALREADY_EXISTS',
  );
  expect(await system.data('mutation { _deleteDatabase(name: "health") }')).toEqual({
    _deleteDatabase: true,
  });
  expect(
    await system.data(
      '{ UserDatabase(filter: {name: {eq: "health"}}) { name } User(filter: {name: {eq: "admin"}}) { key_hash } }',
    ),
  ).toEqual({
    UserDatabase: [],
    User: [{ key_hash: null }],
  });
});
