/** Stored documents as the document API shows them. Reading the result gives the same body. */
import { requireWithin } from '../common/limits.ts';
import { isJsonArray, isJsonObject, type Json, type JsonObject, setOwn } from '../json/value.ts';
import { isBody, isFieldKey, nameInKey } from './body.ts';
import { depthOf } from './collections.ts';
import {
  type Body,
  type Document,
  type FieldKey,
  JSON_MARK,
  NODE_MARK,
  SCHEMALESS_TYPE,
} from './document.ts';
import { subdocumentId } from './ids.ts';
import { layoutOf } from './layout.ts';
import { getClass } from './members.ts';
import type { Field, Schema } from './schema.ts';
import { idIri, nameIri, type StoredId, type StoredName } from './stored-iri.ts';

export interface PrintOptions {
  /** Short ids and names, which is the default, or full IRIs. */
  readonly compress?: boolean;
  /** Prints a subdocument's id in its place. */
  readonly fold?: boolean;
  /** The document to print in place of a link. Not asked for one that is already being printed. */
  readonly inline?: (id: StoredId, field: Field) => Document | undefined;
}

const NO_POSITION: readonly number[] = [];

/** Takes a body that does not fit the schema too, and prints such parts as they are stored. */
export function printDocument(
  schema: Schema,
  document: Document,
  options?: PrintOptions,
): JsonObject {
  return new Printer(schema, options).document(document);
}

/** The value under one key of the body of `id`, or one member of it. */
export function printValue(
  schema: Schema,
  id: StoredId | undefined,
  key: FieldKey,
  field: Field | undefined,
  value: Json,
): Json {
  return new Printer(schema).value(id, key, field, value, NO_POSITION);
}

class Printer {
  readonly #schema: Schema;
  readonly #compress: boolean;
  readonly #fold: boolean;
  readonly #inline: PrintOptions['inline'];
  /** The ids of what is being printed, from the top. */
  readonly #open: (StoredId | undefined)[] = [];

  constructor(schema: Schema, { compress = true, fold = false, inline }: PrintOptions = {}) {
    this.#schema = schema;
    this.#compress = compress;
    this.#fold = fold;
    this.#inline = inline;
  }

  document({ id, body }: Document): JsonObject {
    if (body['@type'] !== SCHEMALESS_TYPE) return this.#body(id, body);
    const content = body[JSON_MARK];
    return { '@id': this.#id(id), ...(isJsonObject(content) && content) };
  }

  value(
    parent: StoredId | undefined,
    key: FieldKey,
    field: Field | undefined,
    value: Json,
    position: readonly number[],
  ): Json {
    const isNode = key[0] === NODE_MARK;
    const kind = field?.range.kind;
    if (!isNode && kind !== 'unit' && kind !== 'foreign') return value;
    if (isJsonArray(value)) {
      return value.map((inner, at) => this.value(parent, key, field, inner, [...position, at]));
    }
    if (kind === 'unit') return value === true ? [] : value;
    if (typeof value === 'string') return this.#link(value as StoredId, isNode ? field : undefined);
    if (!isNode || !isBody(value)) return value;

    const isPlaced = parent !== undefined && field && position.length <= depthOf(field);
    const id = isPlaced ? subdocumentId(this.#schema, parent, field, position, value) : undefined;
    return this.#fold && id !== undefined ? this.#id(id) : this.#body(id, value);
  }

  #body(id: StoredId | undefined, body: Body): JsonObject {
    requireWithin('unfoldDepth', this.#open.push(id));
    const definition = getClass(this.#schema, body);
    const fields = definition && layoutOf(definition).byKey;
    const type = this.#name(body['@type'], definition);
    const printed: Record<string, Json> =
      id === undefined ? { '@type': type } : { '@id': this.#id(id), '@type': type };
    for (const key in body) {
      if (!isFieldKey(key)) continue;
      const field = fields?.get(key);
      const name = this.#name(field?.storedName ?? nameInKey(key), field);
      setOwn(printed, name, this.value(id, key, field, body[key]!, NO_POSITION));
    }
    this.#open.pop();
    return printed;
  }

  #link(target: StoredId, field: Field | undefined): Json {
    const document =
      field && this.#inline && !this.#open.includes(target) && this.#inline(target, field);
    return document ? this.document(document) : this.#id(target);
  }

  #id(id: StoredId): string {
    return this.#compress ? this.#schema.context.compressId(id) : idIri(id);
  }

  #name(name: StoredName, known: { readonly name: string } | undefined): string {
    return this.#compress
      ? (known?.name ?? this.#schema.context.compressName(name))
      : nameIri(name);
  }
}
