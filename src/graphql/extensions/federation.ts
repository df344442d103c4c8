/** The fields by which an Apollo Federation 2 gateway reads a subgraph: `_service` and `_entities`. */
import {
  getNamedType,
  GraphQLList,
  GraphQLNonNull,
  GraphQLObjectType,
  GraphQLScalarType,
  GraphQLSchema,
  GraphQLString,
  GraphQLUnionType,
  type GraphQLFieldConfig,
  type GraphQLLeafType,
} from 'graphql';
import { VarveError } from '../../common/errors.ts';
import { getOwn, isJsonObject, type Json, type JsonObject } from '../../json/value.ts';
import type { Body } from '../../model/document.ts';
import { generateId } from '../../model/ids.ts';
import { isCollection, type ClassDefinition, type Field } from '../../model/schema.ts';
import { idIri } from '../../model/stored-iri.ts';
import { readFilter } from '../classes/filters.ts';
import type { RequestContext } from '../context.ts';
import type { Api } from '../schema/api.ts';
import type { FieldAdapter } from '../schema/assemble.ts';
import { mapValues } from '../schema/generated.ts';
import { SCALARS } from '../schema/scalars.ts';
import { Row } from '../view.ts';
import { addFields } from './merge.ts';

/** A class whose documents other subgraphs can refer to. */
export interface Entity {
  readonly definition: ClassDefinition;
  readonly type: GraphQLObjectType;
  /** By their GraphQL names. Empty unless the class has a key of single values that the schema shows. */
  readonly key: readonly (readonly [name: string, field: Field])[];
}

const ANY = new GraphQLScalarType({
  ...SCALARS.JSONValue.toConfig(),
  name: '_Any',
  description: undefined,
});

/** By the name of their type. */
export function entitiesOf(schema: GraphQLSchema, api: Api): Map<string, Entity> {
  const entities = new Map<string, Entity>();
  for (const definition of api.schema.classes.values()) {
    const type = schema.getType(api.hierarchy.objectName(definition));
    if (definition.subdocument || !(type instanceof GraphQLObjectType)) continue;
    const fields = 'fields' in definition.key ? definition.key.fields : [];
    const key = fields.map((field) => [api.names.field(definition, field), field] as const);
    const isUsable = key.every(([name, field]) => name in type.getFields() && fitsKey(api, field));
    entities.set(type.name, { definition, type, key: isUsable ? key : [] });
  }
  return entities;
}

/** Federation allows no interface in a key. */
function fitsKey({ hierarchy }: Api, field: Field): boolean {
  const { range } = field;
  if (isCollection(field)) return false;
  return range.kind === 'class'
    ? !range.class.subdocument && !hierarchy.isInterface(range.class)
    : range.kind === 'enum' || range.kind === 'literal';
}

/** `printSdl` is called when a gateway first asks. */
export function addFederation(
  base: GraphQLSchema,
  api: Api,
  adapt: FieldAdapter,
  printSdl: () => string,
): GraphQLSchema {
  let sdl: string | undefined;
  const entities = entitiesOf(base, api);
  const service = new GraphQLObjectType({
    name: '_Service',
    fields: {
      sdl: { type: new GraphQLNonNull(GraphQLString), resolve: () => (sdl ??= printSdl()) },
    },
  });
  const fields: Record<string, GraphQLFieldConfig<unknown, RequestContext>> = {
    _service: { type: new GraphQLNonNull(service), resolve: () => ({}) },
  };
  if (entities.size > 0) {
    const entity = new GraphQLUnionType({
      name: '_Entity',
      types: Array.from(entities.values(), ({ type }) => type),
      resolveType: (row: Row) => api.hierarchy.objectName(api.hierarchy.classOf(row)),
    });
    fields._entities = {
      type: new GraphQLNonNull(new GraphQLList(entity)),
      args: {
        representations: { type: new GraphQLNonNull(new GraphQLList(new GraphQLNonNull(ANY))) },
      },
      resolve: (_, { representations }: { representations: Json[] }, context) =>
        context.rows(representations).map((given) => findEntity(api, entities, given, context)),
    };
  }
  addFields(
    base.getQueryType()!,
    mapValues(fields as Record<string, GraphQLFieldConfig<unknown, unknown>>, adapt),
  );
  return new GraphQLSchema({ ...base.toConfig(), assumeValid: true });
}

async function findEntity(
  api: Api,
  entities: ReadonlyMap<string, Entity>,
  given: Json,
  context: RequestContext,
): Promise<Row | undefined> {
  const entity = isJsonObject(given) ? entities.get(given.__typename as string) : undefined;
  if (!entity)
    throw new VarveError('BAD_INPUT', 'A representation needs the __typename of an entity');
  const { _id: text } = given as JsonObject;
  const { view } = context;
  const id = typeof text === 'string' ? context.getId(text) : undefined;
  const document =
    typeof text === 'string'
      ? id && (await view.documents.find(id))
      : await findByKey(api, entity, given as JsonObject, context);
  return document && document.body['@type'] === entity.definition.storedName
    ? new Row(view, document)
    : undefined;
}

/** The key goes through a filter, so a value that rules hide finds nothing. */
async function findByKey(
  api: Api,
  { definition, type, key }: Entity,
  given: JsonObject,
  context: RequestContext,
) {
  if (key.length === 0 || key.some(([name]) => getOwn(given, name) === undefined)) {
    const keys = key.length > 0 ? `, or ${key.map(([name]) => name).join(' and ')}` : '';
    throw new VarveError('BAD_INPUT', `A representation of ${type.name} needs _id${keys}`);
  }
  const filter: Record<string, unknown> = {};
  const body: Record<string, Json | undefined> = { '@type': definition.storedName };
  for (const [name, { key: stored, range }] of key) {
    const value = given[name]!;
    if (value === null) {
      filter[name] = { _isNull: true };
    } else if (range.kind === 'class') {
      const target =
        isJsonObject(value) && typeof value._id === 'string' && context.getId(value._id);
      if (!target) throw new VarveError('BAD_INPUT', `${name} of ${type.name} needs its _id`);
      [filter[name], body[stored]] = [{ _id: idIri(target) }, target];
    } else {
      const read = (getNamedType(type.getFields()[name]!.type) as GraphQLLeafType).parseValue(
        value,
      ) as Json;
      [filter[name], body[stored]] = [
        { eq: read },
        range.kind === 'literal' ? range.datatype.read(read) : read,
      ];
    }
  }
  const search = async (input: Record<string, unknown>) => {
    const selection = {
      classes: [definition],
      filter: readFilter(api, definition, input, context),
      limit: 1,
    };
    return (await context.queue(() => context.view.source.list(selection)))[0];
  };
  // The id follows from the key, unless the document got it under an earlier stem or context.
  const id = generateId(api.schema, definition, body as Body);
  return (await search({ ...filter, _id: idIri(id) })) ?? search(filter);
}
