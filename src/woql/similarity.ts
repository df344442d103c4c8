/** I-Sub, from Stoilos, Stamou and Kollias, "A String Metric for Ontology Alignment" (2005). */
import type { Pacer } from '../query/triples/triple-source.ts';

/** The comparisons of characters grow with the cube of the length. */
const COMPARISONS_PER_STEP = 10_000;
const SHORTEST_MATCH = 3;
const HAMACHER_PARAMETER = 0.6;
const LONGEST_PREFIX = 4;

/** From 0 to 1, which is for texts that differ at most in case, dots, underscores and spaces. */
export async function similarity(left: string, right: string, step: Pacer): Promise<number> {
  const [a, b] = [normalise(left), normalise(right)];
  if (a.join('') === b.join('')) return 1;
  if (a.length === 0 || b.length === 0) return 0;
  const common = await commonLength([...a], [...b], step);
  const commonality = (2 * common) / (a.length + b.length);
  const [restA, restB] = [1 - common / a.length, 1 - common / b.length];
  const difference =
    (restA * restB) /
    (HAMACHER_PARAMETER + (1 - HAMACHER_PARAMETER) * (restA + restB - restA * restB));
  let prefix = 0;
  while (prefix < LONGEST_PREFIX && a[prefix] === b[prefix]) prefix++;
  return (commonality - difference + 0.1 * prefix * (1 - commonality) + 1) / 2;
}

const normalise = (text: string) => [...text.toLowerCase().replace(/[._ ]/g, '')];

/** Takes the longest common substring out of both, again and again. */
async function commonLength(a: string[], b: string[], step: Pacer): Promise<number> {
  let comparisons = 0;
  for (let total = 0; ;) {
    let [best, endA, endB] = [0, 0, 0];
    const runs = new Uint32Array(b.length + 1);
    for (let i = 1; i <= a.length; i++) {
      if ((comparisons += b.length) >= COMPARISONS_PER_STEP) {
        await step(Math.floor(comparisons / COMPARISONS_PER_STEP));
        comparisons = 0;
      }
      for (let j = b.length; j > 0; j--) {
        const run = (runs[j] = a[i - 1] === b[j - 1] ? runs[j - 1]! + 1 : 0);
        if (run > best) [best, endA, endB] = [run, i, j];
      }
    }
    if (best < SHORTEST_MATCH) return total;
    total += best;
    a.splice(endA - best, best);
    b.splice(endB - best, best);
  }
}
