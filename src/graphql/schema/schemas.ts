import { LRUCache } from 'lru-cache';
import { VarveError } from '../../common/errors.ts';
import { MEGABYTE } from '../../common/limits.ts';
import { HEAP_BYTES, requireRoom } from '../../common/memory.ts';
import type { Schema } from '../../model/schema.ts';
import { printDatabaseName } from '../../service/resource-path.ts';
import type { Shape } from '../../service/values.ts';
import type { Endpoint } from '../endpoint.ts';
import type { Extension } from '../extensions/extension.ts';
import type { FieldAdapter } from './assemble.ts';
import { footprintOfSchema } from './footprint.ts';
import { generateSchema, type Generated } from './generate.ts';

const CACHE_BYTES = Math.floor(Math.min(HEAP_BYTES / 4, 512 * MEGABYTE));
/** A schema that is larger than the cache counts as this share of it, so the system graphs' still fit. */
const LARGEST_SHARE = 0.9;

/** Built schemas, by `schemaKey`: branches, databases and users with equal classes and policies share one. */
export class Schemas {
  readonly #built = new LRUCache<string, Generated>({ maxSize: CACHE_BYTES });
  readonly #extensions: readonly Extension[];

  constructor(extensions: readonly Extension[] = []) {
    this.#extensions = extensions;
  }

  /** All callers that give `adapt` must give the same one. */
  of(endpoint: Endpoint, isLean = false, adapt?: FieldAdapter): Generated {
    const { graph, snapshot, source } = endpoint;
    let key = snapshot?.schemaKey ?? graph;
    if (isLean) key = `lean ${key}`;
    if (adapt) key = `adapted ${key}`;
    const extension = this.#getExtension(endpoint);
    if (extension) key = `${extension.database} ${key}`;
    let generated = this.#built.get(key);
    if (!generated) {
      const bytes = footprintOf(source.schema);
      const size = Math.floor(Math.min(bytes, LARGEST_SHARE * CACHE_BYTES));
      while (this.#built.calculatedSize + size > CACHE_BYTES) this.#built.pop();
      requireRoom(bytes);
      generated = this.#generate(endpoint, isLean, adapt);
      this.#built.set(key, generated, { size });
    }
    return generated;
  }

  /** A schema that is not cached, so that its owner may change it. */
  create(endpoint: Endpoint, isLean: boolean | undefined, adapt: FieldAdapter): Generated {
    requireRoom(footprintOf(endpoint.source.schema));
    return this.#generate(endpoint, isLean, adapt);
  }

  #generate(
    endpoint: Endpoint,
    isLean: boolean | undefined,
    adapt: FieldAdapter | undefined,
  ): Generated {
    const { graph, snapshot, source } = endpoint;
    const extension = this.#getExtension(endpoint);
    return generateSchema(
      graph,
      source.schema,
      snapshot?.schemaKey,
      adapt,
      snapshot?.shape,
      extension,
      isLean,
    );
  }

  /** The schema that a data endpoint has for the users of some policies. It is not cached. */
  createFor(endpoint: Endpoint, shape: Shape, isLean: boolean): Generated {
    requireRoom(footprintOf(shape.schema));
    return generateSchema(
      'data',
      shape.schema,
      undefined,
      undefined,
      shape,
      this.#getExtension(endpoint),
      isLean,
    );
  }

  #getExtension({ snapshot, database }: Endpoint): Extension | undefined {
    if (!snapshot) return undefined;
    return this.#extensions.find((one) => one.database === printDatabaseName(database!.record));
  }
}

/** Throws if the heap could never hold the schema. */
function footprintOf(classes: Schema): number {
  const bytes = footprintOfSchema(classes);
  if (bytes <= HEAP_BYTES / 2) return bytes;
  const needed = Math.ceil((2 * bytes) / MEGABYTE);
  const message = `The GraphQL API of these classes needs a heap of ${needed} MB; set it with NODE_OPTIONS=--max-old-space-size`;
  throw new VarveError('LIMIT_EXCEEDED', message);
}
