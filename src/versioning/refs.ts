/** Finds the commit that a name stands for. */
import { VarveError } from '../common/errors.ts';
import { hashOf, KIND, type Hash } from '../store/hash.ts';
import type { RemoteRecords } from '../store/contract/records.ts';
import type { CommitRecords } from '../store/contract/commits.ts';
import type { EntryRecords } from '../store/contract/entries.ts';
import type { Ref, ReflogRow, RefRecords } from '../store/contract/refs.ts';
import { rowPage, type CommitGraph, type Page } from './commit-graph.ts';
import { ROOT_COMMIT, type Commit } from './commit.ts';
import { findReplacedIds } from './erasures.ts';
import { isCommitId } from './names.ts';

const BRANCHES = 'branch/';
const TAGS = 'tag/';
const REMOTES = 'remote/';

/**
 * The name of the branch that tracks a remote's. A local branch may have a slash too, so it must
 * not start with a remote's name. Should a race let both exist, the local one is found.
 */
export const trackingName = (remote: string, branch: string): string => `${remote}/${branch}`;

export const branchRef = (name: string): string => BRANCHES + name;
export const trackingRef = (remote: string, branch: string): string =>
  REMOTES + trackingName(remote, branch);
export const tagRef = (name: string): string => TAGS + name;
/** For a state that is not named by a stored ref. */
export const commitRef = ({ id }: { readonly id: string }): string => `commit/${id}`;
export const kindOfRef = (ref: string): string => ref.slice(0, ref.indexOf('/'));

/** A commit, and the ref by which it was found. */
export interface Located {
  readonly ref: string;
  readonly commit: Commit;
}

export interface Branch {
  readonly name: string;
  readonly head: Commit;
  /** As src/review/protection.ts stores it. Undefined unless the branch is protected. */
  readonly protection?: string;
}

export interface Tag {
  readonly name: string;
  readonly commit: Commit;
}

/** A commit is undefined where the branch did not exist, or once it has been collected. */
export interface ReflogEntry extends Omit<ReflogRow, 'before' | 'after'> {
  readonly before: Commit | undefined;
  readonly after: Commit | undefined;
}

const COMMIT_PREFIX = /^[0-9a-f]{4,40}$/i;
const STEPS_BACK = /^(.+)~(\d{0,15})$/s;
const MAX_REF_LENGTH = 400;

type Records = RefRecords & RemoteRecords & CommitRecords & EntryRecords;

export class Refs {
  readonly #store: Records;
  readonly #commits: CommitGraph;

  constructor(store: Records, commits: CommitGraph) {
    this.#store = store;
    this.#commits = commits;
  }

  /** The ref of a local or a tracking branch, and its head. Another process may move it, so this always asks the store. */
  async locateBranch(branch: string): Promise<{ ref: string; id: Hash | undefined }> {
    const ref = branchRef(branch);
    const { commit: id } = await this.#store.readRef(ref);
    if (id || !branch.includes('/')) return { ref, id };
    const { commit: tracked } = await this.#store.readRef(REMOTES + branch);
    return { ref: tracked ? REMOTES + branch : ref, id: tracked };
  }

  /** The head of a local or a tracking branch. */
  async getHead(branch: string): Promise<Commit | undefined> {
    const { id } = await this.locateBranch(branch);
    return id && this.#commits.require(id);
  }

  getTracked(remote: string, branch: string): Promise<Commit | undefined> {
    return this.#read(trackingRef(remote, branch));
  }

  /** Whether the name stands for a tracking branch that exists. */
  async isTracking(name: string): Promise<boolean> {
    if (!name.includes('/') || (await this.getBranch(name))) return false;
    return (await this.#store.readRef(REMOTES + name)).commit !== undefined;
  }

  /** Refuses a name that would read as a remote's branch. A bundle's branches count too. */
  async requireLocalName(name: string): Promise<void> {
    const remote = name.split('/', 1)[0]!;
    if (remote === name) return;
    const isRemote =
      (await this.#store.listRemotes()).some((one) => one.name === remote) ||
      (await this.branches(remote)).length > 0;
    if (!isRemote) return;
    const message = `The branch name ${JSON.stringify(name)} is not valid: it would read as a branch of the remote ${JSON.stringify(remote)}`;
    throw new VarveError('BAD_INPUT', message);
  }

  /** A local branch whose name would read as a branch of `remote`. */
  async getHiddenBy(remote: string): Promise<string | undefined> {
    const prefix = trackingName(remote, '');
    const [hidden] = await this.#list(branchRef(prefix));
    return hidden && prefix + hidden.name;
  }

  /** Finds a local branch, never a tracking one. */
  async getBranch(name: string): Promise<Branch | undefined> {
    const { commit, protection } = await this.#store.readRef(BRANCHES + name);
    return commit && { name, head: await this.#commits.require(commit), protection };
  }

  getTagged(tag: string): Promise<Commit | undefined> {
    return this.#read(tagRef(tag));
  }

  async requireHead(branch: string): Promise<Commit> {
    const head = await this.getHead(branch);
    if (!head) throw noSuchBranch(branch);
    return head;
  }

  /** The branches in the order of their names. With `remote`, its tracking branches. */
  branches(remote?: string): Promise<Branch[]> {
    return this.#list(remote === undefined ? BRANCHES : trackingRef(remote, ''));
  }

  /** In the order of their names. */
  async tags(): Promise<Tag[]> {
    return (await this.#list(TAGS)).map(({ name, head }) => ({ name, commit: head }));
  }

  /** A branch's reflog, newest first. A deleted branch has a reflog too. */
  async reflog(branch: string, page?: Page): Promise<ReflogEntry[]> {
    const isLocal =
      !branch.includes('/') ||
      (!(await this.isTracking(branch)) &&
        (await this.#store.readReflog(branchRef(branch), rowPage({ limit: 1 }))).length > 0);
    const ref = isLocal ? branchRef(branch) : REMOTES + branch;
    const rows = await this.#store.readReflog(ref, rowPage(page));
    return Promise.all(
      rows.map(async ({ before, after, ...row }) => ({
        ...row,
        before: before && (await this.#commits.get(before)),
        after: after && (await this.#commits.get(after)),
      })),
    );
  }

  /** A branch, `remote/branch`, a tag, a commit id or the unique start of one; then maybe `~n`. */
  async locate(ref: string): Promise<Located> {
    const found = ref.length <= MAX_REF_LENGTH ? await this.#get(ref) : undefined;
    if (found) return found;
    throw noSuchRef(ref);
  }

  /** Finds a commit by its id, or by a unique prefix of it. */
  async getCommit(digits: string): Promise<Commit | undefined> {
    if (!COMMIT_PREFIX.test(digits)) return undefined;
    const prefix = digits.toLowerCase();
    if (isCommitId(prefix)) return this.#commits.get(prefix as Hash);
    const ids = await this.#store.findCommitIds(prefix, 2);
    if (ids.length === 0) ids.push(...(await findReplacedIds(this.#store, prefix, 2)));
    if (ROOT_COMMIT.id.startsWith(prefix)) ids.push(ROOT_COMMIT.id);
    if (ids.length > 1) {
      throw new VarveError('BAD_INPUT', `Several commits start with ${prefix}; give more digits`);
    }
    return ids[0] && this.#commits.get(ids[0]);
  }

  /** Stands for the state of the whole repository: it changes whenever a ref does. */
  async headLayer(): Promise<Hash> {
    return hashRefs(await this.#store.listRefs());
  }

  async #read(ref: string): Promise<Commit | undefined> {
    const { commit } = await this.#store.readRef(ref);
    return commit && this.#commits.require(commit);
  }

  async #list(prefix: string): Promise<Branch[]> {
    const refs = (await this.#store.listRefs()).filter(({ name }) => name.startsWith(prefix));
    return Promise.all(
      refs.map(async ({ name, commit, protection }) => ({
        name: name.slice(prefix.length),
        head: await this.#commits.require(commit),
        protection,
      })),
    );
  }

  async #getNamed(name: string): Promise<Located | undefined> {
    if (!isCommitId(name)) {
      const { ref, id } = await this.locateBranch(name);
      if (id) return { ref, commit: await this.#commits.require(id) };
      const tagged = await this.getTagged(name);
      if (tagged) return { ref: tagRef(name), commit: tagged };
    }
    const commit = await this.getCommit(name);
    return commit && { ref: commitRef(commit), commit };
  }

  async #get(ref: string): Promise<Located | undefined> {
    const named = await this.#getNamed(ref);
    const [, start, digits] = (named ? undefined : STEPS_BACK.exec(ref)) ?? [];
    const from = start === undefined ? undefined : (await this.#get(start))?.commit;
    if (!from) return named;
    const steps = digits ? Number(digits) : 1;
    if (steps > from.depth) {
      throw new VarveError(
        'NOT_FOUND',
        `${ref} goes too far back: ${start} has ${from.depth} commits`,
      );
    }
    const commit = await this.#commits.ancestorAt(from, from.depth - steps);
    return { ref: commitRef(commit), commit };
  }
}

export const hashRefs = (refs: readonly Ref[]): Hash =>
  hashOf(KIND.refs + JSON.stringify(refs.map(({ name, commit }) => [name, commit])));

export const noSuchRef = (ref: string) =>
  new VarveError(
    'NOT_FOUND',
    `There is no branch, tag or commit ${JSON.stringify(ref.slice(0, MAX_REF_LENGTH))}`,
  );

export const noSuchBranch = (name: string) =>
  new VarveError('NOT_FOUND', `There is no branch ${JSON.stringify(name)}`);
