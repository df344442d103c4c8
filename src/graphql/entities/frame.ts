/** The classes, spelt out for a program that builds its tables, forms and queries at run time. */
import { defaultsOf, type Default } from '../../model/defaults.ts';
import type { ClassDefinition, EnumDefinition, Field, Range } from '../../model/schema.ts';
import { nameEnumValues, type Backlink } from '../classes/names.ts';
import { leafTypeOf } from '../classes/values.ts';
import { enumType, objectType, type Api } from '../schema/api.ts';

const upperCase = <Text extends string>(text: Text) => text.toUpperCase() as Uppercase<Text>;
const namesOf = (named: Iterable<{ readonly name: string }>) =>
  Array.from(named, ({ name }) => name);

const rangeKindType = enumType('RangeKind', 'What a field holds.', {
  LITERAL: 'Values of a datatype.',
  ENUM: 'Values of an enum.',
  CLASS: 'Links, or subdocuments if the class is one.',
  FOREIGN: 'Ids of things kept elsewhere.',
  UNIT: 'Nothing but its presence.',
  JSON: 'Any JSON.',
});

const familyType = enumType('Family', 'How many values a field holds.', {
  REQUIRED: 'Exactly one.',
  OPTIONAL: 'One or none.',
  SET: 'Distinct values, in no order.',
  LIST: 'Values in order.',
  ARRAY: 'Nested lists, with gaps.',
});

function rangeName(range: Range): string {
  switch (range.kind) {
    case 'literal':
      return range.datatype.name;
    case 'enum':
      return range.enum.name;
    case 'class':
      return range.class.name;
    case 'foreign':
      return range.name;
    case 'unit':
      return 'sys:Unit';
    case 'json':
      return 'sys:JSON';
  }
}

const valuesOf = ({ values }: EnumDefinition) => {
  const spelled = nameEnumValues(values);
  return values.map((value) => ({ value, graphqlName: spelled.get(value)! }));
};

const enumValueType = objectType<{ value: string; graphqlName: string }>(
  'FrameValue',
  'One value of an enum.',
  (t) => ({
    value: t.exposeString('value', { description: 'As JSON documents have it.' }),
    graphqlName: t.exposeString('graphqlName', { description: 'As the GraphQL enum has it.' }),
  }),
);

const fieldType = objectType<Field & { graphqlName: string; fallback: Default | undefined }>(
  'FrameField',
  'One property of a class.',
  (t, api) => ({
    name: t.exposeString('name', { description: 'Its key in JSON documents.' }),
    graphqlName: t.exposeString('graphqlName', {
      description: 'Its name in GraphQL types, filters and orderings.',
    }),
    description: t.exposeString('description', { nullable: true, description: 'What it is for.' }),
    family: t.field({
      type: familyType(api),
      description: 'How many values it holds.',
      resolve: ({ family }) => upperCase(family.kind),
    }),
    kind: t.field({
      type: rangeKindType(api),
      description: 'What it holds.',
      resolve: ({ range }) => upperCase(range.kind),
    }),
    range: t.string({
      description: 'The name of its datatype, enum or class.',
      resolve: ({ range }) => rangeName(range),
    }),
    graphqlType: t.string({
      description: 'The GraphQL type of one value.',
      resolve: ({ range }) =>
        range.kind === 'class' ? api.names.of(range.class) : leafTypeOf(api.names, range),
    }),
    default: t.field({
      type: 'JSONValue',
      nullable: true,
      description: 'What it gets if a write leaves it out, as the definition has it.',
      resolve: ({ fallback }) => fallback?.setting,
    }),
    generated: t.boolean({
      description: 'Whether its default is the time of the write or a new UUID.',
      resolve: ({ fallback }) => fallback?.isGenerated ?? false,
    }),
    values: t.field({
      type: [enumValueType(api)],
      description: 'The values of its enum; none for any other range.',
      resolve: ({ range }, _, context) =>
        context.rows(range.kind === 'enum' ? valuesOf(range.enum) : []),
    }),
  }),
);

const backlinkType = objectType<Backlink>('FrameBacklink', 'A field that leads here.', (t) => ({
  graphqlName: t.exposeString('name', { description: 'The field that follows it backwards.' }),
  from: t.string({ description: 'The class that has it.', resolve: ({ from }) => from.name }),
  field: t.string({ description: 'Its name in that class.', resolve: ({ field }) => field.name }),
}));

const frameType = objectType<ClassDefinition>(
  'Frame',
  'A class with all that it inherits, and its names in GraphQL.',
  (t, api) => ({
    name: t.exposeString('name', { description: 'The `@type` of its JSON documents.' }),
    graphqlName: t.string({
      description: 'The name of its GraphQL type and root field.',
      resolve: (definition) => api.names.of(definition),
    }),
    description: t.exposeString('description', { nullable: true, description: 'What it is for.' }),
    abstract: t.exposeBoolean('abstract', { description: 'It has no instances of its own.' }),
    subdocument: t.exposeBoolean('subdocument', { description: 'Its instances live in a parent.' }),
    ancestors: t.stringList({
      description: 'The classes that it inherits from, at any distance.',
      resolve: ({ ancestors }) => namesOf(ancestors),
    }),
    keyFields: t.stringList({
      description: 'The fields that make its id, and so cannot change.',
      resolve: ({ key, fields }) => {
        if (key.strategy === 'ValueHash') return namesOf(fields.values());
        return 'fields' in key ? namesOf(key.fields) : [];
      },
    }),
    choices: t.field({
      type: t.listRef(t.listRef('String')),
      description: 'Groups of fields, of which exactly one each is present.',
      resolve: ({ choices }) => choices.map(namesOf),
    }),
    fields: t.field({
      type: [fieldType(api)],
      description: 'Its own and those that it inherits.',
      resolve: (definition, _, context) =>
        context.rows(
          Array.from(definition.fields.values(), (field) => ({
            ...field,
            graphqlName: api.names.field(definition, field),
            fallback: defaultsOf(api.schema, definition).get(field),
          })),
        ),
    }),
    backlinks: t.field({
      type: [backlinkType(api)],
      description: 'The fields that can hold one of its documents.',
      resolve: (definition, _, context) =>
        context.rows(api.names.backlinks(definition).filter((link) => !link.deprecationReason)),
    }),
  }),
);

export function installFrames(api: Api): void {
  api.query((t) => ({
    _frames: t.field({
      type: [frameType(api)],
      description: 'Each class, for programs that learn the classes at run time.',
      resolve: (_, _args, context) => context.rows([...api.schema.classes.values()]),
    }),
  }));
}
