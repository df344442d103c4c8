/**
 * The stored proposals of one database.
 *
 * Writes to a branch know nothing of proposals. Instead, whoever reads a pending one first
 * reconciles it with the branches, and saves what that changes.
 */
import { LRUCache } from 'lru-cache';
import { VarveError } from '../common/errors.ts';
import { FIXED_LIMITS, requireWithin } from '../common/limits.ts';
import { pace } from '../common/pace.ts';
import { fileIdsAmong, type FileId } from '../model/files.ts';
import type { Hash } from '../store/hash.ts';
import type { ProposalRecords } from '../store/contract/records.ts';
import { proposalPages } from '../versioning/collect/pages.ts';
import { rowPage, type Page } from '../versioning/commit-graph.ts';
import type { Holds } from '../versioning/collect/holds.ts';
import type { Pins } from '../versioning/collect/pins.ts';
import { ROOT_COMMIT, type Commit } from '../versioning/commit.ts';
import type { Repository } from '../versioning/repository.ts';
import type { Recorder } from '../versioning/write/answers.ts';
import { commitsOf, fromRow, toRow, type Proposal, type ProposalStatus } from './proposal.ts';
import { preview, type Staged } from './stage.ts';
import { reconcile } from './reconcile.ts';

const ROWS_PER_READ = 100;
const CACHED_PREVIEWS = 16;

/** A cached preview pins what it rests on, until it is evicted or a collection clears the cache. */
interface Preview {
  readonly staged: Staged;
  readonly pins: Pins;
  readonly lifetime: DisposableStack;
}

/** What all readers of one database share. */
class Cache {
  readonly previews = new LRUCache<string, Preview>({
    max: CACHED_PREVIEWS,
    dispose: ({ lifetime }) => lifetime.dispose(),
  });
  /** The refs that all proposals up to a revision have been reconciled with. */
  reconciled: { refs: Hash | undefined; revision: number } = { refs: undefined, revision: 0 };

  constructor(holds: Holds) {
    holds.addCache(() => this.previews.clear());
  }
}

const caches = new WeakMap<Holds, Cache>();

export const noSuchProposal = (id: string) =>
  new VarveError('NOT_FOUND', `There is no proposal ${JSON.stringify(id)}`);

export const proposalsOf = (repository: Repository) => new Proposals(repository);

export class Proposals {
  readonly #repository: Repository;
  readonly #store: ProposalRecords;
  readonly #cache: Cache;

  constructor(repository: Repository) {
    const { store, holds } = repository.archive;
    this.#repository = repository;
    this.#store = store;
    this.#cache = caches.getOrInsertComputed(holds, () => new Cache(holds));
  }

  async add(proposal: Proposal, recorder?: Recorder<Proposal>): Promise<Proposal> {
    const offset = FIXED_LIMITS.pendingProposals.most - 1;
    const last = await this.#store.listProposals('PENDING', { offset, limit: 1 });
    requireWithin('pendingProposals', offset + last.length + 1);
    const needs = commitsOf(proposal).filter((id) => id !== ROOT_COMMIT.id);
    if (!(await this.#save(proposal, recorder, needs)))
      await this.#repository.archive.holds.requireStored(needs);
    return this.require(proposal.id);
  }

  /** The commits that pending proposals need. */
  async *neededCommits(): AsyncGenerator<Hash[]> {
    for await (const rows of proposalPages(this.#store)) {
      yield rows
        .filter(({ status }) => status === 'PENDING')
        .map(fromRow)
        .flatMap(commitsOf);
    }
  }

  /** The files that pending proposals would put into documents. */
  async neededFiles(): Promise<Set<FileId>> {
    const files = new Set<FileId>();
    for await (const rows of proposalPages(this.#store)) {
      for (const { subject } of rows.filter(({ status }) => status === 'PENDING').map(fromRow))
        if (subject.kind === 'document')
          for (const id of fileIdsAmong(subject.newValue)) files.add(id);
    }
    return files;
  }

  /** Reads a proposal without reconciling it, so it may be out of date. */
  async read(id: string): Promise<Proposal | undefined> {
    const row = await this.#store.readProposal(id);
    return row && fromRow(row);
  }

  async get(id: string): Promise<Proposal | undefined> {
    for (;;) {
      const stored = await this.read(id);
      const current = stored && (await this.#reconcile(stored));
      if (!current || current === stored) return current;
      await this.#save(current);
    }
  }

  async require(id: string): Promise<Proposal> {
    const proposal = await this.get(id);
    if (!proposal) throw noSuchProposal(id);
    return proposal;
  }

  /** Newest first. */
  async list(status: ProposalStatus | undefined, page?: Page): Promise<Proposal[]> {
    await this.#reconcileAll();
    return (await this.#store.listProposals(status, rowPage(page))).map(fromRow);
  }

  /** `change` is called again if another saves the proposal first. It may return it unchanged. */
  async update(
    id: string,
    change: (proposal: Proposal) => Promise<Proposal> | Proposal,
    recorder?: Recorder<Proposal>,
  ): Promise<Proposal> {
    for (;;) {
      const proposal = await this.require(id);
      const changed = await change(proposal);
      if (changed === proposal) return proposal;
      if (await this.#save(changed, recorder)) return this.require(id);
    }
  }

  /**
   * What a pending proposal would do to its target now, what a committed one did, and what any other
   * would have done when it was submitted. Undefined once the commits for that have been collected.
   */
  async staged(proposal: Proposal): Promise<Staged | undefined> {
    const { archive, refs } = this.#repository;
    const { status, subject } = proposal;
    if (status === 'COMMITTED') {
      const commit = await archive.commits.get(proposal.commit ?? proposal.base);
      const after = commit && (await this.#repository.snapshot(commit));
      const before = proposal.commit ? await after?.parent() : after;
      return before && { before, after, conflicts: [], violations: [] };
    }
    if (subject.kind === 'document' && subject.isErased) return undefined;
    if (subject.kind === 'merge' && !(await archive.commits.get(subject.head))) return undefined;
    const head = status === 'PENDING' ? await refs.getHead(proposal.target) : undefined;
    // A proposal that the target's head makes stale is staged on its own base instead.
    const isCurrent =
      head &&
      (await reconcile(proposal, await this.#repository.snapshot(head), refs)).status === 'PENDING';
    const start = isCurrent ? head : await archive.commits.get(proposal.base);
    return start && this.preview(proposal, start);
  }

  async preview(proposal: Proposal, head: Commit): Promise<Staged> {
    const { id, subject } = proposal;
    const key = [id, head.id, subject.kind === 'merge' && subject.head].join(' ');
    let found = this.#cache.previews.get(key);
    if (!found) this.#cache.previews.set(key, (found = await this.#stage(proposal, head)));
    this.#repository.archive.pins.addAll(found.pins);
    return found.staged;
  }

  /**
   * Yields each proposal that changes once this has resolved. Several quick changes of one proposal
   * may be yielded once.
   */
  async watch(signal: AbortSignal): Promise<AsyncGenerator<Proposal>> {
    await this.#reconcileAll();
    return this.#changesAfter(await this.#store.readProposalRevision(), signal);
  }

  async *#changesAfter(revision: number, signal: AbortSignal): AsyncGenerator<Proposal> {
    const { notifier } = this.#repository;
    while (!signal.aborted) {
      const { notifications } = notifier;
      {
        // A subscription must not gather the pins of every head that it has seen.
        using lifetime = new DisposableStack();
        await proposalsOf(this.#repository.until(lifetime)).#reconcileAll();
      }
      const rows = await this.#store.listProposalsAfter(revision, ROWS_PER_READ);
      for (const row of rows) yield fromRow(row);
      revision = rows.at(-1)?.revision ?? revision;
      if (rows.length === 0) await notifier.wait(notifications, signal);
    }
  }

  async #stage(proposal: Proposal, head: Commit): Promise<Preview> {
    const lifetime = new DisposableStack();
    const repository = this.#repository.until(lifetime);
    try {
      const staged = await repository.dryRun(head, (move) => preview(move, head, proposal));
      return { staged, pins: repository.archive.pins, lifetime };
    } catch (error) {
      lifetime.dispose();
      throw error;
    }
  }

  async #reconcileAll(): Promise<void> {
    const refs = await this.#repository.refs.headLayer();
    const revision = await this.#store.readProposalRevision();
    if (this.#cache.reconciled.refs === refs && this.#cache.reconciled.revision === revision)
      return;
    const outdated: string[] = [];
    for (let offset = 0, isFull = true; isFull; offset += ROWS_PER_READ) {
      const rows = await this.#store.listProposals('PENDING', { offset, limit: ROWS_PER_READ });
      for (const stored of rows.map(fromRow)) {
        if ((await this.#reconcile(stored)) !== stored) outdated.push(stored.id);
      }
      isFull = rows.length === ROWS_PER_READ;
      await pace();
    }
    for (const id of outdated) await this.get(id);
    this.#cache.reconciled = { refs, revision };
  }

  async #reconcile(proposal: Proposal): Promise<Proposal> {
    if (proposal.status !== 'PENDING') return proposal;
    const { refs } = this.#repository;
    const head = await refs.getHead(proposal.target);
    return reconcile(proposal, head && (await this.#repository.snapshot(head)), refs);
  }

  async #save(
    proposal: Proposal,
    recorder?: Recorder<Proposal>,
    needs?: readonly Hash[],
  ): Promise<boolean> {
    recorder?.note(proposal);
    const entries = recorder && [await recorder.entry()];
    const isSaved = await this.#store.saveProposal(toRow(proposal), needs, entries);
    this.#repository.notifier.notify();
    return isSaved;
  }
}
