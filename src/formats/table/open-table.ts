/** Finds a table's separator and header from its first rows. */
import { VarveError } from '../../common/errors.ts';
import { show } from '../../model/report.ts';
import type { TableOptions } from '../format.ts';
import { dateReadings } from './dates.ts';
import { unguard } from './guard.ts';
import { numberReadings } from './numbers.ts';
import { isFilled, MAX_COLUMNS, readRows, type Row } from './rows.ts';

export interface Column {
  readonly title: string;
  /** Where its cell is in a row. */
  readonly at: number;
}

export interface Table {
  readonly separator: string;
  /** The columns that have a title and are not skipped. */
  readonly columns: readonly Column[];
  /** The rows below the header, in batches. Each has a cell for every column. */
  readonly rows: AsyncIterable<readonly Row[]>;
}

export interface OpenOptions extends TableOptions {
  /** The separator that wins a tie. */
  readonly usual: string;
  /** Whether a title is one that the header is expected to have. */
  readonly isKnown?: (title: string) => boolean;
}

interface Guess {
  readonly separator: string;
  readonly header: Row;
  readonly known: number;
  /** The share of the rows that are as wide as the header; 0 for a single column. */
  readonly evenness: number;
}

const SEPARATORS = ['\t', ';', ',', '|'];
const SAMPLE_LENGTH = 64 * 1024;
const SAMPLE_ROWS = 200;
/** The sample of a wide table grows until it has that many lines, or this length. */
const MAX_SAMPLE_LENGTH = 1024 * 1024;
const LINE_END = /[^\r\n][\r\n]/g;
/** The most notes on skipped rows, and likewise on totals. */
const MAX_NOTES = 100;
/** How often the header may recur. A printed report repeats it on every page. */
const MAX_REPEATS = 100_000;
const TOTAL = /^(?:(?:grand |sub-?)?totals?|sum|summe|gesamt|totaal|totale|summa):?$/i;
/** Excel reads and writes this as a first line. */
const SEPARATOR_LINE = /^"?sep=([^\r\n])"?[ ,;\t]*(?=[\r\n])/i;

export async function openTable(
  chunks: AsyncGenerator<string, void>,
  options: OpenOptions,
): Promise<Table> {
  let sample = '';
  let isWhole = false;
  let lines = 0;
  while (!isWhole && sample.length < (lines < SAMPLE_ROWS ? MAX_SAMPLE_LENGTH : SAMPLE_LENGTH)) {
    const { value, done = false } = await chunks.next();
    [sample, isWhole] = [sample + (value ?? ''), done];
    lines += value?.match(LINE_END)?.length ?? 0;
  }
  const stated = options.separator ?? SEPARATOR_LINE.exec(sample)?.[1];
  if (stated !== undefined && !/^[^"\r\n]$/u.test(stated)) {
    throw new VarveError(
      'BAD_INPUT',
      `A separator is one character, and no quote; got ${show(stated)}`,
    );
  }
  sample = sample.replace(SEPARATOR_LINE, '');

  const separators = stated === undefined ? new Set([options.usual, ...SEPARATORS]) : [stated];
  const { separator, header } = await bestGuess(sample, isWhole, separators, options);
  const text = async function* () {
    yield sample;
    yield* chunks;
  };
  return {
    separator,
    columns: columnsOf(header, options),
    rows: rowsBelow(header, readRows(text(), separator, { width: header.cells.length }), options),
  };
}

async function bestGuess(
  sample: string,
  isWhole: boolean,
  separators: Iterable<string>,
  options: OpenOptions,
) {
  const guesses: Guess[] = [];
  let failure: VarveError | undefined;
  for (const separator of separators) {
    const rows: Row[] = [];
    try {
      for await (const batch of readRows([sample], separator, { isWhole })) rows.push(...batch);
    } catch (error) {
      if (!(error instanceof VarveError)) throw error;
      failure ??= error;
    }
    const guess = guessHeader(rows, separator, options);
    if (guess) guesses.push(guess);
  }
  const [best] = guesses.sort(
    (a, b) =>
      b.known - a.known || b.evenness - a.evenness || b.header.cells.length - a.header.cells.length,
  );
  // A misplaced quote fails under the real separator but passes under a wrong one, so report the failure.
  if (failure && !best?.known && !best?.evenness) throw failure;
  if (!best) {
    const where = options.headerRow === undefined ? 'at its start' : `in row ${options.headerRow}`;
    const searched = isWhole ? '' : `, within the first ${sample.length} characters`;
    throw new VarveError('BAD_INPUT', `The table has no header ${where}${searched}`);
  }
  const data =
    best.known === 0 && options.headerRow === undefined && best.header.cells.find(looksLikeData);
  if (!data) return best;
  const fix = 'add a row of column names, or give the header row';
  throw new VarveError(
    'BAD_INPUT',
    `Row ${best.header.number} has ${show(data)}, so it does not look like a header; ${fix}`,
  );
}

/** The header is the row with the most known titles, or else the first that is too full to be a heading. */
function guessHeader(
  all: readonly Row[],
  separator: string,
  options: OpenOptions,
): Guess | undefined {
  const rows = all.slice(0, SAMPLE_ROWS);
  const knownIn = ({ cells }: Row) =>
    cells.filter((cell) => options.isKnown?.(unguard(cell))).length;
  const filledIn = ({ cells }: Row) => cells.filter(isFilled).length;
  const mostKnown = Math.max(0, ...rows.map(knownIn));
  const countOf = (width: number) => rows.filter(({ cells }) => cells.length === width).length;
  const [width = 0] = rows
    .map(({ cells }) => cells.length)
    .sort((a, b) => countOf(b) - countOf(a) || b - a);
  const fullest = Math.max(...rows.filter(({ cells }) => cells.length === width).map(filledIn));
  const isRemark = ({ cells }: Row) => /^(#|\/\/) ./.test(cells[0]!) && cells.length !== width;

  const header =
    options.headerRow === undefined
      ? rows.find((row) =>
          mostKnown > 0
            ? knownIn(row) === mostKnown
            : filledIn(row) * 2 > fullest && !isRemark(row),
        )
      : all.find(({ number }) => number === options.headerRow);
  if (!header) return undefined;
  const evenness = header.cells.length > 1 ? countOf(header.cells.length) / rows.length : 0;
  return { separator, header, known: knownIn(header), evenness };
}

/** A year does not count as data, since columns are often named after years. */
function looksLikeData(cell: string): boolean {
  const readings = [...numberReadings(cell), ...dateReadings(cell)];
  return !/^(19|20)\d\d$/.test(cell) && readings.some((reading) => reading !== undefined);
}

function columnsOf({ number, cells }: Row, { skipColumns = [] }: OpenOptions): Column[] {
  if (cells.length > MAX_COLUMNS) {
    throw new VarveError('LIMIT_EXCEEDED', `A table may have ${MAX_COLUMNS} columns`);
  }
  const skipped = new Set(skipColumns);
  const columns = new Map<string, Column>();
  cells.forEach((cell, at) => {
    const title = unguard(cell);
    if (!isFilled(title) || skipped.has(title)) return;
    if (columns.has(title)) {
      throw new VarveError('BAD_INPUT', `Row ${number} has two columns named ${show(title)}`);
    }
    columns.set(title, { title, at });
  });
  return [...columns.values()];
}

function firstNotes({ onNote }: OpenOptions): (note: string) => void {
  let count = 0;
  return (note) => {
    if (++count <= MAX_NOTES) onNote?.(note);
    else if (count === MAX_NOTES + 1) onNote?.(`${note}. Later rows of this kind are not named`);
  };
}

async function* rowsBelow(header: Row, batches: AsyncIterable<Row[]>, options: OpenOptions) {
  const titled = header.cells.map(isFilled);
  const width = titled.lastIndexOf(true) + 1;
  const skipped = new Set(options.skipRows);
  const [noteSkipped, noteTotal] = [firstNotes(options), firstNotes(options)];
  let repeats = 0;
  const isData = ({ number, cells }: Row) => {
    if (number === header.number || skipped.has(number)) return false;
    const isRepeat =
      number > header.number && header.cells.every((title, at) => title === cells[at]);
    if (number < header.number || (isRepeat && width > 1)) {
      if (isRepeat && ++repeats > MAX_REPEATS) {
        throw new VarveError(
          'LIMIT_EXCEEDED',
          `A table may repeat its header ${MAX_REPEATS} times`,
        );
      }
      const what = isRepeat ? 'repeats the header' : 'lies above the header';
      noteSkipped(
        `Row ${number} ${what} and is skipped: ${show(cells.filter(isFilled).join(' '))}`,
      );
      return false;
    }
    if (cells.length < width) {
      const fix = 'end it with empty cells, or skip it if it is no data';
      throw new VarveError(
        'BAD_INPUT',
        `Row ${number} has ${cells.length} of the header's ${width} cells; ${fix}`,
      );
    }
    const stray = cells.findIndex(
      (cell, at) => !titled[at] && isFilled(cell) && !options.skipColumns?.includes(`${at + 1}`),
    );
    if (stray < 0) {
      if (TOTAL.test(cells.find(isFilled)!)) {
        noteTotal(`Row ${number} looks like a total; skip it if it is no data`);
      }
      return true;
    }
    const fix =
      stray < width
        ? 'name it, or skip it by its number'
        : 'a cell that holds the separator needs quotes';
    throw new VarveError(
      'BAD_INPUT',
      `Row ${number} has ${show(cells[stray])} in column ${stray + 1}, which has no name; ${fix}`,
    );
  };
  for await (const rows of batches) yield rows.filter(isData);
}
