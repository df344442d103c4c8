import { setImmediate as nextTurn } from 'node:timers/promises';

const SLICE_MS = 8;

let sliceStart: number | undefined;

/**
 * Long work awaits this between batches. Awaiting a cached or synchronous read never leaves the
 * current turn of the event loop, so without it one scan would stall every other request.
 */
export function pace(): Promise<void> | undefined {
  if (sliceStart === undefined) {
    sliceStart = performance.now();
    setImmediate(() => (sliceStart = undefined));
  }
  return performance.now() - sliceStart > SLICE_MS ? nextTurn() : undefined;
}
