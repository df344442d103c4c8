/** Infers a class for a table. A column is text unless every cell is surely something else. */
import { VarveError } from '../../common/errors.ts';
import type { Json, JsonObject } from '../../json/value.ts';
import { show } from '../../model/report.ts';
import type { TableOptions } from '../format.ts';
import { MISSING, plainText, READINGS } from './cells.ts';
import { fold, getKeyword } from './columns.ts';
import { Conventions, type Subject } from './conventions.ts';
import type { Column, Table } from './open-table.ts';

/** Digits that name something: postcodes, telephone numbers, addresses, part numbers. */
const CODE = /^0\d|^\+\d+$|^\d[\d ]* \d+$|^\d+e\d+$|^\d+(?:\.\d+){3}$|^\(\d+\)$|^\d+-$/i;
const BOOLEAN = /^(?:true|false)$/i;
/** The most ids that are held in memory to check that they are distinct. */
const MAX_KEYS = 10_000_000;

export async function inferClass(
  table: Table,
  name: string,
  options: TableOptions,
): Promise<JsonObject> {
  const conventions = Conventions.of(options);
  const columns = table.columns.filter(({ title }) => !getKeyword(title));
  const profiles = columns.map((column) => new ColumnProfile(column, conventions));
  const hasIds = table.columns.some(({ title }) => getKeyword(title) === '@id');
  const key = hasIds ? undefined : profiles.find(({ column }) => fold(column.title) === 'id');
  let keys = key && new Set<string>();
  let count = 0;

  for await (const rows of table.rows) {
    for (const { number, cells } of rows) {
      count++;
      for (const profile of profiles) profile.add(cells[profile.column.at]!, number);
      if (keys && (keys.add(cells[key!.column.at]!).size < count || count > MAX_KEYS))
        keys = undefined;
    }
  }
  if (count === 0) throw new VarveError('BAD_INPUT', 'The table has no rows to infer a class from');

  for (const note of profiles.flatMap((profile) => profile.doubt() ?? [])) options.onNote?.(note);
  const names = propertyNames(columns);
  const ranges = profiles.map((profile) => profile.range());
  const keyAt = key && keys ? profiles.indexOf(key) : -1;
  return {
    '@type': 'Class',
    '@id': name,
    '@key':
      typeof ranges[keyAt] === 'string'
        ? { '@type': 'Lexical', '@fields': [names[keyAt]!] }
        : { '@type': 'Random' },
    ...Object.fromEntries(names.map((property, at) => [property, ranges[at]!])),
  };
}

/** `Unit price (€)` gives `Unit_price`, unless another title would then mean the same. */
function propertyNames(columns: readonly Column[]): string[] {
  const counts = new Map<string, number>();
  for (const { title } of columns) counts.set(fold(title), (counts.get(fold(title)) ?? 0) + 1);
  return columns.map(({ title }) => {
    if (fold(title) === '' || counts.get(fold(title))! > 1) return title;
    return title
      .normalize('NFKC')
      .split(/[^\p{L}\p{M}\p{N}]+/u)
      .filter(Boolean)
      .join('_');
  });
}

type Kind = Subject | 'boolean';

class ColumnProfile {
  readonly column: Column;
  readonly #conventions: Record<Subject, Conventions>;
  /** The kinds that the column may have, each with a cell that does not fit it. A second such cell rules the kind out. */
  readonly #candidates = new Map<Kind, string | undefined>([
    ['boolean', undefined],
    ['number', undefined],
    ['date', undefined],
  ]);
  /** Whether a number has a fraction, if read with a decimal point and with a decimal comma. */
  readonly #hasFraction = [false, false];
  #hasTime = false;
  #values = 0;
  #hasEmpty = false;
  #hasMissing = false;

  constructor(column: Column, conventions: Record<Subject, Conventions>) {
    this.column = column;
    this.#conventions = conventions;
  }

  add(cell: string, row: number): void {
    if (cell === '') this.#hasEmpty = true;
    if (cell === '' || this.#candidates.size === 0) return;
    const text = plainText(cell);
    if (MISSING.test(text)) {
      this.#hasMissing = true;
      return;
    }
    this.#values++;
    for (const [candidate, misfit] of this.#candidates) {
      const fits = candidate === 'boolean' ? BOOLEAN.test(text) : this.#fits(candidate, text, row);
      if (fits) continue;
      if (misfit) this.#candidates.delete(candidate);
      else this.#candidates.set(candidate, `${show(text)} in row ${row}`);
    }
  }

  doubt(): string | undefined {
    const [misfit] = this.#candidates.values();
    if (this.#values < 3 || this.#getKind() || misfit === undefined) return undefined;
    return `Column ${show(this.column.title)} is read as text only because of ${misfit}`;
  }

  range(): Json {
    const kind = this.#getKind();
    const type = `xsd:${kind ? this.#datatype(kind) : 'string'}`;
    const isOptional = this.#hasEmpty || (kind !== undefined && this.#hasMissing);
    return isOptional ? { '@type': 'Optional', '@class': type } : type;
  }

  #getKind(): Kind | undefined {
    return [...this.#candidates].find(([, misfit]) => this.#values > 0 && !misfit)?.[0];
  }

  #fits(subject: Subject, text: string, row: number): boolean {
    if (subject === 'number' ? CODE.test(text) : /^\d+$/.test(text)) return false;
    const readings = READINGS[subject](text);
    if (readings[0] !== readings[1])
      this.#conventions[subject].observe(this.column.at, row, readings);
    readings.forEach((reading, side) => {
      if (subject === 'date') this.#hasTime ||= reading?.includes('T') ?? false;
      else this.#hasFraction[side] ||= /[.e]/i.test(reading ?? '');
    });
    return readings.some((reading) => reading !== undefined);
  }

  #datatype(kind: Kind): string {
    if (kind === 'boolean') return kind;
    if (kind === 'date') return this.#hasTime ? 'dateTime' : 'date';
    const side = this.#conventions.number.getSide(this.column.at);
    const hasFraction =
      side === undefined ? this.#hasFraction.includes(true) : this.#hasFraction[side];
    return hasFraction ? 'decimal' : 'integer';
  }
}
