/** The plain objects that the library gives back. */
import type { Violation } from '../common/errors.ts';
import type { FieldChange } from '../json/field-changes.ts';
import { copyJson, type Json, type JsonObject } from '../json/value.ts';
import type { Document as StoredDocument } from '../model/document.ts';
import { printDocument } from '../model/print.ts';
import type { Schema } from '../model/schema.ts';
import {
  fieldsOf,
  visibleParents,
  type Change as StoredChange,
  type Commit as StoredCommit,
  type Conflict,
  type MergeResult as StoredMergeResult,
  type ReflogEntry as StoredReflogEntry,
} from '../service/values.ts';

/** A document with short ids. A link is the id of its target; a schemaless document has no `@type`. */
export interface Document {
  '@id': string;
  [field: string]: Json;
}

export interface Commit {
  readonly id: string;
  /** The first is where the branch stood; a merge's source is the second. */
  readonly parents: readonly string[];
  readonly author: string;
  readonly message: string;
  readonly time: Date;
  readonly metadata?: Json;
}

export interface Change extends StoredChange {
  /** The values that differ, each with its path. */
  readonly fields: readonly FieldChange[];
}

/** The times are in ISO 8601 form, since a `Date` would drop their microseconds. */
export interface Stamps {
  readonly _createdAt: string;
  readonly _updatedAt: string;
  readonly _createdBy?: string;
  readonly _updatedBy?: string;
}

export interface DocumentVersion<Shape = Document> {
  readonly version: number;
  readonly change: Change['change'];
  readonly commit: Commit;
  /** Undefined where the version is a deletion. */
  readonly document: Shape | undefined;
}

/** With conflicts or violations, the branch has not moved. */
export interface MergeResult {
  readonly status: StoredMergeResult['status'];
  /** The branch's new head. Undefined unless it moved. */
  readonly commit: Commit | undefined;
  readonly conflicts: readonly Conflict[];
  readonly violations: readonly Violation[];
  /**
   * What the merge changed in the branch, or in a dry run would. Call it before the next garbage
   * collection, which may remove what a dry run made.
   */
  changes(): Promise<Change[]>;
}

export interface ReflogEntry {
  readonly action: StoredReflogEntry['action'];
  /** Undefined where the branch did not exist, or once the commit has been collected. */
  readonly before: Commit | undefined;
  readonly after: Commit | undefined;
  readonly user: string | undefined;
  readonly time: Date;
}

export const toDocument = <Shape>(schema: Schema, document: StoredDocument) =>
  unshared(printDocument(schema, document)) as Shape;

/** Copies its collections and untyped JSON, since the cache may hold those of the stored body. */
function unshared(printed: JsonObject): JsonObject {
  for (const key in printed) if (typeof printed[key] === 'object') return copyJson(printed);
  return printed;
}

export const toDate = (microseconds: number) => new Date(Math.floor(microseconds / 1000));

export function toCommit(commit: StoredCommit): Commit {
  const { id, author, message, metadata } = commit;
  const shown = { id, parents: visibleParents(commit), author, message, time: toDate(commit.time) };
  return metadata === undefined ? shown : { ...shown, metadata: copyJson(metadata) };
}

export function toReflogEntry({
  action,
  before,
  after,
  user,
  time,
}: StoredReflogEntry): ReflogEntry {
  return {
    action,
    before: before && toCommit(before),
    after: after && toCommit(after),
    user,
    time: toDate(time),
  };
}

export function toChange({ documentId, graph, type, change, ...sides }: StoredChange): Change {
  const before = sides.before && unshared(sides.before);
  const after = sides.after && unshared(sides.after);
  return { documentId, graph, type, change, before, after, fields: fieldsOf({ before, after }) };
}

export function toMergeResult(result: StoredMergeResult): MergeResult {
  const { status, commit, conflicts, violations } = result;
  const changes = async () => (await result.changes()).map(toChange);
  return { status, commit: commit && toCommit(commit), conflicts, violations, changes };
}
