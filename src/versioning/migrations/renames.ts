/** Finds the migrations that gave documents other ids, or fields other names, between two states. */
import { LRUCache } from 'lru-cache';
import type { Budget } from '../../common/budget.ts';
import type { Json } from '../../json/value.ts';
import { getRunnable, kindOf } from '../../model/migration/recorded.ts';
import type { StoredId } from '../../model/stored-iri.ts';
import type { Hash } from '../../store/hash.ts';
import type { CommitGraph } from '../commit-graph.ts';
import type { Commit } from '../commit.ts';
import type { Snapshot } from '../snapshot.ts';
import { CarriedSource } from './carried-source.ts';
import { Carrier } from './carrier.ts';
import { isMigration, MigrationLog } from './migration-log.ts';

const RENAMING = new Set<Json | undefined>([
  'MoveClass',
  'MoveClassProperty',
  'ChangeKey',
  'ReplaceContext',
]);

/** For recent heads, the depth down to which their logs are known to hold no migration. */
const unmigratedDownTo = new LRUCache<Hash, number>({ max: 1000 });

/** A merge or a copy may have brought a migration along without recording it. */
export async function mayMigrate(commits: CommitGraph, commit: Commit): Promise<boolean> {
  if (isMigration(commit)) return true;
  const isLinked = commit.parents.length > 1 || commit.mergedFrom.length > 0;
  return isLinked && commit.schema !== (await commits.parentOf(commit)).schema;
}

/**
 * Whether a commit above `depth` in the log of `head` may have migrated. Equal schemas prove nothing,
 * since two fields can swap names, so the commits are read, but only the first time.
 */
export async function mayMigrateAbove(
  { archive: { commits }, commit: head }: Snapshot,
  depth: number,
  budget: Budget,
): Promise<boolean> {
  let commit = head;
  while (commit.depth > depth) {
    const known = unmigratedDownTo.get(commit.id) ?? commit.depth;
    if (known === commit.depth && (await mayMigrate(commits, commit))) return true;
    const next = Math.min(known, commit.depth - 1);
    unmigratedDownTo.set(head.id, next);
    if (next <= depth) break;
    commit = await commits.ancestorAt(commit, next);
    await budget.step();
  }
  return false;
}

/** All operations that lead from one state to another, or none unless one rewrites documents. */
export async function migrationsBetween(
  from: Snapshot,
  to: Snapshot,
  budget: Budget,
): Promise<Json[]> {
  const { depth } = await to.archive.commits.forkPoint(from.commit, to.commit);
  const hasMigrated = (state: Snapshot) => mayMigrateAbove(state, depth, budget);
  if (!(await hasMigrated(to)) && !(await hasMigrated(from))) return [];
  return new MigrationLog(to.archive).between(from, to);
}

/** As `migrationsBetween`, but none unless one of them renames. */
export async function renamesBetween(
  from: Snapshot,
  to: Snapshot,
  budget: Budget,
): Promise<Json[]> {
  const operations = await migrationsBetween(from, to, budget);
  return operations.some((one) => RENAMING.has(kindOf(getRunnable(one)))) ? operations : [];
}

/** The id that a top-level document of `later` has in `earlier`. Its own, if no other is known. */
export async function formerIdOf(
  id: StoredId,
  later: Snapshot,
  earlier: Snapshot,
  budget: Budget,
): Promise<StoredId> {
  const operations = await renamesBetween(earlier, later, budget);
  const [document] = operations.length > 0 ? await later.source.getDocuments([id]) : [];
  if (!document) return id;
  const back = new Carrier(later.source, await renamesBetween(later, earlier, budget));
  const hint = (await back.carry(document)).id;
  return (
    (await new CarriedSource(earlier.source, operations, budget).getOrigin(document, hint)) ?? id
  );
}
