/** The Pothos builder that every endpoint's schema is made with. */
import SchemaBuilder, {
  BasePlugin,
  type PothosOutputFieldConfig,
  type SchemaTypes,
} from '@pothos/core';
import type { GraphQLFieldConfig, GraphQLFieldResolver } from 'graphql';
import type { Json } from '../../json/value.ts';
import type { RequestContext } from '../context.ts';
import type { ScopedView } from '../view.ts';
import { SCALARS } from './scalars.ts';

type Both<Value> = { Input: Value; Output: Value };

interface OwnTypes {
  Context: RequestContext;
  Root: ScopedView;
  DefaultFieldNullability: false;
  Scalars: {
    ID: Both<string>;
    BigInt: Both<Json>;
    BigFloat: Both<Json>;
    DateTime: Both<string>;
    JSON: { Input: Json; Output: string };
    JSONValue: Both<Json>;
  };
}

export type Types = PothosSchemaTypes.ExtendDefaultTypes<OwnTypes>;
export type Builder = PothosSchemaTypes.SchemaBuilder<Types>;

/** A field as graphql-js is given it. */
export type FieldConfig = GraphQLFieldConfig<unknown, unknown>;
export type FieldConfigs = Record<string, FieldConfig>;

export type Resolver = GraphQLFieldResolver<unknown, RequestContext>;
export type ResolverWrapper = (
  resolve: Resolver,
  field: PothosOutputFieldConfig<Types>,
) => Resolver;

class VarvePlugin<T extends SchemaTypes> extends BasePlugin<T> {
  override wrapResolve(
    resolve: GraphQLFieldResolver<unknown, T['Context'], object>,
    field: PothosOutputFieldConfig<T>,
  ) {
    return this.builder.options.resolverWrappers!.reduce(
      (inner, wrap) => wrap(inner, field as unknown as PothosOutputFieldConfig<Types>),
      resolve as Resolver,
    ) as typeof resolve;
  }
}

declare global {
  // eslint-disable-next-line @typescript-eslint/no-namespace -- how Pothos plugins declare themselves
  namespace PothosSchemaTypes {
    interface Plugins<Types extends SchemaTypes> {
      varve: VarvePlugin<Types>;
    }
    // eslint-disable-next-line @typescript-eslint/no-unused-vars -- must match Pothos's declaration
    interface SchemaBuilderOptions<Types extends SchemaTypes> {
      resolverWrappers?: ResolverWrapper[];
    }
  }
}

SchemaBuilder.registerPlugin('varve', VarvePlugin);

export function createBuilder(): Builder {
  const builder = new SchemaBuilder<OwnTypes>({
    plugins: ['varve'],
    defaultFieldNullability: false,
    resolverWrappers: [],
  });
  for (const name of Object.keys(SCALARS) as (keyof typeof SCALARS)[]) {
    builder.addScalarType(name, SCALARS[name]);
  }
  return builder;
}
