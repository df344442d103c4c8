/**
 * Gives Pothos the types that are made from classes. TypeScript cannot know their shapes, so they
 * are plain data here, and refer to one another as SDL does: `[Product!]!`.
 */
import { InputListRef, ListRef, type FieldMap, type RootFieldBuilder } from '@pothos/core';
import type { GraphQLInterfaceType, GraphQLResolveInfo } from 'graphql';
import type { RequestContext } from '../context.ts';
import type { Api } from './api.ts';
import type { Types } from './builder.ts';

export interface InputSpec {
  readonly type: string;
  readonly description: string;
  readonly deprecationReason?: string;
}

export type InputSpecs = Record<string, InputSpec>;

type Resolve<Parent> = (
  parent: Parent,
  args: never,
  context: RequestContext,
  info: GraphQLResolveInfo,
) => unknown;

export interface FieldSpec<Parent> extends InputSpec {
  readonly args?: InputSpecs;
  readonly resolve: Resolve<Parent>;
  readonly subscribe?: Resolve<unknown>;
}

export type FieldSpecs<Parent> = Record<string, FieldSpec<Parent>>;

export function mapValues<From, To>(record: Record<string, From>, map: (value: From) => To) {
  const mapped: Record<string, To> = {};
  for (const name of Object.keys(record)) mapped[name] = map(record[name]!);
  return mapped;
}

/** Reads a type such as `[Product!]!`. The name stays text, which Pothos looks up when it builds. */
function readType(type: string, listOf: (item: never, required: boolean) => unknown) {
  const required = type.endsWith('!');
  const bare = required ? type.slice(0, -1) : type;
  if (!bare.startsWith('[')) return { type: bare as never, required };
  const item: { type: never; required: boolean } = readType(bare.slice(1, -1), listOf);
  return { type: listOf(item.type, item.required) as never, required };
}

function inputOptions({ type, description, deprecationReason }: InputSpec) {
  const read = readType(type, (item, required) => new InputListRef(item, required));
  return { type: read.type, required: read.required, description, deprecationReason };
}

export function fieldsFrom<Parent>(specs: FieldSpecs<Parent>) {
  return (builder: unknown): FieldMap => {
    const t = builder as RootFieldBuilder<Types, unknown>;
    return mapValues(specs, (spec) => {
      const { type, required } = readType(spec.type, (item, needed) => new ListRef(item, !needed));
      const args = mapValues(spec.args ?? {}, (arg) => t.arg(inputOptions(arg)));
      return t.field({ ...spec, type, nullable: !required, args } as never);
    });
  };
}

export function defineObject<Parent>(
  { builder }: Api,
  name: string,
  description: string,
  specs: FieldSpecs<Parent>,
): string {
  builder.objectRef(name).implement({ description, fields: fieldsFrom(specs) });
  return name;
}

export function defineInterface<Parent>(
  { builder }: Api,
  name: string,
  description: string,
  specs: FieldSpecs<Parent>,
  resolveType: (parent: Parent) => string,
): string {
  const extensions = { varveResolveType: resolveType };
  builder
    .interfaceRef<Parent>(name)
    .implement({ description, resolveType, extensions, fields: fieldsFrom(specs) });
  return name;
}

/** What `defineInterface` was given. Pothos wraps it in a function that holds all that it has built. */
export const typeResolverOf = ({ extensions }: GraphQLInterfaceType) =>
  extensions.varveResolveType as (parent: unknown) => string;

export function defineInput(
  { builder }: Api,
  name: string,
  description: string,
  specs: InputSpecs,
  isOneOf = false,
): string {
  builder.inputType(name, {
    description,
    isOneOf,
    fields: (t) => mapValues(specs, (spec) => t.field(inputOptions(spec))),
  });
  return name;
}

export function defineEnum(
  { builder }: Api,
  name: string,
  description: string,
  values: Iterable<
    readonly [name: string, value: unknown, description: string, deprecationReason?: string]
  >,
): string {
  const entries = Array.from(values, ([key, value, text, deprecationReason]) => [
    key,
    { value, description: text, deprecationReason },
  ]);
  builder.enumType(name, { description, values: Object.fromEntries(entries) as never });
  return name;
}

/**
 * Interfaces are added after Pothos has run. Pothos would build an interface's fields again along each
 * line of descent, which doubles with every level. So each generated type lists all of its fields.
 */
export function declareInterfaces(api: Api, name: string, interfaces: readonly string[]): void {
  api.interfaces.set(name, interfaces);
}

/** The user's `@documentation` of a field or type, or else `fallback`. */
export const describe = ({ description }: { description?: string }, fallback: string): string =>
  description || fallback;
