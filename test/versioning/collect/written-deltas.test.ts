/** On SQLite, a commit stores its nodes as deltas against those that they replace. */
import { expect, test, vi } from 'vitest';
import { manyLakes, openSite } from '../../maintenance/fixtures.ts';
import { COLLECTION, DATABASE, runInStore, testOnSqlite } from '../../support/engine.ts';

const bytesIn = async ({ data }) =>
  (await runInStore(data, 'SELECT sum(length(bytes)) AS bytes FROM nodes'))[0].bytes;

testOnSqlite('a small commit takes little room at once', async () => {
  const site = await openSite(manyLakes(1000));
  const before = await bytesIn(site);
  for (let n = 0; n < 100; n++) await site.set('main', `Lake/L${n * 7}`, { depth: -n - 1 });
  expect(await bytesIn(site)).toBeLessThan(before + 100 * 1000);
  await site.expectIntact();
});

testOnSqlite('another process reads no further back than what it has in memory', async () => {
  const site = await openSite(manyLakes(10));
  const reader = await site.reopen();
  for (let depth = 1; depth < 20; depth++) {
    await reader.contents('main');
    await site.set('main', 'Lake/L1', { depth: -depth });
    using reads = vi.spyOn(DATABASE, 'readEncodedNodes');
    expect(await reader.contents('main')).toEqual(await site.contents('main'));
    expect(reads).toHaveBeenCalledOnce();
  }
});

test('writes that are published together may bring a node back', async () => {
  const site = await openSite(manyLakes(200));
  const depths = [-1, -2, -1, -2, 1, -1, -3];
  await Promise.all(depths.map((depth) => site.set('main', 'Lake/L1', { depth })));
  await site.expectIntact();
});

test.for(['condemnCommits', 'raiseFloor', 'rewriteNodes', 'removeNodes'])(
  'a commit just before the step %s of a collection keeps its nodes',
  async (step) => {
    const site = await openSite(manyLakes(200));
    const writer = await site.reopen();
    await site.abandon('draft', manyLakes(3, 'draft'));
    for (const depth of [-1, -2]) await site.set('main', 'Lake/L1', { depth });
    const original = COLLECTION[step];
    using spy = vi.spyOn(COLLECTION, step).mockImplementationOnce(async function (...given) {
      for (const depth of [-3, -4, -5, -4]) await writer.set('main', 'Lake/L1', { depth });
      return original.apply(this, given);
    });
    await site.collect();
    expect(spy).toHaveBeenCalled();
    await site.expectIntact();
    await site.collect();
    expect(await (await site.reopen()).contents('main')).toEqual(await writer.contents('main'));
  },
);
