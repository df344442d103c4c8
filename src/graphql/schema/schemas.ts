import type { DocumentNode, GraphQLSchema } from 'graphql';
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
import { excerptOf, introspects, namesIn } from './excerpt.ts';
import { footprintOfExcerpt, footprintOfSchema } from './footprint.ts';
import { generateSchema, type Generated } from './generate.ts';

const CACHE_BYTES = Math.floor(Math.min(HEAP_BYTES / 4, 512 * MEGABYTE));
/** A schema that is larger than the cache counts as this share of it, so the system graphs' still fit. */
const LARGEST_SHARE = 0.9;
/** Of those that can leave an excerpt. The others, such as those for plugins, are bounded by bytes alone. */
export const WHOLE_SCHEMAS = 24;
const EXCERPT_BYTES = Math.floor(CACHE_BYTES / 4);

interface Entry {
  readonly generated: Generated;
  /** Of the whole schema. */
  readonly bytes: number;
  /** The fields and types that its operations have named. */
  readonly names: Set<string>;
  /** The operations whose names have been added. */
  readonly noted: WeakSet<DocumentNode>;
}

/**
 * Built schemas, by `schemaKey`: branches, databases and users with equal classes and policies share one.
 *
 * A schema takes megabytes, of which an application uses little. So one that leaves the cache leaves
 * an excerpt behind, and is built again only for an operation that needs more.
 */
export class Schemas {
  readonly #excerpts = new LRUCache<string, Entry>({
    maxSize: EXCERPT_BYTES,
    sizeCalculation: ({ generated, bytes }) => footprintOfExcerpt(generated.schema, bytes),
  });
  readonly #built = new LRUCache<string, Entry>({
    maxSize: CACHE_BYTES,
    dispose: ({ generated, bytes, names, noted }, key) => {
      if (names.size === 0) return;
      const schema = excerptOf(generated.schema, names);
      this.#excerpts.set(key, { generated: { ...generated, schema }, bytes, names, noted });
    },
  });
  readonly #extensions: readonly Extension[];

  constructor(extensions: readonly Extension[] = []) {
    this.#extensions = extensions;
  }

  /** All callers that give `adapt` must give the same one. */
  of(endpoint: Endpoint, isLean = false, adapt?: FieldAdapter): Generated {
    return this.#whole(this.#keyOf(endpoint, isLean, adapt), endpoint, isLean, adapt).generated;
  }

  /** As `of`, but it may have only what this document needs. So neither plugins nor own code may see it. */
  forDocument(
    endpoint: Endpoint,
    isLean: boolean | undefined,
    document: DocumentNode,
    isValidFor: (schema: GraphQLSchema) => boolean,
  ): Generated {
    if (this.#getExtension(endpoint) || introspects(document)) return this.of(endpoint, isLean);
    const key = this.#keyOf(endpoint, isLean);
    const excerpt = this.#excerpts.get(key);
    if (excerpt && isValidFor(excerpt.generated.schema)) return excerpt.generated;
    const { generated, names, noted } = this.#whole(key, endpoint, isLean);
    // Only a valid document counts, so the names are at most those of the schema.
    if (!noted.has(document) && isValidFor(generated.schema)) {
      noted.add(document);
      for (const name of namesIn(document)) names.add(name);
    }
    return generated;
  }

  #keyOf(endpoint: Endpoint, isLean: boolean | undefined, adapt?: FieldAdapter): string {
    let key = endpoint.snapshot?.schemaKey ?? endpoint.graph;
    if (isLean) key = `lean ${key}`;
    if (adapt) key = `adapted ${key}`;
    const extension = this.#getExtension(endpoint);
    return extension ? `${extension.database} ${key}` : key;
  }

  #whole(key: string, endpoint: Endpoint, isLean?: boolean, adapt?: FieldAdapter): Entry {
    let entry = this.#built.get(key);
    if (entry) return entry;
    const bytes = footprintOf(endpoint.source.schema);
    const size = Math.floor(Math.min(bytes, LARGEST_SHARE * CACHE_BYTES));
    while (this.#built.calculatedSize + size > CACHE_BYTES) this.#built.pop();
    const inUse = [...this.#built.keys()].filter((one) => this.#built.peek(one)!.names.size > 0);
    for (const oldest of inUse.slice(WHOLE_SCHEMAS - 1)) this.#built.delete(oldest);
    requireRoom(bytes);
    const { names = new Set<string>(), noted = new WeakSet() } = this.#excerpts.get(key) ?? {};
    entry = { generated: this.#generate(endpoint, isLean, adapt), bytes, names, noted };
    this.#excerpts.delete(key);
    this.#built.set(key, entry, { size });
    return entry;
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
