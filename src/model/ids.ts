/** Key strategies: how a document's content gives its id. Changing any of this changes ids. */
import { hash, randomFillSync } from 'node:crypto';
import { isJsonNumber } from '../json/number.ts';
import { compareText } from '../json/text.ts';
import type { Json } from '../json/value.ts';
import { forEachMember } from './collections.ts';
import { RDF } from './context.ts';
import type { Body } from './document.ts';
import { escapeFragment } from './escape.ts';
import { layoutOf } from './layout.ts';
import { type Problem, show } from './report.ts';
import { type ClassDefinition, type Field, isCollection, type Schema } from './schema.ts';
import { idIri, MAX_ID_BYTES, type StoredId, toStoredId } from './stored-iri.ts';
import { memberText, valueText } from './value-text.ts';

export const ABSENT_FRAGMENT = '+none+';
const RANDOM_BYTES = 12;

// One call to the system's generator serves many ids.
const randomPool = Buffer.alloc(RANDOM_BYTES * 512);
let randomUsed = randomPool.length;

export const ID_TOO_LONG: Problem = {
  code: 'id_too_long',
  path: ['@id'],
  text: `its key gives an id of more than ${MAX_ID_BYTES} bytes; a Hash key has no such limit`,
};

/** 16 characters of `A-Za-z0-9-_`. */
export function randomSuffix(): string {
  if (randomUsed === randomPool.length) {
    randomFillSync(randomPool);
    randomUsed = 0;
  }
  return randomPool.toString('base64url', randomUsed, (randomUsed += RANDOM_BYTES));
}

/**
 * The part of an id after its stem, which does not depend on the context. Under a Random key, only
 * a subdocument's body holds it.
 */
export function keySuffix(schema: Schema, { key }: ClassDefinition, body: Body): string {
  if (key.strategy === 'ValueHash') return hash('sha256', valueText(schema, body));
  if (!('fields' in key)) return body['@id'] ?? '';
  const text = key.fields.map((field) => fragmentOf(body[field.key], field)).join('+');
  return key.strategy === 'Hash' ? hash('sha256', text) : text;
}

/** The id of a top-level document; under a Random key, a new one. It may be too long to store. */
export function generateId(schema: Schema, definition: ClassDefinition, body: Body): StoredId {
  const isRandom = definition.key.strategy === 'Random';
  return idWithSuffix(definition, isRandom ? randomSuffix() : keySuffix(schema, definition, body));
}

export function idWithSuffix(definition: ClassDefinition, suffix: string): StoredId {
  const { storedStem } = layoutOf(definition);
  return storedStem ? ((storedStem + suffix) as StoredId) : toStoredId(definition.stemIri + suffix);
}

/** Whether two top-level bodies are of one class and agree in all that its key reads. */
export function sameKey(schema: Schema, a: Body, b: Body): boolean {
  if (a['@type'] !== b['@type']) return false;
  const definition = schema.classes.get(a['@type']);
  return !definition || keySuffix(schema, definition, a) === keySuffix(schema, definition, b);
}

/** Whether `id` is what the key gives under some stem, such as that of an earlier `@base`. */
export function fitsKey(schema: Schema, definition: ClassDefinition, id: StoredId, body: Body) {
  const isRandom = definition.key.strategy === 'Random';
  return isRandom || idIri(id).endsWith(keySuffix(schema, definition, body));
}

/** What is wrong with `id` as the id of a new top-level document, if anything. */
export function getIdProblem(
  schema: Schema,
  definition: ClassDefinition,
  id: StoredId,
  body: Body,
) {
  const { context } = schema;
  const problem = (code: string, expected: string, facts: object): Problem => {
    const isOld = !idIri(id).startsWith(context.base) && fitsKey(schema, definition, id, body);
    const hint = isOld ? '; an import can keep the ids of another @base, if it is asked to' : '';
    const text = `expected ${expected}, got ${show(context.compressId(id))}${hint}`;
    return { code, path: ['@id'], text, detail: { submittedId: idIri(id), ...facts } };
  };
  if (definition.key.strategy === 'Random') {
    if (idIri(id).startsWith(definition.stemIri)) return undefined;
    const expected = `an id that starts with ${show(definition.stem)}`;
    return problem('submitted_document_id_does_not_have_expected_prefix', expected, {
      prefix: definition.stemIri,
    });
  }
  const generated = generateId(schema, definition, body);
  if (generated === id) return undefined;
  const expected = `${show(context.compressId(generated))}, the id that its key gives`;
  return problem('submitted_id_does_not_match_generated_id', expected, {
    generatedId: idIri(generated),
  });
}

/** The last part of a subdocument's id: its stem and key. It tells the members of a Set apart. */
export function memberName(schema: Schema, body: Body): string {
  const definition = schema.classes.get(body['@type']);
  if (definition) return definition.stem + keySuffix(schema, definition, body);
  return `${schema.context.compressName(body['@type'])}/${body['@id'] ?? ''}`;
}

/** How a property, by its compressed name, appears in the ids of its subdocuments. */
export function propertySegment(name: string): string {
  return name.includes('://') ? escapeFragment(name) : name;
}

export function subdocumentId(
  schema: Schema,
  parent: StoredId,
  field: Pick<Field, 'name' | 'family'>,
  position: readonly number[],
  body: Body,
): StoredId {
  const definition = schema.classes.get(body['@type']);
  if (definition?.key.strategy === 'ValueHash') return generateId(schema, definition, body);
  const indexes = field.family.kind === 'set' ? '' : position.map((at) => `${at}/`).join('');
  const place = `${propertySegment(field.name)}/${indexes}`;
  return toStoredId(`${idIri(parent)}/${place}${memberName(schema, body)}`);
}

function fragmentOf(value: Json | undefined, field: Field): string {
  if (value === undefined) return ABSENT_FRAGMENT;
  const textOf = (member: Json) =>
    field.range.kind === 'unit' ? `${RDF}nil` : memberText(member, field.range);
  if (!isCollection(field)) return escapeFragment(textOf(value));

  const members: Json[] = [];
  forEachMember(value, field, (member) => members.push(member));
  const texts = members.map(textOf);
  // Numbers are stored in order of value already; links and enum values sort by their full IRIs.
  if (field.family.kind === 'set' && !members.some(isJsonNumber)) texts.sort(compareText);
  return texts.length === 0 ? ABSENT_FRAGMENT : texts.map(escapeFragment).join('++');
}
