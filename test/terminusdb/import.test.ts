import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { open } from '../../src/index.ts';
import { CHEAP_SCRYPT } from '../access/fixtures.ts';
import {
  CLASSES,
  COMMIT_INFO,
  CONTEXT,
  keyed,
  lake,
  optional,
  SIGNED,
  useApi,
} from '../http/api/fixtures.ts';
import { temporaryFolder } from '../support/folder.ts';
import { hasCluster, urlOfFolder } from '../support/postgres-store.ts';
import { runVarve, spawnVarve } from '../support/process.ts';
import { ADMIN } from '../support/server.ts';
import { WOQL } from './client.ts';
import { startSource } from './source.ts';

const COMMITS = Number(process.env.IMPORT_COMMITS ?? 120);

const api = useApi();

async function openTarget(data = temporaryFolder(), options = {}) {
  const varve = await open({ data, scryptCost: CHEAP_SCRYPT, ...options });
  onTestFinished(() => varve.close());
  return varve;
}

const HISTORY = `{ _log(limit: 100000) {
  author message timestamp schema { layer_identifier } instance { layer_identifier }
} }`;

/** Each commit of each branch. A layer's id is the hash of its content, so equal ids are equal states. */
async function historyOf(varve, path) {
  const history = {};
  for (const { name } of await (await varve.database(path)).branches()) {
    const { data, errors } = await varve.graphql(`${path}/local/branch/${name}`, HISTORY);
    expect(errors).toBeUndefined();
    history[name] = data._log;
  }
  return history;
}

async function setUp(path) {
  const [source, varve] = [await startSource(api), await openTarget()];
  const run = (options?) =>
    varve.importTerminusDb('copy', `${source.url}/${path}`, { authorization: ADMIN, ...options });
  const expectEqual = async () =>
    expect(await historyOf(varve, 'admin/copy')).toEqual(await historyOf(api.server.varve, path));
  return { source, varve, run, expectEqual };
}

const migrate = (path, ...operations) =>
  api.call(`POST migration/${path}?${SIGNED}`, { operations });

/** Three branches with `COMMITS` commits in all, of which two change the schema. */
async function longHistory() {
  const path = await api.database(Array.from({ length: 50 }, (_, at) => lake(`old${at}`)));
  const database = await api.server.varve.database(path);
  const depthOf = { main: 'depth', survey: 'depth', draft: 'depth' };
  const branches = ['main'];
  for (let at = 2; at < COMMITS; at++) {
    const isAt = (share) => at === Math.floor(COMMITS * share);
    if (isAt(0.2) || isAt(0.5)) {
      const from = branches.at(-1);
      branches.push(isAt(0.2) ? 'survey' : 'draft');
      await database.createBranch(branches.at(-1), { from });
    }
    const name = branches[at % branches.length];
    const [branch, signed] = [
      database.branch(name),
      { author: `är${at % 7}`, message: `No. ${at}\n"…"` },
    ];
    if (isAt(0.3)) {
      const added = { class: 'Lake', property: 'ice', type: optional('xsd:boolean') };
      await migrate(`${path}/local/branch/survey`, { '@type': 'CreateClassProperty', ...added });
    } else if (isAt(0.7)) {
      await migrate(path, {
        '@type': 'MoveClassProperty',
        class: 'Lake',
        from: 'depth',
        to: 'metres',
      });
      depthOf.main = 'metres';
    } else {
      const document = { '@type': 'Lake', name: `l${at % 23}`, [depthOf[name]]: at + 0.5 };
      const id = `Lake/${document.name}`;
      if (at % 5 === 0 && (await branch.get(id))) await branch.delete(id, signed);
      else await branch.upsert({ ...document, cores: [{ code: 'c', layers: at }] }, signed);
    }
  }
  return path;
}

test('a history that is killed halfway and resumed has every commit as it was', async () => {
  const [path, source, data] = [await longHistory(), await startSource(api), temporaryFolder()];
  const command = ['import-terminusdb', `${source.url}/${path}`, 'copy', '--json'];
  const store = hasCluster() ? ['--store', urlOfFolder(data)] : ['--data', data];
  const words = [...command, '--remote-user', 'admin', ...store];
  const env = { VARVE_REMOTE_PASSWORD: 'root' };

  const first = spawnVarve(words, { env });
  source.tamper = (_, answer) => {
    // The signal comes while the answer is being written or stored. A commit takes two requests.
    if (source.requests.length === COMMITS + 1) setTimeout(() => first.child.kill('SIGKILL'), 2);
    return answer;
  };
  expect(await first.exited).toMatchObject({ code: null, stderr: '' });
  const second = await runVarve(words, { env });
  expect(second).toMatchObject({ code: 0, stderr: '' });
  const { commits, branches } = JSON.parse(second.stdout);
  expect(branches).toEqual(['main', 'draft', 'survey']);
  expect(commits).toBeGreaterThan(COMMITS * 0.3);
  expect(commits).toBeLessThan(COMMITS * 0.7);

  const varve = await openTarget(data);
  expect(await historyOf(varve, 'admin/copy')).toEqual(await historyOf(api.server.varve, path));
  const copy = await varve.database('copy');
  const logs = await Promise.all(branches.map((name) => copy.branch(name).log({ limit: COMMITS })));
  expect(new Set(logs.flat().map(({ id }) => id)).size).toBe(COMMITS);
  expect((await varve.verify()).faults).toEqual([]);
  // Each change is sent twice, in the diff and whole. Two commits touch all of about 70 documents.
  expect(source.documents).toBeLessThan(2 * COMMITS + 450);
  // The rename is recorded, so the other branches merge across it.
  await copy.branch('survey').insert(lake('late', 7));
  expect((await copy.merge('survey', { prefer: 'THEIRS' })).status).toBe('MERGED');
  expect(await copy.get('Lake/late')).toMatchObject({ metres: 7 });
});

test('the command of the manual copies a database', async () => {
  const page = readFileSync(new URL('../../docs/terminusdb.md', import.meta.url), 'utf8');
  const [, password, line] = /^VARVE_REMOTE_PASSWORD=(\S+) varve (.*)$/m.exec(page);
  await api.server.createDatabase('lakes', CLASSES, [lake('Van')]);
  const words = line.replace('http://localhost:6363', api.server.url).split(' ');
  const options = { cwd: temporaryFolder(), env: { VARVE_REMOTE_PASSWORD: password } };
  expect(await runVarve(words, options)).toEqual({
    code: 0,
    stdout: 'Copied 2 commits into admin/lakes.\n',
    stderr: '',
  });
});

test('a second run brings only what is new', async () => {
  const path = await api.database([lake('a'), lake('b')]);
  const { source, varve, run, expectEqual } = await setUp(path);
  expect(await run()).toEqual({ commits: 2, branches: ['main'], rewritten: [] });
  expect(await varve.databases()).toMatchObject([{ name: 'admin/copy', label: 'Lakes' }]);
  expect((await run()).commits).toBe(0);

  await api.put(await api.branch(path, 'side'), lake('c'));
  await api.call(`POST branch/${path}/local/branch/empty`, {});
  source.documents = 0;
  const progress = [];
  expect((await run({ onProgress: (one) => progress.push(one) })).commits).toBe(1);
  expect(source.documents).toBe(2);
  expect(progress).toContainEqual({ branch: 'side', commits: 1, totalCommits: 1 });
  await expectEqual();
});

test('documents of every kind stay as they are, through changes of keys and of the context', async () => {
  const classes = [
    ...CLASSES.filter((one) => one['@id'] !== 'Region'),
    {
      '@type': 'Class',
      '@id': 'Region',
      ...keyed('name'),
      '@unfoldable': [],
      name: 'xsd:string',
      code: optional('xsd:string'),
    },
    {
      '@type': 'Class',
      '@id': 'Stop',
      '@subdocument': [],
      '@key': { '@type': 'Random' },
      at: 'Region',
    },
    {
      ...{ '@type': 'Class', '@id': 'Trip', stops: { '@type': 'List', '@class': 'Stop' } },
      ...{ notes: optional('sys:JSON'), seats: optional('xsd:int') },
      '@metadata': { varve: { fields: { seats: { default: 4 } } } },
    },
  ];
  const north = { '@type': 'Region', name: 'north', code: 'N' };
  const trip = (notes) => ({
    ...{ '@type': 'Trip', '@id': 'Trip/1', notes, seats: null },
    stops: [{ at: 'Region/north' }, { at: 'Region/north' }],
  });
  const path = await api.database([north, trip({ a: 1 })], classes);
  const putRaw = (document) => api.put(path, document, 'raw_json=true');
  await api.put(path, lake('a', '0.12345678901234567890123', { region: 'Region/north' }));
  await api.put(path, trip({ a: null, b: [{ '@id': 'x' }] }));
  await putRaw([
    { '@id': 'raw', '@type': 'Lake', n: 1 },
    { '@id': 'https://far.example/1', n: null },
  ]);
  await putRaw([
    { '@id': 'raw', '@type': 'Lake', n: 2 },
    { '@id': 'https://far.example/1', '@type': 'Lake' },
  ]);
  await migrate(path, { '@type': 'ChangeKey', class: 'Region', key: 'Lexical', fields: ['code'] });
  await migrate(path, { '@type': 'MoveClass', from: 'Trip', to: 'Tour' });
  await api.put(path, { ...CONTEXT, '@base': 'https://new.example/' }, 'graph_type=schema');
  await api.put(path, lake('b'));
  await migrate(path, {
    '@type': 'ReplaceContext',
    context: { ...CONTEXT, '@base': 'https://third.example/' },
  });
  await api.call(`DELETE document/${path}?${SIGNED}&type=Tour`);
  await api.call(`POST squash/${await api.branch(path, 'flat', 'main~1')}`, COMMIT_INFO);

  const { run, expectEqual } = await setUp(path);
  expect((await run()).commits).toBe(13);
  await expectEqual();
});

test('plain triples are copied, and with `triples` also beside changed documents', async () => {
  const path = 'admin/plain';
  await api.call(`POST db/${path}`, { label: 'Plain', schema: false });
  const write = (...parts) =>
    api.call(`POST woql/${path}`, { query: WOQL.and(...parts).json(), ...COMMIT_INFO });
  const cell = WOQL.add_triple('cell', 'rdf:type', 'rdf:List')
    .add_triple('cell', 'rdf:first', WOQL.literal(2, 'xsd:double'))
    .add_triple('cell', 'rdf:rest', 'rdf:nil');
  await write(WOQL.add_triple('ann', 'knows', 'bob'), WOQL.add_triple('bob', 'age', 30), cell);
  await write(WOQL.delete_triple('ann', 'knows', 'bob'), WOQL.add_triple('bob', 'knows', 'ann'));
  const { run, expectEqual } = await setUp(path);
  await run();
  await expectEqual();

  const rows = { '@type': 'List', '@class': 'sys:JSON' };
  await api.put(path, { '@type': 'Class', '@id': 'Table', rows }, 'graph_type=schema');
  const table = WOQL.doc({ '@type': 'Table', rows: [{ cells: [1, [2]] }, 3] });
  await write(WOQL.insert_document(table), WOQL.add_triple('cy', 'knows', 'bob'));
  await run({ triples: true });
  await expectEqual();
});

test('a branch follows a rewrite at the source, but commits of its own are never dropped', async () => {
  const path = await api.database([lake('a')]);
  const side = await api.branch(path, 'side');
  const { varve, run, expectEqual } = await setUp(path);
  await run();
  await api.call(`POST squash/${side}`, COMMIT_INFO);
  expect(await run()).toMatchObject({ commits: 1, rewritten: ['side'] });
  await expectEqual();

  const copy = await varve.database('copy');
  await copy.insert(lake('mine'));
  expect((await run()).commits).toBe(0);
  for (const branch of [path, side]) await api.put(branch, lake('theirs'));
  await expect(run()).rejects.toMatchObject({
    code: 'DIVERGED',
    message: expect.stringContaining(': main.'),
  });
  expect([await copy.count('Lake'), await copy.branch('side').count('Lake')]).toEqual([2, 2]);
  expect(await copy.get('Lake/mine')).toBeDefined();
});

test('a merge that fast-forwarded a branch here is not undone', async () => {
  const path = await api.database([lake('a')]);
  await api.put(await api.branch(path, 'side'), lake('b'));
  const { varve, run } = await setUp(path);
  await run();
  const copy = await varve.database('copy');
  await copy.merge('side', { strategy: 'REPLAY' });
  expect(await run()).toMatchObject({ commits: 0, rewritten: [] });
  await api.put(path, lake('theirs'));
  await expect(run()).rejects.toMatchObject({ code: 'DIVERGED' });
  expect(await copy.get('Lake/b')).toBeDefined();
});

test.each([
  ['is cut short', (answer) => answer.slice(0, -1), /cannot be read/],
  ['is empty', () => '', /makes no sense/],
  [
    'does not fit the classes',
    (answer) => answer.replace('"depth":10', '"depth":"x"'),
    /Lake\/a, field depth/,
  ],
])(
  'an answer that %s fails its commit by name, and the next run makes it',
  async (_, change, why) => {
    const path = await api.database([lake('a')]);
    const { source, varve, run, expectEqual } = await setUp(path);
    const head = await api.head(path);
    source.tamper = (route, answer) =>
      route.endsWith(head) && route.includes('document') ? change(answer) : answer;
    const { message } = await run().catch((error) => error);
    expect(message).toMatch(why);
    expect(message).toContain(`Commit ${head} of the branch main`);
    expect(await (await varve.database('copy')).log()).toHaveLength(1);
    source.tamper = (_route, answer) => answer;
    await run();
    await expectEqual();
  },
);

test('a source that cannot be read leaves no database', async () => {
  const [path, varve] = [await api.database(), await openTarget()];
  const { url } = api.server;
  for (const [from, why] of [
    [`${url}/${path}`, /refused: .*Sign in/],
    [`${url}/admin/nothing`, /refused: .*nothing/],
    [url.replace('//', '//admin:root@'), /cannot hold a user name or a password/],
    [path, /must be http/],
  ])
    await expect(varve.importTerminusDb('copy', from)).rejects.toThrow(why);
  expect(await varve.databases()).toEqual([]);
  const closed = await openTarget(undefined, { remoteHosts: [] });
  await expect(closed.importTerminusDb(path, url)).rejects.toMatchObject({ code: 'FORBIDDEN' });
  expect(await varve.importTerminusDb(path, `${url}/api/`, { authorization: ADMIN })).toMatchObject(
    { commits: 1 },
  );
});
