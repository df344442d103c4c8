/** A file of documents, read into a branch. */
import { VarveError } from '../common/errors.ts';
import type { Database } from '../service/database.ts';
import {
  importDocuments,
  type ImportProgress,
  type ImportRequest,
  type ImportResult,
} from '../service/files.ts';
import { readFile, requireFile } from './files.ts';
import { hashOf, withKey, type Keyed } from './idempotency.ts';
import { toCommit, type Commit } from './results.ts';
import { requireOptions, requireText } from './values.ts';

export interface ImportOptions extends ImportRequest, Keyed {
  /** `bytes` starts again from 0 in each phase that reads the file. */
  readonly onProgress?: (bytes: number, totalBytes: number, progress?: ImportProgress) => void;
}

export interface Imported extends ImportResult {
  readonly commit: Commit | undefined;
}

const OPTIONS = {
  idempotencyKey: true,
  format: true,
  type: true,
  replace: true,
  update: true,
  sync: true,
  dryRun: true,
  key: true,
  sheet: true,
  under: true,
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
  keepRows: true,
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
  const { sheet, key: columns } = options;
  if (sheet !== undefined) requireText('sheet', sheet);
  if (columns !== undefined && !Array.isArray(columns))
    throw new VarveError('BAD_INPUT', 'key must be a list of columns');
  const file = await requireFile(path);
  const report = (progress: ImportProgress) =>
    options.onProgress?.(Math.round(progress.share * file.size), file.size, progress);
  const { idempotencyKey: key } = options;
  // The file is hashed now, so that the write does not hold its branch for that.
  const request =
    key === undefined ? [] : ['import', branch, options, await hashOf(readFile(path))];
  const keyed = withKey(database, key, request);
  const { commit, ...counted } = await importDocuments(keyed, branch, file, options, report);
  return { ...counted, commit: commit && toCommit(commit) };
}
