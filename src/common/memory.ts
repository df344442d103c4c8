/**
 * Refuses large work before it exhausts the process's memory, which would end all other work too.
 *
 * The limits of one request cannot do that: several arrive at once, and what a row or a value takes
 * depends on the data. So large work asks here, and the answer goes by what is really in use.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { VarveError } from './errors.ts';
import { MEGABYTE } from './limits.ts';

/** Work that takes less than this is never refused. */
export const SMALL_BYTES = MEGABYTE;
const SMALL_BODY_BYTES = 64 * 1024;
/** Past this, garbage is collected to see what is really in use. V8 gives up soon after it. */
const MEASURE_FROM_SHARE = 0.8;
/** Reads give way first, since they lose least. */
const [READ_SHARE, IMPORT_SHARE] = [0.6, 0.7];
/** How long a shortage that was measured is taken to last. Those that caused it end meanwhile. */
const SHORTAGE_MS = 100;
const HEAP_GROWTH_PERCENT = 10;

/** What lasting objects may take. V8's own limit includes the space for new ones. */
export const HEAP_BYTES = (() => {
  const flags = `${process.env.NODE_OPTIONS} ${process.execArgv.join(' ')}`;
  const given = [...flags.matchAll(/--max[-_]old[-_]space[-_]size=([1-9]\d*)/g)].at(-1)?.[1];
  return Math.min(getHeapStatistics().heap_size_limit, Number(given ?? Infinity) * MEGABYTE);
})();

export class MemoryShortageError extends VarveError {
  constructor() {
    const message =
      'There is too little memory free for this request. Ask for less at once, try again later, or give Varve a larger heap';
    super('LIMIT_EXCEEDED', message);
  }
}

class Gauge {
  readonly #read: () => number;
  readonly #capacity: number;
  #shortUntil = 0;

  constructor(read: () => number, capacity: number) {
    this.#read = read;
    this.#capacity = capacity;
  }

  hasRoom(bytes: number, share: number): boolean {
    const most = share * this.#capacity;
    if (bytes > most || performance.now() < this.#shortUntil) return false;
    if (this.#read() + bytes <= MEASURE_FROM_SHARE * this.#capacity) return true;
    freeUnusedObjects();
    const used = this.#read();
    if (used > most) this.#shortUntil = performance.now() + SHORTAGE_MS;
    return used + bytes <= most;
  }
}

const heap = new Gauge(() => getHeapStatistics().used_heap_size, HEAP_BYTES);
const buffers = new Gauge(() => getHeapStatistics().external_memory, HEAP_BYTES);

/** For work that has grown large, and is about to take `bytes` more. */
export function requireMemory(bytes = 0): void {
  if (!heap.hasRoom(bytes, READ_SHARE)) throw new MemoryShortageError();
}

/** For a step that may be of any size, before it takes `bytes`. */
export function requireMemoryIfLarge(bytes: number): void {
  if (bytes > SMALL_BYTES) requireMemory(bytes);
}

/** For an import, which lets reads give way before it fails. */
export async function awaitMemory(): Promise<void> {
  if (heap.hasRoom(0, IMPORT_SHARE)) return;
  await sleep(5 * SHORTAGE_MS);
  if (!heap.hasRoom(0, IMPORT_SHARE)) throw new MemoryShortageError();
}

/** For a body of which `size` bytes have come. Buffers lie outside the heap, and get as much again. */
export const hasBufferRoom = (size: number): boolean =>
  size <= SMALL_BODY_BYTES || buffers.hasRoom(0, READ_SHARE);

/** This holds for the whole process, and so is not for the library to decide. */
export function keepHeapSmall(): void {
  // Once V8 has seen the objects of one place in the code last, it makes all later ones there old.
  // But the code that fills the caches also makes each request's garbage.
  setFlagsFromString('--no-allocation-site-pretenuring');
  // Where there is much memory, V8 lets the heap grow to four times what is in use before it collects.
  // A server's heap is mostly its cache, which is quick to mark, so collecting sooner costs little.
  if (process.execArgv.some((flag) => /^--heap[-_]growing[-_]percent/.test(flag))) return;
  setFlagsFromString(`--heap-growing-percent=${HEAP_GROWTH_PERCENT}`);
}

let runFullCollection: (() => unknown) | undefined = globalThis.gc;

export function freeUnusedObjects(): void {
  if (!runFullCollection) {
    setFlagsFromString('--expose-gc');
    runFullCollection = runInNewContext('gc') as () => void;
    setFlagsFromString('--no-expose-gc');
  }
  runFullCollection();
}

/** What the requests of this process may hold together. The caches take most of the rest. */
const CAPACITY = HEAP_BYTES / 2;
let heldBytes = 0;

/** Accounts for `bytes` more of a request that holds `own` already. Small requests always pass. */
export function holdMemory(bytes: number, own: number): void {
  if (own + bytes > CAPACITY) throw new MemoryShortageError();
  if (own + bytes > SMALL_BYTES && heldBytes + bytes > CAPACITY) {
    const message = 'There is too little memory free for this request. Try again shortly';
    throw new VarveError('OVERLOADED', message);
  }
  heldBytes += bytes;
}

export function releaseMemory(bytes: number): void {
  heldBytes -= bytes;
}
