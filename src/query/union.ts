/** Several searches as one, so that each can use an index of its own. */
import type { Document } from '../model/document.ts';
import type { Bytes } from '../store/bytes.ts';
import { EVERYTHING } from './filter.ts';
import { keepMatching, matchingBatches } from './match.ts';
import { identityKey, sortKeys } from './order.ts';
import type { Candidates, Consumer, Search, Source } from './source.ts';

/** Unlike other batches, these can be read one at a time, beside other streams. */
type Stream = AsyncGenerator<readonly Document[]>;

/** The candidates are the matches of any of the searches, which must all have one order. */
export function searchUnion<T>(
  source: Source,
  searches: readonly Search[],
  consume: Consumer<T>,
): Promise<T> {
  function open(opened: readonly Candidates[]): Promise<T> {
    const next = searches[opened.length];
    if (next) return source.search(next, (candidates) => open([...opened, candidates]));
    const ordered = opened.every((one) => one.ordered) && searches.every(({ order }) => order);
    const streams = () => opened.map((one, at) => newMatches(source, searches, at, one));
    return consume({
      ordered,
      batches: () =>
        ordered ? inOrder(source, searches[0]!, streams()) : oneAfterAnother(streams()),
    });
  }
  return open([]);
}

/** The matches of one search that no earlier search has. */
async function* newMatches(
  source: Source,
  searches: readonly Search[],
  index: number,
  candidates: Candidates,
): Stream {
  const batches = matchingBatches(source, searches[index]!, candidates.batches({ skip: 0 }));
  for await (let batch of batches) {
    for (const { classes, filter = EVERYTHING, budget } of searches.slice(0, index)) {
      const instances = batch.filter(({ body }) =>
        classes.some(({ storedName }) => storedName === body['@type']),
      );
      const known = new Set(await keepMatching(source, filter, instances, budget));
      batch = batch.filter((document) => !known.has(document));
    }
    if (batch.length > 0) yield batch;
  }
}

async function* oneAfterAnother(streams: readonly Stream[]): Stream {
  for (const stream of streams) yield* stream;
}

/** A row may go out once every stream that has more to give has read past it. */
async function* inOrder(source: Source, search: Search, streams: readonly Stream[]): Stream {
  const precedes = (a: Bytes, b: Bytes) => (search.backward ? a > b : a < b);
  const reached = new Map<Stream, Bytes>();
  let waiting: { document: Document; position: Bytes }[] = [];

  async function read(stream: Stream): Promise<void> {
    const { done, value: batch } = (await stream.next()) as IteratorResult<Document[], undefined>;
    reached.delete(stream);
    if (done) return;
    const keys = await sortKeys(source, search.order!, batch);
    const positions = batch.map((document, at) => keys[at]! + identityKey(document));
    for (const [at, document] of batch.entries())
      waiting.push({ document, position: positions[at]! });
    reached.set(
      stream,
      positions.reduce((a, b) => (precedes(a, b) ? b : a)),
    );
  }

  try {
    for (const stream of streams) await read(stream);
    while (reached.size > 0) {
      const [slowest, bound] = [...reached].reduce((a, b) => (precedes(b[1], a[1]) ? b : a));
      yield waiting.filter((row) => !precedes(bound, row.position)).map((row) => row.document);
      waiting = waiting.filter((row) => precedes(bound, row.position));
      await read(slowest);
    }
  } finally {
    for (const stream of streams) await stream.return(undefined);
  }
}
