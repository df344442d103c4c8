/** Turns the conditions on one field, as the library and templates give them, into a filter. */
import { VarveError } from '../common/errors.ts';
import { isJsonArray, type Json, type JsonObject } from '../json/value.ts';
import { CONDITION_KEYS, FILTER_OPERATORS, isOperator } from '../model/filter-operators.ts';
import { show } from '../model/report.ts';
import type { Field, Schema } from '../model/schema.ts';
import { allOf } from './filter.ts';
import { idFilter } from './resolve-ids.ts';
import type { Filter } from './source.ts';
import { valueFilter } from './value-filter.ts';

const ON_LINKS = ['eq', 'in'];

/** `prefix` is what each key starts with. A collection passes if any member does. */
export function conditionsFilter(
  schema: Schema,
  field: Field,
  written: JsonObject,
  prefix = '',
): Filter {
  const isLink = field.range.kind === 'class';
  const known = (isLink ? ON_LINKS : CONDITION_KEYS).map((name) => prefix + name);
  const conditions = Object.entries(written).map(([key, operand]) => {
    if (known.includes(key)) return [key.slice(prefix.length), operand] as const;
    const message = `${show(key)} is not a condition on ${field.name}. Use one of: ${known.join(', ')}`;
    throw new VarveError('BAD_INPUT', message);
  });
  if (isLink) return allOf(...conditions.map(([, ids]) => linkFilter(schema, field, ids)));
  const read = conditions.map(([name, operand]) => {
    const isId =
      field.range.kind === 'foreign' &&
      isOperator(name) &&
      FILTER_OPERATORS[name].needs === 'equality';
    return [name, isId ? asStoredIds(schema, operand) : operand] as const;
  });
  return valueFilter(field, 'some', Object.fromEntries(read));
}

function linkFilter(schema: Schema, field: Field, operand: Json): Filter {
  return {
    kind: 'node',
    field,
    quantifier: 'some',
    filter: idsFilter(schema, field.name, operand),
  };
}

/** `operand` is one id or a list of them, given for the link or backlink `name`. */
export function idsFilter(schema: Schema, name: string, operand: Json): Filter {
  const ids = (isJsonArray(operand) ? operand : [operand]).map((id) => {
    if (typeof id === 'string') return schema.context.expandId(id);
    const message = `The filter on ${name} has ${show(id)}, but expected an id`;
    throw new VarveError('BAD_INPUT', message);
  });
  return idFilter(schema, ids);
}

/** A value that is not a valid id is left as it is, so that it matches nothing. */
function asStoredIds(schema: Schema, operand: Json): Json {
  if (isJsonArray(operand)) return operand.map((one) => asStoredIds(schema, one));
  return typeof operand === 'string' ? (schema.context.getId(operand) ?? operand) : operand;
}
