import * as fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { Budget } from '../../src/common/budget.ts';
import { Machine } from '../../src/woql/machine.ts';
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
  using ends = vi.spyOn(Budget.prototype, Symbol.dispose);
  await expect(run(query)).rejects.toMatchObject({
    code: 'LIMIT_EXCEEDED',
    message: expect.stringContaining('would take more than its limit of 50000000 steps'),
  });
  expect(ends.mock.contexts[0].left('steps')).toBeGreaterThan(49_500_000);
});

test('it refuses a product of two large parts', async () => {
  const { run } = await openStops(4000, (n) => [n]);
  await expect(run(count(and(anyTriple(0), anyTriple(1))))).rejects.toThrow('would take more');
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
    // The first branch takes so many steps that there is a dry run, however short the second.
    const both = {
      '@type': 'Or',
      or: [count(within('Limit', hops(20), { limit: 32_000 })), query],
    };
    const { steps } = await run(both);
    using checks = vi.spyOn(Machine.prototype, 'requireSteps');
    const { bindings } = await run(both, { limits: { steps } });
    expect(bindings.map(({ N }) => N['@value'])).toEqual([32_000, rows]);
    expect(checks).toHaveBeenCalled();
  },
);

test('the steps that are counted beforehand are never more than those taken', async () => {
  const name = fc.constantFrom('v:a', 'v:b', 'v:c', 'v:d');
  const node = fc.oneof(name, name, fc.constant('Stop/0'));
  const pattern = fc.constantFrom(
    'next+',
    'next*',
    'next{2,5}',
    '(next|<next){1,4}',
    '(next,next)+',
  );
  const triple = fc
    .tuple(node, fc.constantFrom('next', 'v:p'), node)
    .map((terms) => W.triple(...terms));
  const { query } = fc.letrec((tie) => ({
    part: fc.oneof(
      { maxDepth: 2 },
      { arbitrary: triple, weight: 8 },
      fc.tuple(node, pattern, node).map((terms) => W.limit(1e9, W.path(...terms))),
      fc.tuple(node, node).map((terms) => W.eq(...terms)),
      fc.tuple(fc.constantFrom('m', 'n'), fc.nat(4)).map((terms) => sequence(...terms)),
      tie('query').map((inner) => within('Optional', inner)),
      tie('query').map((inner) => within('Not', inner)),
    ),
    query: fc.array(tie('part'), { minLength: 2, maxLength: 4 }).map((parts) => and(...parts)),
  }));
  const path = fc.tuple(node, pattern, node).map((terms) => W.path(...terms));
  const graphs = [
    await openStops(3, (n) => range(3).slice(n >> 1)),
    await openStops(3, (n) => [(n + 1) % 3]),
  ];

  // Counts before each run, however short the query.
  let least;
  using runs = vi.spyOn(Machine.prototype, 'run').mockImplementation(async function (goal, next) {
    const before = this.budget.left('steps');
    least = (await goal.leastSteps?.()) ?? 0;
    this.budget.charge('steps', this.budget.left('steps') - before);
    return goal.run(next);
  });
  const counts = [];
  const isBound = async (one, { run }) => {
    const { steps } = await run(count(one));
    expect(least).toBeLessThanOrEqual(steps);
    counts.push(least);
  };
  await fc.assert(fc.asyncProperty(path, fc.constant(graphs[0]), isBound), { numRuns: 30 });
  await fc.assert(fc.asyncProperty(query, fc.constant(graphs[1]), isBound), { numRuns: 150 });
  expect(counts.filter((steps) => steps > 5).length).toBeGreaterThan(20);
  expect(runs).toHaveBeenCalledTimes(180);
});
