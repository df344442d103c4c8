/** Turns the options of `list` and `count` into a selection. */
import { VarveError } from '../common/errors.ts';
import { isJsonObject, toJson } from '../json/value.ts';
import { getClassNamed, getField } from '../model/layout.ts';
import type { Field, Schema } from '../model/schema.ts';
import { isTimeName, type TimeName } from '../model/time-names.ts';
import {
  allOf,
  alphabetically,
  conditionsFilter,
  timeField,
  timeFilter,
  type Filter,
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

const NOTHING: Filter = { kind: 'or', filters: [] };

export function toSelection(view: View, type: string, options: ListOptions): Selection {
  const page = takePage(options, 'where', 'sort', 'orderBy', 'alphabetical');
  const classes = view.requireKinds(requireText('class name', type));
  const { schema } = view;
  const definition = getClassNamed(schema, type);
  const fieldNamed = (name: string) => {
    const field = definition && getField(schema, definition, name);
    if (field) return field;
    throw new VarveError('BAD_INPUT', `${type} has no field ${JSON.stringify(name)}`);
  };

  // A property of the same name goes first.
  const isTime = (name: string): name is TimeName =>
    isTimeName(name) && !(definition && getField(schema, definition, name));

  const filters = Object.entries(options.where ?? {}).map(([name, condition]) => {
    if (!isTime(name)) return fieldFilter(schema, fieldNamed(name), condition);
    const filter = fieldFilter(schema, timeField(name), condition);
    // Every document has both times, so null matches none.
    return filter.kind === 'value' ? timeFilter(name, filter.conditions) : NOTHING;
  });
  const order = orderingsOf(options)
    .flatMap((one) => Object.entries(one))
    .map(([name, direction]) => {
      requireOneOf('a direction', direction, ['asc', 'desc']);
      const field = name === '@id' ? ('id' as const) : isTime(name) ? name : fieldNamed(name);
      return { field, descending: direction === 'desc' };
    });

  const filter = filters.length > 0 ? allOf(...filters) : undefined;
  const { alphabetical = false } = options;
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

function fieldFilter(schema: Schema, field: Field, given: unknown): Filter {
  // An undefined condition is refused, because ignoring it would select every document.
  if (
    given === undefined ||
    (isJsonObject(given) && Object.values<unknown>(given).includes(undefined))
  ) {
    throw new VarveError('BAD_INPUT', `The condition on ${field.name} is undefined`);
  }
  const condition = toJson(given);
  if (condition === null) return { kind: 'not', filter: { kind: 'present', field } };
  return conditionsFilter(schema, field, isJsonObject(condition) ? condition : { eq: condition });
}
