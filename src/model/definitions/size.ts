/** Limits the size of a schema, because it is read and checked without a pause. */
import { FIXED_LIMITS, fixedLimit, requireWithin } from '../../common/limits.ts';
import {
  countValues,
  getAt,
  isJsonArray,
  isJsonObject,
  type Json,
  type JsonObject,
} from '../../json/value.ts';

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

export function requireSmallSchema(definitions: readonly Json[]): void {
  requireWithin('definitions', definitions.length);
  requireWithin(
    'schemaMembers',
    definitions.reduce((count: number, one) => count + countMembers(one), 0),
  );
  for (const definition of definitions.filter(isJsonObject)) {
    requireShortLists(definition);
    requireShortEnumValues(definition);
  }
}

function requireShortEnumValues({ '@value': values }: JsonObject): void {
  for (const value of isJsonArray(values) ? values : [])
    if (typeof value === 'string') requireWithin('enumValueLength', value.length);
}

function requireShortLists(definition: JsonObject): void {
  const metadata = definition['@metadata'];
  const isContext = definition['@type'] === '@context';
  const own = isContext ? 'restrictions' : 'unique';
  const lists = {
    '@inherits': definition['@inherits'],
    '@oneOf': definition['@oneOf'],
    '@documentation': definition['@documentation'],
    '@fields': getAt(definition['@key'], '@fields'),
    [own]: getAt(metadata, own),
  };
  const { most } = FIXED_LIMITS.definitionList;
  for (const [name, list] of Object.entries(lists)) {
    if (isJsonArray(list) && list.length > most)
      throw fixedLimit(most, `entries in the list ${name} of a definition`);
  }
  requireWithin('definitionValues', countValues(definition, FIXED_LIMITS.definitionValues.most));
  if (isContext) requireWithin('prefixes', countMembers(definition));
}
