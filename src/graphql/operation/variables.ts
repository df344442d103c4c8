/** Coerces an operation's variables. graphql-js does it in one step, so its work is bounded first. */
import {
  getNamedType,
  isInputObjectType,
  typeFromAST,
  type GraphQLNamedType,
  type GraphQLSchema,
  type OperationDefinitionNode,
} from 'graphql';
import { printedLength } from '../../common/footprint.ts';
import { isJsonObject } from '../../json/value.ts';
import { getVariableValues } from '../graphql-js.ts';
import { fixedLimit } from '../../common/limits.ts';

/** In characters. An error quotes the whole input, and a suggestion takes many times its size. */
export const LONG_INPUT = 64 * 1024;
const OPTIONS = { short: { maxErrors: 50 }, long: { maxErrors: 1, hideSuggestions: true } };
/** Every field of an input object's type is looked at, given or not. */
const MAX_INPUT_FIELDS = 3_000_000;
/** One object with more cannot be valid, and would be quoted key by key. */
const MAX_UNKNOWN_FIELDS = 1000;

export function readVariables(
  schema: GraphQLSchema,
  { variableDefinitions = [] }: OperationDefinitionNode,
  given: Readonly<Record<string, unknown>>,
) {
  const widths = new Map<GraphQLNamedType, number>();
  let total = 0;
  function measure(value: unknown, type: GraphQLNamedType | undefined): void {
    if (typeof value !== 'object' || !isInputObjectType(type)) return;
    if (Array.isArray(value)) return value.forEach((item) => measure(item, type));
    if (!isJsonObject(value)) return;
    const fields = type.getFields();
    let width = widths.get(type);
    if (width === undefined) widths.set(type, (width = Object.keys(fields).length));
    if ((total += width) > MAX_INPUT_FIELDS)
      throw fixedLimit(MAX_INPUT_FIELDS, 'fields, given or not, of the input objects in variables');
    let unknown = 0;
    for (const key in value) {
      if (fields[key]) measure(value[key], getNamedType(fields[key].type));
      else if (++unknown > MAX_UNKNOWN_FIELDS)
        throw fixedLimit(MAX_UNKNOWN_FIELDS, `unknown fields in one ${type.name}`);
    }
  }
  for (const { variable, type } of variableDefinitions) {
    const value = given[variable.name.value];
    if (typeof value === 'object') measure(value, getNamedType(typeFromAST(schema, type)));
  }
  const isLong = printedLength(given, LONG_INPUT) > LONG_INPUT;
  return getVariableValues(schema, variableDefinitions, given, OPTIONS[isLong ? 'long' : 'short']);
}
