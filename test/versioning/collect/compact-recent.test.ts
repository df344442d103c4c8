import * as fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { baseOf } from '../../../src/store/node-encoding.ts';
import { Catalog } from '../../../src/versioning/catalog.ts';
import { manyLakes, openSite } from '../../maintenance/fixtures.ts';
import { COLLECTION, DATABASE, runInStore } from '../../support/engine.ts';

/** `compact` runs one compaction, as another process would. */
async function openCompacting(size) {
  const site = await openSite(manyLakes(size));
  const writer = await site.reopen();
  using calls = vi.spyOn(Catalog.prototype, 'repository');
  await writer.service.asAdmin().database(site.database.record);
  const catalog = calls.mock.contexts.at(-1);
  const compact = () => catalog.compact(site.database.record.id, new AbortController().signal);
  return { site, compact };
}

/** Has SQLite store commits as PostgreSQL does, and as both store those of a push. */
function storeWhole() {
  const { publish } = DATABASE;
  return vi.spyOn(DATABASE, 'publish').mockImplementation(function (publication) {
    const nodes = publication.nodes.map(({ hash, bytes }) => ({ hash, bytes }));
    return publish.call(this, { ...publication, nodes });
  });
}

const nodesIn = (data) => runInStore(data, 'SELECT hash, encoding, bytes FROM nodes');
const bytesIn = async (data) =>
  (await nodesIn(data)).reduce((sum, row) => sum + row.bytes.length, 0);

test('once writes pause, what they replaced becomes small, and no commit goes', async () => {
  using whole = storeWhole();
  const site = await openSite(manyLakes(1000));
  const dropped = await site.abandon('draft', manyLakes(3, 'draft'));
  const writer = await site.reopen({ compaction: { afterWrites: 40, pauseMs: 1 } });
  const before = await bytesIn(site.data);
  for (let n = 0; n < 40; n++) await writer.set('main', `Lake/L${n * 23}`, { depth: -n - 1 });
  await vi.waitFor(async () => expect(await bytesIn(site.data)).toBeLessThan(before + 40 * 1500), {
    timeout: 60_000,
  });
  await writer.service.close();
  expect(await site.head(dropped)).toBe(dropped);
  const { instance } = await site.database.resolve('main');
  expect(
    baseOf((await nodesIn(site.data)).find(({ hash }) => hash.toString('hex') === instance)),
  ).toBeUndefined();
  await site.expectIntact();
});

test('a later compaction reads only what is new', async () => {
  using whole = storeWhole();
  const { site, compact } = await openCompacting(1000);
  for (let n = 0; n < 100; n++) await site.set('main', `Lake/L${n * 7}`, { depth: -n - 1 });
  expect(await compact()).toBeGreaterThan(150);
  await site.set('main', 'Lake/L1', { depth: -1 });
  using reads = vi.spyOn(DATABASE, 'readEncodedNodes');
  await compact();
  expect(reads.mock.calls.flatMap(([hashes]) => hashes).length).toBeLessThan(60);
});

test('every commit reads as before, whatever is written, collected or cut short in between', async () => {
  const branch = fc.constantFrom('main', 'side');
  const step = fc.oneof(
    // So few values bring earlier nodes back, which could close a circle of deltas.
    {
      weight: 10,
      arbitrary: fc.tuple(fc.constant('set'), branch, fc.constantFrom(3, 150), fc.nat(2)),
    },
    { weight: 6, arbitrary: fc.tuple(fc.constant('setWhole'), branch, fc.constant(3), fc.nat(2)) },
    { weight: 4, arbitrary: fc.tuple(fc.constant('compact'), fc.boolean()) },
    fc.tuple(fc.constant('insert'), branch, fc.nat(3)),
    fc.tuple(fc.constantFrom('reset', 'squash', 'collect'), branch),
  );
  const property = fc.asyncProperty(
    fc.array(step, { minLength: 25, maxLength: 40 }),
    async (steps) => {
      const { site, compact } = await openCompacting(200);
      await site.branch('side');
      const states = new Map();
      const actions = {
        set: (name, n, depth) => site.set(name, `Lake/L${n}`, { depth }),
        async setWhole(...parts) {
          using whole = storeWhole();
          await actions.set(...parts);
        },
        insert: (name, n) => site.put(name, ...manyLakes(60, `L${n}x`)),
        reset: (name) => site.database.reset(name, name === 'main' ? 'side' : 'main'),
        squash: (name) => site.database.squash({ branch: name, forget: true }),
        collect: () => site.collect(),
        async compact(isCutShort) {
          using rewrites = vi.spyOn(COLLECTION, 'rewriteNodes');
          if (isCutShort) rewrites.mockRejectedValueOnce(new Error('Cut short'));
          await compact().catch((error) => expect(error.message).toBe('Cut short'));
        },
      };
      for (const [kind, ...parts] of steps) {
        await actions[kind](...parts);
        for (const name of ['main', 'side'])
          states.set(await site.head(name), await site.contents(name));
      }
      await compact();
      const cold = await site.reopen();
      for (const name of ['main', 'side']) {
        for (const { id } of await cold.database.log(await cold.database.resolve(name)))
          if (states.has(id)) expect(await cold.contents(id)).toEqual(states.get(id));
      }
      await site.expectIntact();
    },
  );
  await fc.assert(property, { numRuns: 6 });
});
