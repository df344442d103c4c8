import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { classOf, iri, keyed, listOf, optional, setOf, subdocument } from '../graphql/fixtures.ts';
import { COMMIT_INFO, SIGNED, useApi } from '../http/api/fixtures.ts';
import { temporaryFolder } from '../support/folder.ts';
import { W } from '../woql/shop.ts';

const api = useApi();
const settings = (fields) => ({ '@metadata': { varve: { fields } } });
const item = (name, rest = {}) => ({ '@type': 'Item', '@id': `Item/${name}`, name, ...rest });
const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;

let count = 0;
async function open(classes, documents = []) {
  const path = `admin/checked${++count}`;
  return Object.assign(await api.server.createDatabase(path, classes, documents), { at: path });
}

const violationsOf = (writing) =>
  writing.then(
    () => [],
    (error) => error.violations ?? Promise.reject(error),
  );

async function fork(db, name = 'side') {
  await db.createBranch(name);
  return db.branch(name);
}

const fieldsOf = (document) =>
  Object.fromEntries(Object.entries(document).filter(([key]) => key[0] !== '@'));

/** Each inserts one Item, and returns the text of a refusal, or nothing. */
const ROUTES = {
  async GraphQL(db, document) {
    const input = fieldsOf(document);
    const query = 'mutation ($input: Item_Input!) { createItem(input: $input) { _id } }';
    const { errors } = await api.server.graphql(db.at, query, { input });
    return errors && JSON.stringify(errors);
  },
  async HTTP(db, document) {
    const { status, text } = await api.send(`POST document/${db.at}?${SIGNED}`, document);
    return status === 200 ? undefined : text;
  },
  WOQL: (db, document) => woql(db, W.insert_document(W.doc(document))),
  async import(db, document) {
    const cells = fieldsOf(document);
    const file = join(temporaryFolder(), 'items.csv');
    writeFileSync(file, `${Object.keys(cells)}\n${Object.values(cells)}\n`);
    const [violation] = await violationsOf(db.importFile(file, { type: 'Item' }));
    if (violation) expect(violation.message).toMatch(/^row 2/i);
    return violation && JSON.stringify(violation);
  },
};

async function woql(db, query) {
  const body = { query: query.json(), ...COMMIT_INFO };
  const { status, text } = await api.send(`POST woql/${db.at}`, body);
  return status === 200 ? undefined : text;
}

describe.each([
  ['min', 'xsd:int', 1, 1, 0, 'value_below_minimum'],
  ['max', 'xsd:decimal', 9.5, 9.5, 9.51, 'value_above_maximum'],
  ['minLength', 'xsd:string', 2, 'ab', 'a', 'text_too_short'],
  ['maxLength', 'xsd:string', 2, 'ab', 'abc', 'text_too_long'],
  ['pattern', 'xsd:string', '^[a-z]+$', 'ab', 'a-b', 'pattern_not_matched'],
])('%s', (key, range, setting, good, bad, code) => {
  const plain = keyed('Item', { name: 'xsd:string', it: range });
  const constrained = { ...plain, ...settings({ it: { [key]: setting } }) };
  const violation = { code, documentId: iri('Item/bad'), path: ['it'] };

  test.each(Object.keys(ROUTES))('holds through %s', async (route) => {
    const db = await open([constrained]);
    expect(await ROUTES[route](db, item('good', { it: good }))).toBeUndefined();
    expect(await ROUTES[route](db, item('bad', { it: bad }))).toContain(code);
    expect(await db.list('Item')).toEqual([item('good', { it: good })]);
  });

  test('holds in a merge, whichever side brings it', async () => {
    const db = await open([plain]);
    const side = await fork(db);
    await db.setSchema([constrained]);
    await side.insert([item('good', { it: good }), item('bad', { it: bad })]);
    const invalid = { status: 'INVALID', violations: [violation] };
    expect(await db.merge('side')).toMatchObject(invalid);
    expect(await side.merge('main')).toMatchObject(invalid);
    await side.delete('Item/bad');
    expect(await db.merge('side')).toMatchObject({ status: 'MERGED' });
  });

  test('cannot be added while a document breaks it', async () => {
    const db = await open([plain], [item('good', { it: good }), item('bad', { it: bad })]);
    const operation = {
      '@type': 'ReplaceClassMetadata',
      class: 'Item',
      metadata: constrained['@metadata'],
    };
    expect(await violationsOf(db.setSchema([constrained]))).toMatchObject([violation]);
    expect(await violationsOf(db.migrate([operation], { dryRun: true }))).toMatchObject([
      violation,
    ]);
    await db.transaction(async (transaction) => {
      await transaction.migrate([operation]);
      await transaction.update('Item/bad', { set: { it: good } });
    });
    expect(await violationsOf(db.update('Item/bad', { set: { it: bad } }))).toMatchObject([
      violation,
    ]);
  });
});

describe('a minimum', () => {
  const stock = { min: 0, merge: 'sum' };
  const STOCKED = [keyed('Item', { name: 'xsd:string', stock: 'xsd:int', ...settings({ stock }) })];
  const take = (branch, amount, id = 'Item/a', field = 'stock') =>
    branch.update(id, { increment: { [field]: -amount } });

  test('holds for the sum of two edits that each keep it', async () => {
    const db = await open(STOCKED, [item('a', { stock: 5 })]);
    await take(await fork(db), 3);
    await take(db, 4);
    expect((await db.merge('side')).violations).toMatchObject([
      { message: 'Item/a, field stock: expected at least 0, got -2' },
    ]);
  });

  test('follows renames', async () => {
    const db = await open(STOCKED, [item('a', { stock: 5 })]);
    await db.migrate([
      { '@type': 'MoveClassProperty', class: 'Item', from: 'stock', to: 'left' },
      { '@type': 'MoveClass', from: 'Item', to: 'Good' },
    ]);
    expect(await violationsOf(take(db, 6, 'Good/a', 'left'))).toMatchObject([
      { code: 'value_below_minimum', path: ['left'] },
    ]);
  });
});

describe('defaults', () => {
  const DEFAULTED = keyed('Item', {
    name: 'xsd:string',
    stock: 'xsd:int',
    note: optional('xsd:string'),
    tags: listOf('xsd:string'),
    added: 'xsd:dateTime',
    token: 'xsd:string',
    ...settings({
      stock: { default: 7 },
      note: { default: 'none' },
      tags: { default: ['new'] },
      added: { default: { $now: true } },
      token: { default: { $uuid: true } },
    }),
  });
  const FILLED = { stock: 7, note: 'none', tags: ['new'], token: expect.stringMatching(UUID) };

  test.each(Object.keys(ROUTES))('fill what is left out through %s', async (route) => {
    const db = await open([DEFAULTED]);
    const start = Date.now();
    expect(await ROUTES[route](db, item('a'))).toBeUndefined();
    expect(await ROUTES[route](db, item('b', { stock: 1 }))).toBeUndefined();
    const [a, b] = await db.list('Item');
    expect([a, b]).toMatchObject([FILLED, { ...FILLED, stock: 1 }]);
    expect(a.token).not.toBe(b.token);
    expect(Date.parse(a.added)).toBeGreaterThanOrEqual(start);
    expect(Date.parse(a.added)).toBeLessThanOrEqual(Date.now());
  });

  test('a merge brings the values as they were written', async () => {
    const db = await open([DEFAULTED]);
    const side = await fork(db);
    await side.insert([item('a'), item('b', { note: null })]);
    await db.insert(item('c'));
    expect(await db.merge('side')).toMatchObject({ status: 'MERGED' });
    expect((await db.list('Item')).slice(0, 2)).toEqual(await side.list('Item'));
    expect(await db.get('Item/b')).not.toHaveProperty('note');
  });

  test('a replacement keeps generated values, and leaves a cleared field cleared', async () => {
    const db = await open([DEFAULTED], [item('a', { stock: 1, note: 'mine' })]);
    const { token, added } = await db.get('Item/a');
    await db.replace(item('a'));
    expect(await db.get('Item/a')).toEqual(item('a', { ...FILLED, token, added }));

    await db.update('Item/a', { set: { note: null } });
    expect((await db.replace(await db.get('Item/a'))).commit).toBeUndefined();
  });

  test('a patch and a triple can remove an optional value', async () => {
    const db = await open([DEFAULTED], [item('a'), item('b')]);
    const note = { '@op': 'SwapValue', '@before': 'none', '@after': null };
    await db.patch([{ '@id': 'Item/a', note }]);
    expect(await woql(db, W.delete_triple('Item/b', 'note', W.string('none')))).toBeUndefined();
    expect((await db.list('Item')).map((one) => one.note)).toEqual([undefined, undefined]);
  });

  test('new subdocuments get them, and subclasses inherit or replace them', async () => {
    const db = await open([
      subdocument('Line', {
        count: 'xsd:int',
        unit: optional('xsd:string'),
        ...settings({ count: { default: 1 }, unit: { default: 'kg' } }),
      }),
      subdocument('Bulk', { '@inherits': 'Line', ...settings({ count: { default: 100 } }) }),
      keyed('Item', { name: 'xsd:string', lines: listOf('Line') }),
    ]);
    await db.insert(item('a', { lines: [{ '@type': 'Line', unit: null }] }));
    await db.update('Item/a', { add: { lines: [{ '@type': 'Bulk' }] } });
    await db.replace(await db.get('Item/a'));
    expect((await db.get('Item/a')).lines.map(({ count, unit }) => [count, unit])).toEqual([
      [1, undefined],
      [100, 'kg'],
    ]);
  });

  test('a generated key gives one id, to WOQL and to a proposal too', async () => {
    const db = await open([
      keyed('Ticket', {
        code: 'xsd:string',
        seat: 'xsd:int',
        ...settings({ code: { default: { $uuid: true } } }),
      }),
    ]);
    const { data } = await db.graphql('mutation { createTicket(input: {seat: 1}) { _id code } }');
    expect(data.createTicket._id).toBe(iri(`Ticket/${data.createTicket.code}`));
    await db.replace({ '@id': data.createTicket._id, '@type': 'Ticket', seat: 2 });

    const query = W.insert_document(W.doc({ '@type': 'Ticket', seat: 3 }), 'v:Id').json();
    const { bindings } = await api.call(`POST woql/${db.at}`, { query, ...COMMIT_INFO });
    expect(await db.get(bindings[0].Id)).toMatchObject({ seat: 3 });

    const submitted = await db.graphql(
      `
        mutation ($value: JSONValue) {
          _submitMutation(baseVersion: 0, newValue: $value) { violations { code } }
        }
      `,
      { value: { '@type': 'Ticket', seat: 4 } },
    );
    expect(submitted).toMatchObject({ data: { _submitMutation: { violations: [] } } });
  });
});

describe('onDelete', () => {
  const linked = (onDelete) => [
    keyed('Item', {
      name: 'xsd:string',
      parent: optional('Item'),
      size: optional('xsd:int'),
      ...settings({ parent: { onDelete } }),
    }),
  ];
  const under = (name, parent) => item(name, { parent: `Item/${parent}` });
  const CHAIN = [item('a'), under('b', 'a'), under('c', 'b'), item('other')];
  const names = async (branch) => (await branch.list('Item')).map(({ name }) => name);

  /** Each deletes Item/a, and returns the text of a refusal, or nothing. */
  const DELETIONS = {
    async GraphQL(db) {
      const { errors } = await api.server.graphql(db.at, 'mutation { deleteItem(id: "Item/a") }');
      return errors && JSON.stringify(errors);
    },
    async HTTP(db) {
      const { status, text } = await api.send(`DELETE document/${db.at}?${SIGNED}&id=Item/a`);
      return status < 300 ? undefined : text;
    },
    WOQL: (db) => woql(db, W.delete_document('Item/a')),
    async patch(db) {
      const [violation] = await violationsOf(db.patch([{ '@op': 'Delete', '@delete': item('a') }]));
      return violation && JSON.stringify(violation);
    },
  };

  test.each(Object.keys(DELETIONS))('cascade follows a chain through %s', async (route) => {
    const db = await open(linked('cascade'), CHAIN);
    expect(await DELETIONS[route](db)).toBeUndefined();
    expect(await names(db)).toEqual(['other']);
  });

  test.each(Object.keys(DELETIONS))('restrict keeps an optional link through %s', async (route) => {
    const db = await open(linked('restrict'), CHAIN);
    expect(await DELETIONS[route](db)).toMatch(/Item\/b.*is being deleted/);
    await db.delete(['Item/a', 'Item/b', 'Item/c']);
    expect(await names(db)).toEqual(['other']);
  });

  test.each(['cascade', 'restrict'])('an import under %s deletes no referrer', async (rule) => {
    const db = await open(linked(rule), CHAIN);
    const file = join(temporaryFolder(), 'items.json');
    writeFileSync(file, JSON.stringify([item('a', { size: 1 })]));
    await db.importFile(file, { replace: true });
    expect(await names(db)).toEqual(['a', 'b', 'c', 'other']);
    const refused = api.send(`POST document/${db.at}?${SIGNED}&full_replace=true`, [
      under('b', 'a'),
    ]);
    expect((await refused).text).toContain('is being deleted');
  });

  test('a cascade ends in a circle, and in a chain longer than a batch', async () => {
    const ring = Array.from({ length: 600 }, (_, at) => under(`n${at}`, `n${(at + 1) % 600}`));
    const db = await open(linked('cascade'), [...ring, item('other')]);
    await db.delete('Item/n0');
    expect(await names(db)).toEqual(['other']);
  });

  test('what the same transaction writes again, points elsewhere or adds is never deleted', async () => {
    const db = await open(linked('cascade'), CHAIN);
    const deleteAnd = (write) =>
      db.transaction((transaction) => transaction.delete('Item/a').then(() => write(transaction)));
    await deleteAnd((transaction) => transaction.insert(item('a', { size: 1 })));
    expect(await violationsOf(deleteAnd((one) => one.insert(under('d', 'a'))))).toMatchObject([
      { documentId: iri('Item/d') },
    ]);
    await deleteAnd((one) => one.update('Item/b', { set: { parent: 'Item/other' } }));
    expect(await names(db)).toEqual(['b', 'c', 'other']);
  });

  test('a cascade removes the subdocument that holds the link, and unlinks or stops as a delete does', async () => {
    const cascade = { item: { onDelete: 'cascade' } };
    const line = (name) => ({ item: `Item/${name}` });
    const db = await open(
      [
        ...linked('cascade'),
        subdocument('Line', { item: 'Item', ...settings(cascade) }),
        keyed('Cart', { name: 'xsd:string', lines: listOf('Line'), seen: setOf('Item') }),
        keyed('Offer', { name: 'xsd:string', line: 'Line' }),
        keyed('Kit', { name: 'xsd:string', item: setOf('Item'), ...settings(cascade) }),
        classOf('Sale', { item: 'Item' }),
      ],
      [
        ...CHAIN,
        { '@type': 'Cart', name: 'c', lines: [line('c'), line('other')], seen: ['Item/b'] },
        { '@type': 'Offer', name: 'o', line: line('c') },
        { '@type': 'Kit', name: 'k', item: ['Item/b', 'Item/other'] },
        { '@type': 'Sale', '@id': 'Sale/s', item: 'Item/c' },
      ],
    );
    expect(await violationsOf(db.delete('Item/a'))).toMatchObject([{ documentId: iri('Sale/s') }]);
    await db.delete(['Item/a', 'Sale/s']);
    const cart = await db.get('Cart/c');
    expect([cart.lines.map((one) => one.item), cart.seen]).toEqual([['Item/other'], undefined]);
    expect([await db.count('Offer'), await db.count('Kit')]).toEqual([0, 0]);
  });

  test.each(['cascade', 'restrict'])('a merge under %s loses no new referrer', async (rule) => {
    const db = await open(linked(rule), CHAIN);
    const side = await fork(db);
    await side.insert(under('d', 'c'));
    await db.delete(rule === 'cascade' ? 'Item/a' : 'Item/c');
    const invalid = { status: 'INVALID', violations: [{ documentId: iri('Item/d') }] };
    expect(await db.merge('side')).toMatchObject(invalid);
    expect(await side.merge('main')).toMatchObject(invalid);
  });

  test('an edit of a document that a cascade deleted is a conflict', async () => {
    const db = await open(linked('cascade'), CHAIN);
    await (await fork(db)).update('Item/c', { set: { size: 1 } });
    await db.delete('Item/a');
    expect(await db.merge('side')).toMatchObject({ conflicts: [{ documentId: iri('Item/c') }] });
  });

  test('a migration does not cascade', async () => {
    const db = await open(
      [...linked('cascade'), keyed('Old', { name: 'xsd:string', '@inherits': 'Item' })],
      [{ '@type': 'Old', name: 'x' }, item('a', { parent: 'Old/x' })],
    );
    expect(
      await violationsOf(db.migrate([{ '@type': 'DeleteClass', class: 'Old' }])),
    ).toMatchObject([{ documentId: iri('Item/a') }]);
  });
});
