/** One writer's turn at a ref: where it stands, and the only two ways to move it. */
import { VarveError } from '../../errors.ts';
import type { Hash } from '../../store/hash.ts';
import { commitTime, type Authorship, type Commit } from '../commit.ts';
import { Snapshot } from '../snapshot.ts';
import { Draft } from './draft.ts';
import { finishDraft } from './finish.ts';
import type { Staging } from './staging.ts';

export interface Lineage {
  /** The source of a merge. */
  readonly secondParent?: Hash;
  readonly mergedFrom?: readonly Hash[];
}

export class Move {
  readonly staging: Staging;
  #head: Commit | undefined;
  readonly #drafts: Draft[] = [];

  constructor(staging: Staging, head: Commit | undefined) {
    this.staging = staging;
    this.#head = head;
  }

  /** Undefined if the ref does not exist. */
  get head(): Commit | undefined {
    return this.#head;
  }

  /** To a commit that is valid already; undefined deletes the ref. */
  to(commit: Commit | undefined): void {
    this.#head = commit;
  }

  snapshot(commit: Commit): Promise<Snapshot> {
    return Snapshot.open(this.staging, commit);
  }

  draft(base: Snapshot): Draft {
    const draft = new Draft(this.staging, base);
    this.#drafts.push(draft);
    return draft;
  }

  /**
   * Validates a draft, commits it on top of its base and moves there. A draft that changes nothing
   * makes no commit, unless it has a lineage to record.
   */
  async commit(
    draft: Draft,
    authorship: Authorship,
    lineage?: Lineage,
  ): Promise<Commit | undefined> {
    const layers = await finishDraft(draft);
    const parent = draft.base.commit;
    const isSame = layers.schema === parent.schema && layers.instance === parent.instance;
    if (isSame && !lineage) return undefined;
    this.#head = await this.staging.addCommit({
      ...authorship,
      ...layers,
      parents: lineage?.secondParent ? [parent.id, lineage.secondParent] : [parent.id],
      mergedFrom: lineage?.mergedFrom ?? [],
      time: commitTime(parent),
      migration: layers.schema === parent.schema ? undefined : draft.migration,
    });
    return this.#head;
  }

  /** Frees the drafts' temporary files. */
  end(): void {
    for (const draft of this.#drafts) draft.discard();
  }
}

/** `expected` is a commit id, or the start of one. */
export function requireHeadAt(head: Commit, expected: string | undefined): void {
  if (expected === undefined) return;
  if (expected.length >= 4 && head.id.startsWith(expected.toLowerCase())) return;
  const message = `The branch is at ${head.id}, but ${JSON.stringify(expected)} was expected`;
  throw new VarveError('HEAD_MOVED', message);
}
