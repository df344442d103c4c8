/**
 * The stored shapes of Sets, Lists and Arrays.
 *
 * A Set is ordered without the schema: null, booleans, numbers by value, strings by code point,
 * then arrays and objects by their canonical text. Changing that changes the format.
 */
import { compareNumbers } from '../json/arithmetic.ts';
import { isJsonNumber } from '../json/number.ts';
import { printCanonical } from '../json/print.ts';
import { compareText } from '../json/text.ts';
import { isJsonArray, type Json } from '../json/value.ts';
import { type Field, isCollection } from './schema.ts';

const NO_POSITION: readonly number[] = [];
const COMPOSITE = 4;

/** Sorts members and removes duplicates. Returns the same array if that changes nothing. */
export function toSet(members: readonly Json[]): readonly Json[] {
  if (members.length < 2) return members;
  const texts = new Map<Json, string>();
  for (const member of members) {
    if (rank(member) === COMPOSITE) texts.set(member, printCanonical(member));
  }
  const compare = (a: Json, b: Json): number => {
    if (typeof a === 'string' && typeof b === 'string') return compareText(a, b);
    if (isJsonNumber(a) && isJsonNumber(b)) return compareNumbers(a, b);
    if (rank(a) !== rank(b)) return rank(a) - rank(b);
    return rank(a) === COMPOSITE
      ? compareText(texts.get(a)!, texts.get(b)!)
      : Number(a) - Number(b);
  };
  const follows = (member: Json, at: number, all: readonly Json[]) =>
    at === 0 || compare(all[at - 1]!, member) < 0;
  return members.every(follows) ? members : members.toSorted(compare).filter(follows);
}

function rank(value: Json): number {
  if (typeof value === 'string') return 3;
  if (isJsonNumber(value)) return 2;
  if (typeof value === 'boolean') return 1;
  return value === null ? 0 : COMPOSITE;
}

/** One row of an Array, less the gaps and empty rows at its end. `depth` counts the row itself. */
export function trimRow(row: readonly Json[], depth: number): readonly Json[] {
  const isEmpty = (cell: Json) => cell === null || (depth > 1 && isJsonArray(cell) && !cell.length);
  const length = row.findLastIndex((cell) => !isEmpty(cell)) + 1;
  return length === row.length ? row : row.slice(0, length);
}

/** How many levels of arrays enclose each member of a field's value. */
export function depthOf(field: Field): number {
  if (field.family.kind === 'array') return field.family.dimensions;
  return isCollection(field) ? 1 : 0;
}

/** Null is a gap, except that it is a value like any other in a Set or List of untyped JSON. */
export function isGap(member: Json, { range, family }: Field): boolean {
  return (
    member === null && !(range.kind === 'json' && (family.kind === 'set' || family.kind === 'list'))
  );
}

/**
 * Visits the members of a stored value with their positions. A subclass may hold one value where
 * its parent declares a Set, so a missing array is no error.
 */
export function forEachMember(
  value: Json | undefined,
  field: Field,
  visit: (member: Json, position: readonly number[]) => void,
): void {
  const walk = (part: Json, position: readonly number[]) => {
    if (position.length < depthOf(field) && isJsonArray(part)) {
      part.forEach((inner, at) => walk(inner, [...position, at]));
    } else if (!isGap(part, field)) {
      visit(part, position);
    }
  };
  if (value !== undefined) walk(value, NO_POSITION);
}

/**
 * Replaces each member; `undefined` takes it out. The result is canonical, absent if that is how
 * it is stored, and the same value if nothing changed.
 */
export function mapMembers(
  value: Json,
  field: Field,
  map: (member: Json, position: readonly number[]) => Json | undefined,
): Json | undefined {
  const { kind } = field.family;
  const walk = (part: Json, position: readonly number[]): Json | undefined => {
    const depth = depthOf(field) - position.length;
    if (depth === 0 || !isJsonArray(part)) return isGap(part, field) ? part : map(part, position);
    const mapped = part.map((inner, at) => walk(inner, [...position, at]));
    if (mapped.every((inner, at) => inner === part[at])) return part;
    if (kind === 'array')
      return trimRow(
        mapped.map((cell) => cell ?? null),
        depth,
      );
    const members = mapped.filter((member) => member !== undefined);
    return kind === 'set' ? toSet(members) : members;
  };
  const mapped = walk(value, NO_POSITION);
  return isCollection(field) && isJsonArray(mapped) ? storedCollection(mapped, field) : mapped;
}

/** Only a List is stored when it is empty. */
export function storedCollection(members: readonly Json[], field: Field): Json | undefined {
  return members.length > 0 || field.family.kind === 'list' ? members : undefined;
}
