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
import { changesInView } from '../rules/changes.ts';
import { classesRefusal, requireAllowed, WriteCheck } from '../rules/check-writes.ts';
import { namedClaims } from '../rules/named-claims.ts';
import type { BranchRight } from '../rules/policies.ts';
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
      const source = staged?.after && this.see(staged.after).source;
      const own = staged && (await getStagedId(this.#proposal, staged));
      const [document] = own ? await source!.getDocuments([own]) : [];
      newValue = document ? printDocument(source!.schema, document) : null;
    }
    const { kind, id, baseVersion } = subject;
    return { ...proposal, subject: { kind, id, baseVersion, newValue } };
  }

  see(state: Snapshot): RuledState {
    return new RuledState(state, this.#scopeIn(state.schema), this.#authorizer.budget);
  }

  /** Settles conflicts as this user sees them. The changes are for the target, so its rules hold for both sides. */
  referee(): RuledReferee {
    return new RuledReferee({
      budget: this.#authorizer.budget,
      scopeOf: (_, schema) => this.#scopeIn(schema),
    });
  }

  /** A preview with the conflicts and violations that the user may be told of. */
  async screenPreview(staged: Staged): Promise<Staged> {
    if (staged.conflicts.length === 0) return this.screen(staged);
    const head = staged.before.commit;
    const { conflicts } = await this.#authorizer
      .repository('read', this.#ref)
      .dryRun(
        head,
        (move) => stage(move, head, this.#proposal, { referee: this.referee() }),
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
    const sights = states.map((state) => this.see(state).sight);
    return {
      ...staged,
      violations: await screenMergeViolations(violations, before.schema, sights),
    };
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
      throw new RuleRefusal('The proposal changes documents that you cannot see', reason);
    }
    const rules = this.#authorizer.getWriteRules('approve', this.#ref)!;
    const check = new WriteCheck(before.source, after.source, {
      ...rules,
      budget: this.#authorizer.budget,
    });
    for (const change of referee?.rewritten ?? []) await check.require(change);
  }

  /**
   * What the user reviews of another's proposal is what the policies that give these rights open,
   * unless those open nothing. Otherwise a policy for visitors would let one customer's editor see and
   * approve all that another customer is about to publish.
   */
  #review(state: Snapshot, rights: readonly BranchRight[]) {
    const { ruleset, policies } = this.#scopeIn(state.schema);
    const giving = rights.flatMap((right) => ruleset.scope(right, this.#proposal.target).policies);
    const own = policies.filter(
      (one) => giving.includes(one) && one.rules.some(({ action }) => action === 'read'),
    );
    if (this.isOwn || own.length === 0) return this.see(state).sight;
    return new RuledState(state, new Scope(ruleset, own), this.#authorizer.budget).sight;
  }

  #scopeIn(schema: Snapshot['schema']): Scope {
    return readScopeOf(this.#authorizer.getWriteRules('approve', this.#ref)!, schema);
  }

  #staged(): Promise<Staged | undefined> {
    return proposalsOf(this.#authorizer.repository('read', this.#ref)).staged(this.#proposal);
  }
}
