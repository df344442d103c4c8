/** How the values of a field that holds no documents are typed and shown. */
import { printJson } from '../../json/print.ts';
import { isJsonArray, type Json } from '../../json/value.ts';
import { RDF } from '../../model/context.ts';
import { NUMBER_KINDS, type ValueKind } from '../../model/datatypes/datatype.ts';
import { MARKS } from '../../model/document.ts';
import { hasEnumValue } from '../../model/enums.ts';
import { valuesOf } from '../../model/members.ts';
import { show } from '../../model/report.ts';
import { isCollection, type Field, type Range } from '../../model/schema.ts';
import { idIri, type StoredId } from '../../model/stored-iri.ts';
import { textOf } from '../../service/selection.ts';
import type { RequestContext } from '../context.ts';
import type { Row } from '../view.ts';
import type { Names } from './names.ts';

const SCALARS: Record<ValueKind, string> = {
  boolean: 'Boolean',
  int: 'Int',
  bigint: 'BigInt',
  decimal: 'BigFloat',
  float: 'Float',
  dateTime: 'DateTime',
  interval: 'String',
  langString: 'String',
  string: 'String',
  file: 'ID',
};

const LONG_TYPES = new Set(['xsd:long', 'xsd:unsignedInt']);

const isLong = (range: Range) => range.kind === 'literal' && LONG_TYPES.has(range.datatype.name);

export function leafTypeOf(names: Names, range: Range): string {
  if (names.long && isLong(range)) return names.long;
  if (range.kind === 'literal') return SCALARS[range.datatype.kind];
  if (range.kind === 'enum') return names.of(range.enum);
  return { foreign: 'ID', class: 'ID', unit: 'String', json: 'JSON' }[range.kind];
}

export const isRequired = ({ family, choice }: Field): boolean =>
  family.kind === 'required' && !choice;

export const isNumeric = ({ range }: Field): boolean =>
  range.kind === 'literal' && NUMBER_KINDS.has(range.datatype.kind);

/** `item`, in the field's family. An Array is flat, and its items are nullable for compatibility. */
export function outputTypeOf(field: Field, item: string): string {
  if (field.family.kind === 'array') return `[${item}]!`;
  if (isCollection(field)) return `[${item}!]!`;
  return isRequired(field) ? `${item}!` : item;
}

export type Presenter = (value: Json, context: RequestContext) => unknown;

export function presenterOf(range: Range): Presenter {
  if (range.kind === 'json') return (value) => printJson(value);
  if (range.kind === 'unit') return () => `${RDF}nil`;
  if (range.kind === 'foreign') return (value) => idIri(value as StoredId);
  const kind = range.kind === 'literal' ? range.datatype.kind : undefined;
  if (kind === 'bigint' || kind === 'decimal') return (value, context) => context.bigNumber(value);
  if (isLong(range))
    return (value, context) => (context.run.caller.isLean ? context.bigNumber(value) : value);
  // A descendant may have narrowed `anySimpleType` to a number, so a string may not be one.
  if (kind && SCALARS[kind] === 'String') return (value) => textOf(value, 'plain');
  return (value) => value;
}

/** For a document of another time, whose field may have had another type then. */
export function requireFit({ view, document }: Row, field: Field): void {
  const { body } = document;
  const value = body[field.key];
  if (value === undefined) {
    const hadOtherKind = MARKS.some((mark) => Object.hasOwn(body, mark + field.storedName));
    if (!hadOtherKind && !isRequired(field)) return;
    const reason = hadOtherKind ? 'was of another type' : 'had no value';
    throw view.misfit(document, `${field.name} ${reason}`);
  }
  const { range } = field;
  const fits = (member: Json) => {
    if (range.kind === 'json') return true;
    if (isJsonArray(member)) return false;
    if (range.kind === 'enum') return hasEnumValue(range.enum, member as string);
    if (range.kind !== 'literal') return range.kind !== 'foreign' || typeof member === 'string';
    const read = range.datatype.read(member);
    const isText = SCALARS[range.datatype.kind] === 'String';
    return read !== undefined && (isText || typeof read === typeof member);
  };
  if (valuesOf(body, field).every(fits)) return;
  throw view.misfit(document, `${field.name} was ${show(value)}`);
}
