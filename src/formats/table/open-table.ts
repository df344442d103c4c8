/** Finds a table's separator and header from its first rows. */
import { VarveError } from '../../common/errors.ts';
import { show } from '../../model/report.ts';
import type { TableOptions } from '../format.ts';
import { dataRows, getUnitsRow } from './data-rows.ts';
import { dateReadings } from './dates.ts';
import { unguard } from './guard.ts';
import { numberReadings } from './numbers.ts';
import { isFilled, MAX_COLUMNS, MISSING, readRows, type Row } from './rows.ts';

export interface Column {
  readonly title: string;
  /** Where its cell is in a row. */
  readonly at: number;
  /** From a row of units under the header. */
  readonly unit?: string;
}

export interface Table {
  readonly separator: string;
  /** The columns that have a title and are not skipped. */
  readonly columns: readonly Column[];
  /** The rows below the header, in batches. Each has a cell for every column. */
  readonly rows: AsyncIterable<readonly Row[]>;
}

export interface OpenOptions extends TableOptions {
  /** Whether a title is one that the header is expected to have. */
  readonly isKnown?: (title: string) => boolean;
}

interface Guess {
  readonly separator: string;
  readonly header: Row;
  readonly sample: readonly Row[];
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
/** Excel reads and writes this as a first line. */
const SEPARATOR_LINE = /^"?sep=([^\r\n])"?[ ,;\t]*(?=[\r\n])/i;

/** `usual` is the separator that wins a tie. */
export async function openTable(
  chunks: AsyncGenerator<string, void>,
  usual: string,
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

  const separators = stated === undefined ? new Set([usual, ...SEPARATORS]) : [stated];
  const guess = await bestGuess(sample, isWhole, separators, options);
  const text = async function* () {
    yield sample;
    yield* chunks;
  };
  const width = guess.header.cells.length;
  return tableOf(guess, readRows(text(), guess.separator, { width }), options);
}

/** A workbook's rows end at their last filled cell, so they are padded here. */
export async function openSheet(
  batches: AsyncGenerator<Row[], void>,
  options: OpenOptions,
): Promise<Table> {
  const sample: Row[] = [];
  while (sample.length < SAMPLE_ROWS || sample.at(-1)!.number < (options.headerRow ?? 0)) {
    const { value, done } = await batches.next();
    if (done) break;
    sample.push(...value);
  }
  const width = sample.reduce((most, { cells }) => Math.max(most, cells.length), 0);
  const padded = (row: Row): Row =>
    row.cells.length >= width
      ? row
      : { ...row, cells: row.cells.concat(Array<string>(width - row.cells.length).fill('')) };
  const guess = guessHeader(sample.map(padded), ',', options);
  if (!guess) throw noHeader(options);
  async function* rows() {
    yield guess!.sample;
    for await (const batch of batches) yield batch.map(padded);
  }
  return tableOf(guess, rows(), options);
}

function tableOf(
  { separator, header, sample, known }: Guess,
  rows: AsyncIterable<readonly Row[]>,
  options: OpenOptions,
): Table {
  const data = known === 0 && options.headerRow === undefined && header.cells.find(looksLikeData);
  if (data) {
    const fix = 'add a row of column names, or give the header row (--header-row)';
    const message = `Row ${header.number} has ${show(data)}, so it does not look like a header; ${fix}`;
    throw new VarveError('BAD_INPUT', message);
  }
  const units = getUnitsRow(header, sample.slice(0, SAMPLE_ROWS), options);
  const columns = columnsOf(header, units, options);
  return { separator, columns, rows: dataRows(header, units, rows, options) };
}

function noHeader({ headerRow }: OpenOptions, searched = ''): VarveError {
  const where = headerRow === undefined ? 'at its start' : `in row ${headerRow}`;
  return new VarveError('BAD_INPUT', `The table has no header ${where}${searched}`);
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
  if (best) return best;
  throw noHeader(options, isWhole ? '' : `, within the first ${sample.length} characters`);
}

/** The header is the row with the most known titles, or else the first that is too full to be a title. */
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
  // Lines such as `Author,Ada` are set off from the table by an empty row.
  const afterPreamble = rows.findIndex(
    (row, at) =>
      at > 0 &&
      row.number > rows[at - 1]!.number + 1 &&
      !row.cells.some(looksLikeData) &&
      rows.slice(0, at).every((above) => filledIn(above) < filledIn(row)),
  );

  const header =
    options.headerRow === undefined
      ? rows.find((row, at) =>
          mostKnown > 0
            ? knownIn(row) === mostKnown
            : at >= afterPreamble && filledIn(row) * 2 > fullest && !isRemark(row),
        )
      : all.find(({ number }) => number === options.headerRow);
  if (!header) return undefined;
  const evenness = header.cells.length > 1 ? countOf(header.cells.length) / rows.length : 0;
  return { separator, header, sample: all, known: knownIn(header), evenness };
}

/** A year does not count as data, since columns are often named after years. */
function looksLikeData(cell: string): boolean {
  const readings = [...numberReadings(cell), ...dateReadings(cell)];
  return !/^(19|20)\d\d$/.test(cell) && readings.some((reading) => reading !== undefined);
}

function columnsOf(
  { number, cells }: Row,
  units: Row | undefined,
  { skipColumns = [] }: OpenOptions,
): Column[] {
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
    const unit = units?.cells[at] ?? '';
    columns.set(title, { title, at, unit: MISSING.test(unit) ? undefined : unit });
  });
  return [...columns.values()];
}
