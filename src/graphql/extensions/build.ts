/**
 * Runs an application's `extend` on a Pothos builder of its own.
 *
 * Each of Varve's types is a placeholder there, which is later replaced by name. The placeholder is a
 * scalar, since that fits inputs and outputs alike, and the kind of a type that a branch lacks is
 * unknown. Where Pothos needs an object type, it gets a second placeholder.
 */
import SchemaBuilder from '@pothos/core';
import type { GraphQLSchema } from 'graphql';
import { VarveError } from '../../common/errors.ts';
import type { Builder } from '../schema/builder.ts';
import { SCALARS } from '../schema/scalars.ts';
import type { Extend } from './extension.ts';

export interface Built {
  readonly schema: GraphQLSchema;
  /** By the name of each placeholder, the name of the type that it stands for. */
  readonly placeholders: ReadonlyMap<string, string>;
}

type Ref = { readonly name: string };

const ROOTS = ['Query', 'Mutation', 'Subscription'];

/** `names` are the classes that `types` lists. It gives a ref for any other name too. */
export function buildExtension(extend: Extend, names: readonly string[]): Built {
  const builder = new SchemaBuilder({}) as unknown as Builder;
  const placeholders = new Map(ROOTS.map((name) => [name, name]));
  const refs = new Map<string, Ref>();
  const objects = new Map<unknown, Ref>();

  const refOf = (name: string) =>
    refs.getOrInsertComputed(name, () => {
      if (Object.hasOwn(SCALARS, name))
        return builder.addScalarType(name as 'JSON', SCALARS[name as 'JSON']);
      const scalar = builder.scalarType(name as never, { serialize: String });
      const object = builder.objectRef(`${name}__fields`).implement({});
      for (const ref of [scalar, object]) placeholders.set(ref.name, name);
      objects.set(scalar, object);
      return scalar;
    });

  for (const name of Object.keys(SCALARS)) refOf(name);
  builder.queryType({});
  builder.mutationType({});
  builder.subscriptionType({});
  takePlaceholdersAsObjects(builder, objects);

  const listed = Object.fromEntries(names.map((name) => [name, refOf(name)]));
  const types = new Proxy(listed, {
    get: (_, name) => (typeof name === 'string' ? refOf(name) : undefined),
  });
  if (extend(builder as never, types as never) instanceof Promise)
    throw new VarveError('BAD_INPUT', 'extend cannot be async, though its resolvers can');
  return { schema: builder.toSchema({ sortSchema: false }), placeholders };
}

/** A class is an interface on a branch where it has a subclass, so both ways to add a field work on it. */
function takePlaceholdersAsObjects(builder: Builder, objects: ReadonlyMap<unknown, Ref>): void {
  type Method = (...args: unknown[]) => unknown;
  const methods = builder as unknown as Record<string, Method>;
  const asObject = (ref: unknown) => objects.get(ref) ?? ref;
  for (const name of ['objectField', 'objectFields', 'interfaceField', 'interfaceFields']) {
    const add = methods[name]!.bind(builder);
    methods[name] = (ref, ...rest) => add(asObject(ref), ...rest);
  }
  const unionType = methods.unionType!.bind(builder);
  methods.unionType = (name, options) => {
    const { types } = options as { types: unknown };
    const members = () =>
      ((typeof types === 'function' ? (types as Method)() : types) as unknown[]).map(asObject);
    const isListed = typeof types === 'function' || Array.isArray(types);
    return unionType(name, isListed ? { ...(options as object), types: members } : options);
  };
}
