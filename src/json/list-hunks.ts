/** Finds the stretches in which two lists differ. */
import { getCommonSubsequence, type Match } from './common-subsequence.ts';
import { printCanonical } from './print.ts';
import { type Json, jsonEquals } from './value.ts';

/** Two half-open ranges, one in each list. Between hunks the lists are equal. */
export interface Hunk {
  readonly beforeStart: number;
  readonly beforeEnd: number;
  readonly afterStart: number;
  readonly afterEnd: number;
}

/** Up to this many edits, comparing the elements themselves costs less than numbering them. */
const FEW_EDITS = 32;
const MAX_EDITS = 2048;

/**
 * Finds the fewest removals and insertions, if that is quick. In a tie it prefers edits in place.
 */
export function findHunks(before: readonly Json[], after: readonly Json[]): Hunk[] {
  const shorter = Math.min(before.length, after.length);
  let head = 0;
  while (head < shorter && jsonEquals(before[head], after[head])) head++;
  let tail = 0;
  while (head + tail < shorter && jsonEquals(before.at(-1 - tail), after.at(-1 - tail))) tail++;

  const a = before.slice(head, before.length - tail);
  const b = after.slice(head, after.length - tail);
  const moved = getCommonSubsequence(a, b, jsonEquals, FEW_EDITS) ?? matchBySymbol(a, b);
  const inPlace = a.length === b.length ? matchInPlace(a, b) : [];
  const matches = inPlace.length >= moved.length ? inPlace : moved;
  matches.push([a.length, b.length]);

  const hunks: Hunk[] = [];
  let [beforeStart, afterStart] = [head, head];
  for (const [x, y] of matches) {
    const [beforeEnd, afterEnd] = [head + x, head + y];
    if (beforeEnd > beforeStart || afterEnd > afterStart) {
      hunks.push({ beforeStart, beforeEnd, afterStart, afterEnd });
    }
    [beforeStart, afterStart] = [beforeEnd + 1, afterEnd + 1];
  }
  return hunks;
}

/** Joins hunks across the shortest gaps until at most `limit` are left, but at least one. */
export function mergeHunks(hunks: readonly Hunk[], limit: number): readonly Hunk[] {
  if (hunks.length <= limit) return hunks;
  const gaps = hunks
    .slice(1)
    .map((hunk, at) => ({ hunk, length: hunk.beforeStart - hunks[at]!.beforeEnd }))
    .sort((a, b) => b.length - a.length);
  const separate = new Set(gaps.slice(0, Math.max(limit - 1, 0)).map(({ hunk }) => hunk));

  const merged: Hunk[] = [];
  for (const hunk of hunks) {
    const { beforeStart, afterStart } = separate.has(hunk) ? hunk : (merged.pop() ?? hunk);
    merged.push({ ...hunk, beforeStart, afterStart });
  }
  return merged;
}

/** Numbers values so that equal ones get the same number. */
function symbolTable(): (value: Json) => number {
  const scalars = new Map<Json, number>();
  const texts = new Map<Json, number>();
  return (value) => {
    const table = typeof value === 'object' ? texts : scalars;
    const key = typeof value === 'object' ? printCanonical(value) : value;
    let symbol = table.get(key);
    if (symbol === undefined) table.set(key, (symbol = scalars.size + texts.size));
    return symbol;
  };
}

function matchInPlace(a: readonly Json[], b: readonly Json[]): Match[] {
  return positionsWhere(a, (element, at) => jsonEquals(element, b[at])).map((at) => [at, at]);
}

// Values that only one list holds cannot match, so they are dropped before the search.
function matchBySymbol(before: readonly Json[], after: readonly Json[]): Match[] {
  const toSymbol = symbolTable();
  const [a, b] = [before.map(toSymbol), after.map(toSymbol)];
  const [inA, inB] = [new Set(a), new Set(b)];
  const sharedA = positionsWhere(a, (symbol) => inB.has(symbol));
  const sharedB = positionsWhere(b, (symbol) => inA.has(symbol));
  const matches = getCommonSubsequence(
    sharedA.map((at) => a[at]!),
    sharedB.map((at) => b[at]!),
    (x, y) => x === y,
    MAX_EDITS,
  );
  return matches?.map(([x, y]) => [sharedA[x]!, sharedB[y]!]) ?? [];
}

function positionsWhere<Element>(
  list: readonly Element[],
  holds: (element: Element, at: number) => boolean,
): number[] {
  return list.map((_, at) => at).filter((at) => holds(list[at]!, at));
}
