/** What one user can do with one database. A `ref` is anything that `Refs.locate` takes. */
import type { User } from '../access/rights.ts';
import type { Budget } from '../common/budget.ts';
import { VarveError } from '../common/errors.ts';
import type { JsonObject } from '../json/value.ts';
import { metadataWarnings } from '../model/definitions/warnings.ts';
import { getProposalId, type Proposal } from '../review/proposal.ts';
import { withoutDetails } from '../review/protection.ts';
import { pastOf } from '../rules/reach.ts';
import { RuleRefusal } from '../rules/refusal.ts';
import type { DatabaseRecord } from '../store/store.ts';
import { listChanges, type Change, type ChangeQuery } from '../versioning/changes.ts';
import type { Lifetime } from '../versioning/collect/pins.ts';
import type { CommitGraph, Page } from '../versioning/commit-graph.ts';
import { ROOT_COMMIT, visibleParents, type Authorship, type Commit } from '../versioning/commit.ts';
import { markFilesUsed } from '../versioning/file-records.ts';
import { divergence } from '../versioning/merge/merge-base.ts';
import * as operations from '../versioning/merge/merge.ts';
import { decisionsOf } from '../versioning/merge/resolutions.ts';
import type { MergeResult } from '../versioning/merge/result.ts';
import { migrated } from '../versioning/migrations/migrated.ts';
import { MigrationLog } from '../versioning/migrations/migration-log.ts';
import {
  branchRef,
  commitRef,
  kindOfRef,
  tagRef,
  type Branch,
  type Located,
  type ReflogEntry,
  type Tag,
} from '../versioning/refs.ts';
import type { MoveOptions, Repository, ResolveOptions } from '../versioning/repository.ts';
import { setPlainTriples } from '../versioning/schema-setting.ts';
import type { Snapshot } from '../versioning/snapshot.ts';
import { squash } from '../versioning/squash.ts';
import type { Transaction as StoredTransaction } from '../versioning/transaction.ts';
import { followRefs } from '../versioning/watch.ts';
import { noting, type Recorder } from '../versioning/write/answers.ts';
import { requireHeadAt, type Move } from '../versioning/write/move.ts';
import type { Authorizer, Operation } from './authorizer.ts';
import { CommitView, type ChangeSelection, type Viewer } from './commit-view.ts';
import { idleFor } from './feed.ts';
import { FileAccess } from './file-access.ts';
import { toWriteHook, type Hooks } from './hooks.ts';
import { asJson, IdempotencyKey, type Codec, type KeyedRequest, type Once } from './idempotency.ts';
import { Erasures } from './erasures.ts';
import type { Maintenance } from './maintenance.ts';
import { Review } from './review.ts';
import { combineUnderRules, compareInView } from './ruled-combination.ts';
import { StoredFiles, type FileServices } from './stored-files.ts';
import { UNRULED } from './stored.ts';
import { Transfer } from './sync-transfer.ts';
import { Sync, type Connector } from './sync.ts';
import { CommitsGraph } from './system-graphs/commits.ts';
import { metaGraph } from './system-graphs/meta.ts';
import { Transaction } from './transaction.ts';
import { View } from './view.ts';
import { Webhooks } from './webhooks.ts';

export interface WriteRequest extends Pick<MoveOptions, 'once' | 'dryRun' | 'yields'> {
  /** For a commit that is given none. */
  readonly message: string;
  /** The write is about the schema, so it needs that right at once, and the other only if it changes documents. */
  readonly schema?: boolean;
  /** The write is one GraphQL operation, whose limits its hooks share. */
  readonly isOperation?: boolean;
  /** It may write past the rules, so a ruled user needs no right on the branch. The rules still refuse their own writes. */
  readonly hasOwnCode?: boolean;
}

/** The author is the user unless given, and the message says what was done. */
interface Signed {
  readonly message?: string;
  readonly author?: string;
}

export interface MergeRequest extends ResolveOptions, Signed {
  readonly from: string;
  readonly into: string;
  readonly strategy?: operations.MergeStrategy;
}

export interface RebaseRequest extends ResolveOptions {
  readonly branch: string;
  readonly onto: string;
}

export interface CommitRequest extends ResolveOptions, Signed {
  readonly branch: string;
  readonly commit: string;
}

export interface SquashRequest extends Signed {
  readonly branch: string;
  /** Keeps the commits that the branch's log shares with this ref's. */
  readonly since?: string;
  readonly forget?: boolean;
  readonly ifHead?: string;
}

/** The branch's head before and after. */
interface Squashed {
  readonly before: Commit;
  readonly commit: Commit;
}

export interface DiffRequest extends ChangeQuery {
  readonly from: string;
  readonly to: string;
  /** Compares `to` with where it parted from `from`, as git's `from...to` does. */
  readonly fromMergeBase?: boolean;
  /** Leaves out what migrations alone did. */
  readonly followMigrations?: boolean;
}

/** What validators need from the front doors. `database` has the rights of whoever asks. */
export interface ValidatorRunners {
  /** The data of a GraphQL query on a state. Throws a `VarveError` if the query has errors. */
  readonly runQuery: (database: Database, state: CommitView, query: string) => Promise<JsonObject>;
  /** By the name of their validator. Each returns what is wrong, or nothing. */
  readonly functions: ReadonlyMap<
    string,
    (database: Database, state: CommitView, proposal: Proposal) => Promise<string | undefined>
  >;
}

export const NO_VALIDATORS: ValidatorRunners = {
  runQuery: () => Promise.reject(new VarveError('BAD_INPUT', 'Validator queries do not run here')),
  functions: new Map(),
};

const MAX_QUOTED_SUBJECT = 200;

interface Combined extends MergeResult {
  /** Where the branch stood. */
  readonly before: Commit;
}

type Combining = [
  kind: 'merge' | 'replay' | 'rebase' | 'pick',
  branch: string,
  source: string,
  options: ResolveOptions,
  operate: (operation: operations.Operation, source: Commit) => Promise<MergeResult>,
];

interface Parts {
  readonly record: DatabaseRecord;
  readonly authorizer: Authorizer;
  readonly account: User;
  readonly key?: IdempotencyKey;
  readonly validators: ValidatorRunners;
  readonly beforeWrite?: Hooks<Database>['beforeWrite'];
  readonly connector: Connector;
  readonly maintenance: Maintenance;
  readonly files: FileServices;
  readonly onWarning: (message: string) => void;
  readonly onRefusal?: (message: string) => void;
  readonly budget: Budget;
  readonly connect: (lifetime: Lifetime | undefined) => Pick<Parts, 'authorizer' | 'connector'>;
  /** A name that stays at one state for reading, wherever its ref moves meanwhile. */
  readonly pinned?: { readonly name: string; readonly view: CommitView };
}

export class Database {
  readonly record: DatabaseRecord;
  readonly budget: Budget;
  readonly #authorizer: Authorizer;
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.record = parts.record;
    this.budget = parts.budget;
    this.#authorizer = parts.authorizer;
    this.#parts = parts;
  }

  /** Every method authorizes itself. This refuses sooner, as before an upload is taken. */
  authorize(operation: Operation, branch?: string): void {
    this.#authorizer.authorize(operation, branch === undefined ? undefined : branchRef(branch));
  }

  allows(operation: Operation): boolean {
    return this.#authorizer.allows(operation);
  }

  get user(): string {
    return this.#authorizer.user;
  }

  /** Whether a commit may store other documents than those that were written. */
  get hasHooks(): boolean {
    return this.#parts.beforeWrite !== undefined;
  }

  /** The user, with their claims. */
  get account(): User {
    const { account } = this.#parts;
    return account.name === this.user ? account : { name: this.user };
  }

  /** The same database past the rules, for an application's own code. */
  unrestricted(): Database {
    const connect: Parts['connect'] = (lifetime) => {
      const connected = this.#parts.connect(lifetime);
      return { ...connected, authorizer: connected.authorizer.unrestricted() };
    };
    return new Database({ ...this.#parts, connect, authorizer: this.#authorizer.unrestricted() });
  }

  /** Whether it takes triples that fit no class. */
  setPlainTriples(isTaken: boolean): Promise<void> {
    return setPlainTriples(this.#authorizer.repository('manage').archive.store, isTaken);
  }

  /** The same database, for one call whose write is to happen once. */
  withKey(request: KeyedRequest): Database {
    return new Database({ ...this.#parts, key: new IdempotencyKey(this.user, request) });
  }

  /** What the request's first write gave, if a copy of the request has made it. */
  async recall<Result, Saved>(codec: Codec<Result, Saved>): Promise<Result | undefined> {
    return this.#parts.key?.recall(this.#answers, codec);
  }

  /** Proposals and protection. */
  get review(): Review {
    const { runQuery, functions } = this.#parts.validators;
    // Validators cannot run validators, or one that asks for validations would never end.
    const inner = (authorizer: Authorizer) =>
      new Database({ ...this.#parts, authorizer, validators: NO_VALIDATORS, pinned: undefined });
    return new Review(this.#authorizer, this.budget, {
      runQuery: (authorizer, state, query) => runQuery(inner(authorizer), state, query),
      getFunction: (authorizer, name) => functions.get(name)?.bind(undefined, inner(authorizer)),
      onError: (error) => this.#logRefusal(error),
      once: this.#once,
    });
  }

  /** The same database, in which `name` reads as `view`. That may be a staged state, which no store has. */
  pin(name: string, view: CommitView, budget = this.budget): Database {
    const connected = budget === this.budget ? {} : this.#parts.connect(budget);
    const database = new Database({ ...this.#parts, ...connected, pinned: { name, view }, budget });
    if (budget !== this.budget) database.keep(view);
    return database;
  }

  /** Keeps the commit of a view from garbage collection, as if it had been read here. */
  keep({ ref, commit }: CommitView): void {
    this.#authorizer.repository('read', ref).archive.pins.add(commit.id);
  }

  /**
   * The same database, whose reads keep their commits from garbage collection until `lifetime` ends.
   * One that was opened for a request does so until the request's budget is disposed of.
   */
  until(lifetime: Lifetime | undefined): Database {
    return new Database({ ...this.#parts, ...this.#parts.connect(lifetime) });
  }

  /** As `until`, for the time that `work` takes. */
  async during<T>(work: (database: Database) => Promise<T> | T): Promise<T> {
    using lifetime = new DisposableStack();
    return await work(this.until(lifetime));
  }

  get files(): StoredFiles {
    return new StoredFiles(this.record, this.#authorizer, this.#parts.files);
  }

  /** Remotes, and the transfers that start here. */
  get sync(): Sync {
    return new Sync(this.#authorizer, this.#parts.connector, this.erasures);
  }

  get erasures(): Erasures {
    return new Erasures(this.record.id, this.#authorizer, this.#parts.maintenance);
  }

  get webhooks(): Webhooks {
    return new Webhooks(this.#authorizer, this.#parts.connector.network, this.#once);
  }

  /** This database as another's remote, and as a bundle. */
  get transfer(): Transfer {
    return new Transfer(this.record, this.#authorizer, this.#parts.connector.network);
  }

  async branchView(branch: string): Promise<CommitView> {
    const { ref, snapshot } = await this.#authorizer.readHead(branch);
    return this.#view(snapshot, ref);
  }

  /** By a commit's id, or the unique start of it. */
  async commitView(id: string): Promise<CommitView> {
    const { pinned } = this.#parts;
    if (id === pinned?.view.commit.id) return this.view(pinned.name);
    const found = await this.#authorizer.getCommit(id);
    if (!found) throw new VarveError('NOT_FOUND', `There is no commit ${JSON.stringify(id)}`);
    return this.#open(found);
  }

  /** Also takes the ref of a proposal. */
  async view(ref: string): Promise<CommitView> {
    return this.#open(await this.#locate('read', ref));
  }

  /** Also takes the ref of a proposal, whose commit is not stored: no ref may be moved to it. */
  async resolve(ref: string): Promise<Commit> {
    return (await this.#locate('readCommits', ref)).commit;
  }

  async branches(): Promise<Branch[]> {
    const { pinned } = this.#parts;
    const branches = await this.#authorizer.repositoryToFilter('readCommits').refs.branches();
    const maySee = (ref: string) =>
      this.#authorizer.getScope('read', ref)?.isEmpty === false ||
      this.#authorizer.allows('readCommits', ref);
    return branches
      .filter(({ name }) => maySee(branchRef(name)))
      .map((one) => this.#shownBranch(one))
      .map((one) => (one.name === pinned?.name ? { ...one, head: pinned.view.commit } : one));
  }

  async getBranch(name: string): Promise<Branch | undefined> {
    const branch = await this.#onBranch('readCommits', name).refs.getBranch(name);
    return branch && this.#shownBranch(branch);
  }

  async tags(): Promise<Tag[]> {
    const tags = await this.#authorizer.repository('readCommits').refs.tags();
    return tags.filter(({ name }) => this.#authorizer.allows('readCommits', tagRef(name)));
  }

  async reflog(branch: string, page?: Page): Promise<ReflogEntry[]> {
    this.#authorizer.requireCapability('readCommits');
    return this.#onBranch('readCommits', branch).refs.reflog(branch, page);
  }

  /** Newest first, along first parents. */
  async log(head: Commit, page?: Page): Promise<Commit[]> {
    return (
      (await this.#viewOf(head, 'readCommits'))?.log(page) ?? this.#commitsOf(head).log(head, page)
    );
  }

  /** Newest first, through all parents. */
  async reachable(heads: readonly Commit[], page?: Page): Promise<Commit[]> {
    return this.#commitsOf(...heads).reachable(heads, page);
  }

  /** Without the root, so the first commit has none. */
  async parentsOf(commit: Commit): Promise<Commit[]> {
    const view = await this.#viewOf(commit, 'readCommits');
    if (view) return view.parentsOf(commit);
    const commits = this.#commitsOf(commit);
    return Promise.all(visibleParents(commit).map((id) => commits.require(id)));
  }

  /** The commit whose author, message and time the user is shown for this one. See `CommitView.shown`. */
  async shownFor(commit: Commit): Promise<Commit> {
    const view = await this.#viewOf(commit, 'readCommits');
    if (view) return (await view.shown()).commit;
    this.#authorizer.authorize('readCommits', commitRef(commit));
    return commit;
  }

  /** For a front door that hands out whole commits. A ruled user gets its id, and what `shownFor` allows. */
  async present(commit: Commit): Promise<Commit> {
    if (!this.#authorizer.isRuled('read')) return commit;
    const shown = await this.shownFor(commit).catch((error: unknown) => {
      if (error instanceof VarveError && error.code === 'FORBIDDEN') return ROOT_COMMIT;
      throw error;
    });
    return { ...shown, id: commit.id };
  }

  /** Undefined if the two share no commit. Of several, the newest. */
  async mergeBase(a: string, b: string): Promise<Commit | undefined> {
    const [left, right] = [await this.resolve(a), await this.resolve(b)];
    const base = (await divergence(this.#commitsOf(left, right), [left], [right])).bases[0]!;
    return base.id === ROOT_COMMIT.id ? undefined : base;
  }

  /** The newest commit in the logs of both; the root if there is none. */
  async forkPoint(a: Commit, b: Commit): Promise<Commit> {
    return this.#commitsOf(a, b).forkPoint(a, b);
  }

  /** How many commits `commit` has that `ref` lacks, and the reverse. */
  async aheadBehind(commit: Commit, ref: string): Promise<{ ahead: number; behind: number }> {
    const { leftOnly, rightOnly } = await divergence(
      this.#commitsOf(commit),
      [commit],
      [await this.resolve(ref)],
    );
    return { ahead: leftOnly.size, behind: rightOnly.size };
  }

  async diff({
    from,
    to,
    fromMergeBase,
    followMigrations,
    ...query
  }: DiffRequest): Promise<Change[]> {
    const [start, end] = [await this.view(from), await this.view(to)];
    const repository = this.#authorizer.repository('read', start.ref);
    const { commits } = repository.archive;
    const base = fromMergeBase
      ? await start.at((await divergence(commits, [start.commit], [end.commit])).bases[0]!)
      : start;
    return (followMigrations ? await this.migratedLike(base, end) : base).diff(end, query);
  }

  /** A state as the migrations that lead to another would leave it. It costs what they rewrite. */
  async migratedLike(view: CommitView, other: CommitView): Promise<CommitView> {
    const [authorizer, state] = [this.#authorizer, view[UNRULED]];
    const source = await authorizer
      .repository('read', view.ref)
      .dryRun(
        state.commit,
        async (move) =>
          migrated(
            move,
            state,
            await new MigrationLog(move.staging).between(state, other[UNRULED]),
          ),
        this.budget,
      );
    return new CommitView(state.showing(source), {
      authorizer,
      ref: view.ref,
      budget: this.budget,
    });
  }

  /** What a commit changed, against its first parent. */
  async changesOf(commit: Commit, query?: ChangeQuery): Promise<Change[]> {
    return (
      await this.#open({ ref: await this.#authorizer.refOf('read', commit), commit })
    ).changes(query);
  }

  /**
   * Each commit of a branch after `after`, as it becomes durable, until `signal` ends it. With
   * `watched`, it may leave out the commits that change none of those documents.
   */
  async *follow(
    branch: string,
    after: Commit,
    signal: AbortSignal,
    watched?: Pick<ChangeSelection, 'classes' | 'filter'>,
  ): AsyncGenerator<CommitView> {
    const repository = this.#onBranch('read', branch);
    const start = this.#authorizer.isRuled('read') ? (await this.view(branch)).commit : undefined;
    const idle = watched && idleFor(this.#authorizer, branch, watched, signal);
    for await (const commit of repository.follow(branch, after, signal, idle)) {
      const authorizer = await this.#authorizer.current();
      // What is replayed from before the subscription began is history.
      const isPast = start && (await repository.archive.commits.isOnChain(commit, start));
      const ref =
        isPast && authorizer.isRuled('read') ? pastOf(branchRef(branch)) : branchRef(branch);
      const snapshot = await authorizer.repository('read', ref).snapshot(commit);
      const view = new CommitView(snapshot, { authorizer, ref, budget: this.budget, isLive: true });
      if (await view.isInView()) yield view;
    }
  }

  /** The hash of all refs: now, and after each change, until `signal` ends it. */
  async *followRefs(signal: AbortSignal): AsyncGenerator<string> {
    for await (const hash of followRefs(this.#authorizer.repository('readCommits'), signal)) {
      (await this.#authorizer.current()).authorize('readCommits');
      yield hash;
    }
  }

  /**
   * Runs `work` in the branch's queue, and resolves once what it committed is durable. If it throws,
   * nothing is stored. It may be run again, so it must have no other effect. Without a `codec`, a
   * repeat under an idempotency key learns only that the write was made.
   */
  write<T, Saved>(
    branch: string,
    request: WriteRequest,
    work: (transaction: Transaction) => Promise<T>,
    codec?: Codec<T, Saved>,
  ): Promise<T> {
    if (!this.#parts.key || request.dryRun) return this.#write(branch, request, work);
    return this.#once(codec, (recorder) =>
      this.#write(branch, request, noting(recorder, work), recorder),
    );
  }

  async #write<T>(
    branch: string,
    request: WriteRequest,
    work: (transaction: Transaction) => Promise<T>,
    recorder?: Recorder<T>,
  ) {
    // A ruled transaction refuses a change of the classes when it comes to one.
    const isRuled =
      this.#authorizer.isRuled('writeSchema') && this.#authorizer.isRuled('writeDocuments');
    const operation = request.schema && !isRuled ? 'writeSchema' : 'writeDocuments';
    const authorizer =
      request.hasOwnCode && isRuled ? this.#authorizer.unrestricted() : this.#authorizer;
    const repository = authorizer.repository(operation, branchRef(branch));
    const options = {
      ...authorizer.ruledWriter(operation),
      once: request.once,
      dryRun: request.dryRun,
      yields: request.yields,
      recorder,
    };
    const rules = this.#authorizer.getWriteRules(operation, branchRef(branch));
    let warnings: string[] = [];
    let last: StoredTransaction | undefined;
    const checkedWork = async (stored: StoredTransaction) => {
      last = stored;
      const transaction = Transaction.begin(stored, this.#viewer(branchRef(branch)), rules);
      const { beforeWrite } = this.#parts;
      if (beforeWrite) {
        const sharesBudget = request.isOperation;
        stored.hook(
          toWriteHook(beforeWrite, { database: this, branch, transaction, sharesBudget }),
        );
      }
      if (rules) return work(transaction).catch((error: unknown) => this.#logRefusal(error));
      const result = await work(transaction);
      warnings = metadataWarnings(transaction.base.schema, transaction.schema);
      return result;
    };
    const result = await repository.write(branch, this.#authorship(request), checkedWork, options);
    const files = request.dryRun ? undefined : last?.addedFiles;
    // The commit is durable, so a failure here must not fail it. The next collection makes up for it.
    if (files?.length) await markFilesUsed(repository.archive.store, files).catch(() => undefined);
    for (const warning of warnings) this.#parts.onWarning(warning);
    return result;
  }

  async createBranch(name: string, from: string): Promise<Branch> {
    const repository = this.#onBranch('createBranch', name);
    return this.#once(asJson<Branch>(), async (recorder) => {
      const isRuled = this.#authorizer.isRuled('createBranch');
      const head = await (isRuled ? this.#readableHead(from) : this.#pointAt(from));
      recorder?.note({ name, head });
      const options = { ...this.#authorizer.ruledWriter('createBranch'), recorder };
      return repository.createBranch(name, head, options);
    });
  }

  async deleteBranch(name: string): Promise<void> {
    const repository = this.#onBranch('deleteBranch', name);
    return this.#once(asJson<void>(), (recorder) => {
      recorder?.note();
      const options = { ...this.#authorizer.ruledWriter('deleteBranch'), recorder };
      return repository.deleteBranch(name, options);
    });
  }

  async createTag(name: string, ref: string): Promise<Tag> {
    const repository = this.#authorizer.repository('tag', tagRef(name));
    return this.#once(asJson<Tag>(), async (recorder) => {
      const commit = await this.#pointAt(ref);
      recorder?.note({ name, commit });
      return repository.createTag(name, commit, { ...this.#authorizer.writer('tag'), recorder });
    });
  }

  async deleteTag(name: string): Promise<void> {
    const repository = this.#authorizer.repository('tag', tagRef(name));
    return this.#once(asJson<void>(), (recorder) => {
      recorder?.note();
      return repository.deleteTag(name, { ...this.#authorizer.writer('tag'), recorder });
    });
  }

  async merge(request: MergeRequest): Promise<MergeResult> {
    const {
      from,
      into,
      strategy = 'MERGE',
      author,
      message = `Merge ${from} into ${into}`,
    } = request;
    return this.#combine(
      strategy === 'REPLAY' ? 'replay' : 'merge',
      into,
      from,
      request,
      (operation, source) => {
        if (strategy === 'FAST_FORWARD_ONLY') return operations.fastForward(operation, source);
        if (strategy === 'REPLAY') return operations.mergeByReplay(operation, source, this.user);
        return operations.merge(operation, source, this.#authorship({ author, message }));
      },
    );
  }

  async rebase(request: RebaseRequest): Promise<MergeResult> {
    return this.#combine('rebase', request.branch, request.onto, request, (operation, onto) =>
      operations.rebase(operation, onto, this.user),
    );
  }

  /** The copy keeps the commit's author and message, unless others are given. */
  async cherryPick(request: CommitRequest): Promise<MergeResult> {
    return this.#combine('pick', request.branch, request.commit, request, (operation, commit) => {
      const { author = commit.author, message = commit.message } = request;
      return operations.cherryPick(operation, commit, this.#authorship({ author, message }));
    });
  }

  async revert(request: CommitRequest): Promise<MergeResult> {
    return this.#combine('pick', request.branch, request.commit, request, (operation, commit) => {
      const subject = commit.message.split('\n', 1)[0]!.slice(0, MAX_QUOTED_SUBJECT);
      const { author, message = `Revert "${subject}"\n\nThis undoes commit ${commit.id}.` } =
        request;
      return operations.revert(operation, commit, this.#authorship({ author, message }));
    });
  }

  async squash(request: SquashRequest): Promise<Squashed> {
    const { branch, forget, ifHead, author, message = `Squash ${branch}` } = request;
    const repository = this.#onBranch('rewrite', branch);
    const authorship = this.#authorship({ author, message });
    return this.#once(asJson<Squashed>(), async (recorder) => {
      const since = request.since === undefined ? undefined : await this.#pointAt(request.since);
      const work = noting(recorder, async (move: Move, before: Commit) => {
        requireHeadAt(before, ifHead);
        return { before, commit: await squash(move, before, authorship, { since, forget }) };
      });
      return repository.moveBranch(branch, work, {
        ...this.#authorizer.writer('rewrite'),
        recorder,
      });
    });
  }

  /** The old head stays in the reflog. */
  async reset(branch: string, to: string, ifHead?: string): Promise<Branch> {
    const repository = this.#onBranch('rewrite', branch);
    return this.#once(asJson<Branch>(), async (recorder) => {
      const head = await this.#pointAt(to);
      const work = noting(recorder, (move: Move, before: Commit) => {
        requireHeadAt(before, ifHead);
        move.jump(head, 'RESET');
        return { name: branch, head };
      });
      return repository.moveBranch(branch, work, {
        ...this.#authorizer.writer('rewrite'),
        recorder,
      });
    });
  }

  /** `_commits`. Its branches, or those of `remote`, are as at the time of this call. */
  async commitsGraph(remote?: string): Promise<View> {
    const repository = this.#authorizer.repository('readCommits');
    const branches =
      remote === undefined ? repository.refs.branches() : this.sync.remoteBranches(remote);
    const tags = remote === undefined ? repository.refs.tags() : [];
    const graph = new CommitsGraph(repository.archive, ...(await Promise.all([branches, tags])));
    return new View(graph, this.budget);
  }

  /** `_meta`, as of this call. */
  async metaGraph(): Promise<View> {
    return new View(await metaGraph(this.#authorizer.repository('readMeta')), this.budget);
  }

  /** As `Authorizer.resolve`, but it also knows the pinned name and the refs of proposals. */
  async #locate(operation: Operation, name: string): Promise<Located> {
    const { pinned } = this.#parts;
    const proposal = getProposalId(name);
    const view =
      proposal === undefined
        ? (name === pinned?.name || name === pinned?.view.commit.id) && pinned.view
        : await this.review.view(proposal);
    if (view) {
      this.#authorizer.authorize(operation, view.ref);
      return view;
    }
    const back = pinned && name.startsWith(pinned.name) ? name.slice(pinned.name.length) : '';
    const fixed = /^~[~\d]*$/.test(back) ? pinned!.view.commit.id + back : name;
    if (fixed !== name && pinned!.view.shape) pinned!.view.authorize('readHistory');
    return this.#authorizer.resolve(operation, fixed);
  }

  async #open({ ref, commit }: Located): Promise<CommitView> {
    const repository = this.#authorizer.repository('read', ref);
    const pinned = this.#parts.pinned?.view[UNRULED];
    const snapshot = commit.id === pinned?.commit.id ? pinned : await repository.snapshot(commit);
    return this.#view(snapshot, ref);
  }

  /** For a user whom only a policy can allow this, the commit as that policy shows it. */
  async #viewOf(commit: Commit, operation: Operation): Promise<CommitView | undefined> {
    if (!this.#authorizer.isRuled(operation)) return undefined;
    return this.#open({ ref: await this.#authorizer.refOf(operation, commit), commit });
  }

  #view(snapshot: Snapshot, ref: string): CommitView {
    return new CommitView(snapshot, this.#viewer(ref));
  }

  #viewer(ref: string): Viewer {
    return { authorizer: this.#authorizer, ref, budget: this.budget };
  }

  #authorship({ author, message }: { author?: string; message: string }): Authorship {
    const { user } = this;
    return { user, author: author ?? user, message };
  }

  readonly #once: Once = (codec, write) =>
    this.#parts.key?.step(this.#answers, codec, write) ?? write();

  get #answers() {
    return this.#authorizer.repository('repeat').archive.store;
  }

  #combine(...given: Combining): Promise<MergeResult> {
    const [, branch, , { dryRun }] = given;
    if (dryRun) return this.#runCombination(undefined, ...given);
    const changesOf = async ({ before, commit = before }: Combined, query?: ChangeQuery) => {
      const repository = this.#onBranch('read', branch);
      const states = [
        await repository.snapshot(before),
        await repository.snapshot(commit),
      ] as const;
      const reads = this.#authorizer.getScope('read', branchRef(branch));
      return listChanges(compareInView(...states, reads, this.budget), {
        ...query,
        budget: this.budget,
      });
    };
    const codec: Codec<Combined, Combined> = {
      save: (result) => result,
      restore: (saved) => ({ ...saved, changes: (query) => changesOf(saved, query) }),
    };
    return this.#once(codec, (recorder) => this.#runCombination(recorder, ...given));
  }

  /**
   * A dry run needs only a capability to read, since it shows nothing that such a reader could not work
   * out. Under rules it is checked like the merge itself, or like a proposal of it.
   */
  async #runCombination(
    recorder: Recorder<Combined> | undefined,
    ...[kind, branch, source, { dryRun, ifHead, ...request }, operate]: Combining
  ): Promise<Combined> {
    const [authorizer, ref] = [this.#authorizer, branchRef(branch)];
    const isProposing = dryRun && authorizer.getScope('writeDocuments', ref)?.isEmpty;
    const right = isProposing ? 'propose' : 'writeDocuments';
    const isChecked = !dryRun || authorizer.isRuled('read');
    if (isChecked) authorizer.authorize(right, ref);
    const rules = isChecked ? authorizer.getWriteRules(right, ref) : undefined;
    if (!rules) authorizer.requireCapability('read');
    const repository = this.#onBranch('read', branch);
    const { commit, ref: from } = await authorizer.resolve('read', source);
    await new FileAccess(authorizer).authorizeResolutions(request.resolutions);
    // These show what single commits changed, and copy their authors and messages.
    if (kind === 'replay' || kind === 'pick') authorizer.authorize('readHistory', from);
    const options = {
      ...authorizer.ruledWriter('writeDocuments'),
      dryRun,
      ifHead,
      // The check of a ruled merge compares with the head that the merge began at.
      yields: kind === 'merge' && !rules ? ('whenLong' as const) : ('forIndexes' as const),
      recorder,
      ...decisionsOf(request),
    };
    const run = (one: operations.Operation) => operate(one, commit);
    const combination = rules && {
      ...rules,
      budget: this.budget,
      source: commit,
      origin: authorizer.getScope('read', from),
      side: kind === 'rebase' ? ('OURS' as const) : ('THEIRS' as const),
      isCatchingUp:
        kind !== 'pick' &&
        kindOfRef(from) === 'branch' &&
        authorizer.getScope('createBranch', ref)?.isEmpty === false,
    };
    const work = noting(recorder, async (one: operations.Operation) => {
      const result = await (combination ? combineUnderRules(combination, one, run) : run(one));
      // Beside the branch, the commit may have been made on a later head.
      const landed = one.move.beside && result.commit;
      const before = landed ? await one.move.staging.commits.parentOf(landed) : one.head;
      return { ...result, before };
    });
    const result = await repository
      .combine(branch, options, work)
      .catch((error: unknown) => this.#logRefusal(error));
    return { ...result, changes: (query) => result.changes({ ...query, budget: this.budget }) };
  }

  async #readableHead(name: string): Promise<Commit> {
    const { ref, commit } = await this.#authorizer.resolve('read', name);
    if (kindOfRef(ref) === 'branch') return commit;
    throw new VarveError(
      'FORBIDDEN',
      'Under rules, a branch can start only at the head of another',
    );
  }

  #shownBranch(branch: Branch): Branch {
    if (branch.protection === undefined || !this.#authorizer.isRuled('readCommits')) return branch;
    return { ...branch, protection: withoutDetails(branch.protection) };
  }

  /** The user is not told which condition failed, so the log is. */
  #logRefusal(error: unknown): never {
    if (error instanceof RuleRefusal)
      this.#parts.onRefusal?.(`The rules refused ${this.user}. ${error.reason}`);
    throw error;
  }

  async #pointAt(ref: string): Promise<Commit> {
    return (await this.#authorizer.resolve('pointAt', ref)).commit;
  }

  #onBranch(operation: Operation, branch: string): Repository {
    return this.#authorizer.repository(operation, branchRef(branch));
  }

  /** For walking the history of these commits. */
  #commitsOf(...[first, ...others]: Commit[]): CommitGraph {
    for (const commit of others) this.#authorizer.authorize('readCommits', commitRef(commit));
    return this.#authorizer.repository('readCommits', first && commitRef(first)).archive.commits;
  }
}
