/** The links that a document holds, and what referential integrity asks of them. */
import type { Violation } from '../common/errors.ts';
import { isJsonArray, type Json } from '../json/value.ts';
import { isBody } from './body.ts';
import { forEachMember, mapMembers } from './collections.ts';
import { type Body, type Document, type FieldKey, NODE_MARK } from './document.ts';
import { deleteRulesOf } from './link-settings.ts';
import { mapNodeFields } from './map-nodes.ts';
import { getClass } from './members.ts';
import { show, toViolation } from './report.ts';
import { isKeyField } from './rules.ts';
import {
  type ClassDefinition,
  type Family,
  type Field,
  isSubclass,
  type Schema,
} from './schema.ts';
import { idIri, type StoredId, type StoredName } from './stored-iri.ts';
import { getPlainNode, objectMark, PLAIN_NODE } from './triples/plain-node.ts';

export interface Link {
  readonly target: StoredId;
  readonly range: ClassDefinition;
  readonly path: string[];
  /** The field that holds the link, on the document or one of its subdocuments. */
  readonly field: Field;
}

const MISSING_TARGET: Partial<Record<Family['kind'], string>> = {
  list: 'references_untyped_list_range',
  array: 'references_untyped_array_range',
};

/** The distinct targets of a body's links, its subdocuments' included. It needs no schema. */
export function linkTargets(body: Body): StoredId[] {
  const targets: StoredId[] = [];
  forEachNode(body, (node) => typeof node === 'string' && targets.push(node));
  return distinct(targets);
}

/**
 * The distinct types of a body and then of its subdocuments, or of a plain node with the marks that
 * it is found by. It needs no schema.
 */
export function typesIn(body: Body): StoredName[] {
  const types = [body['@type']];
  const plain = getPlainNode(body);
  if (plain) return distinct([...types, PLAIN_NODE, ...[...plain.values()].flat().map(objectMark)]);
  forEachNode(body, (node) => typeof node !== 'string' && types.push(node['@type']));
  return distinct(types);
}

export function linksOf(schema: Schema, document: Document): Link[] {
  const links: Link[] = [];
  collectLinks(schema, document.body, [], links);
  return links;
}

/**
 * Takes out the links to `targets` that may go silently: those in an Optional or a Set. One stays
 * if it has an `onDelete`, if an id depends on it, or if a choice or a minimum would be left unmet.
 */
export function removeLinks(
  schema: Schema,
  document: Document,
  targets: ReadonlySet<StoredId>,
): Body {
  const prune = (body: Body): Body => {
    const definition = getClass(schema, body);
    if (!definition || definition.key.strategy === 'ValueHash') return body;
    return mapNodeFields(schema, body, (value, field) => {
      const pruned = mapMembers(value, field, (member) =>
        isBody(member) ? prune(member) : member,
      )!;
      const rest = mapMembers(pruned, field, (member) =>
        targets.has(member as StoredId) ? undefined : member,
      );
      const isHeld = isKeyField(definition, field) || deleteRulesOf(schema, definition).has(field);
      return mayShrinkTo(rest, field) && !isHeld ? rest : pruned;
    });
  };
  return prune(document.body);
}

/** `found` is the target's body. Pass `deleted` if the write being checked removed the target. */
export function linkViolation(
  schema: Schema,
  document: Document,
  link: Link,
  found: Body | undefined,
  deleted = false,
): Violation | undefined {
  const actual = found && getClass(schema, found);
  if (actual && isSubclass(actual, link.range)) return undefined;

  const { context } = schema;
  const violation = (code: string, what: string) => {
    const target = show(context.compressId(link.target));
    const text = `expected a link to a document of class ${link.range.name}, but ${target} ${what}`;
    const problem = { code, path: link.path, text };
    return toViolation(problem, context.compressId(document.id), idIri(document.id));
  };
  if (found) {
    const what = `is of class ${context.compressName(found['@type'])}`;
    return violation('referential_integrity_violation', what);
  }
  if (deleted) return violation(codeOfDeletion(link.field), 'is being deleted');
  const code = MISSING_TARGET[link.field.family.kind];
  return violation(code ?? 'references_untyped_object', 'does not exist');
}

function codeOfDeletion({ family }: Field): string {
  if (family.kind === 'required') return 'instance_not_cardinality_one';
  const isBounded = family.kind === 'set' && family.min > 0;
  return isBounded ? 'instance_has_wrong_cardinality' : 'deleted_object_still_referenced';
}

function mayShrinkTo(rest: Json | undefined, { family, choice }: Field): boolean {
  const count = isJsonArray(rest) ? rest.length : 0;
  if (choice && count === 0) return false;
  return family.kind === 'optional' || (family.kind === 'set' && count >= family.min);
}

function collectLinks(schema: Schema, body: Body, above: readonly string[], links: Link[]): void {
  for (const field of getClass(schema, body)?.fields.values() ?? []) {
    const { range } = field;
    if (range.kind !== 'class') continue;
    forEachMember(body[field.key], field, (member, position) => {
      const path = [...above, field.name, ...position.map(String)];
      if (isBody(member)) collectLinks(schema, member, path, links);
      if (typeof member === 'string') {
        links.push({ target: member as StoredId, range: range.class, path, field });
      }
    });
  }
}

function forEachNode(body: Body, visit: (node: StoredId | Body) => void): void {
  for (const key in body) {
    if (key[0] === NODE_MARK) forEachNodeIn(body[key as FieldKey]!, visit);
  }
}

function forEachNodeIn(value: Json, visit: (node: StoredId | Body) => void): void {
  if (typeof value === 'string') {
    visit(value as StoredId);
  } else if (isJsonArray(value)) {
    for (const inner of value) forEachNodeIn(inner, visit);
  } else if (isBody(value)) {
    visit(value);
    forEachNode(value, visit);
  }
}

function distinct<Item>(items: Item[]): Item[] {
  return items.length > 1 ? [...new Set(items)] : items;
}
