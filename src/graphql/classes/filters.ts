/** `C_Filter`: each key's type, and how it becomes a filter of the query layer. */
import { isCollection, type ClassDefinition, type Field } from '../../model/schema.ts';
import type { TimeName } from '../../model/time-names.ts';
import {
  allOf,
  EVERYTHING,
  idFilter,
  isOneOf,
  NOTHING,
  timeField,
  timeFilter,
  type Filter,
  type Quantifier,
  type Restriction,
} from '../../service/selection.ts';
import type { RequestContext } from '../context.ts';
import type { Api } from '../schema/api.ts';
import { defineInput, describe, type InputSpec } from '../schema/generated.ts';
import { givenEntries, readIds, type Input } from './filter-input.ts';
import type { Backlink } from './names.ts';
import { describeTime, timesIn } from './stamps.ts';
import {
  IS_NULL,
  presence,
  readMemberFilter,
  readValueFilter,
  valueFilterTypes,
} from './value-filters.ts';

/** Compiling one costs far more than a step of a search. */
const STEPS_PER_CONDITION = 1000;

interface Key extends InputSpec {
  readonly read: (value: never, context: RequestContext) => Filter;
}

/** Passes the documents that these ids mean. */
export function readIdFilter(texts: readonly string[], context: RequestContext): Filter {
  return idFilter(context.endpoint.source.schema, [...readIds(undefined, texts, context)!]);
}

export function installFilters(api: Api): void {
  for (const definition of api.schema.classes.values()) {
    const name = api.names.of(definition);
    const description = `Conditions on a ${name}. All of them must hold; one that is null is ignored.`;
    defineInput(api, `${name}_Filter`, description, Object.fromEntries(keysOf(api, definition)));
  }
}

export function readFilter(
  api: Api,
  definition: ClassDefinition,
  input: Input,
  context: RequestContext,
): Filter {
  context.budget.charge('steps', STEPS_PER_CONDITION, 'the objects in filters');
  const keys = keysOf(api, definition);
  return allOf(
    ...givenEntries(input).map(([name, value]) => keys.get(name)!.read(value as never, context)),
  );
}

function keysOf(api: Api, definition: ClassDefinition): ReadonlyMap<string, Key> {
  const { names } = api;
  return api.once(`keys of ${names.of(definition)}`, () => {
    return new Map([
      ...names
        .fields(definition)
        .map(
          ([name, field, deprecationReason]) =>
            [name, { ...fieldKey(api, field), deprecationReason }] as const,
        ),
      ...names
        .backlinks(definition)
        .map(
          (link) =>
            [
              link.name,
              { ...backlinkKey(api, link), deprecationReason: link.deprecationReason },
            ] as const,
        ),
      ...api.addedNames
        .backlinks(definition)
        .map(([name, link]) => [name, backlinkKey(api, link, true)] as const),
      ...subclassKeys(api, definition),
      ...timesIn(api).map(([name, time]) => [name, timeKey(api, time)] as const),
      ...Object.entries(commonKeys(api, definition)),
    ]);
  });
}

function commonKeys(api: Api, definition: ClassDefinition): Record<string, Key> {
  const type = `${api.names.of(definition)}_Filter`;
  const read = (input: Input, context: RequestContext) =>
    readFilter(api, definition, input, context);
  const junction = (kind: 'and' | 'or', description: string): Key => ({
    type: `[${type}!]`,
    description,
    read: (inputs: Input[], context) => ({
      kind,
      filters: inputs.map((input) => read(input, context)),
    }),
  });
  const restricted = api.hierarchy.getRestricted(definition);
  return {
    _id: {
      type: 'ID',
      description: 'Has this id.',
      read: (id: string, context) => readIdFilter([id], context),
    },
    _ids: {
      type: '[ID!]',
      description: 'Has one of these ids.',
      read: readIdFilter,
    },
    _isNull: {
      type: 'Boolean',
      description: 'On a link. True: it has no target. False: it has one.',
      read: (isNull: boolean) => (isNull ? NOTHING : EVERYTHING),
    },
    _and: junction('and', 'Passes all of these.'),
    _or: junction('or', 'Passes at least one of these.'),
    _not: {
      type,
      description: 'Does not pass this.',
      read: (input: Input, context) => ({ kind: 'not', filter: read(input, context) }),
    },
    ...(restricted && {
      _restriction: {
        type: `${api.names.of(restricted)}_Restriction`,
        description: 'Matches this restriction.',
        read: (restriction: Restriction) => restriction.filter,
      },
    }),
  };
}

/** `_as`, for a class that has descendants. */
function subclassKeys(api: Api, definition: ClassDefinition): [string, Key][] {
  const { names, hierarchy } = api;
  const subclasses = new Map([...definition.descendants].map((one) => [names.of(one), one]));
  if (subclasses.size === 0) return [];
  const specs = Array.from(subclasses.keys(), (name): [string, InputSpec] => [
    name,
    { type: `${name}_Filter`, description: `Is a ${name} that passes this.` },
  ]);
  const name = names.of(definition);
  const description = `Conditions on the subclasses of ${name}. One of them must hold.`;
  const type = defineInput(
    api,
    names.addedType(`${name}_As`),
    description,
    Object.fromEntries(specs),
  );
  const read = (input: Input, context: RequestContext): Filter => {
    const filters = givenEntries(input).map(([key, filter]) => {
      const subclass = subclasses.get(key)!;
      return allOf(
        isOneOf(hierarchy.instances(subclass)),
        readFilter(api, subclass, filter as Input, context),
      );
    });
    return filters.length === 0 ? EVERYTHING : { kind: 'or', filters };
  };
  const key = { type, description: 'Is of one of these subclasses, and passes its filter.', read };
  return [[api.addedNames.inClass(definition, '_as'), key]];
}

function timeKey(api: Api, time: TimeName): Key {
  return {
    type: valueFilterTypes(api, timeField(time)).one,
    description: describeTime(time),
    read(input: Input) {
      const { isNull, ...conditions } = Object.fromEntries(givenEntries(input));
      return isNull ? NOTHING : timeFilter(time, conditions);
    },
  };
}

function fieldKey(api: Api, field: Field): Key {
  const { range } = field;
  const description = describe(field, `Conditions on \`${field.name}\`.`);
  const isEmpty = (wanted: boolean) => presence(field, !wanted);
  if (range.kind !== 'class') {
    const types = valueFilterTypes(api, field);
    if (isCollection(field)) {
      return collectionKey(api, types, description, isEmpty, (...given) =>
        readMemberFilter(field, ...given),
      );
    }
    const read = (input: Input, context: RequestContext) => readValueFilter(field, input, context);
    return { type: types.one, description, read };
  }

  const types = classFilterTypes(api, range.class);
  const onNodes = (quantifier: Quantifier, input: Input, context: RequestContext): Filter => {
    return {
      kind: 'node',
      field,
      quantifier,
      filter: readFilter(api, range.class, input, context),
    };
  };
  if (isCollection(field)) return collectionKey(api, types, description, isEmpty, onNodes);
  const read = (input: Input, context: RequestContext) => {
    if (input._isNull !== true) return onNodes('some', input, context);
    return givenEntries(input).length === 1 ? isEmpty(true) : NOTHING;
  };
  return { type: types.one, description, read };
}

function backlinkKey(api: Api, { from, field }: Backlink, withDescendants = false): Key {
  const classes = api.hierarchy.instances(from, withDescendants);
  const linked = (quantifier: Quantifier, filter: Filter): Filter => {
    return { kind: 'backlink', classes, field, quantifier, filter };
  };
  return collectionKey(
    api,
    classFilterTypes(api, from),
    `Conditions on each ${api.names.of(from)} whose \`${field.name}\` links here.`,
    (isEmpty) => (isEmpty ? linked('all', NOTHING) : linked('some', EVERYTHING)),
    (quantifier, input, context) => linked(quantifier, readFilter(api, from, input, context)),
  );
}

function classFilterTypes({ names }: Api, definition: ClassDefinition) {
  const name = names.of(definition);
  return { one: `${name}_Filter`, many: `${name}_Collection_Filter` };
}

function collectionKey(
  api: Api,
  { one, many }: { one: string; many: string },
  description: string,
  isEmpty: (wanted: boolean) => Filter,
  onMembers: (quantifier: Quantifier, input: Input, context: RequestContext) => Filter,
): Key {
  api.once(many, () =>
    defineInput(api, many, 'Conditions on a collection. All of them must hold.', {
      someHave: { type: one, description: 'At least one member passes this.' },
      allHave: { type: one, description: 'Every member passes this, as with none at all.' },
      ...IS_NULL,
    }),
  );
  const read = (input: Input, context: RequestContext) =>
    allOf(
      ...givenEntries(input).map(([key, value]) => {
        if (key === 'isNull') return isEmpty(value as boolean);
        return onMembers(key === 'someHave' ? 'some' : 'all', value as Input, context);
      }),
    );
  return { type: many, description, read };
}
