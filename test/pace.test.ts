import { expect, test, vi } from 'vitest';
import { pace } from '../src/pace.ts';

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
