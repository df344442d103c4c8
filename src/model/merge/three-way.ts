/** Finds conflicts, and settles them as a resolver says. Documents and definitions share this. */
import { isJsonArray, isJsonObject, type Json } from '../../json/value.ts';
import { MAX_CONFLICTS, type MergeConflict, type Resolver } from './conflict.ts';
import { combineValues } from './list.ts';
import { getClean, mapSides, mergeKeys, type Outcome, type Sides } from './sides.ts';
import { combineText } from './text.ts';

export type Path = readonly string[];

/** Between a stored value and what users see and write. `read` gives nothing for a bad value. */
export interface Codec {
  print(value: Json): Json;
  read(input: Json): Outcome | undefined;
}

/** Gives the value with both sides' edits, if they do not overlap. */
export type Combine = () => Outcome | undefined;

export interface MergeOptions {
  /** Where both sides inserted at one place, theirs come first. A pull builds on the other side. */
  readonly theirsFirst?: boolean;
  /** Hears how many keys or members are about to be compared in one step. It may throw. */
  readonly onComparing?: (parts: number) => void;
}

const POSITIONS = { BASE: 0, OURS: 1, THEIRS: 2 } as const;

const AS_IS: Codec = { print: (value) => value, read: (value) => ({ value }) };

export class ThreeWay {
  /** Those that the resolver left open. The result holds our value in their place. */
  readonly conflicts: MergeConflict[] = [];
  readonly #resolve: Resolver;
  readonly #options: MergeOptions;

  constructor(resolve: Resolver, options: MergeOptions = {}) {
    this.#resolve = resolve;
    this.#options = options;
  }

  /** Merges what has no parts, or whose parts are combined only on request. */
  single(path: Path, sides: Sides, codec = AS_IS, combine?: Combine): Json | undefined {
    const clean = getClean(sides);
    return clean ? clean.value : this.conflict(path, sides, codec, combine);
  }

  /** Asks the resolver, even where the sides are equal. */
  conflict(
    path: Path,
    sides: Sides,
    codec = AS_IS,
    combine?: Combine,
    kind = kindOf(sides),
  ): Json | undefined {
    if (this.conflicts.length === MAX_CONFLICTS) return sides[1];

    const print = (side: Json | undefined) => (side === undefined ? side : codec.print(side));
    const [base, ours, theirs] = mapSides(sides, print);
    const both = combine?.();
    const conflict: MergeConflict = { path: [...path], kind, base, ours, theirs };
    // Only an Array is absent when it is empty.
    if (both) conflict.combined = print(both.value) ?? [];
    const choice = this.#resolve(conflict);
    if (!choice) {
      this.conflicts.push(conflict);
      return sides[1];
    }
    if ('take' in choice) {
      return choice.take === 'COMBINED' ? both!.value : sides[POSITIONS[choice.take]];
    }
    const outcome = choice.value === null ? { value: undefined } : codec.read(choice.value);
    return outcome ? outcome.value : sides[1];
  }

  /** Untyped JSON: objects merge by key. Texts and arrays are one value, unless `isCombined`. */
  json(path: Path, sides: Sides, isCombined = false): Json | undefined {
    const [base, ours, theirs] = sides;
    if (isJsonObject(ours) && isJsonObject(theirs)) {
      this.#options.onComparing?.(Math.max(Object.keys(ours).length, Object.keys(theirs).length));
      return mergeKeys([isJsonObject(base) ? base : undefined, ours, theirs], (key, values) =>
        this.json([...path, key], values, isCombined),
      );
    }
    const combine = () => this.combinePlain(sides);
    if (!isCombined) return this.single(path, sides, AS_IS, combine);
    return (getClean(sides) ?? combine() ?? { value: this.single(path, sides) }).value;
  }

  /** Three texts, or three arrays whose elements are known by their content. */
  combinePlain(sides: Sides): Outcome | undefined {
    const value = sides.every((side) => typeof side === 'string')
      ? combineText(sides as Sides<string>)
      : sides.every(isJsonArray)
        ? combineValues(this.inOrder(sides as Sides<readonly Json[]>))
        : undefined;
    return value === undefined ? undefined : { value };
  }

  /** With the side whose insertions come first in the place of ours. */
  inOrder<Value>(sides: Sides<Value>): Sides<Value> {
    return this.#options.theirsFirst ? [sides[0], sides[2], sides[1]] : sides;
  }

  /** Merges on the side, combining all that can be. Undefined if any conflict is left. */
  attempt(merge: (trial: ThreeWay) => Outcome | undefined): Outcome | undefined {
    const trial = new ThreeWay(
      ({ combined }) => (combined === undefined ? undefined : { take: 'COMBINED' }),
      this.#options,
    );
    const outcome = merge(trial);
    return trial.conflicts.length === 0 ? outcome : undefined;
  }
}

function kindOf([base, ours, theirs]: Sides): MergeConflict['kind'] {
  if (base === undefined) return 'BOTH_CREATED';
  if (ours === undefined) return 'DELETED_BY_OURS';
  return theirs === undefined ? 'DELETED_BY_THEIRS' : 'BOTH_CHANGED';
}
