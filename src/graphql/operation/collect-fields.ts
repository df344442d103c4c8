/** The specification's "CollectFields". graphql-js's own is private, and differs between versions. */
import {
  getDirectiveValues,
  GraphQLIncludeDirective,
  GraphQLSkipDirective,
  isAbstractType,
  Kind,
  type FieldNode,
  type GraphQLObjectType,
  type GraphQLResolveInfo,
  type NamedTypeNode,
  type SelectionNode,
  type SelectionSetNode,
} from 'graphql';

export type Scope = Pick<GraphQLResolveInfo, 'schema' | 'fragments' | 'variableValues'>;

/** What the selections of valid `parents` ask of an object of this type, by key in the response. */
export function collectFields(
  { schema, fragments, variableValues }: Scope,
  type: GraphQLObjectType,
  parents: readonly { readonly selectionSet?: SelectionSetNode }[],
): Map<string, FieldNode[]> {
  const fields = new Map<string, FieldNode[]>();
  const visited = new Set<string>();

  const isIncluded = (node: SelectionNode) =>
    getDirectiveValues(GraphQLSkipDirective, node, variableValues)?.if !== true &&
    getDirectiveValues(GraphQLIncludeDirective, node, variableValues)?.if !== false;

  function applies(condition: NamedTypeNode | undefined): boolean {
    const named = condition ? schema.getType(condition.name.value) : type;
    return named === type || (isAbstractType(named) && schema.isSubType(named, type));
  }

  function collect(selectionSet: SelectionSetNode | undefined): void {
    for (const node of selectionSet?.selections ?? []) {
      if (!isIncluded(node)) continue;
      if (node.kind === Kind.FIELD) {
        fields.getOrInsert((node.alias ?? node.name).value, []).push(node);
      } else if (node.kind === Kind.INLINE_FRAGMENT) {
        if (applies(node.typeCondition)) collect(node.selectionSet);
      } else if (!visited.has(node.name.value)) {
        visited.add(node.name.value);
        const fragment = fragments[node.name.value]!;
        if (applies(fragment.typeCondition)) collect(fragment.selectionSet);
      }
    }
  }

  for (const { selectionSet } of parents) collect(selectionSet);
  return fields;
}
