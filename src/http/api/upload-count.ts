/** How many documents an upload may hold. Storing one takes many times as long as counting it. */
import { VarveError } from '../../common/errors.ts';
import { HEAP_BYTES } from '../../common/memory.ts';
import type { Limiter } from '../../service/file-formats.ts';
import { SEND_PLAIN } from './body.ts';

/** The number of documents is limited because the answer lists the id of each. */
const HEAP_BYTES_PER_DOCUMENT = 200;
const MAX_DOCUMENTS = Math.floor(HEAP_BYTES / HEAP_BYTES_PER_DOCUMENT);
/** Beyond this many documents, each needs one byte of the compressed body. Distinct ones take more. */
const FREE_DOCUMENTS = 100_000;
/** The smallest sample from which the number of documents is estimated. */
const SAMPLE_DOCUMENTS = 20_000;

/** Bytes of the body as it came. */
interface Progress {
  readonly sent: number;
  readonly read: number;
}

/** If its start suggests that an upload holds too many, all are counted before more are passed on. */
export function countingAhead(progress: Progress): Limiter {
  const most = Math.min(MAX_DOCUMENTS, FREE_DOCUMENTS + progress.sent);
  let isCounted = false;
  return async function* (items, skim, documentsIn = () => 1) {
    let passed = 0;
    for await (const item of items) {
      if (
        !isCounted &&
        (passed += documentsIn(item)) > SAMPLE_DOCUMENTS &&
        passed / Math.min(most, progress.sent) > progress.read / progress.sent
      ) {
        let count = 0;
        for await (const { length } of skim() ?? [])
          if ((count += length) > most) throw tooMany(most);
        isCounted = true;
      }
      yield item;
    }
  };
}

function tooMany(most: number): VarveError {
  const message =
    most === MAX_DOCUMENTS
      ? `An upload may hold ${most} documents. Send it in parts, or give Varve a larger heap`
      : `A compressed upload of this size may hold ${most} documents. ${SEND_PLAIN}`;
  return new VarveError('LIMIT_EXCEEDED', message);
}
