/** A file of documents, read into a branch. */
import type { Json } from '../json/value.ts';
import type { Database } from '../service/database.ts';
import { importDocuments, type ImportRequest } from '../service/files.ts';
import { requireFile, type OnRead } from './files.ts';
import { toCommit, type Commit } from './results.ts';
import { requireOptions } from './values.ts';

export interface ImportOptions extends ImportRequest {
  readonly onProgress?: OnRead;
}

export interface Imported {
  readonly documents: number;
  /** The class that was made from a table's columns. */
  readonly inferred: Json | undefined;
  readonly commit: Commit | undefined;
}

const OPTIONS = {
  format: true,
  type: true,
  replace: true,
  schemaless: true,
  keepIds: true,
  message: true,
  author: true,
  onNote: true,
  onProgress: true,
  encoding: true,
  separator: true,
  headerRow: true,
  decimalMark: true,
  dateOrder: true,
  listSeparator: true,
  skipColumns: true,
  skipRows: true,
  contextHosts: true,
  maxTriples: true,
} as const;

export async function importFile(
  database: Database,
  branch: string,
  path: string,
  options: ImportOptions,
): Promise<Imported> {
  requireOptions(options, OPTIONS);
  const file = await requireFile(path, options.onProgress);
  const { commit, ...counted } = await importDocuments(database, branch, file, options);
  return { ...counted, commit: commit && toCommit(commit) };
}
