/** One database's history: what can be read of it, and each way in which it can change. */
import { Activity } from '../common/activity.ts';
import type { Budget } from '../common/budget.ts';
import { VarveError } from '../common/errors.ts';
import { Indexes, type IndexSettings } from '../query/indexes/indexes.ts';
import type { Hash } from '../store/hash.ts';
import type { DatabaseId, DatabaseStore } from '../store/store.ts';
import type { NodeCache } from '../tree/node-cache.ts';
import { NodeStore } from '../tree/node-store.ts';
import type { CompactionSettings } from './collect/compactor.ts';
import { Holds } from './collect/holds.ts';
import type { Lifetime } from './collect/pins.ts';
import type { CommitCache } from './commit-cache.ts';
import { CommitGraph } from './commit-graph.ts';
import type { Authorship, Commit } from './commit.ts';
import { Ledger } from './ledger.ts';
import type { Operation } from './merge/merge.ts';
import { decisionsOf, type Decisions } from './merge/resolutions.ts';
import type { MergeResult } from './merge/result.ts';
import { MAIN_BRANCH, requireValidName } from './names.ts';
import { branchRef, noSuchBranch, Refs, tagRef, type Branch, type Tag } from './refs.ts';
import { SchemaLayers } from './schema-layers.ts';
import { Snapshot } from './snapshot.ts';
import { transact, type Transaction } from './transaction.ts';
import { ChangeNotifier, followBranch, type Idle } from './watch.ts';
import type { BranchAccess, BranchWork } from './write/beside.ts';
import { LongWrites, type Yielding } from './write/long-writes.ts';
import { Move, requireHeadAt } from './write/move.ts';
import { Staging, type StoredArchive } from './write/staging.ts';
import { WritePath, type WriteOptions } from './write/write-path.ts';

/** What the repositories of one process share. */
export interface Resources {
  readonly nodeCache: NodeCache;
  readonly commitCache: CommitCache;
  readonly indexSettings: IndexSettings;
  /** Without it, nothing is compacted in the background. */
  readonly compaction?: CompactionSettings | false;
  readonly onFault: (error: unknown) => void;
  readonly activity?: Activity;
}

export interface MoveOptions extends WriteOptions {
  /** Works the result out, and leaves the branch as it is. Protection does not hinder this. */
  readonly dryRun?: boolean;
  /** Without this, the write keeps its turn from start to end. */
  readonly yields?: Yielding;
}

export interface ResolveOptions extends Decisions, Pick<MoveOptions, 'dryRun'> {
  /** Fails with `HEAD_MOVED` unless the branch stands at this commit. */
  readonly ifHead?: string;
}

/** What all readers of one database share. */
interface Shared {
  /** This archive pins nothing. */
  readonly archive: StoredArchive;
  readonly notifier: ChangeNotifier;
  readonly writePath: WritePath;
  readonly longWrites: LongWrites;
  /** Where the commits of dry runs are kept, since the store never gets them. */
  readonly dryRuns: WeakMap<Commit, Staging>;
  /** Most requests read the same head as the one before. */
  lastHead?: Snapshot;
}

export class Repository {
  readonly refs: Refs;
  readonly archive: StoredArchive;
  /** Notifies when a ref has moved or a proposal has been saved. */
  readonly notifier: ChangeNotifier;
  readonly #shared: Shared;

  private constructor(shared: Shared, lifetime?: Lifetime) {
    const pins = shared.archive.holds.pinsUntil(lifetime);
    const commits = shared.archive.commits.with(pins);
    this.#shared = shared;
    this.archive = { ...shared.archive, pins, commits };
    this.refs = new Refs(shared.archive.store, commits);
    this.notifier = shared.notifier;
  }

  /**
   * The result pins nothing, until `until` gives it a lifetime. `announce` tells other processes
   * what this one has staged.
   */
  static open(
    id: DatabaseId,
    store: DatabaseStore,
    resources: Resources,
    announce: () => Promise<void>,
    onMoved?: () => void,
  ): Repository {
    const { nodeCache: cache, commitCache, indexSettings: settings, onFault } = resources;
    const { activity = new Activity() } = resources;
    const scope = String(id);
    const holds = new Holds(store, announce);
    const [cached, pins] = [commitCache.createPart(), holds.pinsUntil(undefined)];
    const commits = new CommitGraph(cached, holds, pins);
    const headKeys = async () =>
      (await new Refs(store, commits).branches()).flatMap(({ head }) => [head.instance, head.id]);
    const archive = {
      store,
      holds,
      pins,
      commits,
      nodes: new NodeStore(store, cache, scope),
      ledger: new Ledger(store, commits),
      schemas: new SchemaLayers(),
      indexes: new Indexes({ store, cache, scope, settings, headKeys, onFault }),
    };
    const notifier = new ChangeNotifier(store);
    const writePath = new WritePath(archive, activity, () => {
      notifier.notify();
      onMoved?.();
    });
    const longWrites = new LongWrites(activity);
    const shared: Shared = { archive, notifier, writePath, longWrites, dryRuns: new WeakMap() };
    holds.addCache(() => {
      cached.clear();
      shared.lastHead = undefined;
    });
    holds.addJobs(() => archive.indexes.idle());
    return new Repository(shared);
  }

  /** The same repository for one reader. What it finds or makes is pinned until `lifetime` ends. */
  until(lifetime: Lifetime | undefined): Repository {
    return new Repository(this.#shared, lifetime);
  }

  /** The state at a commit. It is pinned if it, or a descendant, was found through this repository. */
  snapshot(commit: Commit): Promise<Snapshot> {
    return Snapshot.open(this.#shared.dryRuns.get(commit) ?? this.#shared.archive, commit);
  }

  async headSnapshot(id: Hash): Promise<Snapshot> {
    const shared = this.#shared;
    this.archive.pins.add(id);
    if (id === shared.lastHead?.commit.id) return shared.lastHead;
    return (shared.lastHead = await this.snapshot(await this.archive.commits.require(id)));
  }

  /** Each commit is pinned until the next one is asked for. */
  async *follow(
    branch: string,
    after: Commit,
    signal: AbortSignal,
    idle?: Idle,
  ): AsyncGenerator<Commit> {
    using lifetime = new DisposableStack();
    const { refs, archive, notifier } = this.until(lifetime);
    yield* followBranch({ ...archive, refs, notifier }, branch, after, signal, idle);
  }

  /** Stores what `work` commits. It may run more than once, unless `once` is set. */
  write<T>(
    branch: string,
    authorship: Authorship,
    work: (transaction: Transaction) => Promise<T>,
    options: MoveOptions,
  ): Promise<T> {
    return this.moveBranch(branch, (move, head) => transact(move, head, authorship, work), options);
  }

  /** Runs an operation of merge/merge.ts on a branch. */
  async combine<Result extends MergeResult>(
    branch: string,
    options: ResolveOptions & MoveOptions,
    operate: (operation: Operation) => Promise<Result>,
  ): Promise<Result> {
    const work = (move: Move, head: Commit) => {
      requireHeadAt(head, options.ifHead);
      if (options.ifHead !== undefined) move.observer?.onAnything?.();
      return operate({ move, head, decisions: decisionsOf(options) });
    };
    const result = await this.moveBranch(branch, work, options);
    return options.dryRun ? { ...result, commit: undefined, copies: [] } : result;
  }

  async moveBranch<T>(
    name: string,
    work: (move: Move, head: Commit) => Promise<T> | T,
    options: MoveOptions,
  ): Promise<T> {
    if (options.dryRun) return this.dryRun(await this.refs.requireHead(name), work, options.budget);
    if (!options.yields) return this.#inTurn(name, work, options);
    const branch: BranchAccess = {
      ref: branchRef(name),
      archive: this.archive,
      readHead: () => this.refs.requireHead(name),
      inTurn: (...turn) => this.#inTurn(name, ...turn),
    };
    return this.#shared.longWrites.run(branch, work, options, options.yields);
  }

  #inTurn<T>(name: string, work: BranchWork<T>, options: WriteOptions): Promise<T> {
    const onExisting = async (move: Move) => {
      if (move.head) return work(move, move.head);
      if (!(await this.refs.isTracking(name))) throw noSuchBranch(name);
      const message = `${JSON.stringify(name)} shows a remote's branch, and is read-only. Create a branch from it`;
      throw new VarveError('READ_ONLY', message);
    };
    return this.moveRef(branchRef(name), onExisting, options);
  }

  /** Moves any ref, whether or not it exists. Transfers use it for tracking branches and tags. */
  moveRef<T>(ref: string, work: (move: Move) => Promise<T> | T, options: WriteOptions) {
    const { pins } = this.archive;
    // The caller may go on to read the states before and after its move.
    const pinning = async (move: Move) => {
      if (move.head) pins.add(move.head.id);
      const result = await work(move);
      if (move.head) pins.add(move.head.id);
      return result;
    };
    return this.#shared.writePath.moveRef(ref, pinning, options);
  }

  /** Runs a move that is never published, outside any queue. What it makes is pinned like a read. */
  async dryRun<T>(
    head: Commit,
    work: (move: Move, head: Commit) => Promise<T> | T,
    budget?: Budget,
  ): Promise<T> {
    this.archive.pins.add(head.id);
    using staging = new Staging(this.archive);
    const move = new Move(staging, { head, protection: undefined, reflog: [] }, { budget });
    try {
      return await work(move, head);
    } finally {
      move.end();
      for (const commit of staging.contents().commits) this.#shared.dryRuns.set(commit, staging);
    }
  }

  async createBranch(name: string, head: Commit, options: WriteOptions): Promise<Branch> {
    requireValidName('branch', name);
    await this.refs.requireLocalName(name);
    if (await this.refs.getTagged(name)) throw taken('tag', name);
    await this.#createRef(branchRef(name), head, () => taken('branch', name), options);
    return { name, head };
  }

  async deleteBranch(name: string, options: WriteOptions): Promise<void> {
    const remove = (move: Move) => {
      if (name === MAIN_BRANCH)
        throw new VarveError('BAD_INPUT', `The branch ${MAIN_BRANCH} cannot be deleted`);
      move.jump(undefined, 'DELETE');
    };
    await this.moveBranch(name, remove, options);
  }

  async createTag(name: string, commit: Commit, options: WriteOptions): Promise<Tag> {
    requireValidName('tag', name);
    if (await this.refs.getHead(name)) throw taken('branch', name);
    await this.#createRef(tagRef(name), commit, () => taken('tag', name), options);
    return { name, commit };
  }

  async deleteTag(name: string, options: WriteOptions): Promise<void> {
    const remove = (move: Move) => {
      if (!move.head) throw new VarveError('NOT_FOUND', `There is no tag ${JSON.stringify(name)}`);
      move.jump(undefined, 'DELETE');
    };
    await this.moveRef(tagRef(name), remove, options);
  }

  /** Lets queued writes finish, and stops background work. */
  async close(): Promise<void> {
    await this.#shared.longWrites.idle();
    await this.#shared.writePath.idle();
    this.notifier.close();
    await this.archive.indexes.close();
  }

  #createRef(
    ref: string,
    head: Commit,
    ifTaken: () => Error,
    options: WriteOptions,
  ): Promise<void> {
    const create = (move: Move) => {
      if (move.head) throw ifTaken();
      move.jump(head, 'CREATE');
    };
    // Creation never changes an existing ref. Skipping protection lets a protected one fail as a
    // taken name.
    return this.moveRef(ref, create, { ...options, overridesProtection: true });
  }
}

const taken = (kind: 'branch' | 'tag', name: string) =>
  new VarveError('ALREADY_EXISTS', `The ${kind} ${JSON.stringify(name)} exists already`);
