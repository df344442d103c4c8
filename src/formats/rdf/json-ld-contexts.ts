/**
 * Each time the library applies a context, it copies all the terms in force. It asks its resolver
 * first, so that is where its work can be bounded, and can let other requests have a turn.
 */
import { createRequire } from 'node:module';
import { LRUCache } from 'lru-cache';
import { VarveError } from '../../common/errors.ts';
import { isJsonObject, type Json } from '../../json/value.ts';
import { requireRoom } from '../../common/memory.ts';
import { pace } from '../../common/pace.ts';

const MAX_TERMS = 50_000;
/** A list of contexts is applied in one step. */
const MAX_COPIED_TERMS = 500_000;
/** For all the different contexts of a file. */
const [FREE_COPIES, COPIES_PER_CHARACTER] = [500_000, 2];
const BYTES_PER_TERM = 600;
const CACHED_CONTEXTS = 100;

interface Asked {
  readonly activeCtx: { readonly mappings: ReadonlyMap<string, unknown> };
}

interface Resolved {
  readonly document: Json;
}

interface Resolver {
  resolve(asked: Asked): Promise<Resolved[]>;
}

/** For one file. */
export class ContextResolvers {
  /** The library hides some errors behind its own. */
  failure: Error | undefined;
  readonly #sharedCache = new LRUCache<string, object>({ max: CACHED_CONTEXTS });
  readonly #applied = new WeakSet<Resolved>();
  readonly #mostCopies: number;
  #copies = 0;

  constructor(fileLength: number) {
    this.#mostCopies = FREE_COPIES + COPIES_PER_CHARACTER * fileLength;
  }

  /** It keeps all that it has seen, so use it for one part. */
  create(): Resolver {
    const Library = createRequire(import.meta.url)('jsonld/lib/ContextResolver.js') as new (
      options: object,
    ) => Resolver;
    const resolver = new Library({ sharedCache: this.#sharedCache });
    return {
      resolve: async (asked) => {
        await pace();
        const contexts = await resolver.resolve(asked);
        try {
          this.#admit(contexts, asked);
        } catch (error) {
          throw (this.failure = error as Error);
        }
        return contexts;
      },
    };
  }

  #admit(contexts: readonly Resolved[], { activeCtx }: Asked): void {
    let terms = activeCtx.mappings.size;
    for (const { document } of contexts)
      if (isJsonObject(document)) terms += Object.keys(document).length;
    const copies = terms * contexts.length;
    if (terms > MAX_TERMS || copies > MAX_COPIED_TERMS) {
      const message = `JSON-LD may have ${MAX_TERMS} terms in force, and a list of contexts ${MAX_COPIED_TERMS} divided by its length`;
      throw new VarveError('LIMIT_EXCEEDED', message);
    }
    const isNew = contexts.some((one) => !this.#applied.has(one));
    for (const one of contexts) this.#applied.add(one);
    if (isNew && (this.#copies += copies) > this.#mostCopies) {
      const message = `Each different context copies the terms in force, and this JSON-LD file may cause ${this.#mostCopies} copies. Give one context for all nodes`;
      throw new VarveError('LIMIT_EXCEEDED', message);
    }
    requireRoom(copies * BYTES_PER_TERM);
  }
}
