/** Bounds a schema, which is read and checked in one step. */
import { VarveError } from '../../errors.ts';
import { isJsonArray, isJsonObject, type Json } from '../../json/value.ts';

const MAX_DEFINITIONS = 10_000;
const MAX_MEMBERS = 200_000;

/** Its properties, those of its choices, and its enum values. It may be any JSON. */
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
}
