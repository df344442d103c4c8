/** Every rule holds in both directions, by whichever way the two sides meet. */
import { describe, expect, test } from 'vitest';
import { branchOff, checkRule, DIRECTIONS, merging } from './check-rule.ts';
import { contentsOf, useStore } from './fixtures.ts';
import { RULES } from './rules.ts';

const store = useStore();

const inOneCommit = (work) => (branch) => branch.transaction(work);

const squashed = (work, forget) => async (branch) => {
  await work(branch);
  await branch.squash({ since: 'main', forget });
};

/** Does the work on another branch, and brings it over. A merge first makes the histories differ. */
const broughtIn = (database, work, bring) => async (branch) => {
  const source = await branchOff(database, `${branch.branchName}-source`, work);
  const aside = await branchOff(database, `${branch.branchName}-aside`, async (one) => {
    await one.update('Lake/b', { set: { price: '9' } });
    await one.update('Lake/b', { set: { price: null } });
  });
  await branch.merge(aside.branchName);
  expect((await bring(branch, source)).status).toBe('MERGED');
};

const mergingAfter = (prepare) => (database, ours, theirs) =>
  merging(database, prepare(database, ours), prepare(database, theirs));

const mergingBroughtIn = (bring, wrap = (work) => work) =>
  mergingAfter((database, work) => broughtIn(database, wrap(work), bring));

const pulling = (strategy) => async (database, ours, theirs) => {
  const [target, other] = [await store.clone(database), await store.clone(database)];
  await ours(target);
  await theirs(other);
  await other.push();
  return { target, run: (options) => target.pull({ ...options, strategy }) };
};

/** Each gives the branch that is to move, and a function that makes the sides meet. */
const WAYS = {
  replay: (database, ours, theirs) => merging(database, ours, theirs, 'REPLAY'),
  async rebase(database, ours, theirs) {
    await branchOff(database, 'ours', ours);
    const target = await branchOff(database, 'theirs', theirs);
    return { target, run: (options) => target.rebase('ours', options) };
  },
  async 'cherry-pick'(database, ours, theirs) {
    const { target } = await merging(database, ours, inOneCommit(theirs));
    return { target, run: (options) => target.cherryPick('theirs', options) };
  },
  'pull by merge': pulling('MERGE'),
  'pull by rebase': pulling('REBASE'),
  'merge after a squash': mergingAfter((_, work) => squashed(work, false)),
  'merge after a squash that forgets': mergingAfter((_, work) => squashed(work, true)),
  'merge after a merge': mergingBroughtIn((branch, source) => branch.merge(source.branchName)),
  'merge after a replay': mergingBroughtIn((branch, source) =>
    branch.merge(source.branchName, { strategy: 'REPLAY' }),
  ),
  'merge after a rebase': mergingBroughtIn(async (branch, source) => {
    await source.rebase(branch.branchName);
    return branch.merge(source.branchName, { strategy: 'FAST_FORWARD_ONLY' });
  }),
  'merge after a cherry-pick': mergingBroughtIn(
    (branch, source) => branch.cherryPick(source.branchName),
    inOneCommit,
  ),
};

/** These put an edit and a later migration into one commit, which hides the state between them. */
const JOINING = /cherry-pick|forgets/;

describe.each(RULES)('$name', (rule) => {
  const ways = Object.keys(WAYS).filter((way) => !(rule.needsEachCommit && JOINING.test(way)));
  const cases = ways.flatMap((way) => DIRECTIONS.map((sides) => [way, ...sides]));

  test.each(cases)('%s, where ours is %s', async (way, ours, theirs) => {
    const meeting = await WAYS[way](await store.create(), rule[ours], rule[theirs]);
    await checkRule(rule, [ours, theirs], meeting);
  });

  test.each(DIRECTIONS)('a proposal, where ours is %s', async (ours, theirs) => {
    const database = await store.create();
    await branchOff(database, 'theirs', rule[theirs]);
    const { id, ref } = await database.proposals.proposeMerge('theirs');
    await rule[ours](database);
    // With conflicts, the staged state shows the proposal's side of each.
    const expected = rule.merged ?? (theirs === 'one' ? rule.ifOne : rule.ifOther);
    if (!expected) return expect(database.proposals.commit(id)).rejects.toThrow();
    expect(await contentsOf(await database.at(ref))).toEqual(expected);

    const { conflicts } = await database.merge('theirs', { dryRun: true });
    const resolutions = conflicts.map(({ documentId }) => ({ documentId, take: 'THEIRS' }));
    await database.proposals.commit(id, { resolutions });
    expect(await contentsOf(database)).toEqual(expected);
  });
});
