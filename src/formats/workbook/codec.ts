/** Excel workbooks. Each sheet is a table. */
import { show } from '../../model/report.ts';
import type { Schema } from '../../model/schema.ts';
import type { Codec, Part, ReadOptions } from '../format.ts';
import { classNameOf, fold } from '../names.ts';
import { tableCodec } from '../table/codec.ts';
import { runJob } from '../worker/run-job.ts';
import type { SheetEntry } from './jobs.ts';

/** The names that spreadsheet programs give, which say nothing of the content. */
const DEFAULT_NAME = /^(?:sheet|tabelle|feuil(?:le)?|hoja|foglio|blad|planilha|лист)?\d*$/;

export const workbookCodec: Codec = {
  ...tableCodec('xlsx'),
  isBinary: true,
  async findParts(content, options) {
    const batches = await Array.fromAsync(runJob<SheetEntry>('workbookSheets', content, options));
    return chooseSheets(batches.flat(), options);
  },
  async *writeDocuments(documents, options) {
    yield* (await import('./writer.ts')).writeWorkbook(documents, options);
  },
};

const getClassLike = ({ classes }: Schema, sheet: string) =>
  classes.values().find(({ name }) => fold(name) === fold(classNameOf(sheet)))?.name;

/** With a class, one sheet is read. Without, each sheet is read into the class of its name. */
function chooseSheets(all: readonly SheetEntry[], options: ReadOptions): Part[] {
  const { schema, type, sheet: asked, onNote } = options;
  const partOf = ({ name }: SheetEntry, isNamed: boolean): Part => ({
    sheet: name,
    type: type ?? getClassLike(schema, name) ?? (isNamed ? classNameOf(name) : undefined),
    label: all.length > 1 ? `sheet ${show(name)}` : undefined,
  });
  const filled = all.filter(({ hasTable, isHidden }) => hasTable && !isHidden);
  const isOneOfSeveral = filled.length > 1;
  const isTelling = ({ name }: SheetEntry) =>
    schema.classes.size === 0 && !DEFAULT_NAME.test(fold(name));
  if (asked !== undefined) {
    const found =
      all.find(({ name }) => name.toLowerCase() === asked.toLowerCase()) ?? all[Number(asked) - 1];
    return [found ? partOf(found, isTelling(found)) : {}];
  }

  const named =
    type &&
    (filled.find(({ name }) => fold(name) === fold(type)) ??
      filled.find(({ name }) => fold(name).startsWith(fold(type))));
  const likeliest = named || (filled.find(({ isOneColumn }) => !isOneColumn) ?? filled[0]);
  const chosen = filled.filter((sheet) => type === undefined || sheet === likeliest);
  for (const sheet of all) {
    if (chosen.includes(sheet) || (!sheet.hasTable && chosen.length === 0)) continue;
    if (!sheet.hasTable) onNote?.(`Sheet ${show(sheet.name)} has no rows of data, and is skipped`);
    else onNote?.(`Sheet ${show(sheet.name)} is skipped; to read it, give --sheet`);
  }
  if (chosen.length === 0) return [{}];
  return chosen.map((sheet) => partOf(sheet, isOneOfSeveral || isTelling(sheet)));
}
