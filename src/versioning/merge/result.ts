/** The one result of merge, rebase, cherry-pick and revert. */
import type { Violation } from '../../common/errors.ts';
import type { Hash } from '../../store/hash.ts';
import { compare, listChanges, type Change, type ChangeQuery } from '../changes.ts';
import type { Commit } from '../commit.ts';
import type { Snapshot } from '../snapshot.ts';
import type { Conflict } from './merging.ts';

/** With conflicts or violations, the branch has not moved. */
export interface MergeResult {
  readonly status: 'MERGED' | 'UP_TO_DATE' | 'CONFLICT' | 'INVALID';
  /** The branch's new head. Undefined unless it moved. */
  readonly commit: Commit | undefined;
  readonly conflicts: readonly Conflict[];
  readonly violations: readonly Violation[];
  /** With violations: the commit whose changes broke the schema. */
  readonly failedAt?: Hash;
  /** The commits that a replay made, oldest first. */
  readonly copies: readonly { readonly original: Hash; readonly copy: Hash }[];
  /** What the merge changed in the branch, or in a dry run would. */
  changes(query?: ChangeQuery): Promise<Change[]>;
}

export const UP_TO_DATE: MergeResult = {
  status: 'UP_TO_DATE',
  commit: undefined,
  conflicts: [],
  violations: [],
  copies: [],
  changes: () => Promise.resolve([]),
};

export const moved = (from: Snapshot, to: Snapshot): MergeResult => ({
  ...UP_TO_DATE,
  status: 'MERGED',
  commit: to.commit,
  changes: (query) => listChanges(compare(from.source, to.source), query),
});
