/**
 * The states that a ruled user may name: the head of a branch, and the first parents of a branch
 * with `history`. Any other is not found, as in a copy that lacks it.
 *
 * A past state has the ref `past/["main", …]`, which lists branches that lead to it. So the
 * policies that count there follow from the ref alone, also after the rules have changed.
 */
import type { Budget } from '../common/budget.ts';
import { VarveError } from '../common/errors.ts';
import { ROOT_COMMIT, type Commit } from '../versioning/commit.ts';
import { isCommitId } from '../versioning/names.ts';
import { branchRef, kindOfRef, noSuchRef, type Located } from '../versioning/refs.ts';
import type { Repository } from '../versioning/repository.ts';
import type { BranchRight, Policy } from './policies.ts';
import { RuledState } from './ruled-state.ts';
import type { Ruleset, Scope } from './ruleset.ts';

const STEPS_BACK = /^([^~]+)((?:~\d{0,15})+)$/;

const pastRefOf = (branches: readonly string[]) => `past/${JSON.stringify(branches)}`;

function branchesOf(ref: string): string[] {
  const [kind, name] = [kindOfRef(ref), ref.slice(ref.indexOf('/') + 1)];
  return kind === 'past' ? (JSON.parse(name) as string[]) : kind === 'branch' ? [name] : [];
}

/** The ref of the states that led to this one. */
export const pastOf = (ref: string): string => pastRefOf(branchesOf(ref));

/** The policies that give a right on a ref. The past can only be read, and that takes `history`. */
export function scopeOn(ruleset: Ruleset, right: BranchRight, ref: string): Scope {
  if (kindOfRef(ref) !== 'past') return ruleset.scope(right, ...branchesOf(ref));
  const isReading = right === 'read' || right === 'history';
  return ruleset.scope('history', ...(isReading ? branchesOf(ref) : []));
}

export class Reach {
  readonly #repository: Repository;
  readonly #ruleset: Ruleset;
  readonly #budget: Budget;

  constructor(repository: Repository, ruleset: Ruleset, budget: Budget) {
    this.#repository = repository;
    this.#ruleset = ruleset;
    this.#budget = budget;
  }

  /** A branch or a commit id, and then maybe `~n`, which counts the commits that the user's log has. */
  async locate(name: string, requireHistory: (ref: string) => void): Promise<Located> {
    const [, start = name, back] = STEPS_BACK.exec(name) ?? [];
    const found = await this.#getNamed(start);
    if (!found) throw noSuchRef(name);
    if (back === undefined) return found;

    requireHistory(found.ref);
    const ref = pastOf(found.ref);
    const counts = back.split('~').slice(1);
    const steps = counts.reduce((sum, digits) => sum + (digits ? Number(digits) : 1), 0);
    const snapshot = await this.#repository.snapshot(found.commit);
    const head = new RuledState(snapshot, scopeOn(this.#ruleset, 'history', ref), this.#budget);
    const log = await head.log({ limit: steps + 1 });
    if (steps <= log.length) return { ref, commit: log[steps] ?? ROOT_COMMIT };
    const message = `${name} goes too far back: ${start} has ${log.length} commits`;
    throw new VarveError('NOT_FOUND', message);
  }

  /** Undefined unless the commit is in the history of a branch whose history the user may read. */
  async getPastRef(commit: Commit): Promise<string | undefined> {
    const { refs, archive } = this.#repository;
    const [names, known] = [[] as string[], new Set<Policy>()];
    for (const { name, head } of await refs.branches()) {
      const { policies } = this.#ruleset.scope('history', name);
      if (policies.every((policy) => known.has(policy))) continue;
      await this.#budget.step();
      if (!(await archive.commits.isOnChain(commit, head))) continue;
      names.push(name);
      for (const policy of policies) known.add(policy);
    }
    return names.length > 0 ? pastRefOf(names) : undefined;
  }

  /** By its id, or the unique start of it. */
  async getCommit(digits: string): Promise<Located | undefined> {
    const commit = await this.#repository.refs.getCommit(digits);
    const ref = commit && (await this.getPastRef(commit));
    return ref ? { ref, commit } : undefined;
  }

  async #getNamed(name: string): Promise<Located | undefined> {
    const isOpen = (right: BranchRight) => !this.#ruleset.scope(right, name).isEmpty;
    const mayBeBranch = !isCommitId(name) && (isOpen('read') || isOpen('history'));
    const branch = mayBeBranch ? await this.#repository.refs.getBranch(name) : undefined;
    return branch ? { ref: branchRef(name), commit: branch.head } : this.getCommit(name);
  }
}
