import { setImmediate } from 'node:timers';

const SLICE_MS = 8;
/** A turn of the event loop that takes longer than this has had something to do. */
const IDLE_TURN_MS = 0.05;

let sliceStart: number | undefined;
/** Those whose slice is used up, from `first` on. */
let waiting: (() => void)[] = [];
let first = 0;
let [pausedAt, turnStart] = [0, 0];

function endSlice(): void {
  sliceStart = undefined;
}

/** One in each turn of the event loop, or a query with a hundred branches would take a hundred slices. */
function resumeFirst(): void {
  const now = performance.now();
  const wasBusy = now - turnStart > IDLE_TURN_MS;
  turnStart = now;
  // A request takes several turns, and a server accepts only one connection in each.
  if (wasBusy && now - pausedAt < SLICE_MS) return void setImmediate(resumeFirst);
  // It gets a slice of its own, or the first of two jobs would starve the second.
  endSlice();
  waiting[first++]!();
  if (2 * first >= waiting.length) [waiting, first] = [waiting.slice(first), 0];
  if (waiting.length > 0) setImmediate(resumeFirst);
}

function giveWay(): Promise<void> {
  pausedAt = turnStart = performance.now();
  return new Promise((resume) => waiting.push(resume) === 1 && setImmediate(resumeFirst));
}

/**
 * Long work awaits this between batches. Awaiting a cached or synchronous read never leaves the
 * current turn of the event loop, so without it one scan would stall every other request.
 */
export function pace(): Promise<void> | undefined {
  if (sliceStart === undefined) {
    sliceStart = performance.now();
    setImmediate(endSlice);
  }
  return performance.now() - sliceStart <= SLICE_MS ? undefined : giveWay();
}

/** For a step that cannot be cut, and may outlast a slice: it is not added to those around it. */
export async function inOwnSlice<T>(step: () => Promise<T>): Promise<T> {
  await giveWay();
  const result = await step();
  await giveWay();
  return result;
}
