/**
 * One operation is one commit.
 *
 * Its root fields are applied in order, the result is committed, and only then are their selections
 * executed, on that commit. All of it happens inside one write, so an error in any step stores
 * nothing, and the write can be run again when another process moves the branch first.
 */
import {
  locatedError,
  type ExecutionResult,
  type FieldNode,
  type GraphQLResolveInfo,
} from 'graphql';
import { VarveError } from '../../common/errors.ts';
import type { CommitDetails, Transaction } from '../../versioning/transaction.ts';
import { RequestContext } from '../context.ts';
import { movedTo } from '../endpoint.ts';
import { execute } from './execute.ts';
import type { Operation } from './run.ts';
import type { FieldInfo } from './written.ts';

const DEFAULT_MESSAGE = 'Mutation through GraphQL';

/** What a root field is given to make its change with. */
export interface Writing {
  readonly transaction: Transaction;
  readonly context: RequestContext;
  readonly info: FieldInfo;
  /** Sets the commit's message, author or expected head. */
  describeCommit(details: CommitDetails): void;
}

/** Makes the change, and returns how to answer once it is committed. It may run more than once. */
type Apply<Args, Result> = (
  args: Args,
  writing: Writing,
) => Promise<(after: RequestContext) => Result> | ((after: RequestContext) => Result);

interface Write<Args> {
  readonly apply: Apply<Args, unknown>;
  /** Whether the field needs the right to write the schema. */
  readonly changesSchema?: (args: Args) => boolean;
  /** An operation made only of dry runs also works on a protected branch. */
  readonly isDryRun?: (args: Args) => boolean;
}

const writes = new WeakMap<object, Write<never>>();

/** The resolver of a mutation that is part of the operation's one commit. */
export function writeResolver<Args, Result>(
  apply: Apply<Args, Result>,
  options?: Omit<Write<NoInfer<Args>>, 'apply'>,
) {
  const resolve = (_: unknown, _args: Args, context: RequestContext, info: GraphQLResolveInfo) =>
    context.outcomes!.get(info.path.key)!() as Result;
  writes.set(resolve, { ...options, apply });
  return resolve;
}

interface Step {
  readonly key: string;
  readonly name: string;
  readonly fieldNodes: readonly FieldNode[];
  readonly args: never;
  readonly write: Write<never> | undefined;
}

/** `context` is that of the state after the operation. */
interface Mutated {
  readonly result: ExecutionResult;
  readonly context?: RequestContext;
}

/** Carries errors that are located already out of a write, which undoes it. */
class SelectionErrors extends Error {
  readonly result: ExecutionResult;

  constructor({ errors }: ExecutionResult) {
    super('A selection failed');
    this.result = { data: null, errors };
  }
}

export async function mutate(operation: Operation): Promise<Mutated> {
  const { path } = operation.endpoint;
  // It shows the remote's branches, whose names would be taken for local ones.
  if (path.kind === 'commits' && path.remote !== undefined) {
    throw new VarveError(
      'READ_ONLY',
      "A remote's branches cannot be changed here; use local/_commits",
    );
  }
  const steps = stepsOf(operation);
  const [write, other] = [steps.find((one) => one.write), steps.find((one) => !one.write)];
  if (write && other) {
    const message = `${other.name} is atomic by itself, so it cannot share an operation with ${write.name}`;
    throw new VarveError('BAD_INPUT', message);
  }
  const context = new RequestContext(operation.run, operation.endpoint);
  if (write) return commitSteps(operation, context, steps);
  return { result: await execute(operation, context), context };
}

function stepsOf({ plan, argumentsOf }: Operation): Step[] {
  return plan.root
    .filter(({ definition }) => definition.name !== '__typename')
    .map((field) => ({
      key: field.key,
      name: field.definition.name,
      fieldNodes: field.nodes,
      args: argumentsOf(field) as never,
      write: writes.get(field.resolve),
    }));
}

async function commitSteps(
  operation: Operation,
  before: RequestContext,
  steps: readonly Step[],
): Promise<Mutated> {
  const { definition, run, endpoint } = operation;
  let current: Step | undefined;

  async function work(transaction: Transaction): Promise<Mutated> {
    const context = new RequestContext(run, movedTo(endpoint, transaction.base));
    let details: CommitDetails = {};
    const describeCommit = (given: CommitDetails) => {
      const defined = Object.entries(given).filter(([, value]) => value !== undefined);
      details = { ...details, ...Object.fromEntries(defined) };
    };
    const answers = new Map<string, (after: RequestContext) => unknown>();
    for (current of steps) {
      context.budget.check();
      const info = { fieldNodes: current.fieldNodes, operation: definition };
      const writing = { transaction, context, info, describeCommit };
      answers.set(current.key, await current.write!.apply(current.args, writing));
    }
    current = undefined;

    const { commit, snapshot } = await transaction.commit(details);
    const after = new RequestContext(run, movedTo(endpoint, snapshot));
    after.commit = commit;
    after.outcomes = new Map(Array.from(answers, ([key, answer]) => [key, () => answer(after)]));
    const result = await execute(operation, after);
    if (result.errors) throw new SelectionErrors(result);
    return { result, context: after };
  }

  try {
    const schema = steps.some(({ write, args }) => write!.changesSchema?.(args));
    const dryRun = steps.every(({ write, args }) => write!.isDryRun?.(args));
    return await before.database.write(
      before.branch,
      { message: DEFAULT_MESSAGE, schema, dryRun },
      work,
    );
  } catch (error) {
    if (error instanceof SelectionErrors) return { result: error.result };
    const located = locatedError(
      explainRefusal(error),
      current?.fieldNodes,
      current && [current.key],
    );
    return { result: { data: null, errors: [located] } };
  }
}

function explainRefusal(error: unknown): unknown {
  if (!(error instanceof VarveError) || error.code !== 'FORBIDDEN') return error;
  return new VarveError('FORBIDDEN', `Not authorized for write. ${error.message}`);
}
