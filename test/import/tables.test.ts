import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { DECIMAL, INTEGER, lexical, optional, STRING, type } from '../model/fixtures.ts';
import { imported, openImporter } from './fixtures.ts';

describe('a comma between digits', () => {
  const DIGITS = 'id,digits\nA,2\nB,"2,4"';
  const digitsOf = ({ rows }) => rows.map(({ digits }) => digits);

  test('may be a list, so it is text unless the decimal mark is given', async () => {
    const guessed = await imported('a.csv', DIGITS);
    expect(digitsOf(guessed)).toEqual(['2', '2,4']);
    expect(guessed.notes).toEqual([expect.stringMatching(/"2,4" in row 3.*--decimal-mark ,/)]);
    expect(digitsOf(await imported('a.csv', DIGITS, { decimalMark: '.' }))).toEqual(['2', '2,4']);
    const stated = await imported('a.csv', DIGITS, { decimalMark: ',' });
    expect([digitsOf(stated), stated.notes]).toEqual([[2, 2.4], []]);
  });

  test('is text where other cells have a point', async () => {
    expect(digitsOf(await imported('a.csv', `${DIGITS}\nC,1.5`))).toEqual(['2', '2,4', '1.5']);
  });
});

test.each([
  ['id;v\nA;2,4', 2.4, /"2,4" in row 2.* as 2.4, with a decimal comma.*--decimal-mark/],
  ['id,v\nA,"1.234,5"', 1234.5, /with a decimal comma/],
  ['id,v\nA,"1,234"\nB,0.5', 1234, /"1,234" in row 2.* as 1234, with a decimal point/],
  ['id,v\nA,01/02/2024\nB,25/12/2024', '2024-02-01', /the day first.*--date-order/],
  ['id,v\nA,2024-05-13 08:00', '2024-05-13T08:00:00Z', /as UTC/],
  ['id,v\nA,45425', 45425, /if they are a spreadsheet's counts of days/],
  ['id,v\nA,NA\nB,1', undefined, /"NA" in row 2.* as no value/],
])('the guess in %j is noted', async (text, value, note) => {
  const { rows, notes } = await imported('a.csv', text);
  expect([rows[0].v, notes]).toEqual([value, [expect.stringMatching(note)]]);
});

describe('units', () => {
  test('a row of them is skipped, and documents the fields', async () => {
    const text = 'id,name,price,stock\n,,$,pcs\n1,Desk,279.5,3\n2,Lamp,20,12';
    const { inferred, rows, notes } = await imported('a.csv', text);
    expect(inferred).toMatchObject({
      ...{ ...lexical('id'), price: DECIMAL, stock: INTEGER },
      '@documentation': { '@properties': { price: 'Unit: $', stock: 'Unit: pcs' } },
    });
    expect(rows).toHaveLength(2);
    expect(notes).toEqual([expect.stringMatching(/^Row 2 holds units.*--keep-row 2/)]);
    expect((await imported('a.csv', text, { keepRows: [2] })).rows).toHaveLength(3);
  });

  test('a first row of data is not taken for them', async () => {
    expect((await imported('a.csv', 'sex,age\nm,\nf,31\nm,40')).rows).toHaveLength(3);
  });

  test.each([
    [['$279.00', '-$5', '"$1,200.50"'], [279, -5, 1200.5], 'Unit: $'],
    [['12 kg', '0.5kg'], [12, 0.5], 'Unit: kg'],
    [['"3,50 €"', '4 €'], [3.5, 4], 'Unit: €'],
    [['12.5%', '7%'], [0.125, 0.07], 'Unit: fraction (0.05 is 5%)'],
    [['12 kg', '5 lb'], ['12 kg', '5 lb'], undefined],
    [['12A', '14A'], ['12A', '14A'], undefined],
  ])('the cells %j are %j, also when they are imported again', async (cells, values, unit) => {
    const { bring, rows } = await openImporter();
    const text = ['id,v', ...cells.map((cell, at) => `${at},${cell}`)].join('\n');
    const { inferred, notes } = await bring('a.csv', text);
    expect((await rows('A')).map(({ v }) => v)).toEqual(values);
    expect(inferred['@documentation']?.['@properties'].v).toBe(unit);
    if (unit) expect(notes).toContainEqual(expect.stringMatching(/without its unit|fraction/));
    expect((await bring('a.csv', text, { sync: true })).commit).toBeUndefined();
  });

  test.each(['id,v\n2,5 lb', 'id,v\n,lb\n2,5'])('another unit is refused: %j', async (text) => {
    const { bring } = await openImporter();
    await bring('a.csv', 'id,v\n1,12 kg');
    await expect(bring('a.csv', text)).rejects.toThrow(
      /Row \d, column "v": .* is in lb, but the field's unit is kg/,
    );
  });
});

test('a last row of totals and a footnote are skipped', async () => {
  const text = 'id,name,price\n1,Desk,279\n2,Lamp,21\nTotal,,300\nSource: the shop';
  const { inferred, rows, notes } = await imported('a.csv', text);
  expect([inferred.id, inferred.name, rows.length]).toEqual([INTEGER, STRING, 2]);
  expect(notes).toEqual([
    'Row 4 is a total and is skipped: "Total 300"; if it is data, give --keep-row 4',
    expect.stringMatching(/^Row 5 is a footnote/),
  ]);
  expect((await imported('a.csv', 'name,country\nShell,UK\nTotal,France')).rows).toHaveLength(2);
});

test.each([
  [['1', '#DIV/0!', '3'], 'only because of "#DIV/0!" in row 3'],
  [['4', 'approx. 5'], 'only because of "approx. 5" in row 3'],
  [['1', '?', '?', '3'], 'because of "?" in row 3, the first of 2 such cells'],
])('the note on %j names the cell that keeps it text', async (cells, reason) => {
  const text = ['id,v', ...cells.map((cell, at) => `${at},${cell}`)].join('\n');
  const { rows, notes } = await imported('a.csv', text);
  expect(rows.map(({ v }) => v)).toEqual(cells);
  expect(notes).toEqual([`Column "v" is read as text ${reason}`]);
});

test.each([
  ['a.csv', '```csv\nid,v\n1,x\n```\n'],
  ['a.csv', '\r\n```\r\nid,v\r\n1,x\r\n```'],
  ['a.csv', 'Author,Ada\n\nid,v,w\n1,x,\n', { w: optional(STRING) }],
  ['a.json', '```json\n{"data":[{"id":1,"v":"x"}]}\n```'],
  ['a.csv.gz', gzipSync('id,v\n1,x')],
  ['a.ndjson.GZ', gzipSync('{"id":1,"v":"x"}')],
])('%s is read from %j', async (name, content, more = {}) => {
  const { inferred, rows } = await imported(name, content);
  expect(inferred).toEqual(type('A', { ...lexical('id'), id: INTEGER, v: STRING, ...more }));
  expect(rows).toEqual([{ id: 1, v: 'x' }]);
});

test('a gzip file that is cut off stores nothing', async () => {
  const { bring, rows } = await openImporter([type('A', { v: STRING })]);
  const cut = gzipSync(`v\n${'x\n'.repeat(500)}`).subarray(0, -6);
  await expect(bring('a.csv.gz', cut)).rejects.toThrow(/gzip, but is damaged/);
  expect(await rows('A')).toEqual([]);
});
