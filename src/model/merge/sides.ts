/** The three versions of a value, and the ways to merge them that need no decision. */
import { printCanonical } from '../../json/print.ts';
import { compareText } from '../../json/text.ts';
import { getOwn, type Json, jsonEquals, type JsonObject } from '../../json/value.ts';
import { requireRoom, WORK_BYTES } from '../../common/memory.ts';

export type Sides<Value = Json | undefined> = readonly [base: Value, ours: Value, theirs: Value];

/** A merged value, which may be absent. */
export interface Outcome {
  readonly value: Json | undefined;
}

/** What merging a key or a member takes, besides the three sides. */
const BYTES_PER_PART = 300;

export const requireRoomToMerge = (parts: number) => requireRoom(parts * BYTES_PER_PART);

/** Values that could never be compared in this heap are a plain conflict, and fail no merge. */
export function hasRoomToCombine(parts: number): boolean {
  if (parts * BYTES_PER_PART > WORK_BYTES) return false;
  requireRoomToMerge(parts);
  return true;
}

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
  requireRoomToMerge(keys.size);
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
