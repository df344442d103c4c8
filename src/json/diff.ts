/**
 * Describes the change between two values in the patch language of `patch-form.ts`.
 *
 * Invariant: without `wire`, applying `diffJson(a, b)` to `a` gives exactly `b`.
 */
import { VarveError } from '../common/errors.ts';
import { diffList, keepList, type ListDiffer } from './list-diff.ts';
import {
  getOwn,
  isJsonArray,
  isJsonObject,
  isJsonScalar,
  type Json,
  jsonEquals,
  type JsonObject,
  keysOfEither,
  MAX_JSON_DEPTH,
  setOwn,
} from './value.ts';

export interface DiffOptions {
  /** Fields that must not change, copied into the patch as assertions: `{ home: { city: true } }`. */
  readonly keep?: JsonObject;
  /** Lists the elements that `CopyList` and `KeepList` pass over, under `@value`. */
  readonly copyValue?: boolean;
  /**
   * The form of the HTTP API, which is not exact: an absent key reads as `null`, a nested `@id` is
   * ignored, the top-level `@id` is always kept, and so is `_id` unless `keep` is given.
   */
  readonly wire?: boolean;
}

export class KeptFieldError extends VarveError {
  override readonly name = 'KeptFieldError';
  readonly key: string;
  readonly before: Json | undefined;
  readonly after: Json | undefined;

  constructor(key: string, before: Json | undefined, after: Json | undefined) {
    super('BAD_INPUT', `The field ${JSON.stringify(key)} must be the same before and after`);
    this.key = key;
    this.before = before;
    this.after = after;
  }
}

/** Levels left free for the request or the answer that carries a patch. */
const ENVELOPE_DEPTH = 16;
const NOTHING: JsonObject = {};

export function diffJson(before: Json, after: Json, options: DiffOptions = {}): Json {
  const { wire = false, keep = wire ? { _id: true } : NOTHING } = options;
  const differ = new Differ(options);
  const spareDepth = MAX_JSON_DEPTH - ENVELOPE_DEPTH - depthOf([before, after]);
  const patch = differ.diff(before, after, spareDepth, wire ? { ...keep, '@id': true } : keep);
  return patch ?? (isJsonArray(before) ? keepList(before, differ) : {});
}

class Differ implements ListDiffer {
  readonly copyValue: boolean;
  readonly #wire: boolean;

  constructor({ copyValue = false, wire = false }: DiffOptions) {
    this.copyValue = copyValue;
    this.#wire = wire;
  }

  /** Returns undefined if there is nothing to change and nothing to assert. */
  diff(
    before: Json | undefined,
    after: Json | undefined,
    spareDepth: number,
    keep: JsonObject,
  ): Json | undefined {
    if (isJsonObject(before) && isJsonObject(after)) {
      return this.#diffObject(before, after, spareDepth, keep);
    }
    if (isJsonArray(before) && isJsonArray(after)) return diffList(before, after, spareDepth, this);
    return jsonEquals(before, after) ? undefined : swapValue(before, after);
  }

  diffElement(before: Json, after: Json, spareDepth: number): Json | undefined {
    return this.diff(before, after, spareDepth, NOTHING);
  }

  #diffObject(before: JsonObject, after: JsonObject, spareDepth: number, keep: JsonObject) {
    let patch: Record<string, Json> | undefined;
    for (const key of keysOfEither(before, after)) {
      const rule = getOwn(keep, key) ?? false;
      if (typeof rule !== 'boolean' && !isJsonObject(rule)) {
        const message = `keep must give ${JSON.stringify(key)} true, false or an object`;
        throw new VarveError('BAD_INPUT', message);
      }
      if (this.#wire && key === '@id' && rule !== true) continue;
      const old = this.#read(before, key);
      const now = this.#read(after, key);
      const member =
        rule === true ? assertion(key, old, now) : this.diff(old, now, spareDepth, rule || NOTHING);
      if (member !== undefined) setOwn((patch ??= {}), key, member);
    }
    return patch;
  }

  #read(object: JsonObject, key: string): Json | undefined {
    const value = getOwn(object, key);
    return this.#wire ? (value ?? null) : value;
  }
}

function swapValue(before: Json | undefined, after: Json | undefined): Json {
  const swap: Record<string, Json> = { '@op': 'SwapValue' };
  if (before !== undefined) swap['@before'] = before;
  if (after !== undefined) swap['@after'] = after;
  return swap;
}

function assertion(key: string, before: Json | undefined, after: Json | undefined): Json {
  if (before === undefined || !jsonEquals(before, after)) {
    throw new KeptFieldError(key, before, after);
  }
  // In a patch, a plain value is an assertion. One with an `@op` key would be read as an operation,
  // so it is swapped for itself instead.
  return key === '@op' || holdsOpKey(before) ? swapValue(before, after) : before;
}

function membersOf(value: Json): readonly Json[] {
  if (isJsonObject(value)) return Object.values(value);
  return isJsonArray(value) ? value : [];
}

function holdsOpKey(value: Json): boolean {
  return (isJsonObject(value) && '@op' in value) || membersOf(value).some(holdsOpKey);
}

function depthOf(value: Json): number {
  if (isJsonScalar(value)) return 0;
  let deepest = 0;
  for (const member of membersOf(value)) deepest = Math.max(deepest, depthOf(member));
  return deepest + 1;
}
