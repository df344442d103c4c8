/** The three-way rules that documents and definitions share. */
import { printCanonical } from '../../json/print.ts';
import { compareText } from '../../json/text.ts';
import { getOwn, isJsonObject, type Json, jsonEquals, type JsonObject } from '../../json/value.ts';
import { requireMemoryIfLarge } from '../../memory.ts';
import { MAX_CONFLICTS, type MergeConflict, type Resolver } from './conflict.ts';

export type Sides<Value = Json | undefined> = readonly [base: Value, ours: Value, theirs: Value];
export type Path = readonly string[];

/** A merged value, which may be absent. */
export interface Outcome {
  readonly value: Json | undefined;
}

/** Between a stored value and what users see and write. `read` gives nothing for a bad value. */
export interface Codec {
  print(value: Json): Json;
  read(input: Json): Outcome | undefined;
}

const POSITIONS = { BASE: 0, OURS: 1, THEIRS: 2 } as const;

/** What merging a key or a member takes, besides the three sides. */
const BYTES_PER_PART = 300;

export const requireRoomToMerge = (parts: number) => requireMemoryIfLarge(parts * BYTES_PER_PART);

const AS_IS: Codec = { print: (value) => value, read: (value) => ({ value }) };

export function mapSides<From, To>(sides: Sides<From>, map: (side: From) => To): Sides<To> {
  return [map(sides[0]), map(sides[1]), map(sides[2])];
}

/** The outcome if at most one side changed, or both alike. */
export function getClean([base, ours, theirs]: Sides): Outcome | undefined {
  if (jsonEquals(base, ours)) return { value: theirs };
  return jsonEquals(base, theirs) || jsonEquals(ours, theirs) ? { value: ours } : undefined;
}

/** Merges key by key, in sorted order. */
export function mergeKeys(
  sides: Sides<JsonObject | undefined>,
  merge: (key: string, values: Sides) => Json | undefined,
): JsonObject {
  const keys = new Set(sides.flatMap((side) => Object.keys(side ?? {})));
  requireRoomToMerge(keys.size);
  const entries = [...keys].sort(compareText).flatMap((key) => {
    const values = mapSides(sides, (side) => side && getOwn(side, key));
    const { value } = getClean(values) ?? { value: merge(key, values) };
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

export class ThreeWay {
  /** Those that the resolver left open. The result holds our value in their place. */
  readonly conflicts: MergeConflict[] = [];
  readonly #resolve: Resolver;

  constructor(resolve: Resolver) {
    this.#resolve = resolve;
  }

  /** Merges what has no parts. */
  single(path: Path, sides: Sides, codec = AS_IS): Json | undefined {
    const clean = getClean(sides);
    if (clean) return clean.value;
    if (this.conflicts.length === MAX_CONFLICTS) return sides[1];

    const [base, ours, theirs] = mapSides(sides, (side) =>
      side === undefined ? side : codec.print(side),
    );
    const conflict: MergeConflict = { path: [...path], kind: kindOf(sides), base, ours, theirs };
    const choice = this.#resolve(conflict);
    if (!choice) this.conflicts.push(conflict);
    else if ('take' in choice) return sides[POSITIONS[choice.take]];
    const outcome =
      choice && (choice.value === null ? { value: undefined } : codec.read(choice.value));
    return outcome ? outcome.value : sides[1];
  }

  /** Untyped JSON: objects merge by key, and anything else is one value. */
  json(path: Path, sides: Sides): Json | undefined {
    const [base, ours, theirs] = sides;
    if (!isJsonObject(ours) || !isJsonObject(theirs)) return this.single(path, sides);
    return mergeKeys([isJsonObject(base) ? base : undefined, ours, theirs], (key, values) =>
      this.json([...path, key], values),
    );
  }
}

function kindOf([base, ours, theirs]: Sides): MergeConflict['kind'] {
  if (base === undefined) return 'BOTH_CREATED';
  if (ours === undefined) return 'DELETED_BY_OURS';
  return theirs === undefined ? 'DELETED_BY_THEIRS' : 'BOTH_CHANGED';
}
