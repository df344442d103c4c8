/** Makes workbooks from bare XML, so that tests do not depend on Varve's own writer. */
import { buffer } from 'node:stream/consumers';
import { ZipFile } from 'yazl';

const RELATION = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships';

export function zipOf(parts, options = {}) {
  const zip = new ZipFile();
  for (const [path, text] of Object.entries(parts)) zip.addBuffer(Buffer.from(text), path, options);
  zip.end();
  return buffer(zip.outputStream);
}

/**
 * A sheet is its rows, or `{ rows, merges, state }`. A cell is text, a number, a boolean, null,
 * `{ value, format, formula, type }` with a pattern or a built-in id as its format, or `{ runs }` of rich text.
 */
export function workbookOf(sheets, { is1904 = false, compress = true } = {}) {
  const [strings, formats] = [[], [0]];
  const shared = (xml) => strings.push(`<si>${xml}</si>`) - 1;
  function cellOf(given, reference) {
    if (given === null) return '';
    const {
      value = '',
      format = 0,
      formula,
      type,
      runs,
    } = Object(given) === given ? given : { value: given };
    if (!formats.includes(format)) formats.push(format);
    const start = `<c r="${reference}" s="${formats.indexOf(format)}"`;
    if (formula || type)
      return `${start} t="${type ?? 'n'}">${formula ? `<f>${formula}</f>` : ''}<v>${value}</v></c>`;
    if (typeof value === 'boolean') return `${start} t="b"><v>${Number(value)}</v></c>`;
    if (typeof value === 'number') return `${start}><v>${value}</v></c>`;
    return `${start} t="s"><v>${shared(runs ?? `<t>${value.replaceAll('&', '&amp;')}</t>`)}</v></c>`;
  }

  const entries = Object.entries(sheets).map(([name, sheet]) => ({
    name,
    ...(Array.isArray(sheet) ? { rows: sheet } : sheet),
  }));
  const parts = entries.map(({ rows, merges = [] }, at) => {
    const data = rows.map((cells, row) => {
      const xml = cells.map((cell, column) => cellOf(cell, `${'ABCDEFGHIJKL'[column]}${row + 1}`));
      return `<row r="${row + 1}">${xml.join('')}</row>`;
    });
    const merged = merges.map((range) => `<mergeCell ref="${range}"/>`).join('');
    const xml = `<worksheet><sheetData>${data.join('')}</sheetData><mergeCells>${merged}</mergeCells></worksheet>`;
    return [`xl/worksheets/sheet${at}.xml`, xml];
  });
  const relation = (id, type, target) =>
    `<Relationship Id="${id}" Type="${RELATION}/${type}" Target="${target}"/>`;
  const idOf = (format, at) => (typeof format === 'number' ? format : 164 + at);
  const each = (items, print) => items.map(print).join('');
  return zipOf(
    {
      ...Object.fromEntries(parts),
      '_rels/.rels': `<Relationships>${relation('w', 'officeDocument', 'xl/workbook.xml')}</Relationships>`,
      'xl/workbook.xml': `<workbook xmlns:r="${RELATION}"><workbookPr date1904="${Number(is1904)}"/><sheets>
        ${each(entries, ({ name, state = 'visible' }, at) => `<sheet name="${name}" state="${state}" r:id="s${at}"/>`)}
        </sheets></workbook>`,
      'xl/_rels/workbook.xml.rels': `<Relationships>
        ${each(parts, ([path], at) => relation(`s${at}`, 'worksheet', `/${path}`))}
        ${relation('t', 'sharedStrings', 'sharedStrings.xml')}${relation('y', 'styles', 'styles.xml')}
        </Relationships>`,
      'xl/sharedStrings.xml': `<sst>${strings.join('')}</sst>`,
      'xl/styles.xml': `<styleSheet><numFmts>
        ${each(formats, (format, at) => (typeof format === 'string' ? `<numFmt numFmtId="${164 + at}" formatCode="${format}"/>` : ''))}
        </numFmts><cellStyleXfs><xf numFmtId="14"/></cellStyleXfs>
        <cellXfs>${each(formats, (format, at) => `<xf numFmtId="${idOf(format, at)}"/>`)}</cellXfs></styleSheet>`,
    },
    { compress },
  );
}
