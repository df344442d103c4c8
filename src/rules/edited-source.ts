/** A source with some documents put in, replaced or taken out. */
import type { Document } from '../model/document.ts';
import { subdocumentsOf } from '../model/members.ts';
import { storedNamesOf, type Schema } from '../model/schema.ts';
import type { StoredId } from '../model/stored-iri.ts';
import { allOf, conjunctsOf, idsAlone } from '../query/filter.ts';
import type { Candidates, Consumer, Filter, Search, Source } from '../query/source.ts';

export class EditedSource implements Source {
  readonly schema: Schema;
  readonly #base: Source;
  readonly #edits: ReadonlyMap<StoredId, Document | undefined>;

  constructor(base: Source, edits: ReadonlyMap<StoredId, Document | undefined>) {
    this.schema = base.schema;
    this.#base = base;
    this.#edits = edits;
  }

  async getDocuments(ids: readonly StoredId[]): Promise<(Document | undefined)[]> {
    const stored = await this.#base.getDocuments(ids);
    return ids.map((id, at) => (this.#edits.has(id) ? this.#edits.get(id) : stored[at]));
  }

  search<T>({ classes, filter, budget }: Search, consume: Consumer<T>) {
    const [edits, { schema }] = [this.#edits, this];
    const types = storedNamesOf(classes);
    async function* batches(found: Candidates) {
      for await (const batch of found.batches({ skip: 0 }))
        yield batch.filter((one) => !edits.has((one.owner ?? one).id));
      yield [...edits.values()]
        .flatMap((one) => (one ? [one, ...subdocumentsOf(schema, one)] : []))
        .filter(({ body }) => types.has(body['@type']));
    }
    const own = allOf(...conjunctsOf(filter).filter(readsNoOther));
    return this.#base.search({ classes, filter: own, budget, wanted: Infinity }, (found) =>
      consume({ ordered: false, batches: () => batches(found) }),
    );
  }
}

/** A condition that reads another document may hold only because of an edit, so it cannot narrow the search. */
const readsNoOther = (filter: Filter): boolean =>
  filter.kind === 'node'
    ? idsAlone(filter.filter) !== undefined
    : filter.kind === 'value' || filter.kind === 'present' || filter.kind === 'id';
