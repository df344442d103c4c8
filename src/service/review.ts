/** What one user can do with a database's proposals and protected branches. */
import { ADMIN, type User } from '../access/rights.ts';
import { UNLIMITED, type Budget } from '../common/budget.ts';
import { SchemaViolationError, VarveError } from '../common/errors.ts';
import type { JsonObject } from '../json/value.ts';
import { commitProposal, notPending } from '../review/commit-proposal.ts';
import type { Proposal, ProposalStatus, Validation } from '../review/proposal.ts';
import { noSuchProposal, proposalsOf, type Proposals } from '../review/proposals.ts';
import {
  badValidator,
  printProtection,
  readValidators,
  SCHEMA_VALIDATOR,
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
import {
  MAX_DETAIL_LENGTH,
  validate,
  ValidationIncompleteError,
  type ValidatorServices,
} from '../review/validate.ts';
import { pastOf } from '../rules/reach.ts';
import { RuleRefusal } from '../rules/refusal.ts';
import { listChanges, type Change } from '../versioning/changes.ts';
import type { Page } from '../versioning/commit-graph.ts';
import type { Commit } from '../versioning/commit.ts';
import type { Resolution } from '../versioning/merge/resolutions.ts';
import { branchRef, type Branch } from '../versioning/refs.ts';
import type { Repository } from '../versioning/repository.ts';
import type { Snapshot } from '../versioning/snapshot.ts';
import { noting, type Recorder } from '../versioning/write/answers.ts';
import { requireHeadAt, type Move } from '../versioning/write/move.ts';
import type { Authorizer, Operation } from './authorizer.ts';
import { CommitView } from './commit-view.ts';
import { FileAccess } from './file-access.ts';
import { asJson, type Once } from './idempotency.ts';
import { requireSubmitterMay, RuledProposal, userIn, withClaimsOf } from './ruled-review.ts';
import { completeSubmission } from './ruled-submission.ts';

/** What a proposal would do to its target, or did. */
export interface Staged extends Pick<StoredStaged, 'conflicts' | 'violations'> {
  /** Undefined if there are violations, or conflicts with no preview, or if the rules show only a part. */
  readonly after: CommitView | undefined;
  changes(page?: Page): Promise<Change[]>;
}

/** As `ValidatorServices`, on the views that the front doors take. */
interface Runners {
  runQuery(authorizer: Authorizer, state: CommitView, query: string): Promise<JsonObject>;
  getFunction(
    authorizer: Authorizer,
    name: string,
  ): ((state: CommitView, proposal: Proposal) => Promise<string | undefined>) | undefined;
  /** Logs what the user is not told of an error, and throws it again. */
  readonly onError: (error: unknown) => never;
  readonly once: Once;
}

/** For each proposal that a front door was given, the record with nothing left out. */
const records = new WeakMap<Proposal, Proposal>();

const recordOf = (proposal: Proposal) => records.get(proposal) ?? proposal;

const PROPOSALS_PER_READ = 100;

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
    const proposal = await this.#proposals().get(id);
    return proposal && (await this.#isShown(proposal)) ? this.#present(proposal) : undefined;
  }

  /** Newest first. */
  async list(status?: ProposalStatus, page?: Page): Promise<Proposal[]> {
    const found = this.#authorizer.isRuled('readProposals')
      ? await this.#listShown(status, page)
      : await this.#proposals().list(status, page);
    return Array.fromAsync(found, (proposal) => this.#present(proposal));
  }

  /** Each proposal that changes after this resolves, until `signal` ends it. */
  async watch(signal: AbortSignal): Promise<AsyncGenerator<Proposal>> {
    const changes = await this.#proposals().watch(signal);
    // Between events, the clock of the request's budget has long run out.
    const current = async () =>
      new Review(await this.#authorizer.current(undefined, UNLIMITED), this.#budget, this.#runners);
    return (async function* () {
      for await (const proposal of changes) {
        const review = await current();
        review.#requireListing();
        if (await review.#isShown(proposal)) yield review.#present(proposal);
      }
    })();
  }

  /** See `Proposals.staged`. */
  async staged(shown: Proposal): Promise<Staged | undefined> {
    const proposal = recordOf(shown);
    const staged = await this.#stage(proposal);
    if (!staged) return undefined;
    const { conflicts, violations } = staged;
    const ruled = this.#ruled(proposal);
    // The state of a proposal that has ended is one of the past, which takes `history` under rules.
    const target = branchRef(proposal.target);
    const ref = ruled && proposal.status !== 'PENDING' ? pastOf(target) : target;
    const after = staged.after && this.#view(staged.after, ref);
    const look = await ruled?.look(staged);
    const changes = async (page?: Page) => {
      if (!after) return [];
      if (!look) return this.#view(staged.before, ref).diff(after, page);
      const comparison = look.see(staged.before).compareTo(look.see(staged.after));
      return listChanges(comparison, { ...page, budget: this.#budget });
    };
    const isOpen = proposal.status === 'COMMITTED' || (look?.isWhole ?? true);
    return { conflicts, violations, after: isOpen ? after : undefined, changes };
  }

  /** The state that a proposal's ref stands for. */
  async view(id: string): Promise<CommitView> {
    const staged = await this.staged(await this.#require(id));
    if (staged?.after) return staged.after;
    if (staged?.violations.length) throw new SchemaViolationError(staged.violations);
    throw new VarveError('NOT_FOUND', `The proposal ${id} has no staged state to show`);
  }

  /** Worked out now for a pending proposal, as they were for a committed one, and none for any other. */
  async validations(shown: Proposal): Promise<readonly Validation[]> {
    const proposal = recordOf(shown);
    this.#budget.check();
    const staged = proposal.status === 'PENDING' ? await this.#stage(proposal) : undefined;
    const validations = staged
      ? await validate(
          proposal,
          staged,
          await this.#validators(proposal),
          await this.#validatorServices(proposal),
        )
      : (proposal.validations ?? []);
    return this.#screenValidations(proposal, validations);
  }

  async submitDocument(submission: DocumentSubmission): Promise<Proposal> {
    const authorizer = this.#authorizer;
    const repository = this.#repository('propose', submission);
    authorizer.authorize('read', branchRef(submission.target));
    const rules = authorizer.getWriteRules('propose', branchRef(submission.target));
    const submit = async (recorder?: Recorder<Proposal>) => {
      const whole = rules
        ? await completeSubmission(authorizer, rules, submission).catch(this.#runners.onError)
        : submission;
      return submitDocument(repository, authorizer.user, {
        ...whole,
        admit: this.#admitNew,
        recorder,
      });
    };
    return this.#once((recorder) =>
      new FileAccess(authorizer).proposing(submission.newValue, () => submit(recorder)),
    );
  }

  async submitMerge(submission: MergeSubmission): Promise<Proposal> {
    const repository = this.#repository('propose', submission);
    const authorizer = this.#authorizer;
    authorizer.authorize('read', branchRef(submission.target));
    return this.#once(async (recorder) => {
      const { ref, commit } = await authorizer.resolve('read', submission.from);
      // Under rules, `main~1` counts only the commits in view, so it must not be looked up again.
      const isPast = authorizer.isRuled('read') && ref !== branchRef(submission.from);
      const from = isPast ? commit.id : submission.from;
      return submitMerge(repository, authorizer.user, {
        ...submission,
        from,
        admit: this.#admitNew,
        recorder,
      });
    });
  }

  /** With `commit`, it fails with `HEAD_MOVED` unless a proposed branch still stands there. */
  async report(
    id: string,
    { validator, status, detail }: Validation,
    commit?: string,
  ): Promise<Proposal> {
    this.#authorizer.requireCapability('readProposals');
    const reporter = this.#authorizer.user;
    if ((detail?.length ?? 0) > MAX_DETAIL_LENGTH) {
      throw new VarveError(
        'LIMIT_EXCEEDED',
        `A report's detail may have ${MAX_DETAIL_LENGTH} characters`,
      );
    }
    return this.#update(id, async (proposal) => {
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
    return this.#update(id, async (proposal) => {
      this.#authorizer.authorize('approve', branchRef(proposal.target));
      if (proposal.submitter === user)
        throw new VarveError(
          'FORBIDDEN',
          `${user} submitted this proposal, and so cannot approve it`,
        );
      requirePendingAt(proposal, commit);
      const { approvers } = proposal;
      if (approvers.includes(user)) return proposal;
      const approved = { ...proposal, approvers: [...approvers, user] };
      if (!this.#authorizer.isRuled('approve')) return approved;
      await this.#requireReviewable(proposal);
      return withClaimsOf(this.#authorizer, approved);
    });
  }

  /** Repeating it after a success is harmless. `commit` is as for `report`. */
  async commit(
    id: string,
    resolutions?: readonly Resolution[],
    commit?: string,
  ): Promise<Proposal> {
    const authorizer = this.#authorizer;
    const proposal = await this.#require(id);
    const repository = this.#repository('approve', proposal);
    const ruled = authorizer.isRuled('approve')
      ? new RuledProposal(authorizer, proposal)
      : undefined;
    const referee = ruled?.referee();
    await new FileAccess(authorizer).authorizeResolutions(resolutions);
    const admit = async (current: Proposal, staged: StoredStaged) => {
      await ruled?.requireApprovable(staged, referee);
      if (current.isRuled) await this.#requireStillAllowed(current, staged);
      return (await this.#ruled(current)?.screen(staged)) ?? staged;
    };
    const options = {
      writer: authorizer.ruledWriter('approve'),
      services: await this.#validatorServices(proposal),
      resolutions,
      reviewed: commit,
      referee,
      admit,
    };
    return this.#once((recorder) => commitProposal(repository, id, { ...options, recorder })).catch(
      async (error: unknown) => {
        if (!(error instanceof ValidationIncompleteError)) return this.#runners.onError(error);
        throw new ValidationIncompleteError(
          await this.#screenValidations(proposal, error.validations),
        );
      },
    );
  }

  /** For the submitter, and for anyone who could commit it. */
  async abandon(id: string): Promise<Proposal> {
    const authorizer = this.#authorizer;
    return this.#update(id, async (proposal) => {
      const isOwn = authorizer.isRuled('propose')
        ? new RuledProposal(authorizer, proposal).isOwn
        : proposal.submitter === authorizer.user;
      if (!isOwn) authorizer.authorize('approve', branchRef(proposal.target));
      if (proposal.status === 'COMMITTED') throw notPending(proposal);
      if (!isOwn && authorizer.isRuled('approve')) await this.#requireReviewable(proposal);
      return proposal.status === 'ABANDONED' ? proposal : { ...proposal, status: 'ABANDONED' };
    });
  }

  /** The user as whom a scheduled proposal is committed: the submitter, or else an approver who may write. */
  async scheduledCommitter(shown: Proposal): Promise<User | undefined> {
    const proposal = recordOf(shown);
    for (const name of [proposal.submitter, ...proposal.approvers])
      if (await this.#mayApprove(name, proposal)) return userIn(proposal, name);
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
        .runQuery(this.#authorizer, this.#view(state, branchRef(branch)), validator.query)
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
    const work = (move: Move, head: Commit): Branch => {
      move.protect(protection);
      return { name, head, protection };
    };
    const options = { ...this.#authorizer.writer('manage'), overridesProtection: true };
    const repository = this.#repository('manage', { target: name });
    return this.#runners.once(asJson<Branch>(), (recorder) =>
      repository.moveBranch(name, noting(recorder, work), { ...options, recorder }),
    );
  }

  #target(proposal: Proposal): Promise<Branch | undefined> {
    return this.#authorizer.repositoryToFilter('readProposals').refs.getBranch(proposal.target);
  }

  async #validators(proposal: Proposal): Promise<Validator[]> {
    return validatorsOf((await this.#target(proposal))?.protection);
  }

  /** Validators guard all the data, so for a ruled user they run with nothing hidden. */
  async #validatorServices(proposal: Proposal): Promise<ValidatorServices> {
    const authorizer = this.#ruled(proposal)
      ? await this.#authorizer.current(ADMIN)
      : this.#authorizer;
    const view = (state: Snapshot) => this.#view(state, branchRef(proposal.target), authorizer);
    return {
      runQuery: (state, query) => this.#runners.runQuery(authorizer, view(state), query),
      getFunction: (name) => {
        const check = this.#runners.getFunction(authorizer, name);
        return check && ((state, current) => check(view(state), current));
      },
      mayApprove: (name) => this.#mayApprove(name, proposal),
    };
  }

  /** A ruled user is told each status, but no detail that may quote what a validator saw. */
  async #screenValidations(proposal: Proposal, validations: readonly Validation[]) {
    if (!this.#ruled(proposal)) return validations;
    const approvals = (await this.#validators(proposal)).filter(({ kind }) => kind === 'APPROVAL');
    const open = new Set([SCHEMA_VALIDATOR, ...approvals.map(({ name }) => name)]);
    return validations.map((one) =>
      open.has(one.validator) ? one : { ...one, detail: undefined },
    );
  }

  async #stage(proposal: Proposal): Promise<StoredStaged | undefined> {
    const staged = await proposalsOf(this.#repository('read', proposal)).staged(proposal);
    return staged && (this.#ruled(proposal)?.screenPreview(staged) ?? staged);
  }

  #view(snapshot: Snapshot, ref: string, authorizer = this.#authorizer): CommitView {
    return new CommitView(snapshot, { authorizer, ref, budget: this.#budget });
  }

  /** By a capability to write, or by a policy's `approve`. */
  async #mayApprove(name: string, proposal: Proposal): Promise<boolean> {
    const user = await this.#authorizer.current(userIn(proposal, name));
    return user.allows(
      user.isRuled('writeDocuments') ? 'approve' : 'writeDocuments',
      branchRef(proposal.target),
    );
  }

  readonly #admitNew = async (proposal: Proposal, staged: StoredStaged): Promise<Proposal> => {
    const authorizer = this.#authorizer;
    if (!authorizer.isRuled('propose')) return proposal;
    await requireSubmitterMay(authorizer, proposal, staged).catch(this.#runners.onError);
    return withClaimsOf(authorizer, { ...proposal, isRuled: true });
  };

  async #requireReviewable(proposal: Proposal): Promise<void> {
    await new RuledProposal(this.#authorizer, proposal)
      .requireReviewable(await this.#stage(proposal))
      .catch(this.#runners.onError);
  }

  async #requireStillAllowed(proposal: Proposal, staged: StoredStaged): Promise<void> {
    const submitter = await this.#authorizer.current(userIn(proposal, proposal.submitter));
    await requireSubmitterMay(submitter, proposal, staged).catch((error: unknown) => {
      if (!(error instanceof RuleRefusal)) throw error;
      throw new RuleRefusal(
        `The rules do not let the submitter, ${proposal.submitter}, make these changes`,
        error.reason,
      );
    });
  }

  /** Undefined unless the user reads under rules. */
  #ruled(proposal: Proposal): RuledProposal | undefined {
    const authorizer = this.#authorizer;
    return authorizer.isRuled('readProposals')
      ? new RuledProposal(authorizer, proposal)
      : undefined;
  }

  async #isShown(proposal: Proposal): Promise<boolean> {
    return (await this.#ruled(proposal)?.isShown()) ?? true;
  }

  async #present(record: Proposal): Promise<Proposal> {
    const shown = { ...((await this.#ruled(record)?.record()) ?? record) };
    delete shown.claims;
    records.set(shown, record);
    return shown;
  }

  async #listShown(
    status: ProposalStatus | undefined,
    { offset = 0, limit = Infinity }: Page = {},
  ) {
    const shown: Proposal[] = [];
    for (let at = 0, isFull = true; isFull; at += PROPOSALS_PER_READ) {
      const page = await this.#proposals().list(status, { offset: at, limit: PROPOSALS_PER_READ });
      for (const proposal of page) {
        if (shown.length >= offset + limit) return shown.slice(offset);
        await this.#budget.step();
        if (await this.#isShown(proposal)) shown.push(proposal);
      }
      isFull = page.length === PROPOSALS_PER_READ;
    }
    return shown.slice(offset);
  }

  async #require(id: string): Promise<Proposal> {
    const proposal = await this.#proposals().require(id);
    if (await this.#isShown(proposal)) return proposal;
    throw noSuchProposal(id);
  }

  async #update(id: string, change: (proposal: Proposal) => Promise<Proposal> | Proposal) {
    const changeShown = async (proposal: Proposal) => {
      if (await this.#isShown(proposal)) return change(proposal);
      throw noSuchProposal(id);
    };
    return this.#once((recorder) => this.#proposals().update(id, changeShown, recorder));
  }

  /** The whole record is what is kept for a repeat, so it is presented afterwards. */
  async #once(write: (recorder?: Recorder<Proposal>) => Promise<Proposal>): Promise<Proposal> {
    return this.#present(await this.#runners.once(asJson(), write));
  }

  /** A ruled user must take part in review on some branch. */
  #requireListing(): void {
    const branches = this.#authorizer.ruleset?.policies.flatMap((policy) => policy.branches) ?? [];
    if (!branches.some(({ rights }) => rights.has('propose') || rights.has('approve')))
      this.#authorizer.requireCapability('readProposals');
  }

  /** All of them, so the caller must ask `#isShown`. */
  #proposals(): Proposals {
    this.#requireListing();
    return proposalsOf(this.#authorizer.repositoryToFilter('readProposals'));
  }

  #repository(operation: Operation, { target }: Pick<Proposal, 'target'>): Repository {
    return this.#authorizer.repository(operation, branchRef(target));
  }
}

function requirePendingAt(proposal: Proposal, commit: string | undefined): void {
  if (proposal.status !== 'PENDING') throw notPending(proposal);
  if (proposal.subject.kind === 'merge') requireHeadAt({ id: proposal.subject.head }, commit);
}
