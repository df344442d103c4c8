/** The rows of one sheet, as a stream. Each cell becomes the text that the reader of tables takes for its value. */
import { VarveError } from '../../common/errors.ts';
import { guard } from '../table/guard.ts';
import { MAX_COLUMNS, type Row } from '../table/rows.ts';
import { type Archive, type Attributes, notAWorkbook, type XmlHandler } from './archive.ts';
import type { SharedStrings } from './shared-strings.ts';
import { RichText, type Sheet, type Style, type Workbook } from './workbook.ts';

const MERGE = /<(?:\w+:)?mergeCell\s[^>]*?ref=["']([A-Z]+)(\d+):[A-Z]+(\d+)["']/g;
const LONGEST_MERGE_TAG = 200;
/** A spreadsheet calculates with this many digits. Any further ones in a result are noise. */
const RESULT_DIGITS = 15;

/** `C7` gives 2. */
function columnOf(reference: string): number {
  let column = 0;
  for (let at = 0, code; (code = reference.charCodeAt(at)) >= 65; at++)
    column = column * 26 + code - 64;
  return column - 1;
}

/** Cells that are merged downwards, by their first row. They are listed after the rows, so this is a pass of its own. */
async function readMerges(archive: Archive, path: string) {
  const merges = new Map<number, Map<number, number>>();
  let text = '';
  for await (const chunk of archive.text(path)) {
    text = text.slice(-LONGEST_MERGE_TAG) + chunk;
    if (!text.includes('mergeCell')) continue;
    for (const [, letters, first, last] of text.matchAll(MERGE)) {
      if (first === last) continue;
      merges.getOrInsert(Number(first), new Map()).set(columnOf(letters!), Number(last));
    }
  }
  return merges;
}

export async function* readSheetRows(
  workbook: Workbook,
  { path }: Sheet,
  onShare: (share: number) => void,
): AsyncGenerator<Row[], void> {
  const { archive } = workbook;
  const reader = new SheetReader(
    await workbook.readStyles(),
    await workbook.readStrings(),
    await readMerges(archive, path),
  );
  await using steps = archive.parse(path, reader, onShare);
  while (!(await steps.next()).done) yield reader.rows.splice(0);
}

/** Looks at the start of a sheet. A table takes two filled rows: a header and data. */
export async function measureSheet({ archive }: Workbook, { path }: Sheet) {
  let [rows, columns, values] = [0, 0, 0];
  const handler: XmlHandler = {
    open: (element) => (values += Number(element === 'v' || element === 'is')),
    close(element) {
      if (element !== 'row' || values === 0) return;
      [rows, columns, values] = [rows + 1, Math.max(columns, values), 0];
    },
  };
  await using steps = archive.parse(path, handler);
  while (rows < 2 && !(await steps.next()).done);
  return { hasTable: rows > 1, isOneColumn: columns === 1 };
}

class SheetReader implements XmlHandler {
  /** The filled rows that have been read and not yet taken. */
  readonly rows: Row[] = [];
  readonly #styles: readonly Style[];
  readonly #strings: SharedStrings;
  readonly #merges: ReadonlyMap<number, ReadonlyMap<number, number>>;
  /** By column, the merged cell that reaches down into the current row. */
  readonly #spans = new Map<number, { text: string; isNumber: boolean; lastRow: number }>();
  readonly #value = new RichText();
  #row = { number: 0, cells: [] as string[], isNumber: [] as boolean[] };
  #column = -1;
  #cell: Attributes = {};
  #isFormula = false;

  constructor(
    styles: readonly Style[],
    strings: SharedStrings,
    merges: ReadonlyMap<number, ReadonlyMap<number, number>>,
  ) {
    this.#styles = styles;
    this.#strings = strings;
    this.#merges = merges;
  }

  open(element: string, attributes: Attributes): void {
    const reference = attributes['r'];
    if (element === 'c') {
      this.#column = reference ? columnOf(reference) : this.#column + 1;
      this.#cell = attributes;
      this.#isFormula = false;
    } else if (element === 'row') {
      this.#row = { number: Number(reference ?? this.#row.number + 1), cells: [], isNumber: [] };
      this.#column = -1;
    } else if (element === 'f') {
      this.#isFormula = true;
    }
    this.#value.open(element);
  }

  text(text: string): void {
    this.#value.text(text);
  }

  close(element: string): void {
    this.#value.close(element);
    if (element === 'c') this.#endCell(this.#value.take());
    else if (element === 'row') this.#endRow();
  }

  #endCell(stored: string): void {
    const { t: type = 'n', s: styleAt = 0 } = this.#cell;
    const style = this.#styles[Number(styleAt)];
    if (type === 's' || type === 'str' || type === 'inlineStr') {
      const text = type === 's' && stored !== '' ? this.#strings.get(Number(stored)) : stored;
      if (text === undefined) throw notAWorkbook(`${this.#place()} names a string that it lacks`);
      // The reader of tables takes the guard off again, and so gets exactly this text.
      if (style?.isQuoted) this.#put(guard(text));
      else if (text.trim() !== '') this.#put(guard(text.trim()));
    } else if (stored === '') {
      if (!this.#isFormula) return;
      const fix = 'open the workbook in a spreadsheet program and save it';
      const message = `The formula in ${this.#place()} has never been calculated; ${fix}`;
      throw new VarveError('BAD_INPUT', message);
    } else if (type === 'b') {
      this.#put(String(stored === '1' || stored === 'true'));
    } else if (type === 'd') {
      this.#put(stored.replace(/T00:00:00(?:\.0+)?Z?$/, ''));
    } else if (type === 'n' && Number.isFinite(Number(stored))) {
      const value = Number(this.#isFormula ? Number(stored).toPrecision(RESULT_DIGITS) : stored);
      const text = style?.readNumber(value);
      this.#put(text ?? (/^-?[1-9]\d*$/.test(stored) ? stored : String(value)), text === undefined);
    } else {
      this.#put(stored);
    }
  }

  #put(text: string, isNumber = false, column = this.#column): void {
    const row = this.#row;
    if (!(column >= 0 && column < MAX_COLUMNS))
      throw notAWorkbook(`row ${row.number} has a cell outside the sheet`);
    while (row.cells.length <= column) {
      row.cells.push('');
      row.isNumber.push(false);
    }
    row.cells[column] = text;
    row.isNumber[column] = isNumber;
  }

  #endRow(): void {
    const { number, cells, isNumber } = this.#row;
    const isFilled = cells.length > 0;
    for (const [column, span] of this.#spans) {
      if (span.lastRow < number) this.#spans.delete(column);
      else if (isFilled) this.#put(span.text, span.isNumber, column);
    }
    for (const [column, lastRow] of this.#merges.get(number) ?? []) {
      const text = cells[column];
      if (text) this.#spans.set(column, { text, isNumber: isNumber[column]!, lastRow });
    }
    if (isFilled) this.rows.push(this.#row);
  }

  #place(): string {
    return `row ${this.#row.number}, column ${this.#column + 1}`;
  }
}
