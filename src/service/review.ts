/** What one user can do with a database's proposals and protected branches. */
import type { Budget } from '../common/budget.ts';
import { SchemaViolationError, VarveError } from '../common/errors.ts';
import type { JsonObject } from '../json/value.ts';
import { commitProposal, notPending } from '../review/commit-proposal.ts';
import type { Proposal, ProposalStatus, Validation } from '../review/proposal.ts';
import { proposalsOf, type Proposals } from '../review/proposals.ts';
import {
  badValidator,
  printProtection,
  readValidators,
  validatorsOf,
  type Validator,
  type ValidatorInput,
} from '../review/protection.ts';
import type { Staged as StoredStaged } from '../review/stage.ts';
import {
  submitDocument,
  submitMerge,
  type DocumentSubmission,
  type MergeSubmission,
} from '../review/submit.ts';
import { MAX_DETAIL_LENGTH, validate, type ValidatorServices } from '../review/validate.ts';
import type { Change } from '../versioning/changes.ts';
import type { Page } from '../versioning/commit-graph.ts';
import type { Commit } from '../versioning/commit.ts';
import type { Resolution } from '../versioning/merge/resolutions.ts';
import { branchRef, type Branch } from '../versioning/refs.ts';
import type { Repository } from '../versioning/repository.ts';
import type { Snapshot } from '../versioning/snapshot.ts';
import { requireHeadAt, type Move } from '../versioning/write/move.ts';
import type { Authorizer, Operation } from './authorizer.ts';
import { CommitView } from './commit-view.ts';

/** What a proposal would do to its target, or did. */
export interface Staged extends Pick<StoredStaged, 'conflicts' | 'violations'> {
  /** Undefined if there are violations, or conflicts with no preview. */
  readonly after: CommitView | undefined;
  changes(page?: Page): Promise<Change[]>;
}

/** As `ValidatorServices`, on the views that the front doors take. */
interface Runners {
  runQuery(state: CommitView, query: string): Promise<JsonObject>;
  getFunction(
    name: string,
  ): ((state: CommitView, proposal: Proposal) => Promise<string | undefined>) | undefined;
}

export class Review {
  readonly #authorizer: Authorizer;
  readonly #budget: Budget;
  readonly #runners: Runners;

  constructor(authorizer: Authorizer, budget: Budget, runners: Runners) {
    this.#authorizer = authorizer;
    this.#budget = budget;
    this.#runners = runners;
  }

  async get(id: string): Promise<Proposal | undefined> {
    return this.#proposals().get(id);
  }

  /** Newest first. */
  async list(status?: ProposalStatus, page?: Page): Promise<Proposal[]> {
    return this.#proposals().list(status, page);
  }

  /** Each proposal that changes after this resolves, until `signal` ends it. */
  async watch(signal: AbortSignal): Promise<AsyncGenerator<Proposal>> {
    const [changes, authorizer] = [await this.#proposals().watch(signal), this.#authorizer];
    return (async function* () {
      for await (const proposal of changes) {
        (await authorizer.current()).authorize('readProposals', branchRef(proposal.target));
        yield proposal;
      }
    })();
  }

  /** See `Proposals.staged`. */
  async staged(proposal: Proposal): Promise<Staged | undefined> {
    const staged = await this.#stage(proposal);
    if (!staged) return undefined;
    const { conflicts, violations } = staged;
    const before = this.#view(staged.before, proposal.target);
    const after = staged.after && this.#view(staged.after, proposal.target);
    const changes = async (page?: Page) => (after ? before.diff(after, page) : []);
    return { conflicts, violations, after, changes };
  }

  /** The state that a proposal's ref stands for. */
  async view(id: string): Promise<CommitView> {
    const staged = await this.staged(await this.#proposals().require(id));
    if (staged?.after) return staged.after;
    if (staged?.violations.length) throw new SchemaViolationError(staged.violations);
    throw new VarveError('NOT_FOUND', `The proposal ${id} has no staged state`);
  }

  /** Worked out now for a pending proposal, as they were for a committed one, and none for any other. */
  async validations(proposal: Proposal): Promise<readonly Validation[]> {
    this.#budget.check();
    const staged = proposal.status === 'PENDING' ? await this.#stage(proposal) : undefined;
    if (!staged) return proposal.validations ?? [];
    return validate(
      proposal,
      staged,
      await this.#validators(proposal),
      this.#validatorServices(proposal),
    );
  }

  async submitDocument(submission: DocumentSubmission): Promise<Proposal> {
    return submitDocument(
      this.#repository('propose', submission),
      this.#authorizer.user,
      submission,
    );
  }

  async submitMerge(submission: MergeSubmission): Promise<Proposal> {
    const repository = this.#repository('propose', submission);
    await this.#authorizer.resolve('read', submission.from);
    return submitMerge(repository, this.#authorizer.user, submission);
  }

  /** With `commit`, it fails with `HEAD_MOVED` unless a proposed branch still stands there. */
  async report(
    id: string,
    { validator, status, detail }: Validation,
    commit?: string,
  ): Promise<Proposal> {
    const reporter = this.#authorizer.user;
    if ((detail?.length ?? 0) > MAX_DETAIL_LENGTH) {
      throw new VarveError(
        'LIMIT_EXCEEDED',
        `A report's detail may have ${MAX_DETAIL_LENGTH} characters`,
      );
    }
    return this.#proposals().update(id, async (proposal) => {
      const found = (await this.#validators(proposal)).find(({ name }) => name === validator);
      if (found?.kind !== 'EXTERNAL') {
        throw new VarveError(
          'NOT_FOUND',
          `The branch ${JSON.stringify(proposal.target)} has no external validator ${JSON.stringify(validator)}`,
        );
      }
      if (!found.reporters.includes(reporter)) {
        throw new VarveError(
          'FORBIDDEN',
          `${reporter} is not a reporter of the validator ${JSON.stringify(validator)}`,
        );
      }
      requirePendingAt(proposal, commit);
      const others = proposal.reports.filter((report) => report.validator !== validator);
      return { ...proposal, reports: [...others, { validator, status, detail, reporter }] };
    });
  }

  /** `commit` is as for `report`. */
  async approve(id: string, commit?: string): Promise<Proposal> {
    const { user } = this.#authorizer;
    return this.#proposals().update(id, (proposal) => {
      this.#authorizer.authorize('approve', branchRef(proposal.target));
      if (proposal.submitter === user)
        throw new VarveError(
          'FORBIDDEN',
          `${user} submitted this proposal, and so cannot approve it`,
        );
      requirePendingAt(proposal, commit);
      const { approvers } = proposal;
      return approvers.includes(user) ? proposal : { ...proposal, approvers: [...approvers, user] };
    });
  }

  /** Repeating it after a success is harmless. `commit` is as for `report`. */
  async commit(
    id: string,
    resolutions?: readonly Resolution[],
    commit?: string,
  ): Promise<Proposal> {
    const proposal = await this.#proposals().require(id);
    return commitProposal(this.#repository('approve', proposal), id, {
      writer: this.#authorizer.writer('approve'),
      services: this.#validatorServices(proposal),
      resolutions,
      reviewed: commit,
    });
  }

  /** For the submitter, and for anyone who could commit it. */
  async abandon(id: string): Promise<Proposal> {
    return this.#proposals().update(id, (proposal) => {
      if (proposal.submitter !== this.#authorizer.user)
        this.#authorizer.authorize('approve', branchRef(proposal.target));
      if (proposal.status === 'COMMITTED') throw notPending(proposal);
      return proposal.status === 'ABANDONED' ? proposal : { ...proposal, status: 'ABANDONED' };
    });
  }

  /** The user as whom a scheduled proposal is committed: the submitter, or else an approver who may write. */
  async scheduledCommitter({
    submitter,
    approvers,
    target,
  }: Proposal): Promise<string | undefined> {
    for (const user of [submitter, ...approvers])
      if (await this.#mayWrite(user, target)) return user;
    return undefined;
  }

  /** Changes whenever the target of a proposal moves, or its validators change. */
  async targetState(proposal: Proposal): Promise<string> {
    const branch = await this.#target(proposal);
    return `${branch?.head.id} ${branch?.protection}`;
  }

  /** Replaces the branch's validators. */
  async protect(branch: string, inputs: readonly ValidatorInput[]): Promise<Branch> {
    const repository = this.#repository('manage', { target: branch });
    const validators = readValidators(inputs);
    const state = await repository.snapshot(await repository.refs.requireHead(branch));
    for (const validator of validators) {
      if (validator.kind !== 'QUERY') continue;
      await this.#runners
        .runQuery(this.#view(state, branch), validator.query)
        .catch((error: unknown) => {
          const isInQuery = error instanceof VarveError && error.code === 'BAD_INPUT';
          throw isInQuery
            ? badValidator(validator, `has a query that does not run: ${error.message}`)
            : error;
        });
    }
    return this.#setProtection(branch, printProtection(validators));
  }

  async unprotect(branch: string): Promise<Branch> {
    return this.#setProtection(branch, undefined);
  }

  #setProtection(name: string, protection: string | undefined): Promise<Branch> {
    const work = (move: Move, head: Commit) => {
      move.protect(protection);
      return { name, head, protection };
    };
    const options = { ...this.#authorizer.writer('manage'), overridesProtection: true };
    return this.#repository('manage', { target: name }).moveBranch(name, work, options);
  }

  #target(proposal: Proposal): Promise<Branch | undefined> {
    return this.#repository('readProposals', proposal).refs.getBranch(proposal.target);
  }

  async #validators(proposal: Proposal): Promise<Validator[]> {
    return validatorsOf((await this.#target(proposal))?.protection);
  }

  #validatorServices({ target }: Proposal): ValidatorServices {
    return {
      runQuery: (state, query) => this.#runners.runQuery(this.#view(state, target), query),
      getFunction: (name) => {
        const check = this.#runners.getFunction(name);
        return check && ((state, proposal) => check(this.#view(state, target), proposal));
      },
      mayApprove: (user) => this.#mayWrite(user, target),
    };
  }

  #stage(proposal: Proposal): Promise<StoredStaged | undefined> {
    return proposalsOf(this.#repository('read', proposal)).staged(proposal);
  }

  #view(snapshot: Snapshot, branch: string): CommitView {
    const viewer = { authorizer: this.#authorizer, ref: branchRef(branch), budget: this.#budget };
    return new CommitView(snapshot, viewer);
  }

  async #mayWrite(user: string, branch: string): Promise<boolean> {
    return (await this.#authorizer.current(user)).allows('writeDocuments', branchRef(branch));
  }

  #proposals(): Proposals {
    return proposalsOf(this.#authorizer.repository('readProposals'));
  }

  #repository(operation: Operation, { target }: Pick<Proposal, 'target'>): Repository {
    return this.#authorizer.repository(operation, branchRef(target));
  }
}

function requirePendingAt(proposal: Proposal, commit: string | undefined): void {
  if (proposal.status !== 'PENDING') throw notPending(proposal);
  if (proposal.subject.kind === 'merge') requireHeadAt({ id: proposal.subject.head }, commit);
}
