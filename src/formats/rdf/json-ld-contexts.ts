/**
 * Each time the library applies a context, it copies all the terms in force. It asks its resolver
 * first, so that is where its work can be bounded, and can let other requests have a turn.
 */
import { createRequire } from 'node:module';
import { LRUCache } from 'lru-cache';
import { VarveError } from '../../errors.ts';
import { isJsonObject, type Json } from '../../json/value.ts';
import { requireMemoryIfLarge } from '../../memory.ts';
import { pace } from '../../pace.ts';

const MAX_TERMS = 50_000;
/** A list of contexts is applied in one step. */
const MAX_COPIED_TERMS = 500_000;
const BYTES_PER_TERM = 600;
const CACHED_CONTEXTS = 100;

interface Asked {
  readonly activeCtx: { readonly mappings: ReadonlyMap<string, unknown> };
}

interface Resolver {
  resolve(asked: Asked): Promise<{ readonly document: Json }[]>;
}

/** Gives a maker of resolvers that share one cache. Each keeps all that it has seen, so use it for one part. */
export function contextResolvers(): () => Resolver {
  const Library = createRequire(import.meta.url)('jsonld/lib/ContextResolver.js') as new (
    options: object,
  ) => Resolver;
  const sharedCache = new LRUCache<string, object>({ max: CACHED_CONTEXTS });
  return () => {
    const resolver = new Library({ sharedCache });
    return {
      async resolve(asked) {
        await pace();
        const contexts = await resolver.resolve(asked);
        let terms = asked.activeCtx.mappings.size;
        for (const { document } of contexts)
          if (isJsonObject(document)) terms += Object.keys(document).length;
        if (terms > MAX_TERMS || terms * contexts.length > MAX_COPIED_TERMS) {
          const message = `JSON-LD may have ${MAX_TERMS} terms in force, and a list of contexts ${MAX_COPIED_TERMS} divided by its length`;
          throw new VarveError('LIMIT_EXCEEDED', message);
        }
        requireMemoryIfLarge(terms * contexts.length * BYTES_PER_TERM);
        return contexts;
      },
    };
  };
}
