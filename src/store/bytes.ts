/**
 * Bytes held in a string, one per character. Unlike Buffers these compare with `<` in byte order,
 * key a Map, and slice without copying; ASCII text is already in this form.
 */
export type Bytes = string;

const NON_ASCII = /[\u0080-\uffff]/;

export const toBuffer = (bytes: Bytes): Buffer => Buffer.from(bytes, 'latin1');
export const fromBuffer = (buffer: Buffer): Bytes => buffer.toString('latin1');

export function encodeText(text: string): Bytes {
  return NON_ASCII.test(text) ? fromBuffer(Buffer.from(text)) : text;
}

export function decodeText(bytes: Bytes): string {
  return NON_ASCII.test(bytes) ? toBuffer(bytes).toString() : bytes;
}

export const compareBytes = (a: Bytes, b: Bytes): number => (a < b ? -1 : a > b ? 1 : 0);

/** The first byte string after all that start with `prefix`; undefined if there is none. */
export function pastPrefix(prefix: Bytes): Bytes | undefined {
  let end = prefix.length;
  while (end > 0 && prefix.charCodeAt(end - 1) === 0xff) end--;
  if (end === 0) return undefined;
  return prefix.slice(0, end - 1) + String.fromCharCode(prefix.charCodeAt(end - 1) + 1);
}
