/** Each test holds a write at a point where it would be slow, and sees who can go on meanwhile. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { DerivedIndex } from '../../../src/query/indexes/derived-index.ts';
import { CatchUp } from '../../../src/versioning/write/catch-up.ts';
import { temporaryFolder } from '../../support/folder.ts';
import { ADMIN, startTestServer } from '../../support/server.ts';
import { createShop, customer, openVarve, order, SHORT_TURNS, tag, times } from './shop.ts';

afterEach(() => vi.restoreAllMocks());

const openShop = async (options = {}) =>
  createShop(await openVarve({ ...SHORT_TURNS, ...options }));

/** Runs `meanwhile` before each of the first `most` calls of a method. It would hang if the caller held the branch. */
function before(prototype, method, meanwhile, most = 1) {
  const original = prototype[method];
  let calls = 0;
  return vi.spyOn(prototype, method).mockImplementation(async function (...args) {
    if (calls++ < most) await meanwhile(calls);
    return original.apply(this, args);
  });
}

/** Each run beside the branch that comes to commit calls this method once. */
const whileBeside = (meanwhile, most?) => before(CatchUp.prototype, 'planLedger', meanwhile, most);

const inTurn = (shop, work, message = 'small') => shop.transaction(work, { message });
const lastMessages = async (shop, limit) =>
  (await shop.log({ limit })).map(({ message }) => message);

async function mutate(shop, fields) {
  const { data, errors } = await shop.graphql(`mutation { ${fields} }`);
  return errors ? errors[0] : Object.values(data)[0];
}

describe('while a small write waits for an index, others commit', () => {
  test.each([
    ['a delete', 'deleteCustomer(id: "Customer/c11")'],
    ['a filter', 'updateManyOrder(filter: {code: {eq: "o7"}}, set: {total: 9}) { code }'],
    ['a unique check', 'updateCustomer(id: "Customer/c1", set: {email: "new"}) { name }'],
    ['an answer', 'updateTag(id: "Tag/t1", set: {uses: 1}) { _tag_of_Order(limit: 1) { code } }'],
  ])('%s', async (_, fields) => {
    const shop = await openShop();
    const beside = vi.spyOn(CatchUp.prototype, 'planLedger');
    before(DerivedIndex.prototype, 'at', () => shop.insert(tag(9), { message: 'small' }));
    expect(await mutate(shop, fields)).not.toHaveProperty('message');
    expect(await lastMessages(shop, 2)).toEqual(['Mutation through GraphQL', 'small']);
    expect(beside).not.toHaveBeenCalled();
  });

  test("a rule's condition", async () => {
    const shop = await openShop();
    const where = { _tag_of_Order: { someHave: { status: { eq: 'new' } } } };
    const classes = { Tag: { read: {}, update: { where } } };
    await shop.rules.set([
      { name: 'all', who: 'anyone', branches: { main: ['read', 'write'] }, classes },
    ]);
    before(DerivedIndex.prototype, 'at', () => shop.insert(tag(9), { message: 'small' }));
    await shop.as({ name: 'ann' }).update('Tag/t0', { set: { uses: 1 } });
    expect(await lastMessages(shop, 2)).toEqual(['Update Tag/t0', 'small']);
  });

  test('and the write goes by what they did', async () => {
    const shop = await openShop();
    before(DerivedIndex.prototype, 'at', () =>
      shop.insert(order(99, { customer: 'Customer/c11' })),
    );
    await shop.delete('Customer/c11');
    expect([await shop.get('Order/o99'), await shop.version('Order/o99')]).toEqual([undefined, 2]);
  });
});

describe('while a long write is built, others commit, and it runs only once', () => {
  const added = times(30, (n) => order(100 + n));
  const move = { '@type': 'MoveClassProperty', class: 'Order', from: 'memo', to: 'remark' };
  const writes = {
    insert: (shop) => shop.insert(added),
    import(shop) {
      const path = join(temporaryFolder(), 'orders.json');
      writeFileSync(path, JSON.stringify(added));
      return shop.importFile(path);
    },
    merge: (shop) => shop.merge('side'),
    migration: (shop) => shop.migrate([move]),
    updateMany: (shop) => mutate(shop, 'updateManyOrder(all: true, set: {total: 9}) { code }'),
    deleteMany: (shop) => mutate(shop, 'deleteManyOrder(filter: {status: {ne: "new"}})'),
    'a filter that no index serves': (shop) =>
      mutate(shop, 'updateManyOrder(filter: {code: {regex: "59$"}}, set: {total: 9}) { code }'),
  };

  test.each(Object.keys(writes))('%s', async (name) => {
    const [shop, serial] = [await openShop(), await createShop(await openVarve())];
    const small = (one) =>
      inTurn(one, (own) => own.update('Order/o4', { set: { total: 1, memo: null } }));
    for (const one of [shop, serial])
      await inTurn(await one.createBranch('side'), (own) => own.insert(added));
    await small(serial);
    await writes[name](serial);

    const runs = whileBeside(() => small(shop));
    await writes[name](shop);
    expect(runs).toHaveBeenCalledOnce();
    expect(await lastMessages(shop, 3)).toEqual(await lastMessages(serial, 3));
    expect(await shop.list('Order')).toEqual(await serial.list('Order'));
    for (const id of ['Order/o4', 'Order/o59', 'Order/o100'])
      expect(await shop.version(id)).toBe(await serial.version(id));
  });
});

test('updateMany takes in what has come to match, and leaves what no longer does', async () => {
  const shop = await openShop();
  const runs = whileBeside(async () => {
    await inTurn(shop, async (own) => {
      await own.update('Order/o0', { set: { status: 'paid' } });
      await own.update('Order/o1', { set: { status: 'new' } });
      await own.delete('Order/o8');
    });
    // Changed and changed back, which leaves only its version higher.
    for (const total of [20, 4])
      await inTurn(shop, (own) => own.update('Order/o4', { set: { total } }));
  });
  const answer = await mutate(
    shop,
    'updateManyOrder(filter: {status: {eq: "new"}}, increment: {total: 10}) { code total _version }',
  );
  expect(runs).toHaveBeenCalledOnce();
  expect(answer.filter(({ code }) => code.length === 2)).toEqual([
    { code: 'o1', total: 11, _version: 3 },
    { code: 'o4', total: 14, _version: 4 },
  ]);
  expect(await shop.get('Order/o0')).toMatchObject({ total: 0 });
});

describe('a long write fails as it would in its turn', () => {
  const customers = times(30, (n) => customer(20 + n, { email: `new${n}` }));
  const orders = times(30, (n) => order(100 + n, { customer: 'Customer/c11' }));
  test.each([
    ['a taken id', customers, (own) => own.insert(customer(25)), 'ALREADY_EXISTS'],
    [
      'a taken value',
      customers,
      (own) => own.insert(customer(99, { email: 'new5' })),
      'SCHEMA_VIOLATION',
    ],
    ['a lost target', orders, (own) => own.delete('Customer/c11'), 'SCHEMA_VIOLATION'],
  ])('%s', async (_, documents, small, code) => {
    const shop = await openShop();
    whileBeside(() => inTurn(shop, small));
    await expect(shop.insert(documents)).rejects.toMatchObject({ code });
    expect(await lastMessages(shop, 1)).toEqual(['small']);
  });

  test('an expected head', async () => {
    const shop = await openShop();
    const ifHead = (await shop.head()).id;
    whileBeside(() => inTurn(shop, (own) => own.insert(tag(9))));
    await expect(shop.insert(orders, { ifHead })).rejects.toMatchObject({ code: 'HEAD_MOVED' });
  });

  test('a branch that has become protected', async () => {
    const shop = await openShop();
    whileBeside(() => shop.protect([]));
    await expect(shop.insert(orders)).rejects.toMatchObject({ code: 'BRANCH_PROTECTED' });
  });

  test('a branch that has gone', async () => {
    const shop = await openShop();
    const side = await shop.createBranch('side');
    whileBeside(() => shop.deleteBranch('side'));
    await expect(side.insert(orders)).rejects.toMatchObject({ code: 'NOT_FOUND' });
  });
});

describe('over HTTP', () => {
  async function upload(memo, meanwhile, headersOf?) {
    await using server = await startTestServer(SHORT_TURNS);
    const shop = await createShop(server.varve);
    const headers = headersOf?.(await shop.head());
    using runs = whileBeside(() => meanwhile(shop));
    const { status } = await fetch(
      `${server.url}/api/document/admin/shop?author=a&message=upload`,
      {
        method: 'POST',
        headers: { Authorization: ADMIN, 'Content-Type': 'application/json', ...headers },
        body: JSON.stringify(times(30, (n) => order(100 + n, { memo }))),
      },
    );
    expect(runs).toHaveBeenCalledOnce();
    return { status, orders: await shop.count('Order'), log: await lastMessages(shop, 2) };
  }
  const small = (shop) => inTurn(shop, (own) => own.insert(tag(9)));

  test.each([1, 40_000])(
    'an upload with texts of %i characters lets others commit',
    async (length) => {
      const outcome = await upload('x'.repeat(length), small);
      expect(outcome).toEqual({ status: 200, orders: 90, log: ['upload', 'small'] });
    },
  );

  test('an upload for a data version that has passed is refused', async () => {
    const versionOf = ({ id }) => ({ 'TerminusDB-Data-Version': `branch:${id}` });
    expect(await upload('x', () => undefined, versionOf)).toMatchObject({ status: 200 });
    expect(await upload('x', small, versionOf)).toMatchObject({ status: 400, orders: 60 });
  });
});

test('a collection spares what a write has staged beside its branch', async () => {
  const data = temporaryFolder();
  const varve = await openVarve({ ...SHORT_TURNS, data });
  const shop = await createShop(varve);
  const runs = whileBeside(async () => {
    await inTurn(shop, (own) => own.insert(tag(9)));
    await varve.collectGarbage({ graceDays: 0 });
  });
  const memoOf = (n) => `${n} `.repeat(10_000);
  await shop.insert(times(40, (n) => order(100 + n, { memo: memoOf(n) })));
  expect(runs).toHaveBeenCalledOnce();
  const other = await (await openVarve({ data })).database('shop');
  const stored = await other.getMany(times(40, (n) => `Order/o${100 + n}`));
  expect(stored.map(({ memo }) => memo)).toEqual(times(40, memoOf));
});

test('a shared document goes when a long write and another each drop one of its last links', async () => {
  const shop = await createShop(await openVarve(SHORT_TURNS), { hasShared: true });
  whileBeside(() => inTurn(shop, (own) => own.update('Customer/c7', { set: { address: null } })));
  await shop.upsert([customer(2), ...times(30, (n) => order(100 + n))]);
  expect(await shop.get('Address/s2')).toBeUndefined();
});

test('a long write starts again on a branch that was reset', async () => {
  const shop = await openShop();
  await shop.insert(tag(9));
  whileBeside(() => shop.reset('main~1'));
  await shop.insert(times(30, (n) => order(100 + n)));
  expect([await shop.get('Tag/t9'), await shop.count('Order')]).toEqual([undefined, 90]);
});

test('a long write that always meets a conflict holds the branch in the end', async () => {
  const shop = await openShop();
  const bump = () => inTurn(shop, (own) => own.update('Order/o1', { increment: { total: 1 } }));
  const runs = whileBeside(bump, Infinity);
  await shop.upsert(times(30, (n) => order(n, { total: 20 })));
  expect(runs).toHaveBeenCalledTimes(2);
  expect([(await shop.get('Order/o1')).total, await shop.version('Order/o1')]).toEqual([20, 4]);
});

test('small writes that never pause do not starve a long one', async () => {
  const shop = await openShop();
  let [isDone, count] = [false, 0];
  const steady = times(4, async () => {
    while (!isDone) await shop.insert(tag(10 + count++));
  });
  await mutate(shop, 'updateManyOrder(all: true, set: {total: 9}) { code }');
  isDone = true;
  await Promise.all(steady);
  expect(await shop.count('Order', { where: { total: { eq: 9 } } })).toBe(60);
  expect(await shop.count('Tag')).toBe(4 + count);
});

test("a transaction's function keeps its turn, and runs once", async () => {
  const shop = await openShop();
  const work = vi.fn((own) => own.delete(['Customer/c1', 'Customer/c2']));
  await shop.transaction(work);
  expect(work).toHaveBeenCalledOnce();
});

test('closing waits for a write that is beside its branch', async () => {
  const data = temporaryFolder();
  const varve = await openVarve({ ...SHORT_TURNS, data });
  const shop = await createShop(varve);
  let closed;
  whileBeside(() => void (closed = varve.close()));
  await shop.insert(times(30, (n) => order(100 + n)));
  await closed;
  expect(await (await (await openVarve({ data })).database('shop')).count('Order')).toBe(90);
});

test('only the answer of a bulk mutation counts against the limit on rows', async () => {
  const shop = await openShop({ limits: { rows: 40 } });
  const update = (more) =>
    mutate(shop, `updateManyOrder(${more}, increment: {total: 10}) { code }`);
  expect((await update('all: true')).message).toContain('Shorten it with `returning`');
  expect((await update('all: true, returning: -1')).message).toContain('negative');
  expect(await update('all: true, returning: 2')).toEqual([{ code: 'o0' }, { code: 'o1' }]);
  expect(await shop.count('Order', { where: { total: { ge: 10 } } })).toBe(60);
  expect(await update('filter: {status: {in: ["new", "paid"]}}')).toHaveLength(30);
  expect(await mutate(shop, 'deleteManyOrder(all: true)')).toHaveLength(60);
});
