/** The nodes, commits and ledger rows of writes that will be published together. */
import type { Indexes } from '../../query/indexes/indexes.ts';
import type { EntryRecords } from '../../store/contract/entries.ts';
import type { Hash } from '../../store/hash.ts';
import type { CommitContents, LedgerRow } from '../../store/contract/commits.ts';
import type { DatabaseStore } from '../../store/store.ts';
import { NodeBuffer } from '../../tree/node-buffer.ts';
import type { NodeStore } from '../../tree/node-store.ts';
import { Tree } from '../../tree/tree.ts';
import type { Holds } from '../collect/holds.ts';
import type { Pins } from '../collect/pins.ts';
import type { CommitGraph } from '../commit-graph.ts';
import {
  referencesOf,
  ROOT_COMMIT,
  sealCommit,
  type Commit,
  type CommitContent,
} from '../commit.ts';
import { Ledger } from '../ledger.ts';
import type { SchemaLayers } from '../schema-layers.ts';
import type { Archive } from '../snapshot.ts';
import { FileStaging } from './file-staging.ts';
import type { LedgerPlan } from './ledger-plan.ts';

/** Ledger rows beyond this many are staged ahead, which keeps the publishing transaction short. */
const STAGE_FROM_LEDGER_ROWS = 2000;

export interface StoredArchive extends Archive {
  readonly store: DatabaseStore;
  readonly nodes: NodeStore;
  readonly holds: Holds;
  /** The pins of the reader that this archive is for. `commits` adds to them. */
  readonly pins: Pins;
}

/** Until it is disposed of, it pins what it builds on and what it has staged. */
export class Staging implements Archive, Disposable {
  readonly nodes: NodeBuffer;
  readonly commits: CommitGraph;
  readonly ledger: Ledger;
  readonly schemas: SchemaLayers;
  readonly indexes: Indexes;
  readonly #archive: StoredArchive;
  readonly #lifetime = new DisposableStack();
  readonly #pins: Pins;
  readonly #commits: Commit[] = [];
  readonly #ledgerRows: LedgerRow[] = [];
  #claiming: Promise<number> | undefined;
  #stagedSince: number | undefined;

  constructor(archive: StoredArchive) {
    const { store, holds, nodes, commits, schemas, indexes } = archive;
    this.#archive = archive;
    this.#pins = holds.pinsUntil(this.#lifetime);
    this.nodes = new NodeBuffer(nodes, async () => void (await this.#claim()));
    this.commits = commits.with(this.#pins, this.#commits);
    this.ledger = new Ledger(store, this.commits, this.#ledgerRows);
    this.schemas = schemas;
    this.indexes = indexes;
  }

  get files(): FileStaging {
    return new FileStaging(this.#archive.store, () => this.#claim());
  }

  get entries(): EntryRecords {
    return this.#archive.store;
  }

  /** Without a `plan`, the ledger rows are worked out here. */
  async addCommit(content: CommitContent, plan?: LedgerPlan): Promise<Commit> {
    const commit = sealCommit(content, await this.commits.place(content));
    this.#pins.add(commit.id);
    const parent = await this.commits.parentOf(commit);
    this.nodes.noteReplacements(parent.instance, commit.instance);
    const [before, after] = [parent, commit].map(({ instance }) => new Tree(this.nodes, instance));
    const batches = plan?.rowsFor(commit) ?? this.ledger.rowsFor(commit, before!, after!);
    for await (const rows of batches) {
      if (this.#ledgerRows.push(...rows) < STAGE_FROM_LEDGER_ROWS) continue;
      await this.#claim();
      await this.#archive.store.stageLedgerRows(this.#ledgerRows);
      this.#ledgerRows.length = 0;
    }
    this.#commits.push(commit);
    return commit;
  }

  /** Returns a function that forgets what is added after this call. What was staged is garbage. */
  savepoint(): () => void {
    const forgetNodes = this.nodes.savepoint();
    const commitCount = this.#commits.length;
    return () => {
      forgetNodes();
      this.#commits.length = commitCount;
      const kept = new Set(this.#commits.map(({ id }) => id));
      const firstForgotten = this.#ledgerRows.findIndex(({ commit }) => !kept.has(commit));
      if (firstForgotten >= 0) this.#ledgerRows.length = firstForgotten;
    };
  }

  /**
   * `heads` are the commits that the ref has passed through. They count as needed, since a squash
   * reuses their nodes without referring to them.
   */
  contents(
    heads: readonly (Hash | undefined)[] = [],
  ): Omit<CommitContents, 'commits'> & { commits: readonly Commit[] } {
    const [commits, ledgerRows] = [this.#commits, this.#ledgerRows];
    const needs = new Set(commits.flatMap(referencesOf));
    for (const id of heads) if (id) needs.add(id);
    for (const { id } of [ROOT_COMMIT, ...commits]) needs.delete(id);
    const stagedSince = this.#stagedSince;
    return { nodes: this.nodes.unstored(), commits, ledgerRows, needs: [...needs], stagedSince };
  }

  /** Hands what was published to the caches, from which the next request will want it. */
  markPublished({ nodes, commits }: ReturnType<Staging['contents']>): void {
    this.nodes.markStored(nodes);
    for (const commit of commits) this.commits.remember(commit);
  }

  /** Hands its pins to the archive's reader, which may go on reading what was made. */
  [Symbol.dispose](): void {
    this.#archive.pins.addAll(this.#pins);
    this.#lifetime.dispose();
  }

  /** Pins the current epoch, before anything is staged. Only the first call costs a write. */
  #claim(): Promise<number> {
    return (this.#claiming ??= this.#archive.holds
      .claim(this.#pins)
      .then((epoch) => (this.#stagedSince = epoch)));
  }
}
