/** Documents as rows. Reading the result gives the same documents. */
import { VarveError } from '../../common/errors.ts';
import { isJsonNumber } from '../../json/number.ts';
import { printJson } from '../../json/print.ts';
import { getOwn } from '../../json/value.ts';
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

export function tableLayout(separator: string, { schema, type }: WriteOptions): Layout<Document> {
  const classes = new TableClasses(schema, type);
  const admitted = new Set(classes.all);
  const names = [...classes.fieldNames];
  const keywords = Object.entries(KEYWORD_TITLES).map(([key, title]) =>
    names.includes(title) ? key : title,
  );
  const line = (cells: readonly string[]) => `${cells.map(quote).join(separator)}\n`;

  return {
    start: line([...keywords, ...names].map(guard)),
    item(document) {
      const id = schema.context.compressId(document.id);
      const refuse = (reason: string) =>
        new VarveError('BAD_INPUT', `${id} cannot be a row, as ${reason}; export it as JSON`);
      const definition = getClass(schema, document.body);
      if (!definition || !admitted.has(definition)) throw refuse('the table has no columns for it');

      const printed = printDocument(schema, document);
      const cells = names.map((name) => {
        const value = getOwn(printed, name);
        if (value === undefined) return '';
        if (isJsonNumber(value)) return printJson(value);
        const field = classes.getField(definition, name)!;
        const isText =
          typeof value === 'string' && depthOf(field) === 0 && !isJsonRange(field.range);
        if (isText && LONE_SURROGATE.test(value))
          throw refuse(`its ${name} is not well-formed text`);
        return guard(isText ? value : printJson(value));
      });
      return line([guard(id), guard(definition.name), ...cells]);
    },
    end: '',
  };
}

function quote(cell: string): string {
  return NEEDS_QUOTES.test(cell) ? `"${replaceCharacter(cell, '"', '""')}"` : cell;
}
