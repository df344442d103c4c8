/** Every front door reaches a ref through one function, which is told the operation and the ref. */
import { createClient } from 'graphql-sse';
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { VarveError } from '../../src/common/errors.ts';
import { Authorizer } from '../../src/service/authorizer.ts';
import { keyed } from '../graphql/fixtures.ts';
import { BANK, clientOf, openBank } from '../review/bank.ts';
import { ADMIN, startTestServer } from '../support/server.ts';

const account = (name) => ({ '@type': 'Account', name, balance: 1 });
const CREATE = 'mutation { createAccount(input: { name: "new", balance: 1 }) { name } }';
const SIGNED = { author: 'ines', message: 'Test' };
const TRIPLE = { subject: { node: 'Account/ada' }, predicate: { node: 'balance' } };
const FIND = { '@type': 'Triple', ...TRIPLE, object: { variable: 'Balance' } };
const REMOVE = { '@type': 'DeleteDocument', identifier: { node: 'Account/ada' } };

let server;
let databases = 0;
beforeAll(async () => void (server = await startTestServer()));
afterAll(() => server.close());
afterEach(() => vi.restoreAllMocks());

/** `main` and `dev` have each gone their own way. `origin` is a clone whose `dev` is ahead. */
async function openClients() {
  const name = `admin/bank${++databases}`;
  const library = await server.createDatabase(name, BANK, [account('ada')]);
  const dev = await library.createBranch('dev');
  await dev.insert(account('bob'));
  await library.insert(account('cy'));
  await library.createTag('v1');
  const origin = await server.varve.clone(`${name}-origin`, name);
  await origin.branch('dev').insert(account('dee'));
  await library.remotes.add('origin', origin.name);

  const failOnErrors = ({ errors }) => {
    if (errors) throw errors[0].extensions;
  };
  async function http(method, path, body?) {
    const headers = { Authorization: ADMIN, 'Content-Type': 'application/json' };
    const url = `${server.url}/api/${path.replace('DEV', `${name}/local/branch/dev`).replace('DB', name)}`;
    const response = await fetch(url, { method, headers, body: body && JSON.stringify(body) });
    const text = await response.text();
    if (!response.ok) throw { code: response.status === 403 ? 'FORBIDDEN' : text };
  }
  async function subscribe(query) {
    const url = `${server.url}/api/graphql/${name}`;
    const client = createClient({ url, headers: { Authorization: ADMIN }, retryAttempts: 0 });
    onTestFinished(() => client.dispose());
    failOnErrors((await client.iterate({ query }).next()).value);
  }
  const graphql = (query, path = '') => server.graphql(name + path, query).then(failOnErrors);
  const onDev = (query) => graphql(query, '/local/branch/dev');
  return { name, library, dev, origin, http, graphql, onDev, subscribe };
}

const mutation = (fields) => (clients) => clients.graphql(`mutation { ${fields} }`);
const query = (fields) => (clients) => clients.graphql(`{ ${fields} }`);
const post = (path, body?) => (clients) => clients.http('POST', path, body);
const get = (path) => (clients) => clients.http('GET', path);
const afterProposal = (act) => async (clients) => {
  clients.proposal ??= await clients.library.proposals.proposeMerge('main', { into: 'dev' });
  return act(clients, clients.proposal.id);
};

/** By the question that must be asked: the ways that lead to it. */
const WAYS = {
  'read branch/dev': {
    'an endpoint': ({ onDev }) => onDev('{ Account { name } }'),
    _at: query('_at(ref: "dev") { Account { name } }'),
    _diff: query('_diff(from: "main", to: "dev") { documentId }'),
    'the source of a merge': mutation('_merge(from: "dev") { status }'),
    'the target of a dry run': mutation(
      '_merge(from: "main", into: "dev", dryRun: true) { status }',
    ),
    'the source of a proposal': mutation('_proposeMerge(from: "dev") { id }'),
    'a staged state': afterProposal(({ library }, id) => library.at(`proposal/${id}`)),
    'a subscription': ({ subscribe }) =>
      subscribe('subscription { _commitAdded(branch: "dev", after: "main~1") { identifier } }'),
    'documents over HTTP': get('document/DEV'),
    triples: get('triples/DEV/instance'),
    'an export': get('export/DEV'),
    WOQL: post('woql/DEV', { query: FIND }),
    "WOQL's Using": ({ name, http }) =>
      http('POST', 'woql/DB', {
        query: { '@type': 'Using', collection: `${name}/local/branch/dev`, query: FIND },
      }),
    'the library': ({ dev }) => dev.get('Account/ada'),
  },
  'read tag/v1': { _at: query('_at(ref: "v1") { Account { name } }') },
  'readHistory branch/dev': {
    _history: ({ onDev }) => onDev('{ Account { _history { version } } }'),
    _blame: ({ onDev }) => onDev('{ Account { _blame { field } } }'),
    'a version': ({ onDev }) => onDev('{ Account_by_id(id: "Account/ada", version: 1) { name } }'),
    'a time': query('_at(ref: "dev", time: "2020-01-01T00:00:00Z") { _classes }'),
    HTTP: get('history/DEV?id=Account/ada'),
    'the library': ({ dev }) => dev.history('Account/ada'),
  },
  'readCommits branch/dev': {
    _log: query('_log(ref: "dev") { identifier }'),
    _reflog: query('_reflog(branch: "dev") { action }'),
    HTTP: get('log/DEV'),
    'the library': ({ dev }) => dev.log(),
  },
  'writeDocuments branch/dev': {
    'a mutation': ({ onDev }) => onDev(CREATE),
    'a merge': mutation('_merge(from: "main", into: "dev") { status }'),
    'a revert': mutation('_revert(commit: "dev", branch: "dev") { status }'),
    'a reset': mutation('_reset(branch: "dev", to: "main") { name }'),
    'a proposal': afterProposal(({ library }, id) => library.proposals.commit(id)),
    HTTP: post('document/DEV?author=ines&message=Test', account('new')),
    'a rebase over HTTP': post('rebase/DEV', { rebase_from: 'main' }),
    WOQL: post('woql/DEV', { query: REMOVE, commit_info: SIGNED }),
    'a pull': ({ dev }) => dev.pull(),
    'the receiver of a push': ({ origin }) => origin.branch('dev').push(),
    'the library': ({ dev }) => dev.insert(account('new')),
  },
  'writeSchema branch/dev': {
    'the library': ({ dev }) => dev.setSchema([...BANK, keyed('Bank', { name: 'xsd:string' })]),
  },
  'rewrite branch/dev': {
    'a squash': mutation('_squash(branch: "dev") { identifier }'),
    'a reset over HTTP': post('reset/DEV', { commit_descriptor: 'main' }),
  },
  'createBranch branch/new': {
    GraphQL: mutation('_createBranch(name: "new") { name }'),
    HTTP: post('branch/DB/local/branch/new', { origin: 'main' }),
    'the receiver of a push': ({ origin }) => origin.branch('dev').push({ remoteBranch: 'new' }),
  },
  'pointAt branch/dev': {
    'a new branch': mutation('_createBranch(name: "new", from: "dev") { name }'),
  },
  'deleteBranch branch/dev': { GraphQL: mutation('_deleteBranch(name: "dev")') },
  'tag tag/v2': { creating: mutation('_createTag(name: "v2") { name }') },
  'tag tag/v1': { deleting: ({ library }) => library.deleteTag('v1') },
  'manage branch/dev': { protecting: ({ dev }) => dev.protect([]) },
  'propose branch/dev': { GraphQL: mutation('_proposeMerge(from: "main", into: "dev") { id }') },
  'approve branch/dev': {
    committing: afterProposal(({ library }, id) => library.proposals.commit(id)),
  },
  'push branch/main': { HTTP: post('push/DB', { remote_branch: 'new' }) },
  'fetch remote/origin/dev': { 'the library': ({ library }) => library.fetch() },
  'export branch/dev': {
    'a bundle': post('bundle/DB', { refs: ['dev'] }),
    'a clone': ({ name }) => server.varve.clone(`${name}-copy`, name),
  },
};

const ROWS = Object.entries(WAYS).flatMap(([question, ways]) =>
  Object.entries(ways).map(([way, act]) => [question, way, act]),
);

test.each(ROWS)('%s is asked for %s, and a refusal holds', async (question, _, act) => {
  const clients = await openClients();
  const readRefs = async () => [await clients.library.branches(), await clients.library.tags()];
  const before = await readRefs();

  const spy = vi.spyOn(Authorizer.prototype, 'authorize').mockImplementation((operation, ref) => {
    if (`${operation} ${ref}` === question) throw new VarveError('FORBIDDEN', 'Not on this ref');
  });
  await expect(act(clients)).rejects.toMatchObject({ code: 'FORBIDDEN' });
  spy.mockRestore();

  expect(await readRefs()).toEqual(before);
  await act(clients);
});

test('a reset needs the rights for what it changes', async () => {
  const { server, system, walt } = await openBank();
  await system.ask(`mutation {
    _createRole(name: "keeper", actions: [commit_write_access]) { name }
    _grant(user: "rita", scope: "admin/bank", roles: ["keeper"]) }`);
  const rita = clientOf(server, 'rita');
  const bank = await server.varve.database('bank');
  const reset = (to) => `mutation { _reset(to: "${to}") { name } }`;
  const start = await bank.head();

  await bank.insert(account('new'));
  expect((await rita.ask(reset(start.id))).message).toMatch(/rita lacks instance_write_access/);
  expect(await walt.ask(reset(start.id))).toEqual({ name: 'main' });

  const { commit } = await bank.setSchema([...BANK, keyed('Bank', { name: 'xsd:string' })]);
  expect((await walt.ask(reset(start.id))).message).toMatch(/walt lacks schema_write_access/);
  expect((await bank.head()).id).toBe(commit.id);

  // A squash keeps the content, so it needs no more than the right to rewrite.
  expect(await rita.ask('mutation { _squash(message: "All") { message } }')).toEqual({
    message: 'All',
  });
});
