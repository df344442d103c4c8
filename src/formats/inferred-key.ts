/** Chooses the key of an inferred class: the properties that were asked for, or else a distinct `id`. */
import { VarveError } from '../common/errors.ts';
import type { Json, JsonObject } from '../json/value.ts';
import { listNames, show } from '../model/report.ts';
import { fold } from './names.ts';

export interface Property {
  /** As the file has it. */
  readonly title: string;
  readonly name: string;
  readonly range: Json;
}

export const RANDOM_KEY = { '@type': 'Random' };

export const isIdTitle = (title: string): boolean => title.length < 8 && fold(title) === 'id';

/** `distinctId` is the title of an id whose values all differ. */
export function chooseKey(
  properties: readonly Property[],
  asked: readonly string[] | undefined,
  distinctId: string | undefined,
): JsonObject {
  const fitsKey = ({ range }: Property) => typeof range === 'string' && range.startsWith('xsd:');
  const lexical = (key: Property[]) => ({
    '@type': 'Lexical',
    '@fields': key.map(({ name }) => name),
  });
  if (!asked?.length) {
    const id = properties.find(({ title }) => title === distinctId);
    return id && fitsKey(id) ? lexical([id]) : RANDOM_KEY;
  }
  return lexical(
    asked.map((wanted) => {
      const found =
        properties.find(({ title }) => title === wanted) ??
        properties.find(({ title }) => fold(title) === fold(wanted));
      if (found && fitsKey(found)) return found;
      const reason = found
        ? 'it does not have one plain value in every row'
        : `the file has only ${listNames(properties.map(({ title }) => show(title)))}`;
      throw new VarveError('BAD_INPUT', `${show(wanted)} cannot be the key, as ${reason}`);
    }),
  );
}

/** Tells whether texts repeat. It keeps a 64-bit hash of each, since a file may have many millions. */
export class DistinctTexts {
  #halves = new Uint32Array(1024);
  #length = 0;

  add(text: string): void {
    if (this.#length === this.#halves.length) {
      this.#halves = new Uint32Array(this.#halves.buffer.transfer(2 * this.#halves.byteLength));
    }
    let [low, high] = [0x811c9dc5, 0x9e3779b9];
    for (let at = 0; at < text.length; at++) {
      low = Math.imul(low ^ text.charCodeAt(at), 0x01000193);
      high = Math.imul(high + low, 0x85ebca6b) ^ (high >>> 15);
    }
    this.#halves[this.#length++] = low;
    this.#halves[this.#length++] = high;
  }

  areDistinct(): boolean {
    const hashes = new BigUint64Array(this.#halves.buffer, 0, this.#length / 2).sort();
    return hashes.every((hash, at) => hash !== hashes[at + 1]);
  }
}
