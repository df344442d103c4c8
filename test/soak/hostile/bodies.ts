/** Ways to make a large body cheaply. */
import { constants, gzipSync } from 'node:zlib';

export const MB = 1024 * 1024;
export const range = (length, make = (at) => at) => Array.from({ length }, (_, at) => make(at));
export const filled = (item, bytes) => `[${`${item},`.repeat(bytes / (item.length + 1))}${item}]`;
export const nested = (open, inner, close, depth) =>
  open.repeat(depth) + inner + close.repeat(depth);
/**
 * Members of a gzip file follow one another, so a bomb costs little to make. With fixed codes it
 * stays within the limit on expansion, and so reaches the guards behind that.
 */
export const bomb = (start, piece, megabytes, strategy = constants.Z_FIXED) =>
  Buffer.concat([
    gzipSync(start),
    ...Array(megabytes).fill(gzipSync(piece.repeat(MB / piece.length), { strategy })),
  ]);

export const repeated = (piece, megabytes) => piece.repeat((megabytes * MB) / piece.length);
export const manyKeys = (count, value) =>
  Object.fromEntries(range(count, (at) => [`k${at}`, value]));
