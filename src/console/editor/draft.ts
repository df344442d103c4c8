/**
 * A document as a form holds it. Numbers are texts here, and are sent as texts, so none is rounded.
 * Whatever the user does not touch is written back as it was read.
 */
import { isJsonNumber, numberText } from '../../json/number.ts';
import { parseJson } from '../../json/parse.ts';
import { printJson } from '../../json/print.ts';
import { getOwn, isJsonArray, setOwn, type Json, type JsonObject } from '../../json/value.ts';
import { InputError, messageOf } from '../api/errors.ts';
import { isNumeric, type Classes, type Field, type Frame } from '../classes/classes.ts';

export interface Draft {
  readonly type: string;
  readonly id?: string;
  /** A single value is a list of one. A field without a value has no entry. */
  readonly fields: ReadonlyMap<string, readonly Member[]>;
}

export type Member = string | LanguageText | Draft;
export type LanguageText = { readonly '@lang': string; readonly '@value': string };

/** An Array has dimensions and gaps, so it is edited as one piece of JSON. */
export const isJsonText = ({ kind, family }: Field): boolean =>
  kind === 'JSON' || family === 'ARRAY';

export const hasMembers = ({ family }: Field): boolean => family === 'SET' || family === 'LIST';

export const isSubdocument = (field: Field, classes: Classes): boolean =>
  field.kind === 'CLASS' && !classes.isLink(field) && !isJsonText(field);

const hasFixedDefault = (field: Field) => (field.default ?? null) !== null && !field.generated;

/** It shows the defaults, but for those that the server generates. */
export function newDraft({ name, fields }: Frame, classes: Classes): Draft {
  const defaults = fields.filter(hasFixedDefault).map((field) => [field.name, field.default]);
  return draftOf({ ...(Object.fromEntries(defaults) as JsonObject), '@type': name }, classes);
}

export function emptyMember(field: Field, classes: Classes): Member {
  if (isSubdocument(field, classes)) {
    return newDraft(classes.concrete(field.range)[0] ?? classes.get(field.range)!, classes);
  }
  return field.range === 'rdf:langString' && !isJsonText(field)
    ? { '@lang': '', '@value': '' }
    : '';
}

export function draftOf(document: JsonObject, classes: Classes): Draft {
  const frame = classes.frameOf(document)!;
  const fields = new Map<string, Member[]>();
  for (const field of frame.fields) {
    const value = getOwn(document, field.name);
    if (value === undefined) continue;
    const members = hasMembers(field) && isJsonArray(value) ? value : [value];
    fields.set(
      field.name,
      members.map((member) => memberOf(member, field, classes)),
    );
  }
  return { type: frame.name, id: document['@id'] as string | undefined, fields };
}

function memberOf(read: Json, field: Field, classes: Classes): Member {
  const value = folded(read, field, classes);
  if (isJsonText(field)) return printJson(value, field.kind === 'JSON' ? 2 : 0);
  if (isSubdocument(field, classes)) return draftOf(value as JsonObject, classes);
  if (isJsonNumber(value)) return numberText(value);
  if (field.kind === 'UNIT') return '';
  return typeof value === 'boolean' ? String(value) : (value as string | LanguageText);
}

/** Replaces unfolded documents by their ids, because saving would otherwise overwrite them too. */
function folded(value: Json, field: Field, classes: Classes): Json {
  if (field.kind !== 'CLASS') return value;
  if (isJsonArray(value)) return value.map((member) => folded(member, field, classes));
  const frame = classes.frameOf(value);
  if (!frame) return value;
  const document = { ...(value as JsonObject) };
  if (!frame.subdocument) return document['@id']!;
  for (const inner of frame.fields) {
    const member = getOwn(document, inner.name);
    if (member !== undefined) setOwn(document, inner.name, folded(member, inner, classes));
  }
  return document;
}

/** Sets one field. If it belongs to a choice and gets a value, the choice's other fields are cleared. */
export function withField(
  draft: Draft,
  frame: Frame,
  name: string,
  members: readonly Member[],
): Draft {
  const fields = new Map(draft.fields);
  if (members.length === 0) {
    fields.delete(name);
  } else {
    const rivals = frame.choices.filter((group) => group.includes(name)).flat();
    for (const rival of rivals) fields.delete(rival);
    fields.set(name, members);
  }
  // A subdocument's id is made from its key, so the id is dropped when a key field changes.
  const id = frame.subdocument && frame.keyFields.includes(name) ? undefined : draft.id;
  return { type: draft.type, id, fields };
}

/** The same draft in another class, with the values of the fields that the two have alike. */
export function withType(draft: Draft, type: string, classes: Classes): Draft {
  const isAlike = (name: string) => {
    const [old, next] = [draft.type, type].map((one) => classes.fieldAt(one, [name]));
    return old?.range === next?.range && old?.family === next?.family;
  };
  const added = [...newDraft(classes.get(type)!, classes).fields].filter(
    ([name]) => !isAlike(name),
  );
  const kept = [...draft.fields].filter(([name]) => isAlike(name));
  return { type, fields: new Map([...added, ...kept]) };
}

/** Throws an `InputError` for JSON that cannot be read. The server validates the rest. */
export function documentOf(draft: Draft, classes: Classes, path: string[] = []): JsonObject {
  const frame = classes.get(draft.type)!;
  const document: Record<string, Json> = {
    '@type': draft.type,
    ...(draft.id && { '@id': draft.id }),
  };
  for (const field of frame.fields) {
    const { name, family } = field;
    const isImplied = family === 'LIST' && !frame.choices.flat().includes(name);
    const values = (draft.fields.get(name) ?? (isImplied ? [] : undefined))?.map((member, index) =>
      valueOf(
        member,
        field,
        classes,
        hasMembers(field) ? [...path, name, String(index)] : [...path, name],
      ),
    );
    if (values) setOwn(document, name, hasMembers(field) ? values : values[0]!);
    // A field that the user has emptied would get its default again if it were only left out.
    else if (hasFixedDefault(field) || (field.generated && draft.id)) setOwn(document, name, null);
  }
  return document;
}

function valueOf(member: Member, field: Field, classes: Classes, path: string[]): Json {
  if (isJsonText(field)) return readJson(member as string, path);
  if (isSubdocument(field, classes)) return documentOf(member as Draft, classes, path);
  if (isNumeric(field)) return (member as string).trim();
  return field.kind === 'UNIT' ? [] : (member as string | LanguageText);
}

export function readJson(text: string, path: readonly string[] = []): Json {
  try {
    return parseJson(text);
  } catch (error) {
    throw new InputError(path, messageOf(error));
  }
}
