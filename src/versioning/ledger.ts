/**
 * Version numbers and histories of documents.
 *
 * A row says that a commit gave a document a version. Rows of all branches share one table, and a
 * row counts for a head when its commit is on that head's first-parent chain. The first commit of
 * a chain that holds any documents, its origin, has no rows: all of its documents are at version 1.
 */
import type { StoredId } from '../model/stored-iri.ts';
import { decodeText, encodeText } from '../store/bytes.ts';
import type { Hash } from '../store/hash.ts';
import type { ChangeKind, LedgerRow, LedgerRecords } from '../store/contract/commits.ts';
import { DIFFERENCES_PER_BATCH, diffTrees } from '../tree/diff.ts';
import type { Difference } from '../tree/node.ts';
import type { Tree } from '../tree/tree.ts';
import type { CommitGraph, Page } from './commit-graph.ts';
import type { Commit } from './commit.ts';

export interface LedgerEntry {
  readonly version: number;
  readonly change: ChangeKind;
  readonly commit: Commit;
}

/** A document, and whether the commit in question holds it. */
export interface Presence {
  readonly id: StoredId;
  readonly exists: boolean;
}

/**
 * The entries that a commit gives a version, given the instance trees of its first parent and of
 * itself. Those that it only touched come last, and are the same before and after.
 */
export async function* changesOf(
  { touched = [] }: Commit,
  before: Tree,
  after: Tree,
): AsyncGenerator<readonly Difference[]> {
  yield* diffTrees(before, after);
  for (let start = 0; start < touched.length; start += DIFFERENCES_PER_BATCH) {
    const keys = touched.slice(start, start + DIFFERENCES_PER_BATCH).map(encodeText);
    const [olds, news] = [await before.getMany(keys), await after.getMany(keys)];
    const entries = keys.map((key, at) => ({ key, before: olds[at], after: news[at] }));
    yield entries.filter((one) => one.before !== undefined && one.before === one.after);
  }
}

export class Ledger {
  readonly #store: LedgerRecords;
  readonly #commits: CommitGraph;
  readonly #unpublished: readonly LedgerRow[];

  constructor(store: LedgerRecords, commits: CommitGraph, unpublished: readonly LedgerRow[] = []) {
    this.#store = store;
    this.#commits = commits;
    this.#unpublished = unpublished;
  }

  /** 0 for a document that has never existed on this chain. */
  async versionsAt(head: Commit, documents: readonly Presence[]): Promise<number[]> {
    const stored = await this.#store.readLatestLedgerRows(documents.map(({ id }) => id));
    const unpublished = new Map<string, LedgerRow[]>(documents.map(({ id }) => [id, []]));
    for (const row of this.#unpublished) unpublished.get(row.document)?.push(row);
    const chain = new Chain(this.#commits, head);

    const versions = [];
    for (const [index, { id, exists }] of documents.entries()) {
      const rows = [...stored[index]!, ...unpublished.get(id)!];
      const highest = rows.reduce((most, { version }) => Math.max(most, version), 0);
      const latest = rows.filter(({ version }) => version === highest);
      const isCurrent = highest > 1 && (await chain.find(latest));
      const version = isCurrent ? highest : await this.#search(chain, id, highest - 1);
      versions.push(version ?? (exists ? 1 : 0));
    }
    return versions;
  }

  /** Newest first. Costs the entries returned, however long the document's or the branch's history. */
  async history(head: Commit, document: Presence, page: Page = {}): Promise<LedgerEntry[]> {
    const [current] = await this.versionsAt(head, [document]);
    const newest = current! - (page.offset ?? 0);
    return this.entries(
      head,
      document.id,
      Math.max(1, newest - (page.limit ?? Infinity) + 1),
      newest,
    );
  }

  /** Versions `from` to `to`, newest first. The document must have reached `to` by `head`. */
  async entries(head: Commit, id: StoredId, from: number, to: number): Promise<LedgerEntry[]> {
    const entries: LedgerEntry[] = [];
    if (from > to) return entries;
    let commit = head;
    for (const { version, change, depth, commit: commitId } of await this.#rows(id, from, to)) {
      if (version !== to - entries.length || depth > commit.depth) continue;
      // Each search starts where the last one ended.
      const found = await this.#commits.ancestorAt(commit, depth);
      if (found.id === commitId) entries.push({ version, change, commit: (commit = found) });
    }
    if (from === 1 && entries.length < to) {
      const origin = await this.#commits.ancestorAt(commit, head.originDepth);
      entries.push({ version: 1, change: 'CREATED', commit: origin });
    }
    return entries;
  }

  /** The commit that last created a document, which has `version` at `head`. */
  async lastCreation(head: Commit, id: StoredId, version: number): Promise<Commit> {
    const creations = (await this.#rows(id, 1, version)).filter(
      ({ change }) => change === 'CREATED',
    );
    const row = await new Chain(this.#commits, head).find(creations);
    return this.#commits.ancestorAt(head, row?.depth ?? head.originDepth);
  }

  /** The rows of a new commit, given the instance trees of its first parent and of itself. */
  async *rowsFor(commit: Commit, before: Tree, after: Tree): AsyncGenerator<LedgerRow[]> {
    if (commit.originDepth === commit.depth) return;
    const parent = await this.#commits.parentOf(commit);
    for await (const differences of changesOf(commit, before, after)) {
      const changes = await this.changesAfter(parent, differences);
      yield changes.map((change) => ({ ...change, commit: commit.id, depth: commit.depth }));
    }
  }

  /** What each difference would be in a commit on top of `parent`. */
  async changesAfter(parent: Commit, differences: readonly Difference[]) {
    const documents = differences.map((one) => ({
      id: decodeText(one.key) as StoredId,
      exists: one.before !== undefined,
    }));
    const versions = await this.versionsAt(parent, documents);
    return documents.map(({ id, exists }, index): Omit<LedgerRow, 'commit' | 'depth'> => ({
      document: id,
      version: versions[index]! + 1,
      change: !exists ? 'CREATED' : differences[index]!.after ? 'UPDATED' : 'DELETED',
    }));
  }

  /** The highest version from 2 to `most` on the chain. A chain has every version below its last. */
  async #search(chain: Chain, id: StoredId, most: number): Promise<number | undefined> {
    let [low, high] = [1, most];
    while (low < high) {
      const middle = Math.ceil((low + high) / 2);
      if (await chain.find(await this.#rows(id, middle, middle))) low = middle;
      else high = middle - 1;
    }
    return low > 1 ? low : undefined;
  }

  async #rows(id: StoredId, from: number, to: number): Promise<LedgerRow[]> {
    const unpublished = this.#unpublished.filter(
      ({ document, version }) => document === id && version >= from && version <= to,
    );
    const stored = await this.#store.readLedgerRows(id, from, to);
    return [...unpublished, ...stored].sort((a, b) => b.version - a.version);
  }
}

/** A first-parent chain, which remembers its answers: many documents share their last commit. */
class Chain {
  readonly #commits: CommitGraph;
  readonly #head: Commit;
  readonly #atDepth = new Map<number, Hash>();

  constructor(commits: CommitGraph, head: Commit) {
    this.#commits = commits;
    this.#head = head;
  }

  async find(rows: readonly LedgerRow[]): Promise<LedgerRow | undefined> {
    for (const row of rows) {
      let id = this.#atDepth.get(row.depth);
      if (!id) {
        ({ id } = await this.#commits.ancestorAt(this.#head, row.depth));
        this.#atDepth.set(row.depth, id);
      }
      if (id === row.commit) return row;
    }
    return undefined;
  }
}
