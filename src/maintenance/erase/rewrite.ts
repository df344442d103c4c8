/**
 * Makes the commits that take the place of those with erased data, and of all that descend from
 * them. It stages their nodes and ledger rows, and keeps the commits themselves for the swap.
 */
import { SchemaViolationError, type Violation } from '../../common/errors.ts';
import { Reservation } from '../../common/memory.ts';
import { pace } from '../../common/pace.ts';
import { jsonEquals } from '../../json/value.ts';
import type { FileId } from '../../model/files.ts';
import type { Erased } from '../../model/redaction.ts';
import { MAX_VIOLATIONS } from '../../model/report.ts';
import type { LedgerRow } from '../../store/contract/commits.ts';
import type { EntryChange } from '../../store/contract/entries.ts';
import type { Hash } from '../../store/hash.ts';
import { Tree } from '../../tree/tree.ts';
import type { CommitGraph } from '../../versioning/commit-graph.ts';
import { sealCommit, type Commit } from '../../versioning/commit.ts';
import { REPLACED_ENTRIES, SUCCESSOR_ENTRIES, type Plan } from '../../versioning/erasures.ts';
import { Ledger } from '../../versioning/ledger.ts';
import { Staging, type StoredArchive } from '../../versioning/write/staging.ts';
import type { History, Outline } from './history.ts';
import { redactMessage, withoutDefaults } from './inputs.ts';
import { erasedIn } from './plan.ts';
import { States, type State } from './states.ts';

/** Each look at a version goes through the rows that wait. */
const STAGE_FROM_LEDGER_ROWS = 200;
/** A commit is held beside the one that it replaces, and both once more on their way to the store. */
const [BYTES_PER_COMMIT, BYTES_PER_CHARACTER] = [2500, 10];

export interface RewriteOptions {
  readonly signal: AbortSignal;
  /** Stages no ledger rows, for a rewrite that will not be swapped in. */
  readonly dryRun?: boolean;
  /**
   * Whether the database that made the erasure has this commit. What that holds was written after
   * the erasure, and stays.
   */
  readonly isKnownAtSource?: (id: Hash) => Promise<boolean>;
}

export class Rewrite implements Disposable {
  /** As of the last `catchUp`, with the eras that it has gone through. */
  plan: Plan | undefined;
  readonly eras = new Set<string>();
  /** By the id of the commit that it replaces. */
  readonly successors = new Map<Hash, Commit>();
  /** What is to be stored of the replaced commits. */
  readonly entries: EntryChange[] = [];
  /** The files that may have lost their last holder. */
  readonly files = new Set<FileId>();
  readonly #archive: StoredArchive;
  readonly #options: RewriteOptions;
  readonly #staging: Staging;
  readonly #made = new Map<Hash, Commit>();
  readonly #commits: CommitGraph;
  readonly #ledgerRows: LedgerRow[] = [];
  readonly #ledger: Ledger;
  readonly #seen = new Set<Hash>();
  /** The commits that hold a value of the same name which was written after the erasure. */
  readonly #newer = new Set<Hash>();
  readonly #violations = new Map<string, Violation>();
  readonly #memory = new Reservation();
  /** Under the names of all eras, since a copy keeps the message and operations of its original. */
  #erased: Erased | undefined;

  constructor(archive: StoredArchive, options: RewriteOptions) {
    this.#archive = archive;
    this.#options = options;
    this.#staging = new Staging(archive);
    this.#commits = archive.commits.including(this.#made);
    this.#ledger = new Ledger(archive.store, this.#commits, this.#ledgerRows);
  }

  /**
   * Goes through the commits that it has not seen yet. `suspects` are those that the ledger has for
   * the plan's documents. Throws if any commit would be left invalid.
   */
  async catchUp(history: History, plan: Plan, suspects: ReadonlySet<Hash>): Promise<void> {
    const states = new States(this.#staging, plan, this.files, this.#options.signal);
    this.plan = plan;
    this.#erased = erasedIn(plan);
    for (const era of history.eras.keys()) this.eras.add(era);
    for (const outline of history.commits) {
      if (this.#seen.size === this.#seen.add(outline.id).size) continue;
      this.#options.signal.throwIfAborted();
      await this.#visit(outline, history, states, suspects.has(outline.id));
      if (this.#violations.size >= MAX_VIOLATIONS) break;
      await pace();
    }
    if (this.#violations.size > 0) throw new SchemaViolationError([...this.#violations.values()]);
    if (this.#options.dryRun) return;
    const nodes = this.#staging.nodes.unstored();
    await this.#archive.store.stageNodes(nodes);
    this.#staging.nodes.markStored(nodes);
    await this.#stageLedgerRows();
  }

  [Symbol.dispose](): void {
    this.#staging[Symbol.dispose]();
    this.#memory.release();
  }

  async #visit(
    outline: Outline,
    history: History,
    states: States,
    isSuspect: boolean,
  ): Promise<void> {
    const { id, references, isOrigin } = outline;
    const [era, firstParent] = [history.eraOf(id)!, references[0]!];
    const isDescendant = references.some((one) => this.successors.has(one));
    const mayBring = isSuspect || isOrigin || era === id;
    if (this.#newer.has(firstParent)) this.#newer.add(id);
    if (!isDescendant && (!mayBring || this.#newer.has(id))) return;

    const { commits } = this.#archive;
    const commit = await commits.require(id);
    const before = await commits.parentOf(commit);
    const { instance } = this.successors.get(before.id) ?? before;
    let state: State = { instance: commit.instance, touched: commit.touched ?? [], violations: [] };
    if (!this.#newer.has(id) && (mayBring || instance !== before.instance)) {
      const parent = { commit: before, instance, era: history.eraOf(before.id) };
      state = await states.rewrite(commit, era, parent);
    }
    const isSame =
      state.instance === commit.instance && jsonEquals(state.touched, commit.touched ?? []);
    if (!isDescendant && isSame && state.violations.length === 0) return;
    if (!isDescendant && (await this.#options.isKnownAtSource?.(id)))
      return void this.#newer.add(id);

    for (const violation of state.violations) {
      const { code, documentId, path, message } = violation;
      const named = { ...violation, message: `${message} (in commit ${id}, after the erasure)` };
      this.#violations.getOrInsert(JSON.stringify([code, documentId, path]), named);
    }
    await this.#replace(commit, state);
  }

  async #replace(commit: Commit, { instance, touched }: State): Promise<void> {
    const { nodes, schemas } = this.#staging;
    const schema = await schemas.read(nodes, commit.schema);
    const successorOf = (id: Hash) => this.successors.get(id)?.id ?? id;
    const content = {
      ...commit,
      instance,
      parents: commit.parents.map(successorOf),
      mergedFrom: commit.mergedFrom.map(successorOf),
      touched: touched.length > 0 ? touched : undefined,
      migration: commit.migration && withoutDefaults(commit.migration, schema, this.#erased!),
      message: redactMessage(commit.message, schema, this.#erased!.documents),
    };
    const made = sealCommit(content, await this.#commits.place(content));
    this.#memory.hold(BYTES_PER_COMMIT + BYTES_PER_CHARACTER * made.record.length);
    this.successors.set(commit.id, made);
    this.#made.set(made.id, made);
    this.entries.push(
      { kind: SUCCESSOR_ENTRIES, key: commit.id, value: made.id },
      { kind: REPLACED_ENTRIES, key: commit.id, value: JSON.stringify(rowOf(commit)) },
    );
    if (this.#options.dryRun || this.#violations.size > 0) return;

    const parent = await this.#commits.parentOf(made);
    const [before, after] = [new Tree(nodes, parent.instance), new Tree(nodes, instance)];
    for await (const rows of this.#ledger.rowsFor(made, before, after)) {
      if (this.#ledgerRows.push(...rows) >= STAGE_FROM_LEDGER_ROWS) await this.#stageLedgerRows();
    }
  }

  async #stageLedgerRows(): Promise<void> {
    await this.#archive.store.stageLedgerRows(this.#ledgerRows);
    this.#ledgerRows.length = 0;
  }
}

/** The record repeats the other columns. */
function rowOf(commit: Commit) {
  const { id, record, depth, jump, jumpDepth, jumpTime, rank, originDepth } = commit;
  return { id, record, depth, jump, jumpDepth, jumpTime, rank, originDepth };
}
