import { isDeepStrictEqual } from 'node:util';
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { snapshotOf } from '../support/stored.ts';
import { LAKE, lake, openDatabase, openService } from './fixtures.ts';
import * as naive from './naive-repository.ts';

const NAMES = ['a', 'b', 'c'];
const BRANCHES = ['main', 'x', 'y'];

const number = fc.option(fc.nat(2), { nil: undefined, freq: 4 });
const edit = fc.tuple(
  fc.constantFrom(...NAMES),
  fc.oneof(
    { weight: 1, arbitrary: fc.constant(null) },
    {
      weight: 6,
      arbitrary: fc.oneof(
        fc.record({ depth: number }),
        fc.record({ area: number }),
        fc.record({ fish: fc.subarray(naive.FISH) }),
      ),
    },
  ),
);
const KINDS = {
  write: 12,
  merge: 6,
  replay: 2,
  rebase: 2,
  revert: 1,
  cherryPick: 1,
  squash: 1,
  squashSince: 1,
  reset: 1,
  branch: 1,
};
const operation = fc.record({
  kind: fc.oneof(
    ...Object.entries(KINDS).map(([kind, weight]) => ({ weight, arbitrary: fc.constant(kind) })),
  ),
  branch: fc.constantFrom(...BRANCHES),
  other: fc.constantFrom(...BRANCHES),
  // Merging an older commit of the other branch is what makes several merge bases.
  back: fc.constantFrom(0, 0, 1, 1, 2),
  prefer: fc.constantFrom(undefined, 'OURS', 'THEIRS'),
  edits: fc.array(edit, { minLength: 1, maxLength: 2 }),
});

function edited(state, edits) {
  const next = { ...state };
  for (const [name, fields] of edits) {
    if (fields)
      next[name] = { depth: undefined, area: undefined, fish: [], ...next[name], ...fields };
    else delete next[name];
  }
  return next;
}

function write(lab, branch, head, edits) {
  const state = edited(head.state, edits);
  const expected = {
    head: isDeepStrictEqual(state, head.state) ? head : naive.commitOf(state, [head]),
  };
  const run = () =>
    lab.write(branch, async (transaction) => {
      await transaction.store(
        Object.entries(state).map(([name, fields]) =>
          JSON.parse(JSON.stringify(lake(name, fields))),
        ),
        { mode: 'upsert' },
      );
      await transaction.delete(
        Object.keys(head.state)
          .filter((name) => !state[name])
          .map((name) => `Lake/${name}`),
      );
    });
  return [expected, run];
}

/** What the model expects, and how to do the same in the database. */
function plan(lab, heads, { kind, branch, other, back, prefer, edits }) {
  const { database } = lab;
  const head = heads[branch];
  const log = naive.logOf(heads[other]);
  const steps = Math.min(back, log.length - 1);
  const [commit, ref] = [log[steps], `${other}~${steps}`];
  // The oldest commit brings the class, which the model knows nothing of.
  if (kind === 'write' || (kind === 'revert' && commit.parents[0] === naive.ROOT))
    return write(lab, branch, head, edits);
  const reset = () => database.reset(branch, ref);
  const recreate = async () => {
    await database.deleteBranch(branch);
    await database.createBranch(branch, commit.id);
  };
  return {
    merge: () => [naive.merge(head, commit, prefer), () => lab.merge(ref, branch, { prefer })],
    replay: () => [
      naive.mergeByReplay(head, commit, prefer),
      () => lab.merge(ref, branch, { prefer, strategy: 'REPLAY' }),
    ],
    rebase: () => [
      naive.rebase(head, commit, prefer),
      () => database.rebase({ branch, onto: ref, prefer }),
    ],
    revert: () => [
      naive.revert(head, commit, prefer),
      () => database.revert({ branch, commit: ref, prefer }),
    ],
    cherryPick: () => [
      naive.cherryPick(head, commit, prefer),
      () => database.cherryPick({ branch, commit: ref, prefer }),
    ],
    squash: () => [naive.squash(head), () => database.squash({ branch })],
    squashSince: () => [naive.squash(head, commit), () => database.squash({ branch, since: ref })],
    reset: () => [{ head: commit }, reset],
    branch: () => [{ head: commit }, branch === 'main' ? reset : recreate],
  }[kind]();
}

async function expectSame(lab, branch, head) {
  const documents = Object.entries(head.state).map(([name, { fish, ...fields }]) => [
    `Lake/${name}`,
    { name, ...fields, fish: fish.length > 0 ? fish : undefined },
  ]);
  expect(await lab.contents(branch)).toEqual(Object.fromEntries(documents));

  const snapshot = await snapshotOf(lab.database, branch);
  const log = await lab.database.log(snapshot.commit);
  naive.logOf(head).forEach((commit, index) => (commit.id ??= log[index]?.id));
  expect(log.map(({ id }) => id)).toEqual(naive.logOf(head).map(({ id }) => id));

  for (const name of NAMES) {
    const expected = naive
      .historyOf(head, name)
      .map(({ id }, index, all) => [all.length - index, id]);
    const history = await snapshot.historyOf(`Lake/${name}`);
    expect(history.map(({ version, commit }) => [version, commit.id])).toEqual(expected);
    expect(await snapshot.versionsOf([`Lake/${name}`])).toEqual([expected.length]);
  }
}

test('random histories agree with a naive model in contents, conflicts, logs and versions', async () => {
  const service = await openService();
  const seen = new Set();
  await fc.assert(
    fc.asyncProperty(
      fc.array(operation, { minLength: 20, maxLength: 45, size: 'max' }),
      async (operations) => {
        const lab = await openDatabase([LAKE], [], service);
        const start = { ...naive.commitOf({}, [naive.ROOT]), id: await lab.head('main') };
        const heads = Object.fromEntries(BRANCHES.map((name) => [name, start]));
        for (const name of BRANCHES.slice(1)) await lab.branch(name);

        for (const one of operations) {
          const [expected, run] = plan(lab, heads, one);
          const { conflicts = [] } = (await run()) ?? {};
          const places = conflicts.map(({ documentId, path }) =>
            [documentId.at(-1), ...path].join('.'),
          );
          expect(places.sort()).toEqual(expected.conflicts ?? []);
          if (expected.head !== heads[one.branch])
            seen.add(`${one.kind} ${expected.head ? 'moves' : 'conflicts'}`);
          heads[one.branch] = expected.head ?? heads[one.branch];
          await expectSame(lab, one.branch, heads[one.branch]);
        }
      },
    ),
    { numRuns: Number(process.env.VARVE_HISTORIES ?? 80) },
  );
  const canConflict = ['merge', 'replay', 'rebase', 'revert', 'cherryPick'];
  expect(seen).toEqual(
    new Set([
      ...Object.keys(KINDS).map((kind) => `${kind} moves`),
      ...canConflict.map((kind) => `${kind} conflicts`),
    ]),
  );
});
