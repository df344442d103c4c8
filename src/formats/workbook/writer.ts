/** Documents as a workbook of one sheet, written as a stream. Reading it gives the same documents. */
import { type PassThrough, Readable } from 'node:stream';
import { ZipFile } from 'yazl';
import { VarveError } from '../../common/errors.ts';
import { printJson } from '../../json/print.ts';
import type { Document } from '../../model/document.ts';
import type { Source, WriteOptions } from '../format.ts';
import { cannotBeRow, type OutputCell, tabulate } from '../table/writer.ts';
import { writeText } from '../text.ts';
import { DAY_MS, EPOCH_1900, FALSE_LEAP_DAY } from './number-formats.ts';

/** These three are limits of spreadsheet programs. */
const SHEET_ROWS = 1_048_576;
const CELL_LENGTH = 32_767;
const NUMBER_DIGITS = 15;

const OPEN_XML = 'http://schemas.openxmlformats.org';
const MAIN = `xmlns="${OPEN_XML}/spreadsheetml/2006/main"`;
const RELATION = `${OPEN_XML}/officeDocument/2006/relationships`;
const MEDIA = 'application/vnd.openxmlformats';
const DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n';
/** Positions in `cellXfs`. */
const [TEXT, QUOTED, DATE, DATE_TIME] = [1, 2, 3, 4];
/** What XML cannot hold or would change, and what would read as the escape of that. */
const UNWRITABLE = /[^\t\n -\ufffd]|_(?=x[\da-f]{4})/gi;
const ENTITIES: Readonly<Record<string, string>> = { '&': '&amp;', '<': '&lt;', '>': '&gt;' };

const relations = (...targets: [type: string, target: string][]) =>
  `<Relationships xmlns="${OPEN_XML}/package/2006/relationships">${targets
    .map(([type, to]) => `<Relationship Id="${type}" Type="${RELATION}/${type}" Target="${to}"/>`)
    .join('')}</Relationships>`;

const override = (part: string, type: string) =>
  `<Override PartName="/xl/${part}" ContentType="${MEDIA}-officedocument.spreadsheetml.${type}+xml"/>`;

const FIXED_PARTS = {
  '[Content_Types].xml': `<Types xmlns="${OPEN_XML}/package/2006/content-types">
<Default Extension="rels" ContentType="${MEDIA}-package.relationships+xml"/>
<Default Extension="xml" ContentType="application/xml"/>
${override('workbook.xml', 'sheet.main')}
${override('worksheets/sheet1.xml', 'worksheet')}
${override('styles.xml', 'styles')}
</Types>`,
  '_rels/.rels': relations(['officeDocument', 'xl/workbook.xml']),
  'xl/_rels/workbook.xml.rels': relations(
    ['worksheet', 'worksheets/sheet1.xml'],
    ['styles', 'styles.xml'],
  ),
  'xl/workbook.xml': `<workbook ${MAIN} xmlns:r="${RELATION}">
<sheets><sheet name="Sheet1" sheetId="1" r:id="worksheet"/></sheets>
</workbook>`,
  'xl/styles.xml': `<styleSheet ${MAIN}>
<numFmts count="2">
<numFmt numFmtId="164" formatCode="yyyy\\-mm\\-dd"/>
<numFmt numFmtId="165" formatCode="yyyy\\-mm\\-dd\\ hh:mm:ss"/>
</numFmts>
<fonts count="1"><font><sz val="11"/><name val="Calibri"/></font></fonts>
<fills count="2">
<fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill>
</fills>
<borders count="1"><border/></borders>
<cellStyleXfs count="1"><xf/></cellStyleXfs>
<cellXfs count="5">
<xf numFmtId="0"/>
<xf numFmtId="49" applyNumberFormat="1"/>
<xf numFmtId="49" applyNumberFormat="1" quotePrefix="1"/>
<xf numFmtId="164" applyNumberFormat="1"/>
<xf numFmtId="165" applyNumberFormat="1"/>
</cellXfs>
<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>
</styleSheet>`,
};

export async function* writeWorkbook(
  documents: Source<Document>,
  options: WriteOptions,
): AsyncGenerator<Uint8Array> {
  const { titles, cellsOf } = tabulate(options);
  const letters = titles.map((_title, at) => lettersOf(at));
  let number = 0;
  function row(cells: readonly (OutputCell | undefined)[]): string {
    if (++number > SHEET_ROWS) {
      const message = `A sheet holds ${SHEET_ROWS} rows; export one class, or to CSV`;
      throw new VarveError('LIMIT_EXCEEDED', message);
    }
    const written = cells.map((cell, at) => {
      if (!cell) return '';
      if (typeof cell.value === 'string' && cell.value.length > CELL_LENGTH) {
        const reason = `its ${titles[at]} has more than the ${CELL_LENGTH} characters of a cell`;
        throw cannotBeRow(cells[0]!.value as string, reason);
      }
      return `<c r="${letters[at]}${number}"${contentOf(cell)}</c>`;
    });
    return `<row r="${number}">${written.join('')}</row>`;
  }

  const columns = `<cols><col min="1" max="${titles.length}" width="20" customWidth="1"/></cols>`;
  const sheet = Readable.from(
    writeText(documents, {
      start: `${DECLARATION}<worksheet ${MAIN}>${columns}<sheetData>${row(titles.map((value) => ({ value })))}`,
      item: (document) => row(cellsOf(document)),
      end: '</sheetData></worksheet>',
    }),
    { objectMode: false },
  );
  const zip = new ZipFile();
  const output = zip.outputStream as PassThrough;
  sheet.on('error', (error) => output.destroy(error));
  for (const [path, xml] of Object.entries(FIXED_PARTS))
    zip.addBuffer(Buffer.from(DECLARATION + xml), path);
  zip.addReadStream(sheet, 'xl/worksheets/sheet1.xml');
  zip.end();
  try {
    yield* output as AsyncIterable<Buffer>;
  } finally {
    sheet.destroy();
  }
}

/** 0 gives `A`, and 26 `AA`. */
const lettersOf = (at: number): string =>
  (at >= 26 ? lettersOf(Math.floor(at / 26) - 1) : '') + String.fromCharCode(65 + (at % 26));

/** A cell's attributes and content. A number or date that a spreadsheet would round is written as text. */
function contentOf({ value, datatype }: OutputCell): string {
  if (typeof value === 'boolean') return ` t="b"><v>${Number(value)}</v>`;
  if (typeof value === 'number' && Number(value.toPrecision(NUMBER_DIGITS)) === value)
    return `><v>${value}</v>`;
  const text = typeof value === 'string' ? value : printJson(value);
  const isDate = datatype === 'xsd:date' && /^\d{4}-\d\d-\d\d$/.test(text);
  if (isDate || (datatype === 'xsd:dateTime' && /^\d{4}-[\d-]+T[\d:]+Z$/.test(text))) {
    const days = (Date.parse(text) - EPOCH_1900) / DAY_MS;
    if (days >= FALSE_LEAP_DAY + 1) return ` s="${isDate ? DATE : DATE_TIME}"><v>${days}</v>`;
  }
  const escaped = text
    .replace(UNWRITABLE, (unit) => `_x${unit.charCodeAt(0).toString(16).padStart(4, '0')}_`)
    .replace(/[&<>]/g, (character) => ENTITIES[character]!);
  const style = text === '' || text !== text.trim() ? QUOTED : TEXT;
  return ` s="${style}" t="inlineStr"><is><t xml:space="preserve">${escaped}</t></is>`;
}
