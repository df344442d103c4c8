/** `C_aggregate`: counts, exact sums, averages and bounds, by group. */
import { Kind, type FieldNode, type GraphQLResolveInfo, type SelectionSetNode } from 'graphql';
import type { Json } from '../../json/value.ts';
import { isCollection, type ClassDefinition, type Field } from '../../model/schema.ts';
import type { StoredId } from '../../model/stored-iri.ts';
import { holdsOnlyLinks, type Group, type Measure } from '../../service/selection.ts';
import type { Api } from '../schema/api.ts';
import {
  defineEnum,
  defineObject,
  describe,
  fieldsFrom,
  type FieldSpec,
  type FieldSpecs,
} from '../schema/generated.ts';
import { Row, type ScopedView } from '../view.ts';
import { ALPHABETICAL, filterArgument, readSearch, type SearchArguments } from './lists.ts';
import { nameEnumValues, type NamedField } from './names.ts';
import { isNumeric, leafTypeOf, presenterOf } from './values.ts';

interface Grouped {
  readonly view: ScopedView;
  readonly group: Group;
}

/** A measure, once `sum`, `avg`, `min` or `max` has chosen what to show of it. */
type Figures = (field: Field) => Json | undefined;

export function installAggregates(api: Api): void {
  for (const definition of api.schema.classes.values()) {
    const name = api.names.of(definition);
    const fields = api.names.fields(definition);
    const keys = fields.filter(([, field]) => canGroupBy(field));
    const measured = fields.filter(([, { range }]) => range.kind === 'literal');
    defineObject<Grouped>(api, `${name}_Group`, `Figures about a group of ${name} documents.`, {
      ...keyField(api, name, keys),
      count: {
        type: 'Int!',
        description: 'How many documents it has.',
        resolve: ({ group }) => group.count,
      },
      ...measureFields(api, name, measured),
    });
    api.read(fieldsFrom({ [`${name}_aggregate`]: rootField(api, definition, keys, measured) }));
  }
}

function canGroupBy(field: Field): boolean {
  if (isCollection(field) || field.range.kind === 'json') return false;
  return field.range.kind !== 'class' || holdsOnlyLinks(field);
}

function rootField(
  api: Api,
  definition: ClassDefinition,
  keys: NamedField[],
  measured: NamedField[],
) {
  const name = api.names.of(definition);
  const groupBy = {
    type: `[${name}_Field!]`,
    description: 'Without it there is exactly one group.',
  };
  return {
    type: `[${name}_Group!]!`,
    description: `Counts, sums and bounds of \`${definition.name}\`, in the order of the groups' keys.`,
    args: {
      ...filterArgument(api, definition),
      ...(keys.length > 0 && { groupBy, ...ALPHABETICAL }),
    },
    resolve(view, args: SearchArguments & { groupBy?: Field[] | null }, context, info) {
      const { wanted, boundsOnly } = selectedMeasures(info);
      const aggregation = {
        classes: api.hierarchy.instances(definition),
        filter: readSearch(api, definition, { args, context, info }).filter,
        groupBy: [...new Set(args.groupBy)],
        alphabetical: args.alphabetical ?? false,
        boundsOnly,
        measure: [
          ...new Set(measured.filter(([key]) => wanted.has(key)).map(([, field]) => field)),
        ],
      };
      return context.list({}, async () =>
        (await view.source.aggregate(aggregation)).map((group): Grouped => ({ view, group })),
      );
    },
  } satisfies FieldSpec<ScopedView>;
}

/** The fields whose measures are selected. Without any, a count can come from an index alone. */
function selectedMeasures({ fieldNodes, fragments }: GraphQLResolveInfo) {
  const fieldsIn = (set: SelectionSetNode | undefined): FieldNode[] =>
    (set?.selections ?? []).flatMap((one) => {
      if (one.kind === Kind.FIELD) return one;
      const isInline = one.kind === Kind.INLINE_FRAGMENT;
      return fieldsIn((isInline ? one : fragments[one.name.value]!).selectionSet);
    });
  const below = (nodes: readonly FieldNode[]) => nodes.flatMap((one) => fieldsIn(one.selectionSet));
  const measures = below(fieldNodes).filter(({ name }) => name.value !== 'key');
  return {
    wanted: new Set(below(measures).map(({ name }) => name.value)),
    boundsOnly: !measures.some(({ name }) => name.value === 'sum' || name.value === 'avg'),
  };
}

function keyField(api: Api, name: string, keys: NamedField[]): FieldSpecs<Grouped> {
  if (keys.length === 0) return {};
  const spelled = nameEnumValues(keys.map(([key]) => key));
  const values = keys.map(([key, field, deprecationReason]) => {
    return [
      spelled.get(key)!,
      field,
      describe(field, `The property \`${field.name}\`.`),
      deprecationReason,
    ] as const;
  });
  defineEnum(api, `${name}_Field`, `What a ${name} can be grouped by.`, values);

  const fields: FieldSpecs<Grouped> = {};
  for (const [key, field, deprecationReason] of keys) {
    const { range } = field;
    const present = presenterOf(range);
    fields[key] = {
      type: range.kind === 'class' ? api.names.of(range.class) : leafTypeOf(api.names, range),
      description: `The group's \`${field.name}\`; null if it has none, or is not grouped by it.`,
      deprecationReason,
      async resolve({ view, group }, _, context) {
        const value = group.key.get(field);
        if (value === undefined) return null;
        if (range.kind !== 'class') return present(value, context);
        const target = await view.documents.load(value as StoredId);
        return target && new Row(view, target);
      },
    };
  }
  const type = defineObject(
    api,
    `${name}_Key`,
    `What a group of ${name} documents shares.`,
    fields,
  );
  const description = 'What its documents share; null without `groupBy`.';
  return { key: { type, description, resolve: (one) => (one.group.key.size > 0 ? one : null) } };
}

function measureFields(api: Api, name: string, measured: NamedField[]): FieldSpecs<Grouped> {
  const leafOf = (field: Field) => leafTypeOf(api.names, field.range);
  const define = (
    suffix: string,
    what: string,
    of: NamedField[],
    typeOf: (leaf: string) => string,
  ) => {
    const fields: FieldSpecs<Figures> = {};
    for (const [key, field, deprecationReason] of of) {
      const type = typeOf(leafOf(field));
      const present = presenterOf(field.range);
      fields[key] = {
        type,
        description: `The ${what} of \`${field.name}\`.`,
        deprecationReason,
        resolve(figures, _, context) {
          const value = figures(field);
          if (value === undefined) return null;
          return type.startsWith('Big') ? context.bigNumber(value) : present(value, context);
        },
      };
    }
    return defineObject(api, `${name}_${suffix}`, `The ${what} of each field in a group.`, fields);
  };
  const figure = (type: string, description: string, part: keyof Omit<Measure, 'add'>) => ({
    type: `${type}!`,
    description,
    resolve: ({ group }: Grouped): Figures => {
      return (field) => group.measures.get(field)![part];
    },
  });

  const fields: FieldSpecs<Grouped> = {};
  const numeric = measured.filter(([, field]) => isNumeric(field));
  if (numeric.length > 0) {
    const sum = define(
      'Sum',
      'sum',
      numeric,
      (leaf) => `${leaf === 'Int' || leaf === api.names.long ? 'BigInt' : leaf}!`,
    );
    const avg = define('Avg', 'mean', numeric, (leaf) => (leaf === 'Float' ? leaf : 'BigFloat'));
    fields.sum = figure(sum, 'Exact sums; 0 where there are no values.', 'sum');
    fields.avg = figure(avg, 'Means; null where there are no values.', 'average');
  }
  if (measured.length > 0) {
    const bound = define('Bound', 'least or greatest value', measured, (leaf) => leaf);
    fields.min = figure(bound, 'The least values; null where there are none.', 'min');
    fields.max = figure(bound, 'The greatest values; null where there are none.', 'max');
  }
  return fields;
}
