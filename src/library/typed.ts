/**
 * The library's handles as the compiler sees them once it has the output of `varve types`.
 * They are the same objects at run time, so this file holds only types.
 */
import type { ExactNumber } from '../json/number.ts';
import type { FilterOperator, OPERATORS } from '../model/filter-operators.ts';
import type { TimeName } from '../model/time-names.ts';
import type { Page } from '../service/values.ts';
import type { Branch, CommitOptions, Committed, Stored, TransactionOptions } from './branch.ts';
import type { Database } from './database.ts';
import type { Document } from './results.ts';
import type { SearchHit, SearchOptions } from './search.ts';
import type { ListOptions } from './selection.ts';
import type { Snapshot } from './state.ts';
import type { Transaction } from './transaction.ts';
import type { Input, Update, VersionCheck } from './writes.ts';

/** What `varve types` prints for one class. */
interface ClassType {
  /** An instance of it or of a descendant. */
  document: object;
  where: object;
  sortable: string;
  /** `never` for a class that has no top-level documents of its own, as is `input`. */
  id: string;
  input: object;
  /** The fields that are not part of the key. */
  changeable: string;
  numbers: string;
  collections: string;
}

export type ClassTypes = Record<string, ClassType>;

export type TaggedText = { '@lang': string; '@value': string };

export type Link = string | { readonly '@id': string } | { readonly '@ref': string };

type Operators = typeof OPERATORS;

type Conditions<Value, Needs extends FilterOperator['needs']> = {
  readonly [
    Name in keyof Operators as Operators[Name]['needs'] extends Needs ? Name : never
  ]?: Operators[Name] extends { takesList: true } ? readonly Value[] : Value;
};

export type Condition<Value> = Value | null | Conditions<Value, 'equality' | 'order'>;

export type TextCondition =
  string | null | (Conditions<string, FilterOperator['needs']> & { readonly ignoreCase?: boolean });

export type LinkCondition =
  string | null | { readonly eq?: string; readonly in?: readonly string[] };

export type BacklinkCondition<Where> =
  LinkCondition | { readonly someHave?: Where; readonly allHave?: Where };

/** An object type with no keys would accept any key. */
type Only<Fields> = keyof Fields extends never ? Record<string, never> : Fields;

/** A property of the same name goes first. */
type TimeConditions<Class extends ClassType> = {
  readonly [Name in Exclude<TimeName, keyof Class['where']>]?: Condition<string | Date>;
};

type Ordering<Class extends ClassType> = {
  readonly [Field in Class['sortable'] | '@id' | TimeName]?: 'asc' | 'desc';
};

export interface TypedListOptions<Class extends ClassType> extends Omit<
  ListOptions,
  'where' | 'sort' | 'orderBy'
> {
  readonly where?: Class['where'] & TimeConditions<Class>;
  readonly sort?: readonly Ordering<Class>[];
  readonly orderBy?: Ordering<Class>;
}

/** The classes whose ids start as `Id` does, or all if the compiler cannot tell. */
type NamesAt<Classes extends ClassTypes, Id extends string> = Id extends unknown
  ? OrElse<
      { [Name in keyof Classes]: Id extends Classes[Name]['id'] ? Name : never }[keyof Classes],
      {
        [Name in keyof Classes]: [Classes[Name]['id']] extends [never] ? never : Name;
      }[keyof Classes]
    >
  : never;

type OrElse<First, Second> = [First] extends [never] ? Second : First;

export type DocumentAt<Classes extends ClassTypes, Id extends string> = Extract<
  Classes[keyof Classes]['document'],
  { '@type': NamesAt<Classes, Id> }
>;

type InputOf<Classes extends ClassTypes> = {
  [Name in keyof Classes]: Classes[Name]['input'] & { '@type': Name };
}[keyof Classes];

type Some<Class extends ClassType, Names> = Only<{
  readonly [Field in keyof Class['input'] & Names]?: Class['input'][Field];
}>;

type ByField<Names extends string, Value> = Only<{ readonly [Field in Names]?: Value }>;

export type TypedUpdate<Class extends ClassType> = Class extends unknown
  ? {
      readonly set?: Some<Class, Class['changeable']>;
      readonly increment?: ByField<Class['numbers'], number | bigint | ExactNumber>;
      readonly add?: Some<Class, Class['collections']>;
      readonly remove?: ByField<Class['collections'], readonly unknown[]>;
      readonly splice?: ByField<Class['collections'], NonNullable<Update['splice']>[string]>;
      readonly edit?: ByField<Class['collections'], NonNullable<Update['edit']>[string]>;
    }
  : never;

export type UpdateAt<Classes extends ClassTypes, Id extends string> = TypedUpdate<
  Classes[NamesAt<Classes, Id>]
>;

interface Reads<Classes extends ClassTypes> {
  get<Id extends string>(id: Id): Promise<DocumentAt<Classes, Id> | undefined>;
  getMany<Id extends string>(ids: readonly Id[]): Promise<(DocumentAt<Classes, Id> | undefined)[]>;
  list<Name extends keyof Classes | 'sys:JSONDocument'>(
    type: Name,
    options?: Name extends keyof Classes ? TypedListOptions<Classes[Name]> : Page,
  ): Promise<(Name extends keyof Classes ? Classes[Name]['document'] : Document)[]>;
  count<Name extends keyof Classes | 'sys:JSONDocument'>(
    type: Name,
    options?: Name extends keyof Classes ? Pick<TypedListOptions<Classes[Name]>, 'where'> : never,
  ): Promise<number>;
  search<Name extends keyof Classes = keyof Classes>(
    query: string,
    options?: Omit<SearchOptions, 'type' | 'where'> & {
      readonly type?: Name;
      readonly where?: TypedListOptions<Classes[NoInfer<Name>]>['where'];
    },
  ): Promise<SearchHit<Classes[Name]['document']>[]>;
}

interface Store<Classes extends ClassTypes, Options, Result> {
  (documents: Input, options: Options & { readonly schemaless: true }): Promise<Result>;
  (
    documents: InputOf<Classes> | Iterable<InputOf<Classes>> | AsyncIterable<InputOf<Classes>>,
    options?: Options,
  ): Promise<Result>;
}

interface Stores<Classes extends ClassTypes, Options, Result> {
  insert: Store<Classes, Options, Result>;
  replace: Store<Classes, Options, Result>;
  upsert: Store<
    Classes,
    Options & { readonly on?: readonly FieldOf<Classes[keyof Classes]>[] },
    Result
  >;
}

type FieldOf<Class extends ClassType> = Class extends unknown
  ? keyof Class['where'] & keyof Class['input']
  : never;

interface TransactionMethods<Classes extends ClassTypes>
  extends Reads<Classes>, Stores<Classes, object, string[]> {
  update<Id extends string>(
    id: Id,
    update: UpdateAt<Classes, Id>,
    check?: VersionCheck,
  ): Promise<DocumentAt<Classes, Id>>;
}

interface BranchMethods<Classes extends ClassTypes>
  extends Reads<Classes>, Stores<Classes, CommitOptions, Stored> {
  update<Id extends string>(
    id: Id,
    update: UpdateAt<Classes, Id>,
    options?: VersionCheck & CommitOptions,
  ): Promise<Committed & { readonly document: DocumentAt<Classes, Id> }>;
  transaction<T>(
    work: (transaction: TypedTransaction<Classes>) => T | Promise<T>,
    options?: TransactionOptions,
  ): Promise<Committed & { readonly value: T }>;
}

interface DatabaseMethods<Classes extends ClassTypes> extends BranchMethods<Classes> {
  as(...given: Parameters<Database['as']>): TypedDatabase<Classes>;
  branch(name: string): TypedBranch<Classes>;
  createBranch(...given: Parameters<Database['createBranch']>): Promise<TypedBranch<Classes>>;
  at(...given: Parameters<Database['at']>): Promise<TypedSnapshot<Classes>>;
}

type With<Handle, Methods> = Omit<Handle, keyof Methods> & Methods;

export type TypedSnapshot<Classes extends ClassTypes> = With<Snapshot, Reads<Classes>>;
export type TypedTransaction<Classes extends ClassTypes> = With<
  Transaction,
  TransactionMethods<Classes>
>;
export type TypedBranch<Classes extends ClassTypes> = With<Branch, BranchMethods<Classes>>;
export type TypedDatabase<Classes extends ClassTypes> = With<Database, DatabaseMethods<Classes>>;

/** Without a type argument, a database is the untyped one. */
export type DatabaseOf<Classes extends ClassTypes> = string extends keyof Classes
  ? Database
  : TypedDatabase<Classes>;
