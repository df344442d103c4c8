/** Carries a field, an argument or an input field over to a schema that has copies of its types. */
import {
  GraphQLList,
  GraphQLNonNull,
  isListType,
  isNonNullType,
  type GraphQLNamedType,
  type GraphQLNullableType,
  type GraphQLType,
} from 'graphql';

/** The result has the copy of its type, inside the same lists and non-nulls. */
export function retyper(copyOf: (type: GraphQLNamedType) => GraphQLNamedType) {
  // Thousands of fields have the same type, and share its wrappers.
  const wrapped = new Map<string, GraphQLType>();
  function convert(type: GraphQLType): GraphQLType {
    if (!isListType(type) && !isNonNullType(type)) return copyOf(type);
    return wrapped.getOrInsertComputed(String(type), () => {
      const inner = convert(type.ofType) as GraphQLNullableType;
      return isListType(type) ? new GraphQLList(inner) : new GraphQLNonNull(inner);
    });
  }
  return <Part extends { type: GraphQLType }>(part: Part): Part => ({
    ...part,
    type: convert(part.type),
  });
}
