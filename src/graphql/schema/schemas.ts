import { LRUCache } from 'lru-cache';
import type { Endpoint } from '../endpoint.ts';
import { generateSchema, type Generated } from './generate.ts';

/** The cache is sized in classes. Varve's own types weigh about as much as a few. */
const MAX_CLASSES = 800;
const OWN_TYPES = 4;

/** Built schemas, by schema layer: branches, commits and databases with equal classes share one. */
export class Schemas {
  readonly #built = new LRUCache<string, Generated>({ maxSize: MAX_CLASSES });

  of({ graph, snapshot, source }: Endpoint): Generated {
    const key = snapshot?.commit.schema ?? graph;
    let generated = this.#built.get(key);
    if (!generated) {
      generated = generateSchema(graph, source.schema);
      const size = Math.min(source.schema.classes.size + OWN_TYPES, MAX_CLASSES / 2);
      this.#built.set(key, generated, { size });
    }
    return generated;
  }
}
