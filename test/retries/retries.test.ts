import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { open } from '../../src/index.ts';
import { IdempotencyKey } from '../../src/service/idempotency.ts';
import { openStore } from '../../src/store/open-store.ts';
import { UnknownOutcomeError } from '../../src/store/store.ts';
import { forgetAnswers, removeExpiredAnswers } from '../../src/versioning/write/answers.ts';
import { temporaryFolder } from '../support/folder.ts';
import { ADMIN, startTestServer } from '../support/server.ts';

const CLASSES = `
  type Jar @key(fields: ["name"]) { name: String! coins: Int! weight: Decimal }
  type Note { text: String! }`;
const JAR = { '@type': 'Jar', name: 'a', coins: 0 };
const ADD = 'mutation { updateJar(id: "Jar/a", increment: { coins: 1 }) { coins } }';
const note = (text) => ({ '@type': 'Note', text });
const key = { idempotencyKey: 'k' };
const header = { 'Idempotency-Key': 'k' };
const REUSED = { code: 'BAD_INPUT', message: expect.stringContaining('another request') };

afterEach(() => {
  vi.restoreAllMocks();
  vi.useRealTimers();
});

async function setUp(options?) {
  const server = await startTestServer(options);
  onTestFinished(() => server.close());
  const db = await server.createDatabase('bank', CLASSES, JAR);
  const post = (query, headers = header, variables?) =>
    server.graphql('admin/bank', query, variables, headers);
  async function http(method, path, body?, headers = header) {
    const isJson = body?.constructor === Object || Array.isArray(body);
    const response = await fetch(`${server.url}/api/${path}`, {
      method,
      headers: {
        Authorization: ADMIN,
        ...(isJson && { 'Content-Type': 'application/json' }),
        ...headers,
      },
      body: isJson ? JSON.stringify(body) : body,
    });
    return {
      status: response.status,
      version: response.headers.get('TerminusDB-Data-Version'),
      text: await response.text(),
    };
  }
  const coins = async () => (await (await server.varve.database('bank')).get('Jar/a')).coins;
  return { server, db, post, http, coins };
}

async function storeOf(server) {
  const store = await openStore(server.data);
  onTestFinished(() => store.close());
  return { store, database: store.database((await store.getDatabase('admin', 'bank')).id) };
}

/** The process dies between a request's last step and the storing of its whole answer. */
const loseWholeAnswers = () =>
  vi.spyOn(IdempotencyKey.prototype, 'request').mockImplementation((_stores, _codec, run) => run());

describe('GraphQL', () => {
  test('a repeat gets the first answer, after other writes and a restart', async () => {
    const { server, post, coins } = await setUp();
    const query =
      'mutation { updateJar(id: "Jar/a", increment: { coins: 1 }, set: { weight: 0.12345678901234567890123 }) { coins weight } }';
    const first = await post(query);
    expect(first.text).toContain('0.12345678901234567890123');
    await post(ADD, {});
    await server.restart();
    const repeat = await post(query);
    expect(repeat.text).toBe(first.text);
    expect(repeat.headers.get('TerminusDB-Data-Version')).toBe(
      first.headers.get('TerminusDB-Data-Version'),
    );
    expect(await coins()).toBe(2);
  });

  test('copies that arrive together, at one server and at two, count once', async () => {
    const { server, post, coins } = await setUp();
    await using other = await open(server.data);
    for (let round = 1; round <= 10; round++) {
      const idempotencyKey = `k${round}`;
      const copies = [1, 2, 3].flatMap(() => [
        post(ADD, { 'Idempotency-Key': idempotencyKey }),
        other.graphql('admin/bank', ADD, {}, { idempotencyKey }),
        server.varve.graphql('admin/bank', ADD, {}, { idempotencyKey }),
      ]);
      for (const { data } of await Promise.all(copies))
        expect(data).toEqual({ updateJar: { coins: round } });
    }
    expect(await coins()).toBe(10);
  });

  test('another request under the key is refused, whichever kind it is', async () => {
    const { post, http, coins } = await setUp();
    await post(ADD);
    for (const query of [ADD.replace('1', '2'), 'mutation { _createTag(name: "t") { name } }']) {
      const [{ message, extensions }] = (await post(query)).errors;
      expect({ message, ...extensions }).toMatchObject(REUSED);
    }
    expect(await http('POST', 'document/admin/bank?author=a&message=m', note('n'))).toMatchObject({
      status: 400,
    });
    expect((await post('{ Jar { coins } }')).data).toEqual({ Jar: [{ coins: 1 }] });
    expect(await coins()).toBe(1);
  });

  test('a failure leaves the key free, and a write that changed nothing does not', async () => {
    const { db, post, coins } = await setUp();
    const create = 'mutation { createJar(input: { name: "a", coins: 5 }) { coins } }';
    expect((await post(create)).errors).toHaveLength(1);
    await db.delete('Jar/a');
    expect((await post(create)).data).toEqual({ createJar: { coins: 5 } });

    const same = () =>
      post('mutation { updateJar(id: "Jar/a", set: { coins: 5 }) { coins } }', {
        'Idempotency-Key': 'same',
      });
    const first = await same();
    await post(ADD, {});
    expect([await same(), await coins()]).toEqual([first, 6]);
  });

  test.each(['', 'k'.repeat(256)])('a key that is empty or too long is refused', async (bad) => {
    const { post, coins } = await setUp();
    expect((await post(ADD, { 'Idempotency-Key': bad })).errors[0].message).toMatch(
      /idempotency key/,
    );
    expect(await coins()).toBe(0);
  });

  test('each operation of a batch counts once', async () => {
    const { http, coins } = await setUp();
    const send = () => http('POST', 'graphql/admin/bank', [{ query: ADD }, { query: ADD }]);
    expect([await send(), await coins()]).toEqual([await send(), 2]);
  });

  test('a write that runs beside its branch counts once', async () => {
    const { server, db, post, coins } = await setUp({ limits: { turnDocuments: 5 } });
    await db.insert(Array.from({ length: 40 }, (_, at) => ({ ...JAR, name: `j${at}` })));
    const query = 'mutation { updateManyJar(all: true, increment: { coins: 1 }) { name } }';
    const prototype = Object.getPrototypeOf((await storeOf(server)).database);
    const separately = vi.spyOn(prototype, 'writeEntries');
    expect(await post(query)).toEqual(await post(query));
    expect([await coins(), separately.mock.calls]).toEqual([1, []]);
  });

  describe.each([
    ['its whole answer stored', () => {}],
    ['its whole answer lost', loseWholeAnswers],
  ])('with %s', (_, prepare) => {
    const MERGED = '{ status commit { identifier message } changes { documentId change } }';
    test.each([
      `_merge(from: "side") ${MERGED}`,
      `_cherryPick(commit: "side") ${MERGED}`,
      `_revert(commit: "main") ${MERGED}`,
      `_rebase(onto: "side") ${MERGED}`,
      '_squash { identifier }',
      '_reset(to: "main~1") { head { identifier } }',
      '_createBranch(name: "new") { head { identifier } }',
      '_deleteBranch(name: "side")',
      '_createTag(name: "v1") { commit { identifier } }',
      '_proposeMerge(from: "side") { id status }',
      '_submitMutation(entityId: "Jar/a", baseVersion: 1, newValue: { name: "a", coins: 9 }) { id status }',
      `a: _createBranch(name: "new") { name } b: _revert(commit: "main") ${MERGED} c: _revert(commit: "main") { status }`,
    ])('%s happens once', async (fields) => {
      const { db, post } = await setUp();
      await (await db.createBranch('side')).insert(note('side'));
      await db.insert(note('main'));
      prepare();
      const first = await post(`mutation { ${fields} }`);
      expect(first.errors).toBeUndefined();
      await db.insert(note('later'));
      const state = async () => [
        await db.branches(),
        await db.tags(),
        (await db.proposals.list()).length,
      ];
      const before = await state();
      expect(await post(`mutation { ${fields} }`)).toEqual(first);
      expect(await state()).toEqual(before);
    });
  });

  test('on _system, copies that arrive together get one answer', async () => {
    const { server } = await setUp();
    for (const [at, field] of [
      '_createDatabase(name: "new") { name }',
      '_deleteDatabase(name: "new")',
    ].entries()) {
      const send = () =>
        server.graphql('_system', `mutation { ${field} }`, {}, { 'Idempotency-Key': `k${at}` });
      const [first, second] = await Promise.all([send(), send()]);
      expect(first.errors).toBeUndefined();
      expect(second).toEqual(first);
    }
  });
});

describe('the HTTP API', () => {
  const SIGNED = '?author=a&message=m';
  const addNote = {
    '@type': 'InsertDocument',
    identifier: { '@type': 'NodeValue', variable: 'Id' },
    document: {
      '@type': 'Value',
      dictionary: {
        '@type': 'DictionaryTemplate',
        data: Object.entries(note('n')).map(([field, data]) => ({
          '@type': 'FieldValuePair',
          field,
          value: { '@type': 'Value', data },
        })),
      },
    },
  };
  const woql = (query) => ({ query, commit_info: { author: 'a', message: 'm' } });
  const removeJar = {
    '@type': 'DeleteDocument',
    identifier: { '@type': 'NodeValue', node: 'Jar/a' },
  };
  function form() {
    const parts = new FormData();
    parts.set('payload', JSON.stringify(woql(addNote)));
    return parts;
  }

  test.each([
    ['POST', `document/admin/bank${SIGNED}`, () => [note('a'), note('b')]],
    ['POST', `document/admin/bank${SIGNED}`, () => [note('x'.repeat(1_200_000))]],
    ['DELETE', `document/admin/bank${SIGNED}&id=Jar/a`, () => undefined],
    ['POST', 'import/admin/bank?format=csv&type=Note', () => 'text\none\ntwo\n'],
    ['POST', 'import/admin/new?format=csv&type=Note&create=true', () => 'text\none\n'],
    ['POST', 'woql/admin/bank', () => woql(addNote)],
    ['POST', 'woql/admin/bank', () => woql(removeJar)],
    ['POST', 'woql/admin/bank', () => ({ ...woql(addNote), streaming: true })],
    ['POST', 'woql/admin/bank', form],
    ['POST', 'branch/admin/bank/local/branch/new', () => ({ origin: 'main' })],
    [
      'POST',
      'migration/admin/bank',
      () => ({
        author: 'a',
        message: 'm',
        operations: [{ '@type': 'DeleteClassProperty', class: 'Jar', property: 'weight' }],
      }),
    ],
    ['POST', 'db/admin/new', () => ({ label: 'New', comment: '' })],
  ])('%s %s happens once', async (method, path, body) => {
    const { db, http } = await setUp();
    const [first, twin] = await Promise.all([
      http(method, path, body()),
      http(method, path, body()),
    ]);
    expect(first.status, first.text).toBeLessThan(300);
    await db.insert(note('later'));
    const before = await db.branches();
    expect([twin, await http(method, path, body())]).toEqual([first, first]);
    expect(await db.branches()).toEqual(before);
    expect(await db.count('Note')).toBeLessThanOrEqual(3);
  });

  test('a database is deleted once', async () => {
    const { server, http } = await setUp();
    const first = await http('DELETE', 'db/admin/bank');
    await server.createDatabase('bank');
    expect(await http('DELETE', 'db/admin/bank')).toEqual(first);
    expect(await server.varve.databases()).toHaveLength(1);
  });

  test('another body is another request', async () => {
    const { http } = await setUp();
    await http('POST', `document/admin/bank${SIGNED}`, note('a'));
    const { status, text } = await http('POST', `document/admin/bank${SIGNED}`, note('b'));
    expect([status, JSON.parse(text)['api:message']]).toEqual([400, REUSED.message]);
  });

  test('a page may send the header', async () => {
    const { server } = await setUp();
    const { headers } = await fetch(`${server.url}/api/graphql/admin/bank`, {
      method: 'OPTIONS',
      headers: { Origin: server.url },
    });
    expect(headers.get('Access-Control-Allow-Headers')).toContain('Idempotency-Key');
  });
});

describe('the library', () => {
  const withoutFunctions = (value) => JSON.parse(JSON.stringify(value ?? null));

  test.each([
    ['insert', (db, text) => db.insert(note(text), key)],
    ['a stream', (db, text) => db.insert([note('a'), note(text)].values(), key)],
    ['update', (db, text) => db.update('Jar/a', { increment: { coins: text.length } }, key)],
    ['delete', (db, text) => db.delete('Jar/a', { ...key, message: text })],
    ['applyClasses', (db, text) => db.applyClasses(`${CLASSES} type Pot { ${text}: Int }`, key)],
    [
      'migrate',
      (db, to) =>
        db.migrate([{ '@type': 'MoveClassProperty', class: 'Jar', from: 'weight', to }], key),
    ],
    [
      'transaction',
      (db, message) => db.transaction((open) => open.insert(note('a')), { ...key, message }),
    ],
    ['merge', (db, message) => db.merge('side', { ...key, message })],
    ['revert', (db, message) => db.revert('main', { ...key, message })],
    ['squash', (db, message) => db.squash({ ...key, message })],
    ['createTag', (db, name) => db.createTag(name, key)],
    ['a proposal', (db, message) => db.proposals.proposeMerge('side', { ...key, message })],
    [
      'importFile',
      (db, text) => {
        const file = join(temporaryFolder(), 'notes.json');
        writeFileSync(file, JSON.stringify([note(text)]));
        return db.importFile(file, key);
      },
    ],
  ])('%s happens once, and not with other input', async (_, write) => {
    const { db } = await setUp();
    await (await db.createBranch('side')).insert(note('side'));
    const first = await write(db, 'one');
    await db.insert(note('later'));
    const head = await db.head();
    const repeat = await write(db, 'one');
    expect(withoutFunctions(repeat)).toEqual(withoutFunctions(first));
    expect(repeat.commit).toEqual(first.commit);
    await expect(write(db, 'three')).rejects.toMatchObject(REUSED);
    expect(await db.head()).toEqual(head);
  });

  test("a transaction's value must be JSON", async () => {
    const { db } = await setUp();
    const work = async (open) => (await open.insert(note('a')), new Map());
    await expect(db.transaction(work, key)).rejects.toThrow(/JSON cannot hold an instance of Map/);
    expect(await db.count('Note')).toBe(0);
  });

  test('what a hook writes does not disturb the key', async () => {
    const afterCommit = vi.fn();
    const { db, post, coins } = await setUp({ databases: { bank: { afterCommit } } });
    afterCommit.mockReset().mockImplementationOnce(() => db.insert(note('hook')));
    expect(await post(ADD)).toEqual(await post(ADD));
    expect([await coins(), await db.count('Note'), afterCommit.mock.calls.length]).toEqual([
      1, 1, 2,
    ]);
  });
});

describe('under rules', () => {
  const policy = {
    name: 'jars',
    who: 'anyone',
    branches: { '*': ['read', 'write', 'create'] },
    classes: { Jar: { read: { hide: ['weight'] }, update: {} } },
  };

  test('each user has their own keys, and a repeat shows nothing hidden', async () => {
    const { db, coins } = await setUp();
    await db.rules.set([policy]);
    const [ada, ben] = [db.as({ name: 'ada' }), db.as({ name: 'ben' })];
    const add = async (user) => (await user.graphql(ADD, {}, key)).data.updateJar.coins;
    expect([await add(db), await add(ada), await add(ben), await add(ada), await coins()]).toEqual([
      1, 2, 3, 2, 3,
    ]);

    await (await db.createBranch('side')).update('Jar/a', { set: { coins: 7 } });
    await db.update('Jar/a', { set: { weight: 31337 } });
    const merge = async () => (await ada.merge('side', { idempotencyKey: 'merge' })).changes();
    const first = await merge();
    expect(first).toMatchObject([{ after: { coins: 7 } }]);
    expect(await merge()).toEqual(first);
    expect(JSON.stringify(first)).not.toContain('31337');
  });
});

describe('what is stored', () => {
  test('the key is in the same transaction as the commit, which settles an unknown outcome', async () => {
    const { server, post, coins } = await setUp();
    const prototype = Object.getPrototypeOf((await storeOf(server)).database);
    const { publish } = prototype;
    const separately = vi.spyOn(prototype, 'writeEntries');
    vi.spyOn(prototype, 'publish').mockImplementationOnce(async function (publication) {
      await publish.call(this, publication);
      throw new UnknownOutcomeError(new Error('The disk failed'));
    });
    expect((await post(ADD)).data).toEqual({ updateJar: { coins: 1 } });
    expect((await post(ADD)).data).toEqual({ updateJar: { coins: 1 } });
    expect([await coins(), separately.mock.calls]).toEqual([1, []]);
  });

  test('a key is free after 24 hours, and its answer is then removed', async () => {
    const { server, db, coins } = await setUp();
    const { store, database } = await storeOf(server);
    const addAfter = async (hours) => {
      vi.setSystemTime(Date.now() + hours * 3_600_000);
      await db.graphql(ADD, {}, key);
      return coins();
    };
    expect([await addAfter(0), await addAfter(23.9), await addAfter(0.2)]).toEqual([1, 1, 2]);
    const left = async () => (
      await removeExpiredAnswers(store),
      database.listEntries('answer', undefined, 9)
    );
    expect(await left()).toHaveLength(1);
    vi.setSystemTime(Date.now() + 25 * 3_600_000);
    expect(await left()).toEqual([]);
  });

  test('a forgotten answer still keeps its write from being repeated', async () => {
    const { server, post, coins } = await setUp();
    await post(ADD);
    const { database } = await storeOf(server);
    await forgetAnswers(database);
    expect(await database.listEntries('answer', undefined, 9)).toMatchObject([{ value: '{}' }]);
    expect((await post(ADD)).errors[0].extensions.code).toBe('ALREADY_EXISTS');
    expect(await coins()).toBe(1);
  });
});
