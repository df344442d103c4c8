/** What a front end needs that learns the classes at run time, and draws a live history. */
import { createClient } from 'graphql-ws';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { ADMIN } from '../support/server.ts';
import { classOf, enumOf, iri, keyed, pluck, setOf, useServer } from './fixtures.ts';

const open = useServer();

const age = (db, tree, message) =>
  db.data(
    `mutation ($id: ID!, $message: String) {
      updateTree(id: $id, increment: {age: 1}) { name }
      _commitInfo(message: $message)
    }`,
    { id: `Tree/${tree}`, message },
  );

test('_frames gives the names under which a class can be asked for', async () => {
  const db = await open(
    [
      enumOf('Größe', 'sehr groß', 'true'),
      classOf('Thing', { '@abstract': [], 'next-to': setOf('Thing') }),
      keyed('Query', {
        'full name': 'xsd:string',
        '@inherits': 'Thing',
        '@oneOf': { size: 'Größe', weight: 'xsd:decimal' },
      }),
    ],
    [{ '@type': 'Query', 'full name': 'a', size: 'sehr groß' }],
  );

  const { _frames } = await db.data(`{ _frames {
    name graphqlName abstract subdocument ancestors keyFields choices
    fields { name graphqlName family kind range graphqlType values { value graphqlName } }
    backlinks { graphqlName from field }
  } }`);

  const [frame, parent] = _frames;
  expect(parent).toMatchObject({ name: 'Thing', abstract: true, keyFields: [] });
  expect(frame).toMatchObject({
    name: 'Query',
    graphqlName: 'Query_',
    ancestors: ['Thing'],
    keyFields: ['full name'],
    choices: [['size', 'weight']],
    fields: [
      { graphqlName: 'full_name', family: 'REQUIRED', kind: 'LITERAL', range: 'xsd:string' },
      { graphqlName: 'next_to', family: 'SET', kind: 'CLASS', range: 'Thing' },
      { kind: 'ENUM', range: 'Größe', values: [{ value: 'sehr groß' }, { graphqlName: 'true_' }] },
      { name: 'weight', graphqlType: 'BigFloat', values: [] },
    ],
  });
  const [backlink, size] = [frame.backlinks[0].graphqlName, frame.fields[2].values[0].graphqlName];
  expect(
    await db.data(`{ Query_(filter: {size: {eq: ${size}}}) { full_name ${backlink} { _id } } }`),
  ).toEqual({ Query_: [{ full_name: 'a', [backlink]: [] }] });
});

test('_commitGraph lists what any branch or tag leads to, once, newest first', async () => {
  const db = await open();
  await db.data(`mutation {
    a: _createBranch(name: "merged") { name }
    b: _createBranch(name: "tagged") { name }
  }`);
  await age(db.at('local/branch/merged'), 'alder', 'one');
  await age(db, 'birch', 'two');
  await age(db.at('local/branch/tagged'), 'cedar', 'three');
  await db.data(`mutation {
    _merge(from: "merged", message: "four") { status }
    _createTag(name: "v1", ref: "tagged") { name }
    a: _deleteBranch(name: "merged")
    b: _deleteBranch(name: "tagged")
  }`);

  const { all, page, main, log } = await db.data(`{
    all: _commitGraph { message }
    page: _commitGraph(offset: 1, limit: 2) { message }
    main: _commitGraph(refs: ["main", "main~1"], limit: 3) { message }
    log: _log(offset: 2) { message }
  }`);

  const shared = pluck(log, 'message');
  expect(pluck(all, 'message')).toEqual(['four', 'three', 'two', 'one', ...shared]);
  expect(pluck(page, 'message')).toEqual(['three', 'two']);
  expect(pluck(main, 'message')).toEqual(['four', 'two', 'one']);
});

test('_refsChanged tells of a new branch, a commit on it, and its deletion', async () => {
  const db = await open();
  const client = createClient({
    url: db.url.replace('http', 'ws'),
    webSocketImpl: WebSocket,
    connectionParams: { Authorization: ADMIN },
  });
  onTestFinished(() => client.dispose());
  const events = client.iterate({ query: 'subscription { _refsChanged }' });
  const next = async () => (await events.next()).value.data._refsChanged;

  const first = await next();
  await db.data('mutation { _createBranch(name: "dev") { name } }');
  const branched = await next();
  await age(db.at('local/branch/dev'), 'alder', 'older');
  const moved = await next();
  await db.data('mutation { _deleteBranch(name: "dev") }');

  expect(new Set([first, branched, moved]).size).toBe(3);
  expect(await next()).toBe(first);
  await events.return();
});

test('_requireVersion guards a JSON write against changes of that document alone', async () => {
  const db = await open();
  const remove = `mutation ($version: Int!) {
    _deleteDocuments(ids: ["Tree/alder"])
    _requireVersion(id: "Tree/alder", version: $version)
  }`;
  await age(db, 'alder', 'theirs');
  await age(db, 'birch', 'unrelated');

  expect(await db.error(remove, { version: 1 })).toMatchObject({ code: 'VERSION_CONFLICT' });
  expect(await db.data(remove, { version: 2 })).toMatchObject({ _requireVersion: true });
});

test('a proposed document gets its id from its key, or at random', async () => {
  const db = await open([keyed('Plot', { name: 'xsd:string' }), classOf('Note', {})]);
  const submit = `mutation ($value: JSONValue) {
    _submitMutation(baseVersion: 0, newValue: $value) { id entityId }
  }`;
  const commit = 'mutation ($id: ID!) { _commitMutation(mutationId: $id) { version } }';
  const plot = { '@type': 'Plot', name: 'far east' };
  for (const value of [plot, { '@type': 'Note' }]) {
    const { id, entityId } = (await db.data(submit, { value }))._submitMutation;
    await db.data(commit, { id });
    const found = await db.data('query ($entityId: ID!) { _document(id: $entityId) }', {
      entityId,
    });
    expect(found._document).toMatchObject(value);
    expect(iri(found._document['@id'])).toBe(entityId);
  }

  expect((await db.error(submit, { value: plot })).code).toBe('VERSION_CONFLICT');
  expect((await db.error(submit, { value: null })).code).toBe('BAD_INPUT');
  const { violations } = await db.error(submit, { value: { '@type': 'Plot' } });
  expect(violations[0].path).toEqual(['name']);
});

test('a proposal is not committed with commits that its committer has not seen', async () => {
  const db = await open();
  await db.data('mutation { _createBranch(name: "dev") { name } }');
  await age(db.at('local/branch/dev'), 'alder', 'seen');
  const seen = await db.data('mutation { _proposeMerge(from: "dev") { id at: fromCommit } }');
  await age(db.at('local/branch/dev'), 'birch', 'unseen');
  const commit = `mutation ($id: ID!, $at: String) {
    _commitMutation(mutationId: $id, commit: $at) { status }
  }`;

  expect((await db.error(commit, seen._proposeMerge)).code).toBe('HEAD_MOVED');
  const [now] = (await db.data('{ _proposals { id at: fromCommit } }'))._proposals;
  expect((await db.data(commit, now))._commitMutation.status).toBe('COMMITTED');
});
