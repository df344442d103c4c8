/** The one table of file formats. */
import { extname } from 'node:path';
import { VarveError } from '../common/errors.ts';
import { show } from '../model/report.ts';
import type { Codec, Format } from './format.ts';
import { jsonCodec } from './json.ts';
import { rdfCodec } from './rdf/codec.ts';
import { jsonLdWriter } from './rdf/json-ld-writer.ts';
import { rdfXmlWriter } from './rdf/rdf-xml-writer.ts';
import { turtleWriter } from './rdf/turtle-writer.ts';
import { tableCodec } from './table/codec.ts';

type Row = readonly [name: string, extensions: string[], mediaTypes: string[], codec: Codec];

const ROWS: readonly Row[] = [
  ['json', ['.json'], ['application/json'], jsonCodec('array')],
  [
    'jsonl',
    ['.jsonl', '.ndjson'],
    ['application/jsonl', 'application/x-ndjson'],
    jsonCodec('lines'),
  ],
  ['csv', ['.csv'], ['text/csv'], tableCodec(',')],
  ['tsv', ['.tsv', '.tab'], ['text/tab-separated-values'], tableCodec('\t')],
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

export function requireFormat(name: string): Format {
  const format = FORMATS.find((candidate) => candidate.name === name.toLowerCase());
  if (format) return format;
  const names = FORMATS.map((known) => known.name).join(', ');
  throw new VarveError('BAD_INPUT', `There is no format ${show(name)}; the formats are ${names}`);
}

export function getFormatOfFile(path: string): Format | undefined {
  const extension = extname(path).toLowerCase();
  return FORMATS.find(({ extensions }) => extensions.includes(extension));
}

/** Parameters such as `charset` are ignored. */
export function getFormatOfMediaType(mediaType: string): Format | undefined {
  const essence = mediaType.split(';', 1)[0]!.trim().toLowerCase();
  return FORMATS.find(({ mediaTypes }) => mediaTypes.includes(essence));
}
