/**
 * Executes a planned operation. It gives what graphql-js's `execute` gives, which a test holds, but
 * plans once, stays synchronous over cached data, and stops as a whole when a limit is passed.
 */
import { locatedError, OperationTypeNode, type ExecutionResult, type GraphQLError } from 'graphql';
import { requirePrintable } from '../../common/footprint.ts';
import type { RequestContext } from '../context.ts';
import { getArgumentValues } from '../graphql-js.ts';
import { completeFields, type Execution } from './complete.ts';
import type { PlannedField } from './plan.ts';
import type { Operation } from './run.ts';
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

/** Never rejects. */
export async function execute(
  { plan, definition, argumentsOf }: Operation,
  context: RequestContext,
  root?: unknown,
): Promise<ExecutionResult> {
  const errors: GraphQLError[] = [];
  const execution = { context, errors, argumentsOf, uncheckedItems: 0 };
  const inOrder =
    definition.operation === OperationTypeNode.MUTATION
      ? plan.root.map((field) => [field])
      : [plan.root];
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
