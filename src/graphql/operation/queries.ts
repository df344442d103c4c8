/** Remembers each query's syntax tree, its measures, and the schemas that it is valid for. */
import {
  parse,
  specifiedRules,
  validate,
  type DocumentNode,
  type GraphQLError,
  type GraphQLSchema,
  type ValidationRule,
} from 'graphql';
import { LRUCache } from 'lru-cache';
import type { Budget } from '../../common/budget.ts';
import { LOCATES_QUICKLY } from '../graphql-js.ts';
import { measureDocument, measureText, type Repeats } from './measure.ts';
import { LONG_INPUT } from './variables.ts';

/** In characters of query text. A syntax tree takes about fifty times as many bytes. */
export const QUERY_CACHE = { max: 2000, maxSize: 1_000_000, maxEntrySize: 100_000 };

const STANDARD_RULES = new Set(specifiedRules);

interface Known {
  readonly repeats: Repeats;
  readonly validFor: WeakSet<GraphQLSchema>;
}

export class Queries {
  readonly #parsed = new LRUCache<string, DocumentNode>({
    ...QUERY_CACHE,
    sizeCalculation: (_, query) => query.length + 1,
  });
  /** By document, since a plugin may put a document of its own in the place of the parsed one. */
  readonly #known = new WeakMap<DocumentNode, Known>();

  has(query: unknown): boolean {
    return typeof query === 'string' && this.#parsed.has(query);
  }

  /** Throws for bad syntax and for a limit. */
  parse(query: string, budget: Budget): DocumentNode {
    let document = this.#parsed.get(query);
    if (document) return document;
    measureText(query, budget);
    document = parse(query, { noLocation: query.length > LONG_INPUT && !LOCATES_QUICKLY });
    this.#parsed.set(query, document);
    return document;
  }

  /** Throws for a limit. */
  measure(document: DocumentNode, budget: Budget): Repeats {
    return this.#know(document, budget).repeats;
  }

  /** Rules other than the standard ones run every time, since they may depend on who asks. */
  validate(
    schema: GraphQLSchema,
    document: DocumentNode,
    budget: Budget,
    rules?: readonly ValidationRule[],
  ): readonly GraphQLError[] {
    const { validFor } = this.#know(document, budget);
    if (!validFor.has(schema)) {
      const isLong = (document.loc?.end ?? Infinity) > LONG_INPUT;
      const errors = validate(schema, document, undefined, { hideSuggestions: isLong });
      if (errors.length > 0) return errors;
      validFor.add(schema);
    }
    const added = rules?.filter((rule) => !STANDARD_RULES.has(rule));
    return added?.length ? validate(schema, document, added) : [];
  }

  #know(document: DocumentNode, budget: Budget): Known {
    return this.#known.getOrInsertComputed(document, () => ({
      repeats: measureDocument(document, budget),
      validFor: new WeakSet(),
    }));
  }
}
