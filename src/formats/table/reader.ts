/** Turns the rows of a table into input documents. */
import { SchemaViolationError, VarveError, type Violation } from '../../common/errors.ts';
import { type Json, setOwn } from '../../json/value.ts';
import { defaultsOf } from '../../model/defaults.ts';
import { ValueReader } from '../../model/input/value-reader.ts';
import { listNames, show } from '../../model/report.ts';
import { checkAbsence } from '../../model/rules.ts';
import { type ClassDefinition, type Field, isMandatory, type Schema } from '../../model/schema.ts';
import { isBareList } from '../empty-lists.ts';
import type { InputRecord, ReadOptions } from '../format.ts';
import { type Cell, CellReader } from './cells.ts';
import type { Keyword, TableClasses } from './columns.ts';
import { unguard } from './guard.ts';
import type { Column, Table } from './open-table.ts';
import { isFilled, type Row } from './rows.ts';

/** How far the reader looks ahead for a cell that settles an ambiguous one. */
const MAX_WAITING_ROWS = 10_000;
const MAX_WAITING_LENGTH = 16 * 1024 * 1024;
const MAX_VIOLATIONS = 100;

/** A class's field for each column. */
interface Plan {
  readonly definition: ClassDefinition;
  readonly fields: readonly (Field | undefined)[];
  /** The List fields that have no column, and so are empty. */
  readonly unlisted: readonly Field[];
}

interface WaitingRow {
  readonly row: Row;
  readonly plan: Plan;
  readonly cells: readonly (Cell | undefined)[];
}

export class TableReader {
  readonly #schema: Schema;
  readonly #table: Table;
  readonly #classes: TableClasses;
  readonly #cells: CellReader;
  readonly #isPartial: boolean;
  /** The columns that hold fields, as opposed to ids and types. */
  readonly #columns: readonly Column[];
  readonly #keywords = new Map<Keyword, Column>();
  readonly #plans = new Map<string, Plan>();
  readonly #violations: Violation[] = [];

  constructor(table: Table, classes: TableClasses, options: ReadOptions) {
    this.#schema = options.schema;
    this.#isPartial = options.isPartial ?? false;
    this.#table = table;
    this.#classes = classes;
    this.#cells = new CellReader(table.separator, options);
    this.#columns = table.columns.filter((column) => {
      const keyword = classes.getKeyword(column.title);
      const taken = keyword && this.#keywords.get(keyword);
      if (taken) refuseDuplicateColumns(taken, column, keyword);
      if (keyword) this.#keywords.set(keyword, column);
      return !keyword;
    });
    const unknown = this.#columns.filter(
      (column) => !classes.all.some((one) => this.#has(one, column)),
    );
    if (unknown.length === 0) return;
    const titles = listNames(unknown.map(({ title }) => show(title)));
    const owner = classes.named ? `${classes.named.name} has no` : 'No class has a';
    const known = classes.named ? ` Its properties are ${listNames([...classes.fieldNames])}` : '';
    throw new VarveError(
      'BAD_INPUT',
      `${owner} property for the column ${titles}; rename or skip it (--skip-column).${known}`,
    );
  }

  /** After a bad cell it gives no more records, but reads on for a while to report others. */
  async *records(): AsyncGenerator<InputRecord> {
    const waiting: WaitingRow[] = [];
    let length = 0;
    for await (const rows of this.#table.rows) {
      for (const row of rows) {
        const plan = this.#planFor(row);
        if (!plan) continue;
        const cells = this.#columns.map((column, index) => {
          const field = plan.fields[index];
          return field && this.#cells.scan(row, column, field);
        });
        waiting.push({ row, plan, cells });
        for (const cell of row.cells) length += cell.length + 1;
      }
      if (this.#cells.isWaiting && waiting.length < MAX_WAITING_ROWS && length < MAX_WAITING_LENGTH)
        continue;
      yield* this.#release(waiting.splice(0));
      length = 0;
    }
    yield* this.#release(waiting);
    if (this.#violations.length > 0) throw new SchemaViolationError(this.#violations);
  }

  *#release(rows: readonly WaitingRow[]): Generator<InputRecord> {
    for (const waiting of rows) {
      const record = this.#read(waiting);
      if (this.#violations.length === 0) yield record;
    }
  }

  #read({ row, plan, cells }: WaitingRow): InputRecord {
    const cleared: string[] = [];
    const reader = new ValueReader(this.#schema);
    const defaults = defaultsOf(this.#schema, plan.definition);
    const id = this.#keywordIn(row, '@id');
    const input: Record<string, Json> = {
      ...(id !== '' && { '@id': id }),
      '@type': plan.definition.name,
    };
    this.#columns.forEach((column, index) => {
      const [field, cell] = [plan.fields[index], cells[index]];
      const value = cell && this.#cells.read(cell, row.number, reader);
      if (!field) {
        const text = `${plan.definition.name} has no such property`;
        if (isFilled(row.cells[column.at]!)) reader.add('unknown_property_for_type', text);
      } else if (value !== undefined) {
        setOwn(input, field.name, value);
      } else if (isBareList(field)) {
        setOwn(input, field.name, []);
      } else {
        if (reader.problems.length === 0 && !defaults.has(field)) checkAbsence(field, reader);
        if (this.#isPartial) cleared.push(field.name);
      }
      for (const { code, path, text } of reader.problems.splice(0)) {
        const inner = cell && path.length > 0 ? `at ${path.join('.')}, ` : '';
        const written = row.cells[column.at]!;
        const blank =
          field && !cell && isFilled(written) ? ` (${show(written)} means no value)` : '';
        this.#report(row, column, code, inner + text + blank);
      }
    });
    for (const { name } of plan.unlisted) setOwn(input, name, []);
    return { input, place: `row ${row.number}`, ...(cleared.length > 0 && { cleared }) };
  }

  #keywordIn({ cells }: Row, keyword: Keyword): string {
    const column = this.#keywords.get(keyword);
    return column ? unguard(cells[column.at]!) : '';
  }

  #planFor(row: Row): Plan | undefined {
    const written = this.#keywordIn(row, '@type');
    const known = this.#plans.get(written);
    if (known) return known;
    const definition = written === '' ? this.#impliedClass(row) : this.#classes.getClass(written);
    if (!definition) {
      const names = listNames(this.#classes.all.map(({ name }) => name));
      const text = `expected one of ${names}, got ${show(written)}`;
      return this.#report(row, this.#keywords.get('@type')!, 'ascribed_type_does_not_exist', text);
    }

    const fields = this.#columns.map(({ title }) => this.#classes.getField(definition, title));
    const columnOf = new Map<Field, Column>();
    this.#columns.forEach((column, index) => {
      const field = fields[index];
      if (field && columnOf.has(field))
        refuseDuplicateColumns(columnOf.get(field)!, column, field.name);
      if (field) columnOf.set(field, column);
    });
    const defaults = defaultsOf(this.#schema, definition);
    const others = [...definition.fields.values()].filter(
      (field) => !this.#isPartial && !columnOf.has(field) && !defaults.has(field),
    );
    const lacking = others.filter(
      (field) => !field.choice && isMandatory(field.family) && !isBareList(field),
    );
    if (lacking.length > 0) {
      const names = listNames(lacking.map(({ name }) => name));
      throw new VarveError(
        'BAD_INPUT',
        `The table has no column for ${names}, which ${definition.name} requires`,
      );
    }
    const plan = { definition, fields, unlisted: others.filter(isBareList) };
    this.#plans.set(written, plan);
    return plan;
  }

  /** The class that was asked for, else the only one with a property for every column. */
  #impliedClass({ number }: Row): ClassDefinition {
    const { named, all } = this.#classes;
    if (named && !named.abstract) return named;
    const fitting = all.filter((one) => this.#columns.every((column) => this.#has(one, column)));
    if (fitting.length === 1) return fitting[0]!;
    const reason =
      fitting.length === 0
        ? 'no class has all the columns'
        : `it may be ${listNames(fitting.map(({ name }) => name))}`;
    throw new VarveError(
      'BAD_INPUT',
      `Row ${number} names no class, and ${reason}; give the class (--class), or a _type column`,
    );
  }

  #has(definition: ClassDefinition, { title }: Column): boolean {
    return this.#classes.getField(definition, title) !== undefined;
  }

  #report({ number }: Row, { title }: Column, code: string, text: string): undefined {
    const message = `Row ${number}, column ${show(title)}: ${text}`;
    if (this.#violations.push({ code, path: [title], message }) < MAX_VIOLATIONS) return;
    throw new SchemaViolationError(this.#violations);
  }
}

function refuseDuplicateColumns(a: Column, b: Column, name: string): never {
  throw new VarveError(
    'BAD_INPUT',
    `The columns ${show(a.title)} and ${show(b.title)} both mean ${name}`,
  );
}
