import { describe, expect, test } from 'vitest';
import { classOf, listOf, optional, setOf, subdocument } from '../graphql/fixtures.ts';
import { checkConstraints } from '../../src/model/constraints.ts';
import { compileSchema } from '../../src/model/definitions/compile.ts';
import { putDefinitions } from '../../src/model/definitions/edit.ts';
import { Report } from '../../src/model/report.ts';
import { schemaOf, stored, violationsThrownBy } from './fixtures.ts';

const settings = (fields) => ({ '@metadata': { varve: { fields } } });
const withField = (range, setting, ...others) =>
  schemaOf(classOf('Thing', { it: range, ...settings({ it: setting }) }), ...others);

function problemsOf(schema, input) {
  const report = new Report();
  checkConstraints(schema, stored(schema, { '@type': 'Thing', ...input }).body, report);
  return report.problems.map(({ code, path }) => `${path.join('.')} ${code}`);
}

describe('values', () => {
  const text = (value) => ({ '@lang': 'de', '@value': value });
  test.each([
    ['xsd:int', { min: 0 }, 0, -1],
    ['xsd:int', { max: 2.5 }, 2, 3],
    ['xsd:integer', { max: '9007199254740992' }, '9007199254740992', '9007199254740993'],
    ['xsd:decimal', { min: 0.1 }, 0.1, '0.09999999999999999999999'],
    ['xsd:float', { max: 0.1 }, 0.1, 0.11],
    ['xsd:double', { min: 0 }, 'INF', '-INF'],
    ['xsd:double', { max: 0 }, '-INF', 'NaN'],
    ['xsd:date', { min: '2024-05-01' }, '10000-01-01', '2024-04-30'],
    ['xsd:time', { max: '17:00:00Z' }, '18:00:00+01:00', '17:00:01Z'],
    [
      'xsd:dateTime',
      { max: '2024-05-01T02:00:00+02:00' },
      '2024-05-01T00:00:00Z',
      '2024-05-01T00:00:00.001Z',
    ],
    ['xsd:string', { maxLength: 2 }, '🌲🌲', 'abc'],
    ['xsd:string', { minLength: 2 }, 'ab', '🌲'],
    ['xsd:string', { pattern: '\\d' }, 'a1b', 'ab'],
    ['xsd:string', { pattern: '^[a-z]+$' }, 'ab', 'ab\n'],
    ['xdd:email', { pattern: '\\.org$' }, 'a@b.org', 'a@b.com'],
    ['rdf:langString', { maxLength: 3 }, text('See'), text('Meer')],
  ])('%s with %j takes %j but not %j', (range, setting, good, bad) => {
    const schema = withField(range, setting);
    expect(problemsOf(schema, { it: good })).toEqual([]);
    expect(problemsOf(schema, { it: bad })).toHaveLength(1);
  });

  test('each member of a collection is checked, and an absent value is not', () => {
    const grid = { '@type': 'Array', '@class': 'xsd:int', '@dimensions': 2 };
    expect(problemsOf(withField(grid, { min: 0 }), { it: [[1], [null, -1]] })).toEqual([
      'it.1.1 value_below_minimum',
    ]);
    expect(problemsOf(withField(optional('xsd:string'), { minLength: 1 }), {})).toEqual([]);
  });

  test("a subclass has its parent's constraints besides its own, in subdocuments too", () => {
    const schema = schemaOf(
      subdocument('Part', { size: 'xsd:decimal', ...settings({ size: { min: 0.5, max: 10 } }) }),
      subdocument('Pin', {
        '@inherits': 'Part',
        size: 'xsd:int',
        ...settings({ size: { min: -5, max: 3 } }),
      }),
      classOf('Thing', { parts: listOf('Part') }),
    );
    const parts = [0, 2, 4].map((size) => ({ '@type': 'Pin', size }));
    expect(problemsOf(schema, { parts: [...parts, { '@type': 'Part', size: 4 }] })).toEqual([
      'parts.0.size value_below_minimum',
      'parts.2.size value_above_maximum',
    ]);
  });
});

describe('a bad setting is refused with its place', () => {
  const OTHERS = [classOf('Owner', { name: 'xsd:string' }), subdocument('Part', {})];
  test.each([
    ['xsd:string', { min: 1 }, 'numbers or times'],
    ['xsd:int', { min: 'low' }, 'expected a number, got "low"'],
    ['xsd:double', { max: 'NaN' }, 'expected a number'],
    ['xsd:date', { max: 5 }, 'a date such as'],
    ['xsd:int', { min: 3, max: 2 }, 'no value can meet both this and "max": 2'],
    ['xsd:int', { maxLength: 3 }, 'holds text'],
    ['xsd:string', { maxLength: -1 }, 'not negative'],
    ['xsd:string', { minLength: 3, maxLength: 2 }, '"maxLength": 2'],
    ['xsd:string', { pattern: '(' }, 'is not valid'],
    ['xsd:string', { pattern: 5 }, 'a regular expression'],
    ['xsd:string', { maxlength: 5 }, 'did you mean "maxLength"?'],
    ['xsd:int', { default: 'many' }, 'got "many"'],
    ['xsd:int', { default: null }, 'got null'],
    ['xsd:int', { default: 0, min: 1 }, 'at least 1'],
    [setOf('xsd:string'), { default: ['abc'], maxLength: 2 }, 'at most 2'],
    ['xsd:int', { default: { $now: true } }, 'xsd:dateTime'],
    ['xsd:dateTime', { default: { $now: false } }, '{"$now":true}'],
    [setOf('xsd:string'), { default: { $uuid: true } }, 'holds one of'],
    ['xsd:string', { default: { $uuid: true }, maxLength: 8 }, 'got 36'],
    ['Owner', { default: 'Owner/1' }, 'cannot be a default'],
    ['xsd:string', { backlink: 'things' }, 'links to documents'],
    ['Part', { onDelete: 'cascade' }, 'links to documents'],
    ['Owner', { onDelete: 'cascad' }, 'did you mean "cascade"?'],
    ['Owner', { backlink: '_things' }, 'a letter'],
    ['Owner', { backlink: 'name' }, 'Owner already has a property "name"'],
  ])('%j with %j', (range, setting, text) => {
    expect(violationsThrownBy(() => withField(range, setting, ...OTHERS))[0]).toMatchObject({
      code: 'invalid_varve_metadata',
      path: ['@metadata', 'varve', 'fields', 'it', Object.keys(setting)[0]],
      message: expect.stringMatching(new RegExp(`^Thing, .*${RegExp.escape(text)}`)),
    });
  });

  test('also when the change of another class makes it bad', () => {
    const schema = withField('Owner', { backlink: 'things' }, ...OTHERS);
    const messageOf = (definition) =>
      violationsThrownBy(() => putDefinitions(schema, [definition], 'upsert'))[0].message;
    expect(messageOf(classOf('Owner', { things: 'xsd:int' }))).toMatch(/^Thing.*already has/);
    expect(
      messageOf(classOf('Box', { by: 'Owner', ...settings({ by: { backlink: 'things' } }) })),
    ).toMatch(/(Thing.it|Box.by) has the same backlink/);
  });

  test('a constraint must admit the default that its class inherits', () => {
    const child = classOf('Big', { '@inherits': 'Thing', ...settings({ it: { min: 10 } }) });
    expect(violationsThrownBy(() => withField('xsd:int', { default: 1 }, child))).toMatchObject([
      { message: expect.stringMatching(/^Big, .*min: the inherited default does not fit/) },
    ]);
  });
});

test.each([
  { default: 'x', min: [], pattern: '(', onDelete: 1, backlink: 2 },
  { min: '1e999999', default: { $now: true } },
  { min: 10, max: 2 },
  { max: 5, default: 6 },
])('the stored settings %j are passed over, and do not block other changes', (it) => {
  const junk = { it, no: 1 };
  const definition = {
    ...withField(optional('xsd:int'), {}).definitions.get('Thing'),
    ...settings(junk),
  };
  const schema = compileSchema(new Map([['Thing', definition]]), { isStored: true });
  expect(stored(schema, { '@type': 'Thing' }).body).toEqual({ '@type': 'Thing' });
  expect(problemsOf(schema, { it: -1 })).toEqual([]);

  const put = (rest) =>
    putDefinitions(
      schema,
      [classOf('Thing', { it: optional('xsd:int'), ...settings(junk), ...rest })],
      'replace',
    );
  expect(put({ more: 'xsd:int' }).ids).toEqual(['Thing']);
  expect(violationsThrownBy(() => put(settings({ it: { min: 'x' } })))).toHaveLength(1);
});

test('a stored value that breaks a constraint does not block a change of other fields', () => {
  const schema = withField('xsd:int', { min: 0 });
  const { body } = stored(schema, { '@type': 'Thing', it: -1 });
  const report = new Report();
  checkConstraints(schema, { ...body }, report, body);
  expect(report.problems).toEqual([]);
});
