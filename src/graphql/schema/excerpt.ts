/**
 * Copies the part of a schema that some operations need, which takes a small share of its memory.
 *
 * Invariant: an operation that is valid for the excerpt, and does not introspect, gives the same answer
 * as with the whole schema. So a field has all its arguments, an input all its members, and an
 * interface all its classes. No part may lead back to the whole schema.
 */
import {
  GraphQLEnumType,
  GraphQLInputObjectType,
  GraphQLInterfaceType,
  GraphQLList,
  GraphQLNonNull,
  GraphQLObjectType,
  GraphQLScalarType,
  GraphQLSchema,
  isEnumType,
  isInputObjectType,
  isInterfaceType,
  isListType,
  isNonNullType,
  isObjectType,
  isScalarType,
  isSpecifiedScalarType,
  Kind,
  visit,
  type DocumentNode,
  type GraphQLNamedType,
  type GraphQLType,
} from 'graphql';
import { mapValues, typeResolverOf } from './generated.ts';

const INTROSPECTION = ['__schema', '__type'];

const known = new WeakMap<DocumentNode, ReadonlySet<string>>();

/** The fields and types that a document names. */
export function namesIn(document: DocumentNode): ReadonlySet<string> {
  return known.getOrInsertComputed(document, () => {
    const names = new Set<string>();
    visit(document, {
      enter(node) {
        if (node.kind === Kind.FIELD || node.kind === Kind.NAMED_TYPE) names.add(node.name.value);
      },
    });
    return names;
  });
}

export const introspects = (document: DocumentNode) =>
  INTROSPECTION.some((name) => namesIn(document).has(name));

/** Pothos's own extensions lead to all that it has built. */
function detached<Part extends { extensions?: object | null }>(part: Part): Part {
  const kept = Object.entries(part.extensions ?? {}).filter(([key]) => !key.startsWith('pothos'));
  return { ...part, extensions: Object.fromEntries(kept) };
}

/** The schema must be a generated one, which has no unions. */
export function excerptOf(whole: GraphQLSchema, names: ReadonlySet<string>): GraphQLSchema {
  const copies = new Map<GraphQLNamedType, GraphQLNamedType>();

  function copyOf<Type extends GraphQLType>(type: Type): Type {
    if (isListType(type)) return new GraphQLList(copyOf(type.ofType)) as Type;
    if (isNonNullType(type)) return new GraphQLNonNull(copyOf(type.ofType)) as Type;
    return copies.getOrInsertComputed(type, copyNamed) as Type;
  }

  const retype = <Part extends { type: GraphQLType; extensions?: object | null }>(part: Part) => ({
    ...detached(part),
    type: copyOf(part.type),
  });

  function membersOf(type: GraphQLObjectType | GraphQLInterfaceType) {
    // Fields are looked up by name, since the unlisted ones are inherited properties.
    const used = [...names].flatMap((name) => type.getFields()[name] ?? []);
    const byName = <Part extends { name: string }>(parts: Part[]) =>
      Object.fromEntries(parts.map((part) => [part.name, part]));
    return {
      name: type.name,
      interfaces: () => type.getInterfaces().map(copyOf),
      fields: () =>
        byName(used.map((field) => ({ ...retype(field), args: byName(field.args.map(retype)) }))),
    };
  }

  function copyNamed(type: GraphQLNamedType): GraphQLNamedType {
    if (isObjectType(type)) return new GraphQLObjectType(membersOf(type));
    if (isInterfaceType(type))
      return new GraphQLInterfaceType({ ...membersOf(type), resolveType: typeResolverOf(type) });
    if (isInputObjectType(type)) {
      const config = detached(type.toConfig());
      const fields = () => mapValues(config.fields, retype);
      return new GraphQLInputObjectType({ ...config, fields });
    }
    if (isEnumType(type)) {
      const config = detached(type.toConfig());
      return new GraphQLEnumType({ ...config, values: mapValues(config.values, detached) });
    }
    if (!isScalarType(type)) throw new Error(`An excerpt cannot have the union ${type.name}`);
    return isSpecifiedScalarType(type) ? type : new GraphQLScalarType(detached(type.toConfig()));
  }

  const [query, mutation, subscription] = [
    whole.getQueryType(),
    whole.getMutationType(),
    whole.getSubscriptionType(),
  ].map((root) => root && copyOf(root));
  for (const name of names) {
    const named = name.startsWith('__') ? undefined : whole.getType(name);
    if (named) copyOf(named);
  }
  // The loop also meets the types that it adds.
  for (const [type, copy] of copies) {
    if ('getFields' in copy) copy.getFields();
    if ('getInterfaces' in copy) copy.getInterfaces();
    if (isInterfaceType(type)) whole.getPossibleTypes(type).forEach(copyOf);
  }
  return new GraphQLSchema({
    ...{ query, mutation, subscription },
    types: [...copies.values()],
    directives: whole.getDirectives(),
    assumeValid: true,
  });
}
