/**
 * Lets the reads of many requests share a round trip.
 *
 * Invariant: a read only ever joins a statement that has not been sent, so it sees every commit that
 * was answered before it was asked for.
 */
const MAX_KEYS = 1000;

interface PendingRead<Key, Value> {
  readonly key: Key;
  readonly value: Promise<Value>;
  resolve(value: Value): void;
  reject(error: unknown): void;
}

export class Batcher<Key, Value> {
  readonly #read: (keys: Key[]) => Promise<Value[]>;
  readonly #wanted = new Map<string, PendingRead<Key, Value>>();
  #freeSlots: number;
  #isScheduled = false;

  /** `read` answers in the order of its keys. At most `slots` calls of it are under way at once. */
  constructor(slots: number, read: (keys: Key[]) => Promise<Value[]>) {
    this.#freeSlots = slots;
    this.#read = read;
  }

  /** Keys with the same `identity` are read only once in a batch. */
  get(identity: string, key: Key): Promise<Value> {
    let wanted = this.#wanted.get(identity);
    if (!wanted) {
      let settle!: Pick<PendingRead<Key, Value>, 'resolve' | 'reject'>;
      const value = new Promise<Value>((resolve, reject) => (settle = { resolve, reject }));
      this.#wanted.set(identity, (wanted = { key, value, ...settle }));
      this.#schedule();
    }
    return wanted.value;
  }

  #schedule(): void {
    if (this.#isScheduled || this.#freeSlots === 0 || this.#wanted.size === 0) return;
    this.#isScheduled = true;
    setImmediate(() => {
      this.#isScheduled = false;
      while (this.#freeSlots > 0 && this.#wanted.size > 0) void this.#send();
    });
  }

  async #send(): Promise<void> {
    const batch: PendingRead<Key, Value>[] = [];
    for (const [identity, wanted] of this.#wanted) {
      this.#wanted.delete(identity);
      if (batch.push(wanted) === MAX_KEYS) break;
    }
    this.#freeSlots--;
    try {
      const values = await this.#read(batch.map(({ key }) => key));
      batch.forEach((wanted, index) => wanted.resolve(values[index]!));
    } catch (error) {
      for (const wanted of batch) wanted.reject(error);
    } finally {
      this.#freeSlots++;
      this.#schedule();
    }
  }
}
