import { diffChars } from 'diff';

/** The candidate with the smallest edit distance from `word`. In a tie, the first wins. */
export function nearestName(word: string, candidates: Iterable<string>): string | undefined {
  let [nearest, least] = [undefined as string | undefined, Infinity];
  for (const candidate of candidates) {
    // Only the start of a long word is compared, to bound the work. The rest counts by its length.
    const distance = editDistance(word.slice(0, 2 * candidate.length), candidate);
    const total = distance + Math.max(0, word.length - 2 * candidate.length);
    if (total < least) [nearest, least] = [candidate, total];
  }
  return nearest;
}

/** How many letters must be added or removed to turn one text into the other, whatever their case. */
function editDistance(a: string, b: string): number {
  return diffChars(a, b, { ignoreCase: true }).reduce(
    (sum, { added, removed, count }) => (added || removed ? sum + count : sum),
    0,
  );
}

/**
 * The candidate that `word` is probably a misspelling of. It is at most two edits away, which
 * covers one wrong letter or two swapped ones.
 */
export function misspeltName(word: string, candidates: readonly string[]): string | undefined {
  const nearest = candidates.includes(word) ? undefined : nearestName(word, candidates);
  const isNear =
    nearest !== undefined &&
    Math.abs(word.length - nearest.length) <= 2 &&
    editDistance(word, nearest) <= 2;
  return isNear ? nearest : undefined;
}
