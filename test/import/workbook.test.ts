import { describe, expect, test } from 'vitest';
import { bytesOf } from '../formats/fixtures.ts';
import { DECIMAL, lexical, optional, STRING, type } from '../model/fixtures.ts';
import { imported, openImporter } from './fixtures.ts';
import { workbookOf, zipOf } from './workbooks.ts';

async function column(cells, options?) {
  const rows = [['id', 'v'], ...cells.map((cell, at) => [at, cell])];
  const result = await imported('a.xlsx', await workbookOf({ Sheet1: rows }, options));
  return [result.inferred.v, result.rows.map(({ v }) => v)];
}

test.each([
  [
    'dates',
    [
      { value: 45425, format: 14 },
      { value: 59, format: 'd mmm yy' },
    ],
    'xsd:date',
    ['2024-05-13', '1900-02-28'],
  ],
  [
    'dates with times',
    [{ value: 45425.3368055556, format: 22 }],
    'xsd:dateTime',
    ['2024-05-13T08:05:00Z'],
  ],
  ['ISO dates', [{ value: '2024-05-13T00:00:00', type: 'd' }], 'xsd:date', ['2024-05-13']],
  [
    'times and durations',
    [
      { value: 0.75, format: 20 },
      { value: 1.5, format: 46 },
    ],
    STRING,
    ['18:00:00', '36:00:00'],
  ],
  ['percentages', [{ value: 0.125, format: 10 }], DECIMAL, [0.125]],
  [
    'numbers that text would leave open',
    [1.234, { value: '1.1000000000000001', type: 'n' }, { value: 2.345, format: '$0.00' }],
    DECIMAL,
    [1.234, 1.1, 2.345],
  ],
  [
    'results of formulas',
    [
      { value: 0.1 + 0.2, formula: '0.1+0.2' },
      { formula: '""', type: 'str' },
    ],
    optional(DECIMAL),
    [0.3, undefined],
  ],
  ['an error', [1, { value: '#DIV/0!', formula: '1/0', type: 'e' }], STRING, ['1', '#DIV/0!']],
  ['leading zeros', [{ value: 501, format: '00000' }, '007'], STRING, ['00501', '007']],
  ['digits stored as text', ['1.10', '12'], STRING, ['1.10', '12']],
  ['numbers of which one is text', [5, '12'], 'xsd:integer', [5, 12]],
  ['booleans', [true, false], 'xsd:boolean', [true, false]],
  [
    'text',
    [
      '=A1 & b',
      "'=1",
      'a_x000A_b',
      { runs: '<r><t>東</t></r><r><t>京</t></r><rPh><t>とう</t></rPh>' },
    ],
    STRING,
    ['=A1 & b', "'=1", 'a\nb', '東京'],
  ],
])('%s', async (_name, cells, range, values) => {
  expect(await column(cells)).toEqual([range, values]);
});

test('many shared strings', async () => {
  const texts = Array.from({ length: 600 }, (_, at) => `text ${at}`);
  expect(new Set((await column(texts))[1])).toEqual(new Set(texts));
});

test('dates that count from 1904', async () => {
  const cells = [{ value: 43963, format: 14 }];
  expect(await column(cells, { is1904: true })).toEqual(['xsd:date', ['2024-05-13']]);
});

test('merged titles are skipped, and a cell that is merged downwards is in each row', async () => {
  const rows = [
    ['Stock in May'],
    [],
    ['id', 'room', 'count'],
    [1, 'Hall', 3],
    [2, null, 4],
    [3, null, 5],
  ];
  const file = await workbookOf({ Sheet1: { rows, merges: ['A1:C2', 'B4:B5'] } });
  const result = await imported('a.xlsx', file);
  expect(result.rows.map(({ room }) => room)).toEqual(['Hall', 'Hall', undefined]);
  expect(result.notes).toEqual(['Row 1 lies above the header and is skipped: "Stock in May"']);
});

describe('several sheets', () => {
  const SHEETS = {
    'Bird list': [
      ['id', 'name'],
      [1, 'Wren'],
    ],
    Nests: [
      ['id', 'eggs'],
      [1, 4],
      [2, 5],
    ],
    Lookup: { rows: [['a'], ['b']], state: 'hidden' },
    Empty: [],
  };

  test('give a class each, in one commit', async () => {
    const { bring, rows, database } = await openImporter();
    const { classes, commit, notes } = await bring('a.xlsx', await workbookOf(SHEETS));
    expect(classes.map((one) => one['@id'])).toEqual(['BirdList', 'Nests']);
    expect([await rows('BirdList'), await database.count('Nests')]).toEqual([
      [{ id: 1, name: 'Wren' }],
      2,
    ]);
    expect((await database.head()).id).toBe(commit.id);
    expect(notes).toEqual([
      expect.stringMatching(/"Lookup" is skipped/),
      expect.stringMatching(/"Empty" has no rows/),
    ]);

    const wrong = await workbookOf({
      ...SHEETS,
      Nests: [
        ['id', 'eggs'],
        [1, 'many'],
      ],
    });
    await expect(bring('a.xlsx', wrong, { sync: true })).rejects.toThrow(
      /^In sheet "Nests": Row 2, column "eggs"/,
    );
  });

  test.each([{ sheet: 'nests' }, { sheet: '2' }, { type: 'Nest' }])(
    '%j picks one',
    async (options) => {
      const { rows, classes } = await imported('a.xlsx', await workbookOf(SHEETS), options);
      expect([rows.map(({ eggs }) => eggs), classes.length]).toEqual([[4, 5], 1]);
    },
  );

  test('a cover sheet is passed over', async () => {
    const file = await workbookOf({ 'Read me': [['Survey'], ['of May']], Data: SHEETS.Nests });
    expect((await imported('a.xlsx', file, { type: 'Nest' })).documents).toBe(2);
  });

  test('one that is not there is refused', async () => {
    await expect(imported('a.xlsx', await workbookOf(SHEETS), { sheet: 'Eggs' })).rejects.toThrow(
      /no sheet "Eggs", only "Bird list", "Nests"/,
    );
  });
});

test('an export holds text as text, and dates and numbers as such', async () => {
  const { database } = await openImporter([
    type('Item', {
      ...lexical('code'),
      code: STRING,
      formula: STRING,
      on: 'xsd:date',
      price: DECIMAL,
    }),
  ]);
  const item = { code: '12', formula: '=1+1', on: '2024-05-13', price: 1.234 };
  await database.insert({ '@type': 'Item', ...item });
  const file = await bytesOf(database.export({ format: 'xlsx' }));
  expect((await imported('item.xlsx', file)).rows).toEqual([item]);

  await database.insert({ '@type': 'Item', ...item, code: '13', formula: 'x'.repeat(40_000) });
  await expect(bytesOf(database.export({ format: 'xlsx' }))).rejects.toThrow(
    /Item\/13 cannot be a row, as its formula has more than the 32767 characters/,
  );
});

test('what is no readable workbook is refused with what to do', async () => {
  const { bring } = await openImporter();
  const old = Buffer.from('d0cf11e0a1b11ae1', 'hex');
  const plain = await workbookOf({ Sheet1: [['v'], [1234]] }, { compress: false });
  for (const [name, content, message] of [
    ['a.xls', old, /\.xls file is an Excel workbook.*save it as \.xlsx or CSV/],
    ['a.ods', 'PK', /\.ods file is an OpenDocument spreadsheet.*save it as \.xlsx or CSV/],
    ['a.xlsx', old, /old \.xls format, or has a password/],
    ['a.xlsx', await zipOf({ 'content.xml': '<a/>' }), /OpenDocument/],
    ['a.xlsx', plain.subarray(0, -30), /cut off/],
    ['a.xlsx', Buffer.from(plain.toString('latin1').replace('1234', '1235'), 'latin1'), /damaged/],
    [
      'a.xlsx',
      await workbookOf({ S: [['v'], [1], [{ formula: 'A2' }]] }),
      /row 3, column 1 has never been calculated/,
    ],
    ['a.csv', plain, /give the format xlsx/],
  ]) {
    await expect(bring(name, content)).rejects.toThrow(message);
  }
});

test('the sheet of the class beats an earlier one whose name only starts so', async () => {
  const book = await workbookOf({
    'Stock 2023': [
      ['name', 'n'],
      ['old', 1],
    ],
    Stock: [
      ['name', 'n'],
      ['new', 2],
    ],
  });
  expect((await imported('a.xlsx', book, { type: 'Stock' })).rows).toEqual([{ name: 'new', n: 2 }]);
});
