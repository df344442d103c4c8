/** Brings a pending proposal up to date with its branches, which may make it stale. */
import { printCanonical } from '../json/print.ts';
import type { StoredId } from '../model/stored-iri.ts';
import { hashOf, KIND } from '../store/hash.ts';
import type { Refs } from '../versioning/refs.ts';
import type { Snapshot } from '../versioning/snapshot.ts';
import type { DocumentSubject, Proposal } from './proposal.ts';

export async function baseOf(
  snapshot: Snapshot,
  id: StoredId,
): Promise<Pick<DocumentSubject, 'baseVersion' | 'baseHash'>> {
  const [[version], [document]] = [
    await snapshot.versionsOf([id]),
    await snapshot.source.getDocuments([id]),
  ];
  return {
    baseVersion: version!,
    baseHash: document && hashOf(KIND.value + printCanonical(document.body)),
  };
}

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
    const { baseVersion, baseHash } = await baseOf(target, subject.id);
    if (baseVersion === subject.baseVersion && baseHash === subject.baseHash) return proposal;
    const name = target.schema.context.compressId(subject.id);
    return stale(
      baseVersion === subject.baseVersion
        ? `Version ${baseVersion} of ${name} is no longer the one that the proposal was made against`
        : `${name} is at version ${baseVersion}, but the proposal was made against ${subject.baseVersion}`,
    );
  }

  if (!subject.follows) return proposal;
  const head = await refs.getHead(subject.from);
  if (!head) return gone(subject.from);
  if (head.id === subject.head) return proposal;
  return { ...proposal, subject: { ...subject, head: head.id }, approvers: [], reports: [] };
}
