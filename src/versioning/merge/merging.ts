/** What the steps of one merge share. */
import type { Body } from '../../model/document.ts';
import type { Choice, MergeConflict, Resolver } from '../../model/merge/conflict.ts';
import type { MergedDocument } from '../../model/merge/document.ts';
import type { Sides } from '../../model/merge/sides.ts';
import type { MergeOptions } from '../../model/merge/three-way.ts';
import type { Schema } from '../../model/schema.ts';
import type { StoredId } from '../../model/stored-iri.ts';
import type { Source } from '../../query/source.ts';
import type { Graph } from '../changes.ts';
import type { MigrationLog } from '../migrations/migration-log.ts';
import type { Move } from '../write/move.ts';
import type { ConflictQuota } from './conflict-quota.ts';

export interface Conflict extends MergeConflict {
  /** The full IRI of the document or definition. */
  readonly documentId: string;
  readonly graph: Graph;
}

/** The three versions of one document, under the merged classes, and the states that they are from. */
export interface Contest {
  readonly id: StoredId;
  readonly schema: Schema;
  readonly bodies: Sides<Body | undefined>;
  readonly states: Sides<Source>;
  readonly resolve: Resolver;
  readonly options: MergeOptions;
}

/** Merges each document for a user who sees only a part of it. */
export interface Referee {
  merge(contest: Contest): Promise<MergedDocument>;
  /** For a conflict of any other kind, as between definitions. */
  refusal(): Error;
}

export interface Merging extends MergeOptions {
  readonly move: Move;
  readonly resolve: (conflict: Conflict) => Choice | undefined;
  /** Takes the place of `mergeDocument`, if there is a referee. */
  readonly refer?: (versions: Pick<Contest, 'id' | 'schema' | 'bodies'>) => Promise<MergedDocument>;
  readonly quota: ConflictQuota;
  /** Undefined if neither side has migrated. */
  readonly log: MigrationLog | undefined;
}
