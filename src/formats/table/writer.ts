/** Documents as rows. Reading the result gives the same documents. */
import { VarveError } from '../../common/errors.ts';
import { isJsonNumber } from '../../json/number.ts';
import { printJson } from '../../json/print.ts';
import { getOwn, type Json } from '../../json/value.ts';
import { depthOf } from '../../model/collections.ts';
import type { Document } from '../../model/document.ts';
import { getClass } from '../../model/members.ts';
import { printDocument } from '../../model/print.ts';
import { replaceCharacter } from '../../common/text-pieces.ts';
import type { WriteOptions } from '../format.ts';
import type { Layout } from '../text.ts';
import { isJsonRange } from './cells.ts';
import { KEYWORD_TITLES, TableClasses } from './columns.ts';
import { guard } from './guard.ts';

/** Every common separator is quoted, since a spreadsheet may guess the wrong one. */
const NEEDS_QUOTES = /[",;|\t\r\n]|^\s|\s$/;
const LONE_SURROGATE = /\p{Cs}/u;

/** A collection or a nested value is given as JSON text. */
export interface OutputCell {
  readonly value: Json;
  readonly datatype?: string;
}

/** The titles of a table's columns, and a function that gives a document's cells. */
export function tabulate({ schema, type }: WriteOptions) {
  const classes = new TableClasses(schema, type);
  const admitted = new Set(classes.all);
  const names = [...classes.fieldNames];
  const keywords = Object.entries(KEYWORD_TITLES).map(([key, title]) =>
    names.includes(title) ? key : title,
  );

  function cellsOf(document: Document): (OutputCell | undefined)[] {
    const id = schema.context.compressId(document.id);
    const definition = getClass(schema, document.body);
    if (!definition || !admitted.has(definition))
      throw cannotBeRow(id, 'the table has no columns for it');

    const printed = printDocument(schema, document);
    const cells = names.map((name) => {
      const value = getOwn(printed, name);
      if (value === undefined) return undefined;
      const field = classes.getField(definition, name)!;
      const { range } = field;
      if (isJsonNumber(value)) return { value };
      if (depthOf(field) > 0 || isJsonRange(range)) return { value: printJson(value) };
      if (typeof value === 'string' && LONE_SURROGATE.test(value))
        throw cannotBeRow(id, `its ${name} is not well-formed text`);
      return { value, datatype: range.kind === 'literal' ? range.datatype.name : undefined };
    });
    return [{ value: id }, { value: definition.name }, ...cells];
  }
  return { titles: [...keywords, ...names], cellsOf };
}

export const cannotBeRow = (id: string, reason: string) =>
  new VarveError('BAD_INPUT', `${id} cannot be a row, as ${reason}; export it as JSON`);

export function tableLayout(separator: string, options: WriteOptions): Layout<Document> {
  const { titles, cellsOf } = tabulate(options);
  const line = (cells: readonly string[]) => `${cells.map(quote).join(separator)}\n`;
  const textOf = (cell: OutputCell | undefined) => {
    if (!cell) return '';
    return typeof cell.value === 'string' ? guard(cell.value) : printJson(cell.value);
  };
  return {
    start: (options.bom ? '\ufeff' : '') + line(titles.map(guard)),
    item: (document) => line(cellsOf(document).map(textOf)),
    end: '',
  };
}

function quote(cell: string): string {
  return NEEDS_QUOTES.test(cell) ? `"${replaceCharacter(cell, '"', '""')}"` : cell;
}
