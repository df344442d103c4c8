/** The rules on a body's shape that hold whether it is written, updated or converted. */
import type { Json } from '../json/value.ts';
import { isBody } from './body.ts';
import { toSet } from './collections.ts';
import { memberName } from './ids.ts';
import { getClass } from './members.ts';
import { listNames, MAX_VIOLATIONS, type Report, show } from './report.ts';
import {
  type ClassDefinition,
  type Field,
  isMandatory,
  type Range,
  type Schema,
} from './schema.ts';

/** Completes "expected …" for one member. */
export function describeRange(range: Range): string {
  switch (range.kind) {
    case 'literal':
      return `${range.datatype.expected} (${range.datatype.name})`;
    case 'enum':
      return `a value of ${range.enum.name} (${listNames(range.enum.values)})`;
    case 'class':
      return `${range.class.subdocument ? 'a subdocument' : 'a link to a document'} of class ${range.class.name}`;
    case 'foreign':
      return `an id of ${range.name}`;
    case 'unit':
      return '[] (sys:Unit)';
    case 'json':
      return 'a JSON value';
  }
}

const MISFIT_CODES: Record<Range['kind'], string> = {
  literal: 'could_not_interpret_as_type',
  enum: 'not_a_valid_enum',
  class: 'not_an_object_identifier',
  foreign: 'foreign_type_not_id',
  unit: 'not_a_sys_unit',
  json: 'could_not_interpret_as_type',
};

export function reportMisfit(member: Json, { range }: Field, report: Report): undefined {
  const isList = Array.isArray(member) && range.kind !== 'unit';
  report.expected(
    isList ? 'unexpected_list' : MISFIT_CODES[range.kind],
    describeRange(range),
    member,
  );
  if (typeof member === 'boolean' && range.kind === 'literal')
    report.explain({ reason: 'unexpected_boolean_value', expectedType: range.datatype.iri });
}

export function reportUnknownField(
  name: string,
  definition: ClassDefinition,
  report: Report,
): undefined {
  // Further problems would not be shown, so the message is not worth building.
  if (report.problems.length >= MAX_VIOLATIONS) return;
  const names = [...definition.fields.values()].map((field) => field.name);
  const known = names.length > 0 ? `it has ${listNames(names)}` : 'it has none';
  const text = `${definition.name} has no property ${show(name)}; ${known}`;
  report.add('unknown_property_for_type', text, name);
}

export function checkConcrete(definition: ClassDefinition, report: Report): void {
  if (!definition.abstract) return;
  report.expected(
    'reifying_abstract_class',
    'a class that is not abstract',
    definition.name,
    '@type',
  );
}

export function checkAbsence(field: Field, report: Report): void {
  if (field.choice || !isMandatory(field.family)) return;
  if (field.family.kind === 'set') {
    report.within(field.name, () => checkCardinality(0, field, report));
    return;
  }
  const expected = field.family.kind === 'list' ? 'a list, if only []' : describeRange(field.range);
  report.expected('required_field_does_not_exist_in_document', expected, undefined, field.name);
}

/** `count` is the number of distinct members. */
export function checkCardinality(count: number, { family }: Field, report: Report): void {
  if (family.kind !== 'set' || (count >= family.min && count <= family.max)) return;
  const bound = count < family.min ? `at least ${family.min}` : `at most ${family.max}`;
  const expected = family.min === family.max ? `exactly ${family.min}` : bound;
  report.add('field_has_wrong_cardinality', `expected ${expected} distinct values, got ${count}`);
}

export function checkChoices(
  { choices }: ClassDefinition,
  isPresent: (field: Field) => boolean,
  report: Report,
): void {
  for (const group of choices) {
    const present = group.filter(isPresent);
    if (present.length === 1) continue;
    const names = (fields: readonly Field[]) => listNames(fields.map(({ name }) => name));
    const code =
      present.length > 1 ? 'choice_has_too_many_answers' : 'no_choice_is_cardinality_one';
    report.add(code, `expected exactly one of ${names(group)}, got ${names(present) || 'none'}`);
  }
}

/** A Set as it is stored. Its subdocuments must have different ids. */
export function distinctMembers(
  schema: Schema,
  members: readonly Json[],
  field: Field,
  report: Report,
): readonly Json[] {
  const sorted = toSet(members);
  if (field.range.kind !== 'class' || sorted.length < 2) return sorted;
  const names = new Set<string>();
  const distinct = sorted.filter((member) => {
    if (!isBody(member)) return true;
    const name = memberName(schema, member);
    if (!names.has(name)) return names.add(name);
    // Two ValueHash members with one id differ only in random ids inside them, so one is dropped.
    if (getClass(schema, member)?.key.strategy === 'ValueHash') return false;
    report.add('duplicate_subdocument_id', `two different members have the id ${show(name)}`);
    return true;
  });
  return distinct.length === sorted.length ? sorted : distinct;
}

/** Whether the id depends on this field. */
export function isKeyField({ key }: ClassDefinition, field: Field): boolean {
  return 'fields' in key ? key.fields.includes(field) : key.strategy === 'ValueHash';
}
