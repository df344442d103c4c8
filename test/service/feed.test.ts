import * as fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { allOf } from '../../src/query/filter.ts';
import { valueFilter } from '../../src/query/value-filter.ts';
import { WatchList } from '../../src/query/watch-list.ts';
import { lexical, optional, type } from '../model/fixtures.ts';
import { classOf, createDatabase, fieldOf, openService, write } from '../query/open.ts';

const INT = 'xsd:int';
const CLASSES = [
  type('Gate', { ...lexical('n'), n: INT, isOpen: 'xsd:boolean' }),
  type('Trip', { ...lexical('n'), n: INT, line: optional(INT), gate: 'Gate' }),
];
const gate = (n, isOpen) => ({ '@type': 'Gate', n, isOpen });
const trip = (n, line, gate = 0) => ({ '@type': 'Trip', n, line, gate: `Gate/${gate}` });
const GATES = [gate(0, true), gate(1, true)];
const policy = (where) => ({
  name: 'riders',
  who: 'anyone',
  branches: { main: ['read', 'history'] },
  classes: { Gate: { read: { where: { isOpen: { eq: true } } } }, Trip: { read: { where } } },
});
const RULES = [{}, { line: { eq: 1 } }, { gate: { isOpen: { eq: true } } }];

/** Gathers the events of one filter. Without `mayIdle` it is woken by every commit. */
async function listen(database, conditions, mayIdle = true) {
  const view = await database.view('main');
  const filter = allOf(
    conditions && valueFilter(fieldOf(view, 'Trip', 'line'), 'some', conditions),
  );
  const watched = { classes: [classOf(view, 'Trip')], filter };
  const controller = new AbortController();
  const listener = { events: [], commits: 0, stop: () => (controller.abort(), done) };
  async function run() {
    const { signal } = controller;
    for await (const state of database.follow(
      'main',
      view.commit,
      signal,
      mayIdle ? watched : undefined,
    )) {
      listener.commits++;
      for (const change of ['added', 'updated', 'deleted']) {
        for await (const { documents } of state.changedDocuments({ ...watched, change }))
          listener.events.push(...documents.map(({ id }) => `${change} ${id}`));
      }
    }
  }
  const done = run();
  onTestFinished(listener.stop);
  return listener;
}

async function create(documents) {
  const service = await openService();
  const database = await createDatabase(service, CLASSES, [...GATES, ...documents]);
  const rules = service.asAdmin().rulesOf(database.record);
  const asRider = () => service.asAdmin().as({ name: 'ida', claims: {} }).database(database.record);
  return { database, rules, asRider };
}

test('a commit wakes only the subscribers whom it may concern', async () => {
  const { database, rules, asRider } = await create([]);
  await rules.set([policy(RULES[1])]);
  using added = vi.spyOn(WatchList.prototype, 'add');
  const listeners = [
    await listen(database, { eq: 2 }),
    await listen(database, { eq: 3 }),
    await listen(database, { gt: 5 }),
    await listen(await asRider(), undefined),
  ];
  await vi.waitUntil(() => new Set(added.mock.calls.map(([watcher]) => watcher)).size === 4);
  for (let n = 0; n < 5; n++) await write(database, { put: [trip(n, 4)] });
  await write(database, { put: [trip(5, 2), trip(6, 3), trip(7, 6), trip(8, 1)] });
  await vi.waitUntil(() => listeners.every(({ events }) => events.length > 0));
  expect(listeners.map(({ events, commits }) => [...events, commits])).toEqual(
    [5, 6, 7, 8].map((n) => [`added Trip/${n}`, 1]),
  );
});

test('wider rules reach a subscriber that sleeps', async () => {
  const { database, rules, asRider } = await create([]);
  await rules.set([policy(RULES[1])]);
  using added = vi.spyOn(WatchList.prototype, 'add');
  const { events } = await listen(await asRider(), undefined);
  await vi.waitUntil(() => added.mock.calls.length > 0);
  await rules.set([policy({})]);
  await write(database, { put: [trip(1, 9)] });
  await vi.waitFor(() => expect(events).toEqual(['added Trip/1']));
});

test('a subscriber that may sleep gets the events of one that never does', async () => {
  const line = fc.nat(3);
  const edit = fc.oneof(
    fc.tuple(fc.nat(3), fc.option(line), fc.nat(1)).map((parts) => trip(...parts)),
    fc.tuple(fc.nat(1), fc.boolean()).map((parts) => gate(...parts)),
  );
  const commits = fc.array(edit, { minLength: 10, maxLength: 20 });
  const property = fc.asyncProperty(fc.constantFrom(...RULES), commits, async (where, edits) => {
    const { database, rules, asRider } = await create([trip(0, 1)]);
    await rules.set([policy(where)]);
    const pairs = [];
    for (const user of [database, await asRider()]) {
      for (const conditions of [undefined, { eq: 1 }, { ge: 1 }, { in: [0, 1] }])
        pairs.push([await listen(user, conditions), await listen(user, conditions, false)]);
    }
    for (const document of edits) await write(database, { put: [document] });
    await write(database, { put: [gate(9, true), trip(9, 1, 9)] });
    const hasEnded = ({ events }) => events.includes('added Trip/9');
    await vi.waitUntil(() => pairs.flat().every(hasEnded), { timeout: 60_000 });
    for (const [sleeping, awake] of pairs) expect(sleeping.events).toEqual(awake.events);
    await Promise.all(pairs.flat().map((one) => one.stop()));
  });
  await fc.assert(property, { numRuns: 12 });
});
