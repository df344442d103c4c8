/** Infers a class for a table. A column is text unless every cell is surely something else. */
import type { Json, JsonObject } from '../../json/value.ts';
import { show } from '../../model/report.ts';
import type { InferOptions } from '../format.ts';
import { chooseKey, DistinctTexts, isIdTitle } from '../inferred-key.ts';
import { propertyNames } from '../names.ts';
import { plainText } from './cells.ts';
import { getKeyword } from './columns.ts';
import { NO_READING, type Readings, type Side, statedSides } from './conventions.ts';
import { dateReadings } from './dates.ts';
import { numberReadings } from './numbers.ts';
import type { Column, Table } from './open-table.ts';
import { MISSING, type Row } from './rows.ts';
import { documentUnit, FRACTION, splitUnit } from './units.ts';

/** Digits that name something: postcodes, telephone numbers, addresses, part numbers. */
const CODE = /^0\d|^\+\d+$|^\d[\d ]* \d+$|^\d+e\d+$|^\d+(?:\.\d+){3}$/i;
/** Accountants write negative numbers so, but these are codes too unless other cells are plain numbers. */
const ACCOUNTED = /^\(\d+\)$|^\d+-$/;
const BOOLEAN = /^(?:true|false)$/i;
/** A comma is surely a decimal mark if the thousands are grouped too. */
const GROUPED_WITH_COMMA = /\d[^\d,]\d{3},\d/;
/** The days from 1990 to 2039, as a spreadsheet counts them. */
const DAY_COUNTS = { least: 32_874, most: 51_135 };
/** After this many cells that do not fit, and fewer that do, a kind is no longer tried. */
const HOPELESS_MISFITS = 100;

/** Undefined for a table without rows. */
export async function inferClass(
  table: Table,
  name: string,
  options: InferOptions,
): Promise<JsonObject | undefined> {
  const columns = table.columns.filter(({ title }) => !getKeyword(title));
  const profiles = columns.map((column) => new ColumnProfile(column, table.separator, options));
  const hasIds = table.columns.some(({ title }) => getKeyword(title) === '@id');
  const id = hasIds ? undefined : columns.find(({ title }) => isIdTitle(title));
  const ids = new DistinctTexts();
  let isEmpty = true;

  for await (const rows of table.rows) {
    for (const row of rows) {
      isEmpty = false;
      for (const profile of profiles) profile.add(row);
      if (id) ids.add(row.cells[id.at]!);
    }
  }
  if (isEmpty) return undefined;

  const names = propertyNames(columns.map(({ title }) => title));
  const properties = profiles.map((profile, at) => ({
    title: columns[at]!.title,
    name: names[at]!,
    ...profile.conclude(),
  }));
  for (const { title, doubt } of properties) {
    if (doubt) options.onNote?.(`Column ${show(title)} is read as ${doubt}`);
  }
  const units = properties.flatMap(({ name, unit }) =>
    unit ? [[name, documentUnit(unit)] as const] : [],
  );
  return {
    '@type': 'Class',
    '@id': name,
    '@key': chooseKey(properties, options.key, ids.areDistinct() ? id?.title : undefined),
    ...(units.length > 0 && { '@documentation': { '@properties': Object.fromEntries(units) } }),
    ...Object.fromEntries(properties.map(({ name, range }) => [name, range])),
  };
}

/** One way to read a column, and how its cells fit that. */
class Candidate {
  readonly narrow: string;
  readonly wide: string;
  fits = 0;
  misfits = 0;
  firstMisfit = '';
  /** Whether a number has a fraction, or a date a time. */
  isWide = false;

  constructor(narrow: string, wide = narrow) {
    this.narrow = narrow;
    this.wide = wide;
  }

  get isSure(): boolean {
    return this.fits > 0 && this.misfits === 0;
  }

  get isHopeless(): boolean {
    return this.misfits > HOPELESS_MISFITS && this.misfits > this.fits;
  }

  add(reading: string | undefined, text: string, row: number): void {
    if (reading !== undefined) this.fits++;
    else if (this.misfits++ === 0) this.firstMisfit = `${show(text)} in row ${row}`;
    this.isWide ||= reading !== undefined && /[.eT]/i.test(reading);
  }
}

class ColumnProfile {
  readonly #column: Column;
  readonly #stated: ReturnType<typeof statedSides>;
  readonly #boolean = new Candidate('boolean');
  /** These two have a candidate for each side of their convention. */
  readonly #numbers = [0, 1].map(() => new Candidate('integer', 'decimal'));
  readonly #dates = [0, 1].map(() => new Candidate('date', 'dateTime'));
  /** Otherwise `2,4` may as well be a list. */
  #trustsComma: boolean;
  /** What the first number had beside it. Every other must have the same. */
  #first: { unit?: string } | undefined;
  #hasPlainNumber = false;
  /** Whether every cell so far is bare digits that a workbook stores as text. */
  #isStoredAsText = true;
  #mayCountDays = true;
  #hasEmpty = false;
  #hasMissing = false;

  constructor(column: Column, separator: string, options: InferOptions) {
    this.#column = column;
    this.#stated = statedSides(options);
    this.#trustsComma = separator === ';' || this.#stated.number === 1;
  }

  add({ cells, number, isNumber }: Row): void {
    const cell = cells[this.#column.at]!;
    if (cell === '') return void (this.#hasEmpty = true);
    const text = plainText(cell);
    if (MISSING.test(text)) return void (this.#hasMissing = true);

    const add = (candidates: Candidate[], read: () => Readings) => {
      if (candidates.every(({ isHopeless }) => isHopeless)) {
        for (const candidate of candidates) candidate.misfits++;
      } else {
        const readings = read();
        candidates.forEach((candidate, side) => candidate.add(readings[side], text, number));
      }
    };
    add([this.#boolean], () => (BOOLEAN.test(text) ? [text, text] : NO_READING));
    add(this.#numbers, () => this.#readNumber(text, isNumber?.[this.#column.at]));
    add(this.#dates, () => (/^\d+$/.test(text) ? NO_READING : dateReadings(text)));
  }

  /** `doubt` says how a column that may be something else is read, and why. */
  conclude(): { range: Json; unit?: string; doubt?: string } {
    const best = (candidates: Candidate[], stated: Side | undefined) =>
      candidates[stated ?? Number(candidates[1]!.misfits < candidates[0]!.misfits)]!;
    const number = best(this.#numbers, this.#stated.number);
    const candidates = [this.#boolean, number, best(this.#dates, this.#stated.date)];
    const sure = candidates.find(({ isSure }) => isSure);
    const doubt = sure === number ? this.#doubtNumbers(number) : undefined;
    const unit = this.#column.unit;
    if (!sure || doubt !== undefined) {
      const nearly = candidates.find(({ fits, misfits }) => misfits > 0 && fits >= misfits);
      const range = optional('xsd:string', this.#hasEmpty);
      const reason = doubt ?? (nearly && this.#blame(nearly));
      return { range, unit, doubt: reason && `text ${reason}` };
    }
    const inCells = sure === number ? this.#first?.unit : undefined;
    const isFraction = inCells === '%' && unit !== '%';
    // Until other columns have shown the convention, a cell that reads both ways may have a fraction.
    const isOpen = sure === this.#numbers[0] && this.#stated.number === undefined;
    const other = this.#numbers[1]!;
    const isWide = sure.isWide || isFraction || (isOpen && other.isSure && other.isWide);
    return {
      range: optional(
        `xsd:${isWide ? sure.wide : sure.narrow}`,
        this.#hasEmpty || this.#hasMissing,
      ),
      unit: isFraction ? FRACTION : (inCells ?? unit),
      doubt:
        sure === number && this.#mayCountDays
          ? "numbers; if they are a spreadsheet's counts of days, format them as dates and save again"
          : undefined,
    };
  }

  #readNumber(text: string, isNumber: boolean | undefined): Readings {
    const { amount, unit } = isNumber ? { amount: text } : splitUnit(text);
    if (!isNumber && CODE.test(amount)) return NO_READING;
    const readings: Readings = isNumber ? [text, text] : numberReadings(amount);
    if (readings[0] === undefined && readings[1] === undefined) return NO_READING;
    if ((this.#first ??= { unit }).unit !== unit) return NO_READING;
    this.#isStoredAsText &&= isNumber === false && /^[\d.]+$/.test(text);
    this.#mayCountDays &&= Number(text) >= DAY_COUNTS.least && Number(text) <= DAY_COUNTS.most;
    this.#hasPlainNumber ||= !ACCOUNTED.test(text);
    this.#trustsComma ||= readings[0] === undefined && (!!unit || GROUPED_WITH_COMMA.test(amount));
    return readings;
  }

  /** Why a column in which every cell reads as a number is text all the same. */
  #doubtNumbers(number: Candidate): string | undefined {
    if (this.#isStoredAsText) return 'because the workbook stores its digits as text';
    if (!this.#hasPlainNumber) return 'because its cells may be codes or negative numbers';
    const hasComma = number === this.#numbers[1] && number.isWide;
    if (!hasComma || this.#trustsComma) return undefined;
    return `because ${this.#numbers[0]!.firstMisfit} may be a list; if it is a number, give --decimal-mark ,`;
  }

  #blame({ misfits, firstMisfit }: Candidate): string {
    if (misfits === 1) return `only because of ${firstMisfit}`;
    return `because of ${firstMisfit}, the first of ${misfits} such cells`;
  }
}

const optional = (range: string, isOptional: boolean): Json =>
  isOptional ? { '@type': 'Optional', '@class': range } : range;
