import { setImmediate as nextTurn } from 'node:timers/promises';

const SLICE_MS = 8;

let sliceStart: number | undefined;

function endSlice(): void {
  sliceStart = undefined;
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
  // Whoever resumes gets a slice of their own, or the first of two jobs would starve the second.
  return performance.now() - sliceStart > SLICE_MS ? nextTurn().then(endSlice) : undefined;
}
