/**
 * All stored commits of a database, parents first and divided into eras.
 *
 * An era is a commit that may have migrated, or one that starts a history, with all that follow it
 * along first parents up to the next such commit. Within an era no document or field changes its
 * name, so an erasure needs to follow names only along the edges between eras.
 */
import { Reservation } from '../../common/memory.ts';
import { pace } from '../../common/pace.ts';
import type { CommitRow } from '../../store/contract/commits.ts';
import type { Hash } from '../../store/hash.ts';
import { damagedHistory } from '../../versioning/collect/commit-list.ts';
import { commitPages } from '../../versioning/collect/pages.ts';
import { readCommit, referencesOf, ROOT_COMMIT } from '../../versioning/commit.ts';
import { isMigration } from '../../versioning/migrations/migration-log.ts';
import { Snapshot } from '../../versioning/snapshot.ts';
import type { StoredArchive } from '../../versioning/write/staging.ts';

const BYTES_PER_COMMIT = 600;

export interface Outline {
  readonly id: Hash;
  readonly rank: number;
  readonly schema: Hash;
  /** The first parent comes first. */
  readonly references: readonly Hash[];
  readonly migrates: boolean;
  /** The ledger has no rows for the documents of an origin. */
  readonly isOrigin: boolean;
}

/** A commit, and one of another era that it refers to. */
export interface Edge {
  readonly earlier: Hash;
  readonly later: Hash;
  readonly isFirstParent: boolean;
}

export class History implements Disposable {
  readonly archive: StoredArchive;
  readonly commits: Outline[] = [];
  /** The edges into and out of each era, oldest era first. */
  readonly eras = new Map<Hash, Edge[]>();
  readonly #outlines = new Map<Hash, Outline>();
  readonly #eraOf = new Map<Hash, Hash>();
  readonly #memory = new Reservation();

  private constructor(archive: StoredArchive) {
    this.archive = archive;
  }

  /** Commits that are stored meanwhile may be missing, but no ancestor of one that is listed. */
  static async read(archive: StoredArchive, signal: AbortSignal): Promise<History> {
    using onFailure = new DisposableStack();
    const history = onFailure.use(new History(archive));
    for await (const rows of commitPages(archive.store)) {
      signal.throwIfAborted();
      for (const row of rows) history.#add(row);
    }
    for (const { references } of history.#outlines.values()) {
      for (const id of references) {
        if (id === ROOT_COMMIT.id || history.#outlines.has(id)) continue;
        const [row] = await archive.store.readCommits([id]);
        if (!row) throw damagedHistory(`Commit ${id} is missing`);
        history.#add(row);
      }
    }
    for (const commit of [...history.#outlines.values()].sort((a, b) => a.rank - b.rank)) {
      history.#place(commit);
      await pace();
    }
    onFailure.move();
    return history;
  }

  /** Undefined for the root, and for a commit that is not stored. */
  eraOf(id: Hash): Hash | undefined {
    return this.#eraOf.get(id);
  }

  async snapshot(id: Hash): Promise<Snapshot> {
    return Snapshot.open(this.archive, await this.archive.commits.require(id));
  }

  [Symbol.dispose](): void {
    this.#memory.release();
  }

  #add(row: CommitRow): void {
    const commit = readCommit(row);
    const { id, rank, schema, depth, originDepth } = commit;
    this.#memory.hold(BYTES_PER_COMMIT);
    this.#outlines.set(id, {
      ...{ id, rank, schema, references: referencesOf(commit) },
      ...{ migrates: isMigration(commit), isOrigin: depth === originDepth },
    });
  }

  #place(commit: Outline): void {
    const { id, schema, references, migrates } = commit;
    const parent = this.#outlines.get(references[0]!);
    // A merge or a copy may have brought a migration along without recording it.
    const startsEra = !parent || migrates || (references.length > 1 && schema !== parent.schema);
    const era = startsEra ? id : this.#eraOf.get(parent.id)!;
    if (startsEra) this.eras.set(id, []);
    this.#eraOf.set(id, era);
    this.commits.push(commit);
    for (const [index, earlier] of references.entries()) {
      const other = this.#eraOf.get(earlier);
      if (!other || other === era) continue;
      const edge = { earlier, later: id, isFirstParent: index === 0 };
      for (const one of [era, other]) this.eras.get(one)!.push(edge);
    }
  }
}
