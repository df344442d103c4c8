/** Remembers queries: parsed, validated against each schema, and by their hash. */
import { hash } from 'node:crypto';
import { parse, Source, validate, type DocumentNode, type GraphQLSchema } from 'graphql';
import { LRUCache } from 'lru-cache';
import { VarveError } from '../../common/errors.ts';
import type { Limits } from '../../common/limits.ts';
import { measureDocument, measureText, type Repeats } from './measure.ts';
import { LONG_INPUT } from './variables.ts';

/** In characters of query text. A syntax tree takes about fifty times as many bytes. */
const CACHE = { max: 2000, maxSize: 1_000_000, maxEntrySize: 100_000 };

interface Parsed {
  readonly document: DocumentNode;
  readonly repeats: Repeats;
  readonly validFor: WeakSet<GraphQLSchema>;
}

export class Queries {
  readonly #limits: Limits;
  readonly #parsed = new LRUCache<string, Parsed>({
    ...CACHE,
    sizeCalculation: (_, query) => query.length + 1,
  });
  readonly #byHash = new LRUCache<string, string>({
    ...CACHE,
    maxSize: 10 * CACHE.maxSize,
    sizeCalculation: (query) => query.length + 1,
  });

  constructor(limits: Limits) {
    this.#limits = limits;
  }

  /** Throws for bad syntax and for a limit; returns what validation finds. */
  prepare(schema: GraphQLSchema, query: string) {
    const { document, repeats, validFor } = this.#parsed.get(query) ?? this.#parse(query);
    const errors = validFor.has(schema)
      ? []
      : validate(schema, document, undefined, { hideSuggestions: query.length > LONG_INPUT });
    if (errors.length === 0) validFor.add(schema);
    return { document, repeats, errors };
  }

  has(query: unknown): boolean {
    return typeof query === 'string' && this.#parsed.has(query);
  }

  /** Automatic persisted queries: a client sends the hash, and the text only when asked for it. */
  persist(sha256: string, query: string): void {
    if (hash('sha256', query) !== sha256.toLowerCase()) {
      throw new VarveError('BAD_INPUT', 'The sha256Hash is not the hash of the query');
    }
    this.#byHash.set(sha256.toLowerCase(), query);
  }

  getPersisted(sha256: string): string | undefined {
    return this.#byHash.get(sha256.toLowerCase());
  }

  #parse(query: string): Parsed {
    measureText(query, this.#limits);
    const source = new Source(query);
    const document = parse(source);
    // Each error would count the lines before it. Those that are shown take them from their tokens.
    source.body = '';
    const repeats = measureDocument(document, this.#limits);
    const parsed = { document, repeats, validFor: new WeakSet<GraphQLSchema>() };
    this.#parsed.set(query, parsed);
    return parsed;
  }
}
