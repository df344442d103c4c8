/**
 * Re-encodes a stored body from one schema for another, and checks it on the way. It never drops a
 * value or changes what one means: what does not fit is reported and kept as it is.
 *
 * The body may be any JSON, since it may have come from elsewhere.
 */
import { isJsonArray, type Json, jsonEquals } from '../json/value.ts';
import { isBody, isFieldKey, nameInKey, withChanges } from './body.ts';
import { depthOf, isGap, storedCollection, toSet, trimRow } from './collections.ts';
import { isStoredId } from './context.ts';
import { isSubtype } from './datatypes/catalog.ts';
import type { Body } from './document.ts';
import { hasEnumValue } from './enums.ts';
import { keySuffix } from './ids.ts';
import { layoutOf } from './layout.ts';
import { getClass } from './members.ts';
import type { Report } from './report.ts';
import {
  checkAbsence,
  checkCardinality,
  checkChoices,
  checkConcrete,
  describeRange,
  distinctMembers,
  reportMisfit,
  reportUnknownField,
} from './rules.ts';
import { type ClassDefinition, type Field, isSubclass, type Range, type Schema } from './schema.ts';
import { isStorable } from './stored-iri.ts';

/** A stored value can be converted only between kinds of range that have the same entry here. */
const MEANING: Record<Range['kind'], string> = {
  literal: 'value',
  enum: 'value',
  class: 'id',
  foreign: 'id',
  unit: 'unit',
  json: 'json',
};

export class Conversion {
  readonly #from: Schema;
  readonly #to: Schema;
  readonly #report: Report;

  constructor(from: Schema, to: Schema, report: Report) {
    this.#from = from;
    this.#to = to;
    this.#report = report;
  }

  /** Returns the same object if nothing changed. A key that `from` lacks is read as `to` has it. */
  body(body: Body): Body {
    const report = this.#report;
    const definition = getClass(this.#to, body);
    if (!definition) {
      const name = this.#to.context.compressName(body['@type']);
      report.expected('ascribed_type_does_not_exist', 'a class of the schema', name, '@type');
      return body;
    }
    checkConcrete(definition, report);
    const source = getClass(this.#from, body);
    const changes: [string, Json | undefined][] = [];
    const seen = new Set<Field>();
    const present = new Set<Field>();

    for (const [key, value] of Object.entries<Json>(body)) {
      if (key === '@type' || key === '@id') continue;
      const field = isFieldKey(key) ? definition.fields.get(nameInKey(key)) : undefined;
      if (!field) {
        const name = isFieldKey(key) ? this.#to.context.compressName(nameInKey(key)) : key;
        reportUnknownField(name, definition, report);
        continue;
      }
      const old = (source && layoutOf(source).byKey.get(key)) ?? field;
      const before = report.problems.length;
      report.path.push(field.name);
      if (old.key !== key) reportMisfit(value, field, report);
      else if (seen.has(field)) report.add('duplicate_property', 'it is stored twice');
      const converted = report.problems.length > before ? value : this.#field(value, old, field);
      report.path.pop();

      seen.add(field);
      const isKept = key !== field.key && report.problems.length > before;
      if (converted !== undefined) present.add(field);
      if (isKept || (key === field.key && converted === value)) continue;
      changes.push([key, undefined], [field.key, converted]);
    }

    for (const field of definition.fields.values()) {
      if (present.has(field)) continue;
      if (becomesEmptyList(source?.fields.get(field.storedName), field))
        changes.push([field.key, []]);
      else checkAbsence(field, report);
    }
    checkChoices(definition, (field) => present.has(field), report);
    const suffix = this.#suffix(body, source, definition);
    if (suffix !== body['@id']) changes.push(['@id', suffix]);
    return changes.length > 0 ? withChanges(body, changes) : body;
  }

  #suffix(body: Body, source: ClassDefinition | undefined, definition: ClassDefinition) {
    if (!definition.subdocument || definition.key.strategy !== 'Random') return undefined;
    const suffix: unknown = body['@id'];
    if (typeof suffix === 'string' && isStorable(suffix)) return suffix;
    // A subdocument whose key becomes Random takes its old key as its suffix. So its id stays, and
    // is the same on every branch.
    const kept = source && source.key.strategy !== 'Random' && keySuffix(this.#from, source, body);
    if (kept !== undefined && kept !== false && isStorable(kept)) return kept;
    this.#report.expected('not_canonical', 'the end of a random id', body['@id'], '@id');
    return body['@id'];
  }

  #field(value: Json, old: Field, field: Field): Json | undefined {
    const report = this.#report;
    const { family } = field;
    const [depthBefore, depth] = [depthOf(old), depthOf(field)];
    if (depthBefore === 0 && depth === 0) return this.#member(value, old, field);
    if (old.family.kind === 'array' && family.kind === 'array' && depthBefore === depth) {
      const rows = this.#row(value, old, field, depth);
      return isJsonArray(rows) ? storedCollection(rows, field) : rows;
    }

    const members = depthBefore === 0 ? [value] : value;
    const isFlat = isJsonArray(members) && depthBefore <= 1 && depth <= 1;
    if (!isFlat || members.some((member) => isGap(member, old) || isGap(member, field))) {
      const code = family.kind === 'array' ? 'invalid_array_dimensions' : 'not_a_list';
      report.expected(code, describeShape(field), value);
      return value;
    }
    if (depth === 0) {
      if (members.length <= 1)
        return members[0] === undefined ? undefined : this.#member(members[0], old, field);
      report.expected('instance_not_cardinality_one', describeShape(field), value);
      return value;
    }
    if (family.kind === 'set') return this.#set(members, old, field);
    return storedCollection(this.#members(members, old, field), field);
  }

  #set(members: readonly Json[], old: Field, field: Field): Json | undefined {
    const report = this.#report;
    const distinct = toSet(members);
    if (old.family.kind !== 'set' && distinct !== members) {
      const expected = 'a Set, which would lose the order or the repeats; migrate with a cast';
      report.expected('instance_has_wrong_cardinality', expected, members);
      return members;
    }
    const before = report.problems.length;
    const converted = this.#members(distinct, old, field);
    if (report.problems.length > before) return toSet(converted);

    const result = distinctMembers(this.#to, converted, field, report);
    if (result.length < converted.length) {
      report.add('duplicate_subdocument_id', 'two members would become one');
      return distinct;
    }
    if (result.length > 0) checkCardinality(result.length, field, report);
    return storedCollection(result, field);
  }

  #members(members: readonly Json[], old: Field, field: Field): readonly Json[] {
    return this.#each(members, (member) => this.#member(member, old, field));
  }

  #row(value: Json, old: Field, field: Field, depth: number): Json {
    if (!isJsonArray(value)) {
      this.#report.expected('invalid_array_dimensions', describeShape(field), value);
      return value;
    }
    const row = this.#each(value, (cell) => {
      if (cell === null) return cell;
      return depth > 1 ? this.#row(cell, old, field, depth - 1) : this.#member(cell, old, field);
    });
    return trimRow(row, depth);
  }

  #each(items: readonly Json[], convert: (item: Json) => Json): readonly Json[] {
    const converted = items.map((item, at) => this.#report.within(at, () => convert(item)));
    return converted.every((item, at) => item === items[at]) ? items : converted;
  }

  #member(member: Json, old: Field, field: Field): Json {
    const { range } = field;
    if (old.range.kind === 'class' && range.kind === 'class' && isBody(member)) {
      return this.#subdocument(member, range.class);
    }
    const converted = isGap(member, field) ? undefined : convertLeaf(member, old.range, range);
    if (converted !== undefined) return converted;
    reportMisfit(member, field, this.#report);
    return member;
  }

  #subdocument(body: Body, range: ClassDefinition): Body {
    const definition = getClass(this.#to, body);
    if (definition && !(definition.subdocument && isSubclass(definition, range))) {
      const expected = describeRange({ kind: 'class', class: range });
      const text = `expected ${expected}, got an embedded ${definition.name}`;
      this.#report.add('instance_not_of_class', text);
      return body;
    }
    return this.body(body);
  }
}

function convertLeaf(member: Json, old: Range, range: Range): Json | undefined {
  if (MEANING[old.kind] !== MEANING[range.kind]) return undefined;
  if (range.kind === 'json') return member;
  if (range.kind === 'unit') return member === true ? member : undefined;
  if (range.kind === 'literal') {
    const read = range.datatype.read(member);
    if (jsonEquals(read, member)) return member;
    const isWidened =
      old.kind === 'literal' &&
      old.datatype !== range.datatype &&
      isSubtype(old.datatype, range.datatype);
    return isWidened ? read : undefined;
  }
  if (typeof member !== 'string') return undefined;
  if (range.kind === 'enum') return hasEnumValue(range.enum, member) ? member : undefined;
  return isStoredId(member) && !(range.kind === 'class' && range.class.subdocument)
    ? member
    : undefined;
}

/**
 * Whether an absent field must become `[]`, because it has turned into a List, which is stored even
 * when empty.
 */
function becomesEmptyList(old: Field | undefined, field: Field): boolean {
  return (
    field.family.kind === 'list' && !field.choice && old !== undefined && old.family.kind !== 'list'
  );
}

function describeShape(field: Field): string {
  const depth = depthOf(field);
  if (depth === 0) return `one value, ${describeRange(field.range)}`;
  return field.family.kind === 'array' ? `lists nested ${depth} deep` : 'a flat list without gaps';
}
