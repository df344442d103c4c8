/**
 * Reads a rule's `where`, `check` and `set`. A condition is a GraphQL filter written as JSON, in
 * which `{"$claim": KEY}` and `{"$user": "name"}` may stand for a value.
 *
 * It is stricter than a query's filter. A null, a missing claim or a claim of the wrong type throws,
 * since a condition that was ignored would open everything.
 */
import { VarveError } from '../common/errors.ts';
import { isJsonNumber } from '../json/number.ts';
import { getOwn, isJsonArray, isJsonObject, type Json, type JsonObject } from '../json/value.ts';
import { CONDITION_KEYS, FILTER_OPERATORS, isOperator } from '../model/filter-operators.ts';
import { sanitise } from '../model/graphql-name.ts';
import { getClassNamed, getField } from '../model/layout.ts';
import { getNamedBacklink } from '../model/link-settings.ts';
import {
  concreteClasses,
  isCollection,
  isSubclass,
  type ClassDefinition,
  type Field,
  type Schema,
} from '../model/schema.ts';
import { allOf, EVERYTHING, isOneOf, NOTHING } from '../query/filter.ts';
import { idFilter } from '../query/resolve-ids.ts';
import type { Filter, Quantifier } from '../query/source.ts';
import { valueFilter } from '../query/value-filter.ts';
import { expected, refusal, unknown } from './policies.ts';
import { getClaim, getName, readClaimPath, type Subject } from './subject.ts';

const QUANTIFIERS: Record<string, Quantifier> = { someHave: 'some', allHave: 'all' };

const not = (filter: Filter): Filter => ({ kind: 'not', filter });

/** By its name in the classes, or as GraphQL spells it. */
export const findClass = (schema: Schema, written: string): ClassDefinition | undefined =>
  getClassNamed(schema, written) ?? onlySpelt(schema.classes.values(), written, nameOf);

/** As `findClass`. */
export const findField = (schema: Schema, owner: ClassDefinition, written: string) =>
  getField(schema, owner, written) ?? onlySpelt(owner.fields.values(), written, nameOf);

export const fieldNames = ({ fields }: ClassDefinition) => [...fields.values()].map(nameOf);

const nameOf = ({ name }: { name: string }) => name;

function onlySpelt<T>(items: Iterable<T>, written: string, getText: (item: T) => string) {
  const found = [...items].filter((item) => sanitise(getText(item)) === written);
  return found.length === 1 ? found[0] : undefined;
}

export class ConditionReader {
  readonly #schema: Schema;
  readonly #subject: Subject | undefined;

  /** Without a subject it only checks what is written, and its results are of no use. */
  constructor(schema: Schema, subject?: Subject) {
    this.#schema = schema;
    this.#subject = subject;
  }

  filter(owner: ClassDefinition, written: Json, place: string): Filter {
    return this.#each(written, place, (key, value, here) => this.#key(owner, key, value, here));
  }

  /** The values that `set` forces, as a document's input has them. */
  values(owner: ClassDefinition, written: JsonObject, place: string): Map<Field, Json> {
    const entries = Object.entries(written).map(([name, value]): [Field, Json] => {
      const field = findField(this.#schema, owner, name);
      if (!field) throw unknown(place, 'field', name, fieldNames(owner));
      const read = this.#operand(field, value, isCollection(field), `${place}.${name}`);
      return [field, read ?? null];
    });
    return new Map(entries);
  }

  #key(owner: ClassDefinition, key: string, value: Json, place: string): Filter {
    switch (key) {
      case '_and':
      case '_or': {
        if (!isJsonArray(value)) throw expected(place, 'a list of conditions', value);
        const filters = value.map((one, at) => this.filter(owner, one, `${place}.${at}`));
        return { kind: key === '_and' ? 'and' : 'or', filters };
      }
      case '_not':
        return not(this.filter(owner, value, place));
      case '_id':
      case '_ids':
        return idFilter(this.#schema, this.#ids(value, key === '_ids', place));
      case '_isNull':
        return this.#flag(value, place) ? NOTHING : EVERYTHING;
    }
    const field = findField(this.#schema, owner, key);
    if (field) return this.#field(field, value, place);
    if (key === '_as') return this.#subclasses(owner, value, place);
    const backlink = this.#findBacklink(owner, key);
    if (!backlink) throw unknown(place.slice(0, -key.length - 1), 'field', key, fieldNames(owner));
    const linked = (quantifier: Quantifier, filter: Filter): Filter => {
      return { kind: 'backlink', ...backlink, quantifier, filter };
    };
    return this.#collection(value, place, linked('some', EVERYTHING), (quantifier, inner, here) =>
      linked(quantifier, this.filter(backlink.from, inner, here)),
    );
  }

  #subclasses(owner: ClassDefinition, written: Json, place: string): Filter {
    const filters = Object.entries(this.#object(written, place)).map(([name, inner]) => {
      const subclass = findClass(this.#schema, name);
      if (!subclass || !owner.descendants.has(subclass))
        throw unknown(place, 'subclass', name, [...owner.descendants].map(nameOf));
      return allOf(
        isOneOf(concreteClasses(subclass)),
        this.filter(subclass, inner, `${place}.${name}`),
      );
    });
    return { kind: 'or', filters };
  }

  #field(field: Field, written: Json, place: string): Filter {
    const present: Filter = { kind: 'present', field };
    const { range } = field;
    const members = (quantifier: Quantifier, inner: Json, here: string): Filter => {
      if (range.kind !== 'class') return this.#value(field, quantifier, inner, here);
      return { kind: 'node', field, quantifier, filter: this.filter(range.class, inner, here) };
    };
    if (isCollection(field)) return this.#collection(written, place, present, members);

    const key = range.kind === 'class' ? '_isNull' : 'isNull';
    const { [key]: isNull, ...others } = this.#object(written, place);
    if (isNull === undefined) return members('some', others, place);
    return allOf(
      this.#flag(isNull, `${place}.${key}`) ? not(present) : present,
      Object.keys(others).length > 0 ? members('some', others, place) : undefined,
    );
  }

  #collection(
    written: Json,
    place: string,
    present: Filter,
    members: (quantifier: Quantifier, inner: Json, place: string) => Filter,
  ): Filter {
    return this.#each(written, place, (key, value, here) => {
      if (key === 'isNull') return this.#flag(value, here) ? not(present) : present;
      if (Object.hasOwn(QUANTIFIERS, key)) return members(QUANTIFIERS[key]!, value, here);
      throw unknown(place, 'condition', key, ['someHave', 'allHave', 'isNull']);
    });
  }

  #value(field: Field, quantifier: Quantifier, written: Json, place: string): Filter {
    const known = field.range.kind === 'foreign' ? ['_id', '_ids'] : CONDITION_KEYS;
    const conditions = Object.entries(this.#object(written, place)).flatMap(([key, operand]) => {
      const here = `${place}.${key}`;
      if (!known.includes(key)) throw unknown(place, 'condition', key, known);
      if (key === 'ignoreCase') return [[key, this.#flag(operand, here)]];
      if (!isOperator(key)) return [['in', this.#ids(operand, key === '_ids', here)]];
      const read = this.#operand(field, operand, FILTER_OPERATORS[key].takesList, here);
      return read === undefined ? [] : [[key, read]];
    });
    if (conditions.length > 1 && field.range.kind === 'foreign')
      throw refusal(place, 'give _id or _ids, not both');
    try {
      return valueFilter(field, quantifier, Object.fromEntries(conditions) as JsonObject);
    } catch (error) {
      throw error instanceof VarveError ? refusal(place, error.message) : error;
    }
  }

  /** A named one, or `_author_of_Article`: each instance of exactly that class whose field links here. */
  #findBacklink(target: ClassDefinition, written: string) {
    const named = getNamedBacklink(this.#schema, target, written);
    if (named)
      return { from: named.from, field: named.field, classes: concreteClasses(named.from) };
    for (const from of this.#schema.classes.values()) {
      for (const field of from.fields.values()) {
        const { range } = field;
        if (range.kind !== 'class') continue;
        if (!isSubclass(target, range.class)) continue;
        if (sanitise(`_${field.name}_of_${from.name}`) === written)
          return { from, field, classes: from.abstract ? [] : [from] };
      }
    }
    return undefined;
  }

  #ids(written: Json, isList: boolean, place: string) {
    const texts = this.#resolve(written, isList, place) ?? [];
    return texts.map((text) => {
      const id = typeof text === 'string' ? this.#schema.context.getId(text) : undefined;
      if (!id) throw expected(place, 'an id', text);
      return id;
    });
  }

  #operand(field: Field, written: Json, isList: boolean | undefined, place: string) {
    const values = this.#resolve(written, isList, place)?.map((one) => typed(field, one, place));
    return isList ? values : values?.[0];
  }

  /** With variables filled in. Undefined if there is one, but no subject. */
  #resolve(written: Json, isList: boolean | undefined, place: string): Json[] | undefined {
    if (isList && isJsonArray(written)) {
      const members = written.map((one) => this.#resolve(one, false, place));
      return this.#subject ? members.flatMap((one) => one!) : members.flatMap((one) => one ?? []);
    }
    const isVariable = isJsonObject(written) && Object.keys(written).some((key) => key[0] === '$');
    const value = isVariable ? this.#variable(written, place) : written;
    if (value === undefined) return undefined;
    if (!isList || !isVariable) return [value];
    if (isJsonArray(value)) return [...value];
    throw expected(place, 'a list', value);
  }

  #variable(written: JsonObject, place: string): Json | undefined {
    const path = readClaimPath(getOwn(written, '$claim'));
    if (Object.keys(written).length > 1 || (!path && written['$user'] !== 'name'))
      throw expected(place, '{"$claim": KEY} or {"$user": "name"}', written);
    if (!this.#subject) return undefined;
    const value = path ? getClaim(this.#subject, path) : getName(this.#subject);
    if (value !== undefined) return value;
    throw refusal(place, `the user has no ${path ? `claim ${path.join('.')}` : 'name'}`);
  }

  #flag(written: Json, place: string): boolean {
    const [value = false] = this.#resolve(written, false, place) ?? [];
    if (typeof value !== 'boolean') throw expected(place, 'true or false', value);
    return value;
  }

  #each(written: Json, place: string, read: (key: string, value: Json, place: string) => Filter) {
    const entries = Object.entries(this.#object(written, place));
    return allOf(...entries.map(([key, value]) => read(key, value, `${place}.${key}`)));
  }

  #object(written: Json, place: string): JsonObject {
    if (!isJsonObject(written)) throw expected(place, 'an object of conditions', written);
    return written;
  }
}

/** Takes what GraphQL would take for the field's type, so `"5"` is no integer and `5` no text. */
function typed({ range }: Field, value: Json, place: string): Json {
  if (range.kind === 'json' && value !== null) return value;
  if (range.kind === 'enum') {
    const { values } = range.enum;
    const text = typeof value === 'string' ? value : '';
    const found = values.includes(text) ? text : onlySpelt(values, text, (one) => one);
    if (found === undefined) throw expected(place, `a value of ${range.enum.name}`, value);
    return found;
  }
  const kind = range.kind === 'literal' ? range.datatype.kind : 'string';
  const isNumber = isJsonNumber(value);
  if (kind === 'boolean' || kind === 'int' || kind === 'float') {
    if (kind === 'boolean' ? typeof value === 'boolean' : isNumber) return value;
    throw expected(place, kind === 'boolean' ? 'true or false' : 'a number', value);
  }
  if (typeof value === 'string' || (isNumber && (kind === 'bigint' || kind === 'decimal')))
    return value;
  throw expected(place, 'a text', value);
}
