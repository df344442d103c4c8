/**
 * How values go to PostgreSQL.
 *
 * Text is stored as the bytes of its UTF-8. Unlike a `text` column, that takes NUL characters, sorts
 * in byte order, and is the same in every encoding and locale of the database.
 */
import type { Hash } from '../hash.ts';

const BYTEA_OID = 17;
const ARRAY_HEADER_BYTES = 20;
/** A round number just below the largest `bigint`. */
const LARGEST = 9e18;

export const text = (value: string | undefined) => (value == null ? null : Buffer.from(value));
export const hash = (value: string | undefined) =>
  value === undefined ? null : Buffer.from(value, 'hex');

/** Clamps a bound or a limit, which may be infinite, to the range of a `bigint`. */
export const bound = (value: number): number => Math.max(-LARGEST, Math.min(value, LARGEST));

export const texts = (values: readonly string[]) => buffers(values.map((one) => Buffer.from(one)));
export const hashes = (values: readonly Hash[]) =>
  buffers(values.map((one) => Buffer.from(one, 'hex')));

/** A `bytea[]` in the binary form of the wire. The driver would spell each byte in hex. */
export function buffers(values: readonly Buffer[]): Buffer {
  const size = values.reduce((sum, { length }) => sum + 4 + length, ARRAY_HEADER_BYTES);
  const array = Buffer.allocUnsafe(size);
  let at = 0;
  // Dimensions, whether there are nulls, the type, the length and the first index.
  for (const field of [1, 0, BYTEA_OID, values.length, 1]) at = array.writeInt32BE(field, at);
  for (const value of values) {
    at = array.writeInt32BE(value.length, at);
    at += value.copy(array, at);
  }
  return array;
}

/** The value of a `bytea` column in a row that is sent as JSON. */
export const jsonHash = (value: string | undefined) => (value === undefined ? null : `\\x${value}`);
export const jsonText = (value: string | undefined) => jsonHash(text(value)?.toString('hex'));
