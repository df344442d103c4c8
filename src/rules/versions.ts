/**
 * The versions of one document that a ruled user sees, and who gave its fields their values.
 *
 * What the user sees of it can change in a commit that does not touch it, as when the target of a
 * link is hidden. So the walk notes which documents were read to show it, and goes back to the
 * newest commit that changed any of them.
 */
import { getOwn, jsonEquals, type JsonObject } from '../json/value.ts';
import type { Document } from '../model/document.ts';
import { subdocumentsOf } from '../model/members.ts';
import { Route } from '../model/migration/route.ts';
import { printDocument } from '../model/print.ts';
import type { StoredId } from '../model/stored-iri.ts';
import type { Source } from '../query/source.ts';
import { rangesBefore, type FieldBlame } from '../versioning/blame.ts';
import { kindOfChange } from '../versioning/changes.ts';
import type { Page } from '../versioning/commit-graph.ts';
import type { Commit } from '../versioning/commit.ts';
import type { DocumentVersion } from '../versioning/history.ts';
import { Carrier } from '../versioning/migrations/carrier.ts';
import {
  formerIdOf,
  mayMigrate,
  mayMigrateAbove,
  renamesBetween,
} from '../versioning/migrations/renames.ts';
import type { RuledState } from './ruled-state.ts';
import { Sight } from './sight.ts';

interface Reading {
  readonly state: RuledState;
  readonly id: StoredId;
  readonly document: Document | undefined;
  /** Undefined if a search was needed, whose result any commit may change. */
  readonly inputs: ReadonlySet<StoredId> | undefined;
}

/** Newest first. The numbers are the stored ones, so some may be missing or repeat. */
export async function historyInView(
  head: RuledState,
  id: StoredId,
  { offset = 0, limit = Infinity }: Page,
): Promise<DocumentVersion[]> {
  const versions: DocumentVersion[] = [];
  for await (const version of limit > 0 ? versionsInView(head, id) : []) {
    if (offset-- <= 0 && versions.push(version) === limit) break;
  }
  return versions;
}

/** The newest of the history that has this number. */
export async function getVersionInView(
  head: RuledState,
  id: StoredId,
  number: number,
): Promise<DocumentVersion | undefined> {
  for await (const one of versionsInView(head, id)) if (one.version === number) return one;
  return undefined;
}

export async function* versionsInView(
  head: RuledState,
  id: StoredId,
): AsyncGenerator<DocumentVersion> {
  for await (const { state, before, after } of walk(head, id)) {
    const [version] = await state.snapshot.versionsOf([after.id]);
    const [{ commit }, change] = [state.snapshot, kindOfChange(before.document, after.document)];
    yield { version: version!, change, commit, id: after.id, formerId: before.id };
  }
}

/**
 * Along first parents only, since a branch that was merged may be closed to the user. `namedAs` is
 * the later state whose names the document is shown under.
 */
export async function blameInView(
  head: RuledState,
  ownerId: StoredId,
  subdocumentId?: StoredId,
  namedAs: RuledState = head,
): Promise<FieldBlame[]> {
  const print = (reading: Reading) => valuesIn(reading, namedAs, subdocumentId);
  const current = await print(await read(head, ownerId));
  const fields = Object.keys(current).filter((key) => key !== '@id' && key !== '@type');
  const blamed = new Map<string, Commit>();
  for await (const { state, before } of fields.length > 0 ? walk(head, ownerId) : []) {
    const older = await print(before);
    for (const field of fields) {
      if (!jsonEquals(getOwn(older, field), current[field]))
        blamed.getOrInsert(field, state.snapshot.commit);
    }
    if (blamed.size === fields.length) break;
  }
  return fields.map((field) => ({ field, commit: blamed.get(field)! }));
}

/**
 * The fields of a reading under the ids and names of `head`, since a rename gives no field a value.
 * Those that a migration has filled in or cast since then are left out.
 */
async function valuesIn(
  { state, document }: Reading,
  head: RuledState,
  subdocumentId?: StoredId,
): Promise<JsonObject> {
  if (!document) return {};
  const renames = await renamesBetween(state.snapshot, head.snapshot, head.sight.budget);
  const carrier = renames.length > 0 ? new Carrier(state.snapshot.source, renames) : undefined;
  const owner = (await carrier?.carry(document)) ?? document;
  const { schema } = (carrier ? head : state).source;
  const found = subdocumentId
    ? subdocumentsOf(schema, owner).find(({ id }) => id === subdocumentId)
    : owner;
  if (!found) return {};
  const values = printDocument(schema, found);
  if (!carrier) return values;
  const type = found.body['@type'];
  const [then, now] = [
    rangesBefore(carrier.route, type),
    rangesBefore(new Route(schema, []), type),
  ];
  return Object.fromEntries(
    Object.entries(values).filter(([name]) => then.get(name) === now.get(name)),
  );
}

/** Each commit that changed what the user sees of a document. */
async function* walk(head: RuledState, id: StoredId) {
  const { budget } = head.sight;
  const { commits } = head.snapshot.archive;
  for (let after = await read(head, id); ;) {
    await budget.step();
    const commit = await getLastCause(after);
    if (!commit) return;
    const state = await head.at(commit);
    const parent = await state.parent();
    const formerId = (await mayMigrate(commits, commit))
      ? await formerIdOf(after.id, state.snapshot, parent.snapshot, budget)
      : after.id;
    const before = await read(parent, formerId);
    const isSame = jsonEquals(before.document?.body, after.document?.body);
    if (!isSame || (after.document && formerId !== after.id)) yield { state, before, after };
    after = before;
  }
}

async function read(state: RuledState, id: StoredId): Promise<Reading> {
  const { base, scope, budget } = state.sight;
  let inputs: Set<StoredId> | undefined = new Set();
  const noting: Source = {
    schema: base.schema,
    getDocuments(ids) {
      for (const one of ids) inputs?.add(one);
      return base.getDocuments(ids);
    },
    search(search, consume) {
      inputs = undefined;
      return base.search(search, consume);
    },
  };
  const [document] = await new Sight(noting, scope, budget).reveal(await noting.getDocuments([id]));
  return { state, id, document, inputs };
}

/** The newest commit, at or before the reading's, that changed something which the reading rests on. */
async function getLastCause({ state, inputs }: Reading): Promise<Commit | undefined> {
  const { snapshot, sight } = state;
  if (!inputs) return snapshot.commit;
  let newest: Commit | undefined;
  for (const id of inputs) {
    const [entry] = await snapshot.historyOf(id, { limit: 1 });
    if (entry && entry.commit.depth > (newest?.depth ?? 0)) newest = entry.commit;
    await sight.budget.step();
  }
  if (!newest) return undefined;
  // Other classes can make a rule fit, or stop it from fitting.
  const { schema } = snapshot.commit;
  if (newest.schema === schema && !(await mayMigrateAbove(snapshot, newest.depth, sight.budget)))
    return newest;
  for (let commit = snapshot.commit; commit.depth > newest.depth; await sight.budget.step()) {
    const parent = await snapshot.archive.commits.parentOf(commit);
    if (parent.schema !== schema) return commit;
    commit = parent;
  }
  return newest;
}
