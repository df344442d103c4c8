/** Makes the commit that a proposal stands for, both for a dry run and for the real commit. */
import { SchemaViolationError, VarveError, type Violation } from '../common/errors.ts';
import { isJsonObject } from '../json/value.ts';
import { show } from '../model/report.ts';
import { idIri } from '../model/stored-iri.ts';
import type { Hash } from '../store/hash.ts';
import type { Authorship, Commit } from '../versioning/commit.ts';
import { merge, mergeUncommitted, type Operation } from '../versioning/merge/merge.ts';
import type { Conflict } from '../versioning/merge/merging.ts';
import type { Settlement } from '../versioning/merge/steps.ts';
import type { Snapshot } from '../versioning/snapshot.ts';
import { transact, type Transaction } from '../versioning/transaction.ts';
import type { Move } from '../versioning/write/move.ts';
import { follow, getMigratedBase } from './follow.ts';
import type { DocumentSubject, Proposal } from './proposal.ts';
import { inputOf } from './subject.ts';

export interface Staged {
  readonly before: Snapshot;
  /** Undefined if there are violations, or conflicts with no preview. `before` if nothing changes. */
  readonly after: Snapshot | undefined;
  readonly conflicts: readonly Conflict[];
  readonly violations: readonly Violation[];
}

type Outcome = Pick<Staged, 'conflicts' | 'violations'>;

export async function stage(
  move: Move,
  head: Commit,
  proposal: Proposal,
  { committer, ...decisions }: Settlement & { readonly committer?: string } = {},
): Promise<Staged> {
  const { id, subject, submitter, message } = proposal;
  const authorship: Authorship = {
    author: submitter,
    user: committer,
    message,
    metadata: { proposal: id },
  };
  let outcome: Outcome;
  const before = await move.snapshot(head);
  try {
    if (subject.kind === 'merge') {
      const source = await move.staging.commits.require(subject.head);
      outcome = await merge({ move, head, decisions }, source, authorship);
    } else {
      outcome = await stageDocument({ move, head, decisions }, subject, proposal.base, authorship);
    }
  } catch (error) {
    if (!(error instanceof SchemaViolationError)) throw error;
    outcome = { conflicts: [], violations: error.violations };
  }
  const { conflicts, violations } = outcome;
  const after =
    conflicts.length + violations.length === 0 ? await before.at(move.head!) : undefined;
  return { before, after, conflicts, violations };
}

/**
 * Stages a proposal for display. Conflicts take the proposal's side, to show the most that it could
 * change.
 */
export async function preview(move: Move, head: Commit, proposal: Proposal): Promise<Staged> {
  const staged = await stage(move, head, proposal);
  if (staged.conflicts.length === 0) return staged;
  return { ...staged, after: (await stage(move, head, proposal, { prefer: 'THEIRS' })).after };
}

/** After a migration, a new value is written on the state that it was made against, and merged. */
async function stageDocument(
  operation: Operation,
  subject: DocumentSubject,
  submittedAt: Hash,
  authorship: Authorship,
): Promise<Outcome> {
  const { move, head, decisions } = operation;
  const target = await move.snapshot(head);
  const base = await getMigratedBase(subject, submittedAt, target);
  if (base && subject.newValue !== null) {
    return transact(move, base.commit, authorship, async (transaction) => {
      await writeDocument(transaction, subject);
      return mergeUncommitted(operation, await transaction.uncommitted(), authorship);
    });
  }
  if (decisions.resolutions?.length)
    throw new VarveError('BAD_INPUT', 'The proposal has no conflicts to resolve');
  // A deletion needs only the new id. Made on the target, it reaches the links that are there now.
  const current = { ...subject, ...(base && (await follow(subject, base, target))) };
  await transact(move, head, authorship, async (transaction) => {
    await writeDocument(transaction, current);
    await transaction.commit();
  });
  return { conflicts: [], violations: [] };
}

async function writeDocument(
  transaction: Transaction,
  { id, newValue }: DocumentSubject,
): Promise<void> {
  const name = transaction.schema.context.compressId(id);
  if (newValue === null) {
    await transaction.delete([id]);
  } else if (isJsonObject(newValue)) {
    const [existing] = await transaction.getDocuments([id]);
    const { input, rawJson } = inputOf(transaction.schema, id, newValue, existing);
    await transaction.store([input], { mode: 'upsert', rawJson });
    await requireOnly(transaction, id, name);
  } else {
    throw new VarveError(
      'BAD_INPUT',
      `The new value of ${name} must be an object or null, not ${show(newValue)}`,
    );
  }
}

/** Refuses a new value that also writes another document, whose version nothing would check. */
async function requireOnly(
  transaction: Transaction,
  id: DocumentSubject['id'],
  name: string,
): Promise<void> {
  const { layer, schema } = await transaction.source();
  for await (const changes of transaction.base.source.layer.changesTo(layer)) {
    const other = changes.find((change) => change.id !== id);
    if (!other || transaction.violations.length > 0) continue;
    const message = `The new value of ${name} also writes ${schema.context.compressId(other.id)}`;
    throw new SchemaViolationError([
      {
        code: 'proposal_writes_other_document',
        documentId: idIri(id),
        path: [],
        message: `${message}; link to that by its id, or propose a branch`,
      },
    ]);
  }
}
