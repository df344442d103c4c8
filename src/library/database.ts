/** A database: its branch `main`, and the way to its other branches and its past. */
import { VarveError } from '../errors.ts';
import { printDatabaseName } from '../service/resource-path.ts';
import type { Page } from '../versioning/commit-graph.ts';
import { MAIN_BRANCH } from '../versioning/names.ts';
import { Branch } from './branch.ts';
import { toChange, toCommit, type Change, type Commit } from './results.ts';
import { Snapshot, type Connection } from './state.ts';
import { requireText, takePage } from './values.ts';

export interface DiffOptions extends Page {
  /** Compares `to` with where it parted from `from`, as git's `from...to` does. */
  readonly fromMergeBase?: boolean;
  readonly documentId?: string;
  /** A class, with its descendants. */
  readonly type?: string;
}

/** A ref is a branch, a commit id or the start of one, or either followed by `~n`. */
export class Database extends Branch {
  /** `organization/name`. */
  readonly name: string;

  constructor(connection: Connection) {
    super(connection, MAIN_BRANCH);
    this.name = printDatabaseName(connection.database.record);
  }

  /** Whether it exists shows when it is used. */
  branch(name: string): Branch {
    return new Branch(this.connection, requireText('branch name', name));
  }

  /** In the order of their names. */
  async branches(): Promise<{ name: string; head: Commit }[]> {
    const branches = await this.connection.database.branches();
    return branches.map(({ name, head }) => ({ name, head: toCommit(head) }));
  }

  async createBranch(name: string, { from = MAIN_BRANCH } = {}): Promise<Branch> {
    const branch = this.branch(name);
    await this.connection.database.createBranch(name, requireText('ref', from));
    return branch;
  }

  async deleteBranch(name: string): Promise<void> {
    await this.connection.database.deleteBranch(requireText('branch name', name));
  }

  /** The state at a ref, or the state that the ref had at `time`. */
  async at(ref: string, { time }: { readonly time?: Date } = {}): Promise<Snapshot> {
    const snapshot = await this.connection.database.snapshot(requireText('ref', ref));
    return new Snapshot(this.connection, time ? await snapshot.asOf(endOf(time)) : snapshot);
  }

  /** Definitions first, then documents, each in the order of their ids. */
  async diff(from: string, to: string, options: DiffOptions = {}): Promise<Change[]> {
    const refs = { from: requireText('ref', from), to: requireText('ref', to) };
    const changes = await this.connection.database.diff({
      ...options,
      ...takePage(options),
      ...refs,
    });
    return changes.map(toChange);
  }
}

/** Commits are timed in microseconds, so a `Date` stands for the last one of its millisecond. */
function endOf(time: Date): number {
  if (time instanceof Date && !Number.isNaN(time.getTime())) return time.getTime() * 1000 + 999;
  throw new VarveError('BAD_INPUT', 'The time must be a valid Date');
}
