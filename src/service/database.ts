/** What one user can do with one database. A `ref` is anything that `Refs.resolve` takes. */
import type { Action, DatabaseRights } from '../access/rights.ts';
import type { Budget } from '../common/budget.ts';
import { VarveError } from '../common/errors.ts';
import type { JsonObject } from '../json/value.ts';
import { metadataWarnings } from '../model/definitions/warnings.ts';
import type { Source } from '../query/source.ts';
import { getProposalId, type Proposal } from '../review/proposal.ts';
import type { DatabaseRecord } from '../store/store.ts';
import { listChanges, type Change, type ChangeQuery } from '../versioning/changes.ts';
import type { Page } from '../versioning/commit-graph.ts';
import { ROOT_COMMIT, visibleParents, type Authorship, type Commit } from '../versioning/commit.ts';
import { divergence } from '../versioning/merge/merge-base.ts';
import * as operations from '../versioning/merge/merge.ts';
import { decisionsOf } from '../versioning/merge/resolutions.ts';
import type { MergeResult } from '../versioning/merge/result.ts';
import { migrated } from '../versioning/migrations/migrated.ts';
import { MigrationLog } from '../versioning/migrations/migration-log.ts';
import type { Branch, ReflogEntry, Tag } from '../versioning/refs.ts';
import type { MoveOptions, Repository, ResolveOptions } from '../versioning/repository.ts';
import type { Snapshot } from '../versioning/snapshot.ts';
import { squash } from '../versioning/squash.ts';
import type { Transaction } from '../versioning/transaction.ts';
import { followRefs } from '../versioning/watch.ts';
import { requireHeadAt, type Move } from '../versioning/write/move.ts';
import { Review } from './review.ts';
import { READ, writerOf } from './rights.ts';
import { Transfer, type Site } from './sync-transfer.ts';
import { Sync, type Links } from './sync.ts';
import { CommitsGraph } from './system-graphs/commits.ts';
import { metaGraph } from './system-graphs/meta.ts';

export interface WriteRequest extends Pick<MoveOptions, 'once' | 'dryRun'> {
  /** For a commit that is given none. */
  readonly message: string;
  /** The write is about the schema, so it needs that right at once, and the other only if it changes documents. */
  readonly schema?: boolean;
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
  readonly runQuery: (database: Database, state: Snapshot, query: string) => Promise<JsonObject>;
  /** By the name of their validator. Each returns what is wrong, or nothing. */
  readonly functions: ReadonlyMap<
    string,
    (database: Database, state: Snapshot, proposal: Proposal) => Promise<string | undefined>
  >;
}

export const NO_VALIDATORS: ValidatorRunners = {
  runQuery: () => Promise.reject(new VarveError('BAD_INPUT', 'Validator queries do not run here')),
  functions: new Map(),
};

const MAX_QUOTED_SUBJECT = 200;

export class Database {
  readonly record: DatabaseRecord;
  readonly budget: Budget;
  readonly #repository: Repository;
  readonly #rights: DatabaseRights;
  readonly #validators: ValidatorRunners;
  readonly #links: Links;
  readonly #onWarning: (message: string) => void;
  #held: Snapshot | undefined;

  constructor(
    record: DatabaseRecord,
    repository: Repository,
    rights: DatabaseRights,
    validators: ValidatorRunners,
    links: Links,
    onWarning: (message: string) => void,
    budget: Budget,
  ) {
    this.record = record;
    this.budget = budget;
    this.#repository = repository;
    this.#rights = rights;
    this.#validators = validators;
    this.#links = links;
    this.#onWarning = onWarning;
  }

  /** For work that must refuse a stranger before it begins, such as taking an upload. */
  requireRights(...actions: Action[]): void {
    this.#rights.require(...actions);
  }

  get user(): string {
    return this.#rights.user;
  }

  /** Proposals and protection. */
  get review(): Review {
    const { runQuery, functions } = this.#validators;
    // A validator that asked for validations would otherwise never end.
    const inner = new Database(
      this.record,
      this.#repository,
      this.#rights,
      NO_VALIDATORS,
      this.#links,
      this.#onWarning,
      this.budget,
    );
    return new Review(this.#repository, this.#rights, {
      runQuery: (state, query) => runQuery(inner, state, query),
      getFunction: (name) => functions.get(name)?.bind(undefined, inner),
    });
  }

  /** The same database, in which a staged state can be read by its commit's id, though no store has it. */
  holding(state: Snapshot, budget: Budget): Database {
    const database = new Database(
      this.record,
      this.#repository,
      this.#rights,
      this.#validators,
      this.#links,
      this.#onWarning,
      budget,
    );
    database.#held = state;
    return database;
  }

  /** Remotes, and the transfers that start here. */
  get sync(): Sync {
    return new Sync(this.#site, this.#links);
  }

  /** This database as another's remote, and as a bundle. */
  get transfer(): Transfer {
    return new Transfer(this.#site);
  }

  async branchSnapshot(branch: string): Promise<Snapshot> {
    return await this.#allow(...READ).headSnapshot(branch);
  }

  /** By a commit's id, or the unique start of it. */
  async commitSnapshot(id: string): Promise<Snapshot> {
    const { refs } = this.#allow(...READ);
    if (id === this.#held?.commit.id) return this.#held;
    const commit = await refs.getCommit(id);
    if (!commit) throw new VarveError('NOT_FOUND', `There is no commit ${JSON.stringify(id)}`);
    return this.#repository.snapshot(commit);
  }

  /** Also takes the ref of a proposal. */
  async snapshot(ref: string): Promise<Snapshot> {
    const { refs } = this.#allow(...READ);
    return this.#getStaged(ref) ?? this.#repository.snapshot(await refs.resolve(ref));
  }

  /** Also takes the ref of a proposal, whose commit is not stored: no ref may be moved to it. */
  async resolve(ref: string): Promise<Commit> {
    const { refs } = this.#allow('commit_read_access');
    return (await this.#getStaged(ref))?.commit ?? refs.resolve(ref);
  }

  async branches(): Promise<Branch[]> {
    return this.#allow('commit_read_access').refs.branches();
  }

  async getBranch(name: string): Promise<Branch | undefined> {
    return this.#allow('commit_read_access').refs.getBranch(name);
  }

  async tags(): Promise<Tag[]> {
    return this.#allow('commit_read_access').refs.tags();
  }

  async reflog(branch: string, page?: Page): Promise<ReflogEntry[]> {
    return this.#allow('commit_read_access').refs.reflog(branch, page);
  }

  /** Newest first, along first parents. */
  async log(head: Commit, page?: Page): Promise<Commit[]> {
    return this.#allow('commit_read_access').archive.commits.log(head, page);
  }

  /** Newest first, through all parents. */
  async reachable(heads: readonly Commit[], page?: Page): Promise<Commit[]> {
    return this.#allow('commit_read_access').archive.commits.reachable(heads, page);
  }

  /** Without the root, so the first commit has none. */
  async parentsOf(commit: Commit): Promise<Commit[]> {
    const { commits } = this.#allow('commit_read_access').archive;
    return Promise.all(visibleParents(commit).map((id) => commits.require(id)));
  }

  /** Undefined if the two share no commit. Of several, the newest. */
  async mergeBase(a: string, b: string): Promise<Commit | undefined> {
    const base = await this.#mergeBase(await this.resolve(a), await this.resolve(b));
    return base.id === ROOT_COMMIT.id ? undefined : base;
  }

  /** The newest commit in the logs of both; the root if there is none. */
  async forkPoint(a: Commit, b: Commit): Promise<Commit> {
    return this.#allow('commit_read_access').archive.commits.forkPoint(a, b);
  }

  /** How many commits `commit` has that `ref` lacks, and the reverse. */
  async aheadBehind(commit: Commit, ref: string): Promise<{ ahead: number; behind: number }> {
    const { commits } = this.#repository.archive;
    const { leftOnly, rightOnly } = await divergence(commits, [commit], [await this.resolve(ref)]);
    return { ahead: leftOnly.size, behind: rightOnly.size };
  }

  async diff({
    from,
    to,
    fromMergeBase,
    followMigrations,
    ...query
  }: DiffRequest): Promise<Change[]> {
    const [start, end] = [await this.snapshot(from), await this.snapshot(to)];
    const base = fromMergeBase
      ? await start.at(await this.#mergeBase(start.commit, end.commit))
      : start;
    if (!followMigrations) return listChanges(base.source, end.source, query);
    return this.#repository.rehearse(base.commit, async (move) => {
      const operations = await new MigrationLog(move.staging).between(base, end);
      return listChanges(await migrated(move, base, operations), end.source, query);
    });
  }

  /** What a commit changed, against its first parent. */
  async changesOf(commit: Commit, query?: ChangeQuery): Promise<Change[]> {
    const repository = this.#allow(...READ);
    const after = await (this.#getStaged(commit.id) ?? repository.snapshot(commit));
    return listChanges((await after.parent()).source, after.source, query);
  }

  /** Each commit of a branch after `after`, as it becomes durable, until `signal` ends it. */
  async *follow(branch: string, after: Commit, signal: AbortSignal): AsyncGenerator<Snapshot> {
    for await (const commit of this.#allow(...READ).follow(branch, after, signal)) {
      (await this.#rights.of(this.#rights.user)).require(...READ);
      yield await this.#repository.snapshot(commit);
    }
  }

  /** The hash of all refs: now, and after each change, until `signal` ends it. */
  async *followRefs(signal: AbortSignal): AsyncGenerator<string> {
    for await (const hash of followRefs(this.#allow('commit_read_access'), signal)) {
      (await this.#rights.of(this.#rights.user)).require('commit_read_access');
      yield hash;
    }
  }

  /**
   * Runs `work` in the branch's queue, and resolves once what it committed is durable. If it throws,
   * nothing is stored. It may be run again, so it must have no other effect.
   */
  async write<T>(
    branch: string,
    request: WriteRequest,
    work: (transaction: Transaction) => Promise<T>,
  ) {
    const repository = this.#allow(
      request.schema ? 'schema_write_access' : 'instance_write_access',
    );
    const options = { ...writerOf(this.#rights), once: request.once, dryRun: request.dryRun };
    let warnings: string[] = [];
    const rewind = this.budget.checkpoint();
    const checkedWork = async (transaction: Transaction) => {
      rewind();
      const result = await work(transaction);
      warnings = metadataWarnings(transaction.base.schema, transaction.schema);
      return result;
    };
    const result = await repository.write(branch, this.#authorship(request), checkedWork, options);
    for (const warning of warnings) this.#onWarning(warning);
    return result;
  }

  async createBranch(name: string, from: string): Promise<Branch> {
    const repository = this.#allow('branch');
    return repository.createBranch(
      name,
      await repository.refs.resolve(from),
      writerOf(this.#rights),
    );
  }

  async deleteBranch(name: string): Promise<void> {
    return this.#allow('branch').deleteBranch(name, writerOf(this.#rights));
  }

  async createTag(name: string, ref: string): Promise<Tag> {
    const repository = this.#allow('commit_write_access');
    return repository.createTag(name, await repository.refs.resolve(ref), writerOf(this.#rights));
  }

  async deleteTag(name: string): Promise<void> {
    return this.#allow('commit_write_access').deleteTag(name, writerOf(this.#rights));
  }

  async merge(request: MergeRequest): Promise<MergeResult> {
    const {
      from,
      into,
      strategy = 'MERGE',
      author,
      message = `Merge ${from} into ${into}`,
    } = request;
    const source = await this.#resolveToCombine(from, request);
    return this.#combine(into, request, (operation) => {
      if (strategy === 'FAST_FORWARD_ONLY') return operations.fastForward(operation, source);
      if (strategy === 'REPLAY')
        return operations.mergeByReplay(operation, source, this.#rights.user);
      return operations.merge(operation, source, this.#authorship({ author, message }));
    });
  }

  async rebase(request: RebaseRequest): Promise<MergeResult> {
    const onto = await this.#resolveToCombine(request.onto, request);
    return this.#combine(request.branch, request, (operation) =>
      operations.rebase(operation, onto, this.#rights.user),
    );
  }

  /** The copy keeps the commit's author and message, unless others are given. */
  async cherryPick(request: CommitRequest): Promise<MergeResult> {
    const commit = await this.#resolveToCombine(request.commit, request);
    const { author = commit.author, message = commit.message } = request;
    return this.#combine(request.branch, request, (operation) =>
      operations.cherryPick(operation, commit, this.#authorship({ author, message })),
    );
  }

  async revert(request: CommitRequest): Promise<MergeResult> {
    const commit = await this.#resolveToCombine(request.commit, request);
    const subject = commit.message.split('\n', 1)[0]!.slice(0, MAX_QUOTED_SUBJECT);
    const { author, message = `Revert "${subject}"\n\nThis undoes commit ${commit.id}.` } = request;
    return this.#combine(request.branch, request, (operation) =>
      operations.revert(operation, commit, this.#authorship({ author, message })),
    );
  }

  /** Returns the branch's head before and after. */
  async squash(request: SquashRequest): Promise<{ before: Commit; commit: Commit }> {
    const { branch, forget, ifHead, author, message = `Squash ${branch}` } = request;
    const repository = this.#allow('commit_write_access');
    const since =
      request.since === undefined ? undefined : await repository.refs.resolve(request.since);
    const authorship = this.#authorship({ author, message });
    const work = async (move: Move, before: Commit) => {
      requireHeadAt(before, ifHead);
      return { before, commit: await squash(move, before, authorship, { since, forget }) };
    };
    return repository.moveBranch(branch, work, { user: this.#rights.user });
  }

  /** The old head stays in the reflog. */
  async reset(branch: string, to: string, ifHead?: string): Promise<Branch> {
    const repository = this.#allow('commit_write_access');
    const head = await repository.refs.resolve(to);
    const work = (move: Move, before: Commit) => {
      requireHeadAt(before, ifHead);
      move.jump(head, 'RESET');
    };
    await repository.moveBranch(branch, work, { user: this.#rights.user });
    return { name: branch, head };
  }

  /** `_commits`. Its branches, or those of `remote`, are as at the time of this call. */
  async commitsGraph(remote?: string): Promise<CommitsGraph> {
    const repository = this.#allow('commit_read_access');
    const branches =
      remote === undefined ? repository.refs.branches() : this.sync.remoteBranches(remote);
    const tags = remote === undefined ? repository.refs.tags() : [];
    return new CommitsGraph(repository.archive, ...(await Promise.all([branches, tags])));
  }

  /** `_meta`, as of this call. */
  async metaGraph(): Promise<Source> {
    return metaGraph(this.#allow('meta_read_access'));
  }

  get #site(): Site {
    const { network } = this.#links;
    return { record: this.record, repository: this.#repository, rights: this.#rights, network };
  }

  #getStaged(ref: string): Promise<Snapshot> | undefined {
    if (ref === this.#held?.commit.id) return Promise.resolve(this.#held);
    const proposal = getProposalId(ref);
    return proposal === undefined ? undefined : this.review.snapshot(proposal);
  }

  async #mergeBase(a: Commit, b: Commit): Promise<Commit> {
    return (await divergence(this.#repository.archive.commits, [a], [b])).bases[0]!;
  }

  #authorship({ author, message }: { author?: string; message: string }): Authorship {
    const { user } = this.#rights;
    return { user, author: author ?? user, message };
  }

  /** A dry run shows only what its user could read anyway. */
  #combine(
    branch: string,
    { dryRun, ifHead, ...request }: ResolveOptions,
    operate: (operation: operations.Operation) => Promise<MergeResult>,
  ): Promise<MergeResult> {
    const options = { ...writerOf(this.#rights), dryRun, ifHead, ...decisionsOf(request) };
    return this.#repository.combine(branch, options, operate);
  }

  /** Checks the rights first, so that the answer tells a stranger nothing about refs. */
  #resolveToCombine(ref: string, { dryRun }: ResolveOptions): Promise<Commit> {
    if (!dryRun) this.#allow('instance_write_access');
    return this.#allow(...READ).refs.resolve(ref);
  }

  #allow(...actions: Action[]): Repository {
    this.#rights.require(...actions);
    return this.#repository;
  }
}
