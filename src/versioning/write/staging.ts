/** The nodes, commits and ledger rows of writes that will be published together. */
import type { Indexes } from '../../query/indexes/indexes.ts';
import type { Hash } from '../../store/hash.ts';
import type { CommitContents, LedgerRow } from '../../store/contract/commits.ts';
import type { DatabaseStore } from '../../store/store.ts';
import { NodeBuffer } from '../../tree/node-buffer.ts';
import type { NodeStore } from '../../tree/node-store.ts';
import { Tree } from '../../tree/tree.ts';
import type { Claim, Holds } from '../collect/holds.ts';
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

/** More than this is staged in transactions of its own, which keeps the last one short. */
const STAGE_FROM_LEDGER_ROWS = 2000;

export interface StoredArchive extends Archive {
  readonly store: DatabaseStore;
  readonly nodes: NodeStore;
  readonly holds: Holds;
}

export class Staging implements Archive {
  readonly nodes: NodeBuffer;
  readonly commits: CommitGraph;
  readonly ledger: Ledger;
  readonly schemas: SchemaLayers;
  readonly indexes: Indexes;
  /** Its owner releases or leaves it. */
  readonly claim: Claim;
  readonly #store: DatabaseStore;
  /** In use, and so not collected, for as long as what is built on them. */
  readonly #bases = new Set<Commit>();
  readonly #commits: Commit[] = [];
  readonly #ledgerRows: LedgerRow[] = [];

  constructor({ store, holds, nodes, commits, schemas, indexes }: StoredArchive) {
    this.#store = store;
    this.claim = holds.claim();
    this.nodes = new NodeBuffer(nodes, () => this.claim.make());
    this.commits = commits.including(this.#commits);
    this.ledger = new Ledger(store, this.commits, this.#ledgerRows);
    this.schemas = schemas;
    this.indexes = indexes;
  }

  async addCommit(content: CommitContent): Promise<Commit> {
    const commit = sealCommit(content, await this.commits.place(content));
    for (const id of referencesOf(commit)) this.#bases.add(await this.commits.require(id));
    const parent = await this.commits.parentOf(commit);
    const [before, after] = [parent, commit].map(({ instance }) => new Tree(this.nodes, instance));
    for await (const rows of this.ledger.rowsFor(commit, before!, after!)) {
      if (this.#ledgerRows.push(...rows) < STAGE_FROM_LEDGER_ROWS) continue;
      await this.claim.make();
      await this.#store.stageLedgerRows(this.#ledgerRows);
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

  /** `heads` are where a ref has stood on its way. A squash takes their nodes, and may name none. */
  contents(
    heads: readonly (Hash | undefined)[] = [],
  ): Omit<CommitContents, 'commits'> & { commits: readonly Commit[] } {
    const [commits, ledgerRows] = [this.#commits, this.#ledgerRows];
    const needs = new Set(commits.flatMap(referencesOf));
    for (const id of heads) if (id) needs.add(id);
    for (const { id } of [ROOT_COMMIT, ...commits]) needs.delete(id);
    const stagedSince = this.claim.since;
    return { nodes: this.nodes.unstored(), commits, ledgerRows, needs: [...needs], stagedSince };
  }

  /** Hands what was published to the caches, from which the next request will want it. */
  markPublished({ nodes, commits }: ReturnType<Staging['contents']>): void {
    this.nodes.markStored(nodes);
    for (const commit of commits) this.commits.remember(commit);
  }
}
