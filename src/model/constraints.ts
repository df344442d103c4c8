/** Constraints on a field's values: `min`, `max`, `minLength`, `maxLength` and `pattern`. */
import { orRefusal, VarveError } from '../common/errors.ts';
import { compareNumbers } from '../json/arithmetic.ts';
import { isJsonNumber, type JsonNumber } from '../json/number.ts';
import { countCodePoints } from '../json/text.ts';
import { isJsonObject, type Json, jsonEquals } from '../json/value.ts';
import { isBody } from './body.ts';
import { forEachMember } from './collections.ts';
import { NUMBER_KINDS, type Datatype } from './datatypes/datatype.ts';
import { nanosecondsOf, parseDate, parseDateTime, toSeconds } from './datatypes/date-time.ts';
import { readDecimal } from './datatypes/number-types.ts';
import { settingsOf, TIME_TYPES } from './definitions/settings.ts';
import type { Body } from './document.ts';
import { getClass } from './members.ts';
import { cachedRegex } from './regex.ts';
import { type Report, show } from './report.ts';
import type { ClassDefinition, Field, Schema } from './schema.ts';

export const CONSTRAINT_KEYS = ['min', 'max', 'minLength', 'maxLength', 'pattern'] as const;

export type ConstraintKey = (typeof CONSTRAINT_KEYS)[number];

export interface Constraint {
  readonly key: ConstraintKey;
  /** As it was written. */
  readonly setting: Json;
  /** For a bound on values or on lengths: where it lies, to compare with another bound. */
  readonly limit?: JsonNumber;
  /** Reports one stored member if it breaks the constraint. */
  check(member: Json, report: Report): void;
}

/** Returns the reason instead, if the setting is no constraint on this field. */
export function readConstraint(key: ConstraintKey, setting: Json, { range }: Field) {
  const datatype = range.kind === 'literal' ? range.datatype : undefined;
  if (key === 'min' || key === 'max') {
    const isOrdered = datatype && (isNumber(datatype) || TIME_TYPES.has(datatype.name));
    if (isOrdered) return readBound(key, setting, datatype);
    return `"${key}" is for a property that holds numbers or times`;
  }
  if (datatype?.kind !== 'string' && datatype?.kind !== 'langString') {
    return `"${key}" is for a property that holds text`;
  }
  return key === 'pattern' ? readPattern(setting) : readLength(key, setting);
}

const isNumber = ({ kind }: Datatype) => NUMBER_KINDS.has(kind);

function readBound(key: 'min' | 'max', setting: Json, datatype: Datatype): Constraint | string {
  // A whole number may have a bound with a fraction, as when it narrows a parent's decimal.
  const bound =
    isNumber(datatype) && datatype.kind !== 'float' ? readDecimal(setting) : datatype.read(setting);
  const limit = bound === undefined ? undefined : placeOf(bound, datatype);
  if (limit === undefined) {
    return `expected ${isNumber(datatype) ? 'a number' : datatype.expected}, got ${show(setting)}`;
  }
  const [sign, infinity, code, words] =
    key === 'min'
      ? [1, 'INF', 'value_below_minimum', 'at least']
      : [-1, '-INF', 'value_above_maximum', 'at most'];
  const check = (member: Json, report: Report) => {
    const place = placeOf(member, datatype);
    if (place === undefined ? member === infinity : sign * compareNumbers(place, limit) >= 0)
      return;
    report.expected(code, `${words} ${show(bound)}`, member);
  };
  return { key, setting, limit, check };
}

/** A number that orders as the stored value does. Infinity and NaN have none. */
function placeOf(value: Json, datatype: Datatype): JsonNumber | undefined {
  if (isNumber(datatype)) return isJsonNumber(value) ? value : undefined;
  if (typeof value !== 'string') return undefined;
  const text = datatype.name === 'xsd:time' ? `1970-01-01T${value}` : value;
  const moment = parseDateTime(text) ?? parseDate(text);
  return moment && toSeconds(nanosecondsOf(moment));
}

function readLength(key: 'minLength' | 'maxLength', limit: Json): Constraint | string {
  if (typeof limit !== 'number' || !Number.isInteger(limit) || limit < 0) {
    return `expected a whole number that is not negative, got ${show(limit)}`;
  }
  const [sign, code, words] =
    key === 'minLength' ? [1, 'text_too_short', 'at least'] : [-1, 'text_too_long', 'at most'];
  const check = (member: Json, report: Report) => {
    const length = countCodePoints(textIn(member));
    if (sign * (length - limit) >= 0) return;
    report.add(
      code,
      `expected ${words} ${limit} character${limit === 1 ? '' : 's'}, got ${length}`,
    );
  };
  return { key, setting: limit, limit, check };
}

function readPattern(pattern: Json): Constraint | string {
  if (typeof pattern !== 'string') return `expected a regular expression, got ${show(pattern)}`;
  const regex = orRefusal(() => cachedRegex(pattern));
  if (regex instanceof VarveError) return regex.message;
  const check = (member: Json, report: Report) => {
    const text = textIn(member);
    if (!regex.test(text))
      report.expected('pattern_not_matched', `text that matches ${show(pattern)}`, text);
  };
  return { key: 'pattern', setting: pattern, check };
}

function textIn(member: Json): string {
  const text = isJsonObject(member) ? member['@value'] : member;
  return typeof text === 'string' ? text : '';
}

type Constraints = ReadonlyMap<Field, readonly Constraint[]>;

const constraintsByClass = new WeakMap<ClassDefinition, Constraints>();

/** A class has its own constraints and all its ancestors', so it can narrow them but not widen them. */
export function declaredConstraints(schema: Schema, definition: ClassDefinition): Constraints {
  const constraints = new Map<Field, Constraint[]>();
  for (const key of CONSTRAINT_KEYS) {
    for (const { field, setting } of settingsOf(schema, definition, key)) {
      const read = readConstraint(key, setting, field);
      if (typeof read === 'string') continue;
      const known = constraints.getOrInsert(field, []);
      if (!known.some((one) => isSameConstraint(one, read))) known.push(read);
    }
  }
  return constraints;
}

/** Those that hold. A stored schema may have two that no value can meet, which then count as none. */
export function constraintsOf(schema: Schema, definition: ClassDefinition): Constraints {
  return constraintsByClass.getOrInsertComputed(definition, () => {
    const declared = Array.from(declaredConstraints(schema, definition), ([field, all]) => {
      return [field, all.filter((one) => !all.some((other) => contradict(one, other)))] as const;
    });
    return new Map(declared);
  });
}

export function contradict(a: Constraint, b: Constraint): boolean {
  const exceeds = (lower: Constraint, upper: Constraint) =>
    lower.key.startsWith('min') &&
    upper.key === lower.key.replace('min', 'max') &&
    compareNumbers(lower.limit!, upper.limit!) > 0;
  return exceeds(a, b) || exceeds(b, a);
}

/** Checks all members of one field's value. */
export function checkValue(
  value: Json | undefined,
  field: Field,
  constraints: readonly Constraint[],
  report: Report,
): void {
  forEachMember(value, field, (member) => {
    for (const constraint of constraints) constraint.check(member, report);
  });
}

export const isSameConstraint = (a: Constraint, b: Constraint): boolean =>
  a.key === b.key && jsonEquals(a.setting, b.setting);

/** Checks a body and its subdocuments, but for the fields that are as they were in `before`. */
export function checkConstraints(schema: Schema, body: Body, report: Report, before?: Body): void {
  const definition = getClass(schema, body);
  if (!definition) return;
  const constraints = constraintsOf(schema, definition);
  const old = before?.['@type'] === body['@type'] ? before : undefined;
  for (const field of definition.fields.values()) {
    const own = constraints.get(field);
    const value = body[field.key];
    const mayEmbed = field.range.kind === 'class' && typeof value === 'object';
    if ((!own && !mayEmbed) || (old && jsonEquals(old[field.key], value))) continue;
    forEachMember(value, field, (member, position) => {
      const depth = report.path.length;
      report.path.push(field.name, ...position);
      if (own) for (const constraint of own) constraint.check(member, report);
      else if (isBody(member)) checkConstraints(schema, member, report);
      report.path.length = depth;
    });
  }
}
