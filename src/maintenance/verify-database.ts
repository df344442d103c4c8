/**
 * The checks of one database. Each commit is checked against its stored parents, as if it had come
 * in a pack: its layers are made anew from what it changes, and must come out the same.
 */
import { VarveError } from '../common/errors.ts';
import { MemoryShortageError } from '../common/memory.ts';
import { pace } from '../common/pace.ts';
import type { FileId } from '../model/files.ts';
import { DEFAULT_INDEX_SETTINGS } from '../query/indexes/indexes.ts';
import { commitsOf, fromRow } from '../review/proposal.ts';
import { validatorsOf } from '../review/protection.ts';
import { decodeText } from '../store/bytes.ts';
import { KIND, type Hash } from '../store/hash.ts';
import type { CommitRow } from '../store/contract/commits.ts';
import type { DatabaseId, DatabaseStore } from '../store/store.ts';
import { rebuildLayers } from '../sync/admit/rebuild.ts';
import { BadPackError } from '../sync/errors.ts';
import { Meter } from '../sync/progress.ts';
import { storedAmong } from '../sync/walk.ts';
import { NodeCache } from '../tree/node-cache.ts';
import { UnreadableNodeError } from '../tree/node-store.ts';
import { fileIdOf } from '../tree/out-of-line.ts';
import { CommitCache } from '../versioning/commit-cache.ts';
import { NodeWalk } from '../versioning/collect/node-walk.ts';
import { commitPages, entryPages, proposalPages } from '../versioning/collect/pages.ts';
import { readCommit, referencesOf, type Commit } from '../versioning/commit.ts';
import { FILE_ENTRIES } from '../versioning/file-records.ts';
import { MAIN_BRANCH } from '../versioning/names.ts';
import { branchRef } from '../versioning/refs.ts';
import { Repository } from '../versioning/repository.ts';
import { Staging, type StoredArchive } from '../versioning/write/staging.ts';
import type { Findings } from './findings.ts';
import { LedgerCheck } from './verify-ledger.ts';

const NODE_CACHE_BYTES = 64 * 1024 * 1024;
const COMMIT_CACHE_BYTES = 8 * 1024 * 1024;
const REPEATED_COLUMNS = ['time', 'author', 'schema', 'instance'] as const;
const NO_PACK = { getObject: () => undefined };
const FILE_HEAD = KIND.file.charCodeAt(0);
const LOST = 'lost';

export async function verifyDatabase(id: DatabaseId, store: DatabaseStore, findings: Findings) {
  const resources = {
    nodeCache: new NodeCache(NODE_CACHE_BYTES),
    commitCache: new CommitCache(COMMIT_CACHE_BYTES),
    indexSettings: { ...DEFAULT_INDEX_SETTINGS, maxIndexes: Infinity, maxBytes: Infinity },
    // A failing index can be ignored: the query falls back on a scan, which finds the same damage.
    onFault: () => undefined,
  };
  const repository = Repository.open(id, withoutWrites(store), resources, () => Promise.resolve());
  const check = new DatabaseCheck(repository.archive, findings);
  try {
    await check.run();
  } finally {
    check.close();
    await repository.close();
  }
}

/**
 * Ignores the writes of a rebuild, since verifying must change nothing. An intact store has those
 * nodes already.
 */
function withoutWrites(store: DatabaseStore): DatabaseStore {
  const skipped: Partial<DatabaseStore> = {
    stageNodes: () => Promise.resolve(),
    keepCommits: () => Promise.resolve(true),
  };
  return new Proxy(store, {
    get: (_, name: keyof DatabaseStore) => skipped[name] ?? store[name].bind(store),
  });
}

class DatabaseCheck {
  readonly #archive: StoredArchive;
  readonly #findings: Findings;
  readonly #walk: NodeWalk;
  readonly #ledger: LedgerCheck;
  #hasBadCommit = false;

  constructor(archive: StoredArchive, findings: Findings) {
    this.#archive = archive;
    this.#findings = findings;
    this.#walk = new NodeWalk(archive.store);
    this.#ledger = new LedgerCheck(archive, findings);
  }

  async run(): Promise<void> {
    const { store } = this.#archive;
    await this.#checkRefs();
    for await (const rows of commitPages(store, true)) {
      for (const row of rows) await this.#checkRecord(row);
    }
    for await (const rows of commitPages(store)) {
      for (const row of rows) {
        const commit = getIntact(row);
        if (commit) await this.#checkDerived(commit).catch((error) => this.#fail(commit, error));
        this.#findings.count('commits');
        await pace();
      }
    }
    await this.#ledger.compare();
    await this.#checkProposals();
    await this.#checkFiles();
  }

  close(): void {
    this.#walk.close();
    this.#ledger.close();
  }

  /**
   * Checks the refs and their nodes. This runs first, so that a lost node is reported under the
   * name of a ref.
   */
  async #checkRefs(): Promise<void> {
    const { store } = this.#archive;
    const { report } = this.#findings;
    const refs = await store.listRefs();
    if (!refs.some(({ name }) => name === branchRef(MAIN_BRANCH))) {
      report('ref', `The branch ${MAIN_BRANCH} is missing`);
    }
    for (const { name, commit: id, protection } of refs) {
      const ref = `ref ${JSON.stringify(name)}`;
      if (!Array.isArray(tryRead(() => validatorsOf(protection)))) {
        report('ref', `The protection of the ${ref} cannot be read`);
      }
      for (const missing of await this.#missing([id])) {
        report('ref', `The ${ref} points at commit ${missing}, which is missing`);
      }
      const [row] = await store.readCommits([id]);
      const commit = row && getIntact(row);
      if (commit) await this.#checkNodes(commit, `the ${ref}`);
    }
  }

  async #checkRecord(row: CommitRow): Promise<void> {
    const commit = getIntact(row);
    const fault = (what: string) => this.#findings.report('commit', `Commit ${row.id} ${what}`);
    if (!commit) {
      this.#hasBadCommit = true;
      return fault('does not match its hash');
    }
    for (const column of REPEATED_COLUMNS) {
      if (row[column] !== commit[column]) fault(`is indexed under the wrong ${column}`);
    }
    for (const missing of await this.#missing(referencesOf(commit))) {
      this.#hasBadCommit = true;
      fault(`refers to commit ${missing}, which is missing`);
    }
    await this.#checkNodes(commit, `commit ${commit.id}`);
  }

  async #checkNodes(commit: Commit, holder: string): Promise<void> {
    for (const layer of ['schema', 'instance'] as const) {
      for await (const found of this.#walk.layer(commit[layer])) {
        this.#findings.count('nodes');
        if (!('fault' in found)) {
          if (found.bytes[0] === FILE_HEAD)
            await this.#checkFileRecord(fileIdOf(found.hash), holder);
          continue;
        }
        const { hash, fault, key } = found;
        this.#walk.note(hash, LOST);
        const place =
          key === undefined ? 'as its root' : `at or before ${JSON.stringify(decodeText(key))}`;
        this.#findings.report(
          'node',
          `Node ${hash} is ${fault}. It is in the ${layer} layer of ${holder}, ${place}`,
        );
      }
    }
  }

  async #checkFileRecord(id: FileId, holder: string): Promise<void> {
    const [entry] = await this.#archive.store.readEntries(FILE_ENTRIES, [id]);
    if (!entry) this.#findings.report('node', `The file ${id} of ${holder} has no record`);
  }

  /** Checks the files that no commit holds, such as new uploads. */
  async #checkFiles(): Promise<void> {
    for await (const entries of entryPages(this.#archive.store, FILE_ENTRIES)) {
      for (const { key } of entries) {
        for await (const found of this.#walk.file(key as FileId)) {
          this.#findings.count('nodes');
          if ('fault' in found)
            this.#findings.report(
              'node',
              `Node ${found.hash} is ${found.fault}. It is in the file ${key}`,
            );
        }
      }
    }
  }

  /** Checks what follows from a commit: its place in the graph, its layers and its ledger rows. */
  async #checkDerived(commit: Commit): Promise<void> {
    const { commits } = this.#archive;
    const bases = await Promise.all(referencesOf(commit).map((id) => commits.require(id)));
    const place = Object.entries(await commits.place(commit));
    const wrong = place.filter(([name, value]) => commit[name as keyof Commit] !== value);
    if (wrong.length > 0) {
      const names = wrong.map(([name]) => name).join(', ');
      return this.#findings.report('commit', `Commit ${commit.id} has the wrong place: ${names}`);
    }
    await this.#ledger.expect(commit, bases[0]!);
    if (bases.some((one) => one.schema === commit.schema && one.instance === commit.instance))
      return;
    const meter = new Meter('checking', { onProgress: () => this.#findings.count('commits', 0) });
    using staging = new Staging(this.#archive);
    await rebuildLayers(NO_PACK, staging, bases[0]!, commit, meter);
  }

  /** Damage that has been named already is not named again for each commit that meets it. */
  #fail({ id }: Commit, error: unknown): void {
    this.#findings.count('commits', 0);
    if (!(error instanceof VarveError) || error instanceof MemoryShortageError) throw error;
    const cause = error.cause instanceof UnreadableNodeError ? error.cause : error;
    if (cause instanceof UnreadableNodeError && this.#walk.noteOf(cause.hash) === LOST) return;
    if (this.#hasBadCommit && error.code === 'STORAGE_FAILURE') return;
    const why = error instanceof BadPackError ? error.why : error.message;
    this.#findings.report('state', why.includes(id) ? capitalize(why) : `In commit ${id}: ${why}`);
  }

  async #checkProposals(): Promise<void> {
    for await (const rows of proposalPages(this.#archive.store)) {
      for (const row of rows) {
        const fault = (what: string) =>
          this.#findings.report('proposal', `Proposal ${row.id} ${what}`);
        const proposal = tryRead(() => fromRow(row));
        const needs = proposal?.status === row.status && tryRead(() => commitsOf(proposal));
        if (!needs) fault('cannot be read');
        else if (row.status === 'PENDING') {
          for (const id of await this.#missing(needs))
            fault(`needs commit ${id}, which is missing`);
        }
      }
    }
  }

  async #missing(ids: readonly Hash[]): Promise<Hash[]> {
    const stored = await storedAmong(this.#archive.store, ids);
    return ids.filter((id) => !stored.includes(id));
  }
}

const getIntact = (row: CommitRow) => tryRead(() => readCommit(row));
const capitalize = (text: string) => text[0]!.toUpperCase() + text.slice(1);

function tryRead<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}
