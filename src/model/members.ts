/** Reading the values and subdocuments out of a stored body. */
import { isJsonArray, type Json } from '../json/value.ts';
import { isBody } from './body.ts';
import { forEachMember } from './collections.ts';
import type { Body, Document } from './document.ts';
import { subdocumentId } from './ids.ts';
import { type ClassDefinition, type Field, isCollection, type Schema } from './schema.ts';
import type { StoredId, StoredName } from './stored-iri.ts';

const NONE: readonly Json[] = [];

export function getClass(schema: Schema, body: Body): ClassDefinition | undefined {
  return schema.classes.get(body['@type']);
}

/** Stored values, flat and without gaps. `field` may be an ancestor's. */
export function valuesOf(body: Body, field: Field): readonly Json[] {
  const value = body[field.key];
  if (value === undefined) return NONE;
  if (!isCollection(field) || !isJsonArray(value)) return [value];
  if (field.family.kind !== 'array' && !value.includes(null)) return value;
  const members: Json[] = [];
  forEachMember(value, field, (member) => members.push(member));
  return members;
}

/**
 * The link targets, and the subdocuments with their derived ids, in a field whose range is a class.
 */
export function nodesOf(schema: Schema, document: Document, field: Field): (StoredId | Document)[] {
  const value = document.body[field.key];
  if (typeof value === 'string') return [value as StoredId];
  const owner = document.owner ?? document;
  const nodes: (StoredId | Document)[] = [];
  forEachMember(value, field, (member, position) => {
    if (typeof member === 'string') {
      nodes.push(member as StoredId);
    } else if (isBody(member)) {
      const id = subdocumentId(schema, document.id, field, position, member);
      nodes.push({ id, body: member, owner });
    }
  });
  return nodes;
}

/** The subdocuments at all depths, each before those inside it. */
export function subdocumentsOf(schema: Schema, document: Document): Document[] {
  return [...(getClass(schema, document.body)?.fields.values() ?? [])]
    .filter(({ range }) => range.kind === 'class')
    .flatMap((field) => nodesOf(schema, document, field))
    .flatMap((node) => (typeof node === 'string' ? [] : [node, ...subdocumentsOf(schema, node)]));
}

/**
 * Returns a function that finds the instances of `types` in documents and their subdocuments. Equal
 * ValueHash subdocuments share an id, so all its calls together give only the first.
 */
export function instanceFinder(schema: Schema, types: ReadonlySet<StoredName>) {
  const seen = new Set<StoredId>();
  const isWanted = ({ id, body }: Document) =>
    types.has(body['@type']) &&
    (getClass(schema, body)?.key.strategy !== 'ValueHash' || seen.size < seen.add(id).size);
  return (owners: readonly Document[]): Document[] =>
    owners.flatMap((owner) => [owner, ...subdocumentsOf(schema, owner)]).filter(isWanted);
}
