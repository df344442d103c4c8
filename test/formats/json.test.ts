import { expect, test } from 'vitest';
import { requireFormat } from '../../src/formats/catalog.ts';
import { parseNumber } from '../../src/json/number.ts';
import { lexical, schemaOf, storedAll, STRING, type } from '../model/fixtures.ts';
import { readRecords, textOf } from './fixtures.ts';

const schema = schemaOf(type('Lake', { ...lexical('name'), name: STRING }));
const read = (text, options = {}) => readRecords('json', text, { schema, ...options }, 3);

test('objects come alone or in arrays, each with its line', async () => {
  expect(
    await read('{"a":"}\\"\\\\"}{"a":[{}]}\r\n\r\n[\n{"a":0.10000000000000000001},\n{}] []'),
  ).toEqual([
    { input: { a: '}"\\' }, place: 'line 1' },
    { input: { a: [{}] }, place: 'line 1' },
    { input: { a: parseNumber('0.10000000000000000001') }, place: 'line 4' },
    { input: {}, place: 'line 5' },
  ]);
});

test('the given class is for objects that name none', async () => {
  const records = await read('{} {"@type":"Pond"}', { type: 'Lake' });
  expect(records.map(({ input }) => input['@type'])).toEqual(['Lake', 'Pond']);
});

test('a document is given before the rest of the file has come', async () => {
  async function* cutOff() {
    yield '[{"name":"a"},';
    throw new Error('connection lost');
  }
  const records = requireFormat('json').readDocuments(cutOff(), { schema })[Symbol.asyncIterator]();
  expect((await records.next()).value.input).toEqual({ name: 'a' });
  await expect(records.next()).rejects.toThrow('connection lost');
});

test.each([
  ['', /file is empty/],
  ['[{},\n{}', /Line 2: expected a comma or \], got the end of the file/],
  ['[{},]', /expected a document after the comma/],
  ['[{} {}]', /expected a comma or \]/],
  ['[1]', /expected a document or \], got "1"/],
  ['// lakes\n{}', /a comment/],
  ['{}\n{\n"a": nope}', /starts at line 2.*at line 3$/],
  ['{}\n{"a": "open}\n{}', /starts at line 2/],
  ['{"a": [', /starts at line 1/],
  [`{"a":${'['.repeat(300)}${']'.repeat(300)}}`, /256/],
])('%j is refused', async (text, message) => {
  await expect(read(text)).rejects.toThrow(message);
});

test('a document takes one line in either layout', async () => {
  const documents = storedAll(schema, [{ name: 'a' }, { '@type': 'sys:JSONDocument', '@id': 'x' }]);
  const lines = [
    '{"@id":"Lake/a","@type":"Lake","name":"a"}',
    '{"@id":"x","@type":"sys:JSONDocument"}',
  ];
  const write = (name) => textOf(requireFormat(name).writeDocuments(documents, { schema }));
  expect(await write('jsonl')).toBe(`${lines.join('\n')}\n`);
  expect(await write('json')).toBe(`[\n${lines.join(',\n')}\n]\n`);
});
