/** The log of a branch, and the commits that touched one document, a batch at a time. */
import { jsonEquals, type Json, type JsonObject } from '../json/value.ts';
import type { Document } from '../model/document.ts';
import { printDocument } from '../model/print.ts';
import type { StoredId } from '../model/stored-iri.ts';
import { windowOf, type Window } from '../query/listing.ts';
import type { ChangeKind } from '../store/contract/commits.ts';
import { kindOfChange } from '../versioning/changes.ts';
import type { Commit } from '../versioning/commit.ts';
import type { CommitView } from './commit-view.ts';
import { STORED } from './stored.ts';
import { commitDocuments } from './system-graphs/commit-documents.ts';
import { COMMITS_SCHEMA } from './system-graphs/definitions.ts';
import { diffDocument } from './version-diff.ts';

const BATCH_SIZE = 200;

export interface HistoryEntry {
  readonly commit: Commit;
  readonly change: ChangeKind;
}

export interface HistoryQuery extends Window {
  /** Microseconds since 1970: `after <= time < before`. */
  readonly after?: number;
  readonly before?: number;
}

/** As `_commits` has it, but with its migration as JSON rather than as text. */
export function printCommit(commit: Commit): JsonObject {
  const printed = printDocument(COMMITS_SCHEMA, commitDocuments([commit])[0]!);
  return commit.migration ? { ...printed, migration: commit.migration } : printed;
}

/** Newest first. */
export async function* logBatches(view: CommitView, window: Window) {
  const { offset = 0, limit = Infinity } = window;
  for (let done = 0; done < limit; done += BATCH_SIZE) {
    const page = { offset: offset + done, limit: Math.min(BATCH_SIZE, limit - done) };
    const commits = await view.log(page);
    yield commits;
    if (commits.length < BATCH_SIZE) return;
  }
}

/** Newest first. For a subdocument, they are the commits in its owner's history that changed it. */
export async function historyBatches(view: CommitView, id: StoredId, query: HistoryQuery) {
  view.authorize('readCommits');
  view.authorize('readHistory');
  const { after = -Infinity, before = Infinity } = query;
  const owner = (await find(view, id))?.owner;
  async function* batches(): AsyncGenerator<HistoryEntry[]> {
    for (let offset = 0; ; offset += BATCH_SIZE) {
      const entries = await view[STORED].historyOf(owner?.id ?? id, { offset, limit: BATCH_SIZE });
      const inTime = entries.filter(({ commit: { time } }) => after <= time && time < before);
      yield owner ? await entriesChanging(view, id, inTime) : inTime;
      if (entries.length < BATCH_SIZE) return;
    }
  }
  return windowOf(batches(), query);
}

async function entriesChanging(view: CommitView, id: StoredId, entries: readonly HistoryEntry[]) {
  const history: HistoryEntry[] = [];
  for (const { commit } of entries) {
    const state = await view.at(commit);
    const [before, after] = [await find(await state.parent(), id), await find(state, id)];
    if (!jsonEquals(before?.body, after?.body))
      history.push({ commit, change: kindOfChange(before, after) });
  }
  return history;
}

/** What a commit did to a document. Undefined if it deleted it. */
export async function patchAt(
  view: CommitView,
  id: StoredId,
  entry: HistoryEntry,
): Promise<Json | undefined> {
  if (entry.change === 'DELETED') return undefined;
  const state = await view.at(entry.commit);
  return diffDocument(await state.parent(), state, id);
}

const find = async (view: CommitView, id: StoredId): Promise<Document | undefined> =>
  (await view.get([id]))[0];
