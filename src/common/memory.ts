/**
 * Refuses large work before it exhausts the heap, which would end all other work too.
 *
 * The limits of one request cannot do that, since several arrive at once. So work says what it is
 * about to hold, and is admitted by the sum of what Varve holds. The heap itself is never measured:
 * it also has garbage, and the objects of a program that embeds Varve.
 */
import { getHeapStatistics } from 'node:v8';
import { VarveError } from './errors.ts';
import { MEGABYTE } from './limits.ts';

/** What lasting objects may take. V8's own limit includes the space for new ones. */
export const HEAP_BYTES = (() => {
  const flags = `${process.env.NODE_OPTIONS} ${process.execArgv.join(' ')}`;
  const given = [...flags.matchAll(/--max[-_]old[-_]space[-_]size=([1-9]\d*)/g)].at(-1)?.[1];
  return Math.min(getHeapStatistics().heap_size_limit, Number(given ?? Infinity) * MEGABYTE);
})();

/** What all work in this process may hold together. The caches take most of the rest. */
export const WORK_BYTES = HEAP_BYTES / 2;

/** Work that holds no more than this is never refused, so small requests go on during a shortage. */
const SMALL_BYTES = MEGABYTE / 2;

let heldBytes = 0;

export class MemoryShortageError extends VarveError {
  constructor(isPassing: boolean) {
    super(
      isPassing ? 'OVERLOADED' : 'LIMIT_EXCEEDED',
      isPassing
        ? 'There is too little memory free for this request. Try again shortly'
        : 'There is too little memory for this request. Ask for less at once, or give Varve a larger heap',
    );
  }
}

/** Call before a synchronous step that takes `bytes`. `own` is what the same work holds already. */
export function requireRoom(bytes: number, own = 0): void {
  if (own + bytes > SMALL_BYTES && heldBytes + bytes > WORK_BYTES) {
    throw new MemoryShortageError(own + bytes <= WORK_BYTES);
  }
}

/** The memory that one piece of work keeps while others run. */
export class Reservation implements Disposable {
  #bytes = 0;
  /** What this reservation and its parts hold together. */
  #whole = { bytes: 0 };

  /** For memory that is in use already, so that a refusal would save nothing. */
  static of(bytes: number): Reservation {
    const reservation = new Reservation();
    reservation.#add(bytes);
    return reservation;
  }

  /** A part is released by itself, but counts with the whole, which may be too large ever to pass. */
  part(): Reservation {
    const part = new Reservation();
    part.#whole = this.#whole;
    return part;
  }

  requireRoom(bytes: number): void {
    requireRoom(bytes, this.#whole.bytes);
  }

  hold(bytes: number): void {
    this.requireRoom(bytes);
    this.#add(bytes);
  }

  release(bytes = this.#bytes): void {
    this.#add(-Math.min(bytes, this.#bytes));
  }

  [Symbol.dispose](): void {
    this.release();
  }

  #add(bytes: number): void {
    this.#bytes += bytes;
    this.#whole.bytes += bytes;
    heldBytes += bytes;
  }
}
