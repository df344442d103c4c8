import { execFile } from 'node:child_process';
import { hash } from 'node:crypto';
import { symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { useOnResolve } from '@envelop/on-resolve';
import { usePersistedOperations } from '@graphql-yoga/plugin-persisted-operations';
import { useResponseCache } from '@graphql-yoga/plugin-response-cache';
import {
  execute,
  extendSchema,
  graphql,
  GraphQLError,
  NoSchemaIntrospectionCustomRule,
  parse,
  printSchema,
  responsePathAsArray,
} from 'graphql';
import { createClient as createSseClient } from 'graphql-sse';
import { createClient } from 'graphql-ws';
import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { open as openVarve } from '../../src/index.ts';
import { temporaryFolder } from '../support/folder.ts';
import { blocksOf, fileAt } from '../support/manual.ts';
import { ADMIN, startTestServer } from '../support/server.ts';
import { endpoint, keyed, ORCHARD, pluck, TREES, useServer } from './fixtures.ts';

/** One server has one plugin, which calls the hooks that the running test has put here. */
let hooks;
beforeEach(() => void (hooks = {}));
const NAMES = `onRequest onParams onParse onValidate onContextBuilding onSchemaChange onExecute
  onSubscribe onExecutionResult onResponse`.split(/\s+/);
const relay = Object.fromEntries(NAMES.map((name) => [name, (event) => hooks[name]?.(event)]));
const wrapping = useOnResolve((event) => hooks.onResolve?.(event));
const open = useServer({ plugins: [relay, wrapping], limits: { rows: 200, queryDepth: 6 } });

const NAME = '{ Plot_by_id(id: "Plot/north") { name } }';
const NORTH = { Plot_by_id: { name: 'north' } };
const plant = (name) => `${name}: createTree(input: {name: "${name}", age: 1}) { name age }`;
const library = (db) => db.server.varve.database(db.path);
const commits = async (db) => (await (await library(db)).log()).length;
const byHash = (query) => ({ persistedQuery: { version: 1, sha256Hash: hash('sha256', query) } });

function send(db, body, headers = {}) {
  return fetch(db.url, {
    method: 'POST',
    headers: { Authorization: ADMIN, 'Content-Type': 'application/json', ...headers },
    body: JSON.stringify(body),
  });
}
const post = async (db, body) => (await send(db, body)).json();

function socketTo(db) {
  const client = createClient({
    url: db.url.replace('http', 'ws'),
    webSocketImpl: WebSocket,
    retryAttempts: 0,
    connectionParams: { Authorization: ADMIN, 'X-Tenant': 'a', 'not a header': '\n' },
  });
  onTestFinished(() => client.dispose());
  return client;
}
const sseTo = (db) => createSseClient({ url: db.url, headers: { Authorization: ADMIN } });
const first = async (client, query) => (await Array.fromAsync(client.iterate({ query })))[0];

const TRANSPORTS = {
  POST: ['http', (db, query) => post(db, { query })],
  GET: [
    'http',
    async (db, query) => {
      const url = `${db.url}?${new URLSearchParams({ query })}`;
      return (await fetch(url, { headers: { Authorization: ADMIN } })).json();
    },
  ],
  batch: ['http', async (db, query) => (await post(db, [{ query }]))[0]],
  SSE: ['http', (db, query) => first(sseTo(db), query)],
  NDJSON: [
    'http',
    async (db, query) => {
      const lines = await (await send(db, { query }, { Accept: 'application/x-ndjson' })).text();
      return JSON.parse(lines.split('\n')[1]);
    },
  ],
  WebSocket: ['websocket', (db, query) => first(socketTo(db), query)],
  library: ['library', async (db, query) => (await library(db)).graphql(query)],
};

function record() {
  const seen = [];
  for (const name of ['onParams', 'onParse', 'onValidate', 'onContextBuilding'])
    hooks[name] = () => void seen.push(name);
  hooks.onExecute = ({ context: { varve } }) => {
    seen.push(`${varve.user} ${varve.transport} ${varve.endpoint}`);
    return { onExecuteDone: ({ result }) => void seen.push(result.data) };
  };
  hooks.onExecutionResult = () => void seen.push('onExecutionResult');
  return seen;
}

const phases = (db, transport, data) => [
  ...['onParams', 'onParse', 'onValidate', 'onContextBuilding'],
  `admin ${transport} ${db.path}/local/branch/main`,
  data,
  'onExecutionResult',
];

describe.each(Object.entries(TRANSPORTS))('%s', (name, [transport, ask]) => {
  test('a plugin sees each phase of each operation, also of one that is repeated', async () => {
    const db = await open();
    const seen = record();
    for (let times = 0; times < 2; times++) {
      expect(await ask(db, NAME)).toEqual({ data: NORTH });
      expect(seen.splice(0)).toEqual(phases(db, transport, NORTH));
    }
    if (name === 'GET') return;
    const { data, extensions } = await ask(db, `mutation { ${plant('elm')} }`);
    expect(extensions.commit).toMatch(/^[0-9a-f]{40}$/);
    expect(seen).toEqual(phases(db, transport, data));
  });

  test('a plugin changes a result, or gives one instead', async () => {
    const db = await open();
    hooks.onExecute = () => ({
      onExecuteDone: ({ result, setResult }) => setResult({ ...result, extensions: { cost: 1 } }),
    });
    expect(await ask(db, NAME)).toEqual({ data: NORTH, extensions: { cost: 1 } });
    hooks.onExecute = (event) => event.setResultAndStopExecution({ data: { stub: 1 } });
    expect(await ask(db, NAME)).toEqual({ data: { stub: 1 } });
  });

  test('a plugin sees the original of an error that the client sees masked', async () => {
    const db = await open();
    const [fault, seen] = [new Error('The secret'), []];
    hooks.onResolve = ({ info }) => {
      if (info.fieldName === 'name') throw fault;
    };
    hooks.onExecute = () => ({ onExecuteDone: ({ result }) => void seen.push(...result.errors) });
    const { errors } = await ask(db, NAME);
    expect(pluck(seen, 'originalError')).toEqual([fault]);
    expect(errors).toMatchObject([{ extensions: { code: 'INTERNAL_SERVER_ERROR' } }]);
    expect(JSON.stringify(errors)).not.toContain('secret');
    const { requestId } = errors[0].extensions;
    expect(db.server.logs.filter((line) => line.err && line.requestId === requestId)).toHaveLength(
      1,
    );
  });
});

test('a plugin sees the text of a persisted query, and the query of a snapshot', async () => {
  const db = await open();
  const extensions = byHash(NAME);
  const missing = await post(db, { extensions });
  expect(missing.errors[0].extensions).toEqual({ code: 'PERSISTED_QUERY_NOT_FOUND' });
  await post(db, { query: NAME, extensions });
  const seen = [];
  hooks.onParams = ({ params }) => void seen.push(params.query);
  expect(await post(db, { extensions })).toEqual({ data: NORTH });
  expect(await (await (await library(db)).at('main')).graphql(NAME)).toEqual({ data: NORTH });
  expect(seen).toEqual([NAME, NAME]);
});

test.each([
  ['SSE', sseTo],
  ['WebSocket', socketTo],
])('a plugin sees a subscription by %s, each event and its end', async (_, connect) => {
  const db = await open();
  const [begun, ended] = [Promise.withResolvers(), Promise.withResolvers()];
  hooks.onContextBuilding = ({ extendContext }) => extendContext({ suffix: '!' });
  hooks.onResolve =
    ({ info, context }) =>
    ({ result, setResult }) =>
      info.fieldName === 'message' && setResult(result + context.suffix);
  hooks.onSubscribe = () => ({
    onSubscribeResult() {
      begun.resolve();
      return {
        onNext: ({ result, setResult }) =>
          setResult({ data: result.data, extensions: { seen: 1 } }),
        onEnd: ended.resolve,
      };
    },
  });
  const events = connect(db).iterate({ query: 'subscription { _commitAdded { message } }' });
  const next = events.next();
  await begun.promise;
  await (await library(db)).delete('Tree/alder', { message: 'Felled' });
  expect((await next).value).toEqual({
    data: { _commitAdded: { message: 'Felled!' } },
    extensions: { seen: 1 },
  });
  await events.return();
  await ended.promise;
});

test('a subscription whose stream a plugin drops does not go on', async () => {
  const db = await open();
  const refused = { errors: [new GraphQLError('Not today')] };
  hooks.onSubscribe = () => ({ onSubscribeResult: ({ setResult }) => setResult(refused) });
  await expect(first(socketTo(db), 'subscription { _commitAdded { message } }')).rejects.toEqual([
    { message: 'Not today', extensions: { code: 'BAD_INPUT' } },
  ]);
  const metrics = await fetch(`${db.server.url}/api/metrics`, {
    headers: { Authorization: ADMIN },
  });
  expect(await metrics.text()).toMatch(/^varve_\w*subscriptions\w* 0$/m);
});

test("a wrapped resolver gets the plugins' context, and a whole info", async () => {
  const db = await open();
  const seen = [];
  let built;
  hooks.onContextBuilding = ({ context, extendContext }) => {
    built = context;
    // Varve's resolvers have a `session` and a `budget` of their own.
    extendContext({ session: 1, budget: 2, tenant: context.request.headers.get('x-tenant') });
  };
  hooks.onExecute = ({ args }) => void (args.rootValue = 'root');
  hooks.onResolve = ({ context, info }) => {
    const variables = info.variableValues.coerced ?? info.variableValues;
    const path = responsePathAsArray(info.path).join('.');
    seen.push([
      path,
      info.path.typename,
      variables.n,
      info.rootValue,
      context === built && context.tenant,
    ]);
  };
  const query = 'query ($n: Int) { all: Tree(limit: $n) { plot { name } } }';
  await Array.fromAsync(socketTo(db).iterate({ query, variables: { n: 1 } }));
  expect(seen).toEqual([
    ['all', 'Query', 1, 'root', 'a'],
    ['all.0.plot', 'Tree', 1, 'root', 'a'],
    ['all.0.plot.name', 'Plot', 1, 'root', 'a'],
  ]);
});

test('a wrapper can give a list another filter for each parent', async () => {
  const db = await open();
  const ages = [3, 12];
  let original;
  hooks.onResolve = ({ info, resolver, replaceResolver }) => {
    if (info.fieldName !== '_plot_of_Tree') return;
    original ??= resolver;
    replaceResolver((root, args, ...rest) =>
      original(root, { ...args, filter: { age: { eq: ages.pop() } } }, ...rest),
    );
  };
  const { Plot } = await db.data('{ Plot { _plot_of_Tree { name } } }');
  expect(Plot.map((plot) => pluck(plot._plot_of_Tree))).toEqual([['birch'], ['alder']]);
});

describe('a mutation is one commit', () => {
  const BOTH = `mutation { ${plant('elm')} ${plant('fir')} }`;
  const atFir = (act) => (event) => (event.info.path.key === 'fir' ? act(event) : undefined);
  const deny = () => {
    throw new GraphQLError('No firs', { extensions: { code: 'DENIED' } });
  };

  test('with the arguments that a wrapper gives', async () => {
    const db = await open();
    const before = await commits(db);
    hooks.onResolve = atFir(({ args }) => void (args.input.age = 7));
    expect(await db.data(BOTH)).toEqual({
      elm: { name: 'elm', age: 1 },
      fir: { name: 'fir', age: 7 },
    });
    expect(await commits(db)).toBe(before + 1);
  });

  test.each([
    ['before its resolver', deny],
    ['after its resolver', () => deny],
  ])('or none, if a wrapper throws %s', async (_, act) => {
    const db = await open();
    const before = await commits(db);
    hooks.onResolve = atFir(act);
    expect(await db.error(BOTH)).toMatchObject({ code: 'DENIED', path: ['fir'] });
    expect(await commits(db)).toBe(before);
  });

  test('without a write whose resolver a wrapper skips', async () => {
    const db = await open();
    let original;
    hooks.onResolve = ({ info, resolver, replaceResolver }) => {
      if (info.fieldName !== 'deleteTree') return;
      original ??= resolver;
      replaceResolver(info.path.key === 'kept' ? () => 'nothing' : original);
    };
    await db.data(`mutation { kept: deleteTree(id: "Tree/alder") deleteTree(id: "Tree/birch") }`);
    expect(pluck((await db.data('{ Tree { name } }')).Tree)).toEqual(['alder', 'cedar', 'damson']);
  });

  test("also under graphql-js's executor", async () => {
    const db = await open();
    const before = await commits(db);
    hooks.onExecute = ({ setExecuteFn }) => setExecuteFn(execute);
    hooks.onResolve = atFir(deny);
    expect((await db.error(BOTH)).code).toBe('DENIED');
    expect(await commits(db)).toBe(before);
    hooks.onResolve = undefined;
    expect(Object.keys(await db.data(BOTH))).toEqual(['elm', 'fir']);
    expect(await commits(db)).toBe(before + 1);
    expect(await db.data(NAME)).toEqual(NORTH);
  });
});

test('numbers stay exact, and what a plugin does to a result changes no later read', async () => {
  const db = await open();
  hooks.onExecute = () => ({
    onExecuteDone: ({ result }) => void result.data._document?.tags.push('changed'),
  });
  const digits = '12345678901234567890.123456789';
  const { text } = await db.post(
    `mutation { updateTree(id: "Tree/alder", set: {yield: ${digits}}) { yield } }`,
  );
  expect(text).toContain(`"yield":${digits}`);
  await db.data('{ _document(id: "Tree/alder") }');
  expect((await (await library(db)).get('Tree/alder')).tags).toEqual(['tall', 'wet']);
});

test('limits hold, also for a document that a plugin supplies', async () => {
  const db = await open();
  const many = Array.from({ length: 60 }, (_, at) => `a${at}: Tree { name }`).join(' ');
  expect((await db.error(`{ ${many} }`)).message).toMatch(/limit is 200 rows/);
  const deep = parse(`{ Plot ${'{ neighbour '.repeat(6)} { name } ${'}'.repeat(6)} }`);
  hooks = { onParse: ({ setParsedDocument }) => setParsedDocument(deep) };
  expect((await db.error(NAME)).message).toMatch(/limit is 6 levels/);
  hooks = { onExecute: ({ args }) => void (args.document = deep) };
  expect((await db.error(NAME)).message).toMatch(/limit is 6 levels/);
});

test('a validation rule applies to a query that was valid without it', async () => {
  const db = await open();
  const query = '{ __schema { queryType { name } } }';
  await db.data(query);
  hooks.onValidate = ({ addValidationRule }) => addValidationRule(NoSchemaIntrospectionCustomRule);
  expect((await db.error(query)).message).toMatch(/introspection has been disabled/);
});

test('a plugin is told of each schema, and may replace it', async () => {
  const [orchard, other] = [await open(), await open([keyed('Bee', { name: 'xsd:string' })])];
  await orchard.data(NAME);
  const seen = [];
  hooks.onSchemaChange = ({ schema, replaceSchema }) => {
    seen.push(Boolean(schema.getType('Bee')));
    const extended = extendSchema(schema, parse('extend type Query { hello: String }'));
    extended.getQueryType().getFields().hello.resolve = () => 'world';
    replaceSchema(extended);
  };
  for (const db of [other, other, orchard])
    expect((await db.data('{ hello _head { identifier } }')).hello).toBe('world');
  expect(seen).toEqual([true, false]);
  hooks = {};
  await other.data('{ Bee { name } }');
});

test('no operation runs on a schema that a plugin has failed on', async () => {
  const db = await open([keyed('Wasp', { name: 'xsd:string' })]);
  hooks.onSchemaChange = () => {
    throw new GraphQLError('No wasps');
  };
  for (let times = 0; times < 2; times++)
    expect((await db.error('{ __typename }')).message).toBe('No wasps');
});

test('HTTP hooks set headers and statuses, and answer by themselves', async () => {
  const db = await open();
  hooks.onResponse = ({ response }) => {
    for (const cookie of ['a=1', 'b=2']) response.headers.append('Set-Cookie', cookie);
  };
  for (const body of [{ query: NAME }, [{ query: NAME }]]) {
    const response = await send(db, body);
    expect(response.headers.getSetCookie()).toEqual(['a=1', 'b=2']);
    expect([await response.json()].flat()).toEqual([{ data: NORTH }]);
  }
  const extensions = { code: 'SLOW_DOWN', http: { status: 429, headers: { 'Retry-After': '9' } } };
  hooks.onContextBuilding = () => Promise.reject(new GraphQLError('Too many', { extensions }));
  const refused = await db.post(NAME);
  expect([refused.status, refused.headers.get('retry-after'), refused.errors]).toEqual([
    429,
    '9',
    [{ message: 'Too many', extensions: { code: 'SLOW_DOWN' } }],
  ]);
  hooks.onRequest = ({ endResponse }) => endResponse(new Response('Closed', { status: 418 }));
  const closed = await send(db, { query: NAME });
  expect([closed.status, await closed.text()]).toEqual([418, 'Closed']);
  hooks.onRequest = () => Promise.reject(new Error('The secret'));
  expect(await db.error(NAME)).toMatchObject({ code: 'INTERNAL_SERVER_ERROR' });
});

test('refusals are the same with plugins and without', async () => {
  await using bare = await startTestServer();
  const db = await open();
  await bare.createDatabase(db.path, ORCHARD, TREES);
  async function answers(url) {
    const ask = async (pending) => [(await pending).status, await (await pending).text()];
    const requests = [
      [{ query: '{ Plot {' }],
      [{ query: '{ Shrub }' }],
      [{ query: '{ Shrub }' }, { Accept: 'application/graphql-response+json' }],
      [{ query: NAME, operationName: 'Other' }],
      [{ query: 'query ($n: Int!) { Tree(limit: $n) { name } }' }],
      [{ query: 'subscription { _commitAdded { message } }' }],
      [{ query: 'mutation { deleteTree(id: "Tree/none") }' }],
      [{ query: NAME }, { Authorization: 'Basic eDp5' }],
      [{ variables: {} }],
    ].map(([body, headers]) => send({ url }, body, headers));
    requests.push(send({ url: `${url}x` }, { query: NAME }));
    requests.push(
      fetch(`${url}?query=mutation{__typename}`, { headers: { Authorization: ADMIN } }),
    );
    return Promise.all(requests.map(ask));
  }
  const without = await answers(endpoint(bare, db.path).url);
  expect(without.map(([status]) => status)).toEqual([
    200, 200, 400, 200, 200, 406, 200, 401, 400, 403, 405,
  ]);
  expect(await answers(db.url)).toEqual(without);
});

test("a validator's query passes no plugin", async () => {
  const db = await open();
  const main = await library(db);
  const validators = [
    { name: 'young', kind: 'QUERY', query: '{ Tree(filter: {age: {gt: 50}}) { name } }' },
  ];
  await main.protect(validators);
  hooks.onParams = ({ setResult }) => setResult({ data: { Tree: [] } });
  const proposal = await main.proposals.submit('Tree/oak', 0, { name: 'oak', age: 99, grafts: [] });
  expect((await proposal.validations()).at(-1)).toMatchObject({
    validator: 'young',
    status: 'FAILED',
  });
});

test("Yoga's response cache and persisted operations work, on a WebSocket too", async () => {
  let reads = 0;
  const plugins = [
    usePersistedOperations({
      getPersistedOperation: (key) => (key === hash('sha256', NAME) ? NAME : null),
      allowArbitraryOperations: (request) => request.headers.has('x-developer'),
    }),
    useResponseCache({ session: (_, { varve }) => varve.cacheKey }),
    useOnResolve(({ info }) => void (reads += Number(info.fieldName === 'Plot_by_id'))),
  ];
  await using server = await startTestServer({ plugins });
  await server.createDatabase('orchard', ORCHARD, TREES);
  const db = endpoint(server, 'admin/orchard');
  const known = { extensions: byHash(NAME) };

  expect((await db.error(NAME)).message).toBe('PersistedQueryOnly');
  await expect(first(socketTo(db), NAME)).rejects.toMatchObject([
    { message: 'PersistedQueryOnly' },
  ]);
  const [miss, hit] = [await send(db, known), await send(db, known)];
  expect([await miss.json(), await hit.json(), reads]).toEqual([
    { data: NORTH },
    { data: NORTH },
    1,
  ]);
  expect(hit.headers.get('etag')).toMatch(/\w{64}/);

  const update = 'mutation { updatePlot(id: "Plot/north", set: {neighbour: null}) { name } }';
  await db.data(update, {}, { 'X-Developer': 'yes' });
  expect([await post(db, known), reads]).toEqual([{ data: NORTH }, 2]);
});

test('a plugin is set up and disposed of once, and a list that is none is refused', async () => {
  const seen = [];
  const plugin = { onPluginInit: () => seen.push('init'), onDispose: () => seen.push('dispose') };
  const server = await startTestServer({ plugins: [plugin] });
  await server.graphql('_system', '{ __typename }');
  await server.varve.graphql('_system', '{ __typename }');
  await server.close();
  expect(seen).toEqual(['init', 'dispose']);
  await expect(openVarve({ data: temporaryFolder(), plugins: [useOnResolve] })).rejects.toThrow(
    /plugins must be a list of objects/,
  );
});

test("a database's schema runs under graphql-js, on current data", async () => {
  const db = await open();
  const schema = await (await library(db)).schema();
  expect(`${printSchema(schema)}\n`).toBe(await db.server.varve.sdl(db.path));
  const before = await commits(db);
  const run = (source, variableValues?) => graphql({ schema, source, variableValues });
  expect((await run(`mutation { ${plant('elm')} ${plant('alder')} }`)).errors).toHaveLength(1);
  expect((await run(`mutation { ${plant('elm')} ${plant('fir')} }`)).errors).toBeUndefined();
  expect(await commits(db)).toBe(before + 1);

  const query = `query ($order: Tree_Ordering) { Tree(orderBy: $order, limit: 3) { name plot { name } }
    _at(ref: "main~1") { Tree { name } } }`;
  const variables = { order: { age: 'ASC' } };
  const { data } = await run(query, variables);
  expect(pluck(data.Tree)).toEqual(['elm', 'fir', 'alder']);
  expect(data).toEqual(await db.data(query, variables));
});

test('the examples of docs/plugins.md run, and give what they say', async () => {
  const code = blocksOf('docs/plugins.md', 'js');
  const program = code
    .replaceAll("from 'varve'", `from '${fileAt('src/index.ts')}'`)
    .replace(/^(.+); \/\/ => (.+)$/gm, "assert.deepEqual($1, $2); console.log('checked');");
  const cwd = temporaryFolder();
  symlinkSync(fileAt('node_modules'), join(cwd, 'node_modules'));
  writeFileSync(join(cwd, 'manual.mjs'), `import assert from 'node:assert';\n${program}`);
  const { stdout } = await promisify(execFile)(process.execPath, ['manual.mjs'], { cwd });
  expect(stdout.match(/checked/g)).toHaveLength(code.match(/\/\/ =>/g).length);
});
