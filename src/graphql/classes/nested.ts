/**
 * Nested writes. A document in `author_create` or `articles_create` is inserted as one of its own,
 * in the same transaction: before its holder if the holder links to it, else after.
 */
import { SchemaViolationError, VarveError } from '../../common/errors.ts';
import { getOwn, isJsonArray, setOwn, type Json, type JsonObject } from '../../json/value.ts';
import { isCollection, type Field } from '../../model/schema.ts';
import { idIri, type StoredId } from '../../model/stored-iri.ts';
import type { Update } from '../../model/update.ts';
import type { Writing } from '../operation/mutate.ts';

/** An input type, with the way from a value of it to JSON. */
export interface Reader<Value extends Json = Json> {
  readonly type: string;
  readonly read: (value: never, reading: Reading) => Value;
}

/** A key such as `author_create`. */
export interface Creator {
  readonly name: string;
  /** The link: a field of the holder, or for a backlink a field of the new documents. */
  readonly field: Field;
  readonly isBacklink: boolean;
  /** Reads one new document. */
  readonly reader: Reader;
}

interface Creation {
  readonly creator: Creator;
  readonly input: unknown;
  /** The object whose input had the key. */
  holder: JsonObject;
}

type Store = (documents: JsonObject[]) => Promise<readonly (StoredId | undefined)[]>;

/** Reads the inputs of one step of a write, and keeps the documents that are nested in them. */
export class Reading {
  readonly #writing: Writing;
  readonly #creations: Creation[] = [];

  constructor(writing: Writing) {
    this.#writing = writing;
  }

  plainId(text: string): string {
    return this.#writing.context.plainId(text);
  }

  /** Notes the value of a creator's key: one input, a list of them, or null. */
  nest(holder: JsonObject, creator: Creator, value: unknown): void {
    for (const input of [value ?? []].flat()) this.#creations.push({ holder, creator, input });
  }

  /**
   * Stores documents that this reading has read, and all that is nested in them. An id is undefined
   * only for an invalid document, and then the commit fails.
   */
  async store(documents: JsonObject[], store: Store): ReturnType<Store> {
    if (this.#creations.length === 0) return store(documents);
    await this.#createTargets();
    const ids = this.#requireAll(await store(documents));
    const idOf = new Map(documents.map((document, at) => [document, ids[at]!]));
    await this.#createReferrers(({ holder }) => [idOf.get(holder)!]);
    return ids;
  }

  /** Applies an update that this reading has read. All documents link to the same new targets. */
  async update(ids: readonly StoredId[], update: Update) {
    const { transaction } = this.#writing;
    if (this.#creations.length === 0 || ids.length === 0) return transaction.update(ids, update);
    const add = update.add ?? {};
    for (const creation of this.#creations) {
      const { holder, creator } = creation;
      // New members join those that are there, unless `set` also gives the collection.
      if (
        holder === update.set &&
        isCollection(creator.field) &&
        !Object.hasOwn(holder, creator.field.name)
      )
        creation.holder = add;
    }
    await this.#createTargets();
    const updated = await transaction.update(ids, { ...update, add });
    await this.#createReferrers(() => ids);
    return updated;
  }

  get createsDocuments(): boolean {
    return this.#creations.length > 0;
  }

  /** For a part of an update that only takes away. */
  refuseCreations(part: string): void {
    const [first] = this.#creations;
    if (first) throw new VarveError('BAD_INPUT', `${part} cannot take ${first.creator.name}`);
  }

  async #createTargets(): Promise<void> {
    const creations = this.#creations.filter(({ creator }) => !creator.isBacklink);
    if (creations.length === 0) return;
    const inner = new Reading(this.#writing);
    const ids = await inner.#insert(creations.map((one) => inner.#read(one)));
    for (const [at, { holder, creator }] of creations.entries()) link(holder, creator, ids[at]!);
  }

  async #createReferrers(targetsOf: (creation: Creation) => readonly StoredId[]): Promise<void> {
    const inner = new Reading(this.#writing);
    const documents: JsonObject[] = [];
    for (const creation of this.#creations.filter(({ creator }) => creator.isBacklink)) {
      for (const target of targetsOf(creation)) {
        const document = inner.#read(creation);
        link(document, creation.creator, target);
        documents.push(document);
      }
    }
    if (documents.length > 0) await inner.#insert(documents);
  }

  #read({ creator, input }: Creation): JsonObject {
    this.#writing.context.budget.charge('rows', 1);
    return creator.reader.read(input as never, this) as JsonObject;
  }

  async #insert(documents: JsonObject[]): Promise<readonly StoredId[]> {
    const { transaction } = this.#writing;
    return this.#requireAll(
      await this.store(documents, (all) => transaction.store(all, { mode: 'insert' })),
    );
  }

  /** Nothing can link to a document without an id, so the write ends with the reasons for that. */
  #requireAll(ids: readonly (StoredId | undefined)[]): readonly StoredId[] {
    if (ids.every((id) => id !== undefined)) return ids;
    throw new SchemaViolationError(this.#writing.transaction.violations);
  }
}

function link(holder: JsonObject, { name, field }: Creator, target: StoredId): void {
  const given = getOwn(holder, field.name) ?? null;
  if (isJsonArray(given)) (given as Json[]).push(idIri(target));
  else if (given === null)
    setOwn(holder, field.name, isCollection(field) ? [idIri(target)] : idIri(target));
  else
    throw new VarveError('BAD_INPUT', `${name} sets ${field.name}, which is given another way too`);
}
