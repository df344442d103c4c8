/** Changes some fields of a stored document. Only those fields are read and checked. */
import { VarveError, type Violation } from '../common/errors.ts';
import { addNumbers } from '../json/arithmetic.ts';
import { isJsonNumber, parseNumber } from '../json/number.ts';
import { printCanonical } from '../json/print.ts';
import { countValues, isJsonArray, type Json, jsonEquals, type JsonObject } from '../json/value.ts';
import { isBody, withChanges } from './body.ts';
import { depthOf, storedCollection } from './collections.ts';
import { violationsOf } from './conform.ts';
import { NUMBER_KINDS } from './datatypes/datatype.ts';
import { type Body, type Document, type FieldKey, NODE_MARK } from './document.ts';
import { escapedKeyIds } from './escaped-ids.ts';
import { subdocumentId } from './ids.ts';
import { getLinkText } from './input/body-reader.ts';
import type { AddedLink } from './input/reader.ts';
import { ValueReader } from './input/value-reader.ts';
import { getField } from './layout.ts';
import { ListEditor } from './list-edits.ts';
import { getClass } from './members.ts';
import { printValue } from './print.ts';
import { show } from './report.ts';
import {
  checkAbsence,
  checkCardinality,
  checkChoices,
  describeRange,
  distinctMembers,
  isKeyField,
  reportMisfit,
  reportUnknownField,
} from './rules.ts';
import type { ClassDefinition, Field, Schema } from './schema.ts';
import { idIri, toStoredId, type StoredId } from './stored-iri.ts';
import { valueText } from './value-text.ts';

/** In the order in which they are applied. */
export const UPDATE_PARTS = ['set', 'increment', 'splice', 'edit', 'remove', 'add'] as const;

/** Values by property name, in input form. */
export interface Update {
  /** `null` clears. Setting one choice of a group clears the others. */
  readonly set?: JsonObject;
  readonly increment?: JsonObject;
  /** Steps `{ at, remove, insert }` in a List. */
  readonly splice?: JsonObject;
  /** Steps `{ id, set, moveTo }` in a List of subdocuments. */
  readonly edit?: JsonObject;
  /** Members of a Set, or for the end of a List. */
  readonly add?: JsonObject;
  /** Members of a Set or List; a subdocument by its id or its content. */
  readonly remove?: JsonObject;
}

export interface Updated {
  /** The same object if nothing changed. */
  readonly body: Body;
  readonly violations: Violation[];
}

const KEY_CHANGED: Readonly<Record<string, string>> = {
  Lexical: 'lexical_key_changed',
  Hash: 'hash_key_changed',
  ValueHash: 'value_key_changed',
};

/** An update of several documents may have this many values, plus a share of the number below. */
const FREE_VALUES = 1000;
const MAX_REPEATED_VALUES = 2_000_000;

/** The parts that each document gets a copy of. */
export const newValuesOf = ({ set, splice, edit, add }: Update): Json[] =>
  [set, splice, edit, add].map((part) => part ?? null);

/** Limits the size of a bulk update, because its values are read again for each document. */
export function requireSmallBulkUpdate(update: Update, documents: number): void {
  if (documents < 2) return;
  const most = FREE_VALUES + Math.floor(MAX_REPEATED_VALUES / documents);
  if (countValues([...newValuesOf(update), update.remove ?? null], most) <= most) return;
  const message = `An update of ${documents} documents may have ${most} values. Update fewer at once`;
  throw new VarveError('LIMIT_EXCEEDED', message);
}

export function updateDocument(schema: Schema, document: Document, update: Update): Updated {
  return edit(schema, document, (editor) => {
    editor.setAll(update.set);
    editor.each(update.increment, (input, field) => editor.increment(input, field));
    editor.each(update.splice, (input, field) => editor.splice(input, field));
    editor.each(update.edit, (input, field) => editor.edit(input, field));
    editor.each(update.remove, (input, field) => editor.remove(input, field));
    editor.each(update.add, (input, field) => editor.add(input, field));
  });
}

/** Applies one `@linked-by` to its parent. */
export function addMember(schema: Schema, document: Document, link: AddedLink): Updated {
  return edit(schema, document, (editor) => {
    const name = schema.context.compressName(link.property);
    editor.each({ [name]: link.member }, (member, field) => editor.link(member, field));
  });
}

function edit(schema: Schema, document: Document, apply: (editor: Editor) => void): Updated {
  const reader = new ValueReader(schema);
  const definition = getClass(schema, document.body);
  let { body } = document;
  if (definition) {
    const editor = new Editor(document, definition, reader);
    apply(editor);
    body = editor.finish();
  } else {
    const type = schema.context.compressName(body['@type']);
    const expected = 'a class of the schema; other documents can only be replaced';
    reader.expected('ascribed_type_does_not_exist', expected, type, '@type');
  }
  return { body, violations: violationsOf(schema, document, reader) };
}

class Editor {
  readonly #document: Document;
  readonly #definition: ClassDefinition;
  readonly #reader: ValueReader;
  readonly #values = new Map<Field, Json | undefined>();
  /** Fields with a reported problem. They keep their value, and are not checked again. */
  readonly #failed = new Set<Field>();
  readonly #lists = new Map<Field, ListEditor>();
  /**
   * A member of a List may change its key, since nothing links to it and its position keeps its id
   * unique.
   */
  readonly #mayChangeKey: boolean;

  constructor(
    document: Document,
    definition: ClassDefinition,
    reader: ValueReader,
    mayChangeKey = false,
  ) {
    this.#mayChangeKey = mayChangeKey;
    this.#document = document;
    this.#definition = definition;
    this.#reader = reader;
  }

  each(
    inputs: JsonObject | undefined,
    change: (input: Json, field: Field) => Json | undefined,
  ): void {
    const reader = this.#reader;
    for (const name in inputs) {
      const field = getField(reader.schema, this.#definition, name);
      if (!field) {
        reportUnknownField(name, this.#definition, reader);
        continue;
      }
      const before = reader.problems.length;
      const value = reader.within(field.name, () => change(inputs[name]!, field));
      reader.checkOwner((this.#document.owner ?? this.#document).id);
      if (reader.problems.length > before) this.#failed.add(field);
      else this.#values.set(field, value);
    }
  }

  setAll(inputs: JsonObject | undefined): void {
    this.each(inputs, (input, field) => this.#set(input, field));
    this.#clearOtherChoices();
  }

  #set(input: Json, field: Field): Json | undefined {
    const value = input === null ? undefined : this.#reader.field(input, field);
    return field.range.kind === 'class' ? this.#keepIds(this.#get(field), value) : value;
  }

  #clearOtherChoices(): void {
    const isSet = (field: Field) => this.#values.get(field) !== undefined;
    for (const group of this.#definition.choices.filter((fields) => fields.some(isSet))) {
      for (const field of group) if (!isSet(field)) this.#values.set(field, undefined);
    }
  }

  increment(input: Json, field: Field): Json | undefined {
    const reader = this.#reader;
    const { range } = field;
    if (input === null) return this.#get(field);
    if (range.kind !== 'literal' || !NUMBER_KINDS.has(range.datatype.kind) || depthOf(field) > 0) {
      return reader.add('bad_field_value', 'only a field with one number can be incremented');
    }
    const amount = typeof input === 'string' ? parseNumber(input) : input;
    const current = this.#get(field) ?? 0;
    const code = 'could_not_interpret_as_type';
    if (!isJsonNumber(amount)) return reader.expected(code, 'a number to add', input);
    if (!isJsonNumber(current)) return reader.expected(code, 'a finite number to add to', current);
    const sum = addNumbers(current, amount);
    return range.datatype.read(sum) ?? reader.expected(code, describeRange(range), sum);
  }

  splice(input: Json, field: Field): Json | undefined {
    return this.#changeList(input, field, (list) => list.splice(input));
  }

  edit(input: Json, field: Field): Json | undefined {
    const owner = this.#document.owner ?? this.#document;
    return this.#changeList(input, field, (list) =>
      list.edit(input, (id, body, set) => {
        const reader = this.#reader;
        const editor = new Editor(
          { id, body, owner },
          getClass(reader.schema, body)!,
          reader,
          true,
        );
        editor.setAll(set);
        return editor.finish();
      }),
    );
  }

  add(input: Json, field: Field): Json | undefined {
    if (input === null) return this.#get(field);
    const added = this.#readMembers(input, field, (member) => this.#reader.member(member, field));
    return added.length > 0 ? this.#append(added, field) : this.#get(field);
  }

  remove(input: Json, field: Field): Json | undefined {
    if (input === null) return this.#get(field);
    const unwanted = new Set(
      this.#readMembers(input, field, (member) => this.#selector(member, field)),
    );
    const current = this.#get(field);
    if (!isJsonArray(current) || unwanted.size === 0) return current;
    if (field.range.kind === 'class') this.#addEscapedLinks(unwanted, new Set(current));
    const rest = current.filter(
      (member, at) =>
        !this.#selectorsOf(member, at, field).some((selector) => unwanted.has(selector)),
    );
    return storedCollection(rest, field);
  }

  link(input: Json, field: Field): Json | undefined {
    const reader = this.#reader;
    const { range } = field;
    if (range.kind !== 'class' || (range.class.subdocument && typeof input === 'string')) {
      return reportMisfit(input, field, reader);
    }
    const member = typeof input === 'string' ? input : reader.member(input, field);
    if (member === undefined) return undefined;
    if (depthOf(field) === 1) return this.#append([member], field);
    if (depthOf(field) > 1) {
      return reader.add('invalid_array_dimensions', 'a link cannot be added to nested lists');
    }
    const current = this.#get(field);
    if (current === undefined || jsonEquals(current, member)) return member;
    const printed = printValue(reader.schema, this.#document.id, field.key, field, current);
    return reader.add(
      'instance_not_cardinality_one',
      `it holds one value, and has ${show(printed)}`,
    );
  }

  finish(): Body {
    const reader = this.#reader;
    const { body } = this.#document;
    const changes: [FieldKey, Json | undefined][] = [];
    for (const [field, value] of this.#values) {
      if (this.#failed.has(field) || jsonEquals(value, body[field.key])) continue;
      const before = reader.problems.length;
      if (!this.#mayChangeKey && isKeyField(this.#definition, field)) {
        const text = `the id depends on it, so it cannot become ${show(value)}; delete the document and insert a new one`;
        reader.add(KEY_CHANGED[this.#definition.key.strategy]!, text, field.name);
      } else if (value === undefined) {
        checkAbsence(field, reader);
      } else if (isJsonArray(value)) {
        reader.within(field.name, () => checkCardinality(value.length, field, reader));
      }
      if (reader.problems.length === before) changes.push([field.key, value]);
    }
    if (changes.length === 0) return body;
    if (![...this.#failed].some(({ choice }) => choice)) {
      checkChoices(this.#definition, (field) => this.#get(field) !== undefined, reader);
    }
    return withChanges(body, changes);
  }

  #get(field: Field): Json | undefined {
    return this.#values.has(field) ? this.#values.get(field) : this.#document.body[field.key];
  }

  #changeList(input: Json, field: Field, change: (list: ListEditor) => void): Json | undefined {
    const current = this.#get(field);
    if (input === null || this.#failed.has(field)) return current;
    if (field.family.kind !== 'list') {
      return this.#reader.add('bad_field_value', 'only a List can be spliced or edited');
    }
    const list =
      this.#lists.get(field) ?? new ListEditor(this.#document.id, field, current, this.#reader);
    this.#lists.set(field, list);
    change(list);
    // An absent List, which is one alternative of a choice, stays absent if it has no members.
    return current === undefined && list.members.length === 0 ? undefined : list.members;
  }

  #append(added: readonly Json[], field: Field): Json {
    const current = this.#get(field);
    const members = isJsonArray(current) ? current.concat(added) : added;
    if (field.family.kind !== 'set') return members;
    return distinctMembers(this.#reader.schema, members, field, this.#reader);
  }

  #readMembers<Member>(
    input: Json,
    field: Field,
    read: (member: Json) => Member | undefined,
  ): Member[] {
    const reader = this.#reader;
    if (field.family.kind !== 'set' && field.family.kind !== 'list') {
      reader.add('bad_field_value', 'only a Set or a List has members to add or remove');
      return [];
    }
    return (isJsonArray(input) ? input : [input])
      .map((member, at) => reader.within(at, () => read(member)))
      .filter((member) => member !== undefined);
  }

  /** Adds the escaped spellings of each id that no member has, since its key may be unescaped. */
  #addEscapedLinks(selectors: Set<string>, members: ReadonlySet<Json>): void {
    for (const id of Array.from(selectors, toStoredId).filter((one) => !members.has(one))) {
      for (const escaped of escapedKeyIds(this.#reader.schema, id)) selectors.add(idIri(escaped));
    }
  }

  /** A text that `#selectorsOf` also gives for the members that `input` stands for. */
  #selector(input: Json, field: Field): string | undefined {
    const reader = this.#reader;
    const written = field.range.kind === 'class' ? getLinkText(input) : undefined;
    const iri = written === undefined ? undefined : reader.schema.context.getIri(written);
    if (iri !== undefined) return iri;

    const member = reader.member(input, field);
    if (member === undefined) return undefined;
    if (field.range.kind !== 'class' || !isBody(member)) return printCanonical(member);
    const suffix = member['@id'];
    const text = valueText(reader.schema, member);
    return suffix === undefined || reader.invented.has(suffix) ? text : text + suffix;
  }

  #selectorsOf(member: Json, at: number, field: Field): string[] {
    const { schema } = this.#reader;
    if (field.range.kind !== 'class') return [printCanonical(member)];
    if (!isBody(member)) return [idIri(member as StoredId)];
    const text = valueText(schema, member);
    const list = this.#lists.get(field);
    const id = list ? list.idAt(at) : subdocumentId(schema, this.#document.id, field, [at], member);
    return [...(id ? [idIri(id)] : []), text, text + (member['@id'] ?? '')];
  }

  /** A subdocument that is set without an id stays the same one, so that edits to it merge. */
  #keepIds(old: Json | undefined, value: Json | undefined): Json | undefined {
    if (!isBody(old) || !isBody(value) || old['@type'] !== value['@type']) return value;
    const changes = (Object.keys(value) as FieldKey[])
      .filter((key) => key[0] === NODE_MARK)
      .map((key): [string, Json | undefined] => [key, this.#keepIds(old[key], value[key])]);
    if (this.#reader.invented.has(value['@id'] ?? '')) changes.push(['@id', old['@id']]);
    return withChanges(value, changes);
  }
}
