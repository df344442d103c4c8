import { diffChars } from 'diff';

/** The candidate that takes the fewest letters added or removed. Of equals, the first. */
export function nearestName(word: string, candidates: Iterable<string>): string | undefined {
  let [nearest, least] = [undefined as string | undefined, Infinity];
  for (const candidate of candidates) {
    // More of a long word would add the same to every distance.
    const distance = editDistance(word.slice(0, 2 * candidate.length), candidate);
    const total = distance + Math.max(0, word.length - 2 * candidate.length);
    if (total < least) [nearest, least] = [candidate, total];
  }
  return nearest;
}

/** How many letters must be added or removed to turn one text into the other, whatever their case. */
export function editDistance(a: string, b: string): number {
  return diffChars(a, b, { ignoreCase: true }).reduce(
    (sum, { added, removed, count }) => (added || removed ? sum + count : sum),
    0,
  );
}

/** The candidate that `word` is likely a slip for: two letters apart at most, as a swap or a wrong one is. */
export function misspeltName(word: string, candidates: readonly string[]): string | undefined {
  const nearest = candidates.includes(word) ? undefined : nearestName(word, candidates);
  const isNear =
    nearest !== undefined &&
    Math.abs(word.length - nearest.length) <= 2 &&
    editDistance(word, nearest) <= 2;
  return isNear ? nearest : undefined;
}
