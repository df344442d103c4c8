/**
 * Finds the ids that a document has had, and the names that its fields have had, in each era.
 *
 * A document is followed across the edges between eras. Whatever else has one of its ids is taken to
 * be the same document too, as on a history that a squash has cut off. But if the two are ever in
 * one era under different ids, the id was only used twice, and the other is spared.
 */
import { UNLIMITED } from '../../common/budget.ts';
import type { Document } from '../../model/document.ts';
import { getClass } from '../../model/members.ts';
import { fieldNamesOf } from '../../model/redaction.ts';
import type { StoredId } from '../../model/stored-iri.ts';
import type { Hash } from '../../store/hash.ts';
import {
  namesIn,
  type Lineage,
  type Place,
  type Plan,
  type Target,
} from '../../versioning/erasures.ts';
import { CarriedSource, withoutSetAside } from '../../versioning/migrations/carried-source.ts';
import { Carrier } from '../../versioning/migrations/carrier.ts';
import { migrationsBetween } from '../../versioning/migrations/renames.ts';
import type { Snapshot } from '../../versioning/snapshot.ts';
import type { Edge, History } from './history.ts';

interface Names {
  /** Whether anything has the name in the era. */
  holds(place: Place): Promise<boolean>;
  /** What it is called in the eras next to that one. */
  neighbours(place: Place): Promise<Place[]>;
}

/** One document on both sides of an edge. */
interface Crossing {
  readonly places: readonly [Place, Place];
  /** The names that its fields have on the two sides. */
  readonly fields: readonly (readonly [string, string])[];
}

/** A plan that is traced from scratch names its documents and fields in no era. */
export const untraced = (name: string): Lineage => ({ found: [['', name]], spared: [] });

const keyOf = (place: Place) => place.join(' ');

export class Tracer {
  readonly #history: History;
  readonly #signal: AbortSignal;
  /** Where one name has had two bearers, that of the earlier era in this list is meant. */
  readonly #eras: readonly Hash[];
  readonly #origins: Map<Hash | undefined, Hash[]>;
  readonly #head: Hash | undefined;
  readonly #proposed: ReadonlySet<string>;
  readonly #changes = new Map<string, Hash[]>();
  readonly #crossings = new Map<string, Crossing[]>();

  /** `proposed` are the subjects of proposals. The names of `head` come first. */
  constructor(history: History, proposed: readonly Place[], signal: AbortSignal, head?: Hash) {
    const first = head && history.eraOf(head);
    const origins = history.commits.filter(({ isOrigin }) => isOrigin).map(({ id }) => id);
    this.#history = history;
    this.#signal = signal;
    this.#head = head;
    this.#eras = [...new Set([...(first ? [first] : []), ...[...history.eras.keys()].reverse()])];
    this.#origins = Map.groupBy(origins, (id) => history.eraOf(id));
    this.#proposed = new Set(proposed.map(keyOf));
  }

  /** Adds what this history shows to a plan, which may come from another database. */
  async extend({ targets, links }: Plan): Promise<Plan> {
    const extended: Target[] = [];
    for (const target of targets) {
      const ids = await this.#traceDocument(target.ids);
      const fields = target.fields && [...target.fields];
      for (const [at, field] of fields?.entries() ?? [])
        fields![at] = { ...field, names: await this.#traceField(ids, field.names) };
      const standInIds = target.standInIds && (await this.#traceDocument(target.standInIds));
      extended.push({ ...target, ids, fields, standInIds });
    }
    return { targets: extended, links };
  }

  /** The commits, on any branch, that created or changed a document of this id. */
  async changesOf(id: string): Promise<Hash[]> {
    let commits = this.#changes.get(id);
    if (!commits) {
      const rows = await this.#history.archive.store.readLedgerRows(id, 1, Number.MAX_SAFE_INTEGER);
      commits = rows.filter(({ change }) => change !== 'DELETED').map(({ commit }) => commit);
      this.#changes.set(id, commits);
    }
    return commits;
  }

  #traceDocument(known: Lineage): Promise<Lineage> {
    return this.#trace(known, {
      holds: async (place) =>
        this.#proposed.has(keyOf(place)) || !(await this.#versionsAt(place).next()).done,
      neighbours: async (place) => (await this.#crossingsOf(place)).flatMap(({ places }) => places),
    });
  }

  #traceField(ids: Lineage, known: Lineage): Promise<Lineage> {
    return this.#trace(known, {
      holds: async ([era, name]) => {
        for (const id of namesIn(ids, era)) {
          for await (const [{ schema }, { body }] of this.#versionsAt([era, id]))
            if (fieldNamesOf(schema, body).includes(name)) return true;
        }
        return false;
      },
      neighbours: async ([era, name]) => {
        const found: Place[] = [];
        for (const id of namesIn(ids, era)) {
          for (const { places, fields } of await this.#crossingsOf([era, id])) {
            const [near, far] = places[0][0] === era ? ([0, 1] as const) : ([1, 0] as const);
            for (const pair of fields)
              if (pair[near] === name) found.push([places[far][0], pair[far]]);
          }
        }
        return found;
      },
    });
  }

  async #trace(known: Lineage, names: Names): Promise<Lineage> {
    const byKey = (places: readonly Place[]) => new Map(places.map((one) => [keyOf(one), one]));
    const [found, spared] = [byKey(known.found), byKey(known.spared)];
    const reach = async (start: readonly Place[]) => {
      const reached = byKey(start);
      for (const place of reached.values()) {
        this.#signal.throwIfAborted();
        for (const next of await names.neighbours(place))
          if (!spared.has(keyOf(next))) reached.set(keyOf(next), next);
      }
      return reached;
    };

    for (const [key, place] of await reach(known.found)) found.set(key, place);
    const tried = new Set<string>();
    for (const [, name] of found.values()) {
      if (tried.size === tried.add(name).size) continue;
      for (const place of this.#eras.map((era): Place => [era, name])) {
        if (found.has(keyOf(place)) || spared.has(keyOf(place))) continue;
        if (!(await names.holds(place))) continue;
        const reached = await reach([place]);
        const taken = new Set(found.values().map(([era]) => era));
        const isAnother =
          !reached.keys().some((key) => found.has(key)) &&
          reached.values().some(([era]) => taken.has(era));
        for (const [key, one] of reached) (isAnother ? spared : found).set(key, one);
      }
    }
    return { found: [...found.values()], spared: [...spared.values()] };
  }

  /** Each version that a document has in an era, with a state that holds it. */
  async *#versionsAt([era, id]: Place): AsyncGenerator<[Snapshot, Document]> {
    const history = this.#history;
    const origins = this.#origins.get(era as Hash) ?? [];
    for (const commit of [era as Hash, this.#head, ...origins, ...(await this.changesOf(id))]) {
      this.#signal.throwIfAborted();
      if (!commit || history.eraOf(commit) !== era) continue;
      const state = await history.snapshot(commit);
      const document = await getDocument(state, id);
      if (document) yield [state, document];
    }
  }

  async #crossingsOf(place: Place): Promise<Crossing[]> {
    const [era, id] = place;
    let crossings = this.#crossings.get(keyOf(place));
    if (crossings) return crossings;
    crossings = [];
    for (const edge of this.#history.eras.get(era as Hash) ?? []) {
      const crossing = await this.#cross(edge, id, this.#history.eraOf(edge.earlier) === era);
      if (crossing) crossings.push(crossing);
    }
    this.#crossings.set(keyOf(place), crossings);
    return crossings;
  }

  async #cross(edge: Edge, id: string, isForward: boolean): Promise<Crossing | undefined> {
    const history = this.#history;
    const [from, to] = [await history.snapshot(edge.earlier), await history.snapshot(edge.later)];
    const near = await getDocument(isForward ? from : to, id);
    if (!near) return undefined;
    const carrier = new Carrier(from.source, await migrationsBetween(from, to, UNLIMITED));
    const after = isForward ? await getCarried(near, carrier, to) : near;
    // A merged branch may be out of date about a document, so the first parent decides if it can.
    if (!after || (!edge.isFirstParent && (await getOrigin(after, to, await to.parent()))))
      return undefined;
    const before = isForward ? near : await getOrigin(after, to, from);
    if (!before) return undefined;

    const definition = getClass(from.schema, before.body);
    const kept = new Set(fieldNamesOf(to.schema, after.body));
    const pairs = definition
      ? Array.from(definition.fields, ([name, field]) => [
          name,
          carrier.route.followField(definition, field)?.storedName,
        ])
      : fieldNamesOf(from.schema, before.body).map((name) => [name, name]);
    return {
      places: [
        [history.eraOf(edge.earlier)!, before.id],
        [history.eraOf(edge.later)!, after.id],
      ],
      fields: pairs.filter((pair): pair is [string, string] => kept.has(pair[1]!)),
    };
  }
}

async function getDocument({ source }: Snapshot, id: string): Promise<Document | undefined> {
  const [body] = await source.layer.getMany([id as StoredId]);
  return body && { id: id as StoredId, body };
}

async function getCarried(document: Document, carrier: Carrier, later: Snapshot) {
  const { id, body } = await carrier.carry(document);
  return withoutSetAside(carrier.route.schema, body) && getDocument(later, id);
}

/** The document of `earlier` that has become this one of `later`. */
async function getOrigin(document: Document, later: Snapshot, earlier: Snapshot) {
  const operations = await migrationsBetween(earlier, later, UNLIMITED);
  if (operations.length === 0) return getDocument(earlier, document.id);
  const back = new Carrier(later.source, await migrationsBetween(later, earlier, UNLIMITED));
  const carried = new CarriedSource(earlier.source, operations, UNLIMITED);
  const id = await carried.getOrigin(document, (await back.carry(document)).id);
  return id && getDocument(earlier, id);
}
