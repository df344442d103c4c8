/**
 * Triples that belong to no document of a class: all those of one subject are a schemaless document.
 * So they are versioned, merged, synced and hidden from ruled users as any other such document is.
 *
 *     {"@triples": {"<predicate>": [{"@id": iri}, {"@type": datatype, "@value": text}]}}
 *
 * Content in any other form is ordinary JSON. Changing this changes the format.
 */
import { isJsonArray, isJsonObject, type Json, type JsonObject } from '../../json/value.ts';
import { toSet } from '../collections.ts';
import { getDatatype } from '../datatypes/catalog.ts';
import { type Body, JSON_MARK, SCHEMALESS_TYPE } from '../document.ts';
import type { Report } from '../report.ts';
import type { Schema } from '../schema.ts';
import { type StoredName, toStoredName } from '../stored-iri.ts';
import type { Description } from './graph.ts';
import {
  LANG_STRING,
  type Literal,
  RDF_FIRST,
  RDF_LIST,
  RDF_REST,
  RDF_TYPE,
  type Term,
  termKey,
} from './triple.ts';

export const TRIPLES_KEY = '@triples';

const IRI = /^[^\s:/_]+:/;
const MARKED_CHARACTERS = 100;

/** The marks by which the index of members finds plain nodes. No class has such a name. */
export const PLAIN_NODE = TRIPLES_KEY as StoredName;
export function objectMark(object: Term): StoredName {
  const text = typeof object === 'string' ? object : object.text;
  return `${PLAIN_NODE} ${text.slice(-MARKED_CHARACTERS).toWellFormed()}` as StoredName;
}

/** Undefined unless the body is a plain node. */
export function getPlainNode(body: Body): Description | undefined {
  const content = body['@type'] === SCHEMALESS_TYPE ? body[JSON_MARK] : undefined;
  const triples = isJsonObject(content) ? content[TRIPLES_KEY] : undefined;
  if (!isJsonObject(triples) || Object.keys(content!).length > 1) return undefined;
  const description: Description = new Map();
  for (const [predicate, objects] of Object.entries(triples)) {
    const terms = isJsonArray(objects) ? objects.map(getTerm) : [];
    if (!IRI.test(predicate) || !terms.every((term) => term !== undefined)) return undefined;
    if (terms.length === 0 || new Set(terms.map(termKey)).size < terms.length) return undefined;
    description.set(predicate, terms);
  }
  return description.size > 0 ? description : undefined;
}

/** The content of a plain node. A literal that does not fit its datatype is reported. */
export function plainContent(description: Description, report: Report): JsonObject {
  const print = (term: Term): Json => {
    if (typeof term === 'string') return { '@id': term };
    if (term.language !== undefined) return { '@language': term.language, '@value': term.text };
    const text = getCanonicalText(term);
    if (text === undefined)
      report.expected('could_not_interpret_as_type', term.datatype, term.text);
    return { '@type': term.datatype, '@value': text ?? term.text };
  };
  const entries = Array.from(description, ([predicate, objects]): [string, Json] => [
    predicate,
    report.within(predicate, () => toSet(objects.map(print))),
  ]);
  return { [TRIPLES_KEY]: Object.fromEntries(entries) };
}

/** Whether a node is a cell of an `rdf:List`, and nothing besides. */
export function isListCell(description: Description): boolean {
  const [types, first, rest] = [RDF_TYPE, RDF_FIRST, RDF_REST].map((one) => description.get(one));
  const hasOneOfEach =
    description.size === 3 && [types, first, rest].every((all) => all?.length === 1);
  return hasOneOfEach && types![0] === RDF_LIST && typeof rest![0] === 'string';
}

/** A node that has a class as its type must be a document of that class, which is then checked. */
export const hasClassAsType = ({ classes }: Schema, description: Description): boolean =>
  (description.get(RDF_TYPE) ?? []).some(
    (type) => typeof type === 'string' && classes.has(toStoredName(type)),
  );

function getTerm(stored: Json): Term | undefined {
  if (!isJsonObject(stored)) return undefined;
  const { '@id': id, '@type': datatype, '@language': language, '@value': text } = stored;
  const size = Object.keys(stored).length;
  if (typeof id === 'string') return size === 1 && IRI.test(id) ? id : undefined;
  if (size !== 2 || typeof text !== 'string') return undefined;
  if (typeof language === 'string') return { text, datatype: LANG_STRING, language };
  if (typeof datatype !== 'string' || !IRI.test(datatype)) return undefined;
  return getCanonicalText({ text, datatype }) === text ? { text, datatype } : undefined;
}

/** Any text fits a datatype that Varve does not know. */
function getCanonicalText({ text, datatype }: Literal): string | undefined {
  const type = getDatatype(datatype);
  if (!type) return text;
  const value = type.read(text);
  return value === undefined ? undefined : type.text(value);
}
