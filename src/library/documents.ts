/** The ways to read documents, which a branch, a snapshot and a transaction share. */
import { copyJson, type JsonObject } from '../json/value.ts';
import { printDefinitions } from '../model/definitions/print.ts';
import { printClassesAsSdl } from '../service/classes.ts';
import type { View } from '../service/view.ts';
import { toDocument, type Document } from './results.ts';
import { search, type SearchHit, type SearchOptions } from './search.ts';
import { toSelection, type ListOptions, type Where } from './selection.ts';
import { refuseStrayOptions, requireText, type NoOptions } from './values.ts';

export abstract class Documents {
  /** Runs `read` on one state, from start to end. */
  protected abstract reading<T>(read: (view: View) => T | Promise<T>): Promise<T>;

  /** By a short or full id. `Shape` is not checked against the document. */
  get<Shape = Document>(id: string, options?: NoOptions): Promise<Shape | undefined> {
    return this.reading((view) => {
      refuseStrayOptions(options);
      const { schema } = view;
      const stored = schema.context.expandId(requireText('id', id));
      // The read is transient: single reads rarely repeat, so caching costs more than decoding again.
      const cached = view.peek(stored, true);
      if (cached) return toDocument<Shape>(schema, cached);
      return view.find([stored]).then(([found]) => found && toDocument<Shape>(schema, found));
    });
  }

  getMany<Shape = Document>(
    ids: readonly string[],
    options?: NoOptions,
  ): Promise<(Shape | undefined)[]> {
    return this.reading(async (view) => {
      refuseStrayOptions(options);
      const { schema } = view;
      const stored = ids.map((id) => schema.context.expandId(requireText('id', id)));
      const found = await view.find(stored);
      return found.map((document) => document && toDocument<Shape>(schema, document));
    });
  }

  /** The instances of a class and of its descendants. `sys:JSONDocument` lists schemaless documents. */
  list<Shape = Document>(type: string, options: ListOptions = {}): Promise<Shape[]> {
    return this.reading(async (view) => {
      const found = await view.list(toSelection(view, type, options));
      return found.map((document) => toDocument<Shape>(view.schema, document));
    });
  }

  count(type: string, options: { readonly where?: Where } = {}): Promise<number> {
    return this.reading(async (view) => view.count(toSelection(view, type, options)));
  }

  /** Full-text search in the fields that are marked for it. The best match comes first. */
  search<Shape = Document>(
    query: string,
    options: SearchOptions = {},
  ): Promise<SearchHit<Shape>[]> {
    return this.reading((view) => search<Shape>(view, query, options));
  }

  /** The context, then the definitions. */
  classes(): Promise<JsonObject[]> {
    return this.reading(({ schema }) => copyJson(printDefinitions(schema)));
  }

  /** The classes in GraphQL SDL. */
  classesSdl(): Promise<string> {
    return this.reading(({ schema }) => printClassesAsSdl(schema));
  }
}
