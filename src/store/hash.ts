import { hash } from 'node:crypto';

/** SHA-256 cut to 160 bits, as 40 lower-case hex digits. Always a digest of content. */
export type Hash = string & { readonly brand: 'Hash' };

export const HASH_BYTES = 20;
export const HASH_DIGITS = 2 * HASH_BYTES;

/** The first byte of everything hashed, so that no object can pass for one of another kind. */
export const KIND = {
  node: 'N',
  value: 'V',
  commit: 'C',
  refs: 'R',
  file: 'F',
  chunkList: 'L',
  chunk: 'B',
} as const;

/** `tagged` starts with its kind. Text is hashed as UTF-8. */
export function hashOf(tagged: Buffer | string): Hash {
  return hash('sha256', tagged, 'hex').slice(0, HASH_DIGITS) as Hash;
}
