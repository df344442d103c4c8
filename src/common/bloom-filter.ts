/** 4 MB. With 250,000 members, about one other text in a million passes; with a million, one in 6,000. */
const BITS = 2 ** 25;
const PROBES = 4;

/** A set of texts in constant memory. `mayHave` is true for every member, and rarely for another text. */
export class BloomFilter {
  #bytes: Uint8Array | undefined;

  add(text: string): void {
    const bytes = (this.#bytes ??= new Uint8Array(BITS / 8));
    for (const bit of bitsOf(text)) bytes[bit >>> 3]! |= 1 << (bit & 7);
  }

  mayHave(text: string): boolean {
    const bytes = this.#bytes;
    return !!bytes && bitsOf(text).every((bit) => bytes[bit >>> 3]! & (1 << (bit & 7)));
  }
}

/** Double hashing, after Kirsch and Mitzenmacher. */
function bitsOf(text: string): number[] {
  let [first, second] = [0x811c9dc5, 0x9e3779b9];
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    first = Math.imul(first ^ code, 0x85ebca6b);
    first ^= first >>> 15;
    second = Math.imul(second ^ code, 0xc2b2ae35);
    second ^= second >>> 13;
  }
  const bits = [];
  for (let probe = 0; probe < PROBES; probe++)
    bits.push((first + probe * (second | 1)) & (BITS - 1));
  return bits;
}
