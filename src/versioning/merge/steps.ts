/** Runs three-way merges one on top of the other, a commit each. It leaves the ref to its caller. */
import { SchemaViolationError } from '../../common/errors.ts';
import { requireRoom } from '../../common/memory.ts';
import type { MergeOptions } from '../../model/merge/three-way.ts';
import { idIri } from '../../model/stored-iri.ts';
import type { LayerSource } from '../../query/layer-source.ts';
import type { Authorship, Commit } from '../commit.ts';
import { MigrationLog, stateOf, type State } from '../migrations/migration-log.ts';
import type { Lineage, Move } from '../write/move.ts';
import { ConflictQuota } from './conflict-quota.ts';
import { divergence } from './merge-base.ts';
import type { Conflict, Contest, Merging, Referee } from './merging.ts';
import { Resolutions, type Decisions } from './resolutions.ts';
import { moved, UP_TO_DATE, type MergeResult } from './result.ts';
import { mergeInto } from './three-way.ts';

/** Applies the changes that lead from `bases`, merged into one, to `theirs`. */
export interface Step {
  readonly bases: readonly Commit[];
  /** False if it is known that neither side has migrated, which spares a walk through their histories. */
  readonly migrates?: boolean;
  readonly theirs: Commit;
  /** The documents of `theirs` after a write that was not committed. */
  readonly uncommitted?: LayerSource;
  readonly authorship: Authorship;
  readonly lineage?: Lineage;
}

export interface Settlement extends Decisions, MergeOptions {
  readonly referee?: Referee;
}

/** What comparing a key or a member takes, besides the three sides. */
const BYTES_PER_PART = 300;

const onComparing = (parts: number) => requireRoom(parts * BYTES_PER_PART);

export async function applySteps(
  move: Move,
  start: Commit,
  steps: Iterable<Step> | AsyncIterable<Step>,
  decisions: Settlement,
): Promise<MergeResult> {
  const first = await move.snapshot(start);
  const resolutions = new Resolutions(first.schema, decisions);
  const conflicts = new Map<string, Conflict>();
  const quota = new ConflictQuota();
  const copies: MergeResult['copies'][number][] = [];
  const log = new MigrationLog(move.staging);
  const merging = {
    move,
    resolve: resolutions.resolve,
    quota,
    theirsFirst: decisions.theirsFirst,
    onComparing,
  };
  let draft = move.draft(first);
  let stepCount = 0;
  let current: Commit | undefined;
  try {
    for await (const step of steps) {
      const { bases, migrates = true, theirs, uncommitted, authorship, lineage } = step;
      stepCount++;
      current = theirs;
      const base = await mergeBases(move, log, bases);
      const source = uncommitted
        ? { commit: theirs, source: uncommitted }
        : await move.snapshot(theirs);
      const { referee } = decisions;
      for (const conflict of await mergeInto(draft, base, source, {
        ...merging,
        ...(referee &&
          refereed(referee, [base.source, await draft.source(), source.source], merging)),
        log: migrates ? log : undefined,
      })) {
        const place = JSON.stringify([conflict.graph, conflict.documentId, conflict.path]);
        if (!conflicts.has(place)) conflicts.set(place, conflict);
      }
      if (quota.isUsedUp) break;
      // After a conflict nothing is committed, but the later steps still show theirs.
      if (conflicts.size > 0) continue;
      const commit = await move.seal(draft, authorship, lineage);
      if (commit && lineage?.mergedFrom) copies.push({ original: theirs.id, copy: commit.id });
      draft = move.draft(commit ? await move.snapshot(commit) : draft.base);
    }
  } catch (error) {
    if (!(error instanceof SchemaViolationError)) throw error;
    if (conflicts.size === 0)
      return {
        ...UP_TO_DATE,
        status: 'INVALID',
        violations: error.violations,
        failedAt: current?.id,
      };
  }
  if (conflicts.size > 0)
    return { ...UP_TO_DATE, status: 'CONFLICT', conflicts: [...conflicts.values()] };
  // Over several steps, settling one conflict of a document may remove a later one.
  resolutions.requireAllUsed(stepCount > 1 ? 'document' : 'conflict');
  return draft.base === first ? UP_TO_DATE : { ...moved(first, draft.base), copies };
}

/** The user's decisions reach only the conflicts that the referee shows. */
const refereed = (
  referee: Referee,
  states: Contest['states'],
  { resolve, ...options }: Omit<Merging, 'log'>,
): Pick<Merging, 'refer' | 'resolve'> => ({
  refer: (versions) =>
    referee.merge({
      ...versions,
      states,
      options,
      resolve: (one) => resolve({ ...one, documentId: idIri(versions.id), graph: 'INSTANCE' }),
    }),
  resolve() {
    throw referee.refusal();
  },
});

/** Several bases are merged into one first, as in git. Where they conflict, their own base stands. */
async function mergeBases(
  move: Move,
  log: MigrationLog,
  [first, ...others]: readonly Commit[],
): Promise<State> {
  const start = await move.snapshot(first!);
  if (others.length === 0) return start;
  const draft = move.draft(start);
  const merged = [first!];
  for (const other of others) {
    const { bases, migrates } = await divergence(move.staging.commits, merged, [other]);
    const [base, theirs] = [await mergeBases(move, log, bases), await move.snapshot(other)];
    await mergeInto(draft, base, theirs, {
      move,
      resolve: () => ({ take: 'BASE' }),
      quota: new ConflictQuota(),
      onComparing,
      log: migrates ? log : undefined,
    });
    merged.push(other);
  }
  return stateOf(draft);
}
