/** A scratch map of bytes that reads back in key order. Past its memory limit it spills to a file. */
import { pace } from '../common/pace.ts';
import { sortPaced } from '../common/sort.ts';
import { compareBytes, type Bytes } from './bytes.ts';
import { SpoolFile, type SpoolEntry } from './spool-file.ts';

const MEMORY_BYTES = 8 * 1024 * 1024;
/** What a Map spends on an entry besides its characters. */
const ENTRY_OVERHEAD_BYTES = 100;
const BATCH_ENTRIES = 1000;
const BATCH_BYTES = 1024 * 1024;

export class Spool {
  readonly #memoryBytes: number;
  readonly #recent = new Map<Bytes, Bytes>();
  #recentBytes = 0;
  #file: SpoolFile | undefined;

  constructor(memoryBytes = MEMORY_BYTES) {
    this.#memoryBytes = memoryBytes;
  }

  get isEmpty(): boolean {
    return this.#recent.size === 0 && !this.#file;
  }

  get(key: Bytes): Bytes | undefined {
    return this.#recent.get(key) ?? this.#file?.get(key);
  }

  set(key: Bytes, value: Bytes): void {
    this.#recent.set(key, value);
    this.#recentBytes += key.length + value.length + ENTRY_OVERHEAD_BYTES;
  }

  /** Call between batches of `set`, to keep memory within the limit. */
  async settle(): Promise<void> {
    if (this.#recentBytes > this.#memoryBytes) await this.#spill();
  }

  /** Nothing may be set while this runs. */
  async *sorted(): AsyncGenerator<SpoolEntry[], void, void> {
    if (this.#file) await this.#spill();
    const entries =
      this.#file?.entries() ??
      (await this.#recentKeys()).map((key) => [key, this.#recent.get(key)!] as const);
    for (const batch of inBatches(entries)) yield batch;
  }

  /** Empties the spool and frees its file. */
  clear(): void {
    this.#recent.clear();
    this.#recentBytes = 0;
    this.#file?.close();
    this.#file = undefined;
  }

  async #spill(): Promise<void> {
    if (this.#recent.size === 0) return;
    await (this.#file ??= new SpoolFile()).add(await this.#recentKeys(), this.#recent);
    this.#recent.clear();
    this.#recentBytes = 0;
  }

  #recentKeys(): Promise<Bytes[]> {
    return sortPaced([...this.#recent.keys()], compareBytes, pace);
  }
}

function* inBatches(entries: Iterable<SpoolEntry>): Generator<SpoolEntry[], void, void> {
  let batch: SpoolEntry[] = [];
  let bytes = 0;
  for (const entry of entries) {
    if (batch.push(entry) < BATCH_ENTRIES && (bytes += entry[1].length) <= BATCH_BYTES) continue;
    yield batch;
    [batch, bytes] = [[], 0];
  }
  if (batch.length > 0) yield batch;
}
