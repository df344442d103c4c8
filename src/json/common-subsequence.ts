/** Myers, "An O(ND) Difference Algorithm and Its Variations" (1986), with a bound on its work. */

/** A position in each of two lists, at which they hold the same element. */
export type Match = readonly [a: number, b: number];

const MAX_STEPS_PER_ELEMENT = 128;

/**
 * A longest common subsequence, or undefined if the lists differ too much to find one quickly.
 * Memory grows with the square of `maxEdits`.
 */
export function getCommonSubsequence<Element>(
  a: readonly Element[],
  b: readonly Element[],
  equals: (a: Element, b: Element) => boolean,
  maxEdits: number,
): Match[] | undefined {
  let steps = (a.length + b.length + 1) * MAX_STEPS_PER_ELEMENT;
  // `rounds[edits][removals]` is the furthest position in `a` that is reached with `edits` edits,
  // `removals` of which are removals.
  const rounds: Int32Array[] = [];
  for (let edits = 0; edits <= maxEdits; edits++) {
    const previous = rounds.at(-1);
    const round = new Int32Array(edits + 1);
    rounds.push(round);
    for (let removals = 0; removals <= edits; removals++) {
      const start = startOf(previous, removals);
      const shift = edits - 2 * removals;
      let x = start;
      while (x < a.length && x + shift < b.length && equals(a[x]!, b[x + shift]!)) x++;
      round[removals] = x;
      if (x >= a.length && x + shift >= b.length) return retrace(rounds, removals);
      steps -= 1 + x - start;
      if (steps < 0) return undefined;
    }
  }
  return undefined;
}

function comesByRemoval(previous: Int32Array, removals: number): boolean {
  if (removals === 0) return false;
  return removals === previous.length || previous[removals - 1]! >= previous[removals]!;
}

function startOf(previous: Int32Array | undefined, removals: number): number {
  if (!previous) return 0;
  return comesByRemoval(previous, removals) ? previous[removals - 1]! + 1 : previous[removals]!;
}

function retrace(rounds: readonly Int32Array[], finalRemovals: number): Match[] {
  const matches: Match[] = [];
  for (let edits = rounds.length - 1, removals = finalRemovals; edits >= 0; edits--) {
    const previous = rounds[edits - 1];
    const start = startOf(previous, removals);
    for (let x = rounds[edits]![removals]! - 1; x >= start; x--) {
      matches.push([x, x + edits - 2 * removals]);
    }
    if (previous && comesByRemoval(previous, removals)) removals--;
  }
  return matches.reverse();
}
