/** Seeded choices. */
import { hash } from 'node:crypto';

export class Dice {
  #state;

  constructor(...seed) {
    this.#state = hash('sha256', seed.join(), 'buffer').readUInt32LE();
  }

  /** From 0 to `bound` - 1, by Mulberry32. */
  below(bound) {
    let bits = (this.#state = (this.#state + 0x6d2b79f5) | 0);
    bits = Math.imul(bits ^ (bits >>> 15), bits | 1);
    bits ^= bits + Math.imul(bits ^ (bits >>> 7), bits | 61);
    return Math.floor((((bits ^ (bits >>> 14)) >>> 0) / 2 ** 32) * bound);
  }

  chance(share) {
    return this.below(1e6) < share * 1e6;
  }

  pick(items) {
    return items[this.below(items.length)];
  }

  /** From `least` to `most` different items, in any order. */
  some(items, least, most) {
    const left = [...items];
    const count = Math.min(left.length, least + this.below(most - least + 1));
    return Array.from({ length: count }, () => left.splice(this.below(left.length), 1)[0]);
  }

  /** From `least` to `most` results of `draw`. */
  times(least, most, draw) {
    return Array.from({ length: least + this.below(most - least + 1) }, () => draw());
  }

  weighted(items, weightOf) {
    const weights = items.map(weightOf);
    let rest = (this.below(1e6) / 1e6) * weights.reduce((sum, weight) => sum + weight, 0);
    return items.find((_, at) => (rest -= weights[at]) < 0);
  }
}
