import { setTimeout as sleep } from 'node:timers/promises';
import { beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import * as fc from 'fast-check';
import { Budget } from '../../src/woql/budget.ts';
import { Trial } from '../../src/woql/forecast/trial.ts';
import { openStops, range, W } from './shop.ts';

const integer = (value) => ({ '@type': 'Value', data: W.literal(value, 'xsd:integer') });
const variable = (name) => ({ '@type': 'Value', variable: name });
const sequence = (name, end) => ({
  '@type': 'Sequence',
  value: variable(name),
  start: integer(0),
  end: integer(end),
});
const and = (...all) => ({ '@type': 'And', and: all.map((one) => one.json?.() ?? one) });
const within = (type, query, fields = {}) => ({ '@type': type, query: and(query), ...fields });
const count = (query) => within('Count', query, { count: variable('N') });
const hops = (length) => and(...range(length).map((n) => W.triple(`v:${n}`, 'next', `v:${n + 1}`)));
const hiddenLinks = (n) => W.select(`v:${n}`, W.triple('v:X', 'next', `v:${n}`));
const anyTriple = (n) => W.triple(`v:s${n}`, `v:p${n}`, `v:o${n}`);

const openTangle = () => openStops(12, () => range(12));

beforeEach(() => {
  const chances = fc.sample(fc.noBias(fc.nat(999_999)), { numRuns: 10_007 });
  let at = 0;
  // A mock would record each of the many calls.
  const { random } = Math;
  Math.random = () => chances[at++ % chances.length] / 1_000_000;
  onTestFinished(() => void (Math.random = random));
});

/** Lingers over a first row, so that a forecast is due however quick the machine. */
async function runWithForecast(run, query, limits?) {
  using trials = vi.spyOn(Trial.prototype, 'estimate');
  using reviews = vi.spyOn(Budget.prototype, 'reviewing');
  const rows = [];
  const stream = {
    start() {},
    row: async (row) => void (rows.push(row) === 1 && (await sleep(300))),
  };
  await run({ '@type': 'Or', or: [and(), query] }, { stream, limits });
  return {
    count: rows[1].N['@value'],
    steps: reviews.mock.contexts[0].steps,
    estimates: trials.mock.settledResults.map(({ value }) => value),
  };
}

test.each([
  ['a product', count(and(...range(5).map(anyTriple)))],
  ['a long join', count(hops(9))],
  ['routes through cycles', count(W.path('Stop/0', 'next+', 'v:End'))],
  ['routes that fork at each step', count(W.path('Stop/0', '(next|<next)+', 'v:End'))],
  ['a sequence without end', count(sequence('a', 1e15))],
  ['a search that finds nothing', and(sequence('a', 1e5), sequence('b', 1e5), W.less('v:a', -1))],
  ['an optional part', count(within('Optional', hops(9)))],
  ['few distinct rows', within('Distinct', hops(9), { variables: ['0'] })],
])('it refuses %s long before its limit', async (_, query) => {
  const { run } = await openTangle();
  using reviews = vi.spyOn(Budget.prototype, 'reviewing');
  await expect(run(query)).rejects.toMatchObject({
    code: 'LIMIT_EXCEEDED',
    message: expect.stringContaining('would take far more than its limit of 50000000 steps'),
  });
  expect(reviews.mock.contexts[0].steps).toBeLessThan(5_000_000);
});

test('where all ways are alike, a trial comes close to the real number of steps', async () => {
  const { run } = await openTangle();
  const { count: found, steps, estimates } = await runWithForecast(run, count(hops(3)));
  expect(found).toBe(12 ** 4);
  expect(estimates[0] / steps).toSatisfy((ratio) => ratio > 0.9 && ratio < 1.1);
});

test('a slow trial that finds little is not repeated', async () => {
  const { run } = await openTangle();
  vi.spyOn(Trial.prototype, 'estimate').mockImplementation(() => sleep(1100, 1));
  expect(await runWithForecast(run, count(hops(3)))).toMatchObject({ estimates: [1] });
});

test.each([
  ['an even join', count(hops(3)), 12 ** 4],
  [
    'one whose parts share a variable only through an ordering',
    count(
      within('OrderBy', and(...[1, 2, 3].map(hiddenLinks)), {
        ordering: [{ '@type': 'OrderTemplate', variable: 'X', order: 'asc' }],
      }),
    ),
    12 ** 4,
  ],
  ['one that stops early', count(within('Limit', hops(20), { limit: 20_000 })), 20_000],
  ['a test for absence', count(and(hops(3), within('Not', within('Not', hops(20))))), 12 ** 4],
  [
    'one whose work is all behind its first rows',
    count(and(sequence('a', 30_000), W.less('v:a', 2), hops(2))),
    2 * 12 ** 3,
  ],
])(
  '%s runs with a limit of just the steps that it takes',
  { timeout: 60_000 },
  async (_, query, rows) => {
    const { run } = await openTangle();
    const { steps } = await runWithForecast(run, query);
    const tight = await runWithForecast(run, query, { steps });
    expect(tight.count).toBe(rows);
    expect(tight.estimates).not.toEqual([]);
  },
);
