/**
 * Turns what a resolver returned into part of the answer: the GraphQL specification's "Value
 * Completion", as one function for each field of a plan. It makes a promise only where a resolver did.
 */
import {
  defaultTypeResolver,
  getNullableType,
  GraphQLString,
  isAbstractType,
  isLeafType,
  isListType,
  isNonNullType,
  isObjectType,
  locatedError,
  responsePathAsArray,
  type FieldNode,
  type GraphQLError,
  type GraphQLField,
  type GraphQLObjectType,
  type GraphQLOutputType,
  type GraphQLResolveInfo,
  type GraphQLSchema,
} from 'graphql';
import { setOwn } from '../../json/value.ts';
import type { RequestContext } from '../context.ts';
import type { Resolver } from '../schema/builder.ts';

/** A list has at most this many items under way, which bounds what a nested query holds. */
const ITEMS_AT_ONCE = 100;
/** How many items of lists are completed between looks at the clock. */
const ITEMS_PER_CHECK = 200;
/** What a field of the answer takes in memory, with a text of up to `SHORT_TEXT` characters. */
const BYTES_PER_FIELD = 64;
const SHORT_TEXT = 64;

type Path = GraphQLResolveInfo['path'] | undefined;
type Key = string | number;

export interface PlannedField {
  /** Its key in the response. */
  readonly key: string;
  readonly definition: GraphQLField<unknown, unknown>;
  readonly nodes: readonly FieldNode[];
  readonly resolve: Resolver;
  readonly complete: Completer;
  /** The part of `info` that is the same in every execution, which is all that Varve's resolvers read. */
  readonly info: GraphQLResolveInfo;
  readonly needsWholeInfo: boolean;
}

export interface Planner {
  readonly schema: GraphQLSchema;
  subfields(type: GraphQLObjectType, nodes: readonly FieldNode[]): PlannedField[];
}

export const REQUEST_CONTEXT = Symbol('request context');

/** The `info` of resolvers that plugins can reach. It leads Varve's own to their context. */
export type WholeInfo = GraphQLResolveInfo & { readonly [REQUEST_CONTEXT]?: RequestContext };

export interface Execution {
  readonly context: RequestContext;
  /** With plugins, resolvers get this in place of `context`. */
  readonly pluginContext: unknown;
  /** The parts of `info` that only plugins and an application's resolvers are given. */
  readonly info: Partial<WholeInfo>;
  /** The errors that were turned into nulls. */
  readonly errors: GraphQLError[];
  argumentsOf(field: PlannedField): object;
  uncheckedItems: number;
}

/** Completes the value at `key` under `parent`. The value may be a promise, and so may the result. */
export type Completer = (value: unknown, execution: Execution, parent: Path, key: Key) => unknown;

/** Handles promises, nulls and errors: an error makes the nearest nullable place null. */
export function completerOf(
  plan: Planner,
  type: GraphQLOutputType,
  info: GraphQLResolveInfo,
): Completer {
  const isRequired = isNonNullType(type);
  const inner = valueCompleter(plan, isNonNullType(type) ? type.ofType : type, info);

  const fail: Completer = (error, { context, errors }, parent, key) => {
    context.budget.throwIfFailed();
    const located = locatedError(error, info.fieldNodes, [...responsePathAsArray(parent), key]);
    if (isRequired) throw located;
    context.budget.charge('failedFields', 1);
    errors.push(located);
    return null;
  };

  const isText = getNullableType(type) === GraphQLString;

  return function complete(value, execution, parent, key): unknown {
    if (isText && typeof value === 'string' && value.length <= SHORT_TEXT) return value;
    if (value instanceof Promise) {
      return value.then(
        (settled) => complete(settled, execution, parent, key),
        (error) => fail(error, execution, parent, key),
      );
    }
    if (value instanceof Error) return fail(value, execution, parent, key);
    if (value === null || value === undefined) {
      if (!isRequired) return null;
      const message = `Cannot return null for non-nullable field ${info.parentType.name}.${info.fieldName}.`;
      return fail(new Error(message), execution, parent, key);
    }
    try {
      const result = inner(value, execution, parent, key);
      return result instanceof Promise
        ? result.catch((error) => fail(error, execution, parent, key))
        : result;
    } catch (error) {
      return fail(error, execution, parent, key);
    }
  };
}

function valueCompleter(
  plan: Planner,
  type: GraphQLOutputType,
  info: GraphQLResolveInfo,
): Completer {
  if (isLeafType(type)) {
    return (value, { context }) => {
      if (typeof value === 'string') context.budget.hold(value.length);
      return type.serialize(value);
    };
  }
  if (isListType(type)) return listCompleter(plan, type.ofType, info);
  if (!isAbstractType(type)) return objectCompleter(plan, type as GraphQLObjectType, info);

  const byName = new Map<string, Completer>();
  const resolveType = type.resolveType ?? defaultTypeResolver;
  const completerFor = (name: string | undefined) =>
    byName.getOrInsertComputed(name!, () =>
      objectCompleter(plan, plan.schema.getType(name!) as GraphQLObjectType, info),
    );
  return (value, execution, parent, key) => {
    const name = resolveType(value, execution.pluginContext ?? execution.context, info, type);
    return typeof name === 'object'
      ? name.then((settled) => completerFor(settled)(value, execution, parent, key))
      : completerFor(name)(value, execution, parent, key);
  };
}

interface Item {
  readonly complete: Completer;
  /** How many values each item is sure to have. */
  readonly width: number;
}

function listCompleter(plan: Planner, of: GraphQLOutputType, info: GraphQLResolveInfo): Completer {
  const sure = isNonNullType(of) && isObjectType(of.ofType) ? of.ofType : undefined;
  let item: Item | undefined;
  return (value, execution, parent, key) => {
    const items = Array.isArray(value) ? value : Array.from(value as Iterable<unknown>);
    // An item may reject before it is awaited, or never be awaited, which would end the process.
    for (const one of items) if (one instanceof Promise) one.catch(() => undefined);
    item ??= {
      complete: completerOf(plan, of, info),
      width: sure ? plan.subfields(sure, info.fieldNodes).length : 0,
    };
    // Charged in advance, so that a list that cannot fit is refused before any of it is made.
    execution.context.budget.charge('values', items.length * item.width);
    return completeItems(item, items, [], execution, step(parent, key, info));
  };
}

function objectCompleter(
  plan: Planner,
  type: GraphQLObjectType,
  info: GraphQLResolveInfo,
): Completer {
  let fields: PlannedField[] | undefined;
  return (value, execution, parent, key) =>
    completeFields(
      (fields ??= plan.subfields(type, info.fieldNodes)),
      value,
      execution,
      step(parent, key, info),
    );
}

const step = (prev: Path, key: Key, { parentType }: GraphQLResolveInfo): NonNullable<Path> => ({
  prev,
  key,
  typename: typeof key === 'string' ? parentType.name : undefined,
});

export function resolveField(
  field: PlannedField,
  source: unknown,
  execution: Execution,
  parent: Path,
): unknown {
  const { context, pluginContext } = execution;
  const args = execution.argumentsOf(field);
  if (!pluginContext && !field.needsWholeInfo)
    return field.resolve(source, args, context, field.info);
  const info = { ...field.info, ...execution.info, path: step(parent, field.key, field.info) };
  const value = field.resolve(source, args, (pluginContext ?? context) as RequestContext, info);
  // A plugin's promise may not be a native one.
  const isThenable = typeof (value as Partial<Promise<unknown>> | null)?.then === 'function';
  return isThenable ? Promise.resolve(value) : value;
}

export function completeFields(
  fields: readonly PlannedField[],
  source: unknown,
  execution: Execution,
  path: Path,
): unknown {
  const { context } = execution;
  context.budget.charge('values', fields.length);
  context.budget.hold(fields.length * BYTES_PER_FIELD);
  const object: Record<string, unknown> = {};
  let waiting: Promise<unknown>[] | undefined;
  try {
    for (const field of fields) {
      const { key } = field;
      let value;
      try {
        value = resolveField(field, source, execution, path);
      } catch (error) {
        value = error instanceof Error ? error : new Error(String(error));
      }
      const result = field.complete(value, execution, path, key);
      // A promise is stored too, so that the keys stay in the order of the query.
      if (key === '__proto__') setOwn(object, key, result);
      else object[key] = result;
      if (result instanceof Promise)
        (waiting ??= []).push(result.then((settled: unknown) => (object[key] = settled)));
    }
  } catch (error) {
    return throwAfter(waiting, error);
  }
  if (!waiting) return object;
  return (waiting.length === 1 ? waiting[0]! : Promise.all(waiting)).then(() => object);
}

/** Completes the items that `done` does not have yet. */
function completeItems(
  item: Item,
  items: readonly unknown[],
  done: unknown[],
  execution: Execution,
  path: Path,
): unknown {
  const { budget } = execution.context;
  while (done.length < items.length) {
    const end = Math.min(done.length + ITEMS_AT_ONCE, items.length);
    const turn = turnBefore(end - done.length, execution);
    const waiting: Promise<unknown>[] = turn ? [turn] : [];
    try {
      for (let at = done.length; at < end && !turn; at++) {
        budget.charge('values', -item.width);
        const result = (done[at] = item.complete(items[at], execution, path, at));
        if (result instanceof Promise)
          waiting.push(result.then((settled: unknown) => (done[at] = settled)));
      }
    } catch (error) {
      return throwAfter(waiting, error);
    }
    if (waiting.length > 0)
      return Promise.all(waiting).then(() => completeItems(item, items, done, execution, path));
  }
  return done;
}

/** Gives a promise when other requests should have a turn before these items. */
function turnBefore(items: number, execution: Execution): Promise<void> | undefined {
  if ((execution.uncheckedItems += items) < ITEMS_PER_CHECK) return undefined;
  const turn = execution.context.budget.step();
  // Until that turn every other list must wait too, or a nested query would never let go.
  if (!turn) execution.uncheckedItems = 0;
  return turn;
}

/** Throws once the pending work has settled, since an unhandled rejection would end the process. */
function throwAfter(
  waiting: readonly Promise<unknown>[] | undefined,
  error: unknown,
): Promise<never> {
  if (!waiting?.length) throw error;
  return Promise.allSettled(waiting).then(() => {
    throw error;
  });
}
