/**
 * A past state, read as later migrations would have left it. Documents are carried one by one as
 * they are asked for, so a read by id costs no more than that document and the targets of its links.
 */
import type { Budget } from '../../common/budget.ts';
import type { Json } from '../../json/value.ts';
import { isBody } from '../../model/body.ts';
import { mapMembers } from '../../model/collections.ts';
import type { Body, Document } from '../../model/document.ts';
import { idWithSuffix } from '../../model/ids.ts';
import { mapNodeFields } from '../../model/map-nodes.ts';
import { instanceFinder } from '../../model/members.ts';
import { keyFieldsOf, type Route } from '../../model/migration/route.ts';
import { getSetAside, getUncast } from '../../model/migration/set-aside.ts';
import { storedNamesOf, type ClassDefinition, type Schema } from '../../model/schema.ts';
import { idIri, type StoredId, type StoredName } from '../../model/stored-iri.ts';
import type { Batches } from '../../query/batches.ts';
import { conjunctsOf } from '../../query/filter.ts';
import type { LayerSource } from '../../query/layer-source.ts';
import type { Consumer, Search, Source } from '../../query/source.ts';
import { Carrier } from './carrier.ts';

export class CarriedSource implements Source {
  readonly schema: Schema;
  readonly route: Route;
  readonly #source: LayerSource;
  readonly #operations: readonly Json[];
  readonly #carrier: Carrier;
  readonly #budget: Budget;
  readonly #known: ReadonlyMap<StoredId, StoredId>;

  /** `known` gives the old ids of some documents, whose content back then may give another new id. */
  constructor(
    source: LayerSource,
    operations: readonly Json[],
    budget: Budget,
    known: ReadonlyMap<StoredId, StoredId> = new Map(),
  ) {
    this.#source = source;
    this.#operations = operations;
    this.#budget = budget;
    this.#known = known;
    this.#carrier = new Carrier(source, operations);
    this.route = this.#carrier.route;
    this.schema = this.route.schema;
  }

  async getDocuments(ids: readonly StoredId[]): Promise<(Document | undefined)[]> {
    const documents = [];
    for (const id of ids) {
      const origin = await this.#guessOrigin(id);
      const carried = origin && (await this.#carrier.get(origin));
      const body = carried && withoutSetAside(this.schema, carried.body);
      documents.push(body && { id, body });
    }
    return documents;
  }

  async search<T>(search: Search, consume: Consumer<T>): Promise<T> {
    const types = storedNamesOf(search.classes);
    const isWanted = (one: Document | undefined): one is Document =>
      one !== undefined && types.has(one.body['@type']);
    const byId = conjunctsOf(search.filter).find((filter) => filter.kind === 'id');
    if (byId && !search.classes.some(({ subdocument }) => subdocument)) {
      const found = (await this.getDocuments([...byId.ids])).filter(isWanted);
      return consume({ ordered: false, batches: () => [found] });
    }
    const { schema } = this;
    async function* instances(pairs: AsyncIterable<[StoredId, Document]>): Batches {
      const findIn = instanceFinder(schema, types);
      for await (const [, carried] of pairs) {
        const body = withoutSetAside(schema, carried.body);
        if (body) yield findIn([{ id: carried.id, body }]);
      }
    }
    return this.#scan(types, (pairs) =>
      consume({ ordered: false, batches: () => instances(pairs) }),
    );
  }

  /**
   * The id that a top-level document of this class has in the past state, if it is there. Where a
   * key has changed and `hint` is not that id, it reads all documents of the class.
   */
  async getOrigin({ id, body }: Document, hint?: StoredId): Promise<StoredId | undefined> {
    const guessed = await this.#guessOrigin(id, hint);
    const definition = this.schema.classes.get(body['@type']);
    if (guessed || !definition || !this.#hasOtherKeys(definition)) return guessed;
    return this.#scan(new Set([definition.storedName]), async (pairs) => {
      for await (const [origin, carried] of pairs) if (carried.id === id) return origin;
      return undefined;
    });
  }

  async #guessOrigin(id: StoredId, hint?: StoredId): Promise<StoredId | undefined> {
    if (this.#known.has(id)) return this.#known.get(id);
    const iri = idIri(id);
    const byStem = [...this.route.from.classes.values()].flatMap((before) => {
      const stem = this.route.followClass(before)?.stemIri;
      return stem && iri.startsWith(stem) ? idWithSuffix(before, iri.slice(stem.length)) : [];
    });
    for (const guess of new Set([this.#carrier.originOf(id), ...byStem, hint ?? id, id])) {
      if ((await this.#carrier.get(guess))?.id === id) return guess;
    }
    return undefined;
  }

  /** Whether ids may differ in more than their stems. A key can hold the name of a class or an enum. */
  #hasOtherKeys(definition: ClassDefinition): boolean {
    return (
      this.route.rekeyed.has(definition.storedName) ||
      definition.key.strategy === 'ValueHash' ||
      keyFieldsOf(definition).some(({ range }) => range.kind !== 'literal')
    );
  }

  /** Each document that will hold one of `types`, carried, beside its old id. */
  #scan<T>(
    types: ReadonlySet<StoredName>,
    consume: (pairs: AsyncIterable<[StoredId, Document]>) => Promise<T>,
  ): Promise<T> {
    const formerTypes = [...this.route.from.classes.values()]
      .filter((before) => types.has(this.route.followClass(before)?.storedName as StoredName))
      .map(({ storedName }) => storedName);
    const [carrier, budget] = [new Carrier(this.#source, this.#operations), this.#budget];
    async function* pairs(batches: Batches): AsyncGenerator<[StoredId, Document]> {
      for await (const batch of batches) {
        for (const document of batch) yield [document.id, await carrier.carry(document)];
        carrier.forget();
        await budget.step(batch.length);
      }
    }
    return this.#source.withHoldersOf(new Set(formerTypes), (batches) => consume(pairs(batches)));
  }
}

/** A merge needs what a migration would destroy, but a reader must not see it. */
export function withoutSetAside(schema: Schema, body: Body): Body | undefined {
  if (getSetAside(body['@type'])) return undefined;
  const inner = mapNodeFields(schema, body, (value, field) =>
    mapMembers(value, field, (member) =>
      isBody(member) ? withoutSetAside(schema, member) : member,
    ),
  );
  const entries = Object.entries(inner).filter(([key]) => !getSetAside(key));
  return Object.fromEntries(
    entries.map(([key, value]) => [key, getUncast(value) ?? value]),
  ) as Body;
}
