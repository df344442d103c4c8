/** Combines two edits of one list, by element. Each gives undefined where the edits overlap. */
import { printCanonical } from '../../json/print.ts';
import type { Json } from '../../json/value.ts';
import {
  isInsertion,
  mergeSequences,
  newAllowance,
  type Overlap,
  sameTokens,
  tokensOf,
} from './hunks.ts';
import { mapSides, isCombinable, type Sides } from './sides.ts';

/** Elements are known by their content, so one that takes another's place is an edit of it. */
export function combineValues(sides: Sides<readonly Json[]>): Json[] | undefined {
  if (!isCombinable(sides.reduce((count, { length }) => count + length, 0))) return undefined;
  const values = new Map<string, Json>();
  const texts = mapSides(sides, (elements) =>
    elements.map((element) => {
      const text = printCanonical(element);
      values.set(text, element);
      return text;
    }),
  );
  return combineOrder(texts, true)?.map((text) => values.get(text)!);
}

/** The order of the elements that stay. */
export function combineOrder(
  sides: Sides<readonly string[]>,
  replacesAreEdits: boolean,
): string[] | undefined {
  const merged = mergeSequences(sides, newAllowance(), (overlap) =>
    settle(sides[0], overlap, replacesAreEdits),
  );
  if (!merged) return undefined;

  // A diff sees a move as a removal and an insertion, so moves are checked by counting.
  const [base, ours, theirs] = mapSides(sides, countsOf);
  const isRemoved = (token: string) => {
    const [before, left, right] = [base(token), ours(token), theirs(token)];
    return Math.min(left, right) === 0 && Math.max(left, right) <= before;
  };
  const kept = merged.filter((token) => !isRemoved(token));
  const result = countsOf(kept);
  const isMovedTwice = (token: string) =>
    base(token) === ours(token) && base(token) === theirs(token) && result(token) !== base(token);
  return sides[0].some(isMovedTwice) ? undefined : kept;
}

function settle(base: readonly string[], overlap: Overlap, replacesAreEdits: boolean) {
  const [ours, theirs] = [tokensOf(base, overlap, 'ours'), tokensOf(base, overlap, 'theirs')];
  if (sameTokens(ours, theirs)) return ours;
  const removals = overlap.hunks.filter((hunk) => !isInsertion(hunk));
  const isShared = removals.some(({ side }) => side !== removals[0]!.side);
  if (isShared && replacesAreEdits && removals.some(({ tokens }) => tokens.length > 0)) return;

  // One side or the other has removed all of the range, so what is left is what they inserted.
  const [first, second] = (['ours', 'theirs'] as const).map((side) =>
    overlap.hunks.flatMap((hunk) => (hunk.side === side ? hunk.tokens : [])),
  ) as [string[], string[]];
  const inserted = new Map<string, number>();
  for (const token of first) inserted.set(token, (inserted.get(token) ?? 0) + 1);
  const isNew = (token: string) => {
    const count = inserted.get(token) ?? 0;
    inserted.set(token, count - 1);
    return count <= 0;
  };
  return [...first, ...second.filter(isNew)];
}

function countsOf(tokens: readonly string[]): (token: string) => number {
  const counts = new Map<string, number>();
  for (const token of tokens) counts.set(token, (counts.get(token) ?? 0) + 1);
  return (token) => counts.get(token) ?? 0;
}
