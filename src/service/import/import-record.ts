/**
 * What one import has written: how many documents, and where in the file each was found.
 * The places are spooled to disk, so that memory does not grow with the file.
 */
import { SchemaViolationError, VarveError, type Violation } from '../../common/errors.ts';
import type { InputRecord } from '../../formats/format.ts';
import { isJsonArray, isJsonObject, type Json, jsonEquals } from '../../json/value.ts';
import { withChanges } from '../../model/body.ts';
import { replacing } from '../../model/defaults.ts';
import { type Body, SCHEMALESS_TYPE } from '../../model/document.ts';
import { fitsKey } from '../../model/ids.ts';
import type { WrittenDocument } from '../../model/input/reader.ts';
import { getClassNamed, getField } from '../../model/layout.ts';
import { getClass } from '../../model/members.ts';
import { printDocument } from '../../model/print.ts';
import type { ClassDefinition, Field, Schema } from '../../model/schema.ts';
import { idIri, type StoredId, type StoredName, toStoredId } from '../../model/stored-iri.ts';
import { getPlainNode, PLAIN_NODE } from '../../model/triples/plain-node.ts';
import { valueText } from '../../model/value-text.ts';
import { listEverything, listSelection } from '../../query/listing.ts';
import { decodeText, encodeText } from '../../store/bytes.ts';
import { Spool } from '../../store/spool.ts';
import { STORED } from '../stored.ts';
import type { Transaction } from '../transaction.ts';
import { fieldsLeftOut } from './over-stored.ts';

export interface ImportCounts {
  /** How many the file holds. Those that are neither inserted nor updated were stored already. */
  readonly documents: number;
  readonly inserted: number;
  readonly updated: number;
  readonly deleted: number;
}

interface Settings {
  readonly replace?: boolean;
  readonly update?: boolean;
  readonly sync?: boolean;
  readonly onNote?: (note: string) => void;
}

const SAMPLE_SIZE = 5;
const SPOOL_BYTES = 4 * 1024 * 1024;

export class ImportRecord implements Disposable {
  readonly counts = { documents: 0, inserted: 0, updated: 0, deleted: 0 };
  readonly sample: Json[] = [];
  readonly #transaction: Transaction;
  readonly #settings: Settings;
  /** By id. */
  readonly #places = new Spool(SPOOL_BYTES);
  /** The records whose inputs have not become documents: not yet, or never since they are invalid. */
  readonly #waiting = new Map<Json | undefined, InputRecord>();
  /** For each type of the file's own documents, whether one of them could be told by its id or key. */
  readonly #types = new Map<StoredName, boolean>();
  /** By field, how many documents lost their value of it, and the first of those. */
  readonly #cleared = new Map<string, { count: number; first: StoredId }>();

  constructor(transaction: Transaction, settings: Settings) {
    this.#transaction = transaction;
    this.#settings = settings;
  }

  get #schema(): Schema {
    return this.#transaction.schema;
  }

  async *inputsOf(records: AsyncIterable<InputRecord>): AsyncGenerator<Json> {
    for await (const record of records) {
      this.#waiting.set(record.input, record);
      if (++this.counts.documents % 1000 === 0) await this.#places.settle();
      yield record.input;
    }
  }

  /** Returns the document to store, or undefined if it is stored already. */
  review(given: WrittenDocument, stored: Body | undefined): WrittenDocument | undefined {
    const { replace, update, sync } = this.#settings;
    const schema = this.#schema;
    const { id, input, valueHash } = given;
    // A document that lies inside another has no place of its own.
    const { place, cleared } = this.#waiting.get(input) ?? {};
    this.#waiting.delete(input);
    const earlier = this.#getPlace(id);
    if (earlier !== undefined) {
      if (valueHash) return undefined;
      throw this.#clash([earlier, place], id, 'is given twice in one request');
    }
    this.#places.set(encodeText(id), encodeText(place ?? ''));
    if (stored && !valueHash && !replace && !update && !sync)
      throw this.#clash([place], id, 'exists already; give --update, --sync or --replace');

    const document = this.#withIdChecked(given);
    const body = stored ? this.#over(stored, document, cleared) : document.body;
    if (place !== undefined) this.#noteType(document);
    if (place !== undefined && this.sample.length < SAMPLE_SIZE)
      this.sample.push(printDocument(schema, { id, body }));
    if (!stored) {
      if (place !== undefined) this.counts.inserted++;
      return document;
    }
    if (jsonEquals(body, stored)) return undefined;
    if (place !== undefined) this.counts.updated++;
    if (replace) this.#noteCleared(id, stored, body);
    return { ...document, body, defaulted: undefined };
  }

  /** Call once all inputs have been stored. */
  conclude(): void {
    const { update, sync, onNote } = this.#settings;
    const { context } = this.#schema;
    for (const [field, { count, first }] of this.#cleared) {
      const others = count > 1 ? ` and ${count - 1} more` : '';
      const where = `${context.compressId(first)}${others}`;
      onNote?.(`--replace cleared ${field} in ${where}; --update keeps what a file leaves out`);
    }
    if (sync && this.counts.documents === 0) {
      const message = 'The file holds no documents, so --sync would delete all; nothing was done';
      throw new VarveError('BAD_INPUT', message);
    }
    const [unmatchable] = this.#types.entries().find(([, isMatchable]) => !isMatchable) ?? [];
    if (!(update || sync) || unmatchable === undefined) return;
    const fix = 'give --key when the class is made, or add the ids as an export has them';
    const message = `${context.compressName(unmatchable)} has no key and the file has no ids, so its documents cannot be matched; ${fix}`;
    throw new VarveError('BAD_INPUT', message);
  }

  /** Deletes what the file lacks, in the classes `named` and in those that it has documents of. */
  async deleteOthers(named: readonly string[]): Promise<void> {
    const schema = this.#schema;
    const types = new Set(this.#types.keys());
    for (const { storedName } of named.flatMap((name) => getClassNamed(schema, name) ?? []))
      types.add(storedName);
    const classes = [...types].flatMap((type) => schema.classes.get(type) ?? []);
    const { source } = (await this.#transaction.view())[STORED];
    const { budget } = this.#transaction;
    const batches =
      types.has(SCHEMALESS_TYPE) || types.has(PLAIN_NODE)
        ? listEverything(source, { budget })
        : listSelection(source, { classes, budget });
    const lacking: StoredId[] = [];
    for await (const batch of batches) {
      for (const { id, body } of batch)
        if (types.has(kindOf(body)) && this.#getPlace(id) === undefined) lacking.push(id);
    }
    if (lacking.length > 0) await this.#transaction.delete(lacking);
    this.counts.deleted = lacking.length;
  }

  withPlaces({ violations }: SchemaViolationError): SchemaViolationError {
    // An error drops the inputs of its violations, but the transaction still has them.
    const inputs = new Map(
      this.#transaction.violations.map(({ message, detail }) => [message, detail?.['document']]),
    );
    const placeOf = ({ documentId, message }: Violation) =>
      this.#waiting.get(inputs.get(message) as Json)?.place ??
      (documentId && this.#getPlace(toStoredId(documentId)));
    return new SchemaViolationError(
      violations.map((violation) => {
        const place = placeOf(violation);
        return place ? { ...violation, message: `${place}: ${violation.message}` } : violation;
      }),
    );
  }

  [Symbol.dispose](): void {
    this.#places.clear();
  }

  /** The body that takes the place of a stored one. */
  #over(stored: Body, document: WrittenDocument, cleared: InputRecord['cleared']): Body {
    const schema = this.#schema;
    const { input } = document;
    const body = replacing(schema, stored, document);
    const definition = stored['@type'] === body['@type'] && getClass(schema, body);
    if (!definition) return body;
    // `overStored` cannot complete a document that lies inside another, or that waits for a `@ref`.
    const kept = this.#settings.replace
      ? []
      : fieldsLeftOut(schema, definition, { input, cleared });
    kept.push(...sameSubdocuments(schema, definition, stored, { ...document, body }));
    return kept.length > 0
      ? withChanges(
          body,
          kept.map(({ key }) => [key, stored[key]]),
        )
      : body;
  }

  #getPlace(id: StoredId): string | undefined {
    const place = this.#places.get(encodeText(id));
    return place && decodeText(place);
  }

  #clash(places: readonly (string | undefined)[], id: StoredId, how: string): VarveError {
    const where = places.filter(Boolean).join(' and ');
    const text = `${this.#schema.context.compressId(id)} ${how}`;
    return new VarveError('ALREADY_EXISTS', where ? `${where}: ${text}` : text);
  }

  /** In a class without a key, an IRI from elsewhere is as good an id as any. */
  #withIdChecked(document: WrittenDocument): WrittenDocument {
    const { id, body, idViolation } = document;
    const schema = this.#schema;
    const definition = idViolation && getClass(schema, body);
    if (!definition || !fitsKey(schema, definition, id, body)) return document;
    if (definition.key.strategy === 'Random' && !idIri(id).startsWith(schema.context.base))
      return { ...document, idViolation: undefined };
    const message = `${idViolation.message}; --keep-ids takes this id as it is`;
    return { ...document, idViolation: { ...idViolation, message } };
  }

  #noteType({ body, input }: WrittenDocument): void {
    const kind = kindOf(body);
    if (this.#types.get(kind)) return;
    const strategy = getClass(this.#schema, body)?.key.strategy ?? 'Random';
    this.#types.set(kind, strategy !== 'Random' || '@id' in input);
  }

  #noteCleared(id: StoredId, stored: Body, body: Body): void {
    const definition = getClass(this.#schema, stored);
    for (const { key, name } of definition?.fields.values() ?? []) {
      const isEmpty = ({ [key]: value }: Body) => value === undefined || jsonEquals(value, []);
      if (isEmpty(body) && !isEmpty(stored))
        this.#cleared.getOrInsert(name, { count: 0, first: id }).count++;
    }
  }
}

/** Plain triples and raw JSON have one type, but a file of either says nothing about the other. */
const kindOf = (body: Body): StoredName => (getPlainNode(body) ? PLAIN_NODE : body['@type']);

/** A file seldom has the random ids of subdocuments. Gives the fields where it has none, and the stored content. */
function sameSubdocuments(
  schema: Schema,
  definition: ClassDefinition,
  stored: Body,
  { body, input }: WrittenDocument,
): Field[] {
  return Object.entries(input).flatMap(([name, given]) => {
    const field = getField(schema, definition, name);
    if (field?.range.kind !== 'class' || !field.range.class.subdocument || hasId(given)) return [];
    const [before, now] = [stored[field.key], body[field.key]];
    if (before === undefined || now === undefined) return [];
    const textOf = (value: Json) =>
      valueText(schema, { '@type': body['@type'], [field.key]: value });
    return textOf(before) === textOf(now) ? [field] : [];
  });
}

const hasId = (value: Json): boolean =>
  isJsonArray(value) ? value.some(hasId) : isJsonObject(value) && '@id' in value;
