import { VarveError } from '../common/errors.ts';
import { ExactNumber, fromDouble, type JsonNumber, requireNumber } from './number.ts';
import { compareText } from './text.ts';

export type Json = null | boolean | JsonNumber | string | readonly Json[] | JsonObject;

/** An ordinary object, as `JSON.parse` makes. Use `getOwn` and `setOwn` for keys that users chose. */
export interface JsonObject {
  readonly [key: string]: Json;
}

/** How many arrays and objects may lie inside one another. */
export const MAX_JSON_DEPTH = 256;

const STEPS_IN_MESSAGE = 12;

export function isJsonArray(value: unknown): value is readonly Json[] {
  return Array.isArray(value);
}

export function isJsonObject(value: unknown): value is JsonObject {
  return (
    typeof value === 'object' &&
    value !== null &&
    !Array.isArray(value) &&
    !(value instanceof ExactNumber)
  );
}

export function isJsonScalar(value: Json): boolean {
  return !isJsonArray(value) && !isJsonObject(value);
}

export function getOwn(object: JsonObject, key: string): Json | undefined {
  return Object.hasOwn(object, key) ? object[key] : undefined;
}

/** What lies at the end of a path of keys. Undefined if the path leaves the objects. */
export function getAt(value: Json | undefined, ...path: readonly string[]): Json | undefined {
  for (const key of path) value = isJsonObject(value) ? getOwn(value, key) : undefined;
  return value;
}

export const withoutKey = (object: JsonObject, unwanted: string): JsonObject =>
  Object.fromEntries(Object.entries(object).filter(([key]) => key !== unwanted));

export const mapObject = (
  object: JsonObject,
  map: (value: Json, key: string) => Json,
): JsonObject =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, map(value, key)]));

export function setOwn<Value>(object: Record<string, Value>, key: string, value: Value): void {
  if (key !== '__proto__') {
    object[key] = value;
    return;
  }
  Object.defineProperty(object, key, {
    value,
    enumerable: true,
    writable: true,
    configurable: true,
  });
}

/** The keys of either object, in code-point order. */
export function keysOfEither(a: JsonObject, b: JsonObject): string[] {
  const onlyInB = Object.keys(b).filter((key) => !Object.hasOwn(a, key));
  return Object.keys(a).concat(onlyInB).sort(compareText);
}

/** The order of keys does not count; an absent key differs from `null`. */
export function jsonEquals(a: Json | undefined, b: Json | undefined): boolean {
  if (a === b) return true;
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null) return false;
  if (a instanceof ExactNumber) return b instanceof ExactNumber && a.text === b.text;
  if (isJsonArray(a)) {
    return isJsonArray(b) && a.length === b.length && a.every((x, at) => jsonEquals(x, b[at]));
  }
  if (!isJsonObject(b)) return false;
  const keys = Object.keys(a);
  return (
    keys.length === Object.keys(b).length && keys.every((key) => jsonEquals(a[key], getOwn(b, key)))
  );
}

/** Normalises what a JavaScript caller passes. Parts that are already normal are not copied. */
export function toJson(value: unknown, maxDepth = MAX_JSON_DEPTH): Json {
  return normalise(value, { maxDepth, ancestors: [], path: [] });
}

/** A deep copy, for JSON that a cache holds. An `ExactNumber` never changes, and so is shared. */
export function copyJson<Value extends Json>(value: Value): Value {
  if (typeof value !== 'object') return value;
  if (isJsonArray(value)) return value.map(copyJson) as Json as Value;
  if (!isJsonObject(value)) return value;
  const copy: Record<string, Json> = {};
  for (const key of Object.keys(value)) setOwn(copy, key, copyJson(value[key] as Json));
  return copy as Value;
}

interface Walk {
  readonly maxDepth: number;
  readonly ancestors: object[];
  readonly path: (string | number)[];
}

function normalise(value: unknown, walk: Walk): Json {
  if (typeof value === 'string' || typeof value === 'boolean' || value === null) return value;
  if (typeof value === 'number') {
    return Number.isFinite(value) ? fromDouble(value) : refuse(String(value), walk);
  }
  if (typeof value === 'bigint') return requireNumber(String(value));
  if (typeof value !== 'object') {
    return refuse(value === undefined ? 'undefined' : `a ${typeof value}`, walk);
  }
  if (value instanceof ExactNumber) return value;
  if (value instanceof Date) {
    return Number.isNaN(value.getTime()) ? refuse('an invalid Date', walk) : value.toISOString();
  }

  if (walk.ancestors.includes(value)) return refuse('a value that contains itself', walk);
  if (walk.ancestors.push(value) > walk.maxDepth) {
    const message = `JSON is nested more than ${walk.maxDepth} levels deep${where(walk)}`;
    throw new VarveError('LIMIT_EXCEEDED', message);
  }
  const normal = Array.isArray(value) ? normaliseArray(value, walk) : normaliseObject(value, walk);
  walk.ancestors.pop();
  return normal;
}

function normaliseMember(member: unknown, step: string | number, walk: Walk): Json {
  if (typeof member === 'string') return member;
  walk.path.push(step);
  const normal = normalise(member, walk);
  walk.path.pop();
  return normal;
}

function normaliseArray(array: readonly unknown[], walk: Walk): Json {
  let copy: unknown[] | undefined;
  for (let at = 0; at < array.length; at++) {
    const normal = normaliseMember(array[at], at, walk);
    if (!Object.is(normal, array[at])) (copy ??= [...array])[at] = normal;
  }
  return (copy ?? array) as Json;
}

function normaliseObject(object: object, walk: Walk): Json {
  const prototype: unknown = Object.getPrototypeOf(object);
  // Another realm has an `Object.prototype` of its own, known by having no prototype itself.
  if (prototype !== null && Object.getPrototypeOf(prototype) !== null) {
    return refuse(`an instance of ${object.constructor?.name || 'a class'}`, walk);
  }
  const members = object as Record<string, unknown>;
  let copy = prototype === Object.prototype ? undefined : { ...members };
  for (const key of Object.keys(members)) {
    const member = members[key];
    if (member === undefined) {
      delete (copy ??= { ...members })[key];
      continue;
    }
    const normal = normaliseMember(member, key, walk);
    if (!Object.is(normal, member)) setOwn((copy ??= { ...members }), key, normal);
  }
  return (copy ?? members) as Json;
}

function refuse(what: string, walk: Walk): never {
  throw new VarveError('BAD_INPUT', `JSON cannot hold ${what}${where(walk)}`);
}

function where({ path }: Walk): string {
  if (path.length === 0) return '';
  return `, at ${path.slice(0, STEPS_IN_MESSAGE).join('.')}${path.length > STEPS_IN_MESSAGE ? '…' : ''}`;
}

/** Counts a value and all values inside it. It stops once the count is past `most`. */
export function countValues(value: Json, most = Infinity): number {
  let count = 1;
  if (isJsonScalar(value)) return count;
  for (const member of Object.values(value as JsonObject)) {
    if ((count += countValues(member, most - count)) > most) break;
  }
  return count;
}
