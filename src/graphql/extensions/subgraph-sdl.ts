/** A lean schema as a gateway's composer reads it. */
import {
  GraphQLObjectType,
  GraphQLSchema,
  isAbstractType,
  isObjectType,
  Kind,
  parse,
  print,
  printSchema,
  visit,
  type ConstDirectiveNode,
  type ObjectTypeDefinitionNode,
} from 'graphql';
import type { Api } from '../schema/api.ts';
import { entitiesOf, type Entity } from './federation.ts';

const LINK =
  'extend schema @link(url: "https://specs.apollo.dev/federation/v2.3", import: ["@key", "@shareable"])';

/**
 * Varve's own root fields are left out. Every database has them, so two could not be composed, and
 * they would offer a gateway's clients its rights over branches and rules.
 */
export function printSubgraph(lean: GraphQLSchema, api: Api): string {
  const entities = entitiesOf(lean, api);
  const rootOf = (type: GraphQLObjectType | null | undefined) => {
    const fields = Object.entries(type?.toConfig().fields ?? {}).filter(
      ([name]) => !api.names.ownRootFields.has(name),
    );
    return fields.length > 0
      ? new GraphQLObjectType({ name: type!.name, fields: Object.fromEntries(fields) })
      : undefined;
  };
  const config = {
    query: rootOf(lean.getQueryType()),
    mutation: rootOf(lean.getMutationType()),
    subscription: rootOf(lean.getSubscriptionType()),
    assumeValid: true,
  };
  // A schema finds by itself all types that it needs, except those that only implement an interface.
  const implementers = Object.values(lean.getTypeMap()).filter(
    (type) => isObjectType(type) && type.getInterfaces().length > 0,
  );
  const reached = new GraphQLSchema(config);
  const types = implementers.filter((type) =>
    (type as GraphQLObjectType)
      .getInterfaces()
      .some(({ name }) => name !== 'Node' && isAbstractType(reached.getType(name))),
  );
  const text = printSchema(new GraphQLSchema({ ...config, types }));
  if (text === '') return `${LINK}\n`;
  const document = visit(parse(text, { noLocation: true }), {
    [Kind.OBJECT_TYPE_DEFINITION]: (node) => ({
      ...node,
      directives: directivesOf(node.name.value, entities.get(node.name.value)),
    }),
  });
  return `${LINK}\n\n${print(document)}\n`;
}

function directivesOf(
  name: string,
  entity: Entity | undefined,
): readonly ConstDirectiveNode[] | undefined {
  const key = entity?.key.map(([field, { range }]) =>
    range.kind === 'class' ? `${field} { _id }` : field,
  );
  const keys = key ? ['_id', key.join(' ')].filter((fields) => fields !== '') : [];
  const isShared = name === 'PageInfo' || /^Varve[A-Z]/.test(name);
  const directives = isShared ? ['@shareable'] : keys.map((fields) => `@key(fields: "${fields}")`);
  return (parse(`type T ${directives.join(' ')}`).definitions[0] as ObjectTypeDefinitionNode)
    .directives;
}
