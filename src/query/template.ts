/** Turns a template, a document with the parts that a match must have, into a selection. */
import { DetailedError } from '../common/detailed-error.ts';
import { VarveError } from '../common/errors.ts';
import { requireWithin } from '../common/limits.ts';
import { isJsonArray, isJsonObject, type Json, type JsonObject } from '../json/value.ts';
import { isOperator } from '../model/filter-operators.ts';
import { getClassNamed, getField } from '../model/layout.ts';
import { show } from '../model/report.ts';
import {
  concreteClasses,
  isCollection,
  type ClassDefinition,
  type Field,
  type Schema,
} from '../model/schema.ts';
import { conditionsFilter } from './conditions.ts';
import { allOf, isOneOf } from './filter.ts';
import { Regex } from '../model/regex.ts';
import { idFilter } from './resolve-ids.ts';
import type { Selection } from './select.ts';
import type { Filter } from './source.ts';
import { valueFilter } from './value-filter.ts';

/** The class, with its descendants, is the template's `@type`, or else `type`. */
export function templateSelection(schema: Schema, template: JsonObject, type?: string): Selection {
  const { '@type': name = type, ...parts } = template;
  if (name === undefined) {
    const message = 'A query needs a class: give it a @type, or the type parameter';
    throw new DetailedError('BAD_INPUT', message, { reason: 'query_missing_type' });
  }
  const definition = requireClass(schema, name);
  requireSmallTemplate(template);
  return { classes: concreteClasses(definition), filter: nodeFilter(schema, definition, parts) };
}

/**
 * Limits a template, because it is turned into a filter without a pause. A list of ids counts once.
 */
function requireSmallTemplate(template: JsonObject): void {
  let [conditions, parts] = [0, 0];
  (function walk(value: Json | undefined, key?: string): void {
    if (key === '@regex' && typeof value === 'string') parts += new Regex(value).parts;
    requireWithin('regexPartsInAll', parts);
    requireWithin('templateValues', ++conditions);
    if (isJsonArray(value)) for (const member of value) walk(member);
    else if (isJsonObject(value) && key !== '@id')
      for (const name in value) walk(value[name], name);
  })(template);
}

function requireClass(schema: Schema, type: Json): ClassDefinition {
  const definition = typeof type === 'string' ? getClassNamed(schema, type) : undefined;
  if (definition) return definition;
  const message = `The query names the class ${show(type)}, which the schema does not have`;
  throw new DetailedError('BAD_INPUT', message, { reason: 'query_type_not_found', type });
}

function nodeFilter(schema: Schema, range: ClassDefinition, template: Json): Filter {
  if (!isJsonObject(template)) return readIds(schema, template);
  const { '@type': type, ...parts } = template;
  const definition = type === undefined ? range : requireClass(schema, type);
  const filters = Object.entries(parts).map(([key, part]): Filter => {
    if (key === '@id') return readIds(schema, part);
    const combined = getCombination(key, part, (one) => nodeFilter(schema, definition, one));
    if (combined) return combined;
    const field = getField(schema, definition, key);
    if (field) return fieldFilter(schema, field, part);
    const message = `The query names the field ${show(key)}, which ${definition.name} does not have`;
    throw new DetailedError('BAD_INPUT', message, {
      reason: 'query_unknown_property',
      property: key,
    });
  });
  return allOf(definition === range ? undefined : isOneOf(concreteClasses(definition)), ...filters);
}

function readIds(schema: Schema, template: Json): Filter {
  const given = isJsonObject(template) ? template['@one-of'] : [template];
  if (!isJsonArray(given) || !given.every((id) => typeof id === 'string')) {
    const message = `The query has ${show(template)} where an id, or @one-of with ids, is expected`;
    throw new VarveError('BAD_INPUT', message);
  }
  return idFilter(
    schema,
    given.map((id) => schema.context.expandId(id)),
  );
}

function getCombination(key: string, part: Json, read: (one: Json) => Filter): Filter | undefined {
  if (key !== '@one-of' && key !== '@all') return undefined;
  if (isJsonArray(part)) return { kind: key === '@all' ? 'and' : 'or', filters: part.map(read) };
  throw new VarveError('BAD_INPUT', `In a query, ${key} takes a list, not ${show(part)}`);
}

/** Untyped JSON may have keys such as `@in`, so there only a lone `@regex` is not a value to equal. */
function isConditions({ range }: Field, template: JsonObject): boolean {
  const keys = Object.keys(template);
  if (range.kind === 'json') return keys.length === 1 && keys[0] === '@regex';
  return keys.some((key) => key.startsWith('@') && isOperator(key.slice(1)));
}

/** A collection matches if any member does. */
function fieldFilter(schema: Schema, field: Field, template: Json): Filter {
  const { range } = field;
  const read = (one: Json) => fieldFilter(schema, field, one);
  const present: Filter = { kind: 'present', field };
  if (template === null) return { kind: 'not', filter: present };
  if (range.kind === 'unit') return present;
  if (isJsonArray(template) && isCollection(field)) return allOf(...template.map(read));
  if (isJsonObject(template)) {
    const [first, ...others] = Object.entries(template);
    if (!first) return present;
    const combined = others.length === 0 ? getCombination(...first, read) : undefined;
    if (combined) return combined;
    if (isConditions(field, template)) return conditionsFilter(schema, field, template, '@');
  }
  if (range.kind === 'class') {
    const filter = nodeFilter(schema, range.class, template);
    return { kind: 'node', field, quantifier: 'some', filter };
  }
  const isForeignId = range.kind === 'foreign' && typeof template === 'string';
  return valueFilter(field, 'some', {
    eq: isForeignId ? schema.context.expandId(template) : template,
  });
}
