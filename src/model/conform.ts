/** Checks stored documents against a schema: a new one, or the one that they were stored under. */
import type { Violation } from '../common/errors.ts';
import { isJsonObject, type Json } from '../json/value.ts';
import { isBody, isFieldKey, nameInKey } from './body.ts';
import { isStoredId } from './context.ts';
import { Conversion } from './conversion.ts';
import { type Body, type Document, JSON_MARK, SCHEMALESS_TYPE } from './document.ts';
import { generateId, keySuffix } from './ids.ts';
import { getClass } from './members.ts';
import { Report, show } from './report.ts';
import type { Schema } from './schema.ts';
import { idIri } from './stored-iri.ts';

/**
 * Re-encodes a top-level document for `to`, and checks all but link targets and uniqueness. The
 * body is the same object if nothing changed. What does not fit is reported and kept as it is.
 */
export function conformDocument(
  from: Schema,
  to: Schema,
  document: Document,
): { body: Body; violations: Violation[] } {
  const report = new Report();
  const body = conformBody(from, to, document.body, report);
  if (report.problems.length === 0) checkId(from, to, document, body, report);
  return { body, violations: violationsOf(to, document, report) };
}

/** Checks that a body, which may be any JSON, is valid and has its one stored spelling. */
export function validateDocument(schema: Schema, document: Document): Violation[] {
  const report = new Report();
  const stored: Json = document.body;
  if (!isStoredId(document.id)) report.expected('not_canonical', 'a stored id', document.id, '@id');
  if (!isBody(stored)) {
    report.expected('not_canonical', 'an object with a @type', stored);
    return violationsOf(schema, document, report);
  }

  const body: Record<string, Json | undefined> = conformBody(schema, schema, stored, report);
  if (report.problems.length === 0) {
    checkId(schema, schema, document, stored, report);
    for (const [key, value] of body === stored ? [] : Object.entries<Json>(stored)) {
      if (body[key] === value) continue;
      const name = isFieldKey(key) ? schema.context.compressName(nameInKey(key)) : key;
      report.expected('not_canonical', `it to be stored as ${show(body[key])}`, value, name);
    }
  }
  return violationsOf(schema, document, report);
}

/** As `conformDocument`, leaving the id unchecked. */
export function conformBody(from: Schema, to: Schema, body: Body, report: Report): Body {
  if (body['@type'] === SCHEMALESS_TYPE) {
    const content = body[JSON_MARK];
    if (!isJsonObject(content) || '@id' in content || Object.keys(body).length !== 2) {
      report.expected('not_canonical', 'schemaless content, an object without @id', body);
    }
    return body;
  }
  const definition = getClass(to, body);
  if (!definition?.subdocument) return new Conversion(from, to, report).body(body);
  const text = `${definition.name} is a subdocument class, but this is a document of its own`;
  report.add('inserted_subdocument_as_document', text);
  return body;
}

export function violationsOf(schema: Schema, { id }: Document, report: Report): Violation[] {
  if (report.problems.length === 0) return [];
  return report.violations(schema.context.compressId(id), idIri(id));
}

/**
 * Checks that the id follows from the key. It may start with the stem of an earlier context, as
 * long as the key has not changed.
 */
function checkId(from: Schema, to: Schema, document: Document, body: Body, report: Report): void {
  const definition = getClass(to, body);
  if (!definition || definition.key.strategy === 'Random') return;
  const generated = generateId(to, definition, body);
  if (generated === document.id) return;

  const suffix = keySuffix(to, definition, body);
  const source = getClass(from, body) ?? definition;
  const isSameKey =
    source.key.strategy === definition.key.strategy &&
    keySuffix(from, source, document.body) === suffix;
  if (isSameKey && idIri(document.id).endsWith(suffix)) return;
  const { context } = to;
  const expected = `${show(context.compressId(generated))}, the id that its key gives`;
  report.expected('key_change_invalid', expected, context.compressId(document.id), '@id');
}
