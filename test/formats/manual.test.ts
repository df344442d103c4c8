import { expect, test } from 'vitest';
import { FORMATS, requireFormat } from '../../src/formats/catalog.ts';
import { readManual, schemaOf, storedAll } from '../model/fixtures.ts';
import { readStored, textOf } from './fixtures.ts';

const { page, examples } = readManual('formats.md');
const shown = (wanted) => JSON.parse(examples.find(({ role }) => role === wanted).text);
const files = examples.filter(({ role }) => role === undefined);
const [saved, exported] = files.filter(({ language }) => language === 'csv');

const schema = schemaOf(...shown('classes'));
const documents = storedAll(schema, [
  { name: 'Mere', depth: 1204.5, surveyed: '2024-05-13' },
  { name: 'Tarn', depth: 8 },
]);

test.each(files)('the $language example holds the two documents', async ({ language, text }) => {
  expect(await readStored(language, text, { schema })).toEqual(documents);
});

test('the inferred class and the exported table are as shown', async () => {
  const csv = requireFormat('csv');
  expect(await csv.inferClasses({ content: () => [saved.text] }, 'Lake')).toEqual([
    shown('inferred'),
  ]);
  expect(await textOf(csv.writeDocuments(documents, { schema }))).toBe(exported.text);
});

test('every format is listed, with its extensions and media types', () => {
  const words = FORMATS.flatMap(({ name, extensions, mediaTypes }) => [
    name,
    ...extensions,
    ...mediaTypes,
  ]);
  expect(words.filter((word) => !page.includes(`\`${word}\``))).toEqual([]);
});
