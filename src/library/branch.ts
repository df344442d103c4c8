/** A branch. Each read sees its head of the moment, and each write is one durable commit. */
import type { MergeRequest } from '../service/database.ts';
import type { Snapshot as StoredSnapshot } from '../versioning/snapshot.ts';
import {
  toCommit,
  toMergeResult,
  type Commit,
  type Document,
  type MergeResult,
} from './results.ts';
import { State, type Connection } from './state.ts';
import { DEFAULT_IDLE_TIMEOUT_MS, Transaction } from './transaction.ts';
import { requireKnownKeys, requireOneOf, requireText, takeJson } from './values.ts';
import * as writes from './writes.ts';
import type { Input, Migration, Step, StoreOptions, Update, VersionCheck } from './writes.ts';

export interface CommitOptions {
  readonly message?: string;
  /** By default, `admin`. */
  readonly author?: string;
  /** Any JSON, kept with the commit. */
  readonly metadata?: unknown;
  /** Fails with `HEAD_MOVED` unless the branch stands at this commit. */
  readonly ifHead?: string;
}

export interface TransactionOptions extends CommitOptions {
  /** How long the function may go without calling the transaction. */
  readonly idleTimeoutMs?: number;
}

export type MergeOptions = Omit<MergeRequest, 'from' | 'into'>;

export interface Committed {
  /** Undefined if the write changed nothing. */
  readonly commit: Commit | undefined;
}

export interface Stored extends Committed {
  readonly ids: string[];
}

const COMMIT_OPTIONS = ['message', 'author', 'metadata', 'ifHead'];
const MERGE_OPTIONS = [
  'strategy',
  'dryRun',
  'resolutions',
  'prefer',
  'ifHead',
  'message',
  'author',
];

export class Branch extends State {
  readonly branchName: string;

  constructor(connection: Connection, branch: string) {
    super(connection, { kind: 'branch', database: connection.database.record, branch });
    this.branchName = branch;
  }

  /** Fails with `ALREADY_EXISTS` if an id is taken. */
  insert(documents: Input, options: StoreOptions & CommitOptions = {}): Promise<Stored> {
    return this.#store('insert', documents, options);
  }

  /** Fails with `NOT_FOUND` if a document does not exist. */
  replace(documents: Input, options: StoreOptions & CommitOptions = {}): Promise<Stored> {
    return this.#store('replace', documents, options);
  }

  upsert(documents: Input, options: StoreOptions & CommitOptions = {}): Promise<Stored> {
    return this.#store('upsert', documents, options);
  }

  async update<Shape = Document>(
    id: string,
    update: Update,
    options: VersionCheck & CommitOptions = {},
  ): Promise<Committed & { readonly document: Shape }> {
    const step = writes.update<Shape>(id, update, options);
    const { value, commit } = await this.#commit(step, options, 'ifVersion');
    return { document: value, commit };
  }

  async delete(
    ids: string | readonly string[],
    options: VersionCheck & CommitOptions = {},
  ): Promise<Committed> {
    const { commit } = await this.#commit(writes.remove(ids, options), options, 'ifVersion');
    return { commit };
  }

  /** Replaces all definitions. The context stays unless one is given. */
  async setSchema(classes: readonly object[], options: CommitOptions = {}): Promise<Committed> {
    const { commit } = await this.#commit(writes.setSchema(classes), options);
    return { commit };
  }

  /** Changes definitions and documents together. A dry run checks as much, and changes nothing. */
  async migrate(
    operations: readonly object[],
    options: CommitOptions & { readonly dryRun?: boolean } = {},
  ): Promise<Committed & Migration> {
    const step = writes.migrate(operations, options.dryRun);
    const { value, commit } = await this.#commit(step, options, 'dryRun');
    return { ...value, commit };
  }

  /**
   * Makes one commit of all that `work` writes, or none if it throws. No other write comes between
   * its reads and its commit. If another process moves the branch, `work` runs again.
   */
  async transaction<T>(
    work: (transaction: Transaction) => T | Promise<T>,
    options: TransactionOptions = {},
  ): Promise<Committed & { readonly value: T }> {
    const step = Transaction.step(work, options.idleTimeoutMs ?? DEFAULT_IDLE_TIMEOUT_MS);
    return this.#commit(step, options, 'idleTimeoutMs');
  }

  /** Merges a ref into this branch. Conflicts and violations are results, not errors. */
  async merge(from: string, options: MergeOptions = {}): Promise<MergeResult> {
    requireKnownKeys('an option', options, MERGE_OPTIONS);
    requireOneOf('a strategy', options.strategy, ['MERGE', 'FAST_FORWARD_ONLY', 'REPLAY']);
    for (const side of [options.prefer, ...(options.resolutions ?? []).map(({ take }) => take)]) {
      requireOneOf('a side', side, ['OURS', 'THEIRS']);
    }
    const request = { ...(takeJson(options) as MergeOptions), from: requireText('ref', from) };
    return toMergeResult(
      await this.connection.database.merge({ ...request, into: this.branchName }),
    );
  }

  protected snapshot(): Promise<StoredSnapshot> {
    return this.connection.database.branchSnapshot(this.branchName);
  }

  async #store(...[mode, input, options]: Parameters<typeof writes.store>): Promise<Stored> {
    const step = writes.store(mode, input, options);
    const { value, commit } = await this.#commit(step, options, 'schemaless');
    return { ids: value, commit };
  }

  #commit<T>(step: Step<T>, options: object, ...ownOptions: string[]) {
    requireKnownKeys('an option', options, [...COMMIT_OPTIONS, ...ownOptions]);
    const { message = step.message, author, ifHead, metadata } = options as CommitOptions;
    const details = {
      author: author === undefined ? undefined : requireText('author', author),
      ifHead: ifHead === undefined ? undefined : requireText('ifHead', ifHead),
      metadata: metadata === undefined ? undefined : takeJson(metadata),
    };
    const request = { message: requireText('message', message), once: step.once, schema: true };
    return this.connection.database.write(this.branchName, request, async (transaction) => {
      const value = await step.run(transaction);
      const { commit } = await transaction.commit(details);
      return { value, commit: commit && toCommit(commit) };
    });
  }
}
