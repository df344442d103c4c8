/** What is left of a JSON definition while the printer takes out the parts that SDL can spell. */
import { printJson } from '../../json/print.ts';
import { copyJson, getAt, type Json, type JsonObject } from '../../json/value.ts';

export class Remainder {
  readonly #rest: JsonObject;

  constructor(definition: JsonObject) {
    this.#rest = copyJson(definition);
  }

  get(...path: string[]): Json | undefined {
    return getAt(this.#rest, ...path);
  }

  /** An object that this leaves empty goes too, since the reader makes it again for the part. */
  take(...path: string[]): Json | undefined {
    const part = this.get(...path);
    if (part === undefined) return undefined;
    for (let depth = path.length - 1; depth >= 0; depth--) {
      const holder = this.get(...path.slice(0, depth)) as Record<string, Json>;
      delete holder[path[depth]!];
      if (Object.keys(holder).length > 0) break;
    }
    return part;
  }

  /** Takes a text only if GraphQL can spell it. */
  takeText(...path: string[]): string | undefined {
    const text = this.get(...path);
    return typeof text === 'string' && text.isWellFormed()
      ? (this.take(...path) as string)
      : undefined;
  }

  /** The rest as the text of an object, or undefined if nothing is left. */
  print(): string | undefined {
    return Object.keys(this.#rest).length > 0 ? printJson(this.#rest, 2) : undefined;
  }
}
