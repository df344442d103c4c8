/** Brings a pending proposal up to date with its branches, which may make it stale. */
import { UNLIMITED } from '../common/budget.ts';
import { printCanonical } from '../json/print.ts';
import { isJsonObject, jsonEquals } from '../json/value.ts';
import { InputReader } from '../model/input/reader.ts';
import type { StoredId } from '../model/stored-iri.ts';
import { type Hash, hashOf, KIND } from '../store/hash.ts';
import { Carrier } from '../versioning/migrations/carrier.ts';
import { migrationsBetween } from '../versioning/migrations/renames.ts';
import type { Refs } from '../versioning/refs.ts';
import type { Snapshot } from '../versioning/snapshot.ts';
import type { DocumentSubject, Proposal } from './proposal.ts';
import { inputOf } from './stage.ts';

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
    const name = target.schema.context.compressId(subject.id);
    if (baseVersion === subject.baseVersion && baseHash === subject.baseHash) {
      return (await isOutdated(subject, proposal.base, target))
        ? stale(
            `The new value of ${name} was written before a migration that would have changed it`,
          )
        : proposal;
    }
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

/** Whether the names and ids in a new value may no longer mean what they did when it was submitted. */
async function isOutdated(
  { id, newValue }: DocumentSubject,
  submittedAt: Hash,
  target: Snapshot,
): Promise<boolean> {
  if (!isJsonObject(newValue)) return false;
  // A collection may have taken the base of a proposal that has just ended.
  const commit = await target.archive.commits.get(submittedAt);
  if (!commit) return false;
  const base = await target.at(commit);
  const operations = await migrationsBetween(base, target, UNLIMITED);
  if (operations.length === 0) return false;

  const [existing] = await base.source.getDocuments([id]);
  const { input, rawJson } = inputOf(base.schema, id, newValue, existing);
  const reader = new InputReader(base.schema, { rawJson });
  const documents = [...reader.read(input), ...reader.finish()];
  // What did not fit the classes cannot be carried, so there is no telling what it meant.
  if (reader.violations.length > 0) return true;
  const carrier = new Carrier(base.source, operations);
  for (const document of documents) {
    const carried = await carrier.carry(document);
    if (carried.id !== document.id || !jsonEquals(carried.body, document.body)) return true;
  }
  return false;
}
