/** Counts a file's triples ahead of its parser, which would take ten times as long to find too many. */
import { VarveError } from '../../common/errors.ts';
import { HEAP_BYTES } from '../../common/memory.ts';
import { pace } from '../../common/pace.ts';

/** The parser gets one chunk in so many meanwhile, to find a fault near the start. */
const LEAD = 32;
/** The parsed triples would keep most of this text anyway. */
const MAX_HELD_LENGTH = HEAP_BYTES / 5;
/** Between two triples. Twice the largest document, for its escapes. */
const MAX_GAP_LENGTH = 32 * 1024 * 1024;

export interface TripleCounter {
  /** Never more than the parser finds in a valid file. Rare spellings may be passed over. */
  readonly triples: number;
  push(chunk: string): void;
}

/** Gives the same chunks, later. `onCount` throws to stop it. */
export async function* countAhead(
  chunks: AsyncIterable<string>,
  counter: TripleCounter,
  onCount: (triples: number) => void,
): AsyncGenerator<string> {
  const held: string[] = [];
  let [read, heldLength, gap] = [0, 0, 0];
  for await (const chunk of chunks) {
    const before = counter.triples;
    counter.push(chunk);
    onCount(counter.triples);
    gap = counter.triples === before ? gap + chunk.length : 0;
    if (gap > MAX_GAP_LENGTH) {
      const message = `An RDF file may have ${MAX_GAP_LENGTH} characters between two triples; is a quote or a comment not closed?`;
      throw new VarveError('LIMIT_EXCEEDED', message);
    }
    held.push(chunk);
    heldLength += chunk.length;
    if (read++ % LEAD !== 0 && heldLength <= MAX_HELD_LENGTH) continue;
    heldLength -= held[0]!.length;
    yield held.shift()!;
  }
  for (held.reverse(); held.length > 0; await pace()) yield held.pop()!;
}
