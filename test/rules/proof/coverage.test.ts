/**
 * Each field, argument and field of an input that is not listed as closed must come up in a case that
 * the property test compares. So a field that is added later cannot leak unnoticed.
 */
import { expect, test } from 'vitest';
import { drawWidePolicies } from './policies.ts';
import { Proof } from './prove.ts';
import { startStage } from './stage.ts';
import { CLOSED, kindsIn, openEverything } from './walk.ts';
import { DATABASE } from './world.ts';

const MOST_SEEDS = 60;

test('the property test covers all that is not closed', async () => {
  await using stage = await startStage();
  const { full, ruled } = await openEverything(stage.real);
  await stage.real.varve.deleteDatabase(DATABASE);
  const wanted = kindsIn(full, CLOSED).union(kindsIn(ruled));

  const proof = new Proof(stage, { wanted, policiesFor: drawWidePolicies });
  for (let seed = 1; seed <= MOST_SEEDS && proof.missing.size > 0; seed++) await proof.play(seed);
  expect(proof.report()).toEqual([]);
  expect([...proof.missing], 'neither covered nor closed').toEqual([]);
});
