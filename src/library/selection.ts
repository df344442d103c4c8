/** Turns the options of `list` and `count` into a selection. */
import { VarveError } from '../common/errors.ts';
import { isJsonObject, toJson } from '../json/value.ts';
import { getClassNamed, getField } from '../model/layout.ts';
import { getNamedBacklink, type NamedBacklink } from '../model/link-settings.ts';
import { concreteClasses, type Field, type Schema } from '../model/schema.ts';
import { isTimeName, type TimeName } from '../model/time-names.ts';
import {
  allOf,
  alphabetically,
  conditionsFilter,
  idsFilter,
  NOTHING,
  timeField,
  timeFilter,
  type Filter,
  type Quantifier,
  type Selection,
} from '../service/selection.ts';
import type { Page } from '../service/values.ts';
import type { View } from '../service/view.ts';
import { requireOneOf, requireText, takePage } from './values.ts';

/** By field: a value to equal, `null` for none, or conditions such as `{ ge: 10, lt: 20 }`. */
export type Where = Readonly<Record<string, unknown>>;

type Ordering = Readonly<Record<string, 'asc' | 'desc'>>;

export interface ListOptions extends Page {
  readonly where?: Where;
  /** One field in each item. The first counts most, and ties go by id. */
  readonly sort?: readonly Ordering[];
  /** As `sort`, in one object. JavaScript puts keys such as `2020` before all others. */
  readonly orderBy?: Ordering;
  /** Sorts text without regard to case and accents. */
  readonly alphabetical?: boolean;
}

export function toSelection(view: View, type: string, options: ListOptions): Selection {
  const page = takePage(options, 'where', 'sort', 'orderBy', 'alphabetical');
  const classes = view.requireKinds(requireText('class name', type));
  const { schema } = view;
  const { where, alphabetical = false } = options;
  const filter =
    where && Object.keys(where).length > 0 ? whereFilter(schema, type, where) : undefined;
  const order = orderingsOf(options)
    .flatMap((one) => Object.entries(one))
    .map(([name, direction]) => {
      requireOneOf('a direction', direction, ['asc', 'desc']);
      const field = name === '@id' ? ('id' as const) : requireField(schema, type, name);
      return { field, descending: direction === 'desc' };
    });
  if (typeof alphabetical !== 'boolean')
    throw new VarveError('BAD_INPUT', 'alphabetical takes true or false');
  return { classes, filter, order: alphabetical ? alphabetically(order) : order, ...page };
}

function orderingsOf({ sort, orderBy }: ListOptions): readonly Ordering[] {
  if (!sort) return [orderBy ?? {}];
  if (orderBy) throw new VarveError('BAD_INPUT', 'Give sort or orderBy, not both');
  const given: unknown = sort;
  if (Array.isArray(given) && given.every(isJsonObject)) return sort;
  throw new VarveError(
    'BAD_INPUT',
    "sort takes a list such as [{ stock: 'desc' }, { price: 'asc' }]",
  );
}

/** A property goes before a time of the same name. */
function requireField(schema: Schema, type: string, name: string): Field | TimeName {
  const definition = getClassNamed(schema, type);
  const field = definition && getField(schema, definition, name);
  if (field) return field;
  if (isTimeName(name)) return name;
  throw new VarveError('BAD_INPUT', `${type} has no field ${JSON.stringify(name)}`);
}

function whereFilter(schema: Schema, type: string, where: Where): Filter {
  const definition = getClassNamed(schema, type);
  const filters = Object.entries(where).map(([name, condition]) => {
    const backlink = definition && getNamedBacklink(schema, definition, name);
    if (backlink) return backlinkFilter(schema, backlink, condition);
    const field = requireField(schema, type, name);
    if (typeof field !== 'string') return fieldFilter(schema, field, condition);
    const filter = fieldFilter(schema, timeField(field), condition);
    // Every document has both times, so null matches none.
    return filter.kind === 'value' ? timeFilter(field, filter.conditions) : NOTHING;
  });
  return allOf(...filters);
}

function fieldFilter(schema: Schema, field: Field, given: unknown): Filter {
  requireDefined(field.name, given);
  const condition = toJson(given);
  if (condition === null) return { kind: 'not', filter: { kind: 'present', field } };
  return conditionsFilter(schema, field, isJsonObject(condition) ? condition : { eq: condition });
}

/** Takes what a set of links takes, and `someHave` and `allHave` with a `where` of the linking class. */
function backlinkFilter(
  schema: Schema,
  { name, from, field }: NamedBacklink,
  given: unknown,
): Filter {
  requireDefined(name, given);
  const linked = (quantifier: Quantifier, filter: Filter): Filter => {
    return { kind: 'backlink', classes: concreteClasses(from), field, quantifier, filter };
  };
  if (given === null) return linked('all', NOTHING);
  const filters = Object.entries(isJsonObject(given) ? given : { eq: given }).map(
    ([key, operand]) => {
      requireOneOf(`a condition on ${name}`, key, ['eq', 'in', 'someHave', 'allHave']);
      if (key === 'eq' || key === 'in')
        return linked('some', idsFilter(schema, name, toJson(operand)));
      if (!isJsonObject(operand))
        throw new VarveError('BAD_INPUT', `${key} takes conditions on the fields of ${from.name}`);
      return linked(key === 'someHave' ? 'some' : 'all', whereFilter(schema, from.name, operand));
    },
  );
  return allOf(...filters);
}

/** An undefined condition is refused, because ignoring it would select every document. */
function requireDefined(name: string, given: unknown): void {
  if (
    given === undefined ||
    (isJsonObject(given) && Object.values<unknown>(given).includes(undefined))
  )
    throw new VarveError('BAD_INPUT', `The condition on ${name} is undefined`);
}
