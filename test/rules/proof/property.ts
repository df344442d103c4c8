/**
 * The promise of rules: a ruled user's answer is the one that a copy without the hidden data gives.
 *
 * `RULES_CASES` sets how many cases are played, and `RULES_SEED` the first seed. Each seed has its
 * own world and policies, and plays alike wherever a run starts.
 */
import { expect, test } from 'vitest';
import { CASES_OF_A_SEED, Proof } from './prove.ts';
import { startStage } from './stage.ts';

const { RULES_CASES, RULES_SEED = 1 } = process.env;
const SEEDS = Math.ceil(Number(RULES_CASES ?? 150) / CASES_OF_A_SEED);

export function testProperty(getStore?) {
  test(
    'a ruled user gets the answers of a filtered copy',
    { timeout: SEEDS * 60_000 },
    async () => {
      await using stage = await startStage(getStore?.());
      const proof = new Proof(stage);
      for (let played = 0; played < SEEDS; played++) await proof.play(Number(RULES_SEED) + played);
      if (RULES_CASES) console.log(proof.counts);

      expect(proof.report()).toEqual([]);
      // Were nothing hidden, or everything, the answers would be equal for no good reason.
      expect(
        proof.counts["answers with content, other than admin's on the full data"],
      ).toBeGreaterThan(SEEDS);
    },
  );
}
