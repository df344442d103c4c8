/** How the parts of one document are shown in a conflict, and read from a resolution. */
import { isJsonObject, type Json, type JsonObject } from '../../json/value.ts';
import { type Body, type FieldKey, SCHEMALESS_TYPE } from '../document.ts';
import { getIdProblem, sameKey } from '../ids.ts';
import { isMarkedSchemaless, schemalessBody } from '../input/schemaless.ts';
import { ValueReader } from '../input/value-reader.ts';
import { getClassNamed, getField } from '../layout.ts';
import { printDocument, printValue } from '../print.ts';
import { listNames, type Problem } from '../report.ts';
import type { ClassDefinition, Field, Schema } from '../schema.ts';
import type { StoredId } from '../stored-iri.ts';
import type { Codec, Path } from './three-way.ts';

/** A document or subdocument that is being merged. */
export interface Place {
  readonly id: StoredId;
  readonly path: Path;
}

export class Codecs {
  /** What was wrong with the values of resolutions. */
  readonly problems: Problem[] = [];
  readonly #schema: Schema;
  readonly #id: StoredId;

  constructor(schema: Schema, id: StoredId) {
    this.#schema = schema;
    this.#id = id;
  }

  /** `versions` are the bodies that the sides hold. */
  document(versions: readonly Body[]): Codec {
    return {
      print: (body) => printDocument(this.#schema, { id: this.#id, body: body as Body }),
      read: (input) => this.#read([], (reader) => this.#readDocument(input, versions, reader)),
    };
  }

  field({ id }: Place, path: Path, key: FieldKey, field: Field | undefined): Codec {
    return {
      print: (value) => printValue(this.#schema, id, key, field, value),
      read: (input) =>
        this.#read(path, (reader) =>
          field
            ? reader.field(input, field)
            : reader.expected('unknown_property_for_type', 'null, as the class lacks it', input),
        ),
    };
  }

  member({ id }: Place, path: Path, field: Field): Codec {
    return {
      print: (member) => printValue(this.#schema, id, field.key, field, member),
      read: (input) => this.#read(path, (reader) => reader.member(input, field)),
    };
  }

  /** A group of choices is an object with the chosen one. */
  group({ id, path }: Place, definition: ClassDefinition, group: readonly Field[]): Codec {
    const schema = this.#schema;
    const print = (chosen: Json) =>
      group.flatMap((field) => {
        const value = (chosen as JsonObject)[field.key];
        return value === undefined
          ? []
          : [[field.name, printValue(schema, id, field.key, field, value)] as const];
      });
    const read = (input: Json, reader: ValueReader) => {
      const [entry, ...others] = isJsonObject(input) ? Object.entries(input) : [];
      const field = entry && getField(schema, definition, entry[0]);
      if (!entry || !field || !group.includes(field) || others.length > 0) {
        const expected = `an object with one of ${listNames(group.map(({ name }) => name))}`;
        return reader.expected('no_choice_is_cardinality_one', expected, input);
      }
      const value = reader.within(field.name, () => reader.field(entry[1], field));
      return value === undefined ? undefined : { [field.key]: value };
    };
    return {
      print: (chosen) => Object.fromEntries(print(chosen)),
      read: (input) => this.#read(path, (reader) => read(input, reader)),
    };
  }

  #read(path: Path, read: (reader: ValueReader) => Json | undefined) {
    const reader = new ValueReader(this.#schema);
    reader.path.push(...path);
    const value = read(reader);
    reader.checkOwner(this.#id);
    for (const problem of reader.problems) this.problems.push(problem);
    return reader.problems.length === 0 ? { value } : undefined;
  }

  #readDocument(input: Json, versions: readonly Body[], reader: ValueReader): Body | undefined {
    const schema = this.#schema;
    if (!isJsonObject(input)) return reader.expected('bad_field_value', 'a document', input);
    const { '@id': submitted, '@type': type } = input;
    if (submitted !== undefined && (reader.id(submitted, '@id') ?? this.#id) !== this.#id) {
      const code = 'submitted_id_does_not_match_generated_id';
      reader.expected(code, 'the id of the document in conflict', submitted, '@id');
    }

    const types = new Set(versions.map((body) => body['@type']));
    const namesClass = typeof type === 'string' && getClassNamed(schema, type) !== undefined;
    if (isMarkedSchemaless(schema, input)) return schemalessBody(input, false);
    if (types.has(SCHEMALESS_TYPE) && (types.size === 1 || !namesClass)) {
      return schemalessBody(input, true);
    }

    const implied = type === undefined && types.size === 1 && schema.classes.get([...types][0]!);
    const definition = implied || reader.getClass(input);
    const body = definition && reader.body(input, definition);
    if (!body || reader.problems.length > 0) return undefined;
    if (versions.some((version) => sameKey(schema, version, body))) return body;
    const problem = getIdProblem(schema, definition, this.#id, body);
    return problem ? reader.add(problem.code, problem.text, ...problem.path) : body;
  }
}
