/** The documents of one instance layer, found through indexes where that pays. */
import type { Budget } from '../common/budget.ts';
import type { Document } from '../model/document.ts';
import { linkTargets, typesIn } from '../model/links.ts';
import { instanceFinder } from '../model/members.ts';
import { storedNamesOf, type Schema } from '../model/schema.ts';
import type { StoredId, StoredName } from '../model/stored-iri.ts';
import type { Prefilter } from '../tree/json-tree.ts';
import type { Tree } from '../tree/tree.ts';
import { mapBatches, type Batches } from './batches.ts';
import { explained } from './explain.ts';
import { allOf, conjunctsOf } from './filter.ts';
import { conditionsOf } from './indexes/conditions.ts';
import { LINKS, linkPrefix, MEMBERS, type IndexDefinition } from './indexes/definition.ts';
import type { Indexes } from './indexes/indexes.ts';
import { planSearch, spanOf, type Plan, type Plans, type Span } from './indexes/plan.ts';
import { countSpans, readEachSpan, readPage, readSpans } from './indexes/read-spans.ts';
import { planByTime, type TimePlan } from './indexes/time-index.ts';
import { getDocuments, typePrefilter, type InstanceLayer } from './layer.ts';
import { getOrderingLink, inLinkedOrder } from './linked-order.ts';
import type { Observer } from './observer.ts';
import { classKey } from './order.ts';
import { getLinkTargets, resolveLinks } from './resolve-links.ts';
import { inTurn } from './scan-queue.ts';
import type { Backing, Candidates, Consumer, Filter, Search, Source, Timeline } from './source.ts';
import { searchUnion } from './union.ts';

/** Each alternative of an `or` may need an index of its own. */
const MOST_ALTERNATIVES = 16;

export class LayerSource implements Source {
  readonly schema: Schema;
  readonly layer: InstanceLayer;
  readonly timeline: Timeline | undefined;
  /** Present if a write is reading. */
  readonly observer: Observer | undefined;
  readonly #indexes: Indexes;

  constructor(
    schema: Schema,
    layer: InstanceLayer,
    indexes: Indexes,
    { timeline, observer }: { timeline?: Timeline; observer?: Observer } = {},
  ) {
    this.timeline = timeline;
    this.observer = observer;
    this.schema = schema;
    this.layer = layer;
    this.#indexes = indexes;
  }

  get backing(): Backing {
    const { layer, observer } = this;
    return {
      source: this,
      layer,
      isObserved: observer !== undefined,
      withIndex: (storedName, ...use) => {
        const classes = [{ storedName, subdocument: false }];
        observer?.onSearch?.(this, { classes, wanted: Infinity });
        return this.#indexes.waitFor(...use);
      },
    };
  }

  getDocuments(ids: readonly StoredId[]): Promise<(Document | undefined)[]> {
    this.observer?.onIds?.(ids);
    return getDocuments(this.layer, ids);
  }

  peekDocument(id: StoredId, transient?: boolean): Document | undefined {
    this.observer?.onIds?.([id]);
    const body = this.layer.peek(id, transient);
    return body && { id, body };
  }

  async search<T>(search: Search, given: Consumer<T>): Promise<T> {
    const consume = explained(this, search, given);
    if (search.classes.length === 0) return consume({ ordered: true, batches: () => [] });
    if (search.classes.some(({ subdocument }) => subdocument))
      return this.#searchInsideDocuments(search, consume);
    const ids = getIds(search.filter);
    if (ids) return this.#readByIds(search, ids, consume);
    if (!(await this.#indexes.areWorthUsing(this.layer))) {
      this.observer?.onSearch?.(this, search);
      return this.#scan(search, consume);
    }

    const alternatives = splitAlternatives(search.filter);
    if (!alternatives) return this.#searchIndexes(search, consume);
    const searches = alternatives.map((filter) => ({ ...search, filter }));
    return searchUnion(this, searches, consume);
  }

  async #searchIndexes<T>(asked: Search, consume: Consumer<T>): Promise<T> {
    const size = await this.layer.tree.size();
    const search = { ...asked, filter: await resolveLinks(this, asked, size) };
    const ids = getIds(search.filter);
    if (ids) return this.#readByIds(search, ids, consume);

    this.observer?.onSearch?.(this, search);
    const plans = planSearch(search);
    const byValues = () => this.#searchByValues(asked, search, plans, consume);
    const byTime = this.timeline && planByTime(search);
    if (!byTime) return byValues();
    const readCheaper = async (index: Tree) =>
      (await this.#isCheaper(index, byTime, plans, search))
        ? consume(this.#candidates(index, byTime, search))
        : byValues();
    return this.timeline.withIndex(byTime.name, readCheaper, byValues);
  }

  /** Whether the index of a time gives fewer candidates than those of values do. */
  async #isCheaper(index: Tree, byTime: TimePlan, { inOrder, byRange }: Plans, search: Search) {
    const { wanted, budget } = search;
    const { definition, spans } = byRange ?? inOrder;
    if (definition === MEMBERS && byTime.ordered) return true;
    const [size, inTime] = [await this.layer.tree.size(), await countSpans(index, byTime.spans)];
    const count = (other: Tree) => countSpans(other, spans);
    const inValues = await this.#use(definition, count, () => Promise.resolve(size), budget);
    // Reading in order meets a match about once in every `size / others` documents.
    const cost = (isOrdered: boolean, own: number, others: number) =>
      isOrdered && others > 0 ? Math.min(own, (wanted * size) / others) : own;
    return cost(byTime.ordered, inTime, inValues) <= cost(inOrder.ordered, inValues, inTime);
  }

  /** `search` is `asked` with its conditions on links resolved. */
  async #searchByValues<T>(
    asked: Search,
    search: Search,
    { inOrder, byRange }: Plans,
    consume: Consumer<T>,
  ): Promise<T> {
    const size = await this.layer.tree.size();
    const use = (plan: Plan, read: (index: Tree) => Promise<T>) =>
      this.#use(plan.definition, read, () => this.#scan(search, consume), search.budget);
    const readAll = (plan: Plan, index: Tree) => consume(this.#candidates(index, plan, search));
    /** Reading in order meets a match about once in every `size / entries` documents. */
    const readIfFew = (plan: Plan, otherwise: () => Promise<T>) =>
      use(plan, async (index) => {
        const entries = await countSpans(index, plan.spans);
        return entries * entries > search.wanted * size ? otherwise() : readAll(plan, index);
      });

    const link = getOrderingLink(this, search);
    if (link) {
      const batches = () => inLinkedOrder(this, asked, link);
      return readIfFew(byRange ?? inOrder, () =>
        consume({ plan: 'in the order of linked documents', ordered: true, batches }),
      );
    }
    const readInOrder = () => use(inOrder, (index) => readAll(inOrder, index));
    return byRange ? readIfFew(byRange, readInOrder) : readInOrder();
  }

  async #readByIds<T>(
    search: Search,
    ids: ReadonlySet<StoredId>,
    consume: Consumer<T>,
  ): Promise<T> {
    const types = storedNamesOf(search.classes);
    const found = await this.getDocuments([...ids]);
    const instances = found.filter((one): one is Document => !!one && types.has(one.body['@type']));
    return consume({ plan: 'by id', ordered: true, batches: () => [instances] });
  }

  #scan<T>(search: Search, consume: Consumer<T>): Promise<T> {
    const { classes, order, backward, budget } = search;
    return consume({
      plan: 'scan',
      ordered: classes.length === 1 && !order?.length,
      batches: () =>
        inTurn(this.#scanLayer(typePrefilter(storedNamesOf(search.classes)), backward), budget),
    });
  }

  /** The documents that are of one of `types`, or hold a subdocument of one, once each. */
  withHoldersOf<T>(types: ReadonlySet<StoredName>, consume: (batches: Batches) => Promise<T>) {
    // With the class as prefix, the entries of a document that holds two types merge into one.
    const spans = Array.from(types, (type) => spanOf(classKey(type)));
    const holds = ({ body }: Document) => typesIn(body).some((type) => types.has(type));
    this.observer?.onHolders?.(types);
    return this.#withSpans(MEMBERS, spans, holds, consume);
  }

  /** The documents that link to one of `targets`, themselves or from a subdocument, once each. */
  withReferrersOf<T>(targets: ReadonlySet<StoredId>, consume: (batches: Batches) => Promise<T>) {
    const spans = Array.from(targets, (target) => spanOf(linkPrefix(target)));
    const refers = ({ body }: Document) => linkTargets(body).some((target) => targets.has(target));
    this.observer?.onReferrers?.(targets);
    return this.#withSpans(LINKS, spans, refers, consume);
  }

  async #withSpans<T>(
    definition: IndexDefinition,
    spans: readonly Span[],
    belongs: (document: Document) => boolean,
    consume: (batches: Batches) => Promise<T>,
  ): Promise<T> {
    const scan = () => consume(mapBatches(this.#scanLayer(), (batch) => batch.filter(belongs)));
    if (!(await this.#indexes.areWorthUsing(this.layer))) return scan();
    const read = (index: Tree) => consume(this.#documents(readSpans(index, spans)));
    return this.#use(definition, read, scan);
  }

  async #use<T>(
    definition: IndexDefinition,
    read: (index: Tree) => Promise<T>,
    scan: () => Promise<T>,
    budget?: Budget,
  ): Promise<T> {
    const { observer, layer } = this;
    if (observer?.onFarIndex && !(await this.#indexes.isNear(definition, layer)))
      observer.onFarIndex(definition, await layer.tree.size());
    return this.#indexes.use(definition, layer, read, scan, budget);
  }

  async *#scanLayer(prefilter?: Prefilter, backward?: boolean): Batches {
    // A scan passes over the documents of other classes too.
    this.observer?.onCandidates?.(await this.layer.tree.size());
    yield* this.layer.scan(prefilter, backward);
  }

  #candidates(index: Tree, plan: Plan | TimePlan, search: Search): Candidates {
    const { spans, ordered, mayRepeat, exact } = plan;
    const { backward, wanted, budget } = search;
    const readIds = (offset: { skip: number }) =>
      ordered
        ? readSpans(index, spans, { backward, wanted, offset: exact ? offset : undefined })
        : readEachSpan(index, spans, mayRepeat);
    return {
      plan: 'definition' in plan ? plan.definition.label : 'index of times',
      ordered,
      batches: (offset) => inTurn(this.#documents(readIds(offset)), budget),
      page:
        exact && ordered && !backward && spans.length === 1
          ? (skip, limit) => this.#page(index, spans[0]!, skip, limit)
          : undefined,
      count: exact ? () => countSpans(index, spans) : undefined,
    };
  }

  async #page(
    index: Tree,
    span: Span,
    skip: number,
    limit: number,
  ): Promise<Document[] | undefined> {
    const ids = await readPage(index, span, skip, limit);
    if (!ids) return undefined;
    const documents = ids.map((id) => this.peekDocument(id));
    if (!documents.includes(undefined)) return documents as Document[];
    const others = await this.getDocuments(ids.filter((_, at) => !documents[at]));
    return documents
      .map((document) => document ?? others.shift())
      .filter((document) => document !== undefined);
  }

  async *#documents(batches: AsyncIterable<readonly StoredId[]>): Batches {
    for await (const ids of batches) {
      this.observer?.onCandidates?.(ids.length);
      yield (await getDocuments(this.layer, ids)).filter((document) => document !== undefined);
    }
  }

  /** Subdocuments have no entries of their own: their owners are found, and then opened. */
  #searchInsideDocuments<T>(search: Search, consume: Consumer<T>) {
    const types = storedNamesOf(search.classes);
    const open = (owners: Batches) => {
      const batches = mapBatches(owners, instanceFinder(this.schema, types));
      return consume({ plan: 'inside their holders', ordered: false, batches: () => batches });
    };
    const targets = conjunctsOf(search.filter).flatMap((filter) => getLinkTargets(filter) ?? [])[0];
    return targets ? this.withReferrersOf(targets, open) : this.withHoldersOf(types, open);
  }
}

const getIds = (filter: Filter | undefined) =>
  conjunctsOf(filter).find((one) => one.kind === 'id')?.ids;

/** The filter as several that an index can narrow, if it has such an `or`. A match passes one of them. */
function splitAlternatives(filter: Filter | undefined): Filter[] | undefined {
  const conjuncts = conjunctsOf(filter);
  const canNarrow = (one: Filter) =>
    conditionsOf(one).length > 0 ||
    conjunctsOf(one).some(
      (part) =>
        part.kind === 'id' ||
        ('quantifier' in part && part.quantifier === 'some' && part.kind !== 'value'),
    );
  const split = conjuncts.find(
    (one) =>
      one.kind === 'or' && one.filters.length <= MOST_ALTERNATIVES && one.filters.every(canNarrow),
  );
  if (split?.kind !== 'or' || conjuncts.some(getLinkTargets)) return undefined;
  // Any other `or` is only checked, since splitting them all would multiply the searches.
  const unsplit = (one: Filter): Filter =>
    one.kind === 'or' ? { kind: 'not', filter: { kind: 'not', filter: one } } : one;
  const others = conjuncts.filter((one) => one !== split);
  return split.filters.map((one) => allOf(...[...conjunctsOf(one), ...others].map(unsplit)));
}
