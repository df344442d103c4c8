/**
 * Makes the final schema from the one that Pothos built, by copying each type's configuration.
 *
 * The copy adds what Pothos cannot express, or only at great cost: a wide `Int` and `Float`, the
 * interfaces of deep hierarchies, and fields that many types share.
 */
import {
  getNamedType,
  GraphQLInputObjectType,
  GraphQLInterfaceType,
  GraphQLObjectType,
  GraphQLSchema,
  GraphQLUnionType,
  isInputObjectType,
  isInterfaceType,
  isIntrospectionType,
  isObjectType,
  isUnionType,
  type GraphQLNamedType,
} from 'graphql';
import type { Api, SharedFields } from './api.ts';
import type { FieldConfig, FieldConfigs } from './builder.ts';
import { mapValues } from './generated.ts';
import { retyper } from './retype.ts';
import { STANDARD_SCALARS, WIDE_SCALARS } from './scalars.ts';

export type FieldAdapter = (field: FieldConfig) => FieldConfig;

/** `adapt` may change each field of an object or interface. */
export function assembleSchema(api: Api, adapt: FieldAdapter): GraphQLSchema {
  const built = api.builder.toSchema({ sortSchema: false });
  const { lean } = api;
  const numbers = lean ? STANDARD_SCALARS : WIDE_SCALARS;
  const types = new Map<string, GraphQLNamedType>(numbers.map((one) => [one.name, one]));
  const copyOf = <Type extends GraphQLNamedType>({ name }: Type) => types.get(name) as Type;
  const retype = retyper(copyOf);

  /** `holder` is the type that gets the fields, if they are shared. */
  function copyFields(type: string, fields: FieldConfigs, holder = type): FieldConfigs {
    const open = api.openFields?.(type, fields) ?? fields;
    return mapValues(lean?.fields(holder, open) ?? open, (field) =>
      adapt({ ...retype(field), args: mapValues(field.args ?? {}, retype) }),
    );
  }

  function sharedFields({ from, only }: SharedFields, holder = from): FieldConfigs {
    const { fields } = (built.getType(from) as GraphQLObjectType).toConfig();
    const wanted = only ? Object.fromEntries(only.map((name) => [name, fields[name]!])) : fields;
    return copyFields(from, wanted, holder);
  }

  function membersOf(type: GraphQLObjectType | GraphQLInterfaceType) {
    const gained = api.shared.filter(({ to, isUnlisted }) => to.has(type.name) && !isUnlisted);
    const declared = api.interfaces.get(type.name) ?? [];
    return {
      fields: () =>
        Object.assign(
          copyFields(type.name, type.toConfig().fields),
          ...gained.map((shared) => sharedFields(shared, type.name)),
        ) as FieldConfigs,
      interfaces: () => [
        ...type.getInterfaces().map(copyOf),
        ...declared.map((name) => types.get(name) as GraphQLInterfaceType),
      ],
    };
  }

  function copy(type: GraphQLNamedType): GraphQLNamedType {
    if (isIntrospectionType(type)) return type;
    if (isObjectType(type))
      return new GraphQLObjectType({ ...type.toConfig(), ...membersOf(type) });
    if (isInterfaceType(type))
      return new GraphQLInterfaceType({ ...type.toConfig(), ...membersOf(type) });
    if (isUnionType(type))
      return new GraphQLUnionType({ ...type.toConfig(), types: () => type.getTypes().map(copyOf) });
    if (!isInputObjectType(type)) return type;
    const config = type.toConfig();
    return new GraphQLInputObjectType({
      ...config,
      fields: () => mapValues(lean?.members(type.name, config.fields) ?? config.fields, retype),
    });
  }

  for (const type of Object.values(built.getTypeMap())) {
    if (!types.has(type.name)) types.set(type.name, copy(type));
  }
  for (const shared of api.shared) {
    if (!shared.only) types.delete(shared.from);
    if (!shared.isUnlisted) continue;
    // graphql-js has no unlisted fields. But introspection lists only the own properties of a type's
    // field map, whereas validation and execution also find the inherited ones.
    const holder = new GraphQLObjectType({ name: shared.from, fields: sharedFields(shared) });
    for (const name of shared.to) {
      Object.setPrototypeOf((types.get(name) as GraphQLObjectType).getFields(), holder.getFields());
    }
  }

  const { query, mutation, subscription, ...config } = built.toConfig();
  const rootOf = (type: GraphQLObjectType | null | undefined) =>
    type && Object.keys(copyOf(type).getFields()).length > 0 ? copyOf(type) : undefined;
  const roots = {
    query: rootOf(query),
    mutation: rootOf(mutation),
    subscription: rootOf(subscription),
  };
  const all = [...types.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
  return new GraphQLSchema({
    ...config,
    ...roots,
    types: api.openFields || lean ? reachable(all, Object.values(roots)) : all,
    assumeValid: true,
  });
}

/** Without the types that only fields which were left out had led to. */
function reachable(all: readonly GraphQLNamedType[], roots: (GraphQLNamedType | undefined)[]) {
  const found = new Set(roots.filter((root) => root !== undefined));
  for (const type of found) {
    if (isUnionType(type)) for (const member of type.getTypes()) found.add(member);
    if (isInputObjectType(type))
      for (const field of Object.values(type.getFields())) found.add(getNamedType(field.type));
    if (!isObjectType(type) && !isInterfaceType(type)) continue;
    for (const parent of type.getInterfaces()) found.add(parent);
    for (const field of Object.values(type.getFields()))
      for (const part of [field, ...field.args]) found.add(getNamedType(part.type));
    if (isInterfaceType(type))
      for (const one of all)
        if (isObjectType(one) && one.getInterfaces().includes(type)) found.add(one);
  }
  return all.filter((type) => found.has(type));
}
