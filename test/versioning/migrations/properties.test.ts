/** Seeded stories of migrations and edits, held against a plain model. */
import { expect, test } from 'vitest';
import { useStore } from './fixtures.ts';
import { editOnBothSides, migrateAndEdit } from './stories.ts';

const COUNT = Number(process.env.MERGE_CASES ?? 40);
const FIRST = Number(process.env.MERGE_SEED ?? 0);

const store = useStore();

/** Rare stories that once showed a fault, mostly in reverting a migration. */
test.for([
  ...[2389, 3322, 3466, 4956, 5050, 6311].map((seed) => [seed, migrateAndEdit]),
  [4366, editOnBothSides],
])('story %i holds', async ([seed, play]) => {
  expect(await play(store, seed, () => {})).toBe('MERGED');
});

test.for([
  ['a merge is "edit, then migrate", or the conflicts that the model predicts', migrateAndEdit],
  ['a clean merge has every edit of both sides', editOnBothSides],
])('%s', { timeout: 60_000 + COUNT * 2000 }, async ([, play], { annotate }) => {
  const outcomes = { MERGED: 0, CONFLICT: 0, INVALID: 0, UNSURE: 0 };
  for (let seed = FIRST; seed < FIRST + COUNT; seed++) {
    const lines = [`MERGE_SEED=${seed} MERGE_CASES=1`];
    const print = (part) => (typeof part === 'string' ? part : JSON.stringify(part));
    try {
      outcomes[await play(store, seed, (...parts) => lines.push(parts.map(print).join(' ')))]++;
    } catch (cause) {
      throw new Error(lines.join('\n'), { cause });
    }
  }
  await annotate(JSON.stringify(outcomes));
  if (COUNT >= 40) expect(Math.min(outcomes.MERGED, outcomes.CONFLICT)).toBeGreaterThan(COUNT / 20);
});
