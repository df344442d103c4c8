/** The one table of file formats. */
import { extname } from 'node:path';
import { VarveError } from '../common/errors.ts';
import { show } from '../model/report.ts';
import type { Codec, Format } from './format.ts';
import { objectCodec } from './objects/codec.ts';
import { rdfCodec } from './rdf/codec.ts';
import { jsonLdWriter } from './rdf/json-ld-writer.ts';
import { rdfXmlWriter } from './rdf/rdf-xml-writer.ts';
import { turtleWriter } from './rdf/turtle-writer.ts';
import { tableCodec } from './table/codec.ts';
import { workbookCodec } from './workbook/codec.ts';

type Row = readonly [name: string, extensions: string[], mediaTypes: string[], codec: Codec];

const ROWS: readonly Row[] = [
  ['json', ['.json'], ['application/json'], objectCodec('json')],
  [
    'jsonl',
    ['.jsonl', '.ndjson'],
    ['application/jsonl', 'application/x-ndjson'],
    objectCodec('jsonl'),
  ],
  ['csv', ['.csv'], ['text/csv'], tableCodec('csv')],
  ['tsv', ['.tsv', '.tab'], ['text/tab-separated-values'], tableCodec('tsv')],
  [
    'xlsx',
    ['.xlsx', '.xlsm'],
    ['application/vnd.openxmlformats-officedocument.spreadsheetml.sheet'],
    workbookCodec,
  ],
  ['geojson', ['.geojson'], ['application/geo+json'], objectCodec('geojson')],
  ['yaml', ['.yaml', '.yml'], ['application/yaml'], objectCodec('yaml')],
  ['turtle', ['.ttl'], ['text/turtle', 'application/x-turtle'], rdfCodec('turtle', turtleWriter)],
  ['rdfxml', ['.rdf', '.xml'], ['application/rdf+xml'], rdfCodec('rdfxml', rdfXmlWriter)],
  ['jsonld', ['.jsonld'], ['application/ld+json'], rdfCodec('jsonld', jsonLdWriter)],
];

export const FORMATS: readonly Format[] = ROWS.map(([name, extensions, mediaTypes, codec]) => ({
  name,
  extensions,
  mediaTypes,
  ...codec,
}));

const OTHER_WORKBOOKS = new Map([
  ['xls', 'an Excel workbook in the format from before 2007'],
  ['xlsb', 'a binary Excel workbook'],
  ['ods', 'an OpenDocument spreadsheet'],
  ['numbers', 'a spreadsheet of Numbers'],
]);

function refuseOtherWorkbook(name: string): void {
  const what = OTHER_WORKBOOKS.get(name.toLowerCase());
  if (what === undefined) return;
  const message = `A .${name} file is ${what}, which Varve does not read or write; save it as .xlsx or CSV`;
  throw new VarveError('BAD_INPUT', message);
}

export function requireFormat(name: string): Format {
  refuseOtherWorkbook(name);
  const format = FORMATS.find((candidate) => candidate.name === name.toLowerCase());
  if (format) return format;
  const names = FORMATS.map((known) => known.name).join(', ');
  throw new VarveError('BAD_INPUT', `There is no format ${show(name)}; the formats are ${names}`);
}

export function getFormatOfFile(path: string): Format | undefined {
  const extension = extname(path).toLowerCase();
  return FORMATS.find(({ extensions }) => extensions.includes(extension));
}

export function requireFormatOfFile(path: string): Format {
  refuseOtherWorkbook(extname(path).slice(1));
  const format = getFormatOfFile(path);
  if (format) return format;
  const message = `The name ${JSON.stringify(path)} does not tell its format; give one`;
  throw new VarveError('BAD_INPUT', message);
}

/** Parameters such as `charset` are ignored. */
export function getFormatOfMediaType(mediaType: string): Format | undefined {
  const essence = mediaType.split(';', 1)[0]!.trim().toLowerCase();
  return FORMATS.find(({ mediaTypes }) => mediaTypes.includes(essence));
}
