/**
 * Follows the document of a proposal through the migrations that its target has run since. The new
 * value keeps the names of the proposal's base, like an edit on a branch that started there.
 */
import { UNLIMITED } from '../common/budget.ts';
import { pace } from '../common/pace.ts';
import { isJsonObject, jsonEquals } from '../json/value.ts';
import { conformDocument } from '../model/conform.ts';
import type { Document } from '../model/document.ts';
import { InputReader } from '../model/input/reader.ts';
import { removeLinks } from '../model/links.ts';
import type { StoredId } from '../model/stored-iri.ts';
import type { Hash } from '../store/hash.ts';
import { withoutSetAside } from '../versioning/migrations/carried-source.ts';
import { Carrier } from '../versioning/migrations/carrier.ts';
import { mayMigrate, migrationsBetween } from '../versioning/migrations/renames.ts';
import type { Snapshot } from '../versioning/snapshot.ts';
import type { DocumentSubject } from './proposal.ts';
import { baseOf, inputOf, isSameBase } from './subject.ts';

/** The document's id in the target, or why the proposal is stale. */
export type Followed = { readonly id: StoredId } | { readonly staleBecause: string };

/** The state that a proposal was made against. Undefined if its value fits the target as written. */
export async function getMigratedBase(
  subject: DocumentSubject,
  submittedAt: Hash,
  target: Snapshot,
): Promise<Snapshot | undefined> {
  // A collection may have taken the base of a proposal that has just ended.
  const commit = await target.archive.commits.get(submittedAt);
  if (!commit || commit.id === target.commit.id) return undefined;
  const base = await target.at(commit);
  if ((await migrationsBetween(base, target, UNLIMITED)).length > 0) return base;
  // A wider type for a field needs no carrying, but may have rewritten the document.
  const mayBeRewritten =
    commit.schema !== target.commit.schema &&
    !isSameBase(subject, await baseOf(target, subject.id));
  return mayBeRewritten ? base : undefined;
}

export async function follow(
  { id, newValue }: DocumentSubject,
  base: Snapshot,
  target: Snapshot,
): Promise<Followed> {
  const name = base.schema.context.compressId(id);
  const [existing] = await base.source.getDocuments([id]);
  let proposed: Document | undefined;
  if (isJsonObject(newValue)) {
    const { input, rawJson } = inputOf(base.schema, id, newValue, existing);
    const reader = new InputReader(base.schema, { rawJson });
    proposed = [...reader.read(input), ...reader.finish()].find((one) => one.id === id);
    if (reader.violations.length > 0) {
      return {
        staleBecause: `The new value of ${name} was written before a migration and did not fit the classes then, so it cannot be carried`,
      };
    }
  }
  const followed = existing
    ? await followExisting(existing, base, target, newValue === null)
    : proposed && (await followNew(proposed, base, target));
  return followed
    ? { id: followed }
    : { staleBecause: `${name} has been written or deleted since the proposal was made` };
}

/** Undefined if the target has a document under the id that the new one would get. */
async function followNew(proposed: Document, base: Snapshot, target: Snapshot) {
  const { id } = await (await carrierBetween(base, target)).carry(proposed);
  const [holder] = await target.source.getDocuments([id]);
  return holder ? undefined : id;
}

/**
 * Undefined if anything but a migration has changed the document. It takes one migration at a time,
 * since the new id of a linked document may follow from a value that was edited in between.
 */
async function followExisting(
  existing: Document,
  base: Snapshot,
  target: Snapshot,
  isDeletion: boolean,
) {
  let [document, state] = [existing, base];
  const isUnchangedAt = async (later: Snapshot) =>
    isSameBase(await baseOf(state, document.id), await baseOf(later, document.id));
  for await (const [before, after] of schemaChanges(base, target)) {
    if (!(await isUnchangedAt(before))) return undefined;
    const carrier = await carrierBetween(before, after);
    const { schema } = carrier.route;
    const { id, body } = await carrier.carry(document);
    const kept = withoutSetAside(schema, body);
    // The migration has removed the document's class, which a new value meets as a conflict.
    if (!kept) return isDeletion ? undefined : id;
    const unlinked = removeLinks(schema, { id, body: kept }, await carrier.removedTargets(kept));
    const expected = conformDocument(schema, after.schema, { id, body: unlinked }).body;
    const [found] = await after.source.getDocuments([id]);
    if (!found || !jsonEquals(found.body, expected)) return undefined;
    [document, state] = [found, after];
  }
  return (await isUnchangedAt(target)) ? document.id : undefined;
}

/** The states before and after each commit that may have migrated, oldest first. */
async function* schemaChanges(
  base: Snapshot,
  target: Snapshot,
): AsyncGenerator<[Snapshot, Snapshot]> {
  const { commits } = target.archive;
  // After a reset or a squash, no commits lead from the base to the target.
  if (!(await commits.isOnChain(base.commit, target.commit))) {
    yield [base, target];
    return;
  }
  const since = await commits.log(target.commit, {
    limit: target.commit.depth - base.commit.depth,
  });
  let parent = base.commit;
  for (const commit of since.reverse()) {
    if (commit.schema !== parent.schema || (await mayMigrate(commits, commit)))
      yield [await target.at(parent), await target.at(commit)];
    parent = commit;
    await pace();
  }
}

const carrierBetween = async (from: Snapshot, to: Snapshot) =>
  new Carrier(from.source, await migrationsBetween(from, to, UNLIMITED));
