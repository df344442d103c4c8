/** A merge, rebase, cherry-pick or revert under rules: checked as the user's own writes, and shown as they see it. */
import type { Budget } from '../common/budget.ts';
import type { Schema } from '../model/schema.ts';
import {
  classesRefusal,
  requireAllowed,
  WriteCheck,
  type Checking,
} from '../rules/check-writes.ts';
import { RuledReferee, screenMergeViolations } from '../rules/ruled-merge.ts';
import { RuledState } from '../rules/ruled-state.ts';
import type { Scope } from '../rules/ruleset.ts';
import { Sight } from '../rules/sight.ts';
import { readScopeOf } from '../rules/write-rules.ts';
import { compare, listChanges, type Comparison } from '../versioning/changes.ts';
import type { Commit } from '../versioning/commit.ts';
import type { Operation } from '../versioning/merge/merge.ts';
import type { Side } from '../versioning/merge/resolutions.ts';
import type { MergeResult } from '../versioning/merge/result.ts';
import type { Snapshot } from '../versioning/snapshot.ts';

export interface Combination extends Checking {
  readonly source: Commit;
  /** The side that the source is on. A rebase builds on it. */
  readonly side: Side;
  /** The source is a branch that the user may read, and the target one that they may create. */
  readonly isCatchingUp: boolean;
}

export async function combineUnderRules(
  combination: Combination,
  operation: Operation,
  operate: (operation: Operation) => Promise<MergeResult>,
): Promise<MergeResult> {
  const { budget, side, isCatchingUp, writes, origin } = combination;
  const { move } = operation;
  const scopeOf = (one: Side, schema: Schema): Scope =>
    readScopeOf(one === side ? { writes, reads: origin } : combination, schema);
  const targetSide = side === 'OURS' ? 'THEIRS' : 'OURS';
  const referee = new RuledReferee({ budget, scopeOf, upstream: isCatchingUp ? side : undefined });
  const result = await operate({ ...operation, decisions: { ...operation.decisions, referee } });

  const before = await move.snapshot(operation.head);
  if (!result.commit) {
    const source = await move.snapshot(combination.source);
    const sightOf = (state: Snapshot, one: Side) =>
      new Sight(state.source, scopeOf(one, state.schema), budget);
    const sights = [sightOf(before, targetSide), sightOf(source, side)];
    const { schema } = isCatchingUp ? source : before;
    return {
      ...result,
      violations: await screenMergeViolations(result.violations, schema, sights),
    };
  }

  const after = await move.snapshot(result.commit);
  if (!isCatchingUp) await requireEachCommit(before, after, combination);
  else if (referee.rewritten.length > 0) {
    if (before.commit.schema !== after.commit.schema) throw classesRefusal();
    const check = new WriteCheck(before.source, after.source, combination);
    for (const change of referee.rewritten) await check.require(change);
  }
  const { reads } = combination;
  if (!reads) return result;
  return {
    ...result,
    changes: (query) => listChanges(compareInView(before, after, reads, budget), query),
  };
}

/** Unlike a diff, this needs no `history`, since it is for what the user's own merge changed. */
export function compareInView(
  before: Snapshot,
  after: Snapshot,
  reads: Scope | undefined,
  budget: Budget,
): Comparison {
  if (!reads) return compare(before.source, after.source);
  return new RuledState(before, reads, budget).compareTo(new RuledState(after, reads, budget));
}

/** Each commit that enters the branch's log counts, since it can be read there and gone back to. */
async function requireEachCommit(before: Snapshot, after: Snapshot, checking: Checking) {
  const fork = await after.archive.commits.forkPoint(before.commit, after.commit);
  if (fork.id !== before.commit.id) await requireAllowed(before, after, checking);
  for (let state = after; state.commit.id !== fork.id;) {
    const parent = await state.parent();
    await requireAllowed(parent, state, checking);
    state = parent;
  }
}
