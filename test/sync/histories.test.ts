import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { arbitraryWideDatabase } from '../support/arbitrary-schema.ts';
import {
  keyed,
  LAKE,
  lake,
  openDatabase,
  openService,
  optional,
  setOf,
} from '../versioning/fixtures.ts';
import { cloneOf, expectSameHistory, lakes, locationOf, pull, push } from './fixtures.ts';

const NAMES = ['a', 'b', 'c'];
const IDS = NAMES.map((name) => `Lake/${name}`);

const OPERATIONS = {
  put: (lab, { name, n }) => lab.put('main', lake(name, { depth: n })),
  putLarge: (lab, { name, n }) => lab.put('main', lake(name, { fish: ['x'.repeat(2000), `${n}`] })),
  remove: async (lab, { name }) =>
    (await lab.get('main', `Lake/${name}`)) && lab.remove('main', `Lake/${name}`),
  define: (lab, { n }) => lab.setSchema('main', [LAKE, keyed(`Kind${n}`, 'name')]),
  squash: (lab, { n }) => lab.database.squash({ branch: 'main', forget: n === 0 }),
  mergeTracked: async (lab, { prefer }) => {
    await lab.database.sync.fetch();
    await lab.merge('origin/main', 'main', { prefer });
  },
  share,
};

/** Whatever has gone before, a pull that settles its conflicts makes a push possible. */
async function share(lab, { strategy, prefer }) {
  await pull(lab, { strategy, prefer });
  await push(lab);
}

const operation = fc.record({
  kind: fc.constantFrom('put', 'put', 'share', ...Object.keys(OPERATIONS)),
  who: fc.nat(1),
  name: fc.constantFrom(...NAMES),
  n: fc.nat(2),
  strategy: fc.constantFrom('MERGE', 'REBASE'),
  prefer: fc.constantFrom('OURS', 'THEIRS'),
});

test("clones converge, and the origin's log only ever grows", async () => {
  const service = await openService();
  const check = async (operations) => {
    const origin = await openDatabase([LAKE], [lake('a')], service);
    const clones = [];
    for (let count = 2; count--;) clones.push(await cloneOf(service, locationOf(origin)));
    const logOf = async () =>
      (await origin.database.log(await origin.database.resolve('main'))).map(({ id }) => id);
    const last = [0, 1, 0].map((who) => ({
      kind: 'share',
      who,
      strategy: 'MERGE',
      prefer: 'OURS',
    }));

    for (const one of [...operations, ...last]) {
      const before = await logOf();
      await OPERATIONS[one.kind](clones[one.who], one);
      expect((await logOf()).slice(-before.length)).toEqual(before);
    }
    for (const lab of [...clones, await cloneOf(service, locationOf(origin))]) {
      await expectSameHistory(origin, lab, 'main', IDS);
    }
  };
  await fc.assert(fc.asyncProperty(fc.array(operation, { minLength: 8, maxLength: 16 }), check), {
    numRuns: 15,
  });
});

test('whatever a write stores, a receiver takes', async () => {
  const service = await openService();
  const check = async ({ definitions, documents }) => {
    const origin = await openDatabase(definitions, documents, service);
    await origin.branch('flat');
    await origin.database.squash({ branch: 'flat', forget: true });
    const clone = await cloneOf(service, locationOf(origin));
    for (const ref of ['main', 'flat']) await expectSameHistory(origin, clone, ref);
  };
  await fc.assert(fc.asyncProperty(arbitraryWideDatabase, check), { numRuns: 20 });
});

test('a history is checked alike where links and unique values are found by index', async () => {
  const classes = [{ ...LAKE, feeds: optional('Lake'), '@metadata': { unique: [['area']] } }];
  const service = await openService();
  const documents = lakes(400, (area) =>
    area % 2 ? { area, feeds: `Lake/L${area - 1}` } : { area },
  );
  const origin = await openDatabase(classes, documents, service);
  for (let at = 0; at < 20; at += 2) {
    await origin.remove('main', `Lake/L${at + 1}`);
    await origin.remove('main', `Lake/L${at}`);
    await origin.set('main', `Lake/L${at + 100}`, { area: at });
  }
  const clone = await cloneOf(service, locationOf(origin));
  await expectSameHistory(origin, clone, 'main', ['Lake/L0', 'Lake/L100']);
  await expect(clone.set('main', 'Lake/L200', { area: 2 })).rejects.toThrow(/must be unique/);
});

test('migrations, new prefixes, raw JSON and shared documents travel', async () => {
  const tag = { ...keyed('Tag', 'name'), '@shared': [] };
  const classes = [{ ...LAKE, tags: setOf('Tag') }, tag];
  const tagged = [{ '@type': 'Tag', name: 't' }, lake('a', { tags: ['Tag/t'], depth: 3 })];
  const service = await openService();
  const origin = await openDatabase(classes, tagged, service);
  await origin.branch('start');
  await origin.remove('main', 'Lake/a');
  // Against `start`, the squash takes away the last link of a shared document that it keeps.
  await origin.put('main', { '@type': 'Tag', name: 't' }, lake('b', { depth: 4 }));
  await origin.database.squash({ branch: 'main', since: 'start', forget: true });
  const move = { '@type': 'MoveClassProperty', class: 'Lake', from: 'depth', to: 'metres' };
  await origin.write('main', (one) => one.migrate([move]));
  const raw = JSON.parse('{"@id": "raw", "__proto__": {"1": [null], "0": "\\ud83d\\udca7"}}');
  await origin.write('main', (one) => one.store([raw], { mode: 'insert', rawJson: true }));
  const context = {
    '@type': '@context',
    '@base': 'https://example.com/',
    '@schema': 'terminusdb:///schema#',
  };
  await origin.write('main', (one) => one.storeDefinitions([context], 'upsert'));
  await origin.put('main', lake('c'));

  const clone = await cloneOf(service, locationOf(origin));
  await expectSameHistory(origin, clone);
  expect(Object.keys(await clone.contents('main'))).toHaveLength(4);
});
