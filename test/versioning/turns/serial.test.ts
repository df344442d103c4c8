/**
 * Writes that give up their turn give what some serial order gives.
 *
 * Two servers take random writes at once. The log then tells the order of those that committed, and a
 * third server, on which no write gives up its turn, runs them one by one. Each must give the same
 * answer and the same state. A write that committed nothing must give its answer at one of those states.
 */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { afterEach, expect, test, vi } from 'vitest';
import { CatchUp } from '../../../src/versioning/write/catch-up.ts';
import { Dice } from '../../rules/proof/dice.ts';
import { temporaryFolder } from '../../support/folder.ts';
import {
  classesWith,
  createShop,
  customer,
  openVarve,
  order,
  SHORT_TURNS,
  STATUSES,
  tag,
  times,
} from './shop.ts';

const SEEDS = Number(process.env.TURN_SEEDS ?? 2);
const ROUNDS = 8;

afterEach(() => vi.restoreAllMocks());

const HOOKS = {
  Order: {
    async beforeWrite({ document, before, transaction }) {
      if (document?.status !== 'lost' || before?.status === 'lost') return;
      const own = transaction.unrestricted;
      const uses = await own.count('Order', { where: { status: { eq: 'lost' } } });
      await own.upsert({ ...tag('lost'), uses });
      return { ...document, total: (await own.get(document.customer))?.tier ?? 0 };
    },
  },
};

const LOW_TIER = { customer: { tier: { lt: 2 } } };
const POLICY = {
  name: 'clerks',
  who: 'anyone',
  branches: { main: ['read', 'write'], probe: ['read', 'write'] },
  classes: {
    Customer: { read: {}, update: {}, delete: { where: { tier: { eq: 0 } } } },
    Tag: { read: {}, delete: {} },
    Order: {
      read: { where: LOW_TIER },
      update: { where: LOW_TIER, check: { total: { lt: 20 } } },
      delete: { where: { status: { ne: 'paid' } } },
    },
  },
};

const WORLDS = {
  plain: {},
  'shared documents': { hasShared: true },
  hooks: { hooks: HOOKS },
  rules: { user: { name: 'clerk' } },
  'rules and hooks': { user: { name: 'clerk' }, hooks: HOOKS },
};

/** A write is a label, and a function from a database and a branch's name to its commit's id and its answer. */
const byLibrary = (label, write) => ({
  label,
  run: (shop, name = 'main') =>
    write(shop.branch(name)).then(
      ({ commit, ...answer }) => ({ commit: commit?.id, answer }),
      (error) => ({ answer: error.code ?? expect.unreachable(error.stack) }),
    ),
});

const byGraphql = (fields, user) => ({
  label: fields,
  async run(shop, name = 'main') {
    const { data, errors, extensions } = await (user ? shop.as(user) : shop)
      .branch(name)
      .graphql(`mutation { ${fields} }`);
    const answer = errors?.map((one) => one.extensions.code) ?? data;
    expect(answer, JSON.stringify(errors)).not.toContainEqual(
      expect.stringMatching(/GRAPHQL|INTERNAL/),
    );
    return { commit: extensions?.commit ?? undefined, answer };
  },
});

/** It keeps its turn, so it never waits for a write that runs beside the branch. */
function drawSmall(dice) {
  const [c, o, t] = [dice.below(14), dice.below(90), dice.below(5)];
  const status = dice.pick(STATUSES);
  const [method, ...args] = dice.pick([
    ['update', `Order/o${o}`, { set: { status } }],
    ['update', `Order/o${o}`, { increment: { total: dice.pick([1, 1, 24]) } }],
    ['update', `Order/o${o}`, { set: { tag: `Tag/t${t}`, customer: `Customer/c${c}` } }],
    ['update', `Customer/c${c}`, { set: { tier: dice.below(3) } }],
    ['update', `Customer/c${c}`, { set: { email: `e${dice.below(40)}` } }],
    ['update', `Customer/c${c}`, { set: { address: `Address/s${t}` } }],
    ['upsert', order(o, { status })],
    ['upsert', order(o, { customer: `Customer/c${c}` })],
    ['upsert', customer(c)],
    ['upsert', tag(t)],
    ['delete', dice.pick([`Order/o${o}`, `Order/o${o}`, `Customer/c${c}`, `Tag/t${t}`])],
  ]);
  return byLibrary(JSON.stringify([method, args]), (branch) =>
    branch.transaction((transaction) => transaction[method](...args)),
  );
}

function drawLong(dice, { user, hasShared }, round) {
  const [c, status, start] = [dice.below(12), dice.pick(STATUSES), dice.below(70)];
  const filter = () =>
    dice.pick([
      `{status: {eq: "${dice.pick(STATUSES)}"}}`,
      `{total: {ge: ${dice.below(6)}}}`,
      `{code: {regex: "${dice.below(10)}$"}}`,
      `{customer: {tier: {eq: ${dice.below(3)}}}}`,
      `{_or: [{status: {eq: "${status}"}}, {total: {eq: ${dice.below(7)}}}]}`,
    ]);
  const change = () =>
    dice.pick([
      `set: {status: "${status}"}`,
      'increment: {total: 1}',
      `set: {tag: "Tag/t${c % 4}"}`,
    ]);
  const returning = dice.pick(['', '', 'returning: 0', 'returning: 3']);
  const updateMany = (more = '') =>
    `updateManyOrder(filter: ${filter()} ${change()} ${returning}) { code total ${more} }`;
  const deleteMany = `deleteManyOrder(filter: {_and: [${filter()}, ${filter()}]})`;
  const orders = times(20, (n) => order(start + n, { status }));
  const customers = times(12, (n) => customer(n, { email: `e${n + c}` }));
  const [from, to] = dice.some(['memo', 'remark'], 2, 2);
  const move = { '@type': 'MoveClassProperty', class: 'Order', from, to };
  const importNew = (branch) => {
    const path = join(temporaryFolder(), 'orders.json');
    writeFileSync(
      path,
      JSON.stringify(times(8, (n) => order(60 + ((start + n) % 30), { status }))),
    );
    return branch.importFile(path, { replace: true });
  };
  // Its bound is one that some small writes pass, so it fails in some orders.
  const classes = classesWith(hasShared ? '@shared' : '').replace('max: 30', `max: ${20 + c}`);
  const merge = async (branch) => {
    const { status, commit, changes } = await branch.merge(`side${round}`);
    return { status, commit, changes: (await changes()).map(({ id }) => id) };
  };
  return dice.pick([
    byGraphql(updateMany('_version customer { tier }'), user),
    byGraphql(updateMany(), user),
    byGraphql(`a: ${updateMany()} b: ${updateMany()}`, user),
    byGraphql(`${updateMany()} ${deleteMany}`, user),
    byGraphql(deleteMany, user),
    byGraphql(`${updateMany()} deleteCustomer(id: "Customer/c${c}")`, user),
    byGraphql(`deleteTag(id: "Tag/t${c % 4}")`, user),
    byGraphql(`updateManyCustomer(filter: {tier: {le: 1}} set: {address: null}) { name }`, user),
    byLibrary(`upsert 20 orders from ${start}`, (branch) => branch.upsert(orders)),
    byLibrary(`upsert 20 orders from ${start}`, (branch) => branch.upsert(orders)),
    byLibrary(`upsert customers ${c}`, (branch) => branch.upsert(customers)),
    byLibrary(`move ${from}`, (branch) => branch.migrate([move])),
    byLibrary(`import from ${start}`, importNew),
    byLibrary(`apply classes ${c}`, (branch) => branch.applyClasses(classes, { allowLoss: true })),
    byLibrary('merge', merge),
  ]);
}

/** Has `write` run while a write is beside the branch: before it catches up, and just before its turn. */
function interrupt(write) {
  const seen = { caughtUp: 0, conflicts: 0 };
  const { to } = CatchUp.prototype;
  const interrupted = new WeakSet();
  vi.spyOn(CatchUp.prototype, 'to').mockImplementation(async function (...args) {
    const changed = await to.apply(this, args).catch((error) => {
      seen.conflicts++;
      throw error;
    });
    if (changed > 0) seen.caughtUp++;
    if (!interrupted.has(this)) await (interrupted.add(this), write());
    return changed;
  });
  const { planLedger } = CatchUp.prototype;
  vi.spyOn(CatchUp.prototype, 'planLedger').mockImplementation(async function () {
    await write();
    return planLedger.call(this);
  });
  return seen;
}

const IDS = [...times(90, (n) => `Order/o${n}`), ...times(14, (n) => `Customer/c${n}`)];
const versionsOf = (shop) => Promise.all(IDS.map((id) => shop.version(id)));
const contentsOf = (state) =>
  Promise.all(['Customer', 'Address', 'Tag', 'Order'].map((type) => state.list(type)));

async function play(world, seed) {
  const dice = new Dice('turns', seed, Object.keys(world));
  const options = { databases: { shop: { hooks: world.hooks } } };
  const short = { ...options, ...SHORT_TURNS, data: temporaryFolder() };
  const shop = await createShop(await openVarve(short), world);
  const servers = [shop, await (await openVarve(short)).database('shop')];
  const serial = await createShop(
    await openVarve({ ...options, limits: { turnDocuments: Infinity } }),
    world,
  );
  if (world.user) for (const one of [shop, serial]) await one.rules.set([POLICY]);
  const probe = await serial.createBranch('probe');

  let done = [];
  const send = async (write) => done.push({ ...write, ...(await write.run(dice.pick(servers))) });
  // An import runs beside the branch on the serial server too, where nothing may come between.
  let isConcurrent = false;
  const seen = interrupt(() => isConcurrent && send(drawSmall(dice)));
  for (let round = 0; round < ROUNDS; round++) {
    const start = dice.below(70);
    const aside = times(25, (n) => order(start + n, { total: round }));
    for (const one of [shop, serial]) {
      const side = await one.createBranch(`side${round}`);
      await side
        .transaction((own) => own.upsert([...times(10, customer), ...aside]))
        .catch(() => {});
    }
    done = [];
    const writes = [...times(3, () => drawLong(dice, world, round)), drawSmall(dice)];
    isConcurrent = true;
    await Promise.all(writes.map(send));
    isConcurrent = false;

    const committed = new Map(done.flatMap((one) => (one.commit ? [[one.commit, one]] : [])));
    let unexplained = done.filter(({ commit }) => !commit);
    const explain = async () => {
      for (const write of unexplained) {
        await probe.reset('main');
        const { commit, answer } = await write.run(serial, 'probe');
        if (!commit && isDeepStrictEqual(answer, write.answer))
          unexplained = unexplained.filter((one) => one !== write);
      }
    };
    for (const { id } of (await shop.log({ limit: committed.size })).reverse()) {
      await explain();
      const { label, run, answer } = committed.get(id);
      const place = `seed ${seed}, round ${round}: ${label}`;
      expect(await run(serial), place).toEqual({ commit: expect.any(String), answer });
      using state = await shop.at(id);
      expect(await contentsOf(state), place).toEqual(await contentsOf(serial));
    }
    await explain();
    expect(unexplained, `seed ${seed}, round ${round}`).toEqual([]);
  }
  expect(await versionsOf(shop)).toEqual(await versionsOf(serial));
  expect((await shop.log()).length).toBe((await serial.log()).length);
  vi.restoreAllMocks();
  return seen;
}

test.each(Object.keys(WORLDS))('%s', async (name) => {
  const seen = [];
  for (let seed = 0; seed < SEEDS; seed++) seen.push(await play(WORLDS[name], seed));
  // Otherwise the writes did not meet, and nothing was shown.
  expect(seen.some(({ caughtUp }) => caughtUp > 0)).toBe(true);
  expect(seen.some(({ conflicts }) => conflicts > 0)).toBe(true);
});
