/**
 * `1,234` and `01/02/2024` can each be read in two ways. A column is assumed to follow one convention,
 * which shows in any cell that has only one reading. A cell that stays ambiguous is refused.
 */
import type { TableOptions } from '../format.ts';

/** A cell's canonical text under each of two conventions, where it has one. */
export type Readings = readonly [first: string | undefined, second: string | undefined];
export type Side = 0 | 1;
export type Subject = 'number' | 'date';

export const NO_READING: Readings = [undefined, undefined];

const WORDS = {
  number: {
    sides: ['a decimal point', 'a decimal comma'],
    option: 'the decimal mark (--decimal-mark)',
  },
  date: { sides: ['the day first', 'the month first'], option: 'the date order (--date-order)' },
};

const isAmbiguous = ([first, second]: Readings): boolean =>
  first !== undefined && second !== undefined && first !== second;

export const statedSides = ({
  decimalMark,
  dateOrder,
}: TableOptions): Record<Subject, Side | undefined> => ({
  number: decimalMark && (decimalMark === '.' ? 0 : 1),
  date: dateOrder && (dateOrder === 'dmy' ? 0 : 1),
});

/** A cell's reading, with what was assumed for it, or else why it has none. */
interface Choice {
  readonly text?: string;
  readonly guess?: string;
  readonly doubt?: string;
}

export class Conventions {
  readonly #subject: Subject;
  readonly #stated: Side | undefined;
  readonly #settled = new Map<number, { side: Side; row: number }>();
  readonly #waiting = new Set<number>();

  constructor(subject: Subject, stated: Side | undefined) {
    this.#subject = subject;
    this.#stated = stated;
  }

  static of(options: TableOptions): Record<Subject, Conventions> {
    const { number, date } = statedSides(options);
    return { number: new Conventions('number', number), date: new Conventions('date', date) };
  }

  /** Whether a cell has been seen that a later row may yet settle. */
  get isWaiting(): boolean {
    return this.#waiting.size > 0;
  }

  observe(column: number, row: number, readings: Readings): void {
    if (readings[0] === readings[1] || this.#stated !== undefined || this.#settled.has(column))
      return;
    if (isAmbiguous(readings)) this.#waiting.add(column);
    else this.#settle(column, row, readings[0] === undefined ? 1 : 0);
  }

  /** The convention that the options state, or else that the column shows, or else that all other columns share. */
  #getSide(column: number): Side | undefined {
    const side = this.#stated ?? this.#settled.get(column)?.side;
    if (side !== undefined) return side;
    const shown = new Set([...this.#settled.values()].map((settled) => settled.side));
    return shown.size === 1 ? [...shown][0] : undefined;
  }

  /** Picks a cell's reading. `usual` is the convention to assume if the table shows none. */
  choose(column: number, row: number, readings: Readings, usual: Side | undefined): Choice {
    if (readings[0] === readings[1]) return { text: readings[0] };
    const { sides, option } = WORDS[this.#subject];
    const side = this.#getSide(column) ?? usual;
    if (side === undefined) {
      return { doubt: `may be ${readings[0]} or ${readings[1]}; give ${option}` };
    }
    if (!this.#settled.has(column)) this.#settle(column, row, side);
    const text = readings[side];
    if (text !== undefined) {
      const isComma = this.#subject === 'number' && side === 1;
      if (this.#stated !== undefined || !(isComma || isAmbiguous(readings))) return { text };
      return { text, guess: `with ${sides[side]}; if that is wrong, give ${option}` };
    }
    const other =
      this.#stated === undefined
        ? `row ${this.#settled.get(column)!.row} was read`
        : 'the table is read';
    return { doubt: `has ${sides[1 - side]}, but ${other} with ${sides[side]}` };
  }

  #settle(column: number, row: number, side: Side): void {
    this.#settled.set(column, { side, row });
    this.#waiting.delete(column);
  }
}
