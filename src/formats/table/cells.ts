/** Reads one cell by the type of its field. */
import { VarveError } from '../../common/errors.ts';
import { parseJson } from '../../json/parse.ts';
import type { Json } from '../../json/value.ts';
import { depthOf } from '../../model/collections.ts';
import { NUMBER_KINDS } from '../../model/datatypes/datatype.ts';
import { readDecimal } from '../../model/datatypes/number-types.ts';
import type { ValueReader } from '../../model/input/value-reader.ts';
import { show } from '../../model/report.ts';
import type { Field, Range } from '../../model/schema.ts';
import type { TableOptions } from '../format.ts';
import { Conventions, type Readings, type Subject } from './conventions.ts';
import { dateReadings, explainDate, getTime, usualDateSide } from './dates.ts';
import { unguard } from './guard.ts';
import { numberReadings, usualNumberSide } from './numbers.ts';
import type { Column } from './open-table.ts';
import { MISSING, type Row } from './rows.ts';
import { FRACTION, getDocumentedUnit, splitUnit } from './units.ts';

/** A cell that has been scanned. Its value may still depend on the rows below. */
export interface Cell {
  readonly field: Field;
  readonly column: Column;
  readonly text: string;
  /** For a collection, its members' texts; undefined if the text is JSON. */
  readonly parts: readonly string[] | undefined;
  readonly readings: readonly Readings[] | undefined;
}

const UNREADABLE = 'could_not_interpret_as_type';
const NOT_FINITE = /^(?:nan|[+-]?inf(?:inity)?)$/i;
const ZONE = /(?:Z|[+-]\d\d:\d\d)$/;
const WHOLE_KINDS = new Set(['int', 'bigint']);

/** The most members that list separators may divide one cell into. */
const MAX_MEMBERS = 500_000;
/** No spreadsheet has longer cells, so they were not typed by hand. */
const MAX_TYPED_LENGTH = 64 * 1024;

const words = (value: boolean, all: string) => all.split(' ').map((word) => [word, value] as const);
const BOOLEANS = new Map([
  ...words(true, 'true t yes y 1 wahr ja vrai oui verdadero sí vero waar sant'),
  ...words(false, 'false f no n 0 falsch nein faux non falso onwaar nee falskt nej'),
]);

/** Trims a cell that holds a number, date or boolean, and turns its full-width characters into ASCII. */
export function plainText(cell: string): string {
  const text = unguard(cell.trim());
  if (text.length > MAX_TYPED_LENGTH) return text;
  return text.replace(/[！-～]/g, (wide) => wide.normalize('NFKC'));
}

function getSubject(range: Range): Subject | undefined {
  if (range.kind !== 'literal') return undefined;
  const { kind, name } = range.datatype;
  if (NUMBER_KINDS.has(kind)) return 'number';
  return kind === 'dateTime' || name === 'xsd:date' ? 'date' : undefined;
}

/** Whether one member is written as JSON. A link to a document of its own is not. */
export function isJsonRange(range: Range): boolean {
  if (range.kind === 'class') return range.class.subdocument;
  return range.kind === 'literal' ? range.datatype.kind === 'langString' : range.kind === 'json';
}

export class CellReader {
  readonly #conventions: Record<Subject, Conventions>;
  readonly #separator: string;
  readonly #listSeparator: string | undefined;
  readonly #onNote: TableOptions['onNote'];
  /** A column gets one note of each kind. */
  readonly #noted = new Set<string>();
  /** The unit that the first number of a column had, if its field documents none. */
  readonly #units = new Map<Column, string | undefined>();

  constructor(separator: string, options: TableOptions) {
    this.#conventions = Conventions.of(options);
    this.#separator = separator;
    this.#listSeparator = options.listSeparator;
    this.#onNote = options.onNote;
  }

  get isWaiting(): boolean {
    return this.#conventions.number.isWaiting || this.#conventions.date.isWaiting;
  }

  /** Notes what the cell shows of its column's conventions. Returns undefined for a cell without a value. */
  scan({ cells, number: row, isNumber }: Row, column: Column, field: Field): Cell | undefined {
    const written = cells[column.at]!;
    const { range } = field;
    const subject = getSubject(range);
    const isTyped =
      subject !== undefined || (range.kind === 'literal' && range.datatype.kind === 'boolean');
    const text = isTyped ? plainText(written) : unguard(written);
    const isFloat = range.kind === 'literal' && range.datatype.kind === 'float';
    const isMissing = isTyped && MISSING.test(text) && !(isFloat && NOT_FINITE.test(text));
    if (isMissing && text !== '') this.#note('missing', column, row, text, 'as no value');
    if (written === '' || isMissing) return undefined;

    let parts: string[] | undefined = [text];
    if (isJsonRange(range) || (depthOf(field) > 0 && /^\s*\[/.test(text))) parts = undefined;
    else if (range.kind === 'class' && text[0] === '{') parts = undefined;
    else if (depthOf(field) > 0 && this.#listSeparator) {
      const members = text.split(this.#listSeparator, MAX_MEMBERS + 1);
      if (members.length > MAX_MEMBERS) {
        throw new VarveError(
          'LIMIT_EXCEEDED',
          `Row ${row}: a cell may list ${MAX_MEMBERS} members`,
        );
      }
      parts = members.flatMap((part) => part.trim() || []);
    }
    const readingsOf = (part: string): Readings => {
      if (subject === 'date') return dateReadings(part);
      return isNumber?.[column.at] ? [part, part] : numberReadings(splitUnit(part).amount);
    };
    const readings = subject && parts?.map(readingsOf);
    for (const one of readings ?? []) this.#conventions[subject!].observe(column.at, row, one);
    return { field, column, text, parts, readings };
  }

  /** Returns the value in input form, and reports its problems to `reader`. */
  read(cell: Cell, row: number, reader: ValueReader): Json | undefined {
    const { field, text, parts } = cell;
    const before = reader.problems.length;
    let value: Json | undefined;
    if (!parts) {
      value = readJson(text, field, reader);
    } else if (depthOf(field) > 0 && !this.#listSeparator && /[,;|\n]/.test(text)) {
      const fix = 'write a JSON array, or give the list separator (--list-separator)';
      reader.add(UNREADABLE, `${show(text)} may be one member or several; ${fix}`);
    } else {
      const members = parts.flatMap((_part, at) => {
        const member = this.#member(cell, at, row, reader);
        return member === undefined ? [] : [member];
      });
      value = depthOf(field) > 0 ? members : members[0];
    }
    if (value !== undefined && value !== null && reader.problems.length === before) {
      reader.field(value, field);
    }
    return value;
  }

  #member({ field, column, parts, readings }: Cell, at: number, row: number, reader: ValueReader) {
    const { range } = field;
    const text = parts![at]!;
    const subject = getSubject(range);
    if (!subject || range.kind !== 'literal') return respell(text, range);

    const { kind, name } = range.datatype;
    const isWhole = WHOLE_KINDS.has(kind);
    const { amount, unit } = subject === 'number' ? splitUnit(text) : { amount: text };
    const usual =
      subject === 'date' ? usualDateSide(text) : usualNumberSide(amount, this.#separator, isWhole);
    const choice = this.#conventions[subject].choose(column.at, row, readings![at]!, usual);
    const { text: chosen, guess, doubt } = choice;
    if (doubt) return reader.add('ambiguous_value', `${show(text)} ${doubt}`);
    if (chosen === undefined) {
      if (kind === 'float' && NOT_FINITE.test(text)) {
        return /nan/i.test(text) ? 'NaN' : `${text[0] === '-' ? '-' : ''}INF`;
      }
      const cause = subject === 'date' ? explainDate(text) : undefined;
      return cause
        ? reader.add(UNREADABLE, `cannot read ${show(text)} as ${name}: ${cause}`)
        : text;
    }
    if (guess && chosen !== amount)
      this.#note('guess', column, row, text, `as ${chosen}, ${guess}`);
    if (name === 'xsd:date') return chosen.replace(/T00:00(?::00(?:\.0+)?)?(?:Z|\+00:00)?$/, '');
    if (subject === 'date') {
      if (!ZONE.test(chosen)) this.#note('zone', column, row, text, 'as UTC, since it has no zone');
      return chosen.includes('T') ? chosen : chosen.replace(/(?<=-\d\d-\d\d)/, 'T00:00');
    }
    if (isWhole && /\..*e/i.test(chosen)) {
      const cause =
        'a spreadsheet may have cut its digits; format the column as text and save again';
      return reader.add(UNREADABLE, `${show(text)} is a rounded whole number: ${cause}`);
    }
    const documented = getDocumentedUnit(field);
    const clash = this.#checkUnit(column, unit, documented);
    if (clash) return reader.add(UNREADABLE, `${show(text)} ${clash}`);
    const isFraction = unit === '%' && documented === FRACTION;
    const number = isFraction ? `${chosen}e-2` : chosen;
    if (unit) {
      const how = isFraction ? 'as a fraction of 1' : `as ${chosen}, without its unit`;
      this.#note('unit', column, row, text, how);
    }
    return readDecimal(number) ?? text;
  }

  /** A unit is dropped only if it is the field's, or else that of every number in the column. */
  #checkUnit(column: Column, unit: string | undefined, documented: string | undefined) {
    if (documented !== undefined) {
      const given = unit ?? column.unit ?? documented;
      const fits = given === documented || (unit === '%' && documented === FRACTION);
      return fits ? undefined : `is in ${given}, but the field's unit is ${documented}`;
    }
    if (unit === '%') return 'may be a fraction or not; write a percentage as a plain number';
    const first = this.#units.getOrInsert(column, unit);
    if (first === unit) return undefined;
    return `has ${unit ? `the unit ${unit}` : 'no unit'}, but the numbers above it have ${first ?? 'none'}`;
  }

  #note(kind: string, { title, at }: Column, row: number, text: string, how: string): void {
    if (this.#noted.size === this.#noted.add(kind + at).size) return;
    this.#onNote?.(
      `Column ${show(title)}: ${show(text)} in row ${row} and its like are read ${how}`,
    );
  }
}

function respell(text: string, range: Range): Json | undefined {
  const folded = plainText(text).toLowerCase();
  if (range.kind === 'enum') {
    const { values } = range.enum;
    if (values.includes(text)) return text;
    const alike = values.filter((value) => plainText(value).toLowerCase() === folded);
    return alike.length === 1 ? alike[0]! : text;
  }
  if (range.kind === 'unit') {
    const isPresent = folded === '[]' || BOOLEANS.get(folded);
    return isPresent === undefined ? text : isPresent ? [] : undefined;
  }
  if (range.kind !== 'literal') return text;
  if (range.datatype.kind === 'boolean') return BOOLEANS.get(folded) ?? text;
  return range.datatype.name === 'xsd:time' ? (getTime(folded) ?? text) : text;
}

/** In a column of untyped JSON, what does not start like JSON is a string. */
function readJson(text: string, { range }: Field, reader: ValueReader): Json | undefined {
  try {
    return parseJson(text);
  } catch (error) {
    if (!(error instanceof VarveError)) throw error;
    if (range.kind === 'json' && !/^\s*[[{"]/.test(text)) return text;
    return reader.add(UNREADABLE, `expected JSON, got ${show(text)}: ${error.message}`);
  }
}
