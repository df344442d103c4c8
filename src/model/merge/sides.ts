/** The three versions of a value, and the ways to merge them that need no decision. */
import { FIXED_LIMITS } from '../../common/limits.ts';
import { printCanonical } from '../../json/print.ts';
import { compareText } from '../../json/text.ts';
import { getOwn, type Json, jsonEquals, type JsonObject } from '../../json/value.ts';

export type Sides<Value = Json | undefined> = readonly [base: Value, ours: Value, theirs: Value];

/** A merged value, which may be absent. */
export interface Outcome {
  readonly value: Json | undefined;
}

/** Larger values are a plain conflict, and fail no merge. */
export const isCombinable = (parts: number) => parts <= FIXED_LIMITS.combinedParts.most;

export function mapSides<From, To>(sides: Sides<From>, map: (side: From) => To): Sides<To> {
  return [map(sides[0]), map(sides[1]), map(sides[2])];
}

/** The outcome if at most one side changed. */
export function getOneSided([base, ours, theirs]: Sides): Outcome | undefined {
  if (jsonEquals(base, ours)) return { value: theirs };
  return jsonEquals(base, theirs) ? { value: ours } : undefined;
}

/** The outcome if at most one side changed, or both alike. */
export function getClean(sides: Sides): Outcome | undefined {
  return getOneSided(sides) ?? (jsonEquals(sides[1], sides[2]) ? { value: sides[1] } : undefined);
}

/** Merges key by key, in sorted order. `merge` gets the keys for which `getSettled` has no outcome. */
export function mergeKeys(
  sides: Sides<JsonObject | undefined>,
  merge: (key: string, values: Sides) => Json | undefined,
  getSettled = getClean,
): JsonObject {
  const keys = new Set(sides.flatMap((side) => Object.keys(side ?? {})));
  const entries = [...keys].sort(compareText).flatMap((key) => {
    const values = mapSides(sides, (side) => side && getOwn(side, key));
    const { value } = getSettled(values) ?? { value: merge(key, values) };
    return value === undefined ? [] : [[key, value] as const];
  });
  return Object.fromEntries(entries);
}

/** What either side added and neither removed. A side that reordered the base sets the order. */
export function mergeMembers<Member extends Json>(sides: Sides<readonly Member[]>): Member[] {
  const [base, ours, theirs] = mapSides(
    sides,
    (members) => new Map(members.map((member) => [printCanonical(member), member])),
  );
  const isKept = (text: string) => !base.has(text) || (ours.has(text) && theirs.has(text));
  const order = (side: typeof base) =>
    [...side.keys()].filter((text) => base.has(text) && isKept(text));
  const isTheirOrder =
    jsonEquals(order(base), order(ours)) && !jsonEquals(order(base), order(theirs));
  const all = new Map(isTheirOrder ? [...theirs, ...ours] : [...ours, ...theirs]);
  return [...all].filter(([text]) => isKept(text)).map(([, member]) => member);
}
