import * as fc from 'fast-check';
import { afterEach, expect, test, vi } from 'vitest';
import { lake, openLakes } from '../library/lakes.ts';

afterEach(() => vi.useRealTimers());

const HOUR = 3_600_000;
const BRANCHES = ['main', 'a', 'b'];

test('the graph has each commit above its parents, page by page, whatever the clocks said', async () => {
  const branch = fc.constantFrom(...BRANCHES);
  const steps = fc.array(fc.tuple(branch, fc.option(branch, { freq: 2 }), fc.nat(48)), {
    minLength: 8,
    maxLength: 14,
  });
  const start = Date.now();
  vi.useFakeTimers({ toFake: ['Date'] });
  const check = async (steps) => {
    vi.setSystemTime(start);
    const { lakes } = await openLakes();
    for (const name of BRANCHES.slice(1)) await lakes.createBranch(name);
    for (const [at, [name, from, hours]] of steps.entries()) {
      vi.setSystemTime(start - hours * HOUR);
      await (from ? lakes.branch(name).merge(from) : lakes.branch(name).insert(lake(`L${at}`, 1)));
    }
    const list = async (page = '') =>
      (await lakes.graphql(`{ _commitGraph${page} { identifier time parents { identifier } } }`))
        .data._commitGraph;
    const all = await list();

    // The newest of the commits that have no child left, again and again.
    const left = new Set(all);
    const isChildless = ({ identifier }) =>
      ![...left].some(({ parents }) => parents.some((one) => one.identifier === identifier));
    for (const commit of all) {
      const ready = [...left].filter(isChildless);
      expect(ready).toContain(commit);
      expect(commit.time).toBe(
        ready
          .map(({ time }) => time)
          .sort()
          .at(-1),
      );
      left.delete(commit);
    }
    const ids = all.map(({ identifier }) => identifier);
    const heads = (await lakes.branches()).map(({ head }) => head.id);
    const parents = all.flatMap((commit) => commit.parents.map(({ identifier }) => identifier));
    expect(ids.toSorted()).toEqual([...new Set([...heads, ...parents])].sort());
    expect([...(await list('(limit: 3)')), ...(await list('(offset: 3)'))]).toEqual(all);
  };
  await fc.assert(fc.asyncProperty(steps, check), { numRuns: 8, endOnFailure: true });
});
