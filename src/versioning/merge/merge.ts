/** Merges another history into the branch that a `Move` is about. */
import { SchemaViolationError, type Violation } from '../../errors.ts';
import type { LayerSource } from '../../query/layer-source.ts';
import { listChanges, type Change, type ChangeQuery } from '../changes.ts';
import type { Authorship, Commit } from '../commit.ts';
import type { Move } from '../write/move.ts';
import { divergence } from './merge-base.ts';
import { Resolutions, type Resolution, type Side } from './resolutions.ts';
import { mergeInto, type Conflict } from './three-way.ts';

export interface ResolveOptions {
  /** Works the result out, and leaves the branch as it is. */
  readonly dryRun?: boolean;
  readonly resolutions?: readonly Resolution[];
  /** The side to take in conflicts that have no resolution. */
  readonly prefer?: Side;
  /** Fails with `HEAD_MOVED` unless the branch stands at this commit. */
  readonly ifHead?: string;
}

/** With conflicts or violations, the branch has not moved. */
export interface MergeResult {
  readonly status: 'MERGED' | 'UP_TO_DATE' | 'CONFLICT' | 'INVALID';
  /** The branch's new head. Undefined unless it moved. */
  readonly commit: Commit | undefined;
  readonly conflicts: readonly Conflict[];
  readonly violations: readonly Violation[];
  /** What the merge changed in the branch, or in a dry run would. */
  changes(query?: ChangeQuery): Promise<Change[]>;
}

const UP_TO_DATE: MergeResult = {
  status: 'UP_TO_DATE',
  commit: undefined,
  conflicts: [],
  violations: [],
  changes: () => Promise.resolve([]),
};

export async function merge(
  move: Move,
  head: Commit,
  source: Commit,
  authorship: Authorship,
  { dryRun, resolutions, prefer }: ResolveOptions,
): Promise<MergeResult> {
  const { bases } = await divergence(move.staging.commits, [head], [source]);
  if (bases[0]!.id === source.id) return UP_TO_DATE;

  const [ours, theirs] = [await move.snapshot(head), await move.snapshot(source)];
  const decided = new Resolutions(ours.schema, resolutions, prefer);
  const draft = move.draft(ours);
  try {
    const conflicts = await mergeInto(
      draft,
      await mergeBases(move, bases),
      theirs.source,
      decided.resolve,
    );
    if (conflicts.length > 0) return { ...UP_TO_DATE, status: 'CONFLICT', conflicts };
    decided.requireAllUsed();
    const commit = (await move.commit(draft, authorship, { secondParent: source.id }))!;
    const merged = await move.snapshot(commit);
    const changes = (query?: ChangeQuery) => listChanges(ours.source, merged.source, query);
    if (dryRun) move.to(head);
    return { ...UP_TO_DATE, status: 'MERGED', commit: dryRun ? undefined : commit, changes };
  } catch (error) {
    if (!(error instanceof SchemaViolationError)) throw error;
    return { ...UP_TO_DATE, status: 'INVALID', violations: error.violations };
  }
}

/** Several bases are merged into one first, as in git. Where they conflict, their own base stands. */
async function mergeBases(move: Move, [first, ...others]: readonly Commit[]): Promise<LayerSource> {
  const start = await move.snapshot(first!);
  const draft = move.draft(start);
  const merged = [first!];
  for (const other of others) {
    const { bases } = await divergence(move.staging.commits, merged, [other]);
    const [base, theirs] = [await mergeBases(move, bases), await move.snapshot(other)];
    await mergeInto(draft, base, theirs.source, (conflict) => ({ value: conflict.base ?? null }));
    merged.push(other);
  }
  return draft.source();
}
