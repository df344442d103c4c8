/** Holds the meeting of two branches to one of the rules. */
import { expect } from 'vitest';
import { contentsOf } from './fixtures.ts';

export async function branchOff(database, name, work) {
  const branch = await database.createBranch(name);
  await work(branch);
  return branch;
}

export async function merging(database, ours, theirs, strategy?) {
  const target = await branchOff(database, 'ours', ours);
  await branchOff(database, 'theirs', theirs);
  return { target, run: (options) => target.merge('theirs', { ...options, strategy }) };
}

const shown = (value) => (typeof value === 'object' ? expect.objectContaining(value) : value);

function expectedConflicts(rule, [ours, theirs]) {
  return rule.conflicts.map((conflict) => ({
    documentId: expect.stringMatching(`[/#](${conflict.id})$`),
    graph: conflict.id.includes('/') ? 'INSTANCE' : 'SCHEMA',
    kind: expect.any(String),
    path: conflict.path,
    base: shown(conflict.base),
    ours: shown(conflict[ours]),
    theirs: shown(conflict[theirs]),
  }));
}

export const DIRECTIONS = [
  ['one', 'other'],
  ['other', 'one'],
];

/** `run` makes the sides meet, and moves `target`. Conflicts are then settled for each side in turn. */
export async function checkRule(rule, [ours, theirs], { target, run }) {
  const { id: head } = await target.head();
  const result = await run({});
  if (rule.merged) {
    expect(result).toMatchObject({ conflicts: [], violations: [] });
    return expect(await contentsOf(target)).toEqual(rule.merged);
  }
  expect(result.conflicts).toEqual(expectedConflicts(rule, [ours, theirs]));
  expect((await target.head()).id).toBe(head);

  for (const [side, expected] of Object.entries({ one: rule.ifOne, other: rule.ifOther })) {
    const take = side === ours ? 'OURS' : 'THEIRS';
    const resolutions = result.conflicts.map(({ documentId, path }) => ({
      documentId,
      path,
      take,
    }));
    const { conflicts, violations } = await run({ resolutions });
    expect(conflicts).toEqual([]);
    expect(violations).toHaveLength(expected ? 0 : 1);
    if (expected) expect(await contentsOf(target)).toEqual(expected);
    else expect((await target.head()).id).toBe(head);
    await target.reset(head);
  }
}
