/** One database's history: what can be read of it, and each way in which it can change. */
import { VarveError } from '../errors.ts';
import { Indexes, type IndexSettings } from '../query/indexes/indexes.ts';
import type { DatabaseId, DatabaseStore } from '../store/store.ts';
import { NodeStore, type NodeCache } from '../tree/node-store.ts';
import { CommitGraph, type CommitCache } from './commit-graph.ts';
import type { Authorship, Commit } from './commit.ts';
import { Ledger } from './ledger.ts';
import { merge, type MergeResult, type ResolveOptions } from './merge/merge.ts';
import { MAIN_BRANCH, requireValidName } from './names.ts';
import { branchRef, noSuchBranch, Refs, type Branch } from './refs.ts';
import { SchemaLayers } from './schema-layers.ts';
import { Snapshot } from './snapshot.ts';
import { Transaction } from './transaction.ts';
import { Alarm, followBranch } from './watch.ts';
import { requireHeadAt, type Move } from './write/move.ts';
import type { StoredArchive } from './write/staging.ts';
import { WritePath, type WriteOptions } from './write/write-path.ts';

/** What the repositories of one process share. */
export interface Resources {
  readonly nodeCache: NodeCache;
  readonly commitCache: CommitCache;
  readonly indexSettings: IndexSettings;
  readonly onFault: (error: unknown) => void;
}

export class Repository {
  readonly refs: Refs;
  readonly archive: StoredArchive;
  readonly #writePath: WritePath;
  readonly #alarm = new Alarm();

  constructor(id: DatabaseId, store: DatabaseStore, resources: Resources) {
    const { nodeCache: cache, commitCache, indexSettings: settings, onFault } = resources;
    const scope = String(id);
    const commits = new CommitGraph(store, commitCache, scope);
    const headLayers = async () => (await this.refs.branches()).map(({ head }) => head.instance);
    this.refs = new Refs(store, commits);
    this.archive = {
      store,
      commits,
      nodes: new NodeStore(store, cache, scope),
      ledger: new Ledger(store, commits),
      schemas: new SchemaLayers(),
      indexes: new Indexes({ store, cache, scope, settings, headLayers, onFault }),
    };
    this.#writePath = new WritePath(this.archive, () => this.#alarm.ring());
  }

  snapshot(commit: Commit): Promise<Snapshot> {
    return Snapshot.open(this.archive, commit);
  }

  follow(branch: string, after: Commit, signal: AbortSignal): AsyncGenerator<Commit> {
    const followed = { refs: this.refs, commits: this.archive.commits, alarm: this.#alarm };
    return followBranch(followed, branch, after, signal);
  }

  /** Stores what `work` commits. It may run more than once, unless `once` is set. */
  write<T>(
    branch: string,
    authorship: Authorship,
    work: (transaction: Transaction) => Promise<T>,
    options?: WriteOptions,
  ): Promise<T> {
    const transact = async (move: Move, head: Commit) => {
      const transaction = new Transaction(move, await move.snapshot(head), authorship);
      return work(transaction).catch((error: unknown) => {
        throw transaction.explain(error);
      });
    };
    return this.#moveBranch(branch, transact, options);
  }

  async createBranch(name: string, head: Commit): Promise<Branch> {
    requireValidName('branch', name);
    await this.#writePath.moveRef(branchRef(name), (move) => {
      if (move.head)
        throw new VarveError('ALREADY_EXISTS', `The branch ${JSON.stringify(name)} exists already`);
      move.to(head);
    });
    return { name, head };
  }

  async deleteBranch(name: string): Promise<void> {
    if (name === MAIN_BRANCH)
      throw new VarveError('BAD_INPUT', `The branch ${MAIN_BRANCH} cannot be deleted`);
    await this.#moveBranch(name, (move) => move.to(undefined));
  }

  merge(
    branch: string,
    source: Commit,
    authorship: Authorship,
    options: ResolveOptions,
  ): Promise<MergeResult> {
    return this.#moveBranch(branch, (move, head) => {
      requireHeadAt(head, options.ifHead);
      return merge(move, head, source, authorship, options);
    });
  }

  /** Lets queued writes finish, and stops background work. */
  async close(): Promise<void> {
    await this.#writePath.idle();
    await this.archive.indexes.close();
  }

  #moveBranch<T>(
    name: string,
    work: (move: Move, head: Commit) => Promise<T> | T,
    options?: WriteOptions,
  ) {
    const onExisting = (move: Move) => {
      if (!move.head) throw noSuchBranch(name);
      return work(move, move.head);
    };
    return this.#writePath.moveRef(branchRef(name), onExisting, options);
  }
}
