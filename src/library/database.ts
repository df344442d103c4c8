/** A database: its branch `main`, and the way to its other branches and its past. */
import type { Writable } from 'node:stream';
import type { Database as StoredDatabase } from '../service/database.ts';
import { printDatabaseName } from '../service/resource-path.ts';
import { MAIN_BRANCH, type AppUser } from '../service/values.ts';
import { Branch } from './branch.ts';
import { readBundle, writeBundle, type BundleSource } from './bundles.ts';
import type { Connection } from './connection.ts';
import { toErasure, type Erasure } from './erasure.ts';
import {
  FETCH,
  takeOptions,
  UNBUNDLE,
  type BundleOptions,
  type DiffOptions,
  type FetchOptions,
} from './options.ts';
import { takeKey, type Keyed, type OnlyKey } from './idempotency.ts';
import { Proposals } from './proposals.ts';
import { Remotes, toFetchResult, type FetchResult } from './remotes.ts';
import { toChange, toCommit, type Change, type Commit } from './results.ts';
import { Rules } from './rules.ts';
import { Snapshot } from './state.ts';
import { Files } from './stored-files.ts';
import { requireOptions, requireText, takePage, takeTime } from './values.ts';
import { Webhooks } from './webhooks.ts';

/** A ref is a branch, a tag, a commit id or the start of one, or any of them followed by `~n`. */
export class Database extends Branch {
  /** `organization/name`. */
  readonly name: string;

  constructor(connection: Connection) {
    super(connection, MAIN_BRANCH);
    this.name = printDatabaseName(connection.record);
  }

  /** @internal */
  static stored({ connection }: Database): Promise<StoredDatabase> {
    return connection.open();
  }

  /** The same database, acting as an app user: only what the rules open to them is there. */
  as(user: AppUser): Database {
    return new Database(
      this.connection.as(requireOptions(user ?? {}, { name: true, claims: true })),
    );
  }

  get rules(): Rules {
    const { session, record } = this.connection;
    return new Rules(session.rulesOf(record));
  }

  get remotes(): Remotes {
    return new Remotes(this.connection);
  }

  get files(): Files {
    return new Files(this.connection);
  }

  get webhooks(): Webhooks {
    return new Webhooks(this.connection);
  }

  get proposals(): Proposals {
    return new Proposals(this.connection);
  }

  /** Whether it exists shows when it is used. */
  branch(name: string): Branch {
    return new Branch(this.connection, requireText('branch name', name));
  }

  /** In the order of their names. */
  async branches(): Promise<{ name: string; head: Commit }[]> {
    return this.call(async (database) =>
      Array.fromAsync(await database.branches(), async ({ name, head }) => ({
        name,
        head: toCommit(await database.present(head)),
      })),
    );
  }

  async createBranch(
    name: string,
    options: { readonly from?: string } & Keyed = {},
  ): Promise<Branch> {
    const { from = MAIN_BRANCH } = requireOptions(options, { from: true, idempotencyKey: true });
    const branch = this.branch(name);
    await this.connection.once(['createBranch', name], options, (database) =>
      database.createBranch(name, requireText('ref', from)),
    );
    return branch;
  }

  async deleteBranch(name: string, options?: OnlyKey): Promise<void> {
    await this.connection.once(['deleteBranch', name], takeKey(options), (database) =>
      database.deleteBranch(requireText('branch name', name)),
    );
  }

  /** In the order of their names. */
  async tags(): Promise<{ name: string; commit: Commit }[]> {
    return (await this.call((database) => database.tags())).map(({ name, commit }) => ({
      name,
      commit: toCommit(commit),
    }));
  }

  /** Returns the commit that it names. */
  async createTag(name: string, options: { readonly ref?: string } & Keyed = {}): Promise<Commit> {
    const { ref = MAIN_BRANCH } = requireOptions(options, { ref: true, idempotencyKey: true });
    const tag = await this.connection.once(['createTag', name], options, (database) =>
      database.createTag(requireText('tag name', name), requireText('ref', ref)),
    );
    return toCommit(tag.commit);
  }

  async deleteTag(name: string, options?: OnlyKey): Promise<void> {
    await this.connection.once(['deleteTag', name], takeKey(options), (database) =>
      database.deleteTag(requireText('tag name', name)),
    );
  }

  /** Newest first, without the ids or values that they took. */
  async erasures(): Promise<Erasure[]> {
    return (await this.call((database) => database.erasures.list())).map(toErasure);
  }

  /** Brings a remote's tags, and its branches as `remote/branch`. */
  async fetch(options: FetchOptions = {}): Promise<FetchResult> {
    const request = takeOptions(options, FETCH);
    return toFetchResult(await this.call((database) => database.sync.fetch(request)));
  }

  /** Writes branches and tags, with their history, to a file or a stream. */
  bundle(target: string | Writable, options: BundleOptions = {}) {
    return this.call((database) => writeBundle(database.transfer, target, options));
  }

  /** As `fetch`, from a bundle. Its branches become `bundle/branch`, unless `remote` is given. */
  async unbundle(
    source: BundleSource,
    options: Omit<FetchOptions, 'authorization'> = {},
  ): Promise<FetchResult> {
    const request = takeOptions(options, UNBUNDLE);
    return toFetchResult(
      await this.call((database) => database.sync.unbundle(readBundle(source), request)),
    );
  }

  /** The newest commit that two refs share, if any. */
  async mergeBase(a: string, b: string): Promise<Commit | undefined> {
    const base = await this.call((database) =>
      database.mergeBase(requireText('ref', a), requireText('ref', b)),
    );
    return base && toCommit(base);
  }

  /** The state at a ref, or the state that the ref had at `time`. */
  async at(ref: string, options: { readonly time?: Date } = {}): Promise<Snapshot> {
    const { time } = requireOptions(options, { time: true });
    const lifetime = new DisposableStack();
    try {
      const view = await (
        await this.connection.open()
      )
        .until(lifetime)
        .view(requireText('ref', ref));
      // Commits are timed in microseconds, so a `Date` stands for the last one of its millisecond.
      const state = time ? await view.asOf(takeTime(time) + 999) : view;
      return new Snapshot(this.connection, state, lifetime);
    } catch (error) {
      lifetime.dispose();
      throw error;
    }
  }

  /** Definitions first, then documents, each in the order of their ids. */
  async diff(from: string, to: string, options: DiffOptions = {}): Promise<Change[]> {
    const refs = { from: requireText('ref', from), to: requireText('ref', to) };
    const changes = await this.call((database) =>
      database.diff({
        ...options,
        ...takePage(options, 'fromMergeBase', 'followMigrations', 'documentId', 'type'),
        ...refs,
      }),
    );
    return changes.map(toChange);
  }
}
