/**
 * One operation is one commit.
 *
 * Its root fields are applied in order, the result is committed, and only then are their selections
 * executed, on that commit. All of it happens inside one write, so an error in any step stores
 * nothing, and the write can be run again when another process moves the branch first.
 */
import { locatedError, type ExecutionResult, type GraphQLResolveInfo } from 'graphql';
import { hasCode, VarveError } from '../../common/errors.ts';
import type { Transaction } from '../../service/transaction.ts';
import type { Codec, CommitDetails } from '../../service/values.ts';
import { RequestContext } from '../context.ts';
import { dataVersionOf, movedTo, openEndpoint } from '../endpoint.ts';
import { causeOf, codeOf } from '../errors.ts';
import type { FieldAdapter } from '../schema/assemble.ts';
import { resolveField, type PlannedField } from './complete.ts';
import { execute, executionOf } from './execute.ts';
import { mutateOnce, type Kept } from './idempotency.ts';
import type { Operation } from './operation.ts';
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
  /** Whether the field needs the right to write the schema. */
  readonly changesSchema?: (args: Args) => boolean;
  /** An operation made only of dry runs also works on a protected branch. */
  readonly isDryRun?: (args: Args) => boolean;
  /** The field is an application's, so it may write past the rules. */
  readonly isOwnCode?: boolean;
}

const writes = new WeakMap<object, Write<never>>();

type Applier = (apply: Apply<never, unknown>, args: never, info: GraphQLResolveInfo) => unknown;

/**
 * By the context in which a root field is being applied. An entry must be deleted: V8 keeps a WeakMap's
 * values until its next full collection, and this one holds the whole write.
 */
const appliers = new WeakMap<RequestContext, Applier>();

const refuseCall: Applier = (_apply, _args, { fieldName }) =>
  Promise.reject(new Error(`A plugin called the resolver of ${fieldName} twice, or too late`));

/**
 * The resolver of a mutation that is part of the operation's one commit. It makes its change when it
 * is called and answers after the commit, so a plugin that wraps it can change or prevent the write.
 */
export function writeResolver<Args, Result>(
  apply: Apply<Args, Result>,
  options?: Write<NoInfer<Args>>,
) {
  const resolve = (_: unknown, args: Args, context: RequestContext, info: GraphQLResolveInfo) =>
    (context.outcomes
      ? context.outcomes.get(info.path.key)?.()
      : (appliers.get(context) ?? refuseCall)(apply, args as never, info)) as Result;
  writes.set(resolve, { ...options });
  return resolve;
}

/** Notes in a field's extensions that it is a write, since plugins may replace its resolver. */
export const markWrite: FieldAdapter = (field) => {
  const write = field.resolve && writes.get(field.resolve);
  return write ? { ...field, extensions: { ...field.extensions, varveWrite: write } } : field;
};

const writeOf = ({ definition }: PlannedField) =>
  definition.extensions.varveWrite as Write<never> | undefined;

/** `context` is that of the state after the operation. There is none if a write failed. */
interface Mutated {
  readonly result: ExecutionResult;
  readonly context?: RequestContext;
  /** Set if the write was made before, under the same idempotency key. */
  readonly repeated?: Kept;
}

/** Runs inside the write, after its commit. `values` are those of the root fields. */
type Finish = (
  after: RequestContext,
  values: Map<PlannedField, Promise<unknown>>,
) => Promise<ExecutionResult>;

/** Undoes a write that was only tried or whose selections failed, and carries its result out of it. */
class Undone extends Error {
  readonly result: ExecutionResult;

  constructor(result: ExecutionResult) {
    super('The write was undone');
    this.result = result;
  }
}

export async function mutate(operation: Operation): Promise<ExecutionResult> {
  const fields = writesOf(operation);
  const run = () => runFields(operation, fields);
  return fields ? run() : mutateOnce(operation, run);
}

async function runFields(
  operation: Operation,
  fields: PlannedField[] | undefined,
): Promise<ExecutionResult> {
  const { run, endpoint, call, warnings, plan } = operation;
  const before = new RequestContext(run, endpoint);
  const rootValue: unknown = operation.args.rootValue;
  const { result, context, repeated }: Mutated = fields
    ? await commitFields(
        operation,
        before,
        fields,
        (after, values) => {
          const resolved = plan.root.map((field) =>
            values.has(field) ? { ...field, resolve: () => values.get(field) } : field,
          );
          return execute(operation, after, rootValue, resolved);
        },
        keptAnswerOf(operation),
      )
    : { result: await execute(operation, before, rootValue), context: before };
  if (repeated) {
    call.dataVersion = repeated.dataVersion;
    return result;
  }
  if (!context) run.caller.joined?.onFailure(causeOf(result.errors?.[0]));

  // Clients repeat a request that got 503, which is safe only if no root field took effect.
  // A field that is atomic by itself has taken effect if the error arose in its selections.
  const isUndone = !context || (plan.root.length === 1 && result.errors?.[0]?.path?.length === 1);
  if (result.errors && isUndone && codeOf(result.errors[0]) === 'OVERLOADED') {
    call.status = 503;
    return result;
  }
  if (!context?.endpoint.database || run.caller.joined) return warnings.addTo(result);
  // A mutation that is atomic by itself may have moved the endpoint's branch, or deleted it.
  const after = fields
    ? context.endpoint
    : await openEndpoint(run.caller.session, endpoint.path).catch(() => undefined);
  call.dataVersion = after && dataVersionOf(after);
  return warnings.addTo(result, { commit: context.commit?.id ?? null });
}

const keptAnswerOf = ({ warnings }: Operation): Codec<Mutated, Kept> => ({
  save: ({ result, context }) => ({
    result: warnings.addTo(result, { commit: context!.commit?.id ?? null }),
    dataVersion: dataVersionOf(context!.endpoint),
  }),
  restore: (repeated) => ({ result: repeated.result, repeated }),
});

/**
 * For another executor, which would complete each root field before it began the next: makes the one
 * commit first. Gives the context that has the answers, or undefined if the fields are no such writes.
 */
export async function commitWrites(operation: Operation): Promise<RequestContext | undefined> {
  const fields = writesOf(operation);
  if (!fields) return undefined;
  const before = new RequestContext(operation.run, operation.endpoint);
  const { result, context } = await commitFields(operation, before, fields, async (_, values) => {
    await Promise.all(values.values());
    return {};
  });
  if (!context) throw result.errors![0]!;
  return context;
}

/** The root fields if they make one commit together, or undefined if each is atomic by itself. */
function writesOf(operation: Operation): PlannedField[] | undefined {
  const { path } = operation.endpoint;
  // This endpoint shows a remote's branches, and a mutation would take their names for local ones.
  if (path.kind === 'commits' && path.remote !== undefined) {
    throw new VarveError(
      'READ_ONLY',
      "A remote's branches cannot be changed here; use local/_commits",
    );
  }
  const fields = operation.plan.root.filter(({ definition }) => definition.name !== '__typename');
  const [write, other] = [fields.find(writeOf), fields.find((one) => !writeOf(one))];
  if (write && other) {
    const message = `${other.definition.name} is atomic by itself, so it cannot share an operation with ${write.definition.name}`;
    throw new VarveError('BAD_INPUT', message);
  }
  if (other && operation.run.caller.joined) {
    const message = `${other.definition.name} is atomic by itself, so it cannot be part of a transaction`;
    throw new VarveError('BAD_INPUT', message);
  }
  if (other && operation.run.caller.isTrial) {
    const message = `${other.definition.name} cannot be tried, since only writes of documents can be undone`;
    throw new VarveError('BAD_INPUT', message);
  }
  return write && fields;
}

async function commitFields(
  operation: Operation,
  before: RequestContext,
  fields: readonly PlannedField[],
  finish: Finish,
  codec?: Codec<Mutated, Kept>,
): Promise<Mutated> {
  const { run, endpoint, argumentsOf } = operation;
  const { joined } = run.caller;
  let current: PlannedField | undefined;

  async function work(transaction: Transaction): Promise<Mutated> {
    const context = new RequestContext(
      run,
      joined ? endpoint : movedTo(endpoint, transaction.base),
    );
    const attempt = new Attempt(operation, transaction, context);
    try {
      for (current of fields) await attempt.apply(current);
      current = undefined;
      const { commit, view } = await (joined
        ? stayOpen(transaction, attempt.details)
        : transaction.commit(attempt.details));
      const after = new RequestContext(run, movedTo(endpoint, view));
      after.commit = commit;
      const result = await finish(after, attempt.answerIn(after));
      if (result.errors) throw new Undone({ data: null, errors: result.errors });
      if (run.caller.isTrial) throw new Undone(result);
      return { result, context: after };
    } catch (error) {
      attempt.fail(error);
      throw error;
    }
  }

  const given = fields.map((field) => ({ ...writeOf(field)!, args: argumentsOf(field) as never }));
  try {
    const schema = given.some(({ changesSchema, args }) => changesSchema?.(args));
    const hasOwnCode = given.some(({ isOwnCode }) => isOwnCode);
    // An application's resolver may read history, which catching up does not follow.
    const yields = hasOwnCode ? 'forIndexes' : 'whenLong';
    const dryRun = given.every(({ isDryRun, args }) => isDryRun?.(args));
    if (joined) return await work(joined.transaction);
    return await before.database.write(
      before.branch,
      { message: DEFAULT_MESSAGE, schema, dryRun, hasOwnCode, isOperation: true, yields },
      work,
      codec,
    );
  } catch (error) {
    if (error instanceof Undone) return { result: error.result };
    const located = locatedError(explainRefusal(error), current?.nodes, current && [current.key]);
    return { result: { data: null, errors: [located] } };
  }
}

/** In place of the commit, for an operation that has joined a transaction. */
async function stayOpen(transaction: Transaction, details: CommitDetails) {
  if (Object.keys(details).length === 0)
    return { commit: undefined, view: await transaction.commitView() };
  throw new VarveError(
    'BAD_INPUT',
    "A transaction's commit is described by the transaction's options",
  );
}

/** One run of an operation's root fields, in one transaction. */
class Attempt {
  details: CommitDetails = {};
  readonly #operation: Operation;
  readonly #transaction: Transaction;
  readonly #context: RequestContext;
  readonly #committed = Promise.withResolvers<RequestContext>();
  readonly #answers = new Map<string, (after: RequestContext) => unknown>();
  readonly #values = new Map<PlannedField, Promise<unknown>>();

  constructor(operation: Operation, transaction: Transaction, context: RequestContext) {
    this.#operation = operation;
    this.#transaction = transaction;
    this.#context = context;
    this.#committed.promise.catch(() => undefined);
  }

  /** Calls the field's resolver, and waits until that has made its change or answered without one. */
  async apply(field: PlannedField): Promise<void> {
    const [context, transaction] = [this.#context, this.#transaction];
    context.budget.check();
    const changed = Promise.withResolvers<void>();
    let change: Promise<void> | undefined;
    appliers.set(context, async (apply, args, info) => {
      if (change || info.path.key !== field.key) return refuseCall(apply, args, info);
      const writing = { transaction, context, info, describeCommit: this.#describeCommit };
      change = Promise.try(apply, args, writing).then((answer) => {
        this.#answers.set(field.key, answer);
        changed.resolve();
      });
      await change;
      return this.#answers.get(field.key)!(await this.#committed.promise);
    });
    const root: unknown = this.#operation.args.rootValue;
    const execution = executionOf(this.#operation, context, root);
    const value = Promise.try(resolveField, field, root, execution, undefined);
    this.#values.set(field, value);
    const [first] = await Promise.allSettled([Promise.race([changed.promise, value])]);
    appliers.delete(context);
    // A change that began must end before the next, and fails the write even if a plugin caught its error.
    const [last] = await Promise.allSettled([change]);
    for (const one of [first, last]) if (one.status === 'rejected') throw one.reason;
  }

  /** Lets the resolvers answer, and gives their values. */
  answerIn(after: RequestContext): Map<PlannedField, Promise<unknown>> {
    after.outcomes = new Map(
      Array.from(this.#answers, ([key, answer]) => [key, () => answer(after)]),
    );
    this.#committed.resolve(after);
    return this.#values;
  }

  /** Tells the resolvers that are waiting for the commit that there will be none. */
  fail(error: unknown): void {
    this.#committed.reject(error);
  }

  readonly #describeCommit = (given: CommitDetails) => {
    const defined = Object.entries(given).filter(([, value]) => value !== undefined);
    this.details = { ...this.details, ...Object.fromEntries(defined) };
  };
}

function explainRefusal(error: unknown): unknown {
  if (!hasCode(error, 'FORBIDDEN')) return error;
  return new VarveError('FORBIDDEN', `Not authorized for write. ${error.message}`, {
    cause: error,
  });
}
