/** An import's options as the parameters of `/api/import`, and the lines that it answers with. */
import { createInterface } from 'node:readline';
import { Readable } from 'node:stream';
import { VarveError } from '../common/errors.ts';
import { parseJson } from '../json/parse.ts';
import { printJson } from '../json/print.ts';
import type { ImportOptions } from '../library/import.ts';
import type { ImportProgress, ImportResult } from '../service/files.ts';
import { errorOf, MAX_ANSWER_DEPTH, type Envelope } from './server-answers.ts';

type Line =
  { progress: ImportProgress } | { note: string } | Envelope | (ImportResult & { notes: string[] });

/** `newer` holds the parameters that the first release lacks. */
export function importQuery(options: ImportOptions) {
  const { type, replace, schemaless, author, message, encoding, separator } = options;
  const { update, sync, sheet, under } = options;
  const list = (values: readonly unknown[] | undefined) => values && printJson(values);
  return {
    ...{ type, replace, schemaless, author, message, encoding, separator },
    keep_ids: options.keepIds,
    header_row: options.headerRow,
    decimal_mark: options.decimalMark,
    date_order: options.dateOrder,
    list_separator: options.listSeparator,
    skip_columns: list(options.skipColumns),
    skip_rows: list(options.skipRows),
    newer: {
      ...{ update, sync, sheet, under },
      key: list(options.key),
      keep_rows: list(options.keepRows),
      dry_run: options.dryRun,
    },
  };
}

export async function readImportAnswer(
  answer: AsyncIterable<Uint8Array>,
  size: number,
  { onNote, onProgress }: ImportOptions,
): Promise<ImportResult> {
  const noted = new Set<string>();
  for await (const text of createInterface(Readable.from(answer))) {
    const line = parseJson(text, { maxDepth: MAX_ANSWER_DEPTH }) as unknown as Line;
    if ('api:message' in line) throw errorOf(line);
    if ('progress' in line) {
      onProgress?.(Math.round(line.progress.share * size), size, line.progress);
    } else if ('note' in line) {
      noted.add(line.note);
      onNote?.(line.note);
    } else {
      for (const note of line.notes) if (!noted.has(note)) onNote?.(note);
      return line;
    }
  }
  throw new VarveError(
    'REMOTE_FAILURE',
    'The answer broke off; the log shows if the import was made',
  );
}
