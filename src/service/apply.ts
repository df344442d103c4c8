/** Applies to a branch what differs between two refs: as a merge, or patch by patch. */
import { DetailedError } from '../common/detailed-error.ts';
import { SchemaViolationError } from '../common/errors.ts';
import { getOwn, jsonEquals, setOwn, type Json, type JsonObject } from '../json/value.ts';
import { SCHEMALESS_TYPE, type Body } from '../model/document.ts';
import { asRawJson } from '../model/input/schemaless.ts';
import { printDocument } from '../model/print.ts';
import { idIri } from '../model/stored-iri.ts';
import type { LayerSource } from '../query/layer-source.ts';
import type { DocumentChange } from '../query/layer.ts';
import { ConflictQuota } from '../versioning/merge/conflict-quota.ts';
import type { Conflict } from '../versioning/merge/merging.ts';
import type { MergeResult } from '../versioning/merge/result.ts';
import { STORED } from './stored.ts';
import type { Transaction } from './transaction.ts';
import { PatchConflictError } from '../versioning/write/patch-documents.ts';
import { commitTo } from './commit-to.ts';
import type { Database } from './database.ts';
import { explainUnknownBranch, resolveRef } from './resources.ts';
import { patchBetween, printWhole } from './version-diff.ts';

export interface ApplyRequest {
  readonly branch: string;
  readonly before: string;
  readonly after: string;
  readonly author: string;
  readonly message: string;
  readonly matchFinalState: boolean;
  readonly keep?: JsonObject;
  /** Only in a merge. */
  readonly combine?: boolean;
}

/**
 * If `before` names the branch itself, `after` is merged into it, unless that is a commit in its
 * log: then, as in every other case, the difference is applied as it stands.
 */
export async function apply(database: Database, request: ApplyRequest): Promise<void> {
  const { branch, author, message, combine } = request;
  database.authorize('writeDocuments', branch);
  const { commit: head } = await database.branchView(branch).catch(explainUnknownBranch(branch));
  const before = await resolveRef(database, request.before);
  const after = await resolveRef(database, request.after);
  const { commit, source } = after.view[STORED];
  const isRevert = async () =>
    after.branch === undefined && (await database.forkPoint(head, commit)).id === commit.id;
  if (before.branch === branch && !(await isRevert())) {
    return requireMerged(
      await database.merge({ from: commit.id, into: branch, author, message, combine }),
    );
  }
  await commitTo(database, { branch, author, message }, (transaction) =>
    applyLiterally(transaction, before.view[STORED].source, source, request),
  );
}

export function requireMerged({ status, conflicts, violations, failedAt }: MergeResult): void {
  const detail = { theirCommit: failedAt };
  if (status === 'INVALID')
    throw new SchemaViolationError(violations.map((one) => ({ ...one, detail })));
  if (status === 'CONFLICT') throw conflicting('merge_conflict', mergeWitnesses(conflicts));
}

function conflicting(reason: string, witnesses: readonly JsonObject[]): DetailedError {
  const count = witnesses.length === 1 ? 'one document' : `${witnesses.length} documents`;
  const message = `Nothing was changed, since there are conflicts in ${count}`;
  return new DetailedError('VERSION_CONFLICT', message, { reason, witnesses });
}

/** One for each document, shaped like it, with the three sides wherever they disagree. */
function mergeWitnesses(conflicts: readonly Conflict[]): JsonObject[] {
  const witnesses = new Map<string, Record<string, Json>>();
  for (const { documentId, path, base = null, ours = null, theirs = null, combined } of conflicts) {
    if (!witnesses.has(documentId)) witnesses.set(documentId, { '@id': documentId });
    let place = witnesses.get(documentId)!;
    for (const step of path) {
      if (getOwn(place, step) === undefined) setOwn<Json>(place, step, {});
      place = place[step] as Record<string, Json>;
    }
    const sides = { '@before': base, '@after_left': ours, '@after_right': theirs };
    Object.assign(place, { '@op': 'SwapValue', ...sides });
    if (combined !== undefined) place['@combined'] = combined;
  }
  return [...witnesses.values()];
}

async function applyLiterally(
  transaction: Transaction,
  from: LayerSource,
  to: LayerSource,
  { matchFinalState, keep }: ApplyRequest,
): Promise<void> {
  // Stored bodies need no context, so ids and names are spelt as the branch will read them.
  const { schema } = transaction;
  const witnesses: JsonObject[] = [];
  const quota = new ConflictQuota();

  function patchesFor(change: DocumentChange, current: Body | undefined): JsonObject[] {
    const { id, before, after } = change;
    const remove = { '@op': 'Delete', '@delete': idIri(id) };
    if (!after) return [remove];
    const document = { ...printDocument(schema, { id, body: after }), '@id': idIri(id) };
    const isRaw = after['@type'] === SCHEMALESS_TYPE;
    const insert = { '@op': 'Insert', '@insert': isRaw ? asRawJson(document) : document };
    if (!before) return [insert];
    // An untouched document is replaced whole, because a patch cannot tell null from an absent key.
    if (jsonEquals(current, before)) return [remove, insert];
    if (current) {
      const kept = keep ?? (before['@type'] === after['@type'] ? { '@type': true } : undefined);
      return [{ ...patchBetween(schema, schema, change, { keep: kept }), '@id': idIri(id) }];
    }
    const expected = printWhole(from.schema, id, before);
    witnesses.push({ '@id': idIri(id), '@op': 'Conflict', '@expected': expected, '@found': null });
    return [];
  }

  for await (const changes of from.layer.changesTo(to.layer)) {
    const known = witnesses.length;
    const current = await transaction.getDocuments(changes.map(({ id }) => id));
    const patches = changes.flatMap((change, index) => patchesFor(change, current[index]?.body));
    try {
      await transaction.patch(patches, { matchFinalState });
    } catch (error) {
      if (!(error instanceof PatchConflictError)) throw error;
      witnesses.push(...error.conflicts);
    }
    quota.note(witnesses.slice(known));
    if (quota.isUsedUp) break;
  }
  if (witnesses.length > 0) throw conflicting('apply_conflict', witnesses);
}
