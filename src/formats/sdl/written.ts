/** One JSON definition while it is put together from the nodes of SDL. */
import type { ASTNode } from 'graphql';
import { orRefusal, VarveError } from '../../common/errors.ts';
import { parseJson } from '../../json/parse.ts';
import { getOwn, isJsonObject, setOwn, type Json, type JsonObject } from '../../json/value.ts';
import type { Use } from './applied.ts';
import { Places, type Faults } from './faults.ts';

export class Written {
  readonly json: Record<string, Json> = {};
  readonly places: Places;
  readonly #faults: Faults;

  constructor(node: ASTNode, faults: Faults) {
    this.places = new Places(node);
    this.#faults = faults;
  }

  /** Objects are joined key by key. Any other part may be set only once. */
  set(path: readonly string[], value: Json, node: ASTNode): void {
    this.places.note(path, node);
    const nested = path.reduceRight(
      (inner, key): Json => Object.fromEntries([[key, inner]]),
      value,
    );
    this.#join(this.json, nested as JsonObject, node);
  }

  /** Adds the keywords that a directive holds in its argument `json`. */
  setJson({ args: { json: text }, node }: Use): void {
    if (typeof text !== 'string') return;
    const parts = orRefusal(() => parseJson(text));
    if (parts instanceof VarveError)
      return this.#faults.add(node, `In the argument json: ${parts.message}`);
    if (!isJsonObject(parts))
      return this.#faults.add(node, 'The argument json must hold an object');
    for (const [key, value] of Object.entries(parts)) this.set([key], value, node);
  }

  #join(target: Record<string, Json>, added: JsonObject, node: ASTNode): void {
    for (const [key, value] of Object.entries(added)) {
      const present = getOwn(target, key);
      if (present === undefined) setOwn(target, key, value);
      else if (isJsonObject(present) && isJsonObject(value)) this.#join(present, value, node);
      else this.#faults.add(node, `${key} is given twice`);
    }
  }
}
