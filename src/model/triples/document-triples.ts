/**
 * A stored document as triples.
 *
 * Invariant: the name of every subject starts with the document's IRI, so the owner of a list cell
 * or a JSON node is found as a subdocument's is. Only ValueHash subdocuments, which are the same
 * node wherever they occur, and their parts are named otherwise.
 */
import { isJsonArray, isJsonObject, type Json, type JsonObject } from '../../json/value.ts';
import { isBody } from '../body.ts';
import { forEachMember } from '../collections.ts';
import { SCHEMALESS_IRI } from '../context.ts';
import { type Body, type Document, JSON_MARK, SCHEMALESS_TYPE } from '../document.ts';
import { memberName, propertySegment, subdocumentId } from '../ids.ts';
import { getClass, valuesOf } from '../members.ts';
import type { Field, Range, Schema } from '../schema.ts';
import { idIri, nameIri, toStoredId } from '../stored-iri.ts';
import { memberText } from '../value-text.ts';
import { addJsonContent, addJsonValue } from './json-triples.ts';
import { getPlainNode } from './plain-node.ts';
import {
  addList,
  countLiteral,
  indexPredicate,
  LANG_STRING,
  RDF_NIL,
  RDF_TYPE,
  SYS_ARRAY,
  SYS_VALUE,
  type Term,
  type Triple,
} from './triple.ts';

/**
 * The distinct triples of a document, with those of its subdocuments, cells and JSON nodes. The
 * first gives its type, unless it is a plain node.
 */
export function documentTriples(schema: Schema, { id, body }: Document): Triple[] {
  const writer = new DocumentWriter(schema);
  writer.node(idIri(id), body);
  return writer.triples;
}

/** A stored literal, enum value, unit, link or foreign id. */
export function leafTerm(member: Json, range: Range): Term {
  if (range.kind === 'unit') return RDF_NIL;
  if (range.kind !== 'literal') return memberText(member, range);
  const { datatype } = range;
  if (datatype.kind !== 'langString')
    return { text: datatype.text(member), datatype: datatype.iri };
  const { '@value': text, '@lang': language } = member as Record<'@value' | '@lang', string>;
  return { text, datatype: LANG_STRING, language };
}

class DocumentWriter {
  readonly triples: Triple[] = [];
  readonly #schema: Schema;
  readonly #written = new Set<string>();

  constructor(schema: Schema) {
    this.#schema = schema;
  }

  node(subject: string, body: Body): void {
    const plain = getPlainNode(body);
    if (plain) {
      for (const [predicate, objects] of plain)
        for (const object of objects) this.#add(subject, predicate, object);
      return;
    }
    if (body['@type'] === SCHEMALESS_TYPE) {
      this.#add(subject, RDF_TYPE, SCHEMALESS_IRI);
      addJsonContent(this.triples, subject, body[JSON_MARK] as JsonObject);
      return;
    }
    this.#add(subject, RDF_TYPE, nameIri(body['@type']));
    for (const field of getClass(this.#schema, body)?.fields.values() ?? []) {
      const value = body[field.key];
      if (value === undefined) continue;
      const predicate = nameIri(field.storedName);
      for (const object of this.#objects(subject, field, value)) {
        this.#add(subject, predicate, object);
      }
    }
  }

  #objects(subject: string, field: Field, value: Json): Term[] {
    const { family } = field;
    if (family.kind === 'array') return this.#cells(subject, field, family.dimensions, value, []);
    const members: Term[] = [];
    forEachMember(value, field, (member, position) => {
      members.push(this.#member(subject, field, member, position));
    });
    if (family.kind !== 'list') return members;
    return [addList(this.triples, `${placeOf(subject, field, [])}Cons/`, members)];
  }

  /** An empty row is a cell without a value or inner indexes, which tells it from a gap. */
  #cells(subject: string, field: Field, depth: number, part: Json, position: number[]): Term[] {
    if (part === null) return [];
    if (depth > 0 && isJsonArray(part) && part.length > 0) {
      return part.flatMap((inner, at) =>
        this.#cells(subject, field, depth - 1, inner, [...position, at]),
      );
    }
    const cell = `${placeOf(subject, field, [])}Array/${position.join('/')}`;
    this.#add(cell, RDF_TYPE, SYS_ARRAY);
    position.toReversed().forEach((index, outward) => {
      this.#add(cell, indexPredicate(depth + outward), countLiteral(index));
    });
    if (depth === 0) this.#add(cell, SYS_VALUE, this.#member(subject, field, part, position));
    return [cell];
  }

  #member(subject: string, field: Field, member: Json, position: readonly number[]): Term {
    const schema = this.#schema;
    if (field.range.kind === 'json') {
      return addJsonValue(this.triples, `${placeOf(subject, field, position)}JSON`, member);
    }
    if (!isJsonObject(member) || !isBody(member)) return leafTerm(member, field.range);

    // ValueHash subdocuments with one hash can hold different random ids. Such a one gets a node of
    // its own, named by its place.
    const isUnshareable =
      getClass(schema, member)?.key.strategy === 'ValueHash' && holdsRandomId(schema, member);
    const node = isUnshareable
      ? placeOf(subject, field, position) + memberName(schema, member)
      : idIri(subdocumentId(schema, toStoredId(subject), field, position, member));
    if (!this.#written.has(node)) {
      this.#written.add(node);
      this.node(node, member);
    }
    return node;
  }

  #add(subject: string, predicate: string, object: Term): void {
    this.triples.push({ subject, predicate, object });
  }
}

function placeOf(subject: string, field: Field, position: readonly number[]): string {
  return `${[subject, propertySegment(field.name), ...position].join('/')}/`;
}

function holdsRandomId(schema: Schema, body: Body): boolean {
  if (body['@id'] !== undefined) return true;
  return [...(getClass(schema, body)?.fields.values() ?? [])].some(
    (field) =>
      field.range.kind === 'class' &&
      valuesOf(body, field).some((member) => isBody(member) && holdsRandomId(schema, member)),
  );
}
