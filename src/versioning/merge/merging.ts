/** What the steps of one merge share. */
import type { Choice, MergeConflict } from '../../model/merge/conflict.ts';
import type { MergeOptions } from '../../model/merge/three-way.ts';
import type { Graph } from '../changes.ts';
import type { MigrationLog } from '../migrations/migration-log.ts';
import type { Move } from '../write/move.ts';
import type { ConflictQuota } from './conflict-quota.ts';

export interface Conflict extends MergeConflict {
  /** The full IRI of the document or definition. */
  readonly documentId: string;
  readonly graph: Graph;
}

export interface Merging extends MergeOptions {
  readonly move: Move;
  readonly resolve: (conflict: Conflict) => Choice | undefined;
  readonly quota: ConflictQuota;
  /** Undefined if neither side has migrated. */
  readonly log: MigrationLog | undefined;
}
