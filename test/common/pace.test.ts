import { expect, test, vi } from 'vitest';
import { inOwnSlice, pace } from '../../src/common/pace.ts';

test('two long jobs take equal turns', async () => {
  let now = 0;
  using clock = vi.spyOn(performance, 'now');
  clock.mockImplementation(() => now);
  const steps = [0, 0];
  const work = async (job) => {
    for (await new Promise(setImmediate); Math.max(...steps) < 200; await pace()) {
      now++;
      steps[job]++;
    }
  };
  await Promise.all([work(0), work(1)]);
  expect(Math.min(...steps)).toBeGreaterThan(170);
});

test('however many jobs wait, other work gets a turn after each slice', async () => {
  let now = 0;
  using clock = vi.spyOn(performance, 'now');
  clock.mockImplementation(() => now);
  await new Promise(setImmediate);
  const work = async () => {
    for (await pace(); now < 2000; await pace()) now++;
  };
  const jobs = Promise.all([pace(), (now += 10), ...Array.from({ length: 100 }, work)]);
  const gaps = [];
  for (let last = now; now < 2000; last = now) {
    await new Promise(setImmediate);
    gaps.push(now - last);
  }
  await jobs;
  expect(Math.max(...gaps)).toBeLessThan(30);
});

test('a step that cannot be cut shares its turn with none of the work around it', async () => {
  let turn = 0;
  let counter = setImmediate(function count() {
    turn++;
    counter = setImmediate(count);
  });
  const before = turn;
  const during = await inOwnSlice(async () => turn);
  const after = turn;
  clearImmediate(counter);
  expect(during).toBeGreaterThan(before);
  expect(after).toBeGreaterThan(during);
});
