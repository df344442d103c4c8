/**
 * Decides whether a user may do something to a ref of one database.
 *
 * Invariant: the service gets at a user's repository only through an `Authorizer`, and the write
 * path moves no ref without a `Writer`. So every read and every move passes `authorize`.
 *
 * A ref is spelt as it is stored: `branch/main`, `tag/v1`, `remote/origin/main`. A state that is
 * named in any other way, such as `main~1`, is `commit/ID`. Without a ref, the operation is about
 * the whole database.
 *
 * A capability decides first. Without one, a policy may give the right on that ref, and then its
 * rules on rows and fields hold: `getScope` says which. `rules/reach.ts` spells such a user's past.
 */
import type { Action, DatabaseRights, User } from '../access/rights.ts';
import type { Budget } from '../common/budget.ts';
import { hasCode, VarveError } from '../common/errors.ts';
import type { BranchRight } from '../rules/policies.ts';
import { Reach, scopeOn } from '../rules/reach.ts';
import { RuleRefusal } from '../rules/refusal.ts';
import { Ruleset, Scope } from '../rules/ruleset.ts';
import type { WriteRules } from '../rules/write-rules.ts';
import type { Commit } from '../versioning/commit.ts';
import { branchRef, commitRef, kindOfRef, noSuchBranch, type Located } from '../versioning/refs.ts';
import type { Repository } from '../versioning/repository.ts';
import type { Snapshot } from '../versioning/snapshot.ts';
import type { Writer } from '../versioning/write/write-path.ts';

const READ = ['instance_read_access', 'schema_read_access'] as const;

/** The actions that each operation needs. */
const NEEDS = {
  /** Learning that the database exists and has documents to read. */
  probe: ['instance_read_access'],
  /** The documents and classes that a ref stands at. */
  read: READ,
  /** The same with no rule applied, for the code that reads whole trees. */
  readStored: READ,
  /** The states that led to it. */
  readHistory: READ,
  /** Names of refs, and the authors, messages and times of commits. */
  readCommits: ['commit_read_access'],
  writeDocuments: ['instance_write_access'],
  writeSchema: ['schema_write_access'],
  createBranch: ['branch'],
  deleteBranch: ['branch'],
  tag: ['commit_write_access'],
  /** Reset and squash. */
  rewrite: ['commit_write_access'],
  /** Naming this ref as the place where another starts, or is reset to. */
  pointAt: [],
  /** Being given again what one's own write was answered. */
  repeat: [],
  readProposals: READ,
  propose: [...READ, 'branch'],
  /** Approving or committing a proposal into this ref, or abandoning another user's. */
  approve: [...READ, 'instance_write_access'],
  /** Protecting a branch, and changing the database's settings. */
  manage: ['manage_capabilities'],
  readMeta: ['meta_read_access'],
  writeMeta: ['meta_write_access'],
  /** All readers of a public database have `fetch`, but a fetch stores commits and connects out. */
  fetch: ['fetch', 'instance_write_access'],
  pull: ['fetch', 'instance_write_access', ...READ],
  push: ['push', ...READ, 'commit_read_access'],
  /** Sending one ref's history to another database of this process. */
  copy: [...READ, 'commit_read_access'],
  /** Sending packs and bundles. `clone` does as well as `fetch`, since either can get everything. */
  export: [...READ, 'commit_read_access', 'fetch'],
} as const satisfies Record<string, readonly Action[]>;

export type Operation = keyof typeof NEEDS;

/** The right that a policy must give on the ref. No policy allows an operation that is not here. */
const BRANCH_RIGHTS: { readonly [operation in Operation]?: BranchRight } = {
  read: 'read',
  readHistory: 'history',
  readCommits: 'history',
  writeDocuments: 'write',
  createBranch: 'create',
  deleteBranch: 'delete',
  propose: 'propose',
  approve: 'approve',
};

export class Authorizer {
  /** Of the request that the user's work is charged to. */
  readonly budget: Budget;
  /** Undefined if no policy applies to the user. */
  readonly ruleset: Ruleset | undefined;
  readonly #repository: Repository;
  readonly #rights: DatabaseRights;
  readonly #onMoved: Writer['onMoved'];

  constructor(
    repository: Repository,
    rights: DatabaseRights,
    budget: Budget,
    onMoved?: Writer['onMoved'],
  ) {
    this.#onMoved = onMoved;
    this.budget = budget;
    this.#repository = repository;
    this.#rights = rights;
    this.ruleset = rights.rules && new Ruleset(rights.rules.subject, rights.rules.policies);
  }

  get user(): string {
    return this.#rights.user;
  }

  /** Throws `FORBIDDEN` unless the user may. A capability covers all refs of its database alike. */
  authorize(operation: Operation, ref?: string): void {
    const scope = ref === undefined ? undefined : this.getScope(operation, ref);
    if (scope?.isEmpty === false) return;
    try {
      this.requireCapability(operation);
    } catch (error) {
      const right = BRANCH_RIGHTS[operation];
      if (!scope || !right || !(error instanceof VarveError)) throw error;
      // An app user can hold no capability, so naming only that would mislead.
      const gap = describeGap(right, ref!);
      throw new RuleRefusal(
        `${error.message}, and no policy gives ${gap}`,
        `No policy gives ${gap}`,
      );
    }
  }

  /** For work that applies no rules, and that a policy therefore cannot allow. */
  requireCapability(operation: Operation): void {
    const clones = operation === 'export' && this.#rights.allows('clone');
    this.#rights.require(...NEEDS[clones ? 'copy' : operation]);
  }

  /** Whether only a policy could allow the operation, since the user's capabilities do not. */
  isRuled(operation: Operation): boolean {
    return !!this.ruleset && !NEEDS[operation].every((action) => this.#rights.allows(action));
  }

  /** The policies whose rules hold for this operation on this ref. Undefined if the user is not ruled. */
  getScope(operation: Operation, ref: string): Scope | undefined {
    if (!this.isRuled(operation)) return undefined;
    const right = BRANCH_RIGHTS[operation];
    return right ? scopeOn(this.ruleset!, right, ref) : new Scope(this.ruleset!, []);
  }

  /** The rules that this operation's changes to a ref must keep. Undefined if the user is not ruled. */
  getWriteRules(operation: Operation, ref: string): WriteRules | undefined {
    const writes = this.getScope(operation, ref);
    return writes && { writes, reads: this.getScope('read', ref) };
  }

  allows(operation: Operation, ref?: string): boolean {
    try {
      this.authorize(operation, ref);
      return true;
    } catch (error) {
      if (hasCode(error, 'FORBIDDEN')) return false;
      throw error;
    }
  }

  /** With the rights that a user has now. Work that lasts, such as a subscription, asks again. */
  async current(user: string | User = this.user, budget = this.budget): Promise<Authorizer> {
    return new Authorizer(this.#repository, await this.#rights.of(user), budget, this.#onMoved);
  }

  /** The same user with every right and no rule, for an application's own code. */
  unrestricted(): Authorizer {
    const rights = { ...this.#rights, rules: undefined, allows: () => true, require() {} };
    return new Authorizer(this.#repository, rights, this.budget, this.#onMoved);
  }

  /** See `DatabaseRights.readVersion`. */
  readonly readVersion = (): Promise<unknown> => this.#rights.readVersion();

  repository(operation: Operation, ref?: string): Repository {
    this.authorize(operation, ref);
    return this.#repository;
  }

  /** For listing branches or proposals. The caller must leave out those that a ruled user may not see. */
  repositoryToFilter(operation: 'readCommits' | 'readProposals'): Repository {
    return this.isRuled(operation) ? this.#repository : this.repository(operation);
  }

  /** The commit of a branch, tag or commit as a user spells it, with an optional `~n`. */
  async resolve(operation: Operation, name: string): Promise<Located> {
    if (this.isRuled(operation)) {
      const found = await this.#reach.locate(name, (ref) => this.authorize('readHistory', ref));
      this.authorize(operation, found.ref);
      return found;
    }
    const found = await this.#repository.refs.locate(name).catch((error: unknown) => {
      // A user without the right must not learn which refs exist.
      this.authorize(operation, branchRef(name));
      throw error;
    });
    this.authorize(operation, found.ref);
    return found;
  }

  /** A commit by its id, or the unique start of it. Undefined if the user can reach none such. */
  async getCommit(id: string): Promise<Located | undefined> {
    if (this.isRuled('read')) return this.#reach.getCommit(id);
    const commit = await this.repository('read', commitRef({ id })).refs.getCommit(id);
    return commit && { ref: commitRef(commit), commit };
  }

  /** The ref under which the user may do this to a commit that is in hand. Throws if there is none. */
  async refOf(operation: Operation, commit: Commit): Promise<string> {
    const reached = this.isRuled(operation) ? await this.#reach.getPastRef(commit) : undefined;
    const ref = reached ?? commitRef(commit);
    this.authorize(operation, ref);
    return ref;
  }

  get #reach(): Reach {
    return new Reach(this.#repository, this.ruleset!, this.budget);
  }

  /** Reads the head of a local or a tracking branch. */
  async readHead(branch: string): Promise<{ ref: string; snapshot: Snapshot }> {
    const { ref, id } = await this.#repository.refs.locateBranch(branch);
    this.authorize('read', ref);
    if (!id) throw noSuchBranch(branch);
    return { ref, snapshot: await this.#repository.headSnapshot(id) };
  }

  /** Authorizes each ref that an operation moves: for the operation, and for what the move does. */
  writer(operation: Operation): Writer {
    return {
      user: this.user,
      budget: this.budget,
      onMoved: this.#onMoved,
      authorize: (ref, before, after) => {
        for (const one of new Set([operation, ...effectsOf(ref, before, after)])) {
          this.authorize(one, ref);
          // A policy is not enough here, since nothing has held the move to its rules.
          if (this.ruleset) this.requireCapability(one);
        }
      },
    };
  }

  /** As `writer`, but a policy may allow the move. The caller must hold what it changes to the rules. */
  ruledWriter(operation: Operation): Writer {
    const writer = this.writer(operation);
    if (!this.isRuled(operation)) return writer;
    return { ...writer, authorize: (ref) => this.authorize(operation, ref) };
  }
}

function describeGap(right: BranchRight, ref: string): string {
  return kindOfRef(ref) === 'branch'
    ? `${right} on the branch ${JSON.stringify(ref.slice(branchRef('').length))}`
    : 'history there';
}

/** What a move needs follows from what it changes, be it a write, a merge, a reset or a push. */
function effectsOf(ref: string, before?: Commit, after?: Commit): Operation[] {
  const kind = kindOfRef(ref);
  if (before === after || kind === 'remote') return [];
  if (kind === 'tag') return ['tag'];
  if (!before) return ['createBranch'];
  if (!after) return ['deleteBranch'];
  const effects: Operation[] = [];
  if (before.schema !== after.schema) effects.push('writeSchema');
  if (before.instance !== after.instance) effects.push('writeDocuments');
  return effects;
}
