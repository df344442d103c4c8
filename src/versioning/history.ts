/**
 * The versions of a document, followed across the migrations that changed its id.
 *
 * The ledger counts by id, and its numbers are permanent. So a version keeps the number that it has
 * under its own id, and numbers start again where the id changed.
 */
import type { Budget } from '../common/budget.ts';
import type { Document } from '../model/document.ts';
import type { StoredId } from '../model/stored-iri.ts';
import type { Page } from './commit-graph.ts';
import type { LedgerEntry } from './ledger.ts';
import { CarriedSource } from './migrations/carried-source.ts';
import { formerIdOf, mayMigrate, mayMigrateAbove, renamesBetween } from './migrations/renames.ts';
import type { Snapshot } from './snapshot.ts';

export interface DocumentVersion extends LedgerEntry {
  /** The document's id at this commit. */
  readonly id: StoredId;
  /** Its id at the commit's first parent. */
  readonly formerId: StoredId;
}

export interface RenamedPast {
  /** The state whose ids and names the document has. */
  readonly head: Snapshot;
  readonly source: CarriedSource;
}

const VERSIONS_PER_READ = 64;

/** The versions of a top-level document, newest first. */
export async function* versionsOf(
  head: Snapshot,
  id: StoredId,
  { offset = 0, limit = Infinity }: Page,
  budget: Budget,
): AsyncGenerator<DocumentVersion> {
  const end = offset + limit;
  let position =
    offset > VERSIONS_PER_READ && (await isUnmigrated(head, id, offset, budget)) ? offset : 0;
  let place = { state: head, id, offset: position };
  while (position < end) {
    const page = { offset: place.offset, limit: Math.min(VERSIONS_PER_READ, end - position) };
    const entries = await place.state.historyOf(place.id, page);
    let next = entries.length === page.limit && { ...place, offset: page.offset + page.limit };
    for (const entry of entries) {
      const version = await follow(head, place.id, entry, budget);
      if (position++ >= offset) yield version;
      if (version.formerId === version.id) continue;
      next = { state: await head.at(entry.commit.parents[0]!), id: version.formerId, offset: 0 };
      break;
    }
    if (!next) return;
    place = next;
    await budget.step(entries.length);
  }
}

/** The newest version that has this number. */
export async function getVersion(
  head: Snapshot,
  id: StoredId,
  number: number,
  budget: Budget,
): Promise<DocumentVersion | undefined> {
  const entry = await head.getVersion(id, number);
  if (entry && !(await mayMigrateAbove(head, entry.commit.depth, budget))) {
    return follow(head, id, entry, budget);
  }
  for await (const one of versionsOf(head, id, {}, budget)) if (one.version === number) return one;
  return undefined;
}

/**
 * A past state under the ids and names of `head`, if any have changed since. A document that was
 * `pastId` there is found by `id`.
 */
export async function getRenamedPast(
  head: Snapshot,
  id: StoredId,
  past: Snapshot,
  pastId: StoredId,
  budget: Budget,
): Promise<RenamedPast | undefined> {
  const operations = await renamesBetween(past, head, budget);
  if (operations.length === 0) return undefined;
  return {
    head,
    source: new CarriedSource(past.source, operations, budget, new Map([[id, pastId]])),
  };
}

/** The id that a document's owner, or the document itself, is stored under in a renamed past. */
export async function storedIdOf(document: Document, renamed: RenamedPast | undefined) {
  const owner = document.owner ?? document;
  return (await renamed?.source.getOrigin(owner)) ?? owner.id;
}

/** To the ledger, a document that gets another id is deleted and created. */
async function follow(
  head: Snapshot,
  id: StoredId,
  entry: LedgerEntry,
  budget: Budget,
): Promise<DocumentVersion> {
  const { commit } = entry;
  if (!(await mayMigrate(head.archive.commits, commit))) return { ...entry, id, formerId: id };
  const state = await head.at(commit);
  const formerId = await formerIdOf(id, state, await state.parent(), budget);
  return { ...entry, id, formerId, change: formerId === id ? entry.change : 'UPDATED' };
}

/** Whether the newest `count` versions all have this id, so that a page can pass over them unread. */
async function isUnmigrated(
  head: Snapshot,
  id: StoredId,
  count: number,
  budget: Budget,
): Promise<boolean> {
  const [oldest] = await head.historyOf(id, { offset: count - 1, limit: 1 });
  return !!oldest && !(await mayMigrateAbove(head, oldest.commit.depth - 1, budget));
}
