/** For each range, values as users write them, in ascending order. The order is set by hand. */
import { parseNumber } from '../../src/json/number.ts';

const LONG = 'm'.repeat(600);
const HUGE = parseNumber('123456789012345678901234567890');
const TEXTS = ['', '10', '9', 'B', 'a', 'a\0', 'ab', `${LONG}a`, `${LONG}b`, 'é', '\uffff', '😀'];
const WORDS = ['B', 'a', 'ab', 'b'];
const FLOATS = ['-INF', -1024, -1.5, 0, 0.25, 9, 10, 'INF', 'NaN'];
const INSTANTS = [
  ...['-0044-03-15T12:00:00Z', '0999-12-31T23:59:59Z', '2024-05-01T08:00:00Z'],
  ...['2024-05-01T08:00:00.000001Z', '2024-05-01T08:00:00.500Z', '12024-01-01T00:00:00Z'],
];
/** In alphabetical order. The texts of one row tie. */
export const ALPHABET = [
  [''],
  ['Æbleø', 'aebleo'],
  ['Alder'],
  ['birch', 'BIRCH'],
  ['Élan', 'E\u0301lan', 'elan'],
  ['İzmir', 'izmir'],
  ['Łódź'],
  [`${LONG}a`, `${LONG.toUpperCase()}À`],
  [`${LONG}B`],
  ['Straße', 'strasse'],
  ['Zinnia'],
  ['Ωμέγα'],
];
const each = (names, values) => Object.fromEntries(names.split(' ').map((name) => [name, values]));

export const LADDERS = {
  ...each('xsd:string xsd:anyURI xsd:anySimpleType rdfs:Literal', TEXTS),
  ...each('xsd:normalizedString xsd:token xsd:NMTOKEN xsd:Name xsd:NCName xsd:QName', WORDS),
  ...each(
    'xsd:NOTATION xsd:ID xsd:IDREF xsd:ENTITY xdd:html rdf:XMLLiteral rdf:PlainLiteral',
    WORDS,
  ),
  'xsd:language': ['de', 'en', 'en-GB'],
  'xsd:hexBinary': ['00', '0a', 'ff'],
  'xsd:base64Binary': ['AA==', 'QUI=', 'YQ=='],
  'xdd:url': ['https://a.test/', 'https://a.test/b', 'https://b.test/'],
  'xdd:email': ['a@a.test', 'a@b.test', 'b@a.test'],
  'xdd:json': ['1', '[]', '{}'],
  'rdf:langString': WORDS.map((text) => ({ '@lang': 'en', '@value': text })),
  'xsd:boolean': [false, true],
  'xsd:decimal': [
    -100,
    -9.5,
    -0.05,
    0,
    parseNumber('1e-30'),
    0.1,
    parseNumber('0.1000000000000000000001'),
    9.5,
    20,
    100,
    HUGE,
  ],
  'xsd:integer': [parseNumber(`-${HUGE}`), -10, -9, 0, 9, 10, HUGE],
  ...each('xsd:long xsd:int xsd:short xsd:byte', [-128, -10, -9, 0, 9, 10, 100]),
  ...each('xsd:unsignedLong xsd:unsignedInt xsd:unsignedShort xsd:unsignedByte', [0, 9, 10, 255]),
  ...each('xsd:nonNegativeInteger xsd:positiveInteger', [1, 9, 10, HUGE]),
  ...each('xsd:nonPositiveInteger xsd:negativeInteger', [-100, -10, -9, -1]),
  ...each('xsd:double xsd:float', FLOATS),
  ...each('xsd:dateTime xsd:dateTimeStamp', INSTANTS),
  'xsd:date': ['0999-12-31', '2024-05-01', '2024-10-01'],
  'xsd:time': ['08:00:00Z', '08:00:01Z', '23:00:00Z'],
  'xsd:gYear': ['0987', '1999', '2024'],
  'xsd:gYearMonth': ['1999-12', '2024-02', '2024-10'],
  'xsd:gMonth': ['--02', '--10', '--12'],
  'xsd:gMonthDay': ['--02-29', '--10-01', '--10-02'],
  'xsd:gDay': ['---01', '---09', '---10'],
  ...each('xsd:duration xsd:dayTimeDuration', ['P1D', 'P2D', 'P3DT1H']),
  'xsd:yearMonthDuration': ['P1Y', 'P1Y2M', 'P2Y'],
  'xdd:dateTimeInterval': [
    'P2D/2024-05-01',
    '2024-05-01/P1D',
    '2024-05-01/2024-06-01',
    '2024-05-02/P1D',
  ],
  'xdd:coordinate': ['[1,2]', '[1,3]', '[2,1]'],
  ...each('xdd:coordinatePolygon xdd:coordinatePolyline', [
    '[[1,2],[3,4],[5,6]]',
    '[[2,2],[3,4],[5,6]]',
  ]),
  ...each('xdd:integerRange xdd:decimalRange', ['[1,2]', '[1,3]', '[2,3]']),
  'xdd:dateRange': ['[2024-01-01,2024-02-01]', '[2024-03-01,2024-04-01]'],
  'xdd:gYearRange': ['[1999,2001]', '[2002,2003]'],
  Size: ['small', 'medium', 'large'],
  Outside: ['Far/1', 'Far/10', 'Far/2'],
  'sys:JSON': [7, { a: 1 }, { a: 2 }, { b: null }],
};
