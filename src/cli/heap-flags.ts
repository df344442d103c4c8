import { setFlagsFromString } from 'node:v8';

const HEAP_GROWTH_PERCENT = 10;

/** These hold for the whole process, so only `varve serve` sets them, and never the library. */
export function keepHeapSmall(): void {
  // Once V8 has seen the objects of one place in the code last, it makes all later ones there old.
  // But the code that fills the caches also makes each request's garbage.
  setFlagsFromString('--no-allocation-site-pretenuring');
  // Where there is much memory, V8 lets the heap grow to four times what is in use before it collects.
  // A server's heap is mostly its cache, which is quick to mark, so collecting sooner costs little.
  if (process.execArgv.some((flag) => /^--heap[-_]growing[-_]percent/.test(flag))) return;
  setFlagsFromString(`--heap-growing-percent=${HEAP_GROWTH_PERCENT}`);
}
