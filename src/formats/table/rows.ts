/** Cuts text into rows of cells, under a known separator. */
import { VarveError } from '../../common/errors.ts';
import { MEGABYTE } from '../../common/limits.ts';
import { pace } from '../../common/pace.ts';
import type { Source } from '../format.ts';

export interface Row {
  /** As a spreadsheet counts: from 1, empty rows too. */
  readonly number: number;
  /** Trimmed, unless they were quoted. */
  readonly cells: readonly string[];
}

export const MAX_COLUMNS = 16_384;
/** In a run. A sheet that was formatted to its end is saved with this many. */
const MAX_EMPTY_ROWS = 1_048_576;
/** Twice the largest document, since quotes are doubled. */
const MAX_ROW_BYTES = 32 * 1024 * 1024;

export const isFilled = (cell: string): boolean => cell.trim() !== '';

/** In batches, without the empty rows. With `isWhole` false, the last row may be cut and is left out. */
export async function* readRows(text: Source<string>, separator: string, isWhole = true) {
  const { Parser } = await import('csv-parse');
  let [count, lastFilled, rowBytes] = [0, 0, 0];
  const rows: Row[] = [];
  const parser = new Parser({
    delimiter: separator,
    record_delimiter: ['\r\n', '\n', '\r'],
    trim: true,
    relax_quotes: true,
    relax_column_count: true,
    // The excess becomes one cell, so that a line of separators cannot fill the memory.
    ignore_last_delimiters: MAX_COLUMNS + 1,
  });
  // This gets each row at once, as `on_record` would at several times the cost.
  parser.push = (cells: string[] | null) => {
    if (cells === null) return true;
    // For a row that is not as wide as the first, the parser builds an error, at fifty times the cost.
    (parser.info as { records: number }).records = 0;
    count++;
    rowBytes = 0;
    if (cells.some(isFilled)) rows.push({ number: (lastFilled = count), cells });
    return true;
  };
  // Each error also reaches the callback of the write that caused it.
  parser.on('error', () => undefined);
  const send = async (act: (done: (error?: Error | null) => void) => void) => {
    const error = await new Promise<Error | null | undefined>(act);
    if (error) throw explain(error, count + 1);
    if (count - lastFilled <= MAX_EMPTY_ROWS) return rows.splice(0);
    const message = `Row ${lastFilled + 1} starts a gap of more than ${MAX_EMPTY_ROWS} empty rows`;
    throw new VarveError('LIMIT_EXCEEDED', message);
  };
  const held: string[] = [];
  async function* sendHeld() {
    for (const chunk of held.splice(0)) {
      yield await send((done) => parser.write(chunk, done));
      await pace();
    }
  }
  for await (const chunk of text) {
    if ((rowBytes += Buffer.byteLength(chunk)) > MAX_ROW_BYTES) {
      const message = `Row ${count + 1} has more than ${MAX_ROW_BYTES} bytes; is a quote not closed?`;
      throw new VarveError('LIMIT_EXCEEDED', message);
    }
    held.push(chunk);
    // Parsing is slow, so the rest of a long row waits until it can end.
    if (rowBytes <= MEGABYTE || /[\r\n]/.test(chunk)) yield* sendHeld();
  }
  yield* sendHeld();
  if (isWhole) yield await send((done) => parser.end(done));
}

function explain(error: Error & { code?: string }, row: number): VarveError {
  const reason =
    error.code === 'CSV_QUOTE_NOT_CLOSED'
      ? 'a quote is opened and never closed'
      : 'a quoted cell goes on after its closing quote; write a quote inside a cell as ""';
  return new VarveError('BAD_INPUT', `Row ${row}: ${reason}`, { cause: error });
}
