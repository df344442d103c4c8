/** Finds the commit that a name stands for. */
import { VarveError } from '../errors.ts';
import { hashOf, KIND, type Hash } from '../store/hash.ts';
import type { DatabaseStore, Ref } from '../store/store.ts';
import type { CommitGraph } from './commit-graph.ts';
import { ROOT_COMMIT, type Commit } from './commit.ts';
import { isCommitId } from './names.ts';

const BRANCHES = 'branch/';
export const branchRef = (name: string): string => BRANCHES + name;

export interface Branch {
  readonly name: string;
  readonly head: Commit;
}

const COMMIT_PREFIX = /^[0-9a-f]{4,40}$/i;
const STEPS_BACK = /^(.+)~(\d{0,15})$/s;
const MAX_REF_LENGTH = 400;

export class Refs {
  readonly #store: DatabaseStore;
  readonly #commits: CommitGraph;

  constructor(store: DatabaseStore, commits: CommitGraph) {
    this.#store = store;
    this.#commits = commits;
  }

  /** Always asks the store, since another process may have moved the branch. */
  async getHead(branch: string): Promise<Commit | undefined> {
    const { commit } = await this.#store.readRef(branchRef(branch));
    return commit && this.#commits.require(commit);
  }

  async requireHead(branch: string): Promise<Commit> {
    const head = await this.getHead(branch);
    if (!head) throw noSuchBranch(branch);
    return head;
  }

  /** In the order of their names. */
  async branches(): Promise<Branch[]> {
    const refs = (await this.#store.listRefs()).filter(({ name }) => name.startsWith(BRANCHES));
    return Promise.all(
      refs.map(async ({ name, commit }) => ({
        name: name.slice(BRANCHES.length),
        head: await this.#commits.require(commit),
      })),
    );
  }

  /** A branch, a commit id or the unique start of one, or any of them followed by `~n`. */
  async resolve(ref: string): Promise<Commit> {
    const commit = ref.length <= MAX_REF_LENGTH ? await this.#get(ref) : undefined;
    if (commit) return commit;
    const shown = JSON.stringify(ref.slice(0, MAX_REF_LENGTH));
    throw new VarveError('NOT_FOUND', `There is no branch or commit ${shown}`);
  }

  /** By its id or the unique start of it. */
  async getCommit(digits: string): Promise<Commit | undefined> {
    if (!COMMIT_PREFIX.test(digits)) return undefined;
    const prefix = digits.toLowerCase();
    if (isCommitId(prefix)) return this.#commits.get(prefix as Hash);
    const ids = await this.#store.findCommitIds(prefix, 2);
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

  async #get(ref: string): Promise<Commit | undefined> {
    const named =
      (isCommitId(ref) ? undefined : await this.getHead(ref)) ?? (await this.getCommit(ref));
    const [, start, digits] = (named ? undefined : STEPS_BACK.exec(ref)) ?? [];
    const from = start === undefined ? undefined : await this.#get(start);
    if (!from) return named;
    const steps = digits ? Number(digits) : 1;
    if (steps > from.depth) {
      throw new VarveError(
        'NOT_FOUND',
        `${ref} goes too far back: ${start} has ${from.depth} commits`,
      );
    }
    return this.#commits.ancestorAt(from, from.depth - steps);
  }
}

export const hashRefs = (refs: readonly Ref[]): Hash =>
  hashOf(KIND.refs + JSON.stringify(refs.map(({ name, commit }) => [name, commit])));

export const noSuchBranch = (name: string) =>
  new VarveError('NOT_FOUND', `There is no branch ${JSON.stringify(name)}`);
