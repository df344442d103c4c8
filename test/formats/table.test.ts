import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { requireFormat } from '../../src/formats/catalog.ts';
import { guard, unguard } from '../../src/formats/table/guard.ts';
import { VarveError } from '../../src/common/errors.ts';
import {
  ABSTRACT,
  DECIMAL,
  enumeration,
  INTEGER,
  lexical,
  list,
  optional,
  RANDOM,
  schemaOf,
  set,
  storedAll,
  STRING,
  SUBDOCUMENT,
  type,
} from '../model/fixtures.ts';
import { chunked, collect, readContents, readRecords, textOf } from './fixtures.ts';

const csv = requireFormat('csv');
const inferClass = async (...given) => (await csv.inferClasses(...given))[0];
const schema = schemaOf(
  type('Lake', { ...lexical('name'), name: STRING, max_depth: DECIMAL, note: optional(STRING) }),
);
const read = (text, options = {}) => readContents('csv', text, { schema, ...options });
const LAKES = [
  { name: 'Long', max_depth: 1234.5, note: 'cold, "deep"' },
  { name: 'Tarn', max_depth: 2 },
];

test('a row may be long, but not endless, even if it is blank', async () => {
  const [header, note] = ['name,max_depth,note\n', 'x'.repeat(2_000_000)];
  const lakes = await read(`${header}Long,1,${note}\nTarn,2,${note}`);
  expect(lakes.map((lake) => lake.note === note)).toEqual([true, true]);
  await expect(read(header + ' '.repeat(33 * 1024 * 1024))).rejects.toThrow('Row 2 has more than');
});

test('a sheet may be empty down to its last row, but no further', async () => {
  const sheet = (empty) => read(`name,max_depth\nTarn,2\n${empty}`);
  expect(await sheet(',\n\n'.repeat(524_288))).toEqual([LAKES[1]]);
  await expect(sheet('\n'.repeat(1_048_577))).rejects.toThrow('Row 3 starts a gap of more than');
});

describe('the layout of a file', () => {
  const FILES = [
    ['clean', 'name,max_depth,note\nLong,1234.5,"cold, ""deep"""\nTarn,2,\n'],
    [
      'semicolons and decimal commas',
      'name;max_depth;note\r\nLong;1.234,5;cold, "deep"\r\nTarn;2;',
    ],
    ['tabs and old line ends', 'name\tmax_depth\tnote\rLong\t1234.5\tcold, "deep"\rTarn\t2\t\r'],
    ['a stated separator', 'sep=|\nname|max_depth|note\nLong|1234.5|cold, "deep"\nTarn|2|'],
    [
      'every cell quoted',
      '"name","max_depth","note"\n"Long","1,234.5","cold, ""deep"""\n"Tarn","2",""',
    ],
    [
      'a title, empty rows and columns',
      'Lakes of 2024,,,\n\nname,max_depth,note,\n,,,\n Long , 1234.5 ,"cold, ""deep""",\n\nTarn,2,,\n,,,',
    ],
    [
      'a repeated header',
      'name,max_depth,note\nLong,1234.5,"cold, ""deep"""\nname,max_depth,note\nTarn,2,',
    ],
  ];

  test.each(FILES)('%s reads the same, with or without a class', async (_name, text) => {
    expect(await read(text)).toEqual(LAKES);
    expect(await inferClass({ content: () => chunked(text) }, 'Lake')).toEqual(
      type('Lake', { ...RANDOM, name: STRING, max_depth: DECIMAL, note: optional(STRING) }),
    );
  });

  test('titles match without case and punctuation, and columns can be skipped', async () => {
    const text = ',Max Depth,NAME,colour\n0,2,Tarn,blue';
    expect(await read(text, { skipColumns: ['1', 'colour'] })).toEqual([LAKES[1]]);
  });

  test('rows keep their numbers, and what is skipped is told', async () => {
    const notes = [];
    const text = 'Survey\n\nname,max_depth\n"two\nlines",1\n\nb,2';
    const records = await readRecords('csv', text, { schema, onNote: (note) => notes.push(note) });
    expect(records.map(({ place }) => place)).toEqual(['row 4', 'row 6']);
    expect(notes).toEqual(['Row 1 lies above the header and is skipped: "Survey"']);
  });

  test.each([
    ['', /no header/],
    ['Long,12.5\nTarn,2', /Row 1 has "12.5", so it does not look like a header/],
    ['name,max_depth,colour\na,1,b', /property for the column "colour"/],
    ['name,note\na,b', /no column for max_depth/],
    ['name,max_depth,name\na,1,b', /two columns named "name"/],
    ['name,max_depth,Name\na,1,b', /"name" and "Name" both mean name/],
    ['name,max_depth\na,1,5', /Row 2 has "5" in column 3, which has no name/],
    ['name,max_depth,note\na,1,\nb,2', /Row 3 has 2 of the header's 3 cells/],
    ['name,max_depth\na,1\n"b,2\nc,3', /Row 3: a quote is opened and never closed/],
    [
      'name,max_depth\na,deep\nb,1\n,2',
      /^Row 2, column "max_depth": .*"deep"; Row 4, column "name"/,
    ],
  ])('%j is refused', async (text, message) => {
    await expect(read(text)).rejects.toThrow(message);
  });

  test('a row of totals among the data is pointed out, and rows can be skipped', async () => {
    const notes = [];
    const text = 'name,max_depth,note\nTotal:,2,\nTarn,2,\nSurveyed in May';
    const options = { skipRows: [4], onNote: (note) => notes.push(note) };
    expect(await read(text, options)).toHaveLength(2);
    expect(notes).toEqual(['Row 2 looks like a total; skip it if it is no data']);
    expect(await read(text, { skipRows: [2, 4] })).toEqual([LAKES[1]]);
  });

  test('of many such rows, the first are named, and a note says so', async () => {
    const notes = [];
    const text = 'name,max_depth\nTotal,2\nTarn,2\n'.repeat(250);
    expect(await read(text, { onNote: (note) => notes.push(note) })).toHaveLength(500);
    expect(notes).toHaveLength(202);
    expect(notes.filter((note) => note.includes('not named'))).toEqual([
      'Row 302 looks like a total; skip it if it is no data. Later rows of this kind are not named',
      'Row 304 repeats the header and is skipped: "name max_depth". Later rows of this kind are not named',
    ]);
  });

  test('a header may be long, also under a title, but not endless', async () => {
    const titles = Array.from({ length: 3000 }, (_, at) => `expression_of_gene_number_${at}`);
    const row = titles.map((_, at) => at).join(';');
    const content = () => [`${'Survey\n'.repeat(9)}${titles.join(';')}\n${`${row}\n`.repeat(12)}`];
    const definition = await inferClass({ content }, 'Sample');
    const expected = Object.fromEntries(titles.map((title, at) => [title, at]));
    expect(await read(content()[0], { schema: schemaOf(definition) })).toEqual(
      Array(12).fill(expected),
    );
    await expect(read('name,'.repeat(300_000))).rejects.toThrow(
      /no header at its start, within the first \d+ characters/,
    );
  });

  test('the file is closed when reading stops early', async () => {
    let isClosed = false;
    function* endless() {
      try {
        for (yield 'name,colour\n'; ;) yield 'a,b\n'.repeat(1000);
      } finally {
        isClosed = true;
      }
    }
    await expect(collect(csv.readDocuments(endless(), { schema }))).rejects.toThrow(/colour/);
    expect(isClosed).toBe(true);
  });

  test('any text gives documents or a reason', () => {
    const pieces = fc.constantFrom(
      'name',
      'max_depth',
      '_id',
      '_type',
      ',',
      ';',
      '"',
      '\n',
      '\r',
      ' ',
      '1',
      '.',
      "'",
      '\0',
    );
    const refusal = (error) => expect(error).toBeInstanceOf(VarveError);
    return fc.assert(
      fc.asyncProperty(fc.array(pieces, { maxLength: 40, size: 'max' }), async (parts) => {
        await readRecords('csv', parts.join(''), { schema }).catch(refusal);
        await inferClass({ content: () => [parts.join('')] }, 'Any').catch(refusal);
      }),
    );
  });
});

describe('cells', () => {
  async function column(range, cells, { separator = ',', ...options } = {}) {
    const schema = schemaOf(
      enumeration('Tint', 'Pale green', 'blue'),
      type('Shore', { ...SUBDOCUMENT, ...RANDOM, side: STRING }),
      type('Row', { n: INTEGER, v: range }),
    );
    const text = [
      `n${separator}v`,
      ...cells.map((cell, at) => `${at}${separator}"${cell.replaceAll('"', '""')}"`),
    ].join('\n');
    const records = await readRecords('csv', text, { schema, ...options }, 4096);
    return records.map(({ input }) => input.v);
  }
  const DATE = 'xsd:date';

  test.each([
    [DECIMAL, ['1.234', '+5', '.5', '1e3'], [1.234, 5, 0.5, 1000]],
    [DECIMAL, ['1.234', '1,234', '0,5'], [1234, 1.234, 0.5]],
    [DECIMAL, ['1,234', '12,34,567.5'], [1234, 1234567.5]],
    [DECIMAL, ['1 234,5', "1'234", '−2', '(3)', '4-', '１２'], [1234.5, 1234, -2, -3, -4, 12]],
    [INTEGER, ['1,234', '7.0', '007'], [1234, 7, 7]],
    [optional(INTEGER), ['NULL', 'n/a', ' ', '1'], [undefined, undefined, undefined, 1]],
    ['xsd:double', ['nan', '-Infinity', '2,5E-1'], ['NaN', '-INF', 0.25]],
    [
      STRING,
      ['NULL', '007', '="007"', "'=1", "'Tis", ' a '],
      ['NULL', '007', '007', '=1', "'Tis", ' a '],
    ],
    ['xsd:boolean', ['TRUE', 'No', 'wahr', '0'], [true, false, true, false]],
    ['Tint', ['pale GREEN ', 'Blue'], ['Pale green', 'blue']],
    [DATE, ['01/02/2024', '25/12/2024'], ['2024-02-01', '2024-12-25']],
    [DATE, ['01/02/2024', '12/25/2024'], ['2024-01-02', '2024-12-25']],
    [
      DATE,
      [
        '1.5.2024',
        '2024/5/1',
        '20240501',
        '01-May-2024',
        'Wed, May 1st, 2024',
        '1. Mai 2024',
        '2024-05-01 00:00:00',
      ],
      Array(7).fill('2024-05-01'),
    ],
    [
      'xsd:dateTime',
      ['5/13/2024 12:05 AM', '2024-05-01', '1 May 2024 8:00:01,5 +0200'],
      ['2024-05-13T00:05:00', '2024-05-01T00:00', '2024-05-01T08:00:01.5+02:00'],
    ],
    ['xsd:time', ['8:05 pm'], ['20:05:00']],
    [list(STRING), ['', 'a', '["a,b"]'], [[], ['a'], ['a,b']]],
    [optional('sys:Unit'), ['yes', 'no'], [[], undefined]],
    ['sys:JSON', ['{"a":1}', '2', 'plain'], [{ a: 1 }, 2, 'plain']],
    ['Shore', ['{"side":"n"}'], [{ side: 'n' }]],
  ])('%j reads %j', async (range, cells, expected) => {
    expect(await column(range, cells)).toEqual(expected);
  });

  test.each([
    [
      DECIMAL,
      ['1,234'],
      {},
      /Row 2, column "v": "1,234" may be 1234 or 1.234; give the decimal mark/,
      { decimalMark: ',' },
      [1.234],
    ],
    [DECIMAL, ['1.234'], { separator: ';' }, /may be 1.234 or 1234/, { decimalMark: '.' }, [1.234]],
    [
      DATE,
      ['01/02/2024'],
      {},
      /may be 2024-02-01 or 2024-01-02; give the date order/,
      { dateOrder: 'mdy' },
      ['2024-01-02'],
    ],
    [set(INTEGER), ['1; 2'], {}, /may be one member or several/, { listSeparator: ';' }, [[1, 2]]],
  ])('%j %j needs an option', async (range, cells, file, message, option, expected) => {
    await expect(column(range, cells, file)).rejects.toThrow(message);
    expect(await column(range, cells, { ...file, ...option })).toEqual(expected);
  });

  test.each([
    [
      DECIMAL,
      ['1.5', '2,5'],
      /Row 3.*has a decimal comma, but row 2 was read with a decimal point/,
    ],
    [DECIMAL, ['$5', '€5'], /Row 3.*has the unit €, but the numbers above it have \$/],
    [DECIMAL, ['n/a'], /got nothing \("n\/a" means no value\)/],
    [DECIMAL, ['5%'], /percentage/],
    [INTEGER, ['1.234'], /expected a whole number/],
    [INTEGER, ['4.00638E+12'], /may have cut its digits/],
    [DATE, ['13/01/2024', '01/13/2024'], /has the month first/],
    [DATE, ['13/01/24'], /four digits/],
    [DATE, ['45413'], /count of days/],
    [DATE, ['30.02.2024'], /expected a date/],
    [DATE, ['2024-05-01 08:00'], /expected a date/],
    ['Shore', ['{"side":true}'], /column "v": at side, expected a string/],
    ['sys:JSON', ['{"a":'], /expected JSON/],
  ])('%j refuses %j', async (range, cells, message) => {
    await expect(column(range, cells)).rejects.toThrow(message);
  });

  test('evidence that comes too late is an error, not a misreading', async () => {
    const cells = [...Array(20_000).fill('1.234'), '0,5'];
    await expect(column(DECIMAL, cells)).rejects.toThrow(
      /Row 20002.*row 2 was read with a decimal point/,
    );
  });
});

describe('several classes', () => {
  const schema = schemaOf(
    type('Water', { ...ABSTRACT, name: STRING }),
    type('Lake', { '@inherits': 'Water', ...lexical('name'), depth: DECIMAL }),
    type('River', { '@inherits': 'Water', ...lexical('name'), into: optional('Water') }),
  );
  const TABLE = `_id,_type,depth,name,into
Lake/=1%2B1,Lake,-2.5,'=1+1,
"River/a,b",River,,"a,b",Lake/=1%2B1
`;

  test('share a table, in which formulas stay text', async () => {
    const inputs = [
      { '@type': 'Lake', name: '=1+1', depth: -2.5 },
      { '@type': 'River', name: 'a,b', into: 'Lake/=1%2B1' },
    ];
    const written = csv.writeDocuments(storedAll(schema, inputs), { schema, type: 'Water' });
    expect(await textOf(written)).toBe(TABLE);
  });

  test.each([
    ['name\na', /it may be Lake, River/],
    ['_type,name\nSea,a', /Row 2, column "_type": expected one of Lake, River/],
    ['_type,name,depth\nriver,a,1', /column "depth": River has no such property/],
  ])('%j is refused', async (text, message) => {
    await expect(readContents('csv', text, { schema })).rejects.toThrow(message);
  });

  test('what a table cannot hold is refused', async () => {
    for (const input of [{ '@type': 'sys:JSONDocument' }, { '@type': 'River', name: '\ud800' }]) {
      const written = csv.writeDocuments(storedAll(schema, [input]), { schema });
      await expect(textOf(written)).rejects.toThrow(/cannot be a row.*JSON/);
    }
  });
});

test('a guarded text never starts a formula, and comes back', async () => {
  const text = fc.string({ unit: fc.constantFrom(...'=\'+-@\t "a') });
  await fc.assert(
    fc.property(text, (text) => {
      expect(guard(text)).not.toMatch(/^\s*[=+\-@]|^\t/);
      expect(unguard(guard(text))).toBe(text);
    }),
    { numRuns: 1000 },
  );
});

describe('an inferred class', () => {
  test.each([
    [['1', '-20'], INTEGER],
    [['1.234', '1.234.567'], INTEGER],
    [['1', '2,5', 'NA', 'NaN'], optional(DECIMAL)],
    [['TRUE', 'false', ''], optional('xsd:boolean')],
    [['1.5.2024', '2024-05-02'], 'xsd:date'],
    [['2024-05-01', '2024-05-01 08:00'], 'xsd:dateTime'],
    [['01234', '56789'], STRING],
    [['+4670123456'], STRING],
    [['192.168.100.200'], STRING],
    [['1', 'two'], STRING],
    [['NA'], STRING],
    [[''], optional(STRING)],
  ])('gives %j the range %j, and the rows fit it', async (cells, range) => {
    const text = ['ID;Unit price (€)', ...cells.map((cell, at) => `${at};${cell}`)].join('\n');
    const definition = await inferClass({ content: () => [text] }, 'Item');
    expect(definition).toEqual(type('Item', { ...lexical('ID'), ID: INTEGER, Unit_price: range }));
    expect(await readContents('csv', text, { schema: schemaOf(definition) })).toHaveLength(
      cells.length,
    );
  });

  test('takes a cell of millions of digits in groups for text', async () => {
    const content = () => [`a,b\n${'1 '.repeat(10_000_000)}1,x\n`];
    expect(await inferClass({ content }, 'Item')).toMatchObject({ a: STRING });
  });

  test('names the one cell that keeps a column from a type', async () => {
    const notes = [];
    await inferClass({ content: () => ['a,b\n,deep\nx,1\ny,2'] }, 'Item', {
      onNote: (note) => notes.push(note),
    });
    expect(notes).toEqual(['Column "b" is read as text only because of "deep" in row 2']);
  });

  test.each(['id,a\n1,x\n1,y', 'id,a\n1,x\n,y', '_id,id\nItem/x,1'])(
    'has no key for %j',
    async (text) => {
      expect(await inferClass({ content: () => [text] }, 'Item')).toMatchObject(RANDOM);
    },
  );
});
