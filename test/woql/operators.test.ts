/** Each operator, with the rows that it gives on the shop. */
import { createHash } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { parseNumber } from '../../src/json/number.ts';
import { Service } from '../../src/service/service.ts';
import { OPERATORS } from '../../src/woql/operators/operators.ts';
import { createDatabase, INDEXED, write } from '../query/open.ts';
import { askerOf, CLASSES, DOCUMENTS, jsonOf, plain, product, refusedFor, W } from './shop.ts';

const [X, Y, Z] = ['v:X', 'v:Y', 'v:Z'];
const { string: text, literal } = W;
const date = (value) => literal(value, 'xsd:date');
const instant = (value) => literal(value, 'xsd:dateTime');
const duration = (value) => literal(value, 'xsd:duration');
const interval = (value) => literal(value, 'xdd:dateTimeInterval');
const double = (value) => literal(value, 'xsd:double');
const integer = (value) => literal(value, 'xsd:integer');
const month = (value) => literal(value, 'xsd:gYearMonth');
const raw = (type, fields) => ({
  '@type': type,
  ...Object.fromEntries(Object.entries(fields).map(([key, value]) => [key, jsonOf(value)])),
});
/** For operators that the builder cannot write. */
const renamed = (type, query) => ({ ...query.json(), '@type': type });
const digits = () => W.member(X, [1, 2, 3]);
const column = (...values) => values.map((value) => [value]);
const [YES, NO] = [[[]], []];
const NOTE = { '@type': 'Note', '@id': 'Note/call', text: 'Done' };
const CALL = { '@id': 'Note/call', '@type': 'Note', text: 'Call back', about: 'Customer/rui' };
const edge = (subject, predicate, object) => ({
  '@type': 'woql:Edge',
  'woql:subject': subject,
  'woql:predicate': `@schema:${predicate}`,
  'woql:object': object,
});
const calculation = (expression, value) => [W.eval(expression, X), [[value]]];
const casting = (value, type, result) => [W.typecast(value, type, X), [[result]]];
const ALLEN = {
  before: [0, 1],
  meets: [0, 2],
  overlaps: [0, 3],
  finished_by: [0, 5],
  contains: [0, 6],
  starts: [2, 3],
  equals: [2, 5],
  started_by: [2, 6],
  during: [3, 4],
  finishes: [3, 5],
  overlapped_by: [3, 6],
  met_by: [5, 6],
  after: [6, 7],
};

/** The last commit raised the sieve from 9 to 9.9, and moved the note from aino to rui. */
const READS = {
  And: [
    [W.and(digits(), W.member(X, [3, 2, 5])), column(2, 3)],
    [raw('And', { and: [] }), YES],
  ],
  Or: [
    [
      W.or(W.eq(Y, 1), W.eq(X, 2), W.eq(Y, 1)),
      [
        [1, null],
        [null, 2],
        [1, null],
      ],
    ],
  ],
  Not: [
    [
      W.and(digits(), W.not(W.eq(X, 2).eq(Y, 1))),
      [
        [1, null],
        [3, null],
      ],
    ],
  ],
  Optional: [
    [
      W.and(W.isa(X, 'Customer'), W.opt(W.triple(X, 'age', Y))),
      [
        ['Customer/aino', 30],
        ['Customer/rui', null],
      ],
    ],
  ],
  Select: [
    [W.select(Y, X, Z, W.eq(X, 1).eq(Y, 2)), [[2, 1]]],
    [W.and(W.select(X, W.eq(X, 1).eq(Y, 2)), W.eq(Y, 3)), [[1, 3]]],
    [W.and(W.eq(Y, 3), W.select('', W.eq(Y, 2))), NO],
  ],
  Limit: [
    [
      W.and(W.member(Y, [7, 8]), W.limit(1, digits())),
      [
        [7, 1],
        [8, 1],
      ],
    ],
    [W.limit(0, digits()), NO],
  ],
  Start: [[W.limit(1, W.start(1, digits())), [[2]]]],
  Once: [[W.once(digits()), [[1]]]],
  True: [[W.true(), YES]],
  Comment: [[raw('Comment', { comment: 'off', query: { '@type': 'Nonsense' } }), YES]],
  Pin: [
    [
      raw('Pin', { query: W.and(W.triple(X, 'price', Y), W.triple(Z, 'code', text('FI'))) }),
      [
        ['Product/auger', 120.5, 'Country/FI'],
        ['Product/sieve', 9.9, 'Country/FI'],
      ],
    ],
  ],
  If: [
    [
      W.and(digits(), raw('If', { test: W.less(X, 2), then: W.eq(Y, 10), else: W.eq(Y, 20) })),
      [
        [1, 10],
        [2, 20],
        [3, 20],
      ],
    ],
  ],
  When: [[raw('When', { query: digits(), consequent: W.less(X, 2) }), column(1, null)]],
  Call: [
    [
      raw('Call', { name: 'above', arguments: [{ node: 'Customer/aino' }, { variable: 'X' }] }),
      column('Person/pekka', 'Person/oma'),
    ],
  ],
  Using: [[W.using('branch/old', W.triple('Product/sieve', 'price', X)), [[9]]]],
  From: [
    [W.from('schema', W.path('@schema:Customer', 'sys:inherits', X)), [['@schema:Person']]],
    [
      W.from('*', W.triple(X, 'code', Y)),
      [
        ['Country/FI', 'FI'],
        ['Country/PT', 'PT'],
        ['@schema:Country', 'xsd:string'],
      ],
    ],
  ],
  Triple: [
    [W.triple(X, 'age', integer(30)), [['Customer/aino']]],
    [W.triple(X, 'age', 30), NO],
    [W.triple(X, 'tier', '@schema:Tier/gold'), [['Customer/aino']]],
    [W.triple(X, Y, 'Country/PT'), [['Customer/rui/address/Address/Rua', '@schema:country']]],
    [W.eq(X, text('Country/FI')).triple(X, 'code', Y), NO],
  ],
  Quad: [[renamed('Quad', W.quad('@schema:Order', 'buyer', X, 'schema')), [['@schema:Customer']]]],
  Link: [
    [
      renamed('Link', W.triple('Note/call', X, Y)),
      [
        ['rdf:type', '@schema:Note'],
        ['@schema:about', 'Customer/rui'],
      ],
    ],
  ],
  Data: [[renamed('Data', W.triple('Note/call', X, Y)), [['@schema:text', 'Call back']]]],
  AddedTriple: [[W.added_triple('Product/sieve', X, Y), [['@schema:price', 9.9]]]],
  AddedQuad: [
    [W.added_quad(X, 'price', Y, 'instance'), [['Product/sieve', 9.9]]],
    [W.added_quad(X, Y, Z, 'schema'), NO],
  ],
  AddedLink: [
    [renamed('AddedLink', W.triple(X, Y, Z)), [['Note/call', '@schema:about', 'Customer/rui']]],
  ],
  AddedData: [[renamed('AddedData', W.triple(X, Y, Z)), [['Product/sieve', '@schema:price', 9.9]]]],
  DeletedTriple: [[W.removed_triple(X, 'price', Y), [['Product/sieve', 9]]]],
  DeletedQuad: [[W.removed_quad(X, 'price', Y, '*'), [['Product/sieve', 9]]]],
  DeletedLink: [
    [renamed('DeletedLink', W.triple(X, Y, Z)), [['Note/call', '@schema:about', 'Customer/aino']]],
  ],
  TripleSlice: [
    [
      W.triple_slice(X, 'age', Y, 30, 90),
      [
        ['Customer/aino', 30],
        ['Person/pekka', 61],
      ],
    ],
    [W.triple_slice(X, 'since', Y, text('2022-01-01'), Z), [['Product/sieve', '2024-06-15', null]]],
  ],
  TripleSliceRev: [[W.triple_slice_rev('Product/auger', 'sizes', X, 5.5, 100), column(20, 10)]],
  TripleNext: [
    [W.triple_next('Product/auger', 'sizes', 5, X), [[10]]],
    [W.triple_next('Product/auger', 'sizes', X, 20), [[10]]],
    [
      W.triple_next('Product/auger', 'sizes', X, Y),
      [
        [5, 10],
        [10, 20],
      ],
    ],
  ],
  TriplePrevious: [
    [W.triple_previous('Product/auger', 'sizes', 20, X), [[10]]],
    [W.triple_previous('Product/auger', 'sizes', 5, X), NO],
  ],
  ReadDocument: [
    [W.read_document('Note/call', X), [[CALL]]],
    [W.read_document('Note/none', X), NO],
    [
      W.select(
        Z,
        W.read_document('Customer/rui/address/Address/Rua', X)
          .dot(X, 'country', Y)
          .read_document(Y, Z),
      ),
      [[{ '@id': 'Country/PT', '@type': 'Country', code: 'PT' }]],
    ],
  ],
  ReadObject: [[renamed('ReadObject', W.read_document('Note/call', X)), [[CALL]]]],
  Path: [
    [W.path('Customer/aino', 'parent*', X), column('Customer/aino', 'Person/pekka', 'Person/oma')],
    [W.path('Customer/aino', 'parent{2,2}', X), [['Person/oma']]],
    [W.path('Person/pekka', '<parent>', X), column('Customer/aino', 'Person/oma')],
    [W.path('Order/1', 'items,rdf:rest*,rdf:first', X), column('Product/sieve', 'Product/auger')],
    [W.path(X, 'parent,parent', Y), [['Customer/aino', 'Person/oma']]],
    [W.path('Country/FI', '.', X), column('@schema:Country', 'FI')],
    [
      W.path(X, 'parent,age', integer(90), Y),
      [
        [
          'Person/pekka',
          [edge('Person/pekka', 'parent', 'Person/oma'), edge('Person/oma', 'age', 90)],
        ],
      ],
    ],
    [
      W.path('Person/oma', '<parent', X, Y),
      [['Person/pekka', [edge('Person/oma', 'parent', 'Person/pekka')]]],
    ],
    [W.path('Person/oma', '(parent*)*', X, Y), [['Person/oma', []]]],
  ],
  GroupBy: [
    [
      W.group_by(
        'X',
        ['Y', 'Z'],
        'v:G',
        W.member(
          [X, Y, Z],
          [
            [2, 1, 1],
            [1, 2, 2],
            [2, 1, 1],
          ],
        ),
      ),
      [
        [1, null, null, [[2, 2]]],
        [
          2,
          null,
          null,
          [
            [1, 1],
            [1, 1],
          ],
        ],
      ],
    ],
    [W.group_by([], 'X', Y, W.member(X, [])), NO],
    [
      raw('GroupBy', {
        group_by: [],
        template: { variable: 'X' },
        grouped: { variable: 'Y' },
        query: digits(),
      }),
      [[null, [1, 2, 3]]],
    ],
  ],
  Collect: [
    [W.collect('X', Y, digits()), [[null, [1, 2, 3]]]],
    [W.collect('X', Y, W.isa(X, 'Nothing')), [[null, []]]],
  ],
  Count: [
    [W.count(Y, W.isa(X, 'Person')), [[4]]],
    [W.count(integer(3), digits()), YES],
  ],
  OrderBy: [
    [
      W.order_by(
        ['X', 'desc'],
        'Y',
        W.member(
          [X, Y],
          [
            [9, 2],
            [10, 1],
            [9, 1],
          ],
        ),
      ),
      [
        [10, 1],
        [9, 1],
        [9, 2],
      ],
    ],
    [
      W.select(
        X,
        W.order_by(
          'X',
          W.member(X, [
            date('2020-01-01'),
            text('b'),
            true,
            false,
            10,
            double(9.5),
            [1],
            { data: { '@language': 'fi', '@value': 'järvi' } },
            'Any/iri',
            Y,
          ]),
        ),
      ),
      column(null, 'Any/iri', 'järvi', [1], 9.5, 10, false, true, 'b', '2020-01-01'),
    ],
  ],
  Distinct: [
    [
      W.distinct(
        X,
        W.member(
          [X, Y],
          [
            [1, 1],
            [1, 2],
            [integer(1), 3],
          ],
        ),
      ),
      [
        [1, 1],
        [1, 3],
      ],
    ],
  ],
  Sum: [
    [W.sum([0.1, 0.2, integer(1)], X), [[1.3]]],
    [W.sum([], X), [[0]]],
    [W.sum([double(0.1), 0.2], X), [[0.30000000000000004]]],
  ],
  Length: [
    [W.length([1, Y], X), [[null, 2]]],
    [W.length([1], 1), YES],
  ],
  RangeMin: [
    [W.range_min([10, 9, 11], X), [[9]]],
    [W.range_min([], X), NO],
  ],
  RangeMax: [[W.range_max([date('2020-02-01'), date('2020-10-01')], X), [['2020-10-01']]]],
  Equals: [
    [W.eq(integer(30), 30), YES],
    [W.eq([integer(30)], [30]), NO],
    [W.eq('a', text('a')), NO],
    [W.eq(X, Y).eq(Y, 1), [[1, 1]]],
    [W.eq([X, 2], [1, Y]), [[1, 2]]],
    [W.eq(X, [X]), NO],
    [W.eq(W.doc({ a: X, b: 2, c: null }), W.doc({ b: Y, a: 'one' })), [['one', 2]]],
    [W.eq(date('2024-05-01'), instant('2024-05-01T02:00:00+02:00')), YES],
  ],
  Less: [
    [W.less(9, 10).less('10', '9').less(date('2024-05-01'), instant('2024-05-01T00:00:01Z')), YES],
    [W.less(literal('0.1', 'xsd:decimal'), literal('0.10000000000000000001', 'xsd:decimal')), YES],
    [
      W.less(duration('P2D'), duration('P10D')).less(
        literal('999', 'xsd:gYear'),
        literal('10000', 'xsd:gYear'),
      ),
      YES,
    ],
  ],
  Greater: [
    [W.and(digits(), W.greater(X, 2)), [[3]]],
    [W.greater(double('INF'), double(1e300)), YES],
  ],
  Lte: [[W.and(digits(), W.lte(X, integer(2))), column(1, 2)]],
  Gte: [
    [W.and(digits(), W.gte(X, 2)), column(2, 3)],
    [W.gte(literal(0, 'xsd:integer'), 0), YES],
  ],
  InRange: [[W.and(digits(), W.in_range(X, 2, 3)), [[2]]]],
  Eval: [
    calculation(W.plus(0.1, 0.2), 0.3),
    calculation(W.minus(1, 2.5), -1.5),
    calculation(W.times(W.divide(1, 3), 3), 1),
    calculation(W.divide(2, 3), parseNumber('0.66666666666666666667')),
    calculation(W.div(-7, 2), -4),
    calculation(W.exp(2, 100), parseNumber('1267650600228229401496703205376')),
    calculation(W.exp(2, -2), 0.25),
    calculation(W.exp(-1, 1e15), 1),
    calculation(W.exp(9, 0.5), 3),
    calculation(W.floor(double(-0.5)), -1),
    calculation(W.plus(double(0.1), 0.2), 0.30000000000000004),
    [W.select(Y, W.eval(W.divide(1, 3), X).eval(W.times(X, 3), Y)), [[1]]],
    [W.eval(W.plus(1, 1), integer(2)), YES],
  ],
  Concatenate: [
    [
      W.concat(['n', 1.5, W.iri('A/b'), date('2024-05-01')], X),
      [['n1.5terminusdb:///data/A/b2024-05-01']],
    ],
    [W.concat([], X), [['']]],
  ],
  Join: [[W.join(['a', 'b'], ', ', X), [['a, b']]]],
  Split: [
    [W.split('a, b,,', ', ?', X), [[['a', 'b', '', '']]]],
    [W.split('a😀b', text(''), X), [[['a', '😀', 'b']]]],
  ],
  Regexp: [
    [W.re('(\\d+)-(x)?', 'no. 12-', [X, Y, Z]), [['12-', '12', '']]],
    [W.re('b', 'abc'), YES],
    [W.re('(b)', 'abc', [X]), NO],
    [W.re('z', 'abc', X), NO],
  ],
  Substring: [
    [
      W.substr('😀anana', X, Y, Z, 'ana'),
      [
        [1, 3, 2],
        [3, 3, 0],
      ],
    ],
    [W.substr('varve', 1, 3, X, Y), [[1, 'arv']]],
    [W.substr('varve', X, 2, 1, Y), [[2, 'rv']]],
    [W.select('v:S', W.substr('ab', X, Y, Z, 'v:S')), column('', 'a', 'ab', '', 'b', '')],
  ],
  Upper: [[W.upper('größe', X), [['GRÖSSE']]]],
  Lower: [[W.lower('ÄB', X), [['äb']]]],
  Trim: [[W.trim(' \ta b\n', X), [['a b']]]],
  Pad: [
    [W.pad('ab', '.', 4, X), [['ab..']]],
    [W.pad('abc', '.', 2, X), [['abc']]],
  ],
  Like: [
    [W.like('Varve', 'varve', X), [[1]]],
    [W.like('abc', 'xyz', X), [[0]]],
    [W.like('sediment', 'sediments', X), [[expect.closeTo(0.982, 3)]]],
  ],
  Member: [
    [W.member(X, [1, 1]), column(1, 1)],
    [W.member(X, []), NO],
    [W.select(X, W.eq(Y, literal('[1,"a"]', 'xdd:json')).member(X, Y)), column(1, 'a')],
  ],
  Dot: [
    [W.select(Y, W.read_document('Product/sieve', X).dot(X, 'price', Y).eq(Y, 9.9)), [[9.9]]],
    [W.eq(X, W.doc({ a: 1 })).dot(X, 'b', Y), NO],
    [
      W.select(Z, W.path('Person/pekka', 'parent', 'v:End', X).member(Y, X).dot(Y, 'object', Z)),
      [['Person/oma']],
    ],
  ],
  Slice: [
    [W.slice([1, 2, 3], X, -2), [[[2, 3]]]],
    [W.slice([1, 2, 3], X, 0, 2), [[[1, 2]]]],
    [W.slice('a', X, 0), NO],
  ],
  ListToSet: [[W.list_to_set([10, 9, 10], X), [[[9, 10]]]]],
  SetUnion: [[W.set_union([3, 1], [2, 1], X), [[[1, 2, 3]]]]],
  SetIntersection: [[W.set_intersection([3, 1, 1], [2, 1], X), [[[1]]]]],
  SetDifference: [[W.set_difference([3, 1], [2, 1], X), [[[3]]]]],
  SetMember: [
    [W.set_member(X, [1, 2]), [[1]]],
    [W.set_member(2, [1, 2, 2]), YES],
  ],
  Sequence: [
    [
      W.sequence(X, 0, 1, 0.4, Y),
      [
        [0, 3],
        [0.4, 3],
        [0.8, 3],
      ],
    ],
    [W.sequence(X, 3, 1), NO],
    [W.sequence(X, 1, 3, 0), NO],
    [W.sequence(1e12, 0, 1e15, 4), YES],
    [W.sequence(5, 0, 10, 2), NO],
    [
      W.sequence(X, date('2024-02-28'), date('2024-03-02')),
      column('2024-02-28', '2024-02-29', '2024-03-01'),
    ],
    [
      W.sequence(X, instant('2024-01-01T23:59:30Z'), instant('2024-01-02T00:00:30Z'), 30),
      column('2024-01-01T23:59:30Z', '2024-01-02T00:00:00Z'),
    ],
    ...[
      ['gYearMonth', '2024-12', '2025-01', '2025-02'],
      ['gYear', '0999', '1000', '1001'],
      ['gMonth', '--09', '--10', '--11'],
      ['gDay', '---09', '---10', '---11'],
      ['gMonthDay', '--02-28', '--03-01', '--03-02'],
      ['time', '08:59:59Z', '09:00:00Z', '09:00:01Z'],
    ].map(([type, first, second, end]) => [
      W.sequence(X, literal(first, type), literal(end, type)),
      column(first, second),
    ]),
  ],
  IsA: [
    [W.isa(X, 'Person'), column('Customer/aino', 'Customer/rui', 'Person/oma', 'Person/pekka')],
    [W.isa('Customer/rui', X), column('@schema:Customer', '@schema:Person')],
    [W.isa('Person/oma', 'Customer'), NO],
    [W.isa(X, 'Tier'), column('@schema:Tier/plain', '@schema:Tier/gold')],
    [W.eq(X, integer(1)).isa(X, 'xsd:decimal'), [[1]]],
  ],
  Subsumption: [
    [W.sub('@schema:Person', X), column('@schema:Customer', '@schema:Person')],
    [W.sub('@schema:Customer', '@schema:Person'), NO],
  ],
  TypeOf: [
    [
      W.type_of(integer(1), X).type_of('Person/oma', Y).type_of(W.doc({}), Z),
      [['xsd:integer', 'sys:Top', 'sys:Dictionary']],
    ],
    [W.type_of({ data: { '@language': 'fi', '@value': 'järvi' } }, X), [['fi']]],
    [W.type_of(X, 'xsd:string').member(X, [1, text('a')]), [['a']]],
    [W.type_of(X, Y).eq(X, true), [[true, 'xsd:boolean']]],
  ],
  Typecast: [
    casting(double(3), 'xsd:string', '3.0'),
    casting('A/b', 'xsd:string', 'terminusdb:///data/A/b'),
    casting(text('1'), 'xsd:boolean', true),
    casting(text('A/b'), 'sys:Top', 'A/b'),
    casting(text('{"a":[1]}'), 'sys:Dictionary', { a: [1] }),
    casting(W.doc({ a: 1 }), 'xdd:json', '{"a":1}'),
    casting(double(3), 'xsd:integer', 3),
    casting(0.1, 'xsd:float', 0.10000000149011612),
    casting(987, 'xsd:gYear', '0987'),
    casting(instant('1970-01-02T00:00:00.5Z'), 'xsd:decimal', 86400.5),
    casting(
      literal('2024-05-01T00:00:00Z', 'xsd:dateTimeStamp'),
      'xsd:dateTime',
      '2024-05-01T00:00:00Z',
    ),
  ],
  LexicalKey: [
    [W.idgen('Pet/', ['Mr Tibbs', 3, 'a+b'], X), [['Pet/Mr%20Tibbs+3+a%2Bb']]],
    [W.idgen('Person/', ['oma'], X).triple(X, 'age', Y), [['Person/oma', 90]]],
  ],
  HashKey: [
    [
      W.unique('Pet/', ['a', 'b'], X),
      [[`Pet/${createHash('sha256').update('a+b').digest('hex')}`]],
    ],
  ],
  RandomKey: [
    [W.idgen_random('Pet/', X), [[expect.stringMatching(/^Pet\/[\w-]{16}$/)]]],
    [W.count(Z, W.distinct(Y, digits().idgen_random('Pet/', Y))), [[3]]],
  ],
  DateDuration: [
    [W.date_duration(date('2024-01-01'), date('2024-02-15'), X), [['P45D']]],
    [
      W.date_duration(instant('2024-01-02T01:30:00Z'), instant('2024-01-01T00:00:00Z'), X),
      [['-P1DT1H30M']],
    ],
    [W.date_duration(date('2024-04-30'), X, duration('P1M')), [['2024-05-31']]],
    [W.date_duration(date('2024-01-30'), X, duration('P1M1D')), [['2024-03-01']]],
    [W.date_duration(X, date('2024-03-01'), duration('PT12H')), [['2024-02-29T12:00:00Z']]],
    [W.date_duration(1, X, duration('P1D')), NO],
  ],
  Interval: [
    [W.interval(date('2024-01-01'), date('2024-02-01'), X), [['2024-01-01/2024-02-01']]],
    [W.interval(X, Y, interval('P1D/2024-03-01')), [['2024-02-29', '2024-03-01']]],
  ],
  IntervalStartDuration: [
    [
      W.interval_start_duration(date('2024-04-30'), duration('P1M'), X).interval_start_duration(
        Y,
        Z,
        X,
      ),
      [['2024-04-30/2024-05-30', '2024-04-30', 'P1M']],
    ],
  ],
  IntervalDurationEnd: [
    [W.interval_duration_end(X, Y, interval('2024-01-01/2024-01-03')), [['P2D', '2024-01-03']]],
  ],
  IntervalRelation: Object.entries(ALLEN).map(([name, [start, end]]) => [
    W.interval_relation(X, start, end, 2, 5),
    [[name]],
  ]),
  IntervalRelationTyped: [
    [
      W.interval_relation_typed('meets', interval('2024-01-01/P1M'), interval('2024-02-01/P1D')),
      YES,
    ],
  ],
  DayAfter: [
    [
      W.day_after(date('2023-12-31'), X).day_after(Y, date('2024-03-01')),
      [['2024-01-01', '2024-02-29']],
    ],
  ],
  DayBefore: [
    [W.day_before(date('2023-03-01'), X), [['2023-02-28']]],
    [W.day_before('soon', X), NO],
  ],
  MonthStartDate: [[W.month_start_date(month('2024-02'), X), [['2024-02-01']]]],
  MonthEndDate: [[W.month_end_date(month('2024-02'), X), [['2024-02-29']]]],
  MonthStartDates: [
    [
      W.month_start_dates(X, date('2024-01-02'), date('2024-04-01')),
      column('2024-02-01', '2024-03-01'),
    ],
  ],
  MonthEndDates: [
    [
      W.month_end_dates(X, date('2024-01-31'), date('2024-03-31')),
      column('2024-01-31', '2024-02-29'),
    ],
  ],
  Weekday: [
    [W.weekday(date('1969-12-28'), X).weekday(instant('2024-05-01T08:00:00Z'), Y), [[7, 3]]],
  ],
  WeekdaySundayStart: [[W.weekday_sunday_start(date('2024-05-05'), X), [[1]]]],
  IsoWeek: [
    [W.iso_week(date('2021-01-03'), X, Y), [[2020, 53]]],
    [W.iso_week(date('2024-12-30'), X, Y), [[2025, 1]]],
  ],
  Get: [
    [
      W.get(W.as('name', X).as(1, Y, 'xsd:integer')).post('lakes.csv'),
      [
        ['Nautajärvi, N', 20],
        ['Suigetsu', 34],
      ],
    ],
  ],
  TripleCount: [
    [W.select('', W.triple_count('admin/shop/local/branch/main', X).count(X, W.star())), YES],
    [
      W.select(
        '',
        W.triple_count('admin/shop/local/branch/main/schema', X).count(X, W.star('schema')),
      ),
      YES,
    ],
    [W.select('', W.triple_count('admin/shop', X).count(X, W.star('*'))), YES],
  ],
  Size: [
    [W.select(Z, W.size('branch/main', X).size('branch/old', Y).eval(W.minus(X, Y), Z)), [[1]]],
  ],
};

/** With the triples that each inserts and deletes. */
const WRITES = {
  AddTriple: [
    [W.add_triple('Customer/rui', 'age', integer(41)), [1, 0]],
    [W.add_triple('Person/oma', 'age', 90), [0, 0]],
  ],
  AddQuad: [
    [renamed('AddQuad', W.add_quad('Person/pekka', 'parent', 'Customer/rui', 'instance')), [1, 0]],
  ],
  AddLink: [[renamed('AddLink', W.add_triple('Customer/rui', 'parent', 'Person/oma')), [1, 0]]],
  AddData: [[renamed('AddData', W.add_triple('Product/sieve', 'sizes', 2)), [1, 0]]],
  DeleteTriple: [
    [W.delete_triple('Person/oma', 'age', integer(90)), [0, 1]],
    [W.delete_triple('Person/none', 'age', 1), [0, 0]],
  ],
  DeleteLink: [
    [renamed('DeleteLink', W.delete_triple('Note/call', 'about', 'Customer/rui')), [0, 1]],
  ],
  InsertDocument: [[W.insert_document(W.doc({ '@type': 'Country', code: 'IS' })), [2, 0]]],
  UpdateDocument: [[W.update_document(W.doc(NOTE)), [1, 2]]],
  UpdateObject: [[renamed('UpdateObject', W.update_document(W.doc(NOTE))), [1, 2]]],
  DeleteDocument: [[W.delete_document('Person/oma'), [0, 4]]],
  DeleteObject: [[renamed('DeleteObject', W.delete_document('Note/call')), [0, 3]]],
  Immediately: [[W.and(W.immediately(W.delete_document('Note/call')), W.eq(1, 2)), [0, 3]]],
  Into: [[W.into('schema', W.add_triple('@schema:Lake', 'rdf:type', 'sys:Class')), [1, 0]]],
};

const REFUSALS = [
  [{ '@type': 'Tripel' }, refusedFor('malformed_query', { path: [] })],
  [{ '@type': 'constructor' }, refusedFor('malformed_query')],
  [
    W.and(W.true(), raw('Triple', { subject: { variable: 'X' } })),
    refusedFor('malformed_query', { path: ['and', 1, 'predicate'] }),
  ],
  [
    raw('Limit', { limit: -1, query: W.true() }),
    refusedFor('malformed_query', { path: ['limit'], query: -1 }),
  ],
  [W.put(W.as('a', X), W.true()).post('out.csv'), refusedFor('malformed_query')],
  [W.triple(X, 'no:such', Y), refusedFor('woql_syntax_error')],
  [W.quad(X, Y, Z, 'inference'), refusedFor('woql_syntax_error')],
  [W.path(X, 'parent{3,1}', Y), refusedFor('woql_syntax_error')],
  [W.get(W.as('depth', X)).post('lakes.csv'), refusedFor('woql_syntax_error')],
  [W.get(W.as('name', X)).post('seas.csv'), refusedFor('missing_file', { fileName: 'seas.csv' })],
  [raw('Call', { name: 'above', arguments: [] }), refusedFor('woql_syntax_error')],
  [W.using('admin', W.true()), refusedFor('bad_descriptor_path', { descriptor: 'admin' })],
  [
    W.using('branch/none', W.true()),
    refusedFor('unresolvable_absolute_descriptor', {
      absoluteDescriptor: 'admin/shop/local/branch/none',
    }),
  ],
  [W.add_triple(X, 'age', Y), refusedFor('woql_mode_error', { errorVars: ['X', 'Y'] })],
  [W.sum(X, Y), refusedFor('woql_mode_error', { errorVars: ['X'] })],
  [W.join(['a', X], ' ', Y), refusedFor('woql_mode_error', { errorVars: ['X'] })],
  [W.day_after(X, Y), refusedFor('woql_mode_error')],
  [W.less(X, 1), refusedFor('no_viable_mode')],
  [W.eq(X, date('2023-02-29')), refusedFor('bad_cast', { value: '2023-02-29' })],
  [
    W.typecast(1.5, 'xsd:integer', X),
    refusedFor('bad_cast', { type: 'http://www.w3.org/2001/XMLSchema#integer' }),
  ],
  [W.typecast(300, 'xsd:byte', X), refusedFor('bad_cast')],
  [W.typecast(date('2024-01-01'), 'xsd:dateTime', X), refusedFor('bad_cast')],
  [W.typecast(1, 'xsd:nothing', X), refusedFor('bad_cast')],
  [
    W.less(double(2.5), 3),
    refusedFor('incompatible_numeric_comparison', {
      left: '2.5 (xsd:double)',
      right: '3 (xsd:decimal)',
    }),
  ],
  [W.eval(W.divide(1, 0), X), refusedFor('type_error')],
  [W.eval(W.exp(0, -1), X), refusedFor('type_error')],
  [W.eval(W.div(1.5, 1), X), refusedFor('type_error', { actualValue: 1.5 })],
  [W.sum(['a'], X), refusedFor('type_error', { expectedType: 'a number' })],
  [W.eq(X, W.doc({})).dot(X, Y, Z), refusedFor('type_error')],
  [W.re('(', 'a', X), { code: 'BAD_INPUT' }],
  [W.eval(W.exp(10, 1e12), X), { code: 'LIMIT_EXCEEDED' }],
  [W.pad('a', 'b', 1e12, X), { code: 'LIMIT_EXCEEDED' }],
  [
    W.date_duration(date('2024-01-01'), X, duration('P99999999999999999999D')),
    { code: 'LIMIT_EXCEEDED' },
  ],
];

const options = {
  library: 'admin/library',
  uploads: new Map([
    ['lakes.csv', Buffer.from('\ufeffname,metres\r\n"Nautajärvi, N",20\r\n\r\nSuigetsu,34\r\n')],
  ]),
};
const folder = mkdtempSync(join(tmpdir(), 'varve-test-'));
let service, database, run, rows;

beforeAll(async () => {
  service = await Service.open({ data: folder, indexes: INDEXED });
  ({ run, rows } = askerOf(service.asAdmin()));
  database = await createDatabase(service, CLASSES, DOCUMENTS, 'shop');
  await write(database, {
    put: [product('sieve', 9, { since: '2024-06-15' }), { ...CALL, about: 'Customer/aino' }],
  });
  await database.createBranch('old', 'main');
  await write(database, { put: DOCUMENTS });

  const call = raw('Call', { name: 'above', arguments: [{ variable: 'X' }, { variable: 'Z' }] });
  const query = W.or(W.triple(X, 'parent', Y), W.and(call, W.triple(Z, 'parent', Y))).json();
  const named = {
    '@type': 'Class',
    '@id': 'NamedParametricQuery',
    name: 'xsd:string',
    parameters: { '@type': 'List', '@class': 'xsd:string' },
    query: 'sys:JSON',
  };
  await createDatabase(
    service,
    [named],
    [{ name: 'above', parameters: ['X', 'Y'], query }],
    'library',
  );
});

afterAll(async () => {
  await service.close();
  rmSync(folder, { recursive: true });
});

test('every operator is tried here', () => {
  const cases = { ...READS, ...WRITES };
  expect(Object.keys(cases).sort()).toEqual(Object.keys(OPERATORS).sort());
  for (const [name, [[query]]] of Object.entries(cases)) {
    expect(JSON.stringify(jsonOf(query))).toContain(`"@type":"${name}"`);
  }
});

test.each(Object.keys(READS))('%s', async (name) => {
  for (const [at, [query, expected]] of READS[name].entries()) {
    expect(await rows(query, options), `case ${at}`).toEqual(expected);
  }
});

test.each(Object.keys(WRITES))('%s', async (name) => {
  for (const [at, [query, expected]] of WRITES[name].entries()) {
    await database.createBranch(name + at, 'main');
    const { inserts, deletes } = await run(query, {
      at: `admin/shop/local/branch/${name + at}`,
    });
    expect([inserts, deletes], `case ${at}`).toEqual(expected);
    const [before, after] = [await database.resolve('main'), await database.resolve(name + at)];
    expect(after.id !== before.id).toBe(inserts + deletes > 0);
  }
});

test.each(
  REFUSALS.map(([query, error]) => [JSON.stringify(jsonOf(query)).slice(0, 70), query, error]),
)('%s is refused', (_, query, error) => expect(run(query, options)).rejects.toMatchObject(error));

test('values are shown with their types, but those of documents bare', async () => {
  const query = W.and(
    W.triple('Person/oma', 'age', 'v:Age'),
    W.eval(W.plus('v:Age', double(0)), 'v:Double'),
    W.eq('v:Tagged', { data: { '@language': 'fi', '@value': 'järvi' } }),
    W.eq('v:Record', W.doc({ id: 'terminusdb:///data/x', age: 'v:Age' })),
    W.dot('v:Record', 'id', 'v:Bare'),
    W.eq('v:List', ['http://far.test/x', 'v:Free', { '@type': 'True' }]),
  );
  const { bindings } = await run(query);
  expect(bindings).toEqual([
    {
      Age: { '@type': 'xsd:integer', '@value': 90 },
      Double: { '@type': 'xsd:double', '@value': 90 },
      Tagged: { '@language': 'fi', '@value': 'järvi' },
      Record: { id: 'terminusdb:///data/x', age: 90 },
      Bare: 'terminusdb:///data/x',
      List: ['http://far.test/x', null, { '@type': 'xsd:boolean', '@value': true }],
      Free: null,
    },
  ]);
  expect(plain((await run(W.eq('v:__proto__', 1))).bindings.map(Object.entries))).toEqual([
    [['__proto__', 1]],
  ]);
});

test('with optimize an operator waits for its inputs, but not past a Limit or inside Pin', async () => {
  const early = () =>
    W.and(W.greater(Y, 100), W.upper(Z, 'v:Loud'), W.triple(X, 'price', Y), W.triple(X, 'name', Z));
  const optimize = true;
  await expect(run(early())).rejects.toMatchObject(refusedFor('no_viable_mode'));
  expect(await rows(early(), { optimize })).toEqual([[120.5, 'auger', 'AUGER', 'Product/auger']]);
  for (const query of [
    W.and(W.upper(X, Y), W.limit(1, digits())),
    W.and(W.upper(X, Y), W.upper(Y, X)),
    raw('Pin', { query: early() }),
  ]) {
    await expect(run(query, { optimize })).rejects.toMatchObject(refusedFor('no_viable_mode'));
  }
});
