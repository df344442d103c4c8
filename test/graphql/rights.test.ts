/** Every mutation and system graph, as each kind of user. A mutation without a row fails the test. */
import { describe, expect, test } from 'vitest';
import { BANK, clientOf, FRAUD_CHECK, openBank } from '../review/bank.ts';

const USERS = {
  anonymous: undefined,
  reader: 'rita',
  proposer: 'pia',
  writer: 'walt',
  stranger: 'otto',
  owner: 'olga',
};
const ALL = Object.keys(USERS);
const READERS = ['reader', 'proposer', 'writer', 'owner'];
const PROPOSERS = ['proposer', 'writer', 'owner'];
const WRITERS = ['writer', 'owner'];
const OWNER = ['owner'];
const ADMIN_ONLY = [];

/** The webhooks here have no receiver. */
const QUIET = { deliverWebhooks: false };
const NOWHERE = 'https://receiver.invalid';

const MOVES = true;
const account = (name) => `{name: "${name}", balance: 1}`;
const json = (name) => `{"@type": "Account", "name": "${name}", "balance": 1}`;

/** The arguments and selection, who is allowed, and whether it would move `main`. */
const DATA = {
  createAccount: [`(input: ${account('cy')}) { name }`, WRITERS, MOVES],
  createManyAccount: [`(input: [${account('cy')}]) { name }`, WRITERS, MOVES],
  upsertAccount: [`(input: ${account('ada')}) { name }`, WRITERS, MOVES],
  updateAccount: ['(id: "Account/ada", set: {balance: 2}) { name }', WRITERS, MOVES],
  updateManyAccount: ['(all: true, set: {balance: 2}) { name }', WRITERS, MOVES],
  deleteAccount: ['(id: "Account/ada")', WRITERS, MOVES],
  deleteManyAccount: ['(all: true)', WRITERS, MOVES],
  _insertDocuments: [`(json: """${json('cy')}""")`, WRITERS, MOVES],
  _replaceDocuments: [`(json: """${json('ada')}""")`, WRITERS, MOVES],
  _deleteDocuments: ['(ids: ["Account/ada"])', WRITERS, MOVES],
  _requireVersion: ['(id: "Account/ada", version: 1)', WRITERS, MOVES],
  _patch: ['(patches: $patches)', WRITERS, MOVES],
  _woql: ['(query: $woql) { deletes }', WRITERS, MOVES],
  _commitInfo: ['(author: "a", message: "m")', WRITERS, MOVES],
  _commit: ['(message: "m") { message }', WRITERS, MOVES],
  _setSchema: ['(classes: $classes)', OWNER, MOVES],
  _applyClasses: ['(classes: $classes) { losesData }', OWNER, MOVES],
  _setRules: ['(policies: []) { problems }', OWNER],
  _migrate: ['(operations: $operations) { schemaOperations }', OWNER, MOVES],
};

const VERSION_CONTROL = {
  _createBranch: ['(name: "new") { name }', PROPOSERS],
  _deleteBranch: ['(name: "dev")', PROPOSERS],
  _createTag: ['(name: "new") { name }', WRITERS],
  _deleteTag: ['(name: "v1")', WRITERS],
  _merge: ['(from: "dev") { status }', WRITERS, MOVES],
  _rebase: ['(onto: "dev") { status }', WRITERS, MOVES],
  _cherryPick: ['(commit: "dev") { status }', WRITERS, MOVES],
  _revert: ['(commit: "main") { status }', WRITERS, MOVES],
  _squash: ['{ message }', WRITERS, MOVES],
  _erase: ['(ids: ["Account/ada"], reason: "Asked for") { commitsRewritten }', OWNER],
  _reset: ['(to: "dev") { name }', WRITERS, MOVES],
  _submitMutation: ['(entityId: "Account/ada", baseVersion: 1, newValue: null) { id }', PROPOSERS],
  _proposeMerge: ['(from: "dev") { id }', PROPOSERS],
  _reportValidation: [
    '(mutationId: $guarded, validator: "fraud check", status: FAILED) { id }',
    ['reader'],
  ],
  _approveMutation: ['(mutationId: $proposal) { id }', WRITERS],
  _commitMutation: ['(mutationId: $proposal) { id }', WRITERS],
  _abandonMutation: ['(mutationId: $proposal) { id }', WRITERS],
  _protectBranch: ['(name: "main", validators: []) { name }', OWNER],
  _unprotectBranch: ['(name: "guarded") { name }', OWNER],
};

const SYSTEM = {
  _createDatabase: ['(name: $fresh) { name }', OWNER],
  _clone: ['(name: $fresh, from: $path) { name }', OWNER],
  _updateDatabase: ['(name: $database, label: "New") { label }', OWNER],
  _deleteDatabase: ['(name: $database)', OWNER],
  _createUser: ['(name: $fresh) { name }', ADMIN_ONLY],
  _setPassword: ['(name: "rita", password: "rita-secret")', ['reader']],
  _bindUser: ['(name: "audit", issuer: "provider", subject: "1")', ADMIN_ONLY],
  _unbindUser: ['(name: "audit")', ADMIN_ONLY],
  _deleteUser: ['(name: "audit")', ADMIN_ONLY],
  _createRole: ['(name: $fresh, actions: [clone]) { name }', ADMIN_ONLY],
  _updateRole: ['(name: "reader", actions: [manage_capabilities]) { name }', ADMIN_ONLY],
  _deleteRole: ['(name: "reader")', ADMIN_ONLY],
  _createOrganization: ['(name: $fresh) { name }', ADMIN_ONLY],
  _moveOrganization: ['(name: "admin", parent: "other")', ADMIN_ONLY],
  _deleteOrganization: ['(name: "other")', ADMIN_ONLY],
  _grant: ['(user: "audit", scope: $path, roles: ["writer"])', OWNER],
  _revoke: ['(user: "audit", scope: "admin/bank", roles: ["reader"])', OWNER],
};

const META = {
  _addRemote: ['(name: "new", location: $path) { name }', OWNER],
  _setRemote: ['(name: "origin", location: "admin/bank") { name }', OWNER],
  _removeRemote: ['(name: "origin")', OWNER],
  _collectGarbage: ['{ removedCommits }', OWNER],
  _fetch: ['{ changed }', WRITERS],
  _pull: ['(remoteBranch: "dev", strategy: MERGE) { status }', WRITERS],
  _push: ['(remoteBranch: "new") { changed }', OWNER],
};

const WEBHOOKS = {
  _createWebhook: [`(url: "${NOWHERE}") { id }`, OWNER],
  _deleteWebhook: ['(id: $webhook)', OWNER],
};

const GRAPHS = {
  data: [(path) => path, { ...DATA, ...VERSION_CONTROL, ...WEBHOOKS }],
  _commits: [(path) => `${path}/local/_commits`, VERSION_CONTROL],
  _meta: [(path) => `${path}/_meta`, { ...META, ...WEBHOOKS }],
  _system: [() => '_system', SYSTEM],
};

const VARIABLE_TYPES = {
  patches: '[JSONValue!]!',
  classes: '[JSONValue!]!',
  operations: '[JSONValue!]!',
  woql: 'JSONValue!',
  proposal: 'ID!',
  guarded: 'ID!',
  webhook: 'ID!',
  fresh: 'String!',
  database: 'String!',
  path: 'String!',
};

function mutation(name, rest) {
  const declared = (rest.match(/(?<=\$)\w+/g) ?? []).map(
    (one) => `$${one}: ${VARIABLE_TYPES[one]}`,
  );
  return `mutation ${declared.length > 0 ? `(${declared})` : ''} { ${name}${rest} }`;
}

async function openOffice() {
  const bank = await openBank(QUIET);
  const { errors } = await bank.system.post(`mutation {
    a: _grant(user: "rita", scope: "admin", roles: ["reader"])
    b: _grant(user: "pia", scope: "admin", roles: ["proposer"])
    c: _grant(user: "walt", scope: "admin", roles: ["writer"])
    d: _createUser(name: "olga", password: "olga-secret") { name }
    e: _grant(user: "olga", scope: "admin", roles: ["Admin Role"])
    f: _createUser(name: "otto", password: "otto-secret") { name }
    g: _createOrganization(name: "other") { name }
    h: _grant(user: "otto", scope: "other", roles: ["Admin Role"])
  }`);
  expect(errors).toBeUndefined();
  return bank;
}

let count = 0;

/** A database in which every row's operation would succeed. */
async function prepare(server) {
  const name = `db${++count}`;
  const database = await server.createDatabase(name, BANK, {
    '@type': 'Account',
    name: 'ada',
    balance: 100,
  });
  await (
    await database.createBranch('dev')
  ).insert({ '@type': 'Account', name: 'dev', balance: 0 });
  await database.insert({ '@type': 'Account', name: 'bob', balance: 0 });
  await database.createTag('v1');
  await database.remotes.add('origin', database.name);
  await (await database.createBranch('guarded')).protect([{ ...FRAUD_CHECK, reporters: ['rita'] }]);
  const variables = {
    patches: [{ '@op': 'Delete', '@delete': 'Account/ada' }],
    woql: { '@type': 'DeleteDocument', identifier: { '@type': 'NodeValue', node: 'Account/ada' } },
    classes: [...BANK, { '@type': 'Class', '@id': 'Loan' }],
    operations: [{ '@type': 'DeleteClassProperty', class: 'Account', property: 'note' }],
    proposal: (await database.proposals.proposeMerge('dev')).id,
    guarded: (await database.proposals.proposeMerge('dev', { into: 'guarded' })).id,
    webhook: (await database.webhooks.create({ url: NOWHERE })).id,
    fresh: `fresh${count}`,
    database: name,
    path: database.name,
  };
  const state = async () =>
    JSON.stringify([
      await database.branches(),
      await database.tags(),
      await database.proposals.list(),
    ]);
  return { database, variables, state };
}

const outcomeOf = ({ errors }) => errors?.[0].extensions.code ?? 'allowed';

describe.each(Object.entries(GRAPHS))('the mutations of %s', (_, [pathOf, rows]) => {
  test('each has a row', async () => {
    const { server } = await openBank(QUIET);
    const { mutationType } = await clientOf(server, 'admin', pathOf('admin/bank')).ask(
      '{ __schema { mutationType { fields { name } } } }',
    );
    expect((mutationType?.fields ?? []).map(({ name }) => name).sort()).toEqual(
      Object.keys(rows).sort(),
    );
  });

  test('each is refused, changing nothing, to all but those allowed', async () => {
    const { server } = await openOffice();
    const [outcomes, expected] = [{}, {}];
    for (const [name, [rest, allowed]] of Object.entries(rows)) {
      let prepared;
      for (const [kind, user] of Object.entries(USERS)) {
        const { database, variables, state } = (prepared ??= await prepare(server));
        const before = await state();
        const outcome = outcomeOf(
          await clientOf(server, user, pathOf(database.name)).post(mutation(name, rest), variables),
        );
        outcomes[`${name} as ${kind}`] = outcome;
        expected[`${name} as ${kind}`] = allowed.includes(kind) ? 'allowed' : 'FORBIDDEN';
        if (outcome === 'allowed') prepared = undefined;
        else expect(await state()).toBe(before);
      }
    }
    expect(outcomes).toEqual(expected);
  });
});

test.each(['data', '_commits'])(
  'nothing on %s moves a protected branch, not even for admin',
  async (graph) => {
    const { server } = await openOffice();
    const [pathOf, rows] = GRAPHS[graph];
    const { database, variables, state } = await prepare(server);
    await database.protect([]);
    const admin = clientOf(server, 'admin', pathOf(database.name));
    const before = await state();
    const attempts = [
      ...Object.entries(rows).flatMap(([name, [rest, , moves]]) => (moves ? [[name, rest]] : [])),
      ...['FAST_FORWARD_ONLY', 'REPLAY'].map((strategy) => [
        '_merge',
        `(from: "dev", strategy: ${strategy}) { status }`,
      ]),
      ['_deleteBranch', '(name: "guarded")'],
    ];
    for (const [name, rest] of attempts) {
      expect([name, outcomeOf(await admin.post(mutation(name, rest), variables))]).toEqual([
        name,
        'BRANCH_PROTECTED',
      ]);
    }
    expect(
      outcomeOf(await admin.post('mutation { _createBranch(name: "main", from: "dev") { name } }')),
    ).toBe('ALREADY_EXISTS');
    expect(await admin.ask('mutation { _merge(from: "dev", dryRun: true) { status } }')).toEqual({
      status: 'MERGED',
    });
    if (graph === 'data') {
      expect(
        outcomeOf(
          await admin.post(
            mutation('_migrate', '(operations: $operations, dryRun: true) { classes }'),
            variables,
          ),
        ),
      ).toBe('allowed');
    }
    expect(await state()).toBe(before);

    await admin.ask('mutation { _unprotectBranch(name: "main") { name } }');
    expect(await admin.ask('mutation { _merge(from: "dev") { status } }')).toEqual({
      status: 'MERGED',
    });
  },
);

test.each([
  ['admin/bank', '{ Account { name } }', READERS],
  ['admin/bank', '{ _proposals { id } }', READERS],
  ['admin/bank/local/_commits', '{ Commit { author } }', READERS],
  ['admin/bank/_meta', '{ Local { name } }', READERS],
  ['_system', '{ User { name } }', ADMIN_ONLY],
  ['_system', '{ ... { User { name } } }', ADMIN_ONLY],
  ['_system', '{ _me { name } _databases { path } }', ALL],
])('%s answers %s only to those allowed', async (path, query, allowed) => {
  const { server } = await openOffice();
  for (const [kind, user] of Object.entries(USERS)) {
    const answer = await clientOf(server, user, path).post(query);
    expect([kind, answer.status, outcomeOf(answer)]).toEqual(
      allowed.includes(kind) ? [kind, 200, 'allowed'] : [kind, 403, 'FORBIDDEN'],
    );
  }
});

test("links from a user's own share of _system lead to nothing of others", async () => {
  const { server, system } = await openOffice();
  await system.ask('mutation { _createDatabase(organization: "other", name: "secret") { name } }');
  const reach = async (user) => {
    const { text } = await clientOf(server, user, '_system').post(`{
      _me { name capability { role { _role_of_Capability { _capability_of_User { name } } } scope { _json } } }
      _databases { path actions }
    }`);
    return ['rita', 'walt', 'otto', 'admin/bank', 'other/secret', 'instance_write_access'].filter(
      (word) => text.includes(word),
    );
  };
  expect(await reach('rita')).toEqual(['rita', 'admin/bank']);
  expect(await reach('otto')).toEqual(['otto', 'other/secret', 'instance_write_access']);
  expect(await reach(undefined)).toEqual([]);

  await system.ask('mutation { _updateDatabase(name: "bank", public: true) { name } }');
  expect(await reach(undefined)).toEqual(['admin/bank']);
  expect(await clientOf(server, undefined).ask('{ Account { name } }')).toHaveLength(2);
});
