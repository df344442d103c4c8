import { LRUCache } from 'lru-cache';
import { VarveError } from '../../common/errors.ts';
import { MEGABYTE } from '../../common/limits.ts';
import { HEAP_BYTES, requireRoom } from '../../common/memory.ts';
import type { Schema } from '../../model/schema.ts';
import type { Endpoint } from '../endpoint.ts';
import { footprintOfSchema } from './footprint.ts';
import { generateSchema, type Generated } from './generate.ts';

const CACHE_BYTES = Math.floor(Math.min(HEAP_BYTES / 4, 512 * MEGABYTE));
/** One that is larger than the cache is kept too, and leaves room for the small ones of system graphs. */
const LARGEST_SHARE = 0.9;

/** Built schemas, by schema layer: branches, commits and databases with equal classes share one. */
export class Schemas {
  readonly #built = new LRUCache<string, Generated>({ maxSize: CACHE_BYTES });

  of({ graph, snapshot, source }: Endpoint): Generated {
    const key = snapshot?.commit.schema ?? graph;
    let generated = this.#built.get(key);
    if (!generated) {
      const size = this.#makeRoom(source.schema);
      generated = generateSchema(graph, source.schema);
      this.#built.set(key, generated, { size });
    }
    return generated;
  }

  /** Gives its size in the cache. */
  #makeRoom(classes: Schema): number {
    const bytes = footprintOfSchema(classes);
    if (bytes > HEAP_BYTES / 2) {
      const needed = Math.ceil((2 * bytes) / MEGABYTE);
      const message = `The GraphQL API of these classes needs a heap of ${needed} MB; set it with NODE_OPTIONS=--max-old-space-size`;
      throw new VarveError('LIMIT_EXCEEDED', message);
    }
    const size = Math.floor(Math.min(bytes, LARGEST_SHARE * CACHE_BYTES));
    while (this.#built.calculatedSize + size > CACHE_BYTES) this.#built.pop();
    requireRoom(bytes);
    return size;
  }
}
