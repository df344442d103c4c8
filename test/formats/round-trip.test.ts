import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  FORMATS,
  getFormatOfFile,
  getFormatOfMediaType,
  requireFormat,
} from '../../src/formats/catalog.ts';
import { printCanonical } from '../../src/json/print.ts';
import { schemaOf, storedAll } from '../model/fixtures.ts';
import { DEFINITIONS, INPUTS } from '../model/triples/samples.ts';
import { arbitraryWideDatabase } from '../support/arbitrary-schema.ts';
import { bytesOf, chunked, readStored, textOf } from './fixtures.ts';

describe.each(FORMATS)('$name', (format) => {
  const { isTable } = format;

  async function expectRoundTrip(definitions, inputs, size) {
    const schema = schemaOf(...definitions);
    // A table has no row for a schemaless document, and UTF-8 no bytes for a lone surrogate.
    const fitsTable = ({ body }) =>
      body['@type'] !== '@json' && !Object.values(body).includes('\ud800');
    const documents = storedAll(schema, inputs).filter((one) => !isTable || fitsTable(one));
    const text = await bytesOf(format.writeDocuments(documents, { schema }));
    const back = await readStored(format.name, text, { schema }, size);
    expect(back.map(printCanonical)).toEqual(documents.map(printCanonical));
    if (isTable) return;
    const written = await textOf(format.writeDefinitions(schema));
    const read = await format.readDefinitions(chunked(written, size));
    expect(schemaOf(...read).definitions).toEqual(schema.definitions);
  }

  test('awkward data and its schema come back unchanged', () =>
    expectRoundTrip(DEFINITIONS, INPUTS, 61));

  test('so does an empty database', () => expectRoundTrip([], [], 61));

  test('so does generated data', () =>
    fc.assert(
      fc.asyncProperty(arbitraryWideDatabase, ({ definitions, documents }) =>
        expectRoundTrip(definitions, documents, 4096),
      ),
      { numRuns: 20 },
    ));
});

test('a format is found by name, file or media type', () => {
  expect(getFormatOfFile('/a.b/LAKES.NDJSON').name).toBe('jsonl');
  expect(getFormatOfMediaType('Text/Turtle; charset=utf-8').name).toBe('turtle');
  expect([getFormatOfFile('lakes.pdf'), getFormatOfMediaType('*/*')]).toEqual([
    undefined,
    undefined,
  ]);
  expect(() => requireFormat('toml')).toThrow(/the formats are json, jsonl, csv/);
});
