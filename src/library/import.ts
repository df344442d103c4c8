/** A file of documents, read into a branch. */
import type { Json } from '../json/value.ts';
import type { Database } from '../service/database.ts';
import { importDocuments, type ImportRequest } from '../service/files.ts';
import { requireFile, type OnRead } from './files.ts';
import { toCommit, type Commit } from './results.ts';
import { requireKnownKeys } from './values.ts';

export interface ImportOptions extends ImportRequest {
  readonly onProgress?: OnRead;
}

export interface Imported {
  readonly documents: number;
  /** The class that was made from a table's columns. */
  readonly inferred: Json | undefined;
  readonly commit: Commit | undefined;
}

const OPTIONS: readonly (keyof ImportOptions)[] = [
  ...(['format', 'type', 'replace', 'schemaless', 'keepIds', 'message', 'author'] as const),
  ...(['encoding', 'separator', 'headerRow', 'decimalMark', 'dateOrder', 'listSeparator'] as const),
  ...(['skipColumns', 'skipRows', 'contextHosts', 'maxTriples', 'onNote', 'onProgress'] as const),
];

export async function importFile(
  database: Database,
  branch: string,
  path: string,
  options: ImportOptions,
): Promise<Imported> {
  requireKnownKeys('an option', options, OPTIONS);
  const file = await requireFile(path, options.onProgress);
  const { commit, ...counted } = await importDocuments(database, branch, file, options);
  return { ...counted, commit: commit && toCommit(commit) };
}
