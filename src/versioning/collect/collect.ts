/**
 * Removes what nothing needs from one database, and compacts the rest, while it is in use.
 *
 * Invariant: a stored commit has all its ancestors, nodes, delta bases and ledger rows, and a ref
 * leads to a stored commit. Each step below is one transaction that keeps it, so a collection may be
 * killed anywhere. It fails once another has begun, so only one at a time removes anything.
 *
 * 1. Condemn the commits that no root leads to. That is only a mark, and may be out of date.
 * 2. Poll the processes. Each empties its caches of commits, and lifts the marks of those that it has
 *    pinned (pins.ts). A reader pins a commit before it looks for it. So either the poll finds the
 *    pin, or the reader finds the commit in the store, sees the mark and lifts it. A read is thus
 *    safe from the moment it has loaded its commit until it lets go, and so are the commit's ancestors.
 * 3. Read the roots again, count every unmarked commit as one, and remove the rest, children first.
 *    A write lifts the marks of the commits that it builds on or points a ref at, in the transaction
 *    that publishes it, and is refused if one is gone. If it came before the marks, this second
 *    reading sees it. If it came after, the store refuses to remove that commit, and its ancestors,
 *    whose turn comes later, are kept with it.
 * 4. Raise the floor to this epoch, or to the lowest that an unfinished write claims.
 * 5. Only then list the commits, and mark their nodes. No commit goes from here on. One that the list
 *    misses was stored after step 4, and is made of nodes of the commits that it builds on, which are
 *    safe by induction, and of rows that its write stored. Those bear a stamp that is not under the
 *    floor, even if they were there as garbage before; a write that staged under it is refused.
 * 6. Remove the unmarked nodes and ledger rows under the floor. A marked node has a marked base, or has
 *    been made whole (compact.ts). A delta of a commit that the list missed has its base in that commit's
 *    first parent. Any other row that loses its base is garbage, and writing it again makes it whole.
 *    Before that, each file is marked or loses its record (file-records.ts).
 *
 * If a needed commit or node cannot be read, what lies behind it is unknown. The collection then
 * stops, before the step that would remove that.
 */
import type { DatabaseId, DatabaseStore } from '../../store/store.ts';
import { CommitList } from './commit-list.ts';
import { condemnCommits, removeCommits, type Roots, type Sweep } from './commits.ts';
import { Compaction } from './compact.ts';
import { NodeWalk } from './node-walk.ts';
import type { Heartbeat } from './heartbeat.ts';
import { sweepFiles } from './sweep-files.ts';
import { sweepIndexes, sweepLedger, sweepNodes } from './sweep.ts';

export interface Collected {
  readonly removedCommits: number;
  /** The commits that nothing led to, but that a read, write or transfer had pinned. */
  readonly sparedCommits: number;
  readonly removedNodes: number;
  readonly compactedNodes: number;
  /** How much less the nodes take than before. */
  readonly freedBytes: number;
}

export interface Collecting {
  readonly id: DatabaseId;
  readonly store: DatabaseStore;
  readonly heartbeat: Heartbeat;
  readonly roots: Roots;
  readonly signal: AbortSignal;
}

export function collect({ id, store, heartbeat, roots, signal }: Collecting): Promise<Collected> {
  return heartbeat.exclusively(id, signal, async () => {
    const collection = await store.beginCollection();
    const sweep = { store, collection, signal };
    const { condemned, isAny } = await condemnCommits(sweep, roots);
    const floor = await heartbeat.poll(id, collection.epoch, signal);
    const removedCommits = isAny ? await removeCommits(sweep, roots) : 0;
    const sparedCommits = Math.max(0, condemned - removedCommits);
    return { removedCommits, sparedCommits, ...(await removeUnneeded(sweep, roots, floor)) };
  });
}

/** Steps 4 to 6. */
export async function removeUnneeded(sweep: Sweep, roots: Roots, floor: number) {
  const { store, collection, signal } = sweep;
  await collection.raiseFloor(floor);
  return CommitList.read(store, signal, async (list) => {
    const walk = new NodeWalk(store, signal, { readsChunks: false });
    try {
      const compaction = new Compaction(sweep, walk);
      await compaction.run(list);
      await sweepFiles(sweep, walk, floor, (await roots.files?.()) ?? new Set());
      const removed = await sweepNodes(sweep, walk);
      await sweepLedger(sweep, list);
      await sweepIndexes(sweep, walk);
      return {
        removedNodes: removed.nodes,
        compactedNodes: compaction.nodes,
        freedBytes: removed.bytes + compaction.savedBytes,
      };
    } finally {
      walk.close();
    }
  });
}
