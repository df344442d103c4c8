/** Writes an answer at its client's pace, so that nothing piles up for one that does not read. */
import type { ServerResponse } from 'node:http';
import { FIXED_LIMITS } from './limits.ts';
import { Reservation } from './memory.ts';

export const PIECE_LENGTH = 256 * 1024;

export async function writePaced(response: ServerResponse, content: string | Uint8Array) {
  using unsent = Reservation.of(content.length);
  for (let at = 0; at < content.length && !response.destroyed;) {
    const isText = typeof content === 'string';
    // A surrogate pair stays together.
    const end =
      at + PIECE_LENGTH + (isText && content.codePointAt(at + PIECE_LENGTH - 1)! > 0xffff ? 1 : 0);
    if (!response.write(isText ? content.slice(at, end) : content.subarray(at, end)))
      await drained(response);
    at = end;
  }
}

function drained(response: ServerResponse): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(() => response.destroy(), FIXED_LIMITS.stallMs.most);
    const done = () => {
      clearTimeout(timer);
      response.off('drain', done).off('close', done);
      resolve();
    };
    response.on('drain', done).on('close', done);
  });
}
