/** Which commit gave each field of a document its value. A rename gives no field a value. */
import { UNLIMITED, type Budget } from '../common/budget.ts';
import { getOwn, jsonEquals, type Json, type JsonObject } from '../json/value.ts';
import type { Document } from '../model/document.ts';
import { subdocumentsOf } from '../model/members.ts';
import type { Route } from '../model/migration/route.ts';
import { printDocument } from '../model/print.ts';
import type { StoredId, StoredName } from '../model/stored-iri.ts';
import type { Commit } from './commit.ts';
import { storedIdOf, versionsOf, type RenamedPast } from './history.ts';
import { CarriedSource } from './migrations/carried-source.ts';
import { formerIdOf, mayMigrate, renamesBetween } from './migrations/renames.ts';
import type { Snapshot } from './snapshot.ts';

export interface FieldBlame {
  readonly field: string;
  readonly commit: Commit;
}

/** The document in one past state, under today's ids and names. */
interface Reading {
  readonly state: Snapshot;
  readonly ownerId: StoredId;
  /** What leads from that state to today's, if anything was renamed. */
  readonly operations: readonly Json[];
  readonly values: JsonObject;
  /** The datatype or kind that each field had then. */
  readonly ranges: ReadonlyMap<string, string>;
}

/**
 * As in git, a value that came in by a merge is traced into the branch that was merged. Give
 * `renamed` if the document was read from that, and not from the state itself.
 */
export async function blame(
  start: Snapshot,
  document: Document,
  budget: Budget = UNLIMITED,
  renamed?: RenamedPast,
): Promise<FieldBlame[]> {
  const snapshot = renamed?.head ?? start;
  const { id } = document.owner ?? document;
  // Every version is printed under one schema, so that names and ids compare.
  const print = (one: Document) => printDocument(snapshot.schema, one);
  const current = print(document);
  const fields = Object.keys(current).filter((key) => key !== '@id' && key !== '@type');
  const blamed = new Map<string, Commit>();

  async function read(state: Snapshot, ownerId: StoredId, operations: readonly Json[]) {
    const source = new CarriedSource(state.source, operations, budget, new Map([[id, ownerId]]));
    const [owner] = await source.getDocuments([id]);
    const found = owner && document.owner ? subdocumentsOf(source.schema, owner) : [owner];
    const version = found.find((one) => one?.id === document.id);
    const ranges = rangesBefore(source.route, document.body['@type']);
    return { state, ownerId, operations, values: version ? print(version) : {}, ranges };
  }
  const sameIn = ({ values }: Reading, among: readonly string[]) =>
    among.filter((field) => jsonEquals(getOwn(values, field), getOwn(current, field)));
  /**
   * Carrying a document forward also fills in defaults and casts values. Those changes belong to
   * the migration.
   */
  const keptFrom = (older: Reading, newer: Reading, among: readonly string[]) =>
    sameIn(older, among).filter(
      (field) =>
        older.operations.length === 0 || older.ranges.get(field) === newer.ranges.get(field),
    );
  const renamesSince = (state: Snapshot) => renamesBetween(state, snapshot, budget);

  async function trace(head: Reading, wanted: readonly string[]): Promise<void> {
    let [newer, open] = [head, wanted];
    for await (const version of versionsOf(head.state, head.ownerId, {}, budget)) {
      await budget.step();
      const { commit } = version;
      const [state, parent] = [await start.at(commit), await start.at(commit.parents[0]!)];
      // A migration that left the document alone may still lie between two of its versions.
      if (newer.operations.length > 0 && commit.schema !== newer.state.commit.schema) {
        newer = await read(state, version.id, await renamesSince(state));
      }
      const isReshaped =
        (await mayMigrate(start.archive.commits, commit)) ||
        (newer.operations.length > 0 && commit.schema !== parent.commit.schema);
      const operations = isReshaped ? await renamesSince(parent) : newer.operations;
      const older = await read(parent, version.formerId, operations);
      const kept = isReshaped ? keptFrom(older, newer, open) : sameIn(older, open);
      const changed = open.filter((field) => !kept.includes(field));
      for (const field of changed) blamed.set(field, commit);
      if (commit.parents[1] && changed.length > 0) {
        const branch = await start.at(commit.parents[1]);
        const idThere = await formerIdOf(version.id, state, branch, budget);
        const merged = await read(branch, idThere, await renamesSince(branch));
        const brought = keptFrom(merged, newer, changed);
        if (brought.length > 0) await trace(merged, brought);
      }
      [newer, open] = [older, kept];
      if (open.length === 0) return;
    }
  }

  const storedId = await storedIdOf(document, renamed);
  await trace(await read(start, storedId, await renamesSince(start)), fields);
  return fields.map((field) => ({ field, commit: blamed.get(field)! }));
}

/** By the names that the fields of a class have after a route, their ranges before it. */
export function rangesBefore(route: Route, type: StoredName): Map<string, string> {
  const ranges = new Map<string, string>();
  const before = route.from.classes
    .values()
    .find((one) => route.followClass(one)?.storedName === type);
  for (const field of before?.fields.values() ?? []) {
    const [after, { range }] = [route.followField(before!, field), field];
    if (after) ranges.set(after.name, range.kind === 'literal' ? range.datatype.name : range.kind);
  }
  return ranges;
}
