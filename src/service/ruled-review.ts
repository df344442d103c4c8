/**
 * Proposals under rules: which a ruled user sees, what they see of one, and whether its submitter may
 * make its changes.
 */
import type { User } from '../access/rights.ts';
import { printDocument } from '../model/print.ts';
import type { Proposal } from '../review/proposal.ts';
import { proposalsOf } from '../review/proposals.ts';
import { getStagedId } from '../review/reconcile.ts';
import { stage, type Staged } from '../review/stage.ts';
import { changesInView, changesOf } from '../rules/changes.ts';
import { classesRefusal, requireAllowed, WriteCheck } from '../rules/check-writes.ts';
import { namedClaims } from '../rules/named-claims.ts';
import type { BranchRight, Policy } from '../rules/policies.ts';
import { RuleRefusal } from '../rules/refusal.ts';
import { RuledReferee, screenMergeViolations } from '../rules/ruled-merge.ts';
import { RuledState } from '../rules/ruled-state.ts';
import { Scope } from '../rules/ruleset.ts';
import { isSideEffect } from '../rules/side-effects.ts';
import { readScopeOf } from '../rules/write-rules.ts';
import { branchRef } from '../versioning/refs.ts';
import type { Snapshot } from '../versioning/snapshot.ts';
import type { Authorizer } from './authorizer.ts';

/** One of a proposal's users, with the claims that it has kept for them. */
export const userIn = ({ claims = {} }: Proposal, name: string): User => ({
  name,
  claims: Object.hasOwn(claims, name) ? claims[name] : undefined,
});

/** Nobody will have this user's token when the proposal is committed, so it keeps what the rules read of it. */
export function withClaimsOf({ ruleset, user }: Authorizer, proposal: Proposal): Proposal {
  if (ruleset?.subject.kind !== 'app') return proposal;
  return { ...proposal, claims: { ...proposal.claims, [user]: namedClaims(ruleset) } };
}

/** Throws unless the rules of today let the submitter make the staged changes. */
export async function requireSubmitterMay(
  submitter: Authorizer,
  proposal: Proposal,
  staged: Staged,
) {
  const { subject, target } = proposal;
  const ref = branchRef(target);
  if (!submitter.allows('propose', ref))
    throw new RuleRefusal(
      `The rules do not let ${submitter.user} propose into ${target}`,
      `No policy gives propose on ${target}`,
    );
  const rules = submitter.getWriteRules('propose', ref);
  if (!rules || !staged.after) return;
  let origin: Scope | undefined;
  if (subject.kind === 'merge') {
    const head = await staged.after.archive.commits.require(subject.head);
    const from = subject.follows ? branchRef(subject.from) : await submitter.refOf('read', head);
    origin = submitter.getScope('read', from);
  }
  await requireAllowed(staged.before, staged.after, { ...rules, origin, budget: submitter.budget });
}

/** One proposal, for a user whose capabilities do not let them approve it. */
export class RuledProposal {
  readonly #authorizer: Authorizer;
  readonly #proposal: Proposal;
  readonly #ref: string;

  constructor(authorizer: Authorizer, proposal: Proposal) {
    this.#authorizer = authorizer;
    this.#proposal = proposal;
    this.#ref = branchRef(proposal.target);
  }

  /** All anonymous visitors share one name, so none of them owns anything. */
  get isOwn(): boolean {
    const { user, ruleset } = this.#authorizer;
    return this.#proposal.submitter === user && ruleset!.subject.kind !== 'anonymous';
  }

  /** Another's proposal shows to those who take part in review, and only if it changes something in view. */
  async isShown(): Promise<boolean> {
    const [authorizer, { subject }] = [this.#authorizer, this.#proposal];
    if (!authorizer.allows('read', this.#ref)) return false;
    if (this.isOwn) return true;
    const isSourceOpen =
      subject.kind === 'document' ||
      (subject.follows && authorizer.allows('read', branchRef(subject.from)));
    if (
      !authorizer.allows('approve', this.#ref) &&
      !(authorizer.allows('propose', this.#ref) && isSourceOpen)
    )
      return false;
    const staged = await this.#staged();
    if (!staged?.after) return false;
    const rights: BranchRight[] = isSourceOpen ? ['approve', 'propose'] : ['approve'];
    const [before, after] = [
      this.#review(staged.before, rights),
      this.#review(staged.after, rights),
    ];
    const own = await getStagedId(this.#proposal, staged);
    for await (const changes of changesInView(before, after))
      if (changes.some(({ id }) => subject.kind === 'merge' || id === own)) return true;
    return false;
  }

  /** The record without what may quote hidden data. */
  async record(): Promise<Proposal> {
    const proposal = { ...this.#proposal, reports: [], validations: undefined };
    const { subject } = proposal;
    if (subject.kind === 'merge') return proposal;
    let newValue = this.isOwn ? subject.asWritten : undefined;
    if (newValue === undefined) {
      const staged = await this.#staged();
      const source = staged?.after && (await this.look(staged)).see(staged.after).source;
      const own = staged && (await getStagedId(this.#proposal, staged));
      const [document] = own ? await source!.getDocuments([own]) : [];
      newValue = document ? printDocument(source!.schema, document) : null;
    }
    const { kind, id, baseVersion } = subject;
    return { ...proposal, subject: { kind, id, baseVersion, newValue } };
  }

  /** How the user sees a staged proposal. `isWhole` if that is just as they see its target. */
  async look(staged: Staged) {
    const whole = this.#scopeIn(staged.before.schema);
    const policies = await this.#getLimit(staged, whole);
    const scope = policies
      ? new Scope(
          whole.ruleset,
          whole.policies.filter((one) => policies.includes(one)),
        )
      : whole;
    return { scope, isWhole: !policies, see: (state: Snapshot) => this.#see(state, scope) };
  }

  /** Settles conflicts as this user sees them. The changes are for the target, so its rules hold for both sides. */
  referee(scope?: Scope): RuledReferee {
    return new RuledReferee({
      budget: this.#authorizer.budget,
      scopeOf: (_, schema) => scope ?? this.#scopeIn(schema),
    });
  }

  /** A preview with the conflicts and violations that the user may be told of. */
  async screenPreview(staged: Staged): Promise<Staged> {
    if (staged.conflicts.length === 0) return this.screen(staged);
    const head = staged.before.commit;
    const referee = this.referee((await this.look(staged)).scope);
    const { conflicts } = await this.#authorizer
      .repository('read', this.#ref)
      .dryRun(
        head,
        (move) => stage(move, head, this.#proposal, { referee }),
        this.#authorizer.budget,
      )
      .catch((error: unknown) => {
        if (error instanceof RuleRefusal) return { conflicts: [] };
        throw error;
      });
    return this.screen({ ...staged, conflicts });
  }

  async screen(staged: Staged): Promise<Staged> {
    const { before, violations } = staged;
    if (violations.length === 0) return staged;
    const { subject } = this.#proposal;
    const states = subject.kind === 'merge' ? [before, await before.at(subject.head)] : [before];
    const { see } = await this.look(staged);
    const sights = states.map((state) => see(state).sight);
    return {
      ...staged,
      violations: await screenMergeViolations(violations, before.schema, sights),
    };
  }

  /** For approving or abandoning another's proposal, which a capability may show though no policy does. */
  async requireReviewable(staged: Staged | undefined): Promise<void> {
    if (staged?.after) return this.requireApprovable(staged);
    const message = 'The rules let you judge only a proposal that has a valid staged state';
    throw new RuleRefusal(message, 'The proposal has no staged state');
  }

  /** Nobody approves what they cannot look at. With `referee`, its values count as this user's writes. */
  async requireApprovable({ before, after }: Staged, referee?: RuledReferee): Promise<void> {
    if (!after) return;
    if (before.commit.schema !== after.commit.schema) throw classesRefusal();
    const [from, to] = [this.#review(before, ['approve']), this.#review(after, ['approve'])];
    for await (const batch of before.source.layer.changesTo(after.source.layer)) {
      const changes = [];
      for (const change of batch)
        if (!(await isSideEffect(before.source, after.source, change))) changes.push(change);
      const old = await from.findHidden(changes.flatMap(({ id, before }) => (before ? id : [])));
      const made = await to.findHidden(changes.flatMap(({ id, after }) => (after ? id : [])));
      const [hidden] = [...old, ...made];
      if (hidden === undefined) continue;
      const reason = `No rule lets the approver read ${after.schema.context.compressId(hidden)}`;
      throw new RuleRefusal('The proposal changes documents that you may not review', reason);
    }
    const rules = this.#authorizer.getWriteRules('approve', this.#ref)!;
    const checking = { ...rules, budget: this.#authorizer.budget };
    // A capability to propose checks nothing, and must not add up with `approve` to a free write.
    if (this.isOwn && !this.#proposal.isRuled) await requireAllowed(before, after, checking);
    const check = new WriteCheck(before.source, after.source, checking);
    for (const change of referee?.rewritten ?? []) await check.require(change);
  }

  /**
   * What the user reviews of another's proposal is what the policies that give these rights open,
   * unless those open nothing. Otherwise a policy for visitors would let one customer's editor see and
   * approve all that another customer is about to publish.
   */
  #review(state: Snapshot, rights: readonly BranchRight[]) {
    const policies = this.isOwn ? undefined : this.#getReviewing(rights);
    const scope = policies && new Scope(this.#authorizer.ruleset!, policies);
    return this.#see(state, scope ?? this.#scopeIn(state.schema)).sight;
  }

  /** The policies that give one of these rights and have rules for reading. Undefined if none has. */
  #getReviewing(rights: readonly BranchRight[]): Policy[] | undefined {
    const ruleset = this.#authorizer.ruleset!;
    const giving = rights.flatMap((right) => ruleset.scope(right, this.#proposal.target).policies);
    const reading = (this.#authorizer.getScope('read', this.#ref) ?? ruleset).policies.filter(
      (one) => giving.includes(one) && one.rules.some(({ action }) => action === 'read'),
    );
    return reading.length > 0 ? reading : undefined;
  }

  /**
   * The policies outside which the user must not see a proposal. Undefined if all of the target's count.
   *
   * One that has ended shows old values, which take `history` unless the user had a part in it. A
   * proposed branch may hold what others are about to publish, which a policy for visitors would show.
   */
  async #getLimit(staged: Staged, whole: Scope): Promise<readonly Policy[] | undefined> {
    const { subject, status } = this.#proposal;
    const past = (await this.#isPast(staged))
      ? this.#authorizer.getScope('readHistory', this.#ref)?.policies
      : undefined;
    if (subject.kind === 'document' || status === 'COMMITTED') return past;
    if (!this.#authorizer.isRuled('read') || (this.isOwn && !subject.follows)) return past;
    const mayApprove = this.#authorizer.allows('approve', this.#ref);
    const open = [
      ...(mayApprove ? (this.#getReviewing(['approve']) ?? whole.policies) : []),
      ...(subject.follows ? whole.ruleset.scope('read', subject.from).policies : []),
    ];
    if (whole.policies.every((one) => open.includes(one))) return past;
    if (staged.after && !(await this.#showsMore(staged, whole, new Scope(whole.ruleset, open))))
      return past;
    return open.filter((one) => past?.includes(one) ?? true);
  }

  async #isPast({ before, after }: Staged): Promise<boolean> {
    const { status, target, approvers, committer } = this.#proposal;
    if (status === 'PENDING' || this.isOwn) return false;
    if ([...approvers, committer].includes(this.#authorizer.user)) return false;
    const head = await this.#authorizer.repository('read', this.#ref).refs.getHead(target);
    return head?.id !== (status === 'COMMITTED' ? after! : before).commit.id;
  }

  /** Whether the scope `whole` shows a change of some document that `open` hides. */
  async #showsMore({ before, after }: Staged, whole: Scope, open: Scope): Promise<boolean> {
    const sightsIn = (scope: Scope) =>
      [this.#see(before, scope).sight, this.#see(after!, scope).sight] as const;
    const [[was, is], shown] = [sightsIn(open), sightsIn(whole)];
    for await (const batch of before.source.layer.changesTo(after!.source.layer)) {
      await this.#authorizer.budget.step(batch.length);
      const ids = batch.map(({ id }) => id);
      const [old, made] = [await was.findHidden(ids), await is.findHidden(ids)];
      const changes = await changesOf(...shown, ids);
      if (changes.some(({ id, after }) => (after ? made : old).has(id))) return true;
    }
    return false;
  }

  #see(state: Snapshot, scope: Scope): RuledState {
    return new RuledState(state, scope, this.#authorizer.budget);
  }

  #scopeIn(schema: Snapshot['schema']): Scope {
    return readScopeOf(this.#authorizer.getWriteRules('approve', this.#ref)!, schema);
  }

  #staged(): Promise<Staged | undefined> {
    return proposalsOf(this.#authorizer.repository('read', this.#ref)).staged(this.#proposal);
  }
}
