const STRINGS_PER_BLOCK = 256;

/** A workbook's table of strings. They are joined in blocks, since a million single ones take several times their length. */
export class SharedStrings {
  readonly #blocks: { readonly text: string; readonly ends: Uint32Array }[] = [];
  #latest: string[] = [];

  add(text: string): void {
    if (this.#latest.push(text) < STRINGS_PER_BLOCK) return;
    let end = 0;
    const ends = Uint32Array.from(this.#latest, ({ length }) => (end += length));
    this.#blocks.push({ text: this.#latest.join(''), ends });
    this.#latest = [];
  }

  get(index: number): string | undefined {
    const block = this.#blocks[Math.floor(index / STRINGS_PER_BLOCK)];
    if (!block) return this.#latest[index - this.#blocks.length * STRINGS_PER_BLOCK];
    const at = index % STRINGS_PER_BLOCK;
    return block.text.slice(block.ends[at - 1] ?? 0, block.ends[at]);
  }
}
