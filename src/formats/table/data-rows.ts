/** Tells a table's data from what surrounds it: titles, units, repeats of the header, totals and footnotes. */
import { VarveError } from '../../common/errors.ts';
import { show } from '../../model/report.ts';
import type { TableOptions } from '../format.ts';
import { numberReadings } from './numbers.ts';
import { isFilled, MISSING, type Row } from './rows.ts';
import { isUnit, splitUnit } from './units.ts';

/** The most notes on skipped rows, and likewise on totals. */
const MAX_NOTES = 100;
/** How often the header may recur. A printed report repeats it on every page. */
const MAX_REPEATS = 100_000;
/** A longer run of totals and footnotes is taken for data. */
const LONGEST_FOOTER = 20;
const TOTAL = /^(?:(?:grand |sub-?)?totals?|sum|summe|gesamt|totaal|totale|summa)\s?:?$/i;
const FOOTNOTE = /^(?:(?:sources?|notes?|quelle)\s?:|[*†#] |\(\d+ rows?\)$)/i;
const BRACKETED = /^[([](\D.{0,15})[)\]]$/;

function isQuantity(cell: string): boolean {
  return numberReadings(splitUnit(cell).amount).some((reading) => reading !== undefined);
}

/** The row under the header, if it has only units, and each stands above numbers. Brackets are removed. */
export function getUnitsRow(
  header: Row,
  sample: readonly Row[],
  { keepRows }: TableOptions,
): Row | undefined {
  const [row, ...below] = sample.filter(({ number }) => number > header.number);
  if (!row || keepRows?.includes(row.number)) return undefined;
  const cells = row.cells.map((cell) => BRACKETED.exec(cell)?.[1] ?? cell);
  const headsNumbers = (unit: string, at: number) => {
    if (MISSING.test(unit)) return true;
    const values = below.map((one) => one.cells[at] ?? '').filter((one) => !MISSING.test(one));
    const isShortWord = /^\D{1,15}\d?$/.test(unit) && !isQuantity(unit);
    return isShortWord && values.filter(isQuantity).length * 2 > values.length;
  };
  const hasUnit = cells.some((cell, at) => isUnit(cell) || cell !== row.cells[at]);
  return hasUnit && cells.every(headsNumbers) ? { number: row.number, cells } : undefined;
}

function firstNotes({ onNote }: TableOptions): (note: string) => void {
  let count = 0;
  return (note) => {
    if (++count <= MAX_NOTES) onNote?.(note);
    else if (count === MAX_NOTES + 1) onNote?.(`${note}. Later rows of this kind are not named`);
  };
}

/** What a row is, if it may belong to a footer. */
function getFooterKind({ cells }: Row, width: number): string | undefined {
  const first = cells.find(isFilled)!;
  const isTotal = TOTAL.test(first);
  if (width < 2 || (!isTotal && !FOOTNOTE.test(first))) return undefined;
  const rest = cells.filter(isFilled).slice(1);
  if (!isTotal) return rest.length === 0 ? 'a footnote' : undefined;
  return rest.every((cell) => isQuantity(cell) || MISSING.test(cell)) ? 'a total' : undefined;
}

/** Gives the rows of data, each with a cell for every column. */
export async function* dataRows(
  header: Row,
  units: Row | undefined,
  batches: AsyncIterable<readonly Row[]>,
  options: TableOptions,
): AsyncGenerator<Row[]> {
  const titled = header.cells.map(isFilled);
  const width = titled.lastIndexOf(true) + 1;
  const [skipped, kept] = [new Set(options.skipRows), new Set(options.keepRows)];
  const [noteSkipped, noteTotal] = [firstNotes(options), firstNotes(options)];
  let repeats = 0;

  function skip({ number, cells }: Row, what: string, isGuess = false): void {
    const fix = isGuess ? `; if it is data, give --keep-row ${number}` : '';
    const text = show(cells.filter(isFilled).join(' '));
    noteSkipped(`Row ${number} ${what} and is skipped: ${text}${fix}`);
  }

  function isRepeat({ cells }: Row): boolean {
    if (width < 2 || !header.cells.every((title, at) => title === cells[at])) return false;
    if (++repeats <= MAX_REPEATS) return true;
    throw new VarveError('LIMIT_EXCEEDED', `A table may repeat its header ${MAX_REPEATS} times`);
  }

  function checked(row: Row): Row {
    const { number, cells } = row;
    if (cells.length < width) {
      const fix = `end it with empty cells, or give --skip-row ${number} if it is no data`;
      const message = `Row ${number} has ${cells.length} of the header's ${width} cells; ${fix}`;
      throw new VarveError('BAD_INPUT', message);
    }
    const stray = cells.findIndex(
      (cell, at) => !titled[at] && isFilled(cell) && !options.skipColumns?.includes(`${at + 1}`),
    );
    if (stray >= 0) {
      const fix =
        stray < width || row.isNumber
          ? `name it, or give --skip-column ${stray + 1}`
          : 'a cell that holds the separator needs quotes';
      const message = `Row ${number} has ${show(cells[stray])} in column ${stray + 1}, which has no name; ${fix}`;
      throw new VarveError('BAD_INPUT', message);
    }
    if (!kept.has(number) && TOTAL.test(cells.find(isFilled)!)) {
      noteTotal(`Row ${number} looks like a total; skip it if it is no data`);
    }
    return row;
  }

  // Rows that look like a footer are one only if no data follows.
  const footer: Row[] = [];
  for await (const rows of batches) {
    const data: Row[] = [];
    for (const row of rows) {
      const { number } = row;
      if (number === header.number || skipped.has(number)) continue;
      if (number < header.number) skip(row, 'lies above the header');
      else if (number === units?.number) skip(row, 'holds units', true);
      else if (isRepeat(row)) skip(row, 'repeats the header');
      else if (footer.length < LONGEST_FOOTER && !kept.has(number) && getFooterKind(row, width))
        footer.push(row);
      else data.push(...footer.splice(0).map(checked), checked(row));
    }
    yield data;
  }
  for (const row of footer) skip(row, `is ${getFooterKind(row, width)}`, true);
}
