/** Brings a pending proposal up to date with its branches, which may make it stale. */
import type { StoredId } from '../model/stored-iri.ts';
import type { Hash } from '../store/hash.ts';
import type { Refs } from '../versioning/refs.ts';
import type { Snapshot } from '../versioning/snapshot.ts';
import { follow, getMigratedBase, type Followed } from './follow.ts';
import type { DocumentSubject, Proposal } from './proposal.ts';
import type { Staged } from './stage.ts';
import { baseOf, isSameBase } from './subject.ts';

/** Returns the updated proposal, or the same object if nothing has changed. */
export async function reconcile(
  proposal: Proposal,
  target: Snapshot | undefined,
  refs: Refs,
): Promise<Proposal> {
  const { subject } = proposal;
  const stale = (staleBecause: string): Proposal => ({
    ...proposal,
    status: 'STALE',
    staleBecause,
  });
  const gone = (branch: string) => stale(`The branch ${JSON.stringify(branch)} has been deleted`);
  if (proposal.status !== 'PENDING') return proposal;
  if (!target) return gone(proposal.target);

  if (subject.kind === 'document') {
    const place = await locate(subject, proposal.base, target);
    return 'staleBecause' in place ? stale(place.staleBecause) : proposal;
  }

  if (!subject.follows) return proposal;
  const head = await refs.getHead(subject.from);
  if (!head) return gone(subject.from);
  if (head.id === subject.head) return proposal;
  return { ...proposal, subject: { ...subject, head: head.id }, approvers: [], reports: [] };
}

/** The id of a proposal's one document in its staged state, which a migration may have changed. */
export async function getStagedId(
  { subject, base }: Proposal,
  { before, after }: Staged,
): Promise<StoredId | undefined> {
  if (subject.kind !== 'document' || !after) return undefined;
  const place = await locate(subject, base, before);
  const { id } = 'id' in place ? place : subject;
  // A new value can move the document under a new key, and a committed proposal has lost its base.
  let [created, other]: (StoredId | undefined)[] = [];
  for await (const batch of before.source.layer.changesTo(after.source.layer)) {
    const changes = batch.filter((change) => !change.after === (subject.newValue === null));
    if (changes.some((change) => change.id === id)) return id;
    created ??= changes.find((change) => !change.before)?.id;
    other ??= changes[0]?.id;
  }
  return created ?? other ?? id;
}

/** Finds the document in the target, which nothing but migrations may have changed. */
async function locate(
  subject: DocumentSubject,
  submittedAt: Hash,
  target: Snapshot,
): Promise<Followed> {
  const base = await getMigratedBase(subject, submittedAt, target);
  if (base) return follow(subject, base, target);
  const current = await baseOf(target, subject.id);
  if (isSameBase(current, subject)) return { id: subject.id };
  const [name, version] = [target.schema.context.compressId(subject.id), current.baseVersion];
  return {
    staleBecause:
      version === subject.baseVersion
        ? `Version ${version} of ${name} is no longer the one that the proposal was made against`
        : `${name} is at version ${version}, but the proposal was made against ${subject.baseVersion}`,
  };
}
