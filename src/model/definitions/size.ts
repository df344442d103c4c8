/** Limits the size of a schema, because it is read and checked without a pause. */
import { VarveError } from '../../common/errors.ts';
import {
  countValues,
  isJsonArray,
  isJsonObject,
  type Json,
  type JsonObject,
} from '../../json/value.ts';

const MAX_DEFINITIONS = 10_000;
const MAX_MEMBERS = 200_000;
const MAX_PREFIXES = 10_000;
const MAX_LIST_LENGTH = 1000;
/** An enum value is limited because it becomes an IRI and a GraphQL name. */
const MAX_ENUM_VALUE_LENGTH = 2048;
/** The most JSON values in one definition, its documentation and metadata included. */
const MAX_VALUES = 500_000;

/**
 * Counts a definition's properties, those of its choices, and its enum values. It takes any JSON.
 */
export function countMembers(definition: Json): number {
  if (!isJsonObject(definition)) return 0;
  const { '@value': values, '@oneOf': choices = [] } = definition;
  let count = isJsonArray(values) ? values.length : 0;
  for (const group of [definition, ...(isJsonArray(choices) ? choices : [choices])]) {
    if (isJsonObject(group)) for (const key in group) if (!key.startsWith('@')) count++;
  }
  return count;
}

export function requireFewMembers(count: number): void {
  if (count <= MAX_MEMBERS) return;
  const message = `A schema may have ${MAX_MEMBERS} properties and enum values, inherited ones included`;
  throw new VarveError('LIMIT_EXCEEDED', message);
}

export function requireSmallSchema(definitions: readonly Json[]): void {
  if (definitions.length > MAX_DEFINITIONS) {
    throw new VarveError('LIMIT_EXCEEDED', `A schema may have ${MAX_DEFINITIONS} definitions`);
  }
  requireFewMembers(definitions.reduce((count: number, one) => count + countMembers(one), 0));
  for (const definition of definitions.filter(isJsonObject)) {
    requireShortLists(definition);
    requireShortEnumValues(definition);
  }
}

function requireShortEnumValues({ '@value': values }: JsonObject): void {
  const isLong = (value: Json) => typeof value === 'string' && value.length > MAX_ENUM_VALUE_LENGTH;
  if (!isJsonArray(values) || !values.some(isLong)) return;
  const message = `An enum value may have ${MAX_ENUM_VALUE_LENGTH} characters`;
  throw new VarveError('LIMIT_EXCEEDED', message);
}

const partOf = (value: Json | undefined, key: string) =>
  isJsonObject(value) ? value[key] : undefined;

function requireShortLists(definition: JsonObject): void {
  const metadata = definition['@metadata'];
  const isContext = definition['@type'] === '@context';
  const lists = {
    '@inherits': definition['@inherits'],
    '@oneOf': definition['@oneOf'],
    '@documentation': definition['@documentation'],
    '@fields': partOf(definition['@key'], '@fields'),
    ...(isContext
      ? { restrictions: partOf(metadata, 'restrictions') }
      : { unique: partOf(metadata, 'unique') }),
  };
  for (const [name, list] of Object.entries(lists)) {
    if (!isJsonArray(list) || list.length <= MAX_LIST_LENGTH) continue;
    throw new VarveError(
      'LIMIT_EXCEEDED',
      `The list ${name} of a definition may have ${MAX_LIST_LENGTH} entries`,
    );
  }
  if (countValues(definition, MAX_VALUES) > MAX_VALUES) {
    throw new VarveError('LIMIT_EXCEEDED', `A definition may have ${MAX_VALUES} JSON values`);
  }
  if (isContext && countMembers(definition) > MAX_PREFIXES) {
    throw new VarveError('LIMIT_EXCEEDED', `A context may have ${MAX_PREFIXES} prefixes`);
  }
}
