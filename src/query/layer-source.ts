/** The documents of one instance layer, found through indexes where that pays. */
import type { Document } from '../model/document.ts';
import { linkTargets, typesIn } from '../model/links.ts';
import { subdocumentsOf } from '../model/members.ts';
import { concreteClasses, type Schema } from '../model/schema.ts';
import type { StoredId, StoredName } from '../model/stored-iri.ts';
import type { Tree } from '../tree/tree.ts';
import { fieldNodes } from './fields.ts';
import { allOf, conjunctsOf, idsAlone, linksTo } from './filter.ts';
import { LINKS, linkPrefix, MEMBERS, type IndexDefinition } from './indexes/definition.ts';
import type { Indexes } from './indexes/indexes.ts';
import {
  holdsOnlyLinks,
  MAX_PREFIXES,
  planSearch,
  spanOf,
  type Plan,
  type Span,
} from './indexes/plan.ts';
import { countSpans, readPage, readSpans, type SpanReading } from './indexes/read-spans.ts';
import { getDocuments, typePrefilter, type InstanceLayer } from './layer.ts';
import { matchingBatches } from './match.ts';
import { classKey } from './order.ts';
import type { Candidates, Search, Source, Filter } from './source.ts';

type Batches = AsyncIterable<readonly Document[]>;
type Consumer<T> = (candidates: Candidates) => Promise<T>;

/** How many documents are looked at to turn a condition on linked documents into their ids. */
const MAX_LINKED_CANDIDATES = 5000;

export class LayerSource implements Source {
  readonly schema: Schema;
  readonly layer: InstanceLayer;
  readonly #indexes: Indexes;

  constructor(schema: Schema, layer: InstanceLayer, indexes: Indexes) {
    this.schema = schema;
    this.layer = layer;
    this.#indexes = indexes;
  }

  getDocuments(ids: readonly StoredId[]): Promise<(Document | undefined)[]> {
    return getDocuments(this.layer, ids);
  }

  peekDocument(id: StoredId, transient?: boolean): Document | undefined {
    const body = this.layer.peek(id, transient);
    return body && { id, body };
  }

  async search<T>(search: Search, consume: Consumer<T>): Promise<T> {
    const types = new Set(search.classes.map(({ storedName }) => storedName));
    if (types.size === 0) return consume({ ordered: true, batches: () => [] });
    if (search.classes.some(({ subdocument }) => subdocument)) {
      return this.#searchInsideDocuments(search, types, consume);
    }

    const readByIds = async (ids: ReadonlySet<StoredId>) => {
      const found = await this.getDocuments([...ids]);
      const instances = found.filter(
        (one): one is Document => !!one && types.has(one.body['@type']),
      );
      return consume({ ordered: true, batches: () => [instances] });
    };
    const named = getIds(search.filter);
    if (named) return readByIds(named);

    const scan = () =>
      consume({
        ordered: types.size === 1 && !search.order?.length,
        batches: () => this.layer.scan(typePrefilter(types), search.backward),
      });
    if (!(await this.#indexes.areWorthUsing(this.layer))) return scan();

    const filter = await this.#resolveLinks(search);
    const linked = getIds(filter);
    if (linked) return readByIds(linked);

    const { inOrder, byRange } = planSearch({ ...search, filter });
    const read = (plan: Plan) => (index: Tree) => consume(this.#candidates(index, plan, search));
    const readInOrder = () =>
      this.#indexes.use(inOrder.definition, this.layer, read(inOrder), scan);
    if (!byRange) return readInOrder();

    const readCheaper = async (index: Tree) => {
      // Reading in order meets a match about once in every `size / inRange` documents.
      const inRange = await countSpans(index, byRange.spans);
      const isWide = inRange * inRange > search.wanted * (await this.layer.tree.size());
      return isWide ? readInOrder() : read(byRange)(index);
    };
    return this.#indexes.use(byRange.definition, this.layer, readCheaper, scan);
  }

  /** The documents that are of one of `types`, or hold a subdocument of one, once each. */
  withHoldersOf<T>(types: ReadonlySet<StoredName>, consume: (batches: Batches) => Promise<T>) {
    // With the class as prefix, the entries of a document that holds two types merge into one.
    const spans = Array.from(types, (type) => spanOf(classKey(type)));
    const holds = ({ body }: Document) => typesIn(body).some((type) => types.has(type));
    return this.#withSpans(MEMBERS, spans, holds, consume);
  }

  /** The documents that link to one of `targets`, themselves or from a subdocument, once each. */
  withReferrersOf<T>(targets: ReadonlySet<StoredId>, consume: (batches: Batches) => Promise<T>) {
    const spans = Array.from(targets, (target) => spanOf(linkPrefix(target)));
    const refers = ({ body }: Document) => linkTargets(body).some((target) => targets.has(target));
    return this.#withSpans(LINKS, spans, refers, consume);
  }

  async #withSpans<T>(
    definition: IndexDefinition,
    spans: readonly Span[],
    belongs: (document: Document) => boolean,
    consume: (batches: Batches) => Promise<T>,
  ): Promise<T> {
    const scan = () => consume(mapBatches(this.layer.scan(), (batch) => batch.filter(belongs)));
    if (!(await this.#indexes.areWorthUsing(this.layer))) return scan();
    const read = (index: Tree) => consume(this.#documents(index, spans));
    return this.#indexes.use(definition, this.layer, read, scan);
  }

  #candidates(index: Tree, { spans, ordered, exact }: Plan, search: Search): Candidates {
    const { backward } = search;
    const wanted = ordered ? search.wanted : Infinity;
    return {
      ordered,
      batches: (offset) =>
        this.#documents(index, spans, {
          backward,
          wanted,
          offset: exact && ordered ? offset : undefined,
        }),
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

  async *#documents(index: Tree, spans: readonly Span[], reading?: SpanReading): Batches {
    for await (const ids of readSpans(index, spans, reading)) {
      yield (await this.getDocuments(ids)).filter((document) => document !== undefined);
    }
  }

  /** Subdocuments have no entries of their own: their owners are found, and then opened. */
  #searchInsideDocuments<T>(search: Search, types: ReadonlySet<StoredName>, consume: Consumer<T>) {
    const open = (owners: Batches) => {
      // Equal ValueHash subdocuments share an id, in one document or in many.
      const seen = new Set<StoredId>();
      const isWanted = ({ id, body }: Document) =>
        types.has(body['@type']) &&
        (this.schema.classes.get(body['@type'])?.key.strategy !== 'ValueHash' ||
          seen.size < seen.add(id).size);
      const inside = (owner: Document) => [owner, ...subdocumentsOf(this.schema, owner)];
      const batches = mapBatches(owners, (batch) => batch.flatMap(inside).filter(isWanted));
      return consume({ ordered: false, batches: () => batches });
    };
    const targets = conjunctsOf(search.filter).flatMap((filter) => getLinkTargets(filter) ?? [])[0];
    return targets ? this.withReferrersOf(targets, open) : this.withHoldersOf(types, open);
  }

  /** Turns conditions on linked and linking documents into the ids that meet them, where those are few. */
  async #resolveLinks({ filter, budget }: Search): Promise<Filter> {
    const conjuncts = conjunctsOf(filter);
    // A search that names a link's target is already narrow, and is often run once for each of many
    // documents, so a further search would not pay.
    if (conjuncts.some(getLinkTargets)) return allOf(filter);
    for (const [index, one] of conjuncts.entries()) {
      if (one.kind !== 'node' && one.kind !== 'backlink') continue;
      const { field, quantifier, filter: inner } = one;
      if (quantifier !== 'some' || field.range.kind !== 'class') continue;
      if (!holdsOnlyLinks(field) || conjunctsOf(inner).length === 0) continue;
      const isBacklink = one.kind === 'backlink';
      const classes = isBacklink ? one.classes : concreteClasses(field.range.class);
      const ids = await this.#fewMatches(
        { classes, filter: inner, budget, wanted: Infinity },
        (match) =>
          isBacklink ? (fieldNodes(this.schema, match, field) as StoredId[]) : [match.id],
      );
      if (ids) conjuncts[index] = isBacklink ? { kind: 'id', ids } : linksTo(field, ...ids);
    }
    return allOf(...conjuncts);
  }

  #fewMatches(
    search: Search,
    idsOf: (match: Document) => StoredId[],
  ): Promise<Set<StoredId> | undefined> {
    return this.search(search, async (candidates) => {
      const ids = new Set<StoredId>();
      let seen = 0;
      for await (const batch of candidates.batches({ skip: 0 })) {
        for await (const matches of matchingBatches(this, search, [batch])) {
          for (const id of matches.flatMap(idsOf)) ids.add(id);
        }
        if (ids.size > MAX_PREFIXES || (seen += batch.length) > MAX_LINKED_CANDIDATES) return;
      }
      return ids;
    });
  }
}

const getIds = (filter: Filter | undefined) =>
  conjunctsOf(filter).find((one) => one.kind === 'id')?.ids;

export function getLinkTargets(filter: Filter): ReadonlySet<StoredId> | undefined {
  const isLink =
    filter.kind === 'node' && filter.quantifier === 'some' && holdsOnlyLinks(filter.field);
  return isLink ? idsAlone(filter.filter) : undefined;
}

async function* mapBatches(
  batches: Batches,
  map: (batch: readonly Document[]) => Document[],
): Batches {
  for await (const batch of batches) yield map(batch);
}
