/** A set of the numbers below a bound, with one bit for each. */
export class NumberSet {
  readonly #bits: Int32Array;

  /** It starts as the union of `others`, without their numbers past the bound. */
  constructor(bound: number, others: readonly NumberSet[] = []) {
    const bits = (this.#bits = new Int32Array(Math.ceil(bound / 32)));
    for (const other of others)
      for (let at = 0; at < bits.length; at++) bits[at]! |= other.#bits[at] ?? 0;
  }

  get bytes(): number {
    return this.#bits.byteLength;
  }

  has(number: number): boolean {
    return ((this.#bits[number >>> 5] ?? 0) & (1 << number)) !== 0;
  }

  add(number: number): void {
    this.#bits[number >>> 5]! |= 1 << number;
  }

  delete(number: number): void {
    this.#bits[number >>> 5]! &= ~(1 << number);
  }
}
