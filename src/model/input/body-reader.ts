/**
 * Reads objects as users write them into canonical bodies, reporting all that does not fit.
 * What may be nested in a body, and what a `@ref` means, is up to each kind of reader.
 */
import { isJsonArray, isJsonObject, type Json, type JsonObject } from '../../json/value.ts';
import { storedCollection, trimRow } from '../collections.ts';
import { checkValue, constraintsOf } from '../constraints.ts';
import { DEFAULT_CONTEXT } from '../context.ts';
import { getDatatype } from '../datatypes/catalog.ts';
import type { Datatype } from '../datatypes/datatype.ts';
import { type Default, defaultsOf } from '../defaults.ts';
import type { Body } from '../document.ts';
import { getEnumValue } from '../enums.ts';
import { escapeIfCertain } from '../escaped-ids.ts';
import { keySuffix, propertySegment, randomSuffix } from '../ids.ts';
import { getField, layoutOf } from '../layout.ts';
import { MAX_VIOLATIONS, Report, show } from '../report.ts';
import {
  checkAbsence,
  checkCardinality,
  checkChoices,
  checkConcrete,
  describeRange,
  distinctMembers,
  reportMisfit,
  reportUnknownField,
} from '../rules.ts';
import { type ClassDefinition, type Field, isMandatory, type Schema } from '../schema.ts';
import { idIri, type StoredId } from '../stored-iri.ts';
import { isPlaceholder, placeholdersInKey } from './captures.ts';
import { endsWithMember, getRandomSuffix } from './submitted-id.ts';

export const DOCUMENT_KEYWORDS: ReadonlySet<string> = new Set([
  '@id',
  '@type',
  '@capture',
  '@linked-by',
]);

const WRONG_PREFIX = 'submitted_document_id_does_not_have_expected_prefix';
const WRONG_ID = 'submitted_id_does_not_match_generated_id';

/** The id that was submitted with a subdocument. It is checked once its owner's id is known. */
interface Claim {
  readonly iri: string;
  readonly code: string;
  readonly path: readonly (string | number)[];
}

/** Finds the class of an input object. `inference.ts` does so by trying readers, which ask it in turn. */
export interface ClassFinder {
  getClass(
    input: JsonObject,
    range: ClassDefinition | undefined,
    report: Report,
  ): ClassDefinition | undefined;
  fits(input: JsonObject, definition: ClassDefinition): boolean;
}

export abstract class BodyReader extends Report {
  readonly schema: Schema;
  protected readonly inference: ClassFinder;
  /** The fields of the outermost body that got their default. */
  defaulted: Field[] | undefined;
  #claims: Claim[] | undefined;
  #now: string | undefined;
  /**
   * How many ValueHash subdocuments enclose the current one. Ids inside one of those do not start
   * with the owner's.
   */
  #hashedAbove = 0;

  constructor(schema: Schema, inference: ClassFinder) {
    super();
    this.schema = schema;
    this.inference = inference;
  }

  /** An object in a field, whose class is now known. Returns a link or a subdocument's body. */
  protected abstract nested(
    input: JsonObject,
    definition: ClassDefinition,
    field: Field,
  ): Json | undefined;

  protected abstract reference(name: string): StoredId | undefined;

  protected newSuffix(): string {
    return randomSuffix();
  }

  /** Whether an object is new, so that its optional fields get their defaults too. */
  protected isNew(input: JsonObject, definition: ClassDefinition): boolean {
    return definition.subdocument && (input['@id'] ?? null) === null;
  }

  /** Reads an object into a body, leaving out the fields that are invalid. */
  body(input: JsonObject, definition: ClassDefinition, suffix?: string): Body {
    const { fields } = layoutOf(definition);
    const given = this.#sortIntoSlots(input, definition);
    const body: Record<string, Json> = {};
    const defaults = defaultsOf(this.schema, definition);
    checkConcrete(definition, this);

    for (let slot = 0; slot < fields.length; slot++) {
      const field = fields[slot]!;
      const written = given[slot] ?? null;
      if (written !== null) {
        const before = this.problems.length;
        this.path.push(field.name);
        const value = this.field(written, field);
        this.path.pop();
        if (value !== undefined) body[field.key] = value;
        if (value !== undefined || this.problems.length > before) continue;
        given[slot] = null;
      }
      const fallback = defaults.size > 0 ? defaults.get(field) : undefined;
      // Null clears a field that may be absent.
      const takesDefault =
        fallback &&
        (isMandatory(field.family) || (given[slot] === undefined && this.isNew(input, definition)));
      const value = takesDefault ? this.#default(fallback, field, definition) : undefined;
      if (value === undefined) this.#checkAbsence(field, definition);
      else body[field.key] = value;
    }
    if (definition.choices.length > 0) {
      checkChoices(definition, (field) => (given[fields.indexOf(field)] ?? null) !== null, this);
    }
    if (suffix !== undefined) body['@id'] = suffix;
    body['@type'] = definition.storedName;
    return body as Body;
  }

  /** A field's stored value; undefined if that is to be absent, or after a problem. */
  field(input: Json, field: Field): Json | undefined {
    const { family } = field;
    if (family.kind === 'required' || family.kind === 'optional') return this.member(input, field);
    if (family.kind === 'set') return this.#set(isJsonArray(input) ? input : [input], field);
    const row = this.#row(input, field, family.kind === 'array' ? family.dimensions : 1);
    return row && storedCollection(row, field);
  }

  member(input: Json, field: Field): Json | undefined {
    const { range } = field;
    let member: Json | undefined;
    switch (range.kind) {
      case 'literal':
        member = range.datatype.read(input) ?? readTypedLiteral(input, range.datatype);
        break;
      case 'enum':
        if (typeof input === 'string')
          member = getEnumValue(this.schema.context, range.enum, input);
        break;
      case 'unit':
        if (isJsonArray(input) && input.length === 0) member = true;
        break;
      case 'json':
        return input;
      case 'foreign': {
        const id = getLinkText(input);
        if (id !== undefined) return this.id(id);
        break;
      }
      case 'class':
        return this.#node(input, field, range.class);
    }
    return member ?? reportMisfit(input, field, this);
  }

  id(input: Json | undefined, ...steps: string[]): StoredId | undefined {
    if (typeof input !== 'string')
      return this.expected('bad_field_value', 'an id', input, ...steps);
    const id = this.schema.context.getId(input);
    if (id !== undefined) return id;
    const { code, text } = this.schema.context.explainRefusal(input, 'id');
    return this.add(code, text, ...steps);
  }

  /** The id of a document of one of `classes`, whose key need not be escaped. */
  protected link(input: string, classes: Iterable<ClassDefinition>): StoredId | undefined {
    const id = this.id(input);
    return id && escapeIfCertain(classes, id);
  }

  /** `property` is the compressed name of the field that holds it. */
  subdocument(input: JsonObject, definition: ClassDefinition, property: string): Body {
    const { strategy } = definition.key;
    const submitted = input['@id'] ?? undefined;
    const iri = typeof submitted === 'string' ? this.schema.context.getIri(submitted) : undefined;
    const segment = propertySegment(property);
    let isOwn = submitted === undefined;
    let suffix: string | undefined;
    if (strategy === 'Random') {
      suffix = iri === undefined ? undefined : getRandomSuffix(iri, segment, definition.stem);
      isOwn ||= suffix !== undefined;
      suffix ??= this.newSuffix();
    }

    const before = this.problems.length;
    if (strategy === 'ValueHash') this.#hashedAbove++;
    const body = this.body(input, definition, suffix);
    const isAnchored = this.#hashedAbove === 0;
    if (strategy === 'ValueHash') this.#hashedAbove--;
    if (submitted === undefined) return body;

    const code = strategy === 'Random' ? WRONG_PREFIX : WRONG_ID;
    if (strategy !== 'Random') {
      if (!this.isKeyIntact(definition, before) || placeholdersInKey(definition, body).length > 0) {
        return body;
      }
      suffix = keySuffix(this.schema, definition, body);
      isOwn = iri !== undefined && endsWithMember(iri, segment, definition, suffix);
    }
    if (!isOwn) {
      const name = definition.stem + (strategy === 'Random' ? '…' : suffix!);
      const expected = strategy === 'ValueHash' ? name : `<parent id>/${segment}/${name}`;
      this.expected(code, `${show(expected)}, or no @id`, submitted, '@id');
    } else if (isAnchored) {
      (this.#claims ??= []).push({ iri: iri!, code, path: [...this.path, '@id'] });
    }
    return body;
  }

  /** Checks that the subdocument ids submitted so far lie under `owner`. */
  checkOwner(owner: StoredId): void {
    if (!this.#claims) return;
    const start = `${idIri(owner)}/`;
    for (const { iri, code, path } of this.#claims.splice(0)) {
      if (iri.startsWith(start)) continue;
      const text = `expected an id that starts with ${show(start)}, or no @id, got ${show(iri)}`;
      this.problems.push({ code, path: path.map(String), text });
    }
  }

  /**
   * Whether the key of the body just read is valid: none of the problems from index `since` on is
   * in a key field.
   */
  isKeyIntact({ key }: ClassDefinition, since: number): boolean {
    if (this.problems.length === since || key.strategy === 'Random') return true;
    if (this.problems.length > MAX_VIOLATIONS) return false;
    const isInKey = (name?: string) =>
      name !== '@id' && (!('fields' in key) || key.fields.some((field) => field.name === name));
    return !this.problems.slice(since).some(({ path }) => isInKey(path[this.path.length]));
  }

  #checkAbsence(field: Field, { key }: ClassDefinition): void {
    const before = this.problems.length;
    checkAbsence(field, this);
    if (this.problems.length > before && 'fields' in key && key.fields.includes(field))
      this.explain({ reason: 'required_key_field_missing' });
  }

  /** A stored schema may have a default that does not fit its field, which then counts as none. */
  #default(fallback: Default, field: Field, definition: ClassDefinition): Json | undefined {
    const before = this.problems.length;
    const value = this.field(fallback.make((this.#now ??= new Date().toISOString())), field);
    const constraints = !fallback.isGenerated && constraintsOf(this.schema, definition).get(field);
    if (constraints) checkValue(value, field, constraints, this);
    if (this.problems.splice(before).length > 0 || value === undefined) return undefined;
    if (this.path.length === 0) (this.defaulted ??= []).push(field);
    return value;
  }

  #sortIntoSlots(input: JsonObject, definition: ClassDefinition): (Json | undefined)[] {
    const { fields, slots } = layoutOf(definition);
    const given = new Array<Json | undefined>(fields.length);
    for (const name in input) {
      let slot = slots.get(name);
      if (slot === undefined) {
        if (DOCUMENT_KEYWORDS.has(name)) continue;
        const field = getField(this.schema, definition, name);
        slot = field ? slots.get(field.name) : reportUnknownField(name, definition, this);
        if (slot === undefined) continue;
      }
      if (given[slot] === undefined) given[slot] = input[name];
      else
        this.add('duplicate_property', 'it is given twice, in two spellings', fields[slot]!.name);
    }
    return given;
  }

  #set(inputs: readonly Json[], field: Field): Json | undefined {
    const start = this.problems.length;
    const valid: Json[] = [];
    // Invalid members are kept so that their links are checked, but are not compared by id.
    const flawed: Json[] = [];
    for (let at = 0; at < inputs.length; at++) {
      const before = this.problems.length;
      this.path.push(at);
      const member = this.member(inputs[at]!, field);
      this.path.pop();
      if (member !== undefined) (this.problems.length === before ? valid : flawed).push(member);
    }
    const members = distinctMembers(this.schema, valid, field, this);
    // Two placeholders may stand for one document, so such a Set is counted when they are known.
    const isCountable = field.range.kind !== 'class' || !members.some(isPlaceholder);
    if (members.length > 0 && this.problems.length === start && isCountable) {
      checkCardinality(members.length, field, this);
    }
    return storedCollection(flawed.length > 0 ? [...members, ...flawed] : members, field);
  }

  /** A List, or one level of an Array. A member that does not fit leaves a gap. */
  #row(input: Json, field: Field, depth: number): readonly Json[] | undefined {
    const isArray = field.family.kind === 'array';
    if (!isJsonArray(input)) {
      const expected = depth > 1 ? `lists nested ${depth} deep` : 'a list';
      const code = isArray ? 'invalid_array_dimensions' : 'not_a_list';
      return this.expected(code, `${expected}, each member ${describeRange(field.range)}`, input);
    }
    const row: Json[] = [];
    for (let at = 0; at < input.length; at++) {
      const cell = input[at]!;
      this.path.push(at);
      if (isArray && cell === null) row.push(null);
      else if (depth > 1) row.push(this.#row(cell, field, depth - 1) ?? null);
      else if (isArray && isJsonArray(cell) && !holdsLists(field)) {
        this.expected('invalid_array_dimensions', describeRange(field.range), cell);
        row.push(null);
      } else row.push(this.member(cell, field) ?? null);
      this.path.pop();
    }
    return isArray ? trimRow(row, depth) : row;
  }

  #node(input: Json, field: Field, range: ClassDefinition): Json | undefined {
    if (!range.subdocument) {
      const id = getLinkText(input);
      if (id !== undefined) return this.link(id, [range, ...range.descendants]);
    }
    if (!isJsonObject(input) || input['@type'] === '@id') return reportMisfit(input, field, this);

    const name = input['@ref'];
    if (name !== undefined) {
      const isLink = typeof name === 'string' && !range.subdocument && holdsOnly(input, '@ref');
      return isLink ? this.reference(name) : reportMisfit(input, field, this);
    }
    const definition = this.inference.getClass(input, range, this);
    if (definition?.subdocument && input['@linked-by'] !== undefined) {
      const text = 'a subdocument inside its parent cannot name another';
      this.add('embedded_subdocument_has_linked_by', text, '@linked-by');
    }
    return definition && this.nested(input, definition, field);
  }
}

/** The id in `"id"`, `{"@id": "id"}` or `{"@id": "id", "@type": "@id"}`. */
export function getLinkText(input: Json): string | undefined {
  if (typeof input === 'string') return input;
  if (!isJsonObject(input)) return undefined;
  const id = input['@id'];
  return typeof id === 'string' && holdsOnly(input, '@id') ? id : undefined;
}

/** The value of `{"@type": "xsd:decimal", "@value": "1.5"}` must fit its own type and the field's. */
function readTypedLiteral(input: Json, datatype: Datatype): Json | undefined {
  if (!isJsonObject(input) || Object.keys(input).length !== 2) return undefined;
  const { '@type': type, '@value': value } = input;
  if (typeof type !== 'string' || value === undefined) return undefined;
  const own = getDatatype(DEFAULT_CONTEXT.getIri(type) ?? '');
  return own?.read(value) === undefined ? undefined : datatype.read(value);
}

function holdsOnly(input: JsonObject, keyword: string): boolean {
  for (const key in input) {
    if (key !== keyword && !(key === '@type' && input[key] === '@id')) return false;
  }
  return true;
}

function holdsLists({ range }: Field): boolean {
  return range.kind === 'json' || range.kind === 'unit';
}
