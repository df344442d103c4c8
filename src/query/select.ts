/** Filters, orders and pages the instances of classes, from any source. */
import { UNLIMITED, type Budget } from '../common/budget.ts';
import { footprintOfValue } from '../common/footprint.ts';
import { pace } from '../common/pace.ts';
import { sortPaced } from '../common/sort.ts';
import type { Document } from '../model/document.ts';
import type { StoredId } from '../model/stored-iri.ts';
import { compareBytes, type Bytes } from '../store/bytes.ts';
import { keepMatching, matchingBatches } from './match.ts';
import { identityKey, sortKeys } from './order.ts';
import type { Candidates, Kind, Search, Source, SortKey, Filter } from './source.ts';

const ROWS_PER_READ = 1000;
/** What `selectIds` keeps for a match, besides the characters of its id and position. */
const BYTES_PER_ID = 100;

export interface Refinement {
  readonly filter?: Filter;
  readonly order?: readonly SortKey[];
  readonly offset?: number;
  readonly limit?: number;
  readonly budget?: Budget;
}

export interface Selection extends Refinement {
  /** Exact classes, in the order of their stored names: see `concreteClasses`. */
  readonly classes: readonly Kind[];
}

export type Matching = Pick<Selection, 'classes' | 'filter' | 'budget'>;

export interface PageSelection extends Selection {
  /** Exclusive bounds, from the positions of earlier rows. */
  readonly after?: Bytes;
  readonly before?: Bytes;
  /** Counts `offset` and `limit` from the end, and returns the rows last first. */
  readonly backward?: boolean;
}

export interface Row {
  readonly document: Document;
  readonly position: Bytes;
}

/**
 * Returns the selected documents. Without an order, and in ties, they go by class and then by id.
 */
export async function select(source: Source, selection: Selection): Promise<Document[]> {
  const { offset = 0, limit = Infinity } = selection;
  if (limit === 0) return [];
  const search = searchFor(selection);
  return source.search(
    search,
    async (candidates) =>
      (await candidates.page?.(offset, limit)) ??
      (await takeRows(source, search, candidates, selection)).map(({ document }) => document),
  );
}

export async function selectRows(source: Source, selection: PageSelection): Promise<Row[]> {
  if (selection.limit === 0) return [];
  const search = searchFor(selection);
  return source.search(search, (candidates) => takeRows(source, search, candidates, selection));
}

function searchFor(selection: PageSelection): Search {
  const {
    classes,
    filter,
    order = [],
    after,
    before,
    backward,
    budget,
    offset = 0,
    limit = Infinity,
  } = selection;
  return { classes, filter, order, after, before, backward, budget, wanted: offset + limit };
}

const takeRows = (
  source: Source,
  search: Search,
  candidates: Candidates,
  { offset = 0, limit = Infinity }: Refinement,
) =>
  candidates.ordered
    ? takeFirst(source, search, candidates, offset, limit)
    : takeBest(source, search, candidates, offset);

export function count(source: Source, selection: Matching) {
  const { classes, filter, budget } = selection;
  return source.search({ classes, filter, budget, wanted: Infinity }, async (candidates) => {
    if (candidates.count) return candidates.count();
    let total = 0;
    for await (const batch of matchingBatches(source, selection, candidates.batches({ skip: 0 }))) {
      total += batch.length;
    }
    return total;
  });
}

/** The ids of all matches, by class and then id. It holds only a batch of documents at a time. */
export function selectIds(source: Source, selection: Matching): Promise<StoredId[]> {
  const { classes, filter, budget = UNLIMITED } = selection;
  return source.search({ classes, filter, budget, wanted: Infinity }, async (candidates) => {
    const rows: { id: StoredId; position: Bytes }[] = [];
    using memory = budget.reserve();
    for await (const batch of matchingBatches(source, selection, candidates.batches({ skip: 0 }))) {
      for (const document of batch) {
        const position = identityKey(document);
        memory.hold(BYTES_PER_ID + 2 * position.length);
        rows.push({ id: document.id, position });
      }
    }
    const sorted = await sortPaced(rows, (a, b) => compareBytes(a.position, b.position), pace);
    return sorted.map(({ id }) => id);
  });
}

/** Filters, orders and pages documents that are already loaded. Ties keep their given order. */
export async function refine(
  source: Source,
  documents: readonly Document[],
  { filter, order, offset = 0, limit = Infinity, budget }: Refinement,
): Promise<Document[]> {
  const matches = filter ? await keepMatching(source, filter, documents, budget) : documents;
  if (!order?.length) return matches.slice(offset, offset + limit);
  const keys = await sortKeys(source, order, matches);
  return matches
    .map((document, index) => ({ document, key: keys[index]! }))
    .sort((a, b) => compareBytes(a.key, b.key))
    .slice(offset, offset + limit)
    .map(({ document }) => document);
}

async function* rowBatches(
  source: Source,
  search: Search,
  candidates: Candidates,
  offset: { skip: number },
): AsyncGenerator<Row[]> {
  const { order = [], after, before } = search;
  for await (const documents of matchingBatches(source, search, candidates.batches(offset))) {
    const keys = await sortKeys(source, order, documents);
    yield documents
      .map((document, index) => ({ document, position: keys[index]! + identityKey(document) }))
      .filter(({ position }) => !(after && position <= after) && !(before && position >= before));
  }
}

const byPosition =
  ({ backward }: Search) =>
  (a: { position: Bytes }, b: { position: Bytes }) =>
    compareBytes(a.position, b.position) * (backward ? -1 : 1);

const footprintOfRow = ({ document, position }: Row) =>
  footprintOfValue(document.body) + position.length;

async function takeFirst(
  source: Source,
  search: Search,
  candidates: Candidates,
  skip: number,
  limit: number,
): Promise<Row[]> {
  const offset = { skip };
  const rows: Row[] = [];
  using memory = (search.budget ?? UNLIMITED).reserve();
  let counted = 0;
  for await (const batch of rowBatches(source, search, candidates, offset)) {
    for (; counted < rows.length; counted++) memory.hold(footprintOfRow(rows[counted]!));
    for (const row of batch.sort(byPosition(search))) {
      if (offset.skip > 0) offset.skip--;
      else if (rows.push(row) === limit) return rows;
    }
  }
  return rows;
}

/**
 * Finds a page among unordered candidates. It reads every match, but keeps only the positions of
 * the best so far.
 */
async function takeBest(
  source: Source,
  search: Search,
  candidates: Candidates,
  skip: number,
): Promise<Row[]> {
  const compare = byPosition(search);
  const best: { position: Bytes; id: StoredId; subdocument?: Document }[] = [];
  using memory = (search.budget ?? UNLIMITED).reserve();
  let worstKept: { position: Bytes } | undefined;
  for await (const batch of rowBatches(source, search, candidates, { skip: 0 })) {
    for (const row of batch) {
      if (worstKept && compare(row, worstKept) > 0) continue;
      const { position, document } = row;
      memory.hold(position.length);
      best.push({ position, id: document.id, subdocument: document.owner && document });
    }
    if (best.length > 2 * search.wanted) {
      for (const { position } of best.sort(compare).splice(search.wanted))
        memory.release(position.length);
      worstKept = best.at(-1);
    }
  }
  const page = best.sort(compare).slice(skip, search.wanted);
  const rows: Row[] = [];
  while (rows.length < page.length) {
    const part = page.slice(rows.length, rows.length + ROWS_PER_READ);
    const documents = await source.getDocuments(part.map(({ id }) => id));
    for (const [index, { position, subdocument }] of part.entries()) {
      rows.push({ position, document: subdocument ?? documents[index]! });
      memory.hold(footprintOfRow(rows.at(-1)!));
    }
  }
  return rows;
}
