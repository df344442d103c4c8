/**
 * Makes a request's writes happen once for its user and key.
 *
 * Each write of the service is a step. A step's result is stored in the transaction that makes the
 * write, on the condition that none is stored yet. So of two copies only one can commit, and after a
 * crash the write and its result are both there or both absent. A repeat runs the request again,
 * and each step that was made gives its stored result instead of writing.
 *
 * A request that may do more than such steps also keeps its whole answer, with `request`.
 */
import { createHmac, hash, randomUUID, type Hmac } from 'node:crypto';
import { hasCode, VarveError } from '../common/errors.ts';
import { KeyedQueue } from '../common/keyed-queue.ts';
import { FIXED_LIMITS, requireWithin } from '../common/limits.ts';
import { parseJson } from '../json/parse.ts';
import { printJson } from '../json/print.ts';
import type { EntryChange } from '../store/contract/entries.ts';
import type { DatabaseStore } from '../store/store.ts';
import { ANSWER, type Recorder } from '../versioning/write/answers.ts';
import { Lease } from '../versioning/write/lease.ts';

const KEPT_FOR_MS = 24 * 60 * 60 * 1000;

export interface KeyedRequest {
  readonly key: unknown;
  /** Feeds in all that tells the request from another. It is called once, and only if needed. */
  describe(digest: Pick<Hmac, 'update'>): unknown;
}

/** How a result is stored as JSON, and made again from that. */
export interface Codec<Result, Saved = unknown> {
  /** Undefined keeps no answer, so that a repeat is told only that the write was made. */
  save(result: Result): Saved | undefined;
  restore(saved: Saved): Result | Promise<Result>;
}

/** For a result that is JSON already, apart from members that are undefined. */
export const asJson = <Result>(): Codec<Result, { result: Result }> => ({
  save: (result) => ({ result }),
  restore: ({ result }) => result,
});

/** Runs a write as a step of its request. Without a key, there is no recorder. */
export type Once = <Result, Saved>(
  codec: Codec<Result, Saved> | undefined,
  write: (recorder?: Recorder<Result>) => Promise<Result>,
) => Promise<Result>;

/** The value of an entry. Erasure leaves neither member. */
interface Kept {
  readonly request?: string;
  readonly answer?: unknown;
}

interface Found {
  /** Undefined if there is no entry, or it has expired. */
  readonly value: string | undefined;
  readonly revision: number;
}

/** Copies in one process take turns. They could otherwise share a transaction, and both find no entry. */
const queues = new WeakMap<DatabaseStore, KeyedQueue>();

export class IdempotencyKey {
  readonly user: string;
  readonly #name: string;
  readonly #getFingerprint: () => Promise<string>;
  #steps = 0;
  #isInStep = false;

  constructor(user: string, request: KeyedRequest) {
    const { key } = request;
    if (typeof key !== 'string' || key === '')
      throw new VarveError('BAD_INPUT', 'An idempotency key must be a string that is not empty');
    requireWithin('idempotencyKey', key.length);
    this.user = user;
    this.#name = hash('sha256', JSON.stringify([user, key]), 'base64url');
    // A request may hold a password. The key is not stored, so the digest cannot be used to guess it.
    const digest = createHmac('sha256', key);
    let fingerprint: Promise<string> | undefined;
    this.#getFingerprint = () =>
      (fingerprint ??= Promise.try(() => request.describe(digest)).then(() =>
        digest.digest('base64url'),
      ));
  }

  get hasSteps(): boolean {
    return this.#steps > 0;
  }

  /** What hooks write during a step is no step, since a repeat would not come to it. */
  async step<Result, Saved>(
    store: DatabaseStore,
    codec: Codec<Result, Saved> | undefined,
    write: (recorder?: Recorder<Result>) => Promise<Result>,
  ): Promise<Result> {
    if (this.#isInStep) return write();
    const name = this.#stepName(this.#steps++);
    const queue = queues.getOrInsertComputed(store, () => new KeyedQueue());
    this.#isInStep = true;
    try {
      return await queue.run(name, () => this.#runStep(store, name, codec, write));
    } finally {
      this.#isInStep = false;
    }
  }

  /** The result of the first step, for a request whose repeat might not get as far as that step. */
  async recall<Result, Saved>(store: DatabaseStore, codec: Codec<Result, Saved>) {
    const { value } = await this.#find(store, this.#stepName(0));
    return value === undefined ? undefined : restore(codec, value);
  }

  /**
   * Keeps the answer of a whole request. The lease holds other copies off until it is stored, since
   * what the request does besides its steps has no other guard. `codec.save` gives undefined for a
   * failure, which leaves the key free.
   */
  async request<Result, Saved>(
    { system, getOwn }: { system: DatabaseStore; getOwn: () => Promise<DatabaseStore | undefined> },
    codec: Codec<Result, Saved>,
    run: () => Promise<Result>,
  ): Promise<Result> {
    const lease = new Lease(system, `${ANSWER}/${this.#name}`, randomUUID());
    await lease.acquire();
    try {
      const own = await getOwn();
      for (const store of own ? [own, system] : [system]) {
        const { value } = await this.#find(store, this.#name);
        if (value !== undefined) return await restore(codec, value);
      }
      const result = await run();
      const answer = codec.save(result);
      if (answer === undefined) return result;
      // An answer that may quote documents stays with them, where an erasure finds it. That of
      // creating or deleting a database must outlast it.
      const store = ((own ?? this.hasSteps) && (await getOwn())) || system;
      await store.writeEntries([entryOf(this.#name, await this.#valueOf(printJson(answer)))]);
      return result;
    } finally {
      await lease.release();
    }
  }

  async #runStep<Result, Saved>(
    store: DatabaseStore,
    name: string,
    codec: Codec<Result, Saved> | undefined,
    write: (recorder: Recorder<Result>) => Promise<Result>,
  ): Promise<Result> {
    const find = () => this.#find(store, name);
    let found = await find();
    if (found.value !== undefined) return restore(codec, found.value);

    let noted: { readonly answer: string | undefined } | undefined;
    let offered: string | undefined;
    const recorder: Recorder<Result> = {
      note(result) {
        const saved = codec?.save(result);
        noted = { answer: saved === undefined ? undefined : printJson(saved) };
      },
      entry: async () => {
        // The first attempt has lost, perhaps to another copy.
        if (offered !== undefined) found = await find();
        if (found.value !== undefined) throw new Error('Another copy has made the write');
        offered = await this.#valueOf(noted!.answer);
        return { ...entryOf(name, offered), revision: found.revision };
      },
    };

    let result: Result;
    try {
      result = await write(recorder);
    } catch (error) {
      // The failure may come of another copy's write, or hide the success of this one.
      const { value } = await find().catch((last: unknown) => {
        throw hasCode(last, 'BAD_INPUT') ? last : error;
      });
      if (value === undefined) throw error;
      return restore(codec, value);
    }
    // A write that changed nothing had no transaction, but a later repeat might change something.
    if (!noted) recorder.note(result);
    while ((found = await find()).value === undefined) {
      offered = await this.#valueOf(noted!.answer);
      const entry = { ...entryOf(name, offered), revision: found.revision };
      if (await store.writeEntries([entry])) return result;
    }
    return found.value === offered ? result : restore(codec, found.value);
  }

  #stepName(number: number): string {
    return `${this.#name} ${number}`;
  }

  /** Throws if the key was used for another request, be that a whole one or only steps. */
  async #find(store: DatabaseStore, name: string): Promise<Found> {
    const other = name === this.#name ? this.#stepName(0) : this.#name;
    const entries = await store.readEntries(ANSWER, [name, other]);
    const values = entries.map((one) =>
      one && one.dueAt! > Date.now() * 1000 ? one.value : undefined,
    );
    for (const value of values) {
      const request = value && (JSON.parse(value) as Kept).request;
      if (request && request !== (await this.#getFingerprint()))
        throw new VarveError('BAD_INPUT', 'This idempotency key was used for another request');
    }
    return { value: values[0], revision: entries[0]?.revision ?? 0 };
  }

  async #valueOf(answer: string | undefined): Promise<string> {
    const isKept = answer !== undefined && answer.length <= FIXED_LIMITS.keptAnswer.most;
    return `{"request":"${await this.#getFingerprint()}"${isKept ? `,"answer":${answer}` : ''}}`;
  }
}

function entryOf(key: string, value: string): EntryChange {
  return { kind: ANSWER, key, value, dueAt: (Date.now() + KEPT_FOR_MS) * 1000 };
}

function restore<Result, Saved>(codec: Codec<Result, Saved> | undefined, value: string) {
  const { answer } = parseJson(value, { maxDepth: Infinity }) as Kept;
  if (codec && answer !== undefined) return codec.restore(answer as Saved);
  const message = 'The write with this idempotency key was made, but its answer has not been kept';
  throw new VarveError('ALREADY_EXISTS', message);
}
