import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { VarveError } from '../../src/common/errors.ts';
import { ChangeNotifier } from '../../src/versioning/watch.ts';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** Each sleeper goes back to sleep when it is woken, as a follower that finds nothing does. */
async function withSleepers(count) {
  const readChangeCount = vi.fn().mockResolvedValue(1);
  const [notifier, controller, onWake] = [
    new ChangeNotifier({ readChangeCount }),
    new AbortController(),
    vi.fn(),
  ];
  const sleepers = Array.from({ length: count }, async () => {
    const signal = AbortSignal.any([controller.signal]);
    for (; !signal.aborted; onWake()) await notifier.wait(notifier.notifications, signal);
  });
  await vi.advanceTimersByTimeAsync(200);
  vi.clearAllMocks();
  return { notifier, controller, readChangeCount, onWake, ended: Promise.allSettled(sleepers) };
}

test('any number of sleepers share one poll, which wakes them for a change and ends with them', async () => {
  const { controller, readChangeCount, onWake } = await withSleepers(100);
  await vi.advanceTimersByTimeAsync(1000);
  expect([readChangeCount.mock.calls.length, onWake.mock.calls.length]).toEqual([5, 0]);
  readChangeCount.mockResolvedValue(2);
  await vi.advanceTimersByTimeAsync(1000);
  expect([readChangeCount.mock.calls.length, onWake.mock.calls.length]).toEqual([10, 100]);
  controller.abort();
  await vi.advanceTimersByTimeAsync(200);
  expect(vi.getTimerCount()).toBe(0);
});

test('they sleep through a failure of the store, but not through a deletion or its closing', async () => {
  const { notifier, readChangeCount, onWake, ended } = await withSleepers(1);
  readChangeCount.mockRejectedValue(new VarveError('STORAGE_FAILURE', 'Away'));
  await vi.advanceTimersByTimeAsync(60_000);
  expect(onWake).not.toHaveBeenCalled();
  readChangeCount.mockRejectedValue(new VarveError('NOT_FOUND', 'Deleted'));
  await vi.advanceTimersByTimeAsync(200);
  expect(onWake).toHaveBeenCalledOnce();
  notifier.close();
  expect(await ended).toMatchObject([{ reason: { message: 'The store has been closed' } }]);
  expect(vi.getTimerCount()).toBe(0);
});
