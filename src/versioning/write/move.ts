/** One writer's turn at a ref: where it stands, and the only ways to change it. */
import { UNLIMITED, type Budget } from '../../common/budget.ts';
import { VarveError } from '../../common/errors.ts';
import { renamesOrRemoves, toRecord } from '../../model/migration/recorded.ts';
import { hasSharedClasses } from '../../model/schema.ts';
import type { Observer } from '../../query/observer.ts';
import type { Hash } from '../../store/hash.ts';
import type { EntryChange } from '../../store/contract/entries.ts';
import type { ProposalRow } from '../../store/contract/records.ts';
import type { ReflogAction, ReflogRow } from '../../store/contract/refs.ts';
import { commitTime, type Authorship, type Commit, type Layers } from '../commit.ts';
import { Snapshot } from '../snapshot.ts';
import { Draft } from './draft.ts';
import { distinctFiles, guardFiles } from './file-check.ts';
import { checkDraft } from './finish.ts';
import type { LedgerPlan } from './ledger-plan.ts';
import type { ReadSet } from './read-set.ts';
import { collectShared } from './shared-documents.ts';
import type { Staging } from './staging.ts';
import type { TurnLimit } from './turn-limit.ts';

export interface Lineage {
  /** The source of a merge. */
  readonly secondParent?: Hash;
  readonly mergedFrom?: readonly Hash[];
  /** Makes the commit even if it changes nothing, so that its lineage is recorded. */
  readonly evenIfEmpty?: boolean;
  /** For the copy of a commit that was made elsewhere. By default, now. */
  readonly time?: number;
}

/** What a ref is, and what is to be published with it. */
export interface Position {
  /** Undefined if the ref does not exist. */
  readonly head: Commit | undefined;
  readonly protection: string | undefined;
  readonly reflog: readonly ReflogRow[];
  readonly proposal?: ProposalRow;
  readonly entries?: readonly EntryChange[];
}

type MakeCommit = (parent: Commit, layers: Layers, ledger?: LedgerPlan) => Promise<Commit>;

/** Takes a turn, and has `commit` made on the head that the branch has by then. */
export type Landing = (draft: Draft, layers: Layers, commit: MakeCommit) => Promise<Commit>;

export class Move {
  /** Set before the work begins, if the move may give up its turn. */
  limit: TurnLimit | undefined;
  /** Set before the work begins, if the move runs beside its branch. */
  beside: { readonly reads: ReadSet; readonly land: Landing } | undefined;
  readonly staging: Staging;
  readonly budget: Budget;
  #position: Position;
  readonly #user: string | undefined;
  readonly #drafts: Draft[] = [];

  constructor(
    staging: Staging,
    position: Position,
    { user, budget = UNLIMITED }: { readonly user?: string; readonly budget?: Budget },
  ) {
    this.staging = staging;
    this.budget = budget;
    this.#position = position;
    this.#user = user;
  }

  /** The position stays the same object until the move changes it, so `===` detects a change. */
  get position(): Position {
    return this.#position;
  }

  get head(): Commit | undefined {
    return this.#position.head;
  }

  get observer(): Observer | undefined {
    return this.beside?.reads ?? this.limit;
  }

  /** Moves the ref to a commit that this move made on top of the head. */
  advance(head: Commit): void {
    this.limit?.onCommitted();
    this.#position = { ...this.#position, head };
  }

  /** Moves the ref to any valid commit, with an entry in the reflog. Undefined deletes the ref. */
  jump(head: Commit | undefined, action: ReflogAction): void {
    const [before, after] = [this.head?.id, head?.id];
    if (before === after) return;
    const row = { action, before, after, user: this.#user, time: Date.now() * 1000 };
    this.#position = { ...this.#position, head, reflog: [...this.#position.reflog, row] };
  }

  protect(protection: string | undefined): void {
    this.#position = { ...this.#position, protection };
  }

  /** The write must run alone, and runs again if another has saved the proposal meanwhile. */
  saveProposal(proposal: ProposalRow): void {
    this.#position = { ...this.#position, proposal };
  }

  /** Stores it with the ref. The write runs again if the entry is not at the revision expected. */
  writeEntry(change: EntryChange): void {
    this.#position = { ...this.#position, entries: [...(this.#position.entries ?? []), change] };
  }

  snapshot(commit: Commit): Promise<Snapshot> {
    return Snapshot.open(this.staging, commit, this.observer);
  }

  draft(base: Snapshot): Draft {
    const draft = new Draft(this.staging, base, this.budget, this.beside?.reads);
    this.#drafts.push(draft);
    return draft;
  }

  /**
   * Validates a draft and commits it on top of its base, without moving the ref. Undefined for a
   * draft that changes nothing. Beside the branch, the commit's parent may be a later head.
   */
  async seal(
    draft: Draft,
    authorship: Authorship,
    lineage: Lineage = {},
  ): Promise<Commit | undefined> {
    const { beside } = this;
    await collectShared(draft);
    if (beside?.reads.sweeps.length && hasSharedClasses(draft.schema)) beside.reads.onAnything();
    const checked = await (beside?.reads.unrecorded(() => checkDraft(draft)) ?? checkDraft(draft));
    if (draft.addedFiles.length > 0) {
      await guardFiles(draft.schema, draft.addedFiles, (added) =>
        this.staging.files.keep(distinctFiles(added)),
      );
    }
    draft.discard();
    const base = draft.base.commit;
    const isWorthKeeping = lineage.evenIfEmpty || draft.migration.some(renamesOrRemoves);
    if (hasSameLayers(checked, base) && !isWorthKeeping) return undefined;
    const commit: MakeCommit = (parent, layers, ledger) =>
      this.staging.addCommit(
        {
          author: authorship.author,
          user: authorship.user,
          message: authorship.message,
          metadata: authorship.metadata,
          schema: layers.schema,
          instance: layers.instance,
          parents: lineage.secondParent ? [parent.id, lineage.secondParent] : [parent.id],
          mergedFrom: lineage.mergedFrom ?? [],
          time: lineage.time ?? commitTime(parent),
          migration: toRecord(draft.migration, layers.schema !== parent.schema),
        },
        ledger,
      );
    return beside ? beside.land(draft, checked, commit) : commit(base, checked);
  }

  /** Frees the drafts' temporary files. */
  end(): void {
    this.limit?.lift();
    for (const draft of this.#drafts) draft.discard();
  }
}

export const hasSameLayers = (a: Layers, b: Layers) =>
  a.schema === b.schema && a.instance === b.instance;

/** `expected` is a commit id, or the start of one. */
export function requireHeadAt(head: Pick<Commit, 'id'>, expected: string | undefined): void {
  if (expected === undefined) return;
  if (expected.length >= 4 && head.id.startsWith(expected.toLowerCase())) return;
  const message = `The branch is at ${head.id}, but ${JSON.stringify(expected)} was expected`;
  throw new VarveError('HEAD_MOVED', message);
}
