/**
 * The functions that differ between graphql-js 16 and 17. The source is typed against 17.
 *
 * Varve runs on the copy that its user's project has, since types, plugins and errors of two copies
 * do not mix.
 */
import SchemaBuilder from '@pothos/core';
import * as graphql from 'graphql';
import { maskError } from 'graphql-yoga';
import { VarveError } from '../common/errors.ts';

type Variables = Record<string, unknown>;

/** In 17 the coerced values and their sources; in 16 the values alone. */
type VariableValues = graphql.GraphQLResolveInfo['variableValues'];

type Coercion =
  | { readonly coerced: Variables; readonly errors?: undefined }
  | { readonly errors: readonly graphql.GraphQLError[] };

const IS_16 = graphql.versionInfo.major < 17;

/** Before 17.2, each error counts the lines before it, which many errors in a long query cannot afford. */
export const LOCATES_QUICKLY =
  !IS_16 && (graphql.versionInfo.major > 17 || graphql.versionInfo.minor >= 2);

/** Leads from `coerced` to its `VariableValues`. A WeakMap would keep both until a full collection. */
const WHOLE = Symbol('variableValues');

const remember = (values: VariableValues) =>
  Reflect.defineProperty(values.coerced, WHOLE, { value: values });

/** Coerced variables, in the form in which graphql-js and resolvers take them. */
export const asVariableValues = (coerced: Variables): VariableValues =>
  IS_16
    ? (coerced as unknown as VariableValues)
    : ((coerced as { [WHOLE]?: VariableValues })[WHOLE] ?? { coerced, sources: {} });

export function getVariableValues(
  ...given: Parameters<typeof graphql.getVariableValues>
): Coercion {
  const result = graphql.getVariableValues(...given);
  if (IS_16 || result.errors) return result as Coercion;
  remember(result.variableValues);
  return { coerced: result.variableValues.coerced };
}

/** The variables of an operation that another executor runs. 16 does not keep them as they were sent. */
export function variablesOf({ variableValues }: graphql.GraphQLResolveInfo) {
  const values = variableValues as unknown as Variables;
  if (IS_16 || !variableValues.sources) return { sent: values, coerced: values };
  const { coerced, sources } = variableValues;
  remember(variableValues);
  const given = Object.entries(sources).filter(([, { value }]) => value !== undefined);
  return { sent: Object.fromEntries(given.map(([name, { value }]) => [name, value])), coerced };
}

export const getArgumentValues = (
  definition: graphql.GraphQLField<unknown, unknown>,
  node: graphql.FieldNode,
  variables: Variables,
) => graphql.getArgumentValues(definition, node, asVariableValues(variables));

export async function createSourceEventStream(args: graphql.ExecutionArgs) {
  const valid = IS_16
    ? (args as unknown as graphql.ValidatedSubscriptionArgs)
    : graphql.validateSubscriptionArgs(args);
  return 'schema' in valid ? graphql.createSourceEventStream(valid) : { errors: valid };
}

/** With two copies of graphql-js every query would fail, with an error that does not say what to do. */
export function requireOneCopy(): void {
  const schema: unknown = new SchemaBuilder({}).toSchema();
  const error = maskError(new Error(), '');
  if (schema instanceof graphql.GraphQLSchema && error instanceof graphql.GraphQLError) return;
  throw new VarveError(
    'BAD_INPUT',
    `Varve has graphql ${graphql.version}, but Pothos or Yoga has another copy. Install graphql ` +
      '16.11 or later in your project, and run npm dedupe',
  );
}
