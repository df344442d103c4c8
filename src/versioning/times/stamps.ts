/** The commits that created a document and that last changed it, as its history has them. */
import type { Budget } from '../../common/budget.ts';
import type { StoredId } from '../../model/stored-iri.ts';
import type { TimeName } from '../../model/time-names.ts';
import type { Commit } from '../commit.ts';
import { versionsOf } from '../history.ts';
import type { LedgerEntry } from '../ledger.ts';
import { mayMigrateAbove } from '../migrations/renames.ts';
import type { Snapshot } from '../snapshot.ts';

/** A longer history is searched for its creation, which spares reading a commit for each version. */
const FEW_VERSIONS = 16;

/** `versions` are newest first. A document that was deleted and made again is created anew. */
export async function getStampIn(
  versions: AsyncIterable<LedgerEntry>,
  name: TimeName,
): Promise<Commit | undefined> {
  for await (const { change, commit } of versions)
    if (name === '_updatedAt' || change === 'CREATED') return commit;
  return undefined;
}

/** Of a top-level document. One that the last commit both made and deleted has no history, and gets that commit. */
export async function stampOf(
  head: Snapshot,
  id: StoredId,
  name: TimeName,
  budget: Budget,
): Promise<Commit> {
  await budget.step();
  const [latest] = await head.historyOf(id, { limit: 1 });
  if (!latest) return head.commit;
  const { version, commit } = latest;
  if (name === '_updatedAt') return commit;
  if (version > FEW_VERSIONS) {
    const creation = await head.archive.ledger.lastCreation(commit, id, version);
    // To the ledger, a document that a migration moved is a new one.
    if (!(await mayMigrateAbove(head, creation.depth - 1, budget))) return creation;
  }
  return (await getStampIn(versionsOf(head, id, {}, budget), name))!;
}
