/**
 * One state as one user may see it: a commit's documents, or a system graph's.
 *
 * The front doors read documents through this class alone. Whoever makes a view has authorized
 * reading it, and each search is charged to the budget of the request.
 */
import type { Budget } from '../common/budget.ts';
import { VarveError } from '../common/errors.ts';
import type { Json } from '../json/value.ts';
import { searchedClassesOf } from '../model/definitions/search-settings.ts';
import { SCHEMALESS_TYPE, type Document } from '../model/document.ts';
import { getClassNamed } from '../model/layout.ts';
import { concreteClasses, type Field, type Schema } from '../model/schema.ts';
import type { StoredId } from '../model/stored-iri.ts';
import { aggregate, type Aggregation, type Group } from '../query/aggregate.ts';
import type { Batches } from '../query/batches.ts';
import { findDocuments } from '../query/find.ts';
import { listEverything, listSelection, type Window } from '../query/listing.ts';
import { followPath } from '../query/path/follow-path.ts';
import { resolveIds } from '../query/resolve-ids.ts';
import type { Restriction } from '../query/restrictions/restrictions.ts';
import {
  count,
  refine,
  select,
  selectRows,
  type PageSelection,
  type Refinement,
  type Row,
  type Selection,
} from '../query/select.ts';
import type { Kind, Source } from '../query/source.ts';
import { searchText, type Hit, type TextSearch } from '../query/text/search.ts';
import { STORED } from './stored.ts';

export class View {
  readonly schema: Schema;
  readonly budget: Budget;
  readonly #source: Source;

  constructor(source: Source, budget: Budget) {
    this.schema = source.schema;
    this.budget = budget;
    this.#source = source;
  }

  get [STORED](): { readonly source: Source } {
    return { source: this.#source };
  }

  /** The classes that `type` names: one with its descendants, or schemaless documents. */
  getKinds(type: string): readonly Kind[] | undefined {
    const definition = getClassNamed(this.schema, type);
    if (definition) return concreteClasses(definition);
    const isSchemaless = this.schema.context.getName(type) === SCHEMALESS_TYPE;
    return isSchemaless ? [{ storedName: SCHEMALESS_TYPE, subdocument: false }] : undefined;
  }

  requireKinds(type: string): readonly Kind[] {
    const kinds = this.getKinds(type);
    if (kinds) return kinds;
    throw new VarveError('NOT_FOUND', `There is no class ${JSON.stringify(type)}`);
  }

  /** As `requireKinds`, or else all classes. It keeps those that have a text to search, and needs one. */
  requireSearchedKinds(type: string | undefined): readonly Kind[] {
    const searched = searchedClassesOf(this.schema);
    const kinds = type === undefined ? [...this.schema.classes.values()] : this.requireKinds(type);
    const kept = kinds.filter(({ storedName }) => searched.has(storedName));
    if (kept.length > 0) return kept;
    const message = kinds.some(({ subdocument }) => subdocument && type !== undefined)
      ? `${type} is a subdocument; search the class that holds it`
      : `No field of ${type ?? 'any class'} is marked with @search`;
    throw new VarveError('BAD_INPUT', message);
  }

  /** A top-level document, if it is in memory. A `transient` read does not keep it decoded. */
  peek(id: StoredId, transient?: boolean): Document | undefined {
    return this.#source.peekDocument?.(id, transient);
  }

  /** Documents and subdocuments with exactly these ids. */
  get(ids: readonly StoredId[]): Promise<(Document | undefined)[]> {
    return findDocuments(this.#source, ids);
  }

  /** As `get`, for ids that a user wrote, whose keys need not be escaped. */
  async find(ids: readonly StoredId[]): Promise<(Document | undefined)[]> {
    return this.get(await this.resolveIds(ids));
  }

  resolveIds(ids: readonly StoredId[]): Promise<StoredId[]> {
    return resolveIds(this.#source, ids);
  }

  list(selection: Selection): Promise<Document[]> {
    return select(this.#source, { ...selection, budget: this.budget });
  }

  /** As `list`, with the position of each document, for cursors. */
  listRows(selection: PageSelection): Promise<Row[]> {
    return selectRows(this.#source, { ...selection, budget: this.budget });
  }

  /** As `list`, for any number of documents: by class and id, a batch at a time. */
  listBatches(selection: Omit<Selection, 'order'>): Batches<Document> {
    return listSelection(this.#source, { ...selection, budget: this.budget });
  }

  /** The documents of all classes, a batch at a time. */
  scan(window: Window & { readonly withSubdocuments?: boolean }): Batches<Document> {
    return listEverything(this.#source, { ...window, budget: this.budget });
  }

  /** Filters, orders and pages documents that came from this view. */
  refine(documents: readonly Document[], refinement: Refinement): Promise<Document[]> {
    return refine(this.#source, documents, { ...refinement, budget: this.budget });
  }

  count({ classes, filter }: Selection): Promise<number> {
    return count(this.#source, { classes, filter, budget: this.budget });
  }

  aggregate(aggregation: Omit<Aggregation, 'maxGroups'>): Promise<Group[]> {
    const { budget } = this;
    return aggregate(this.#source, { ...aggregation, maxGroups: budget.limits.rows, budget });
  }

  /** Full-text search. */
  search(search: TextSearch): Promise<Hit[]> {
    return searchText(this.#source, search, this.budget);
  }

  /** The documents that a pattern of links leads to. */
  followPath(start: Document, path: string): Promise<Document[]> {
    return followPath(this.#source, start, path, this.budget);
  }

  /** Why a document matches a restriction. Undefined if it does not. */
  explain(restriction: Restriction, document: Document): Promise<Json | undefined> {
    return restriction.explain(this.#source, document, this.budget);
  }

  /** The document with `field` filled in, since a system graph works some fields out on demand. */
  async complete(document: Document, field: Field): Promise<Document> {
    return (await this.#source.complete?.(document, field)) ?? document;
  }
}
