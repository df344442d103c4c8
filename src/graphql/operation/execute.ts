/**
 * Executes a planned operation. A test checks that it gives what graphql-js's `execute` gives. But it
 * plans once, stays synchronous over cached data, and stops as a whole when a limit is passed.
 */
import { locatedError, OperationTypeNode, type ExecutionResult } from 'graphql';
import { requirePrintable } from '../../common/footprint.ts';
import type { RequestContext } from '../context.ts';
import { asVariableValues, getArgumentValues } from '../graphql-js.ts';
import { completeFields, REQUEST_CONTEXT, type Execution, type PlannedField } from './complete.ts';
import type { Operation } from './operation.ts';
import type { Warnings } from './warnings.ts';

const NO_ARGUMENTS = Object.freeze({});

/** Reads each field's arguments once, however many parents it has. */
export function argumentReader(
  variables: Record<string, unknown>,
  warnings?: Warnings,
): Execution['argumentsOf'] {
  const known = new Map<PlannedField, object>();
  return (field) => {
    if (field.definition.args.length === 0) return NO_ARGUMENTS;
    let values = known.get(field);
    if (!values) {
      known.set(field, (values = getArgumentValues(field.definition, field.nodes[0]!, variables)));
      warnings?.check(field);
    }
    return values;
  };
}

export function executionOf(
  { args, variables, argumentsOf }: Operation,
  context: RequestContext,
  rootValue: unknown,
): Execution {
  const info = {
    variableValues: asVariableValues(variables),
    rootValue,
    [REQUEST_CONTEXT]: context,
  };
  return {
    context,
    pluginContext: args.contextValue,
    info,
    errors: [],
    argumentsOf,
    uncheckedItems: 0,
  };
}

/** Never rejects. */
export async function execute(
  operation: Operation,
  context: RequestContext,
  root?: unknown,
  rootFields = operation.plan.root,
): Promise<ExecutionResult> {
  const execution = executionOf(operation, context, root);
  const { errors } = execution;
  const inOrder =
    operation.definition.operation === OperationTypeNode.MUTATION
      ? rootFields.map((field) => [field])
      : [rootFields];
  let data: Record<string, unknown> | null = {};
  try {
    for (const fields of inOrder) {
      const part = completeFields(fields, root, execution, undefined);
      data = { ...data, ...((part instanceof Promise ? await part : part) as object) };
    }
    requirePrintable(data, context.budget);
  } catch (error) {
    data = null;
    errors.push(locatedError(error, undefined));
  }
  return errors.length > 0 ? { errors: [...errors], data } : { data };
}
