/** What one user can do with one database. A `ref` is anything that `Refs.resolve` takes. */
import type { Action, DatabaseRights } from '../access/rights.ts';
import { VarveError } from '../errors.ts';
import type { Source } from '../query/source.ts';
import type { DatabaseRecord } from '../store/store.ts';
import { listChanges, type Change, type ChangeQuery } from '../versioning/changes.ts';
import type { Page } from '../versioning/commit-graph.ts';
import { ROOT_COMMIT, visibleParents, type Authorship, type Commit } from '../versioning/commit.ts';
import { divergence } from '../versioning/merge/merge-base.ts';
import type { MergeResult, ResolveOptions } from '../versioning/merge/merge.ts';
import type { Branch } from '../versioning/refs.ts';
import type { Repository } from '../versioning/repository.ts';
import type { Snapshot } from '../versioning/snapshot.ts';
import type { Transaction } from '../versioning/transaction.ts';
import type { WriteOptions } from '../versioning/write/write-path.ts';
import { CommitsGraph } from './system-graphs/commits.ts';
import { metaGraph } from './system-graphs/meta.ts';

export interface WriteRequest extends WriteOptions {
  /** For a commit that is given none. */
  readonly message: string;
  /** Whether the write may change the schema. */
  readonly schema?: boolean;
}

export interface MergeRequest extends ResolveOptions {
  readonly from: string;
  readonly into: string;
  readonly message?: string;
  readonly author?: string;
}

export interface DiffRequest extends ChangeQuery {
  readonly from: string;
  readonly to: string;
  /** Compares `to` with where it parted from `from`, as git's `from...to` does. */
  readonly fromMergeBase?: boolean;
}

const READ: Action[] = ['instance_read_access', 'schema_read_access'];

export class Database {
  readonly record: DatabaseRecord;
  readonly #repository: Repository;
  readonly #rights: DatabaseRights;

  constructor(record: DatabaseRecord, repository: Repository, rights: DatabaseRights) {
    this.record = record;
    this.#repository = repository;
    this.#rights = rights;
  }

  async branchSnapshot(branch: string): Promise<Snapshot> {
    const { refs } = this.#allow(...READ);
    return this.#repository.snapshot(await refs.requireHead(branch));
  }

  /** By a commit's id, or the unique start of it. */
  async commitSnapshot(id: string): Promise<Snapshot> {
    const commit = await this.#allow(...READ).refs.getCommit(id);
    if (!commit) throw new VarveError('NOT_FOUND', `There is no commit ${JSON.stringify(id)}`);
    return this.#repository.snapshot(commit);
  }

  async snapshot(ref: string): Promise<Snapshot> {
    const { refs } = this.#allow(...READ);
    return this.#repository.snapshot(await refs.resolve(ref));
  }

  async resolve(ref: string): Promise<Commit> {
    return this.#allow('commit_read_access').refs.resolve(ref);
  }

  async branches(): Promise<Branch[]> {
    return this.#allow('commit_read_access').refs.branches();
  }

  /** Newest first, along first parents. */
  async log(head: Commit, page?: Page): Promise<Commit[]> {
    return this.#allow('commit_read_access').archive.commits.log(head, page);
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

  /** How many commits `commit` has that `ref` lacks, and the reverse. */
  async aheadBehind(commit: Commit, ref: string): Promise<{ ahead: number; behind: number }> {
    const { commits } = this.#repository.archive;
    const { leftOnly, rightOnly } = await divergence(commits, [commit], [await this.resolve(ref)]);
    return { ahead: leftOnly, behind: rightOnly };
  }

  async diff({ from, to, fromMergeBase, ...query }: DiffRequest): Promise<Change[]> {
    const [start, end] = [await this.snapshot(from), await this.snapshot(to)];
    const base = fromMergeBase
      ? await start.at(await this.#mergeBase(start.commit, end.commit))
      : start;
    return listChanges(base.source, end.source, query);
  }

  /** What a commit changed, against its first parent. */
  async changesOf(commit: Commit, query?: ChangeQuery): Promise<Change[]> {
    const after = await this.#allow(...READ).snapshot(commit);
    return listChanges((await after.parent()).source, after.source, query);
  }

  /** Each commit of a branch after `after`, as it becomes durable, until `signal` ends it. */
  async *follow(branch: string, after: Commit, signal: AbortSignal): AsyncGenerator<Snapshot> {
    for await (const commit of this.#allow(...READ).follow(branch, after, signal)) {
      yield await this.#allow(...READ).snapshot(commit);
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
    const repository = this.#allow('instance_write_access');
    if (request.schema) this.#allow('schema_write_access');
    return repository.write(branch, this.#authorship(request), work, { once: request.once });
  }

  async createBranch(name: string, from: string): Promise<Branch> {
    const repository = this.#allow('branch');
    return repository.createBranch(name, await repository.refs.resolve(from));
  }

  async deleteBranch(name: string): Promise<void> {
    return this.#allow('branch').deleteBranch(name);
  }

  async merge({ from, into, author, message, ...options }: MergeRequest): Promise<MergeResult> {
    const repository = this.#allow('instance_write_access', 'schema_write_access');
    const authorship = this.#authorship({
      author,
      message: message ?? `Merge ${from} into ${into}`,
    });
    return repository.merge(into, await repository.refs.resolve(from), authorship, options);
  }

  /** `_commits`. Its branches are those at the time of this call. */
  async commitsGraph(): Promise<CommitsGraph> {
    const repository = this.#allow('commit_read_access');
    return new CommitsGraph(repository.archive, await repository.refs.branches());
  }

  /** `_meta`, as of this call. */
  async metaGraph(): Promise<Source> {
    return metaGraph(await this.#allow('meta_read_access').refs.headLayer());
  }

  async #mergeBase(a: Commit, b: Commit): Promise<Commit> {
    return (await divergence(this.#repository.archive.commits, [a], [b])).bases[0]!;
  }

  #authorship({ author, message }: { author?: string; message: string }): Authorship {
    const { user } = this.#rights;
    return { user, author: author ?? user, message };
  }

  #allow(...actions: Action[]): Repository {
    this.#rights.require(...actions);
    return this.#repository;
  }
}
