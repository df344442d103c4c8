/** Reads spans of an index as one list of document ids, merged by position. */
import { pace } from '../../common/pace.ts';
import { compareBytes, type Bytes } from '../../store/bytes.ts';
import type { StoredId } from '../../model/stored-iri.ts';
import type { Entry } from '../../tree/node.ts';
import type { Tree } from '../../tree/tree.ts';
import { idOfEntry, MAX_POSITION_BYTES } from './definition.ts';
import { scanFlipped } from './flipped-span.ts';
import type { Span } from './plan.ts';

const FIRST_BATCH = 8;
const MAX_BATCH = 512;

export interface SpanReading {
  readonly backward?: boolean;
  /** The size of the first batch. Later ones grow. */
  readonly wanted?: number;
  /** How many entries to skip. `skip` is lowered by the number that were skipped. */
  readonly offset?: { skip: number };
}

interface Hit {
  readonly position: Bytes;
  readonly entry: Entry;
}

/** Entries whose positions were cut to the same bytes are in no order, so they share a batch. */
export async function* readSpans(
  index: Tree,
  spans: readonly Span[],
  { backward = false, wanted = MAX_BATCH, offset = { skip: 0 } }: SpanReading = {},
): AsyncGenerator<StoredId[]> {
  let size = Math.min(Math.max(wanted - offset.skip, 1), MAX_BATCH);
  let ids: StoredId[] = [];
  let previous: Bytes | undefined;
  let maySkip = true;
  for await (const hits of mergeSpans(index, spans, backward)) {
    for (const { position, entry } of hits) {
      if (position === previous) continue;
      const isCut = position.length > MAX_POSITION_BYTES;
      if (ids.length >= size && !(isCut && tie(position, previous))) {
        yield ids;
        [ids, size] = [[], Math.min(2 * size, MAX_BATCH)];
      }
      previous = position;
      maySkip &&= offset.skip > 0 && !isCut;
      if (maySkip) offset.skip--;
      else ids.push(idOfEntry(entry));
    }
  }
  if (ids.length > 0) yield ids;
}

/** The ids on a short page of one span. Undefined if it is long, or a cut position leaves its order open. */
export async function readPage(
  index: Tree,
  span: Span,
  skip: number,
  limit: number,
): Promise<StoredId[] | undefined> {
  if (skip + limit > MAX_BATCH) return undefined;
  const entries = await take(index, span, skip + limit);
  const isCut = ({ key }: Entry) => key.length - span.prefixLength > MAX_POSITION_BYTES;
  return entries.some(isCut) ? undefined : entries.slice(skip).map(idOfEntry);
}

async function take(index: Tree, span: Span, count: number): Promise<Entry[]> {
  if (!span.flipped) return index.take(span, count);
  const entries: Entry[] = [];
  for await (const batch of scanFlipped(index, span, false)) {
    if (entries.push(...batch.slice(0, count - entries.length)) === count) break;
  }
  return entries;
}

/** As `readSpans`, but one span after the other, and so in no order. */
export async function* readEachSpan(
  index: Tree,
  spans: readonly Span[],
  mayRepeat: boolean,
): AsyncGenerator<StoredId[]> {
  const seen = new Set<StoredId>();
  let ids: StoredId[] = [];
  let size = FIRST_BATCH;
  for (const span of spans) {
    for await (const entries of index.scan(span)) {
      for (const id of entries.map(idOfEntry)) {
        if ((mayRepeat && seen.size === seen.add(id).size) || ids.push(id) < size) continue;
        yield ids;
        [ids, size] = [[], Math.min(2 * size, MAX_BATCH)];
      }
    }
  }
  if (ids.length > 0) yield ids;
}

const tie = (position: Bytes, previous: Bytes | undefined) =>
  previous?.startsWith(position.slice(0, MAX_POSITION_BYTES)) ?? false;

export async function countSpans(index: Tree, spans: readonly Span[]): Promise<number> {
  let total = 0;
  for (const span of spans) {
    total += await index.count(span);
    await pace();
  }
  return total;
}

async function* mergeSpans(index: Tree, spans: readonly Span[], backward: boolean) {
  const compare = (a: Hit, b: Hit) => compareBytes(a.position, b.position) * (backward ? -1 : 1);
  let streams = spans.map((span) => ({
    span,
    scan: span.flipped ? scanFlipped(index, span, backward) : index.scan(span, backward),
    hits: [] as Hit[],
  }));
  for (;;) {
    for (const stream of streams) {
      if (stream.hits.length > 0) continue;
      const entries = ((await stream.scan.next()).value ?? []) as readonly Entry[];
      const { prefixLength } = stream.span;
      stream.hits = entries.map((entry) => ({ position: entry.key.slice(prefixLength), entry }));
    }
    streams = streams.filter(({ hits }) => hits.length > 0);
    if (streams.length === 0) return;
    if (streams.length === 1) {
      yield streams[0]!.hits.splice(0);
      continue;
    }
    // Hits up to the smallest of the spans' last hits are safe to yield: all later ones sort after
    // it.
    const limit = streams
      .map(({ hits }) => hits.at(-1)!)
      .reduce((a, b) => (compare(a, b) < 0 ? a : b));
    const ready = streams.flatMap(({ hits }) => {
      const past = hits.findIndex((hit) => compare(hit, limit) > 0);
      return hits.splice(0, past < 0 ? hits.length : past);
    });
    yield ready.sort(compare);
  }
}
