/** The ways to read documents, which a branch, a snapshot and a transaction share. */
import { copyJson, type JsonObject } from '../json/value.ts';
import { printDefinitions } from '../model/definitions/print.ts';
import { findDocuments } from '../query/find.ts';
import { resolveId, resolveIds } from '../query/resolve-ids.ts';
import { count, select } from '../query/select.ts';
import type { Source } from '../query/source.ts';
import { toDocument, type Document } from './results.ts';
import { toSelection, type ListOptions, type Where } from './selection.ts';
import { refuseStrayOptions, requireText, type NoOptions } from './values.ts';

export abstract class Documents {
  /** Runs `read` on one state, from start to end. */
  protected abstract reading<T>(read: (source: Source) => T | Promise<T>): Promise<T>;

  /** By a short or full id. `Shape` is the caller's word; it is not checked. */
  get<Shape = Document>(id: string, options?: NoOptions): Promise<Shape | undefined> {
    return this.reading((source) => {
      refuseStrayOptions(options);
      const { schema } = source;
      const stored = schema.context.expandId(requireText('id', id));
      // Single reads fall anywhere, and keeping each would cost more than decoding it again.
      const cached = source.peekDocument?.(stored, true);
      if (cached) return toDocument<Shape>(schema, cached);
      return resolveId(source, stored)
        .then((meant) => findDocuments(source, [meant]))
        .then(([found]) => found && toDocument<Shape>(schema, found));
    });
  }

  getMany<Shape = Document>(
    ids: readonly string[],
    options?: NoOptions,
  ): Promise<(Shape | undefined)[]> {
    return this.reading(async (source) => {
      refuseStrayOptions(options);
      const { schema } = source;
      const stored = ids.map((id) => schema.context.expandId(requireText('id', id)));
      const found = await findDocuments(source, await resolveIds(source, stored));
      return found.map((document) => document && toDocument<Shape>(schema, document));
    });
  }

  /** The instances of a class and of its descendants. `sys:JSONDocument` lists schemaless documents. */
  list<Shape = Document>(type: string, options: ListOptions = {}): Promise<Shape[]> {
    return this.reading(async (source) => {
      const found = await select(source, toSelection(source.schema, type, options));
      return found.map((document) => toDocument<Shape>(source.schema, document));
    });
  }

  count(type: string, options: { readonly where?: Where } = {}): Promise<number> {
    return this.reading(async (source) => count(source, toSelection(source.schema, type, options)));
  }

  /** The context, then the definitions. */
  classes(): Promise<JsonObject[]> {
    return this.reading(({ schema }) => copyJson(printDefinitions(schema)));
  }
}
