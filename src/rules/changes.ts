/**
 * What differs between two states as one user sees them.
 *
 * That is not just the part of the stored difference that is in view. A document that stayed as it
 * was enters or leaves the view when a document that its rule reads has changed, or when the rule
 * holds in only one of the states. And then each document that links to it changes too.
 */
import { jsonEquals } from '../json/value.ts';
import type { Document } from '../model/document.ts';
import { linkTargets, typesIn } from '../model/links.ts';
import { concreteClasses, storedNamesOf } from '../model/schema.ts';
import type { StoredId, StoredName } from '../model/stored-iri.ts';
import type { Batches } from '../query/batches.ts';
import { idsAlone } from '../query/filter.ts';
import { holdsOnlyLinks } from '../query/indexes/conditions.ts';
import type { LayerSource } from '../query/layer-source.ts';
import type { DocumentChange } from '../query/layer.ts';
import { keepMatching, matchingBatches } from '../query/match.ts';
import type { BacklinkFilter, Filter, NodeFilter } from '../query/source.ts';
import type { Sight } from './sight.ts';

export type LayerSight = Sight & { readonly base: LayerSource };

type Ids = AsyncGenerator<readonly StoredId[]>;

/** Each change once, in no order. Batches may be empty. */
export function changesInView(from: LayerSight, to: LayerSight): AsyncGenerator<DocumentChange[]> {
  return new Comparison(from, to).changes();
}

/** The changes of these documents alone. */
export async function changesOf(from: Sight, to: Sight, ids: readonly StoredId[]) {
  const [befores, afters] = [await from.base.getDocuments(ids), await to.base.getDocuments(ids)];
  const [was, is] = [await from.reveal(befores), await to.reveal(afters)];
  return ids
    .map((id, at) => ({ id, before: was[at]?.body, after: is[at]?.body }))
    .filter(({ before, after }) => !jsonEquals(before, after));
}

class Comparison {
  readonly #from: LayerSight;
  readonly #to: LayerSight;
  readonly #reported = new Set<StoredId>();
  /** Those that are in view in only one of the states. */
  readonly #crossed = new Set<StoredId>();

  constructor(from: LayerSight, to: LayerSight) {
    this.#from = from;
    this.#to = to;
  }

  async *changes(): AsyncGenerator<DocumentChange[]> {
    const [from, to] = [this.#from, this.#to];
    const isOpen = (type: StoredName | undefined) =>
      type !== undefined && from.grantsOf(type).length + to.grantsOf(type).length > 0;
    for await (const batch of this.#stored()) {
      const open = batch.filter(
        (one) => isOpen(one.before?.['@type']) || isOpen(one.after?.['@type']),
      );
      yield this.#compare(open.map(({ id }) => id));
    }
    for await (const ids of this.#unchangedSuspects()) yield this.#compare(ids);
    for await (const ids of this.#referrersOf(this.#crossed)) yield this.#compare(ids);
  }

  async *#stored(): AsyncGenerator<DocumentChange[]> {
    for await (const batch of this.#from.base.layer.changesTo(this.#to.base.layer)) {
      await this.#to.budget.step(batch.length);
      yield batch;
    }
  }

  async #compare(ids: readonly StoredId[]): Promise<DocumentChange[]> {
    const fresh = [...new Set(ids)].filter((id) => !this.#reported.has(id));
    await this.#to.budget.step(fresh.length);
    const changes = await changesOf(this.#from, this.#to, fresh);
    for (const { id } of changes) this.#reported.add(id);
    // A document that was created or deleted has no referrers but those that changed with it.
    const oneSided = changes.filter(({ before, after }) => !before || !after);
    for (const { id, before } of oneSided) {
      const [other] = await (before ? this.#to : this.#from).base.getDocuments([id]);
      if (other) this.#crossed.add(id);
    }
    return changes;
  }

  /** Documents that a rule may treat differently in the two states, though they are the same. */
  async *#unchangedSuspects(): Ids {
    for (const [here, there] of [
      [this.#from, this.#to],
      [this.#to, this.#from],
    ] as const) {
      for (const { rule, types, where } of here.scope.grants(here.base.schema, 'read')) {
        const isShared = (type: StoredName) =>
          there.grantsOf(type).some((one) => one.rule === rule);
        const classes = [...types].filter((type) => !isShared(type)).map(kindOf);
        if (classes.length > 0) yield* this.#matches(here, classes, where);
        const isSameAsBefore = here === this.#to && here.base.schema === there.base.schema;
        if (!isSameAsBefore && classes.length < types.size) yield* this.#dependents(where);
      }
    }
  }

  /** The documents for which `filter` reads another document that has changed. */
  async *#dependents(filter: Filter): Ids {
    if ('filters' in filter) for (const inner of filter.filters) yield* this.#dependents(inner);
    else if (filter.kind === 'not') yield* this.#dependents(filter.filter);
    else if (filter.kind === 'backlink') yield* this.#targetsOfChanged(filter);
    else if (filter.kind === 'node' && !idsAlone(filter.filter))
      yield* this.#holdersOfChanged(filter);
  }

  async *#holdersOfChanged({ field, filter }: NodeFilter): Ids {
    if (field.range.kind !== 'class') return;
    const types = storedNamesOf(concreteClasses(field.range.class));
    const flipped = new Set<StoredId>();
    for await (const ids of this.#suspectsOf(types, filter)) {
      // Through a subdocument, these are the holders themselves.
      if (!holdsOnlyLinks(field)) yield ids;
      const [was, is] = [
        await passing(this.#from, filter, ids),
        await passing(this.#to, filter, ids),
      ];
      for (const id of was.symmetricDifference(is)) flipped.add(id);
    }
    yield* this.#referrersOf(flipped);
  }

  async *#targetsOfChanged({ classes, filter }: BacklinkFilter): Ids {
    const types = storedNamesOf(classes);
    for await (const ids of this.#suspectsOf(types, filter)) {
      // A subdocument's backlink leads to its holder.
      yield ids;
      for (const { base } of [this.#from, this.#to])
        yield (await base.getDocuments(ids)).flatMap((one) => (one ? linkTargets(one.body) : []));
    }
  }

  /** The documents that are or hold an instance of `types`, for which `filter` may have changed. */
  async *#suspectsOf(types: ReadonlySet<StoredName>, filter: Filter): Ids {
    const holds = (body: Document['body'] | undefined) =>
      body && typesIn(body).some((type) => types.has(type));
    for await (const batch of this.#stored())
      yield batch.filter(({ before, after }) => holds(before) || holds(after)).map(({ id }) => id);
    yield* this.#dependents(filter);
  }

  /** One that links there in only one of the states has changed itself, so one state is enough. */
  async *#referrersOf(targets: ReadonlySet<StoredId>): Ids {
    if (targets.size === 0) return;
    yield* await this.#to.base.withReferrersOf(new Set(targets), (batches) => this.#idsIn(batches));
  }

  async *#matches(
    { base, budget }: Sight,
    classes: ReturnType<typeof kindOf>[],
    filter: Filter,
  ): Ids {
    const search = { classes, filter, budget, wanted: Infinity };
    yield* await base.search(search, (found) =>
      this.#idsIn(matchingBatches(base, search, found.batches({ skip: 0 }))),
    );
  }

  /** An index can be read only inside its callback, so the ids are taken out first. */
  async #idsIn(batches: Batches): Promise<StoredId[][]> {
    const ids: StoredId[][] = [];
    for await (const batch of batches) {
      await this.#to.budget.step(batch.length);
      ids.push(batch.map(({ id }) => id));
    }
    return ids;
  }
}

const kindOf = (storedName: StoredName) => ({ storedName, subdocument: false });

async function passing({ base, budget }: Sight, filter: Filter, ids: readonly StoredId[]) {
  const documents = (await base.getDocuments(ids)).filter((one) => one !== undefined);
  return new Set((await keepMatching(base, filter, documents, budget)).map(({ id }) => id));
}
