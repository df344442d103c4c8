/** Documents into and out of files. */
import { SchemaViolationError, VarveError } from '../common/errors.ts';
import type { DocumentFile, FileOptions, NamedContent } from '../formats/file.ts';
import { InputReader } from '../model/input/reader.ts';
import type { Schema } from '../model/schema.ts';
import { idIri, type StoredId } from '../model/stored-iri.ts';
import { typePrefilter } from '../query/layer.ts';
import { typesNamed } from '../versioning/changes.ts';
import type { CommitView } from './commit-view.ts';
import type { Database } from './database.ts';
import { STORED } from './stored.ts';

export { decodeText } from '../formats/text.ts';

export interface ImportRequest extends FileOptions {
  /** Replaces documents that exist already, where they would otherwise be refused. */
  readonly replace?: boolean;
  readonly schemaless?: boolean;
  /** Takes ids that were made under another `@base`. */
  readonly keepIds?: boolean;
  readonly message?: string;
  readonly author?: string;
}

export interface ExportOptions {
  readonly format: string;
  /** Only this class, with its descendants. */
  readonly type?: string;
}

/** The format called `name`, or else that of the path's extension. Formats are loaded on first use. */
export const formatOf = async (path: string, name: string | undefined) =>
  (await import('../formats/file.ts')).formatOf(path, name);

/** One commit. An error names the row or line. */
export async function importDocuments(
  database: Database,
  branch: string,
  content: NamedContent,
  options: ImportRequest,
) {
  const { openDocumentFile } = await import('../formats/file.ts');
  const { message = 'Import documents', author, replace, keepIds, schemaless: rawJson } = options;
  return database.write(branch, { message, once: true, yields: 'atOnce' }, async (transaction) => {
    const file = await openDocumentFile(content, transaction.schema, options, database.budget);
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
      const mode = replace ? 'upsert' : 'insert';
      ids = await transaction.store(inputs(), { mode, rawJson, keepIds });
      const { commit } = await transaction.commit({ author });
      return { documents: ids.length, inferred: file.inferred, commit };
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

/** Finds the rows with the id that clashed by reading the file again. Such an id is never random. */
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
  view: CommitView,
  { format, type }: ExportOptions,
): AsyncGenerator<string> {
  const { requireFormat } = await import('../formats/catalog.ts');
  const { schema, source } = view[STORED];
  const types = type === undefined ? undefined : typesNamed(schema, type);
  if (types?.length === 0)
    throw new VarveError('NOT_FOUND', `There is no class ${JSON.stringify(type)}`);
  async function* documents() {
    for await (const batch of source.layer.scan(types && typePrefilter(types))) yield* batch;
  }
  yield* requireFormat(format).writeDocuments(documents(), { schema, type });
}
