/** A file of documents, read into a branch as one commit. */
import { SchemaViolationError, VarveError } from '../../common/errors.ts';
import type { FileOptions, NamedContent } from '../../formats/file.ts';
import type { Json } from '../../json/value.ts';
import type { Commit } from '../../versioning/commit.ts';
import type { Database } from '../database.ts';
import { asJson } from '../idempotency.ts';
import type { Transaction } from '../transaction.ts';
import { ImportRecord, type ImportCounts } from './import-record.ts';
import { overStored } from './over-stored.ts';

export interface ImportRequest extends FileOptions {
  /** Replaces documents that exist already, where they would otherwise be refused. */
  readonly replace?: boolean;
  /** Changes the fields that the file has in documents that exist already, and keeps their others. */
  readonly update?: boolean;
  /** As `update`, or `replace` if that is given. It also deletes the documents of the file's classes that the file lacks. */
  readonly sync?: boolean;
  /** Checks everything, and stores nothing. */
  readonly dryRun?: boolean;
  /** Takes ids that were made under another `@base`. */
  readonly keepIds?: boolean;
  readonly message?: string;
  readonly author?: string;
}

export interface ImportProgress {
  readonly phase: 'inferring' | 'reading' | 'committing';
  /** How much of the file this phase has read, from 0 to 1. */
  readonly share: number;
  readonly documents: number;
}

export interface ImportResult extends ImportCounts {
  /** The first of `classes`. */
  readonly inferred: Json | undefined;
  /** The classes that were made to fit the file. */
  readonly classes: readonly Json[];
  /** In a dry run, the first documents as they would be stored. */
  readonly sample?: readonly Json[];
}

type OnProgress = (progress: ImportProgress) => void;

/** An error names the row or line. */
export async function importDocuments(
  database: Database,
  branch: string,
  content: NamedContent,
  request: ImportRequest,
  onProgress: OnProgress = () => {},
): Promise<ImportResult & { commit: Commit | undefined }> {
  const { message = 'Import documents', dryRun } = request;
  if (request.update && request.replace)
    throw new VarveError('BAD_INPUT', 'Give either --update or --replace, not both');
  // These read what is stored, and a sample or an error can show it.
  if (request.update || request.sync || dryRun) database.authorize('read', branch);
  // A write that has to run again would repeat its notes.
  const notes = new Set<string>();
  const onNote = (note: string) => notes.size < notes.add(note).size && request.onNote?.(note);
  const options = { message, dryRun, once: true, yields: 'atOnce' } as const;
  return database.write(
    branch,
    options,
    (transaction) => importInto(transaction, content, { ...request, onNote }, onProgress),
    asJson<ImportResult & { commit: Commit | undefined }>(),
  );
}

async function importInto(
  transaction: Transaction,
  content: NamedContent,
  request: ImportRequest,
  onProgress: OnProgress,
) {
  const { openDocumentFile } = await import('../../formats/file.ts');
  const { replace, update, sync, dryRun, keepIds, author } = request;
  const isPartial = !replace && (update === true || sync === true);
  using record = new ImportRecord(transaction, request);
  const report = (phase: ImportProgress['phase'], share: number) =>
    onProgress({ phase, share, documents: record.counts.documents });

  const { schema, budget } = transaction;
  const plainTriples = await transaction.takesPlainTriples();
  const reading = { schema, budget, isPartial, plainTriples, onProgress: report };
  const { inferred, types, records } = await openDocumentFile(content, request, reading);
  if (inferred.length > 0) await transaction.storeDefinitions(inferred, 'insert');
  try {
    const whole = isPartial ? overStored(transaction, records, request) : records;
    await transaction.store(record.inputsOf(whole), {
      mode: replace || isPartial ? 'upsert' : 'insert',
      rawJson: request.schemaless,
      keepIds,
      forgetsIds: true,
      review: (document, stored) => record.review(document, stored),
    });
    record.conclude();
    report('committing', 1);
    if (sync && transaction.violations.length === 0) await record.deleteOthers(types);
    const { commit } = await transaction.commit({ author });
    const result = { ...record.counts, inferred: inferred[0], classes: inferred };
    return dryRun ? { ...result, sample: record.sample, commit: undefined } : { ...result, commit };
  } catch (error) {
    throw error instanceof SchemaViolationError ? record.withPlaces(error) : error;
  }
}

/** Runs a dry run of an import into a database that `create` would make, and lets none appear. */
export async function withoutCreating<Created>(
  create: (fill: (database: Created) => Promise<void>) => Promise<unknown>,
  fill: (database: Created) => Promise<unknown>,
): Promise<void> {
  const done = new VarveError('BAD_INPUT', 'A dry run creates no database');
  await create(async (database) => {
    await fill(database);
    throw done;
  }).catch((error: unknown) => {
    if (error !== done) throw error;
  });
}
