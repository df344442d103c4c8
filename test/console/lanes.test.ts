import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { assignLanes } from '../../src/console/history/lanes.ts';

/** Newest first. Each commit has up to two of the older ones as its parents. */
const histories = fc
  .array(fc.array(fc.nat(5), { maxLength: 2 }), { minLength: 1, maxLength: 30 })
  .map((gaps) =>
    gaps.map((own, index) => ({
      identifier: String(index),
      parents: [...new Set(own.map((gap) => index + 1 + gap))]
        .filter((parent) => parent < gaps.length)
        .map((parent) => ({ identifier: String(parent) })),
    })),
  );

const lanesOf = (strokes) => [...new Set(strokes.map(({ lane }) => lane))].sort();

test('following the lines down from a commit leads to exactly its parents', async () => {
  await fc.assert(
    fc.property(histories, fc.nat(30), (commits, trunk) => {
      const heads = new Set(commits.map(({ identifier }) => identifier));
      const rows = assignLanes(commits, heads, String(trunk));
      rows.forEach((row, index) => {
        const reached = row.below.map(({ lane }) =>
          String(rows.findIndex((one, at) => at > index && lanesOf(one.above).includes(lane))),
        );
        expect(reached.sort()).toEqual(commits[index].parents.map((one) => one.identifier).sort());
        expect(lanesOf(row.passing)).not.toContain(row.lane);
        const next = rows[index + 1] ?? { above: [], passing: [] };
        expect(lanesOf([...row.below, ...row.passing])).toEqual(
          lanesOf([...next.above, ...next.passing]),
        );
      });
    }),
  );
});

test('on a later page, lines come from the top unless a branch ends there', () => {
  const commits = ['head', 'continued'].map((identifier) => ({ identifier, parents: [] }));
  const rows = assignLanes(commits, new Set(['head']));
  expect(rows.map(({ above }) => above.length)).toEqual([0, 1]);
});
