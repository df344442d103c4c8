/** What an erasure does to the documents of one state. The result depends on nothing else. */
import type { Violation } from '../common/errors.ts';
import { getOwn, isJsonObject, jsonEquals, type Json, type JsonObject } from '../json/value.ts';
import { isBody, withChanges } from './body.ts';
import { mapMembers, storedCollection } from './collections.ts';
import { validateDocument, violationsOf } from './conform.ts';
import { checkConstraints } from './constraints.ts';
import { JSON_MARK, SCHEMALESS_TYPE, type Body, type Document } from './document.ts';
import { InputReader } from './input/reader.ts';
import { ValueReader } from './input/value-reader.ts';
import { mapNodeFields } from './map-nodes.ts';
import { getClass } from './members.ts';
import { Report } from './report.ts';
import { isMandatory, type ClassDefinition, type Field, type Schema } from './schema.ts';
import type { StoredId, StoredName } from './stored-iri.ts';

/** What is erased, under the ids and names that it has in one state. */
export interface Erased {
  /** Whole documents, each with its stand-in: the id of another document, or a new one as input. */
  readonly documents: ReadonlyMap<StoredId, StoredId | JsonObject | undefined>;
  /** By document and stored name, each with its stand-in as input. */
  readonly fields: ReadonlyMap<StoredId, ReadonlyMap<string, Json | undefined>>;
  /** Stand-ins for required links, as input, by `field` or `Class.field`. */
  readonly links: JsonObject;
}

/** The fields of a document as `Erased` names them. Those of a schemaless one are its keys. */
export function fieldNamesOf(schema: Schema, body: Body): string[] {
  if (body['@type'] !== SCHEMALESS_TYPE) return [...(getClass(schema, body)?.fields.keys() ?? [])];
  return Object.keys(body[JSON_MARK] as JsonObject).map((key) => toFieldName(schema, key));
}

export function fieldValueOf(schema: Schema, body: Body, name: string): Json | undefined {
  if (body['@type'] === SCHEMALESS_TYPE) {
    const entries = Object.entries(body[JSON_MARK] as JsonObject);
    return entries.find(([key]) => toFieldName(schema, key) === name)?.[1];
  }
  const field = getClass(schema, body)?.fields.get(name as StoredName);
  return field && body[field.key];
}

export const toFieldName = ({ context }: Schema, text: string): string =>
  context.getName(text) ?? text;

export class Redaction {
  /** What the documents so far would violate, once they are redacted. */
  readonly violations: Violation[] = [];
  readonly #schema: Schema;
  readonly #erased: Erased;
  readonly #standIns = new Map<StoredId, Document | undefined>();

  constructor(schema: Schema, erased: Erased) {
    this.#schema = schema;
    this.#erased = erased;
  }

  /** Undefined if the document goes, and the same object if it stays as it is. */
  redact({ id, body }: Document): Body | undefined {
    if (this.#erased.documents.has(id)) return undefined;
    const report = new Report();
    const redacted = this.#unlink(this.#clearFields({ id, body }, report), report);
    if (jsonEquals(redacted, body)) return body;
    const document = { id, body: redacted };
    checkConstraints(this.#schema, redacted, report, body);
    const misfits = violationsOf(this.#schema, document, report);
    this.violations.push(
      ...(misfits.length > 0 ? misfits : validateDocument(this.#schema, document)),
    );
    return redacted;
  }

  /** The new document that takes the place of an erased one. Call it before `redact`. */
  standInFor({ id, body }: Document): Document | undefined {
    const given = this.#erased.documents.get(id);
    if (!isJsonObject(given)) return undefined;
    return this.#standIns.getOrInsertComputed(id, () => {
      const input = { '@type': this.#schema.context.compressName(body['@type']), ...given };
      const [document, again] = [this.#readDocument(input), this.#readDocument(input)];
      if (!document || !again) return undefined;
      if (document.id === again.id && jsonEquals(document.body, again.body)) return document;
      const message = `The stand-in for ${this.#schema.context.compressId(id)} ${MUST_BE_FIXED}`;
      return void this.violations.push({ code: 'stand_in_not_fixed', path: [], message });
    });
  }

  #readDocument(input: JsonObject): Document | undefined {
    const reader = new InputReader(this.#schema);
    const written = [...reader.read(input), ...reader.finish()];
    const document = written.find(({ id }) => id === reader.ids[0]);
    const violations = [...reader.violations, ...written.flatMap((one) => one.idViolation ?? [])];
    this.violations.push(...violations);
    return violations.length > 0 ? undefined : document && { id: document.id, body: document.body };
  }

  #clearFields({ id, body }: Document, report: Report): Body {
    const names = this.#erased.fields.get(id);
    if (!names) return body;
    if (body['@type'] === SCHEMALESS_TYPE) {
      const content = redactFields(this.#schema, body[JSON_MARK] as JsonObject, names);
      return withChanges(body, [[JSON_MARK, content]]);
    }
    const changes = [...names].flatMap(([name, standIn]) => {
      const field = getClass(this.#schema, body)?.fields.get(name as StoredName);
      if (!field || body[field.key] === undefined) return [];
      const value =
        standIn === undefined ? storedCollection([], field) : this.#read(standIn, field, report);
      return [[field.key, value] as const];
    });
    return withChanges(body, changes);
  }

  /** A link goes if it can. One that the class needs points at the stand-in, if there is one. */
  #unlink(body: Body, report: Report): Body {
    const { documents, links } = this.#erased;
    const definition = getClass(this.#schema, body);
    if (!definition || documents.size === 0) return body;
    return mapNodeFields(this.#schema, body, (stored, field) => {
      const value = mapMembers(stored, field, (member) =>
        isBody(member) ? this.#unlink(member, report) : member,
      );
      if (value === undefined) return undefined;
      const replacing = (replace: (target: StoredId) => Json | undefined) =>
        mapMembers(value, field, (member) =>
          documents.has(member as StoredId) ? replace(member as StoredId) : member,
        );
      const rest = replacing(() => undefined);
      if (rest === value || mayBeLeftWith(rest, field)) return rest;
      const input = getLinkStandIn(links, definition, field);
      if (input !== undefined) return this.#read(input, field, report);
      return replacing((target) => {
        const given = documents.get(target);
        return isJsonObject(given) ? this.#standIns.get(target)?.id : given;
      });
    });
  }

  #read(input: Json, field: Field, report: Report): Json | undefined {
    const read = () => {
      const reader = new ValueReader(this.#schema);
      reader.path.push(field.name);
      return { value: reader.field(input, field), problems: reader.problems };
    };
    const { value, problems } = read();
    report.problems.push(...problems);
    if (!jsonEquals(value, read().value))
      report.add('stand_in_not_fixed', `the stand-in ${MUST_BE_FIXED}`, field.name);
    return value;
  }
}

/** Each clone works an erasure out for itself, and must arrive at the same commits. */
const MUST_BE_FIXED = 'must give each id and value that would be generated';

export const getLinkStandIn = (links: JsonObject, { name }: ClassDefinition, field: Field) =>
  getOwn(links, `${name}.${field.name}`) ?? getOwn(links, field.name);

function mayBeLeftWith(rest: Json | undefined, { family, choice }: Field): boolean {
  if (rest === undefined) return !choice && !isMandatory(family);
  return family.kind !== 'set' || (rest as readonly Json[]).length >= family.min;
}

/** An object as users write it, without the named fields or with their stand-ins. */
export function redactFields(
  schema: Schema,
  input: JsonObject,
  names: ReadonlyMap<string, Json | undefined>,
): JsonObject {
  const entries = Object.entries(input).flatMap(([key, value]) => {
    const name = toFieldName(schema, key);
    const kept = names.has(name) ? names.get(name) : value;
    return kept === undefined ? [] : [[key, kept] as const];
  });
  return Object.fromEntries(entries);
}
