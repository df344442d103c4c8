/**
 * Lets only a few requests read very many documents at a time.
 *
 * Sixteen scans that shared the processor would each take sixteen times as long, and would all run
 * out of time together. Waiting here does not count against a request's time.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Budget } from '../common/budget.ts';
import { VarveError } from '../common/errors.ts';

/** With two, one runaway request holds up no other. */
const LANES = 2;
/** A search that ends sooner never waits. */
const LONG_FROM_DOCUMENTS = 5000;
const LOOK_EVERY_MS = 10;
/** A scan that stands still for this long, as for a slow client, holds up no other. */
const STALLED_MS = 500;

interface Scan {
  readonly budget: Budget;
  activeAt: number;
}

/** Oldest first. */
const scans = new Set<Scan>();
let [clock, lookedAt] = [0, 0];

/**
 * The time by which a scan counts as stalled. It hardly moves while the whole process is held up.
 * Otherwise a slow machine would open more lanes, which would slow each scan and so open yet more.
 */
function look(): number {
  const now = performance.now();
  clock += Math.min(now - lookedAt, LOOK_EVERY_MS);
  lookedAt = now;
  return clock;
}

export async function* inTurn<Batch extends readonly unknown[]>(
  batches: AsyncIterable<Batch> | Iterable<Batch>,
  budget: Budget | undefined,
): AsyncGenerator<Batch, void> {
  // Work with no time limit cannot run out of time.
  if (!budget || budget.limits.timeMs === Infinity) return void (yield* batches);
  const scan = { budget, activeAt: 0 };
  let read = 0;
  try {
    for await (const batch of batches) {
      yield batch;
      if ((read += batch.length) >= LONG_FROM_DOCUMENTS) await takeTurn(scan);
    }
  } finally {
    scans.delete(scan);
  }
}

async function takeTurn(scan: Scan): Promise<void> {
  const { budget } = scan;
  scans.add(scan);
  const deadline = performance.now() + budget.limits.bulkTimeMs;
  while (mustWait(budget, (scan.activeAt = look()))) {
    if (performance.now() > deadline)
      throw new VarveError('OVERLOADED', 'Too many long searches are under way. Try again shortly');
    await budget.untimed(sleep(LOOK_EVERY_MS));
    budget.check();
  }
}

function mustWait(own: Budget, now: number): boolean {
  const ahead = new Set<Budget>();
  for (const { budget, activeAt } of scans) {
    if (budget === own) break;
    if (now - activeAt < STALLED_MS) ahead.add(budget);
  }
  return ahead.size >= LANES;
}
