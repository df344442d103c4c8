import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseNumber as exact } from '../../../src/json/number.ts';
import { DATATYPES, getDatatype, isSubtype } from '../../../src/model/datatypes/catalog.ts';

const named = (name) => DATATYPES.find((datatype) => datatype.name === name);

const LOCAL_NAMES = { kept: ['item-1', '_a.b', 'größe'], refused: ['a:b', '1a', '', 'a b'] };
const QUALIFIED_NAMES = { kept: ['ex:item', 'item'], refused: [':a', 'a:', 'a:b:c', 'a:1'] };
const ANY_TEXT = { kept: ['', '<b>R&D', 'null'], refused: [true, 1] };
const POINT_LISTS = {
  kept: ['[[0,0],[4.5,0],[0,3]]', '[ [1, 2] , [3, 4] ]'],
  refused: ['[1,2]', '[]', '[[1,2],]', '[[1,2][3,4]]', '[[1,2],[3]]'],
};
const DATE_TIMES = {
  kept: [
    '2024-02-29T23:59:59Z',
    '2024-05-31T08:00:00.250Z',
    '2024-05-01T08:00:00.000001Z',
    '2024-05-01T08:00:00.123456789Z',
    '-0044-03-15T12:00:00Z',
    '123456789-01-01T00:00:00Z',
  ],
  respelled: [
    ['2024-05-01 08:00', '2024-05-01T08:00:00Z'],
    ['2024-12-31T24:00:00Z', '2025-01-01T00:00:00Z'],
    ['2024-05-01T24:00:00.0+02:00', '2024-05-01T22:00:00Z'],
    ['2024-05-01T10:00:00+02:00', '2024-05-01T08:00:00Z'],
    ['2024-01-01T00:30:00+01:00', '2023-12-31T23:30:00Z'],
    ['2024-02-28T23:00:00-05:30', '2024-02-29T04:30:00Z'],
    ['0000-01-01T00:00:00+14:00', '-0001-12-31T10:00:00Z'],
    ['2024-05-01T08:00:00.000Z', '2024-05-01T08:00:00Z'],
    ['2024-05-01T08:00:00.25Z', '2024-05-01T08:00:00.250Z'],
    ['2024-05-01T08:00:00.1000000Z', '2024-05-01T08:00:00.100Z'],
    ['2024-05-01T08:00:00.0001Z', '2024-05-01T08:00:00.000100Z'],
  ],
  refused: [
    '2024-05-01',
    '2023-02-29T00:00:00Z',
    '2024-02-30T00:00:00Z',
    '2024-05-01T24:00:01Z',
    '2024-05-01T24:00:00.001Z',
    '2024-05-01T08:60:00Z',
    '2024-05-01T08:00:60Z',
    '2024-05-01T08:00:00+14:01',
    '2024-05-01T08:00:00.1234567891Z',
    '2024-05-01T08:00:00Z\n',
    '999999999-12-31T23:00:00-02:00',
    1714550400,
  ],
};

const bounded = (least, most) => ({
  kept: [exact(`${least}`), exact(`${most}`)],
  respelled: [[`${most}`, exact(`${most}`)]],
  refused: [exact(`${least - 1n}`), exact(`${most + 1n}`), 1.5],
});

const CASES = {
  'xsd:anySimpleType': {
    kept: ['a'],
    respelled: [
      [7, '7'],
      [true, 'true'],
    ],
  },
  'xsd:boolean': {
    kept: [true, false],
    respelled: [
      ['true', true],
      ['1', true],
      ['false', false],
      ['0', false],
    ],
    refused: ['TRUE', 'yes', 1, ''],
  },
  'xsd:string': {
    kept: ['', '1.10', ' a\n', '😀'],
    respelled: [
      [1.5, '1.5'],
      [exact('1e21'), '1000000000000000000000'],
    ],
    refused: [true],
  },
  'xsd:anyURI': { kept: ['../a b', 'xsd:string'], refused: [1] },
  'xsd:normalizedString': { kept: [' a  <b> & '], refused: ['a\tb', 'a\n'] },
  'xsd:token': { kept: ['null', 'a < b', ''], refused: [' a', 'a ', 'a  b', 'a\rb'] },
  'xsd:language': {
    kept: [
      'en',
      'en-US',
      'zh-Hant-TW',
      'es-419',
      'de-CH-1996',
      'x-mine',
      'i-klingon',
      'en-u-nu-thai',
    ],
    refused: ['', 'e', 'english', 'en_US', 'en-', 'en-US-a', 'x', '12'],
  },
  'xsd:NMTOKEN': { kept: ['1st:item', '-'], refused: ['', 'a b', 'a,b'] },
  'xsd:Name': { kept: [':a', 'a:b:c', '𐐀x'], refused: ['1a', '-a', '', 'a\ud800'] },
  'xsd:NCName': LOCAL_NAMES,
  'xsd:ID': LOCAL_NAMES,
  'xsd:IDREF': LOCAL_NAMES,
  'xsd:ENTITY': LOCAL_NAMES,
  'xsd:QName': QUALIFIED_NAMES,
  'xsd:NOTATION': QUALIFIED_NAMES,
  'xsd:hexBinary': {
    kept: ['', '0fb7'],
    respelled: [['0FB7', '0fb7']],
    refused: ['abc', 'zz', 12],
  },
  'xsd:base64Binary': { kept: ['', 'aGk=', '+/+/'], refused: ['aGk', 'aGl=', 'a Gk=', '-_-_'] },
  'rdfs:Literal': ANY_TEXT,
  'rdf:PlainLiteral': ANY_TEXT,
  'rdf:XMLLiteral': ANY_TEXT,
  'rdf:langString': {
    kept: [{ '@lang': 'de', '@value': 'Haus' }],
    respelled: [
      [
        { '@lang': 'ZH-hant-tw-x-AB', '@value': '家' },
        { '@lang': 'zh-Hant-TW-x-ab', '@value': '家' },
      ],
    ],
    refused: [
      'Haus',
      { '@lang': 'deutsch!', '@value': 'Haus' },
      { '@lang': 'de', '@value': 1 },
      { '@lang': 'de', '@value': 'Haus', note: 'would be lost' },
    ],
  },
  'xsd:decimal': {
    kept: [0, -12.5, exact('0.1234567890123456789012345678901')],
    respelled: [
      ['12.50', 12.5],
      ['.5', 0.5],
      ['3.0', 3],
      ['-0', 0],
      ['1e-7', exact('0.0000001')],
      [1e21, exact('1000000000000000000000')],
    ],
    refused: ['', ' 1', '1,5', '0x10', 'INF', '1e999999999', true, NaN],
  },
  'xsd:integer': {
    kept: [0, -5, exact('123456789012345678901234567890')],
    respelled: [
      ['+007', 7],
      ['9007199254740993', exact('9007199254740993')],
    ],
    refused: [1.5, '1.5', '1e3', '', exact('10000000000000000000000.5')],
  },
  'xsd:nonPositiveInteger': { kept: [0, exact('-1e400')], refused: [1] },
  'xsd:negativeInteger': { kept: [-1], refused: [0, '-0'] },
  'xsd:nonNegativeInteger': { kept: [0, exact('1e400')], refused: [-1] },
  'xsd:positiveInteger': { kept: [1], refused: [0] },
  'xsd:long': bounded(-9223372036854775808n, 9223372036854775807n),
  'xsd:int': bounded(-2147483648n, 2147483647n),
  'xsd:short': bounded(-32768n, 32767n),
  'xsd:byte': bounded(-128n, 127n),
  'xsd:unsignedLong': bounded(0n, 18446744073709551615n),
  'xsd:unsignedInt': bounded(0n, 4294967295n),
  'xsd:unsignedShort': bounded(0n, 65535n),
  'xsd:unsignedByte': bounded(0n, 255n),
  'xsd:double': {
    kept: [0.1, 33, 'INF', '-INF', 'NaN', exact('1.7976931348623157e308'), exact('5e-324')],
    respelled: [
      ['1.5E2', 150],
      ['+INF', 'INF'],
      ['-0', 0],
      ['1e-999999999', 0],
      [exact('0.1000000000000000000001'), 0.1],
      [exact('9007199254740993'), 9007199254740992],
    ],
    refused: ['', '.', '1e', '0x10', 'Infinity', 'nan', '1e309', exact('1e309'), true],
  },
  'xsd:float': {
    kept: [0.5, 'INF'],
    respelled: [
      [0.1, 0.10000000149011612],
      ['16777217', 16777216],
    ],
    refused: [exact('1e39')],
  },
  'xsd:dateTime': DATE_TIMES,
  'xsd:dateTimeStamp': DATE_TIMES,
  'xsd:date': {
    kept: ['2024-05-01', '2000-02-29', '2024-05-01+02:00', '-0044-03-15', '12345-01-31'],
    respelled: [
      ['2024-05-01Z', '2024-05-01'],
      ['2024-05-01-00:00', '2024-05-01'],
      ['987-05-01', '0987-05-01'],
      ['-44-03-15', '-0044-03-15'],
      ['-0000-01-01', '0000-01-01'],
    ],
    refused: ['1900-02-29', '2024-04-31', '2024-13-01', '2024-00-10', '2024-5-1', '05-01-24'],
  },
  'xsd:time': {
    kept: ['08:00:00Z'],
    respelled: [
      ['08:00', '08:00:00Z'],
      ['24:00', '00:00:00Z'],
      ['08:00:01.75', '08:00:01Z'],
      ['01:00:00+02:00', '23:00:00Z'],
      ['23:00:00-02:00', '01:00:00Z'],
    ],
    refused: ['8:00', '24:30', '25:00:00', '08'],
  },
  'xsd:gYear': {
    kept: ['2024', '2024-05:00', '12345'],
    respelled: [
      [987, '0987'],
      [-32, '-032'],
      ['-0', '0000'],
      ['2024Z', '2024'],
    ],
    refused: [2024.5, '2024-05', '1234567890', ''],
  },
  'xsd:gYearMonth': {
    kept: ['2024-05', '2024-05+01:00'],
    respelled: [['987-05Z', '0987-05']],
    refused: ['2024-13', '2024', '2024-05-01'],
  },
  'xsd:gMonth': { kept: ['--05', '--12-03:00'], refused: ['05', '--00', '--13'] },
  'xsd:gMonthDay': {
    kept: ['--02-29'],
    respelled: [['-05-01Z', '--05-01']],
    refused: ['--02-30', '--04-31', '05-01'],
  },
  'xsd:gDay': { kept: ['---31'], refused: ['---00', '---32', '31'] },
  'xsd:duration': {
    kept: ['P1Y2M3DT4H5M6.7S', '-P300M', 'PT90M', 'PT0.000000001S'],
    respelled: [
      ['P0Y01M0DT0H', 'P1M'],
      ['PT10.500S', 'PT10.5S'],
      ['-P0D', 'PT0S'],
    ],
    refused: ['P', 'PT', 'P1DT', 'P1S', 'P1M1Y', 'P1.5D', 'P-1D', '1D'],
  },
  'xsd:yearMonthDuration': {
    kept: ['P1Y14M'],
    respelled: [['P0Y', 'P0M']],
    refused: ['P1D', 'P1YT1S'],
  },
  'xsd:dayTimeDuration': { kept: ['P3DT25H', 'PT1M'], refused: ['P1M', 'P1Y1D'] },
  'xdd:dateTimeInterval': {
    kept: ['2024-05-01/2024-06-01', '2024-05-01/P1M', 'P1M/2024-05-01', '2024-05-01/2024-05-01'],
    respelled: [
      ['2024-05-01T10:00+02:00/PT01H', '2024-05-01T08:00:00Z/PT1H'],
      ['2024-05-01/2024-06-01/P1M', '2024-05-01/2024-06-01'],
      ['2024-01-31/2024-02-29/P1M', '2024-01-31/2024-02-29'],
    ],
    refused: [
      '2024-05-01',
      'P1M/P1M',
      '2024-06-01/2024-05-01',
      '2024-05-01/-P1D',
      '2024-05-01/2024-06-01/P2M',
      '2024-05-01/P1M/P1M',
      '2024-05-01/2024-06-01/P1M/',
      '2024-05-01/P99999999999999999999Y',
    ],
  },
  'xdd:coordinate': {
    kept: ['[59.3,18.1]', '[-1, 2]'],
    refused: ['[1]', '[1,2,3]', '1,2', '[a,b]'],
  },
  'xdd:coordinatePolygon': POINT_LISTS,
  'xdd:coordinatePolyline': POINT_LISTS,
  'xdd:integerRange': { kept: ['[9,10]', '5'], refused: ['[5,1]', '[1,2.5]', '[1]'] },
  'xdd:decimalRange': { kept: ['[0.5, 2]', '0.5'], refused: ['[2,0.5]', '[,]'] },
  'xdd:dateRange': {
    kept: ['[2024-05-01,2024-06-01]', '2024-05-01'],
    refused: ['[2024-06-01,2024-05-01]', '2024-02-30'],
  },
  'xdd:gYearRange': { kept: ['[-44,2024]', '2024'], refused: ['[2024,1990]', 'x'] },
  'xdd:url': {
    kept: ['https://example.com/größe?a=1', 'mailto:a@b.org'],
    refused: ['/a', 'example.com', 'https://', ' https://example.com'],
  },
  'xdd:email': { kept: ['a+b@example.com'], refused: ['a', 'a@', 'a@b@c', 'a b@c'] },
  'xdd:json': { kept: ['{ "b": 1.50, "a": null }', '1'], refused: ['', '{a:1}'] },
  'xdd:html': ANY_TEXT,
  'sys:File': {
    kept: [`file_${'0f'.repeat(20)}`],
    refused: ['photo.jpg', 'file_0f', '0f'.repeat(20)],
  },
};

const pairsOf = ({ kept, respelled = [] }) => [
  ...kept.map((value) => [value, value]),
  ...respelled,
];

test('the table of cases names every datatype', () => {
  expect(DATATYPES.map(({ name }) => name).sort()).toEqual(Object.keys(CASES).sort());
});

describe.each(Object.entries(CASES))('%s', (name, cases) => {
  const datatype = named(name);

  test('has one stored spelling for a value', () => {
    for (const [input, stored] of pairsOf(cases)) {
      expect(datatype.read(input), String(input)).toStrictEqual(stored);
      expect(datatype.read(stored), String(stored)).toStrictEqual(stored);
    }
  });

  test('refuses what does not fit', () => {
    for (const input of [...(cases.refused ?? []), null, [], {}]) {
      expect(datatype.read(input), String(input)).toBeUndefined();
    }
  });

  test('has values that all its supertypes accept', () => {
    for (const wider of DATATYPES.filter((other) => isSubtype(datatype, other))) {
      for (const [, stored] of pairsOf(cases)) expect(wider.read(stored), wider.name).toBeDefined();
    }
  });

  test('reads back what it stores, for inputs near its examples', async () => {
    const examples = pairsOf(cases).map(([input]) => String(input));
    const edits = fc.string({ unit: fc.constantFrom(...'0019-+:.TZP/ e'), maxLength: 2 });
    await fc.assert(
      fc.property(
        fc.constantFrom(...examples),
        fc.nat(30),
        fc.nat(2),
        edits,
        (text, at, cut, put) => {
          const stored = datatype.read(text.slice(0, at) + put + text.slice(at + cut));
          if (stored === undefined) return;
          expect(datatype.read(stored)).toStrictEqual(stored);
          expect(datatype.read(datatype.text(stored))).toStrictEqual(stored);
        },
      ),
      { numRuns: 300 },
    );
  });
});

test('megabytes of text neither hang nor overflow any datatype', () => {
  const fillers = ['1', '0', 'a', ' ', 'a-', '𐐀', '[', '] ', 'a@', '/'];
  for (const filler of fillers) {
    const long = filler.repeat(1_000_000);
    for (const input of [`${long}\n!`, `[[1,2]${long}!]`]) {
      const accepting = DATATYPES.filter((datatype) => datatype.read(input) !== undefined);
      expect(accepting).toContain(named('xsd:string'));
      expect(accepting.filter(({ kind }) => kind !== 'string')).toEqual([]);
    }
  }
});

test.each([
  ['xsd:double', 3, '3.0'],
  ['xsd:double', 0.5, '0.5'],
  ['xsd:double', exact('1e21'), '1000000000000000000000.0'],
  ['xsd:float', 'INF', 'INF'],
  ['xsd:decimal', 3, '3'],
  ['xsd:decimal', exact('1e-7'), '0.0000001'],
  ['xsd:boolean', true, 'true'],
  ['rdf:langString', { '@lang': 'de', '@value': 'a "b"' }, '"a \\"b\\""@de'],
])('the text of the %s %j is %s', (name, value, text) => {
  expect(named(name).text(value)).toBe(text);
});

test.each([
  ['http://www.w3.org/2001/XMLSchema#long', 'xsd:long', 'int'],
  ['http://www.w3.org/2001/XMLSchema#unsignedLong', 'xsd:unsignedLong', 'bigint'],
  ['http://www.w3.org/2001/XMLSchema#dateTimeStamp', 'xsd:dateTimeStamp', 'dateTime'],
  ['http://www.w3.org/1999/02/22-rdf-syntax-ns#langString', 'rdf:langString', 'langString'],
  ['http://www.w3.org/2000/01/rdf-schema#Literal', 'rdfs:Literal', 'string'],
  ['http://terminusdb.com/schema/xdd#dateTimeInterval', 'xdd:dateTimeInterval', 'interval'],
])('%s is found by its IRI alone', (iri, name, kind) => {
  expect(getDatatype(iri)).toMatchObject({ iri, name, kind });
  expect(getDatatype(name)).toBeUndefined();
});

test.each([
  ['xsd:string', 'xsd:string', true],
  ['xsd:byte', 'xsd:decimal', true],
  ['xsd:unsignedByte', 'xsd:nonNegativeInteger', true],
  ['xsd:ID', 'xsd:string', true],
  ['xsd:anyURI', 'xsd:string', true],
  ['xdd:email', 'xsd:string', true],
  ['xsd:dateTimeStamp', 'xsd:dateTime', true],
  ['xsd:decimal', 'xsd:integer', false],
  ['xsd:float', 'xsd:double', false],
  ['xsd:integer', 'xsd:string', false],
])('%s is a subtype of %s: %s', (a, b, expected) => {
  expect(isSubtype(named(a), named(b))).toBe(expected);
});

test('every XSD datatype descends from anySimpleType', () => {
  const strays = DATATYPES.filter(
    (datatype) =>
      datatype.name.startsWith('xsd:') && !isSubtype(datatype, named('xsd:anySimpleType')),
  );
  expect(strays).toEqual([]);
});
