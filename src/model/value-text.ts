/**
 * The text that a ValueHash id is the hash of: one entry for each leaf, with its path. Equal
 * content gives equal text, whatever the random ids inside it. Changing it changes ids.
 */
import { isJsonNumber } from '../json/number.ts';
import { printCanonical } from '../json/print.ts';
import { compareText } from '../json/text.ts';
import { isJsonArray, isJsonObject, type Json } from '../json/value.ts';
import { escapeInPieces } from '../common/text-pieces.ts';
import { isBody } from './body.ts';
import { forEachMember } from './collections.ts';
import { JSON_RANGE } from './definitions/canonical.ts';
import type { Body } from './document.ts';
import { enumValueIri } from './escape.ts';
import type { Field, Range, Schema } from './schema.ts';
import { idIri, nameIri, type StoredId } from './stored-iri.ts';

const UNQUOTED_KINDS = new Set(['boolean', 'int', 'bigint']);

export function valueText(schema: Schema, body: Body): string {
  return `[[${entriesOf(schema, body).join(',[')}]`;
}

/** The canonical text of a member that is not a subdocument: a literal's own, else an IRI. */
export function memberText(member: Json, range: Range): string {
  if (range.kind === 'literal') {
    const isPlain = typeof member === 'string' || isJsonNumber(member);
    const hasText = range.datatype.kind === 'langString' ? isJsonObject(member) : isPlain;
    return hasText ? range.datatype.text(member) : printCanonical(member);
  }
  if (range.kind === 'json' || typeof member !== 'string') return printCanonical(member);
  return range.kind === 'enum' ? enumValueIri(range.enum, member) : idIri(member as StoredId);
}

/** Each entry lacks its opening bracket, so that a parent can put its own path in front. */
function entriesOf(schema: Schema, body: Body): string[] {
  const fields = [...(schema.classes.get(body['@type'])?.fields.values() ?? [])]
    .filter(({ key }) => key in body)
    .sort((a, b) => compareText(nameIri(a.storedName), nameIri(b.storedName)));
  return [
    `'@type']-${quote(nameIri(body['@type']), "'")}`,
    ...fields.flatMap((field) => fieldEntries(schema, body[field.key]!, field)),
  ];
}

function fieldEntries(schema: Schema, value: Json, field: Field): string[] {
  const { family, range } = field;
  const name = quote(nameIri(field.storedName), "'");
  // Without positions, Arrays that differ only in rows or gaps would share an id.
  const placesLeaves =
    family.kind === 'array' &&
    (family.dimensions > 1 || (isJsonArray(value) && value.includes(null)));
  const leaves: string[] = [];
  const nested: { position: readonly number[]; entries: string[] }[] = [];
  forEachMember(value, field, (member, position) => {
    if (range.kind === 'class' && isBody(member)) {
      nested.push({ position, entries: entriesOf(schema, member) });
    } else {
      leaves.push(
        `${placesLeaves ? [name, ...position].join() : name}]-${leafText(member, range)}`,
      );
    }
  });
  if (leaves.length + nested.length === 0) return [`${name}]-[]`];

  // A stored Set's order depends on random ids.
  if (family.kind === 'set') nested.sort((a, b) => compareText(a.entries.join(), b.entries.join()));
  return leaves.concat(
    nested.flatMap(({ position, entries }, at) => {
      const path = [name, ...(family.kind === 'set' ? [at] : position)].join();
      return entries.map((entry) => `${path},${entry}`);
    }),
  );
}

function leafText(member: Json, range: Range): string {
  if (range.kind === 'unit') return '[]';
  const text = memberText(member, range);
  if (range.kind === 'json') return `(${quote(text, '"')}^^'${JSON_RANGE}')`;
  if (range.kind !== 'literal') return quote(text, "'");
  const { kind, iri } = range.datatype;
  return `(${UNQUOTED_KINDS.has(kind) ? text : quote(text, '"')}^^'${iri}')`;
}

function quote(text: string, mark: '"' | "'"): string {
  const escape = (piece: string) =>
    piece
      .replaceAll('\\', '\\\\')
      .replaceAll(mark, `\\${mark}`)
      // Hashing would turn every lone surrogate into the same bytes.
      .replace(/\p{Cs}/gu, (unit) => `\\u${unit.charCodeAt(0).toString(16)}`);
  return mark + escapeInPieces(text, escape) + mark;
}
