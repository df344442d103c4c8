/** Cuts text into rows of cells, under a known separator. */
import { Parser } from 'csv-parse';
import { VarveError } from '../../common/errors.ts';
import type { Source } from '../format.ts';

export interface Row {
  /** As a spreadsheet counts: from 1, empty rows too. */
  readonly number: number;
  /** Trimmed, unless they were quoted. */
  readonly cells: readonly string[];
  /** Workbooks only: true for each cell that is stored as a number, and so has one reading. */
  readonly isNumber?: readonly boolean[];
}

interface RowOptions {
  /** If false, the last row may be cut off, and is left out. */
  readonly isWhole?: boolean;
  /** How many cells most rows have. Rows of another width are read too, but more slowly. */
  readonly width?: number;
}

export const MAX_COLUMNS = 16_384;
/** The longest run of empty rows. A sheet that was formatted to its end is saved with this many. */
const MAX_EMPTY_ROWS = 1_048_576;
/** Twice the largest document, since quotes are doubled. The parser keeps a row outside the heap. */
const MAX_ROW_BYTES = 32 * 1024 * 1024;
const LONG_ROW_BYTES = 1024 * 1024;

export const isFilled = (cell: string): boolean => cell.trim() !== '';

/** Gives the rows in batches, without the empty ones. */
export async function* readRows(
  text: Source<string>,
  separator: string,
  { isWhole = true, width }: RowOptions = {},
) {
  // The parser builds an error for each row that is not as wide as its first. So it first gets an
  // empty row of the usual width, in case the file starts with a title.
  const padding = width === undefined ? [] : [`""${separator.repeat(width - 1)}\n`];
  const rows: Row[] = [];
  let [lastFilled, rowBytes] = [0, 0];
  const parser = new Parser({
    delimiter: separator,
    record_delimiter: ['\r\n', '\n', '\r'],
    trim: true,
    relax_quotes: true,
    relax_column_count: true,
    skip_empty_lines: true,
    // The excess becomes one cell, so that a line of separators cannot fill the memory.
    ignore_last_delimiters: MAX_COLUMNS + 1,
    on_record(cells: string[]) {
      if (cells.some(isFilled)) rows.push({ number: (lastFilled = count()), cells });
      return null;
    },
  });
  const count = (): number => parser.info.records + parser.info.empty_lines - padding.length;
  // Each error also reaches the callback of the write that caused it.
  parser.on('error', () => undefined);

  /** Without a chunk, it ends the text. */
  async function parse(chunk?: string): Promise<Row[]> {
    const before = count();
    const error = await new Promise<Error | null | void>((done) =>
      chunk === undefined ? parser.end(done) : parser.write(chunk, done),
    );
    if (error) throw explain(error, count() + 1);
    if (count() > before) rowBytes = 0;
    // The parser counts the end of the text as one more empty line.
    if (count() - lastFilled <= MAX_EMPTY_ROWS + Number(chunk === undefined)) return rows.splice(0);
    const message = `Row ${lastFilled + 1} starts a gap of more than ${MAX_EMPTY_ROWS} empty rows`;
    throw new VarveError('LIMIT_EXCEEDED', message);
  }

  const held = [...padding];
  for await (const chunk of text) {
    if ((rowBytes += Buffer.byteLength(chunk)) > MAX_ROW_BYTES) {
      const message = `Row ${count() + 1} has more than ${MAX_ROW_BYTES} bytes; is a quote not closed?`;
      throw new VarveError('LIMIT_EXCEEDED', message);
    }
    held.push(chunk);
    // Parsing is slow, so the rest of a long row waits until a line break could end it.
    if (rowBytes > LONG_ROW_BYTES && !/[\r\n]/.test(chunk)) continue;
    for (const one of held.splice(0)) yield await parse(one);
  }
  for (const one of held) yield await parse(one);
  if (isWhole) yield await parse();
}

function explain(error: Error & { code?: string }, row: number): VarveError {
  const reason =
    error.code === 'CSV_QUOTE_NOT_CLOSED'
      ? 'a quote is opened and never closed'
      : 'a quoted cell goes on after its closing quote; write a quote inside a cell as ""';
  return new VarveError('BAD_INPUT', `Row ${row}: ${reason}`, { cause: error });
}

/** What exporters write for a missing value. In a column of text it is text. */
export const MISSING = /^(?:null|none|nan?|n\/a|#n\/a|\\n|-|)$/i;
