/**
 * An index of one time at one commit. Equal documents may have other histories, so it goes by commit
 * and not by layer. It is reached from another commit by going back to where the two part, and then
 * through each commit from there.
 */
import { UNLIMITED } from '../../common/budget.ts';
import type { StoredId } from '../../model/stored-iri.ts';
import type { TimeName } from '../../model/time-names.ts';
import type { IndexTarget, Start } from '../../query/indexes/derived-index.ts';
import {
  printRecord,
  readRecord,
  recordKey,
  timeIndexName,
} from '../../query/indexes/time-index.ts';
import { runsAtOneTime, TimeRecords } from '../../query/indexes/time-records.ts';
import { decodeText } from '../../store/bytes.ts';
import type { Hash } from '../../store/hash.ts';
import { Spool } from '../../store/spool.ts';
import { REMOVED, type Edit } from '../../tree/edit.ts';
import { leavesApart } from '../../tree/structure.ts';
import { Tree } from '../../tree/tree.ts';
import { ROOT_COMMIT, type Commit } from '../commit.ts';
import { changesOf } from '../ledger.ts';
import { Carrier } from '../migrations/carrier.ts';
import { mayMigrate, renamesBetween } from '../migrations/renames.ts';
import type { Snapshot } from '../snapshot.ts';
import { stampOf } from './stamps.ts';

/** Going back asks the ledger about each document, so past this many leaves a new build is quicker. */
const MAX_LEAVES_BACK = 2000;
const COMMITS_PER_READ = 1000;

/** Until its end it yields only empty batches, at which the caller can stop a long job. */
type Progress = AsyncGenerator<never[]>;

export class CommitTarget implements IndexTarget {
  readonly name: string;
  readonly key: Hash;
  readonly #head: Snapshot;
  readonly #time: TimeName;

  constructor(head: Snapshot, time: TimeName) {
    this.name = timeIndexName(time);
    this.key = head.commit.id;
    this.#head = head;
    this.#time = time;
  }

  /** A commit counts as a leaf. */
  async distanceFrom(key: Hash, limit: number): Promise<number> {
    const { commit, archive } = this.#head;
    const other = await archive.commits.get(key);
    // The index of a commit that an erasure has replaced does not fit its successor.
    if (other?.id !== key) return Infinity;
    const fork = await archive.commits.forkPoint(other, commit);
    const steps = other.depth + commit.depth - 2 * fork.depth;
    if (steps > limit) return Infinity;
    const apart = (one: Commit, most: number) =>
      leavesApart(this.#treeOf(fork), this.#treeOf(one), most);
    const back = await apart(other, Math.min(limit, MAX_LEAVES_BACK));
    const distance = back === Infinity ? back : steps + back + (await apart(commit, limit));
    return distance > limit ? Infinity : distance;
  }

  /** Without the index each document's history must be read, which is slower than any build. */
  isMostlyNewSince(): Promise<boolean> {
    return Promise.resolve(false);
  }

  /** The first commit with documents is often a bulk load, and all of them have its time. */
  async getStart(): Promise<Start | undefined> {
    for await (const commit of this.#commitsBetween(ROOT_COMMIT, this.#head.commit)) {
      if (commit.instance === ROOT_COMMIT.instance) continue;
      const { source } = await this.#head.at(commit);
      return { key: commit.id, runs: runsAtOneTime(source.layer, commit.time) };
    }
    return undefined;
  }

  async *editsFrom(key: Hash | undefined, index: Tree): AsyncGenerator<Edit[]> {
    const { commit: head, archive } = this.#head;
    const start = key ? await archive.commits.require(key) : ROOT_COMMIT;
    const fork = await this.#head.at(await archive.commits.forkPoint(start, head));
    const records = new TimeRecords(index);
    try {
      for await (const commit of this.#commitsBetween(fork.commit, start))
        yield* this.#takeBack(commit, fork, records);
      for await (const commit of this.#commitsBetween(fork.commit, head))
        yield* this.#apply(await this.#head.at(commit), records);
      yield* records.edits();
    } finally {
      records.clear();
    }
  }

  #treeOf({ instance }: Commit): Tree {
    return new Tree(this.#head.archive.nodes, instance);
  }

  /** Those after `ancestor`, oldest first. */
  async *#commitsBetween(ancestor: Commit, head: Commit): AsyncGenerator<Commit> {
    for (let left = head.depth - ancestor.depth; left > 0; left -= COMMITS_PER_READ) {
      const limit = Math.min(left, COMMITS_PER_READ);
      yield* (
        await this.#head.archive.commits.log(head, { offset: left - limit, limit })
      ).reverse();
    }
  }

  /** Gives the documents that a commit changed the records that they have at `fork`. */
  async *#takeBack(commit: Commit, fork: Snapshot, records: TimeRecords): Progress {
    const parent = await fork.archive.commits.parentOf(commit);
    for await (const batch of changesOf(commit, this.#treeOf(parent), this.#treeOf(commit))) {
      const ids = batch
        .map(({ key }) => decodeText(key) as StoredId)
        .filter((id) => !records.isChanged(id));
      const documents = await fork.source.getDocuments(ids);
      await Promise.all(
        ids.map(async (id, at) => {
          const type = documents[at]?.body['@type'];
          const stamp = type && (await stampOf(fork, id, this.#time, UNLIMITED));
          records.set(id, stamp ? printRecord({ time: stamp.time, type }) : REMOVED);
        }),
      );
      await records.settle();
      yield [];
    }
  }

  async *#apply(state: Snapshot, records: TimeRecords): Progress {
    const parent = await state.parent();
    const isCreation = this.#time === '_createdAt';
    const moved = new Spool();
    try {
      if (isCreation) yield* noteMoves(parent, state, records, moved);
      const [from, to] = [parent.source.layer, state.source.layer];
      const differences = changesOf(state.commit, from.tree, to.tree);
      for await (const changes of from.decodeChanges(to, differences)) {
        const kept = changes.filter(({ before, after }) => isCreation && before && after);
        const old = await records.get(kept.map(({ id }) => id));
        for (const { id, after } of changes) {
          const earlier = moved.get(recordKey(id)) ?? old.get(id);
          const { time } = earlier ? readRecord(earlier) : state.commit;
          records.set(id, after ? printRecord({ time, type: after['@type'] }) : REMOVED);
        }
        await records.settle();
        yield [];
      }
    } finally {
      moved.clear();
    }
  }
}

/** Puts the records of the documents that a migration moved into `moved`, under their new ids. */
async function* noteMoves(
  parent: Snapshot,
  state: Snapshot,
  records: TimeRecords,
  moved: Spool,
): Progress {
  if (!(await mayMigrate(state.archive.commits, state.commit))) return;
  const operations = await renamesBetween(parent, state, UNLIMITED);
  if (operations.length === 0) return;
  const carrier = new Carrier(parent.source, operations);
  for await (const changes of parent.source.layer.changesTo(state.source.layer)) {
    const existing = changes.filter(({ before }) => before);
    const old = await records.get(existing.map(({ id }) => id));
    for (const { id, before } of existing) {
      const carried = await carrier.carry({ id, body: before! });
      if (carried.id !== id) moved.set(recordKey(carried.id), old.get(id)!);
    }
    carrier.forget();
    await moved.settle();
    yield [];
  }
}
