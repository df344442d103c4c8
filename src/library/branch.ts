/** A branch. Each read sees its head of the moment, and each write is one durable commit. */
import type { GraphQLSchema } from 'graphql';
import { toJson } from '../json/value.ts';
import type { ClassPlan } from '../service/classes.ts';
import type { CommitView } from '../service/commit-view.ts';
import type { Database as StoredDatabase } from '../service/database.ts';
import type { Transaction as StoredTransaction } from '../service/transaction.ts';
import type {
  CommitDetails,
  ErasureResult,
  Page,
  ResolveOptions,
  ValidatorInput,
} from '../service/values.ts';
import { asJson } from '../service/values.ts';
import type { Connection } from './connection.ts';
import { toErasureRequest, type EraseOptions } from './erasure.ts';
import type { GraphQLOptions, GraphQLResult, Query, SchemaOptions, Variables } from './graphql.ts';
import { withKey, type Keyed } from './idempotency.ts';
import { importFile, type Imported, type ImportOptions } from './import.ts';
import {
  COMMIT,
  MERGE,
  PICK,
  RESET,
  RESOLVE,
  SQUASH,
  takeOptions,
  type MergeOptions,
  type PickOptions,
  type PullOptions,
  type PushOptions,
  type SquashOptions,
} from './options.ts';
import { pull, push, type PullResult, type PushResult } from './remotes.ts';

import {
  toCommit,
  toMergeResult,
  toReflogEntry,
  type Commit,
  type Document,
  type MergeResult,
  type ReflogEntry,
} from './results.ts';
import { State } from './state.ts';
import type { Subscription } from './subscription.ts';
import { DEFAULT_IDLE_TIMEOUT_MS, Transaction } from './transaction.ts';
import { requireOptions, requireText, takeJson, takeList, takePage } from './values.ts';
import * as writes from './writes.ts';
import type {
  Classes,
  Input,
  Migration,
  Step,
  StoreOptions,
  Update,
  UpsertOptions,
  VersionCheck,
} from './writes.ts';

/** The author is `admin` unless one is given. */
export interface CommitOptions extends Omit<CommitDetails, 'metadata'>, Keyed {
  /** Any JSON, kept with the commit. */
  readonly metadata?: unknown;
}

export interface TransactionOptions extends CommitOptions {
  /** How long the function may go without calling the transaction. */
  readonly idleTimeoutMs?: number;
}

export interface Committed {
  /** Undefined if the write changed nothing. */
  readonly commit: Commit | undefined;
}

export interface Stored extends Committed {
  readonly ids: string[];
}

export class Branch extends State {
  readonly branchName: string;

  constructor(connection: Connection, branch: string) {
    super(connection);
    this.branchName = branch;
  }

  /** Runs a query or a mutation in this process. Failures are in `errors`. */
  graphql<Data = Record<string, unknown>, Given = Variables>(
    query: Query<Data, Given>,
    variables?: NoInfer<Given>,
    options?: GraphQLOptions,
  ): Promise<GraphQLResult<Data>> {
    const { graphql, session } = this.connection;
    return graphql.execute(session, this.#path, query, variables, options);
  }

  /** Runs a subscription in this process, from the branch's head at this call. */
  subscribe<Data = Record<string, unknown>, Given = Variables>(
    query: Query<Data, Given>,
    variables?: NoInfer<Given>,
    options?: GraphQLOptions,
  ): Subscription<GraphQLResult<Data>> {
    const { graphql, session } = this.connection;
    const head = this.connection.open().then((database) => this.view(database));
    return graphql.subscribe(session, this.#path, head, query, variables, options);
  }

  /** The branch's GraphQL schema, for tools and other executors. It acts as this handle's user. */
  schema(options?: SchemaOptions): Promise<GraphQLSchema> {
    return this.connection.graphql.schema(this.connection.session, this.#path, options);
  }

  get #path() {
    const { record } = this.connection;
    return { kind: 'branch', database: record, branch: this.branchName } as const;
  }

  /** Fails with `ALREADY_EXISTS` if an id is taken. */
  insert(documents: Input, options: StoreOptions & CommitOptions = {}): Promise<Stored> {
    return this.#store('insert', documents, options);
  }

  /** Fails with `NOT_FOUND` if a document does not exist. */
  replace(documents: Input, options: StoreOptions & CommitOptions = {}): Promise<Stored> {
    return this.#store('replace', documents, options);
  }

  upsert(documents: Input, options: UpsertOptions & CommitOptions = {}): Promise<Stored> {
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

  /** Reads a file as one commit. An error names the row or line. */
  async importFile(path: string, options: ImportOptions = {}): Promise<Imported> {
    return importFile(
      await this.connection.open(),
      this.branchName,
      requireText('path', path),
      options,
    );
  }

  /** Applies patches, each with the `@id` of its document. One that does not fit fails them all. */
  async patch(patches: readonly object[], options: CommitOptions = {}): Promise<Stored> {
    const { value, commit } = await this.#commit(writes.patch(patches), options);
    return { ids: value, commit };
  }

  /** Replaces all definitions. The context stays unless one is given. */
  async setSchema(classes: Classes, options: CommitOptions = {}): Promise<Committed> {
    const { commit } = await this.#commit(writes.setSchema(classes), options);
    return { commit };
  }

  /** The migration that `applyClasses` would run. It checks as much, and changes nothing. */
  async planClasses(classes: Classes): Promise<ClassPlan> {
    const { message, run } = writes.applyClasses(classes, { dryRun: true });
    return (await this.connection.open()).write(
      this.branchName,
      { message, schema: true, dryRun: true },
      run,
    );
  }

  /** Migrates to these classes in one commit. Dropping values or documents takes `allowLoss`. */
  async applyClasses(
    classes: Classes,
    options: CommitOptions & { readonly allowLoss?: boolean } = {},
  ): Promise<Committed & ClassPlan> {
    const { value, commit } = await this.#commit(
      writes.applyClasses(classes, options),
      options,
      'allowLoss',
    );
    return { ...value, commit };
  }

  /** Changes definitions and documents together. A dry run checks as much, and changes nothing. */
  async migrate(
    operations: readonly object[],
    options: CommitOptions & { readonly dryRun?: boolean } = {},
  ): Promise<Committed & Migration> {
    const step = writes.migrate(operations, options.dryRun);
    const { value, commit } = await this.#commit(step, options, 'dryRun');
    return { ...writes.toMigration(value), commit };
  }

  /**
   * Makes one commit of all that `work` writes, or none if it throws. No other write comes between
   * its reads and its commit. If another process moves the branch, `work` runs again.
   */
  async transaction<T>(
    work: (transaction: Transaction) => T | Promise<T>,
    options: TransactionOptions = {},
  ): Promise<Committed & { readonly value: T }> {
    const step = Transaction.step(
      this.connection,
      work,
      options.idleTimeoutMs ?? DEFAULT_IDLE_TIMEOUT_MS,
    );
    return this.#commit(step, options, 'idleTimeoutMs');
  }

  /** Merges a ref into this branch. Conflicts and violations are results, not errors. */
  async merge(from: string, options: MergeOptions & Keyed = {}): Promise<MergeResult> {
    const { idempotencyKey, ...others } = options;
    const request = {
      ...takeOptions(others, MERGE),
      from: requireText('ref', from),
      into: this.branchName,
    };
    return this.#combine('merge', request, idempotencyKey);
  }

  /** As in git: copies this branch's own commits on top of `onto`, which is then `OURS`. */
  async rebase(onto: string, options: ResolveOptions & Keyed = {}): Promise<MergeResult> {
    const { idempotencyKey, ...others } = options;
    const refs = { onto: requireText('ref', onto), branch: this.branchName };
    return this.#combine('rebase', { ...takeOptions(others, RESOLVE), ...refs }, idempotencyKey);
  }

  async cherryPick(commit: string, options: PickOptions & Keyed = {}): Promise<MergeResult> {
    return this.#pick('cherryPick', commit, options);
  }

  /** Makes a commit that undoes another. */
  async revert(commit: string, options: PickOptions & Keyed = {}): Promise<MergeResult> {
    return this.#pick('revert', commit, options);
  }

  /** Replaces the commits since a ref, or all, by one. Returns the new head. */
  async squash(options: SquashOptions & Keyed = {}): Promise<Commit> {
    const branch = this.branchName;
    const { commit } = await this.connection.once(['squash', branch], options, (database, others) =>
      database.squash({ ...takeOptions(others, SQUASH), branch }),
    );
    return toCommit(commit);
  }

  /**
   * Removes documents, or fields of them, from every branch and all of history, for good. Ids and
   * names are as this branch spells them.
   */
  async erase(ids: readonly string[], options: EraseOptions): Promise<ErasureResult> {
    const request = toErasureRequest(ids, options);
    return this.call((database) => database.erasures.erase(this.branchName, request));
  }

  /** Moves the branch to any commit, and returns that. The old head stays in the reflog. */
  async reset(to: string, options: Pick<CommitOptions, 'ifHead'> & Keyed = {}): Promise<Commit> {
    const branch = this.branchName;
    const { head } = await this.connection.once(
      ['reset', branch, to],
      options,
      (database, others) =>
        database.reset(branch, requireText('ref', to), takeOptions(others, RESET).ifHead),
    );
    return toCommit(head);
  }

  /** Fetches, then brings in the remote's branch. Conflicts and violations are results. */
  pull(options: PullOptions = {}): Promise<PullResult> {
    return this.call((database) => pull(database.sync, this.branchName, options));
  }

  /** Fast-forwards or creates the remote's branch, and fails with `DIVERGED` if it cannot. */
  push(options: PushOptions = {}): Promise<PushResult> {
    return this.call((database) => push(database.sync, this.branchName, options));
  }

  /** The moves of the branch that were not commits, newest first. A deleted branch has them too. */
  async reflog(page: Page = {}): Promise<ReflogEntry[]> {
    return (await (await this.connection.open()).reflog(this.branchName, takePage(page))).map(
      toReflogEntry,
    );
  }

  /** From now on the branch changes only by committing a proposal that passes these. */
  async protect(validators: readonly ValidatorInput[]): Promise<void> {
    const inputs = takeList('validators', validators) as unknown as ValidatorInput[];
    for (const input of inputs) {
      requireOptions(input, {
        name: true,
        kind: true,
        query: true,
        reporters: true,
        approvals: true,
      });
    }
    await this.call((database) => database.review.protect(this.branchName, inputs));
  }

  async unprotect(): Promise<void> {
    await (await this.connection.open()).review.unprotect(this.branchName);
  }

  protected view(database: StoredDatabase): Promise<CommitView> {
    return database.branchView(this.branchName);
  }

  #combine<Method extends 'merge' | 'rebase' | 'cherryPick' | 'revert'>(
    method: Method,
    request: Parameters<StoredDatabase[Method]>[0],
    key: string | undefined,
  ): Promise<MergeResult> {
    return this.call(async (database) => {
      const result = await withKey(database, key, [method, request])[method](request as never);
      return toMergeResult({
        ...result,
        commit: result.commit && (await database.present(result.commit)),
      });
    });
  }

  #pick(
    method: 'cherryPick' | 'revert',
    commit: string,
    { idempotencyKey, ...options }: PickOptions & Keyed,
  ) {
    const refs = { commit: requireText('ref', commit), branch: this.branchName };
    return this.#combine(method, { ...takeOptions(options, PICK), ...refs }, idempotencyKey);
  }

  async #store(...[mode, input, options]: Parameters<typeof writes.store>): Promise<Stored> {
    const step = writes.store(mode, input, options);
    const { value, commit } = await this.#commit(step, options, ...writes.storeOptionsOf(mode));
    return { ids: value, commit };
  }

  async #commit<T>(step: Step<T>, options: CommitOptions, ...ownOptions: string[]) {
    const own = Object.fromEntries(
      ['idempotencyKey', ...ownOptions].map((name) => [name, () => undefined]),
    );
    const { message = step.message, ...details } = takeOptions(options as CommitDetails, {
      ...COMMIT,
      ...own,
    });
    const yields = step.once || step.keepsTurn ? undefined : ('whenLong' as const);
    const request = { message, once: step.once, schema: true, yields };
    const { idempotencyKey: key } = options;
    const described = key === undefined ? [] : [this.branchName, step.message, takeJson(options)];
    const database = withKey(await this.connection.open(), key, described, step.input);
    const work = async (transaction: StoredTransaction) => {
      const value = await step.run(transaction);
      // What the caller's function returns is kept for a repeat, so it must be JSON.
      if (key !== undefined && step.keepsTurn) toJson(value ?? null);
      const { commit, view } = await transaction.commit(details);
      return {
        value: step.reread && database.hasHooks ? await step.reread(value, view) : value,
        commit,
      };
    };
    const { value, commit } = await database.write(this.branchName, request, work, asJson());
    return { value, commit: commit && toCommit(commit) };
  }
}
