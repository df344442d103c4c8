/**
 * Copies a TerminusDB database with its history, one commit for each of the source's.
 *
 * Each copy names its original in its metadata. That is the only record of progress, and is stored
 * with the commit, so a run can be cut off anywhere. It also lets branches share what they share there.
 */
import { SchemaViolationError, VarveError } from '../../common/errors.ts';
import { isJsonObject, type JsonObject } from '../../json/value.ts';
import { parseLocation } from '../../sync/location.ts';
import type { Network } from '../../sync/network.ts';
import { ROOT_COMMIT, type Commit } from '../../versioning/commit.ts';
import { MAIN_BRANCH } from '../../versioning/names.ts';
import type { Database } from '../database.ts';
import { logBatches } from '../history.ts';
import type { DatabaseName } from '../resource-path.ts';
import type { Session } from '../session.ts';
import { STORED } from '../stored.ts';
import { copyState, type Step } from './copy-state.ts';
import { Source, type SourceCommit, type SourceOptions } from './source.ts';

export interface TerminusDbOptions extends SourceOptions {
  /** Looks in every commit for triples that belong to no document, not only in those that change no document. */
  readonly triples?: boolean;
  /** Called after each commit, with the counts of its branch in this run. */
  readonly onProgress?: (progress: {
    branch: string;
    commits: number;
    totalCommits: number;
  }) => void;
}

export interface TerminusDbImport {
  /** How many this run has copied. */
  readonly commits: number;
  /** All of the source's. */
  readonly branches: readonly string[];
  /** Those whose history was rewritten at the source, and so here. Their old heads are in the reflog. */
  readonly rewritten: readonly string[];
}

export async function importTerminusDb(
  session: Session,
  network: Network,
  { url, ...request }: TerminusDbOptions & DatabaseName & { readonly url: string },
): Promise<TerminusDbImport> {
  const { server, name } = locate(url, request);
  network.requireAllowed(server);
  const source = new Source(server, name, request);
  const branches = (await source.branches()).toSorted(
    (a, b) => Number(b.name === MAIN_BRANCH) - Number(a.name === MAIN_BRANCH),
  );
  const target = { organization: request.organization, name: request.name };
  const database = await session.database(target).catch(async (error: unknown) => {
    if (!(error instanceof VarveError) || error.code !== 'NOT_FOUND') throw error;
    return session.createDatabase({ ...target, ...(await source.describe()) });
  });

  const run = new Import(database, source, request);
  await run.findCopies();
  for (const { name: branch, head } of branches) await run.copyBranch(branch, head);
  if (run.diverged.length > 0) {
    const message = `These branches have commits that the source lacks, so they were not brought up to date: ${run.diverged.join(', ')}. Import into another database, or reset them`;
    throw new VarveError('DIVERGED', message);
  }
  return {
    commits: run.commits,
    branches: branches.map((one) => one.name),
    rewritten: run.rewritten,
  };
}

/** A URL that names only the server stands for the database of the target's name. */
function locate(url: string, target: DatabaseName): { server: URL; name: DatabaseName } {
  const isServer = /^https?:\/\/[^/]+(?:\/api)?\/?$/i.test(url);
  const path = [target.organization, target.name].map(encodeURIComponent).join('/');
  const { server, ...name } = /^https?:/i.test(url)
    ? parseLocation(isServer ? `${url.replace(/(?:\/api)?\/?$/, '')}/${path}` : url)
    : { ...target, server: undefined };
  if (server) return { server, name };
  throw new VarveError('BAD_INPUT', 'The source must be http(s)://host/organization/database');
}

class Import {
  commits = 0;
  readonly rewritten: string[] = [];
  readonly diverged: string[] = [];
  readonly #database: Database;
  readonly #source: Source;
  readonly #options: TerminusDbOptions;
  /** The ids of the copies, by those of their originals. */
  readonly #copies = new Map<string, string>();

  constructor(database: Database, source: Source, options: TerminusDbOptions) {
    this.#database = database;
    this.#source = source;
    this.#options = options;
  }

  async findCopies(): Promise<void> {
    for (const { name } of await this.#database.branches()) {
      for await (const commits of logBatches(await this.#database.branchView(name), {})) {
        const originals = commits.map((commit) => this.#getOriginal(commit));
        const reachesKnown = originals.some((id) => id !== undefined && this.#copies.has(id));
        for (const [at, id] of originals.entries()) if (id) this.#copies.set(id, commits[at]!.id);
        if (reachesKnown) break;
      }
    }
  }

  async copyBranch(branch: string, head: string | undefined): Promise<void> {
    const pending: SourceCommit[] = [];
    let parent: SourceCommit | undefined;
    for await (const commit of this.#source.log(head)) {
      if (this.#copies.has(commit.id)) {
        parent = commit;
        break;
      }
      pending.push(commit);
    }
    let base = parent ? this.#copies.get(parent.id)! : ROOT_COMMIT.id;
    if (
      !(await this.#startAt(
        branch,
        base,
        pending.some(({ isInitial }) => !isInitial),
      ))
    )
      return;

    for (const [at, commit] of pending.toReversed().entries()) {
      const step = { source: this.#source, commit, parent, triples: !!this.#options.triples };
      base = await this.#copyCommit(branch, base, step).catch((error: unknown) => {
        throw naming(`Commit ${commit.id} of the branch ${branch}`, error);
      });
      this.#copies.set(commit.id, base);
      parent = commit;
      this.#options.onProgress?.({ branch, commits: at + 1, totalCommits: pending.length });
    }
  }

  /** Puts the branch at `base`. False if it must stay where it is, because it has commits of its own. */
  async #startAt(branch: string, base: string, hasNews: boolean): Promise<boolean> {
    const database = this.#database;
    const head = (await database.getBranch(branch))?.head;
    if (!head) await database.createBranch(branch, base);
    if (!head || head.id === base) return true;
    const fork = await database.forkPoint(head, await database.resolve(base));
    const isOwn = head.id !== ROOT_COMMIT.id && this.#getOriginal(head) === undefined;
    if (isOwn || (fork.id !== head.id && (await this.#wasMergedHere(branch, head)))) {
      if (hasNews || fork.id !== base) this.diverged.push(branch);
      return false;
    }
    if (fork.id !== head.id) this.rewritten.push(branch);
    await database.reset(branch, base, head.id);
    return true;
  }

  /** A merge that fast-forwards leaves a copy as the head, though the source's branch never had it. */
  async #wasMergedHere(branch: string, head: Commit): Promise<boolean> {
    const [last] = await this.#database.reflog(branch, { offset: 0, limit: 1 });
    return last?.after?.id === head.id && ['FAST_FORWARD', 'PULL'].includes(last.action);
  }

  /** Returns the branch's head afterwards. */
  async #copyCommit(branch: string, base: string, step: Step): Promise<string> {
    const { id, author, message, time, isInitial, user, metadata } = step.commit;
    const original = { database: this.#source.path, commit: id, time, user, metadata };
    const given = Object.entries(original).filter(([, value]) => value !== undefined);
    const details = {
      author,
      message,
      ifHead: base,
      metadata: { terminusdb: Object.fromEntries(given) as JsonObject },
    };
    // The root stands for an initial commit that holds nothing.
    const lineage = { time, evenIfEmpty: !isInitial };
    const { commit } = await this.#database.write(branch, { message }, async (transaction) => {
      await copyState(transaction[STORED], step);
      return transaction[STORED].commit(details, lineage);
    });
    if (commit) this.commits++;
    return commit?.id ?? base;
  }

  /** A replay of a copy keeps its metadata but not its time, and is no copy. */
  #getOriginal({ metadata, time }: Commit): string | undefined {
    const original = isJsonObject(metadata) ? metadata['terminusdb'] : undefined;
    if (!isJsonObject(original) || original['database'] !== this.#source.path) return undefined;
    const { commit } = original;
    return typeof commit === 'string' && original['time'] === time ? commit : undefined;
  }
}

function naming(place: string, error: unknown): unknown {
  if (error instanceof SchemaViolationError) {
    return new SchemaViolationError(
      error.violations.map((one) => ({ ...one, message: `${place}: ${one.message}` })),
    );
  }
  if (!(error instanceof VarveError)) return error;
  return new VarveError(error.code, `${place}: ${error.message}`, { cause: error });
}
