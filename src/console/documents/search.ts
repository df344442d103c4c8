/** The filter and the order of a table: as the address has them, and as GraphQL variables. */
import { parseNumber } from '../../json/number.ts';
import { isCollection, isNumeric, type Field, type Frame } from '../classes/classes.ts';

export const OPERATORS = {
  contains: 'contains',
  eq: 'is',
  ne: 'is not',
  startsWith: 'starts with',
  lt: '<',
  le: '≤',
  gt: '>',
  ge: '≥',
  missing: 'has no value',
  present: 'has a value',
};

export type Operator = keyof typeof OPERATORS;

export interface Condition {
  readonly field: string;
  readonly operator: Operator;
  readonly operand: string;
}

const PRESENCE: Operator[] = ['missing', 'present'];
const ORDER: Operator[] = ['lt', 'le', 'gt', 'ge'];
const DAY = /^\d{4}-\d\d-\d\d$/;

export const takesOperand = (operator: Operator): boolean => !PRESENCE.includes(operator);

export function operatorsOf(field: Field): Operator[] {
  const { kind, graphqlType, range } = field;
  if (kind === 'UNIT') return PRESENCE;
  if (kind === 'JSON') return ['contains', ...PRESENCE];
  if (kind === 'CLASS' || kind === 'FOREIGN') return ['eq', ...PRESENCE];
  if (kind === 'ENUM' || graphqlType === 'Boolean') return ['eq', 'ne', ...PRESENCE];
  if (graphqlType !== 'String' || range === 'xsd:date') return ['eq', 'ne', ...ORDER, ...PRESENCE];
  return ['contains', 'eq', 'ne', 'startsWith', ...ORDER, ...PRESENCE];
}

/** Prints a condition as `price:gt:10`. Colons in the field's name are escaped, so the operand's need not be. */
export const printCondition = ({ field, operator, operand }: Condition): string =>
  [field.replaceAll('%', '%25').replaceAll(':', '%3A'), operator, operand].join(':');

export function readCondition(text: string): Condition {
  const [field = '', operator, ...operand] = text.split(':');
  return {
    field: field.replaceAll('%3A', ':').replaceAll('%25', '%'),
    operator: operator as Operator,
    operand: operand.join(':'),
  };
}

/** Throws for a condition that does not fit, since leaving it out would show the wrong rows. */
export function filterOf(frame: Frame, conditions: readonly Condition[]): object {
  const filters = conditions.map(({ field: name, operator, operand }) => {
    const field = frame.fields.find((one) => one.name === name);
    if (!field) throw new Error(`${frame.name} has no field ${name} to filter by`);
    if (!operatorsOf(field).includes(operator))
      throw new Error(`${name} cannot be filtered by "${operator}"`);
    const filterBy = (one: Operator) => ({ [field.graphqlName]: fieldFilter(field, one, operand) });
    // The API's `ne` fails a missing value, and in a collection it would ask for any other member.
    return operator === 'ne' ? { _not: filterBy('eq') } : filterBy(operator);
  });
  return filters.length > 0 ? { _and: filters } : {};
}

function fieldFilter(field: Field, operator: Operator, operand: string): object {
  if (!takesOperand(operator)) {
    const key = field.kind === 'CLASS' && !isCollection(field) ? '_isNull' : 'isNull';
    return { [key]: operator === 'missing' };
  }
  const isLoose = operator === 'contains' || operator === 'startsWith';
  const filter =
    field.kind === 'CLASS' || field.kind === 'FOREIGN'
      ? { _id: operand }
      : field.graphqlType === 'DateTime' && DAY.test(operand)
        ? dayFilter(operator, operand)
        : { [operator]: readOperand(field, operand), ...(isLoose && { ignoreCase: true }) };
  return isCollection(field) ? { someHave: filter } : filter;
}

/** A date stands for the whole of that day, in the viewer's time zone. */
function dayFilter(operator: Operator, day: string): object {
  const date = new Date(`${day}T00:00`);
  if (date.getDate() !== Number(day.slice(-2))) throw new Error(`There is no day ${day}`);
  const start = date.toISOString();
  const end = new Date(date.getFullYear(), date.getMonth(), date.getDate() + 1).toISOString();
  if (operator === 'eq') return { ge: start, lt: end };
  if (operator === 'lt' || operator === 'ge') return { [operator]: start };
  return operator === 'le' ? { lt: end } : { ge: end };
}

function readOperand(field: Field, text: string): unknown {
  let operand: unknown = text;
  if (field.kind === 'ENUM')
    operand = field.values.find(({ value }) => value === text)?.graphqlName;
  else if (field.graphqlType.endsWith('Int') && !/^\s*[+-]?\d+\s*$/.test(text)) operand = undefined;
  else if (isNumeric(field)) operand = parseNumber(text.trim());
  else if (field.graphqlType === 'Boolean') operand = text === 'true';
  if (operand === undefined) throw new Error(`"${text}" is not a value of ${field.name}`);
  return operand;
}

export const isSortable = (field: Field): boolean =>
  field.kind !== 'UNIT' && field.kind !== 'JSON' && !isCollection(field);

/** `sort` is `price:asc` or `price:desc`. If it names no sortable field, rows go by id. */
export function readSort(frame: Frame, sort = '') {
  const [, name, direction] = /^(.*):(asc|desc)$/s.exec(sort) ?? [];
  const field = frame.fields.find((one) => one.name === name && isSortable(one));
  if (!field) return undefined;
  const order = direction!.toUpperCase();
  const keys = [{ [field.graphqlName]: field.kind === 'CLASS' ? { _id: order } : order }];
  return { field, isDescending: direction === 'desc', keys };
}
