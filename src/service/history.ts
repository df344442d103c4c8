/** The log of a branch, and the commits that touched one document, a batch at a time. */
import { jsonEquals, type Json, type JsonObject } from '../json/value.ts';
import type { Body, Document } from '../model/document.ts';
import { printDocument } from '../model/print.ts';
import type { Schema } from '../model/schema.ts';
import type { StoredId } from '../model/stored-iri.ts';
import { windowOf, type Window } from '../query/listing.ts';
import type { ChangeKind } from '../store/contract/commits.ts';
import { kindOfChange } from '../versioning/changes.ts';
import type { Commit } from '../versioning/commit.ts';
import { versionsOf, type DocumentVersion } from '../versioning/history.ts';
import type { CommitView } from './commit-view.ts';
import { STORED } from './stored.ts';
import { commitDocuments } from './system-graphs/commit-documents.ts';
import { COMMITS_SCHEMA } from './system-graphs/definitions.ts';
import { patchBetween } from './version-diff.ts';

const BATCH_SIZE = 200;

export interface HistoryEntry {
  readonly commit: Commit;
  readonly change: ChangeKind;
  /** What the commit did to the document. Undefined if it deleted it. */
  patch(): Promise<Json | undefined>;
}

/** A document before or after a commit. */
interface Side {
  readonly schema: Schema;
  readonly body: Body | undefined;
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
    await view.budget.step();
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

  /** A subdocument's id follows from its owner's, so it is looked for under today's names. */
  async function readAt(version: DocumentVersion): Promise<Side> {
    const state = await (owner ? view.atVersion(owner.id, version) : view.at(version.commit));
    return { schema: state.schema, body: (await find(state, owner ? id : version.id))?.body };
  }
  async function sidesOf(version: DocumentVersion): Promise<[Side, Side]> {
    const { commit } = await (await view.at(version.commit)).parent();
    return [await readAt({ ...version, id: version.formerId, commit }), await readAt(version)];
  }
  async function patchOf(version: DocumentVersion): Promise<Json | undefined> {
    const [old, now] = await sidesOf(version);
    const change = { id: owner ? id : version.id, before: old.body, after: now.body };
    return now.body && patchBetween(old.schema, now.schema, change);
  }

  async function* batches(): AsyncGenerator<HistoryEntry[]> {
    for await (const version of versionsOf(view[STORED], owner?.id ?? id, {}, view.budget)) {
      const { commit, change } = version;
      if (commit.time < after || commit.time >= before) continue;
      const entry = { commit, change, patch: () => patchOf(version) };
      if (!owner) {
        yield [entry];
        continue;
      }
      const [old, now] = await sidesOf(version);
      if (!jsonEquals(old.body, now.body))
        yield [{ ...entry, change: kindOfChange(old.body, now.body) }];
    }
  }
  return windowOf(batches(), { ...query, budget: view.budget });
}

const find = async (view: CommitView, id: StoredId): Promise<Document | undefined> =>
  (await view.get([id]))[0];
