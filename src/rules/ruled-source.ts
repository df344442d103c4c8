/**
 * A state as a copy of it without the hidden documents and fields would be.
 *
 * Invariant: all that leaves it has passed `Sight.reveal`. Filters, orders, counts and paths run on
 * what it gives, so none of them needs to know of rules. The state's indexes only narrow the
 * candidates, by conditions that hold of every match. Full-text search needs the words of all the
 * documents in view, so it alone reads an index itself, as far as `backing` opens that.
 */
import type { Budget } from '../common/budget.ts';
import { nameInKey } from '../model/body.ts';
import type { Document, FieldKey } from '../model/document.ts';
import { instanceFinder } from '../model/members.ts';
import { storedNamesOf, type ClassDefinition, type Schema } from '../model/schema.ts';
import type { StoredId, StoredName } from '../model/stored-iri.ts';
import { isTimeName } from '../model/time-names.ts';
import { mapBatches, type Batches } from '../query/batches.ts';
import { allOf, conjunctsOf, EVERYTHING, idsAlone } from '../query/filter.ts';
import { holdsOnlyLinks } from '../query/indexes/conditions.ts';
import { LayerSource } from '../query/layer-source.ts';
import { getLinkTargets } from '../query/resolve-links.ts';
import type {
  Backing,
  Candidates,
  Consumer,
  Filter,
  Kind,
  Search,
  SortKey,
  Source,
} from '../query/source.ts';
import { searchUnion } from '../query/union.ts';
import { masksOfField } from './mask.ts';
import type { Scope } from './ruleset.ts';
import { isUnconditional, Sight } from './sight.ts';

/** Without a scope, the source itself. */
export const ruledSource = (base: Source, scope: Scope | undefined, budget: Budget): Source =>
  scope ? new RuledSource(new Sight(base, scope, budget)) : base;

export class RuledSource implements Source {
  readonly schema: Schema;
  readonly sight: Sight;

  constructor(sight: Sight) {
    this.schema = sight.shape.schema;
    this.sight = sight;
  }

  get backing(): Backing | undefined {
    const { backing } = this.sight.base;
    // Rules upon rules would need both sets of openings, so such a source is scanned.
    if (!backing || backing.openingsOf) return undefined;
    const openingsOf = (type: StoredName) =>
      this.sight.grantsOf(type).flatMap(({ where, mask }) => {
        const shows = (path: readonly FieldKey[]) =>
          path.map(nameInKey).reduce(masksOfField, [mask]).length > 0;
        return disjunctsOf(where).map((one) => ({ where: one, shows }));
      });
    return { ...backing, openingsOf };
  }

  async getDocuments(ids: readonly StoredId[]): Promise<(Document | undefined)[]> {
    return this.sight.reveal(await this.sight.base.getDocuments(ids));
  }

  peekDocument(id: StoredId, transient?: boolean): Document | undefined {
    const document = this.sight.base.peekDocument?.(id, transient);
    return document && this.sight.revealNow(document);
  }

  async search<T>(search: Search, consume: Consumer<T>): Promise<T> {
    if (search.classes.some(({ subdocument }) => subdocument))
      return this.#searchInsideDocuments(search, consume);

    const { base } = this.sight;
    const types = search.classes.map(({ storedName }) => storedName);
    const keepsOrder = search.order?.every((key) => this.#sortsAlike(types, key)) ?? true;
    const { budget } = search;
    const common = keepsOrder ? search : { budget, wanted: Infinity };
    const implied = impliedBy(search.filter ?? EVERYTHING);
    const searches = this.#alternatives(search.classes).map(({ classes, filter }) => ({
      ...common,
      classes,
      filter: allOf(filter, implied),
    }));
    const isExact = searches.length === 1 && (await this.#matchesAlike(types, search.filter));

    const revealing = (found: Candidates) => {
      const ordered = keepsOrder && found.ordered;
      // An index may count, skip and page for the caller only if its entries are the caller's matches.
      const mayPage = isExact && ordered;
      const page = mayPage ? found.page?.bind(found) : undefined;
      return consume({
        ordered,
        batches: (offset) => this.#revealBatches(found.batches(mayPage ? offset : { skip: 0 })),
        page: page && ((...window) => page(...window).then((all) => all && this.#reveal(all))),
        count: isExact ? found.count?.bind(found) : undefined,
      });
    };
    return searches.length === 1
      ? base.search(searches[0]!, revealing)
      : searchUnion(base, searches, revealing);
  }

  /** A document is in view if it passes one of these. */
  #alternatives(kinds: readonly Kind[]): { classes: Kind[]; filter: Filter }[] {
    const byFilter = new Map<Filter, Kind[]>();
    for (const kind of kinds) {
      const grants = this.sight.grantsOf(kind.storedName);
      const filters = grants.some(isUnconditional)
        ? [EVERYTHING]
        : grants.flatMap(({ where }) => disjunctsOf(where));
      for (const filter of filters) byFilter.getOrInsert(filter, []).push(kind);
    }
    return Array.from(byFilter, ([filter, classes]) => ({ classes, filter }));
  }

  #sortsAlike(types: readonly StoredName[], { via, field }: SortKey): boolean {
    // The index has the stored times, which count changes that are hidden.
    if (via?.length || isTimeName(field)) return false;
    return field === 'id' || (field.range.kind !== 'class' && this.sight.alwaysShows(types, field));
  }

  /** Whether the filter gives the same for each document in view as for the stored one. */
  async #matchesAlike(types: readonly StoredName[], filter: Filter | undefined): Promise<boolean> {
    for (const one of conjunctsOf(filter)) {
      if ((one.kind !== 'value' && one.kind !== 'node') || one.quantifier !== 'some') return false;
      if (!this.sight.alwaysShows(types, one.field)) return false;
      if (one.kind === 'value') continue;
      const targets = holdsOnlyLinks(one.field) && idsAlone(one.filter);
      if (!targets || (await this.sight.findHidden([...targets])).size > 0) return false;
    }
    return true;
  }

  #searchInsideDocuments<T>(search: Search, consume: Consumer<T>): Promise<T> {
    const { schema } = this;
    const types = storedNamesOf(search.classes);
    const open = (owners: () => Batches) =>
      consume({
        ordered: false,
        batches: () => mapBatches(owners(), instanceFinder(schema, types)),
      });

    const { base } = this.sight;
    const targets = conjunctsOf(search.filter).flatMap((filter) => getLinkTargets(filter) ?? [])[0];
    if (targets && base instanceof LayerSource)
      return base.withReferrersOf(targets, (owners) => open(() => this.#revealBatches(owners)));
    const classes = [...schema.classes.values()].filter(
      (one) => !one.subdocument && !one.abstract && mayHold(one, types),
    );
    return this.search({ classes, budget: search.budget, wanted: Infinity }, (owners) =>
      open(() => owners.batches({ skip: 0 })),
    );
  }

  async #reveal(documents: readonly Document[]): Promise<Document[]> {
    const now = documents.map((document) => this.sight.revealNow(document));
    const shown = now.includes(undefined) ? await this.sight.reveal(documents) : now;
    return shown.filter((one) => one !== undefined);
  }

  async *#revealBatches(batches: Batches): AsyncGenerator<Document[]> {
    for await (const batch of batches) yield this.#reveal(batch);
  }
}

export function disjunctsOf(filter: Filter): readonly Filter[] {
  const [only, ...others] = conjunctsOf(filter);
  return only?.kind === 'or' && others.length === 0 ? only.filters.flatMap(disjunctsOf) : [filter];
}

/**
 * What holds of a stored document whenever `filter` holds of it as it is seen. Hiding only takes
 * values away, so a value that is seen is also stored. The id of a subdocument may differ, though.
 */
export function impliedBy(filter: Filter, hasOwnId = true): Filter {
  switch (filter.kind) {
    case 'and':
    case 'or':
      return { ...filter, filters: filter.filters.map((one) => impliedBy(one, hasOwnId)) };
    case 'id':
      return hasOwnId ? filter : EVERYTHING;
    case 'present':
      return filter;
    case 'value':
      return filter.quantifier === 'some' ? filter : EVERYTHING;
    case 'node':
      if (filter.quantifier !== 'some') return EVERYTHING;
      return { ...filter, filter: impliedBy(filter.filter, holdsOnlyLinks(filter.field)) };
    default:
      return EVERYTHING;
  }
}

/** Whether its instances are of one of `types`, or can hold a subdocument that is. */
function mayHold(start: ClassDefinition, types: ReadonlySet<StoredName>): boolean {
  const reached = new Set([start]);
  for (const { storedName, fields } of reached) {
    if (types.has(storedName)) return true;
    for (const { range } of fields.values()) {
      if (range.kind !== 'class') continue;
      for (const one of [range.class, ...range.class.descendants])
        if (one.subdocument) reached.add(one);
    }
  }
  return false;
}
