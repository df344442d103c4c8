/** The option `idempotencyKey` of the library's writes. */
import { createHash } from 'node:crypto';
import { printJson } from '../json/print.ts';
import type { Json } from '../json/value.ts';
import type { Database } from '../service/database.ts';
import { refuseStrayOptions } from './values.ts';

export interface Keyed {
  /** Makes the write happen once, however often it is called with this key within 24 hours. */
  readonly idempotencyKey?: string;
}

/** The last argument of a method that has no other option. `map` gives a number. */
export type OnlyKey = Keyed | number;

export function takeKey(options: OnlyKey | undefined): Keyed {
  refuseStrayOptions(options, ['idempotencyKey']);
  return { idempotencyKey: (options as Keyed | undefined)?.idempotencyKey };
}

/** `request` and `input` tell this call from another with the same key. */
export function withKey(
  database: Database,
  key: string | undefined,
  request: readonly unknown[],
  input?: unknown,
): Database {
  if (key === undefined) return database;
  const head = printJson(request);
  return database.withKey({
    key,
    describe: async (digest) =>
      digest
        .update(head)
        .update(input instanceof HashedStream ? await input.hash() : printJson(input)),
  });
}

export async function hashOf(chunks: AsyncIterable<Uint8Array>): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of chunks) hash.update(chunk);
  return hash.digest('base64');
}

/** Documents that can be read only once, and so are hashed as they pass. */
export class HashedStream implements AsyncIterable<Json> {
  readonly #documents: AsyncGenerator<Json>;
  readonly #hash = createHash('sha256');

  constructor(documents: AsyncGenerator<Json>) {
    this.#documents = documents;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Json> {
    for await (const document of this.#documents) {
      this.#hash.update(printJson(document));
      yield document;
    }
  }

  /** Reads whatever is left. */
  async hash(): Promise<string> {
    for await (const document of this.#documents) this.#hash.update(printJson(document));
    return this.#hash.digest('base64');
  }
}
