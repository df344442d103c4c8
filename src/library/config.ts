/** The part of the options that holds an application's own code, by database. */
import type { InputRefShape, ObjectRef, SchemaTypes } from '@pothos/core';
import { messageOf, VarveError } from '../common/errors.ts';
import type { PluginContext } from '../graphql/options.ts';
import type { Json, JsonObject } from '../json/value.ts';
import { printDatabaseName } from '../service/resource-path.ts';
import type { Database } from './database.ts';
import type { Change, Commit } from './results.ts';
import type { Snapshot } from './state.ts';
import type { Transaction } from './transaction.ts';
import type { ClassTypes, DocumentAt, TypedSnapshot, TypedTransaction, UpdateAt } from './typed.ts';
import { parseDatabaseName } from './values.ts';
import type { VersionCheck } from './writes.ts';

/* eslint-disable @typescript-eslint/no-explicit-any -- without `varve types`, no shape is known */
type AnyDocument = { '@id': string; [field: string]: any };
type AnyRef<Types extends SchemaTypes> = ObjectRef<Types, Returned, AnyDocument> &
  InputRefShape<any>;
/* eslint-enable */

/** What a resolver may return for a class: a document, or its id. */
type Returned = { readonly '@id': string } | string;

type IfTyped<Classes, Typed, Untyped> = string extends keyof Classes ? Untyped : Typed;

/** `unrestricted` is the same, past the rules. */
type AsCaller<Handle> = Handle & { readonly unrestricted: Handle };

export interface Caller {
  /** As commits record it. An app user's starts with `app:`. */
  readonly name: string;
  /** Only an app user has them. */
  readonly claims?: JsonObject;
}

type CallersTransaction<Classes extends ClassTypes> = AsCaller<
  IfTyped<Classes, TypedOwnTransaction<Classes>, UntypedTransaction>
>;

type WithItself<Shape> = Shape & { readonly document: Shape };

type TypedOwnTransaction<Classes extends ClassTypes> = Omit<TypedTransaction<Classes>, 'update'> & {
  update<Id extends string>(
    id: Id,
    update: UpdateAt<Classes, Id>,
    check?: VersionCheck,
  ): Promise<WithItself<DocumentAt<Classes, Id>>>;
};

interface UntypedTransaction extends Omit<Transaction, 'update'> {
  update<Shape = AnyDocument>(
    ...given: Parameters<Transaction['update']>
  ): Promise<WithItself<Shape>>;
}

export interface ResolverContext<Classes extends ClassTypes = ClassTypes> extends PluginContext {
  readonly user: Caller;
  /** The commit that the field's parent is read in. */
  readonly state: AsCaller<IfTyped<Classes, TypedSnapshot<Classes>, Snapshot>>;
  /** In a field of `Mutation`: the operation's one commit. */
  readonly transaction: CallersTransaction<Classes>;
}

type Both<Value> = { Input: Value; Output: Value };

type TypesFor<Classes extends ClassTypes, Context> = PothosSchemaTypes.ExtendDefaultTypes<{
  Context: Context & ResolverContext<Classes>;
  Scalars: {
    ID: Both<string>;
    BigInt: { Input: Json; Output: Json | bigint };
    BigFloat: Both<Json>;
    DateTime: { Input: string; Output: string | Date };
    JSONValue: { Input: Json; Output: unknown };
  };
}>;

export type SchemaBuilder<
  Classes extends ClassTypes = ClassTypes,
  Context = object,
> = PothosSchemaTypes.SchemaBuilder<TypesFor<Classes, Context>>;

/** A ref for each class, enum and generated input type, by its GraphQL name. */
export type TypeRefs<Classes extends ClassTypes = ClassTypes, Context = object> = IfTyped<
  Classes,
  {
    readonly [Name in keyof Classes]: ObjectRef<
      TypesFor<Classes, Context>,
      Returned,
      Classes[Name]['document']
    >;
  },
  unknown
> &
  Readonly<Record<string, AnyRef<TypesFor<Classes, Context>>>>;

export interface Write<Shape = AnyDocument, Classes extends ClassTypes = ClassTypes> {
  /** With all of its fields, whoever writes. Undefined if it is being deleted. */
  readonly document: Shape | undefined;
  /** Undefined if it is being created. */
  readonly before: Shape | undefined;
  readonly branch: string;
  readonly user: Caller;
  readonly transaction: CallersTransaction<Classes>;
}

export interface ClassHooks<Shape = AnyDocument, Classes extends ClassTypes = ClassTypes> {
  /** Return a changed document, or throw to refuse the whole write. */
  beforeWrite?(this: void, write: Write<Shape, Classes>): object | void | Promise<object | void>;
}

export interface CommitEvent {
  /** The branch's new head. */
  readonly commit: Commit;
  /** Its head before. */
  readonly before: Commit;
  readonly branch: string;
  /** Between the two, up to the limit on rows. */
  readonly changes: readonly Change[];
  readonly hasMoreChanges: boolean;
  readonly user: Caller;
  /** It acts as `admin`. */
  readonly database: Database;
}

export interface DatabaseConfig<Classes extends ClassTypes = ClassTypes, Context = object> {
  /** Adds fields and types to the GraphQL schema. It runs for each schema that is generated. */
  extend?(builder: SchemaBuilder<Classes, Context>, types: TypeRefs<Classes, Context>): void;
  /** By the name of a class, whose descendants they cover too. */
  readonly hooks?: {
    readonly [Name in keyof Classes]?: ClassHooks<
      IfTyped<Classes, Classes[Name]['document'], AnyDocument>,
      Classes
    >;
  };
  /** Runs once a branch has durably moved, and cannot fail the write. */
  afterCommit?(event: CommitEvent): unknown;
  /** Serves the database as an Apollo Federation 2 subgraph. */
  readonly federation?: boolean;
}

/** A fault in the options, with the keys that lead to it. */
export class ConfigError extends VarveError {
  readonly path: readonly string[];

  constructor(path: readonly string[], fault: string, options?: ErrorOptions) {
    const steps = path.map((key, at) =>
      /^\w+$/.test(key) ? `${at ? '.' : ''}${key}` : `[${JSON.stringify(key)}]`,
    );
    super('BAD_INPUT', `${steps.join('')}: ${fault}`, options);
    this.path = path;
  }
}

type Kinds = Readonly<Record<string, 'function' | 'object' | 'boolean'>>;

const DATABASE_KEYS: Kinds = {
  extend: 'function',
  hooks: 'object',
  afterCommit: 'function',
  federation: 'boolean',
};
const HOOK_KEYS: Kinds = { beforeWrite: 'function' };

/** Checks the option `databases`, and returns it by whole names. */
export function takeDatabases(given: unknown): Map<string, DatabaseConfig> {
  const databases = new Map<string, DatabaseConfig>();
  for (const [key, config] of entriesOf(['databases'], given ?? {})) {
    const path = ['databases', key];
    const name = printDatabaseName(parseDatabaseName(key));
    if (!/^[^/]+\/[^/]+$/.test(name))
      throw new ConfigError(path, 'a database is named organization/name');
    if (databases.has(name)) throw new ConfigError(path, `${name} is configured twice`);
    requireKinds(path, config, DATABASE_KEYS);
    for (const [type, hooks] of entriesOf(
      [...path, 'hooks'],
      (config as DatabaseConfig).hooks ?? {},
    ))
      requireKinds([...path, 'hooks', type], hooks, HOOK_KEYS);
    databases.set(name, config as DatabaseConfig);
  }
  return databases;
}

/** Also runs each `extend`. Returns, by database, the names of the types that its code depends on. */
export async function checkDatabases(
  given: Readonly<Record<string, DatabaseConfig>> | undefined,
): Promise<Map<string, string[]>> {
  takeDatabases(given);
  const needs = new Map<string, string[]>();
  for (const [key, config] of Object.entries(given ?? {})) {
    const names = Object.keys(config.hooks ?? {});
    needs.set(printDatabaseName(parseDatabaseName(key)), names);
    if (!config.extend) continue;
    const { checkExtension } = await import('../graphql/extensions/check.ts');
    try {
      names.push(...checkExtension(config.extend.bind(config)));
    } catch (cause) {
      const message = messageOf(cause);
      throw new ConfigError(['databases', key, 'extend'], message, { cause });
    }
  }
  return needs;
}

function entriesOf(path: readonly string[], value: unknown): [string, unknown][] {
  if (typeof value === 'object' && value !== null && !Array.isArray(value))
    return Object.entries(value);
  throw new ConfigError(path, 'expected an object');
}

function requireKinds(path: readonly string[], object: unknown, kinds: Kinds): void {
  for (const [key, value] of entriesOf(path, object)) {
    if (!Object.hasOwn(kinds, key))
      throw new ConfigError(
        [...path, key],
        `unknown key; expected ${Object.keys(kinds).join(', ')}`,
      );
    if (value !== undefined && typeof value !== kinds[key])
      throw new ConfigError(
        [...path, key],
        `expected ${kinds[key] === 'object' ? 'an' : 'a'} ${kinds[key]}`,
      );
  }
}
