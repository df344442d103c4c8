import { totalmem } from 'node:os';
import { setFlagsFromString } from 'node:v8';
import { MEGABYTE } from '../common/limits.ts';
import { HEAP_BYTES } from '../common/memory.ts';

const HEAP_GROWTH_PERCENT = 10;
/** Buffers, SQLite and freed pages come on top of the heap. */
const PROCESS_BYTES_PER_HEAP_BYTE = 3;
const LEAST_HEAP_BYTES = 256 * MEGABYTE;

/** These hold for the whole process, so only `varve serve` and `varve import` set them, and never the library. */
export function keepHeapSmall(): void {
  // Once V8 has seen the objects of one place in the code last, it makes all later ones there old.
  // But the code that fills the caches also makes each request's garbage.
  setFlagsFromString('--no-allocation-site-pretenuring');
  // Where there is much memory, V8 lets the heap grow to four times what is in use before it collects.
  // A server's heap is mostly its cache, which is quick to mark, so collecting sooner costs little.
  if (process.execArgv.some((flag) => /^--heap[-_]growing[-_]percent/.test(flag))) return;
  setFlagsFromString(`--heap-growing-percent=${HEAP_GROWTH_PERCENT}`);
}

/**
 * Node.js sizes each heap as if its process had the machine to itself. Workers with such heaps
 * would together admit more work than fits, so each gets its share, unless the user chose a size.
 */
export function heapFlagsOfWorkers(
  count: number,
  memoryBytes = Math.min(totalmem(), process.constrainedMemory() || Infinity),
): string[] {
  const given = `${process.env.NODE_OPTIONS} ${process.execArgv.join(' ')}`;
  const share = Math.max(LEAST_HEAP_BYTES, memoryBytes / count / PROCESS_BYTES_PER_HEAP_BYTE);
  if (share >= HEAP_BYTES || /--max[-_](old[-_]space|heap)[-_]size/.test(given)) return [];
  return [`--max-old-space-size=${Math.floor(share / MEGABYTE)}`];
}
