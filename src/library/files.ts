/** Documents into and out of files. */
import { SchemaViolationError, VarveError } from '../errors.ts';
import type { DocumentFile, FileOptions } from '../formats/file.ts';
import type { Json } from '../json/value.ts';
import { InputReader } from '../model/input/reader.ts';
import type { Schema } from '../model/schema.ts';
import { idIri, type StoredId } from '../model/stored-iri.ts';
import { typeSieve } from '../query/layer.ts';
import type { Database } from '../service/database.ts';
import { typesNamed } from '../versioning/changes.ts';
import type { Snapshot } from '../versioning/snapshot.ts';
import { toCommit, type Commit } from './results.ts';

export interface ImportOptions extends FileOptions {
  /** Replaces documents that exist already, where they would otherwise be refused. */
  readonly replace?: boolean;
  readonly schemaless?: boolean;
  readonly message?: string;
  readonly author?: string;
}

export interface Imported {
  readonly documents: number;
  /** The class that was made from a table's columns. */
  readonly inferred: Json | undefined;
  readonly commit: Commit | undefined;
}

export interface ExportOptions {
  readonly format: string;
  /** Only this class, with its descendants. */
  readonly type?: string;
}

export async function importFile(
  database: Database,
  branch: string,
  path: string,
  options: ImportOptions,
): Promise<Imported> {
  const { openDocumentFile } = await import('../formats/file.ts');
  const { message = 'Import documents', author, replace, schemaless: rawJson } = options;
  return database.write(branch, { message, once: true }, async (transaction) => {
    const file = await openDocumentFile(path, transaction.schema, options);
    if (file.inferred) await transaction.storeDefinitions([file.inferred], 'insert');
    const places: string[] = [];
    async function* inputs() {
      for await (const { input, place } of file.records()) {
        places.push(place);
        yield input;
      }
    }
    let ids: readonly (StoredId | undefined)[] | undefined;
    try {
      ids = await transaction.store(inputs(), { mode: replace ? 'upsert' : 'insert', rawJson });
      const { commit } = await transaction.commit({ author });
      return { documents: ids.length, inferred: file.inferred, commit: commit && toCommit(commit) };
    } catch (error) {
      if (ids && error instanceof SchemaViolationError) throw withPlaces(error, ids, places);
      if (!(error instanceof VarveError) || error.code !== 'ALREADY_EXISTS' || rawJson) throw error;
      const clashing = await placesNamedIn(error.message, file, transaction.schema, places.length);
      throw new VarveError(
        error.code,
        [clashing.join(' and '), error.message].filter(Boolean).join(': '),
      );
    }
  });
}

function withPlaces(
  { violations }: SchemaViolationError,
  ids: readonly (StoredId | undefined)[],
  places: readonly string[],
) {
  const byIri = new Map(ids.map((id, at) => [id && idIri(id), places[at]]));
  // Inputs so broken that they have no id are told apart only if there is one.
  if (ids.indexOf(undefined) !== ids.lastIndexOf(undefined)) byIri.delete(undefined);
  return new SchemaViolationError(
    violations.map((violation) => {
      const place = byIri.get(violation.documentId);
      return place ? { ...violation, message: `${place}: ${violation.message}` } : violation;
    }),
  );
}

/** An id that clashes follows from its content, so a second reading finds where it stands. */
async function placesNamedIn(
  message: string,
  file: DocumentFile,
  schema: Schema,
  count: number,
): Promise<string[]> {
  const reader = new InputReader(schema, {});
  const places: string[] = [];
  for await (const { input, place } of file.records()) {
    const isNamed = [...reader.read(input)].some(({ id }) =>
      message.startsWith(`${schema.context.compressId(id)} `),
    );
    if ((isNamed && places.push(place) === 2) || --count === 0) break;
  }
  return places;
}

export async function* exportDocuments(
  { schema, source }: Snapshot,
  { format, type }: ExportOptions,
): AsyncGenerator<string> {
  const { requireFormat } = await import('../formats/catalog.ts');
  const types = type === undefined ? undefined : typesNamed(schema, type);
  if (types?.length === 0)
    throw new VarveError('NOT_FOUND', `There is no class ${JSON.stringify(type)}`);
  async function* documents() {
    for await (const batch of source.layer.scan(types && typeSieve(types))) yield* batch;
  }
  yield* requireFormat(format).writeDocuments(documents(), { schema, type });
}
