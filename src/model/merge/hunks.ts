/** What each side did to a sequence, lined up so that text and lists can be merged three ways. */
import { diffArrays } from 'diff';
import type { Sides } from './sides.ts';

/** Replaces the base's tokens from `start` up to `end`. */
export interface Hunk {
  readonly side: 'ours' | 'theirs';
  readonly start: number;
  readonly end: number;
  readonly tokens: readonly string[];
}

/** Hunks of both sides that overlap, in order, with the base's range that they cover. */
export interface Overlap {
  readonly start: number;
  readonly end: number;
  readonly hunks: readonly Hunk[];
}

/**
 * The steps that each side may still take to compare one value. A comparison cannot be interrupted,
 * and may cost its edits times its length. It is bounded by steps, and not by what is left of the
 * request's time, so that a dry run and the merge after it agree.
 */
export type Allowance = Record<Hunk['side'], number>;

export const newAllowance = (): Allowance => ({ ours: 4_000_000, theirs: 4_000_000 });

export const isInsertion = ({ start, end }: Hunk): boolean => start === end;

export const sameTokens = (a: readonly string[], b: readonly string[]): boolean =>
  a.length === b.length && a.every((token, at) => token === b[at]);

/** Undefined if the sides differ too much to compare, or if `settle` gives up on an overlap. */
export function mergeSequences(
  [base, ours, theirs]: Sides<readonly string[]>,
  allowance: Allowance,
  settle: (overlap: Overlap) => readonly string[] | undefined,
): string[] | undefined {
  const ourHunks = hunksOf(base, ours, 'ours', allowance);
  const theirHunks = ourHunks && hunksOf(base, theirs, 'theirs', allowance);
  if (!theirHunks) return undefined;
  const parts: (readonly string[])[] = [];
  let position = 0;
  for (const overlap of overlapsOf(withoutRepeats([...ourHunks, ...theirHunks]))) {
    const tokens = overlap.hunks.length === 1 ? overlap.hunks[0]!.tokens : settle(overlap);
    if (!tokens) return undefined;
    parts.push(base.slice(position, overlap.start), tokens);
    position = overlap.end;
  }
  return [...parts, base.slice(position)].flat();
}

/** What one side has in place of the overlap's range. */
export function tokensOf(base: readonly string[], overlap: Overlap, side: Hunk['side']): string[] {
  const parts: (readonly string[])[] = [];
  let position = overlap.start;
  for (const hunk of overlap.hunks.filter((one) => one.side === side)) {
    parts.push(base.slice(position, hunk.start), hunk.tokens);
    position = hunk.end;
  }
  return [...parts, base.slice(position, overlap.end)].flat();
}

function hunksOf(
  base: readonly string[],
  changed: readonly string[],
  side: Hunk['side'],
  allowance: Allowance,
) {
  const shortest = Math.min(base.length, changed.length);
  let [head, tail] = [0, 0];
  while (head < shortest && base[head] === changed[head]) head++;
  while (head + tail < shortest && base.at(-1 - tail) === changed.at(-1 - tail)) tail++;
  const [before, after] = [base, changed].map((all) => all.slice(head, all.length - tail)) as [
    string[],
    string[],
  ];
  if (before.length === 0 || after.length === 0) {
    const hunk: Hunk = { side, start: head, end: head + before.length, tokens: after };
    return before.length + after.length === 0 ? [] : [hunk];
  }

  const length = before.length + after.length;
  const changes = diffArrays(before, after, {
    maxEditLength: Math.floor(allowance[side] / length),
  });
  if (!changes) return undefined;
  const hunks: Hunk[] = [];
  let position = head;
  for (const { added, removed, count, value } of changes) {
    const end = added ? position : position + count;
    if (added || removed) {
      allowance[side] -= count * length;
      const open = hunks.at(-1)?.end === position ? hunks.pop() : undefined;
      const tokens = [...(open?.tokens ?? []), ...(added ? value : [])];
      hunks.push({ side, start: open?.start ?? position, end, tokens });
    }
    position = end;
  }
  return hunks.flatMap(byToken);
}

/** Neighbours that were each replaced are separate edits, so the other side may share just one. */
function byToken(hunk: Hunk): Hunk[] {
  if (hunk.tokens.length !== hunk.end - hunk.start) return [hunk];
  return hunk.tokens.map((token, at) => {
    return { ...hunk, start: hunk.start + at, end: hunk.start + at + 1, tokens: [token] };
  });
}

/** Sorted, and without the insertions that the other side made as part of an edit beside them. */
function withoutRepeats(hunks: Hunk[]): Hunk[] {
  hunks.sort((a, b) => a.start - b.start || a.end - b.end);
  return hunks.filter((hunk, at) => {
    if (!isInsertion(hunk)) return true;
    const { length } = hunk.tokens;
    const [before, after] = [hunks[at - 1], hunks[at + 1]].map((other) =>
      other && other.side !== hunk.side && !isInsertion(other) ? other : undefined,
    );
    return !(
      (before?.end === hunk.start && sameTokens(before.tokens.slice(-length), hunk.tokens)) ||
      (after?.start === hunk.start && sameTokens(after.tokens.slice(0, length), hunk.tokens))
    );
  });
}

/** Hunks that only touch stay apart, unless both insert at one place. */
function overlapsOf(sorted: readonly Hunk[]): Overlap[] {
  const overlaps: { start: number; end: number; hunks: Hunk[] }[] = [];
  for (const hunk of sorted) {
    const last = overlaps.at(-1);
    if (last && (hunk.start < last.end || hunk.end === last.start)) {
      last.end = Math.max(last.end, hunk.end);
      last.hunks.push(hunk);
    } else {
      overlaps.push({ start: hunk.start, end: hunk.end, hunks: [hunk] });
    }
  }
  return overlaps;
}
