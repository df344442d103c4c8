import { expect, test, vi } from 'vitest';
import { LayerSource } from '../../src/query/layer-source.ts';
import { JsonTree } from '../../src/tree/json-tree.ts';
import { openStops, range, W } from './shop.ts';

const [X, Y, Z] = ['v:X', 'v:Y', 'v:Z'];
const integer = (value) => W.literal(value, 'xsd:integer');
const exceeded = (message) => ({
  code: 'LIMIT_EXCEEDED',
  message: expect.stringContaining(message),
});

/** Every stop leads to every other, so the routes through them are beyond counting. */
const openTangle = () => openStops(8, (n) => range(8).filter((other) => other !== n));
const routes = () => W.path('Stop/0', 'next+', X);
/** Work inside a limit is not certain, so this is not refused beforehand. */
const runaway = () => W.count(Y, W.limit(1e15, routes()));

test('a runaway path ends with a clear error, while other reads are answered', async () => {
  const { run, rows } = await openTangle();
  let isOver = false;
  const outcome = run(runaway(), { limits: { steps: 300_000 } })
    .catch((error) => error)
    .finally(() => (isOver = true));
  for (let turn = 0; turn < 3; turn++) {
    await new Promise(setImmediate);
    expect(await rows(W.triple('Stop/1', 'n', X))).toEqual([[1]]);
  }
  expect(isOver).toBe(false);
  expect(await outcome).toMatchObject(exceeded('limit is 300000 steps'));
});

test('rows, time and a caller who has gone each end a query', async () => {
  const { run } = await openTangle();
  const limits = { rows: 100 };
  for (const query of [
    routes(),
    W.order_by('X', routes()),
    W.collect('X', Y, routes()),
    W.count(Z, W.distinct(Y, W.path('Stop/0', 'next+', X, Y))),
  ]) {
    await expect(run(query, { limits })).rejects.toMatchObject(exceeded('limit is 100 rows'));
  }
  await expect(run(runaway(), { limits: { timeMs: 30 } })).rejects.toMatchObject(
    exceeded('limit of 30 ms'),
  );
  await expect(run(runaway(), { signal: AbortSignal.timeout(30) })).rejects.toMatchObject(
    exceeded('has gone'),
  );
});

test('rows are streamed as they are found, at the pace of their reader', async () => {
  const { run } = await openTangle();
  const leaving = new AbortController();
  const events = [];
  const row = async () => {
    await new Promise(setImmediate);
    if (events.push('row') === 21) leaving.abort();
  };
  const options = {
    stream: { start: (names) => void events.push(names), row },
    signal: leaving.signal,
    limits: { rows: 5 },
  };
  await expect(run(routes(), options)).rejects.toMatchObject(exceeded('has gone'));
  expect(events).toEqual([['X'], ...range(20).map(() => 'row')]);
});

test('a route may return to its start, but takes no step twice', async () => {
  const { rows } = await openStops(3, (n) => [(n + 1) % 3]);
  expect(await rows(routes())).toEqual([['Stop/1'], ['Stop/2'], ['Stop/0']]);
});

test('values that double at each step are refused', async () => {
  const { run } = await openTangle();
  const doubling = (seed, step) =>
    W.and(W.eq('v:0', seed), ...range(600).map((n) => step(`v:${n}`, `v:${n + 1}`)));
  await expect(run(doubling([1], (from, to) => W.eq(to, [from, from])))).rejects.toMatchObject(
    exceeded('may hold'),
  );
  await expect(run(doubling([1], (from, to) => W.eq(to, [from])))).rejects.toMatchObject(
    exceeded('512 deep'),
  );
  await expect(
    run(doubling(W.string('ab'), (from, to) => W.concat([from, from], to))),
  ).rejects.toMatchObject(exceeded('computed text'));
  await expect(
    run(doubling(3, (from, to) => W.eval(W.times(from, from), to))),
  ).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED' });
});

test('long texts are compared, and paths repeat, as far as the budget goes', async () => {
  const { run, rows } = await openTangle();
  const like = W.like('ab'.repeat(1000), `${'ab'.repeat(1000)}c`, X);
  expect(await rows(like)).toEqual([[expect.closeTo(1, 3)]]);
  await expect(run(like, { limits: { steps: 100 } })).rejects.toMatchObject(exceeded('100 steps'));
  expect(await rows(W.path('Stop/0', '(first*){20000,20000}', X))).toEqual([['Stop/0']]);
});

test('long queries, long routes and long sorts need no deep stack', async () => {
  const { rows } = await openStops(5000, (n) => (n < 4999 ? [n + 1] : []));
  expect(await rows(W.count(Y, routes()))).toEqual([[4999]]);
  expect(await rows({ '@type': 'And', and: range(20_000).map(() => W.true().json()) })).toEqual([
    [],
  ]);
  const sorted = await rows(W.select(Y, W.order_by(['Y', 'desc'], W.triple(X, 'n', Y))));
  expect(sorted.flat()).toEqual(range(5000).reverse());
});

test('joins read only the documents on their way, in whatever order they are written', async () => {
  const { service, rows } = await openStops(3000, (n) => [(n + 1) % 3000]);
  const hops = () => W.and(W.triple(Z, 'n', 'v:N'), W.triple(Y, 'next', Z), W.triple(X, 'next', Y));
  const cases = [
    [W.select('v:N', W.and(hops(), W.triple('Stop/7', 'next', X))), [[10]], 4],
    [W.select('v:N', W.and(hops(), W.triple(X, 'n', integer(7)))), [[9]], 3],
    [W.select(X, W.and(hops(), W.eq(Z, 'Stop/7'))), [['Stop/5']], 3],
    [W.select(Y, W.triple_slice(X, 'n', Y, 10, 13)), [[10], [11], [12]], 4],
    [W.count('v:C', W.limit(2, hops())), [[2]], 520],
  ];
  for (const [query] of [...cases, ...cases]) await rows(query).then(() => service.indexesIdle());
  using scans = vi.spyOn(JsonTree.prototype, 'scan');
  using reads = vi.spyOn(LayerSource.prototype, 'getDocuments');
  for (const [query, expected, most] of cases) {
    reads.mockClear();
    expect(await rows(query)).toEqual(expected);
    expect(reads.mock.calls.flat(2).length).toBeLessThanOrEqual(most);
  }
  expect(scans).not.toHaveBeenCalled();
});
