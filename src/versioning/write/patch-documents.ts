/** Applies patches, as diffs give them, to the documents of a draft. */
import { VarveError } from '../../common/errors.ts';
import { requirePrintable } from '../../common/footprint.ts';
import { applyPatch } from '../../json/patch.ts';
import { printJson } from '../../json/print.ts';
import {
  getOwn,
  isJsonArray,
  isJsonObject,
  jsonEquals,
  mapObject,
  withoutKey,
  type Json,
  type JsonObject,
} from '../../json/value.ts';
import { SCHEMALESS_TYPE } from '../../model/document.ts';
import { isRawJson } from '../../model/input/schemaless.ts';
import { printDocument } from '../../model/print.ts';
import { show } from '../../model/report.ts';
import type { Schema } from '../../model/schema.ts';
import { idIri, type StoredId } from '../../model/stored-iri.ts';
import { chooseIds } from '../../query/resolve-ids.ts';
import type { DocumentDraft } from './draft.ts';
import { noSuchDocument, storeDocuments } from './store-documents.ts';

export interface PatchOptions {
  /** Accepts a change that has been made already, instead of reporting a conflict. */
  readonly matchFinalState?: boolean;
}

const CONFLICT_CHARACTERS_IN_MESSAGE = 500;

export class PatchConflictError extends VarveError {
  override readonly name = 'PatchConflictError';
  /** In the patch language, each with the id of its document. */
  readonly conflicts: readonly JsonObject[];

  constructor(conflicts: readonly JsonObject[]) {
    const first = printJson(conflicts[0]!).slice(0, CONFLICT_CHARACTERS_IN_MESSAGE);
    const others = conflicts.length > 1 ? `, and ${conflicts.length - 1} more` : '';
    super('VERSION_CONFLICT', `A patch expects other values than those stored: ${first}${others}`);
    this.conflicts = conflicts;
  }
}

/** A document as it is printed, or undefined for none. */
type State = { readonly value: JsonObject; readonly schemaless: boolean } | undefined;

/** Returns an id per patch, and the ids that the caller must delete. Later patches see earlier ones. */
export async function patchDocuments(
  draft: DocumentDraft,
  patches: readonly Json[],
  options: PatchOptions,
) {
  const { schema } = draft;
  const targets = patches.map((patch) => targetOf(schema, patch));
  const ids = await chooseIds(schema, targets, (some) => draft.getDocuments(some));
  const stored = new Map<StoredId, State>();
  for (const document of await draft.getDocuments([...new Set(ids)])) {
    if (!document) continue;
    const schemaless = document.body['@type'] === SCHEMALESS_TYPE;
    stored.set(document.id, { value: printDocument(schema, document), schemaless });
  }

  const states = new Map<StoredId, State>();
  const conflicts: JsonObject[] = [];
  for (const [index, id] of ids.entries()) {
    const before = states.has(id) ? states.get(id) : stored.get(id);
    const outcome = applyOne(draft, id, before, patches[index] as JsonObject, options);
    if ('conflict' in outcome) conflicts.push(outcome.conflict);
    else states.set(id, outcome.state);
    await draft.settle();
  }
  // Each conflict may quote the same long value, so the error can be too large to print.
  requirePrintable(conflicts);
  if (conflicts.length > 0) throw new PatchConflictError(conflicts);

  for (const rawJson of [false, true]) {
    const inputs = [...states].flatMap(([id, state]) =>
      state?.schemaless === rawJson
        ? { ...(rawJson ? state.value : withoutStaleIds(schema, state.value)), '@id': idIri(id) }
        : [],
    );
    await storeDocuments(draft, inputs, { mode: 'upsert', rawJson, exactIds: true, isEdit: true });
  }
  return { ids, deleted: [...stored.keys()].filter((id) => !states.get(id)) };
}

/** Stores a printed document that has been changed. It keeps its id. */
export async function storeEdited(
  draft: DocumentDraft,
  id: StoredId,
  edited: JsonObject,
): Promise<void> {
  const input = { ...withoutStaleIds(draft.schema, edited), '@id': idIri(id) };
  await storeDocuments(draft, [input], { mode: 'upsert', exactIds: true, isEdit: true });
}

function targetOf({ context }: Schema, patch: Json): StoredId {
  const subject = isJsonObject(patch) ? (patch['@insert'] ?? patch['@delete'] ?? patch) : null;
  const id = isJsonObject(subject) ? subject['@id'] : subject;
  if (typeof id === 'string') return context.expandId(id);
  throw new VarveError(
    'BAD_INPUT',
    `A patch needs the @id of its document, but this has none: ${show(patch)}`,
  );
}

function applyOne(
  draft: DocumentDraft,
  id: StoredId,
  before: State,
  patch: JsonObject,
  { matchFinalState }: PatchOptions,
): { state: State } | { conflict: JsonObject } {
  if (patch['@op'] === 'Delete') {
    if (before || matchFinalState) return { state: undefined };
    return { conflict: { '@op': 'DeleteConflict', '@id_does_not_exists': idIri(id) } };
  }
  if (patch['@op'] === 'Insert') {
    const state = inserted(draft.schema, patch['@insert']);
    const isThere = matchFinalState && jsonEquals(withoutId(before?.value), withoutId(state.value));
    if (!before || isThere) return { state };
    return { conflict: { '@op': 'InsertConflict', '@id_already_exists': idIri(id) } };
  }

  if (!before) throw noSuchDocument(draft, id);
  const changes = withoutId(patch)!;
  const result = applyPatch(before.value, changes, { wire: true, matchFinalState });
  if (!result.ok) return { conflict: { '@id': idIri(id), ...(result.conflict as JsonObject) } };
  const value = withoutRemovedKeys(result.value, changes);
  if (!isJsonObject(value))
    throw new VarveError(
      'BAD_INPUT',
      `The patch of ${idIri(id)} gives ${show(value)}, which is no document`,
    );
  return { state: { ...before, value } };
}

/** A diff prints a schemaless document with no type, or with that of such documents. */
function inserted({ context }: Schema, document: Json | undefined): NonNullable<State> {
  if (!isJsonObject(document))
    throw new VarveError('BAD_INPUT', `@insert needs a document, not ${show(document)}`);
  if (isRawJson(document)) return { value: document, schemaless: true };
  const { '@type': type, ...content } = document;
  const schemaless = typeof type !== 'string' || context.getName(type) === SCHEMALESS_TYPE;
  return { value: schemaless && typeof type === 'string' ? content : document, schemaless };
}

const withoutId = (object: JsonObject | undefined): JsonObject | undefined =>
  object && withoutKey(object, '@id');

/** A patch removes a key by setting it to null. Nulls that it does not touch are content. */
function withoutRemovedKeys(value: Json, patch: Json | undefined): Json {
  if (isJsonArray(value) && isJsonArray(patch))
    return value.map((one, at) => withoutRemovedKeys(one, patch[at]));
  if (!isJsonObject(value) || !isJsonObject(patch) || '@op' in patch) return value;
  return Object.fromEntries(
    Object.entries(value).flatMap(([key, member]) => {
      const change = getOwn(patch, key);
      const isRemoved = member === null && isJsonObject(change) && '@op' in change;
      return isRemoved ? [] : [[key, withoutRemovedKeys(member, change)]];
    }),
  );
}

/** Patches pass over the ids of subdocuments, so one that follows from the content may be out of date. */
function withoutStaleIds(schema: Schema, document: JsonObject): JsonObject {
  const classOf = ({ '@type': type }: JsonObject) =>
    typeof type === 'string' ? schema.classes.get(schema.context.getName(type)!) : undefined;
  const inMember = (member: Json): Json => {
    if (isJsonArray(member)) return member.map(inMember);
    if (!isJsonObject(member)) return member;
    const [definition, id] = [classOf(member), member['@id']];
    if (!definition?.subdocument) return member;
    const isOwn =
      definition.key.strategy === 'Random' &&
      typeof id === 'string' &&
      id.includes(`/${definition.stem}`);
    return withoutStaleIds(schema, isOwn ? member : withoutId(member)!);
  };
  const fields = [...(classOf(document)?.fields.values() ?? [])];
  const nested = new Set(
    fields.filter(({ range }) => range.kind === 'class').map(({ name }) => name),
  );
  return mapObject(document, (value, key) => (nested.has(key) ? inMember(value) : value));
}
