/** Coerces an operation's variables. graphql-js does it in one step, so its work is bounded first. */
import {
  getNamedType,
  isInputObjectType,
  typeFromAST,
  type GraphQLNamedType,
  type GraphQLSchema,
  type OperationDefinitionNode,
} from 'graphql';
import type { Budget } from '../../common/budget.ts';
import { printedLength } from '../../common/footprint.ts';
import { isJsonObject } from '../../json/value.ts';
import { getVariableValues } from '../graphql-js.ts';

/** An input of more characters gets one error and no suggestions, since both cost many times its size. */
export const LONG_INPUT = 64 * 1024;
const OPTIONS = { short: { maxErrors: 50 }, long: { maxErrors: 1, hideSuggestions: true } };
/** What graphql-js's work costs, in steps of the budget. */
const STEPS = {
  /** It looks at every field of an input object's type, given or not. */
  inputField: 16,
  /** The error for each unknown field quotes the whole object, so the cost grows with each pair. */
  unknownPair: 100,
};

export function readVariables(
  schema: GraphQLSchema,
  { variableDefinitions = [] }: OperationDefinitionNode,
  given: Readonly<Record<string, unknown>>,
  budget: Budget,
) {
  const widths = new Map<GraphQLNamedType, number>();
  function measure(value: unknown, type: GraphQLNamedType | undefined): void {
    if (typeof value !== 'object' || !isInputObjectType(type)) return;
    if (Array.isArray(value)) return value.forEach((item) => measure(item, type));
    if (!isJsonObject(value)) return;
    const fields = type.getFields();
    const width = widths.getOrInsertComputed(type, () => Object.keys(fields).length);
    const cause = 'the fields, given or not, of the input objects in variables';
    budget.charge('steps', width * STEPS.inputField, cause);
    let unknown = 0;
    for (const key in value) {
      if (fields[key]) measure(value[key], getNamedType(fields[key].type));
      else
        budget.charge('steps', ++unknown * STEPS.unknownPair, `unknown fields in one ${type.name}`);
    }
  }
  for (const { variable, type } of variableDefinitions) {
    const value = given[variable.name.value];
    if (typeof value === 'object') measure(value, getNamedType(typeFromAST(schema, type)));
  }
  const isLong = printedLength(given, LONG_INPUT) > LONG_INPUT;
  return getVariableValues(schema, variableDefinitions, given, OPTIONS[isLong ? 'long' : 'short']);
}
