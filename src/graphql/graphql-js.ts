/**
 * The functions that differ between graphql-js 16 and 17, with the signatures of 16.
 *
 * Varve runs on the copy that its user's project has, since types, plugins and errors of two copies
 * do not mix.
 */
import SchemaBuilder from '@pothos/core';
import * as graphql from 'graphql';
import { createGraphQLError } from 'graphql-yoga';
import { VarveError } from '../errors.ts';

type Variables = Record<string, unknown>;

/** What 17 takes and gives in place of the values. */
interface VariableValues {
  readonly coerced: Variables;
  readonly sources: object;
}

interface Version17 {
  validateSubscriptionArgs(
    args: graphql.ExecutionArgs,
  ): graphql.GraphQLError[] | graphql.ExecutionArgs;
}

const IS_17 = graphql.versionInfo.major >= 17;

/** By their `coerced`. */
const known = new WeakMap<Variables, VariableValues>();

/** Coerced variables, in the form in which graphql-js and resolvers take them. */
export const asVariableValues = (coerced: Variables): Variables =>
  IS_17 ? ((known.get(coerced) ?? { coerced, sources: {} }) as unknown as Variables) : coerced;

export const getVariableValues: typeof graphql.getVariableValues = (...given) => {
  const result = graphql.getVariableValues(...given);
  if (!IS_17 || result.errors) return result;
  const { variableValues } = result as unknown as { variableValues: VariableValues };
  known.set(variableValues.coerced, variableValues);
  return { coerced: variableValues.coerced };
};

export const getArgumentValues = (
  definition: graphql.GraphQLField<unknown, unknown>,
  node: graphql.FieldNode,
  variables: Variables,
) => graphql.getArgumentValues(definition, node, asVariableValues(variables));

export async function createSourceEventStream(args: graphql.ExecutionArgs) {
  const valid = IS_17 ? (graphql as unknown as Version17).validateSubscriptionArgs(args) : args;
  return Array.isArray(valid) ? { errors: valid } : graphql.createSourceEventStream(valid);
}

/** With two copies every query would fail, in words that name no remedy. */
export function requireOneCopy(): void {
  const [schema, error]: unknown[] = [new SchemaBuilder({}).toSchema(), createGraphQLError('')];
  if (schema instanceof graphql.GraphQLSchema && error instanceof graphql.GraphQLError) return;
  throw new VarveError(
    'BAD_INPUT',
    `Varve has graphql ${graphql.version}, but Pothos or Yoga has another copy. Install graphql ` +
      '16.11 or later in your project, and run npm dedupe',
  );
}
