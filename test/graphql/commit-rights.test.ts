/** Commits are shown only to users with `commit_read_access`, by whichever field they are reached. */
import { buildClientSchema, getIntrospectionQuery, getNamedType, isObjectType } from 'graphql';
import { createClient } from 'graphql-sse';
import { expect, onTestFinished, test } from 'vitest';
import { clientOf, openBank, WRITE } from '../review/bank.ts';
import { basic } from '../support/server.ts';

const SHOWN = '{ author message }';

/** For each field of the schema whose type is a commit, an operation that selects it. */
const WAYS = {
  'Query._head': `{ _head ${SHOWN} }`,
  'Query._log': `{ _log ${SHOWN} }`,
  'Query._commitGraph': `{ _commitGraph ${SHOWN} }`,
  'Query._mergeBase': `{ _mergeBase(a: "main", b: "dev") ${SHOWN} }`,
  'Snapshot._head': `{ _at(ref: "main~1") { _head ${SHOWN} } }`,
  'Account_Version.commit': `{ Account { _history { commit ${SHOWN} } } }`,
  'VarveDocumentVersion.commit': `{ _history(id: "Account/ada") { commit ${SHOWN} } }`,
  'VarveFieldBlame.commit': `{ Account { _blame { commit ${SHOWN} } } }`,
  'VarveReflogEntry.before': `{ _reflog(branch: "dev") { before ${SHOWN} } }`,
  'VarveReflogEntry.after': `{ _reflog(branch: "dev") { after ${SHOWN} } }`,
  'VarveProposal.commit': `{ _proposals { commit ${SHOWN} } }`,
  'VarveCommit.parent': `mutation { deleteAccount(id: "Account/bob") _commit { parent ${SHOWN} } }`,
  'VarveCommit.parents': `mutation { deleteAccount(id: "Account/bob") _commit { parents ${SHOWN} } }`,
  'VarveBranch.head': `mutation { _createBranch(name: "new") { head ${SHOWN} } }`,
  'VarveTag.commit': `mutation { _createTag(name: "new") { commit ${SHOWN} } }`,
  'VarveMergeResult.commit': `mutation { _cherryPick(commit: "dev") { commit ${SHOWN} } }`,
  // With nothing to squash, it answers with the head that was there.
  'Mutation._squash': `mutation { _squash(since: "main") ${SHOWN} }`,
  'Subscription._commitAdded': `subscription { _commitAdded(after: "main~1") ${SHOWN} }`,
};

/** These give only the commit that the operation itself made. */
const OWN_COMMITS = ['Mutation._commit'];

/** `nell` may do all that a writer may, except read commits. */
async function openWithNell() {
  const bank = await openBank();
  const actions = WRITE.filter((action) => action !== 'commit_read_access');
  const { errors } = await bank.system.post(`mutation {
    _createRole(name: "clerk", actions: [${actions}]) { name }
    _createUser(name: "nell", password: "nell-secret") { name }
    _grant(user: "nell", scope: "admin/bank", roles: ["clerk"])
  }`);
  expect(errors).toBeUndefined();
  const database = await bank.server.varve.database('bank');
  await (await database.createBranch('dev')).insert({ '@type': 'Account', name: 'cy', balance: 0 });
  await bank.walt.commit((await bank.walt.submit('dee', 0, { '@type': 'Account', balance: 1 })).id);
  return { ...bank, database, nell: clientOf(bank.server, 'nell') };
}

function results(server, user, query) {
  const headers = { Authorization: basic(user, `${user}-secret`) };
  const url = `${server.url}/api/graphql/admin/bank`;
  const client = createClient({ url, headers, retryAttempts: 0 });
  const iterator = client.iterate({ query });
  onTestFinished(() => client.dispose());
  return async () => (await iterator.next()).value;
}

const codeOf = ({ errors }) => errors?.[0].extensions.code;

test('every field that leads to a commit is tried here', async () => {
  const { admin } = await openBank();
  const schema = buildClientSchema((await admin.post(getIntrospectionQuery())).data);
  const leading = Object.values(schema.getTypeMap())
    .filter(isObjectType)
    .flatMap((type) =>
      Object.values(type.getFields())
        .filter((field) => getNamedType(field.type).name === 'VarveCommit')
        .map((field) => `${type.name}.${field.name}`),
    );
  expect(leading.sort()).toEqual([...Object.keys(WAYS), ...OWN_COMMITS].sort());
});

test.each([
  ...Object.entries(WAYS),
  ['the time of a change set', '{ _ChangeSet { _CommitMetadata { _timestamp } } }'],
  ['the date of a change set', '{ _ChangeSet { _CommitMetadata { _datetime } } }'],
  ['a replayed merge', `mutation { _merge(from: "dev", strategy: REPLAY) { commit ${SHOWN} } }`],
  ...['user', 'time', 'timestamp', 'migration', 'metadata'].map((one) => [
    one,
    `{ _head { ${one} } }`,
  ]),
  ['a head through a fragment', `{ _head { identifier ... ${SHOWN} } }`],
])('%s needs the right to read commits', async (_, query) => {
  const [first, second] = [await openWithNell(), await openWithNell()];
  expect(codeOf(await results(first.server, 'nell', query)())).toBe('FORBIDDEN');
  expect((await results(second.server, 'walt', query)()).errors).toBeUndefined();
});

test('without that right, a user still reads versions, the ids of commits and their own commits', async () => {
  const { nell, database } = await openWithNell();
  expect(await nell.ask('{ _history(id: "Account/ada") { version change } }')).toEqual([
    { version: 1, change: 'CREATED' },
  ]);
  // `varve export` asks this.
  expect(await nell.ask('{ _at(ref: "main") { _head { identifier } } }')).toEqual({
    _head: { identifier: (await database.head()).id },
  });
  expect(await nell.ask('{ _head { ... { identifier schema { __typename } } } }')).toEqual({
    identifier: (await database.head()).id,
    schema: { __typename: 'VarveLayer' },
  });
  expect(await nell.ask('mutation { _createBranch(name: "new") { head { identifier } } }')).toEqual(
    {
      head: { identifier: (await database.head()).id },
    },
  );
  expect(
    await nell.ask(`mutation { _merge(from: "dev", message: "Join") { commit ${SHOWN} } }`),
  ).toEqual({
    commit: { author: 'nell', message: 'Join' },
  });
  expect(
    await nell.ask(
      `mutation { _commit(message: "Close") ${SHOWN} deleteAccount(id: "Account/bob") }`,
    ),
  ).toEqual({ author: 'nell', message: 'Close' });
  expect(await nell.ask(`mutation { _squash(message: "All") ${SHOWN} }`)).toEqual({
    author: 'nell',
    message: 'All',
  });
});

test.each([
  `subscription { _commitAdded(after: "main~1") ${SHOWN} }`,
  `subscription { Account_added(after: "main~1") { _history { commit ${SHOWN} } } }`,
])('%s shows no more commits once the right is taken away', async (query) => {
  const { server, system, database } = await openWithNell();
  await system.ask('mutation { _grant(user: "nell", scope: "admin/bank", roles: ["reader"]) }');
  const next = results(server, 'nell', query);
  expect((await next()).errors).toBeUndefined();

  await system.ask('mutation { _revoke(user: "nell", scope: "admin/bank", roles: ["reader"]) }');
  await database.insert({ '@type': 'Account', name: 'eve', balance: 0 });

  expect(codeOf(await next())).toBe('FORBIDDEN');
});

test("a document's times and authors need the right too", async () => {
  const { nell, walt } = await openWithNell();
  for (const query of [
    '{ Account { _createdAt } }',
    '{ Account { _updatedBy } }',
    '{ Account(sort: [{_updatedAt: DESC}]) { name } }',
    '{ Account(filter: {_createdAt: {gt: "2020-01-01T00:00:00Z"}}) { name } }',
  ]) {
    expect((await nell.post(query)).errors?.[0].extensions.code, query).toBe('FORBIDDEN');
    expect((await walt.post(query)).errors, query).toBeUndefined();
  }
});
