/**
 * Speeds up the search of sorted keys. The first bytes after their common prefix are kept as one
 * number for each key. The numbers are contiguous in memory, so comparing them avoids a cache miss
 * for each key.
 */
import type { Bytes } from '../store/bytes.ts';

/** A double holds this many bytes exactly. */
const BYTES_PER_NUMBER = 6;

export class KeySearch {
  readonly #prefix: Bytes;
  readonly #numbers: number[];

  /** `keys` must not be empty. */
  constructor(keys: readonly Bytes[]) {
    const [first, last] = [keys[0]!, keys.at(-1)!];
    let shared = 0;
    while (shared < first.length && first[shared] === last[shared]) shared++;
    this.#prefix = first.slice(0, shared);
    this.#numbers = keys.map((key) => numberOf(key, shared));
  }

  /** How many of the keys are before `key`. Undefined if only comparing them can tell. */
  countBefore(key: Bytes): number | undefined {
    if (!key.startsWith(this.#prefix)) return undefined;
    const [numbers, wanted] = [this.#numbers, numberOf(key, this.#prefix.length)];
    let count = 0;
    while (count < numbers.length && numbers[count]! < wanted) count++;
    return numbers[count] === wanted ? undefined : count;
  }
}

function numberOf(key: Bytes, start: number): number {
  let number = 0;
  for (let at = start; at < start + BYTES_PER_NUMBER; at++)
    number = 0x100 * number + (at < key.length ? key.charCodeAt(at) : 0);
  return number;
}
