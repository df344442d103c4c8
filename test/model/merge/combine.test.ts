import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseNumber } from '../../../src/json/number.ts';
import { validateDocument } from '../../../src/model/conform.ts';
import { mergeDocument } from '../../../src/model/merge/document.ts';
import { printDocument } from '../../../src/model/print.ts';
import {
  array,
  contentOf,
  context,
  DECIMAL,
  INTEGER,
  lexical,
  list,
  optional,
  RANDOM,
  schemaOf,
  set,
  stored,
  STRING,
  SUBDOCUMENT,
  type,
  violationsThrownBy,
} from '../fixtures.ts';

const rules = (byField) => {
  const fields = Object.entries(byField).map(([name, merge]) => [name, { merge }]);
  return { '@metadata': { varve: { fields: Object.fromEntries(fields) } } };
};
const STEP = {
  ...SUBDOCUMENT,
  ...lexical('name'),
  name: STRING,
  text: optional(STRING),
  done: optional(INTEGER),
  ...rules({ done: 'sum' }),
};
const FIELDS = {
  ...lexical('code'),
  code: STRING,
  body: optional(STRING),
  title: optional('rdf:langString'),
  titles: set('rdf:langString'),
  home: optional('xsd:anyURI'),
  words: list(STRING),
  row: array(INTEGER),
  grid: array(INTEGER, { '@dimensions': 2 }),
  extra: optional('sys:JSON'),
  steps: list('Step'),
  notes: list('Note'),
  parts: set('Step'),
  amount: optional(DECIMAL),
  count: optional('xsd:unsignedByte'),
  ratio: optional('xsd:double'),
  moment: optional('xsd:dateTime'),
  day: optional('xsd:date'),
  hour: optional('xsd:time'),
};
const schemaWith = (byField = {}) =>
  schemaOf(
    type('Step', STEP),
    type('Detour', { ...STEP, '@inherits': 'Step', km: INTEGER }),
    type('Note', { ...SUBDOCUMENT, ...RANDOM, text: STRING }),
    type('Page', { ...FIELDS, ...rules(byField) }),
  );
const PLAIN = schemaWith();

/** Merges three values of one field. `value` is what the field ends up with. */
function merge(schema, field, values, choice?) {
  const pages = values.map((value) =>
    stored(schema, {
      '@type': 'Page',
      code: 'p',
      words: [],
      steps: [],
      notes: [],
      ...(value !== undefined && { [field]: value }),
    }),
  );
  const { id } = pages[0];
  const { body, conflicts } = mergeDocument(
    schema,
    id,
    ...pages.map((page) => page.body),
    () => choice,
  );
  expect(validateDocument(schema, { id, body })).toEqual([]);
  return {
    value: contentOf(schema, { id, body })[field],
    printed: printDocument(schema, { id, body })[field],
    conflicts,
  };
}

const CONFLICT = Symbol('conflict');

/**
 * Holds in both directions that the field's rule gives `expected`, and that without a rule it is
 * offered as `combined`. `reversed` is for the other direction, where it differs.
 */
function expectCombined(field, [base, ours, theirs], expected, reversed = expected) {
  const ruled = schemaWith({ [field]: 'combine' });
  for (const [sides, wanted] of [
    [[base, ours, theirs], expected],
    [[base, theirs, ours], reversed],
  ]) {
    const { conflicts } = merge(PLAIN, field, sides);
    expect(conflicts).toHaveLength(1);
    expect('combined' in conflicts[0]).toBe(wanted !== CONFLICT);
    const byRule = merge(ruled, field, sides);
    expect(byRule.conflicts.length > 0 ? CONFLICT : byRule.value).toEqual(wanted);
    if (wanted === CONFLICT) continue;
    const taken = merge(PLAIN, field, sides, { take: 'COMBINED' });
    expect(taken.value).toEqual(wanted);
    expect(conflicts[0].combined).toEqual(
      conflicts[0].path.slice(1).reduce((at, key) => at[key], taken.printed),
    );
  }
}

describe('text', () => {
  test.each([
    ['different paragraphs', 'a\n\nb\n\nc\n', 'A\n\nb\n\nc\n', 'a\n\nb\n\nC\n', 'A\n\nb\n\nC\n'],
    ['neighbouring lines', 'a\nb\n', 'A\nb\n', 'a\nB\n', 'A\nB\n'],
    ['a new line and a removed one', 'a\nb\nc\n', 'x\na\nb\nc\n', 'a\nb\n', 'x\na\nb\n'],
    [
      'words of one line',
      'the red fox ran',
      'the grey fox ran',
      'the red fox slept',
      'the grey fox slept',
    ],
    ['one edit twice, beside another', 'a b c', 'A b c', 'A b C', 'A b C'],
    ['a line after an edited last line', 'a\nb', 'a\nb\nc', 'a\nB', 'a\nB\nc'],
    ['line ends of three kinds', 'a\r\nb\nc\rd', 'A\r\nb\nc\rd', 'a\r\nb\nC\rd', 'A\r\nb\nC\rd'],
    ['words before a CRLF', 'a b\r\nc\r\n', 'A b\r\nc\r\n', 'a B\r\nc\r\n', 'A B\r\nc\r\n'],
    [
      'new line ends and a new word',
      'a b\nc d\n',
      'a b\r\nc d\r\n',
      'a b\nC d\n',
      'a b\r\nC d\r\n',
    ],
    ['a script without spaces', '今日は晴れです', '明日は晴れです', '今日は雨です', '明日は雨です'],
    ['one word', 'the red fox', 'the grey fox', 'the brown fox', CONFLICT],
    ['halves of a number', 'pay 3.14 now', 'pay 4.14 now', 'pay 3.15 now', CONFLICT],
    ['a removed line that was edited', 'a\nb c\nd\n', 'a\nd\n', 'a\nb C\nd\n', CONFLICT],
    ['new lines at one place', 'a\n', 'a\nb\n', 'a\nc\n', CONFLICT],
    ['a cleared text that was edited', 'a b', undefined, 'a B', CONFLICT],
    ['two first texts', undefined, 'a', 'b', CONFLICT],
  ])('%s', (_, base, ours, theirs, expected) =>
    expectCombined('body', [base, ours, theirs], expected),
  );

  test('a tagged text combines within one language', () => {
    const text = (value, lang = 'de') => ({ '@lang': lang, '@value': value });
    expectCombined('title', [text('a b'), text('A b'), text('a B')], text('A B'));
    expectCombined('title', [text('a b'), text('a b', 'en'), text('a B')], CONFLICT);
  });

  test('a URI is no text', () => {
    const sides = ['http://a.example/x?y', 'https://a.example/x?y', 'http://a.example/x?z'];
    expect(merge(PLAIN, 'home', sides).conflicts[0]).not.toHaveProperty('combined');
  });

  test('a long text with few edits combines, and one that is too different does not', () => {
    const lines = Array.from({ length: 10_000 }, (_, at) => `line ${at}\n`);
    const edited = (...places) =>
      lines.map((line, at) => (places.includes(at) ? `new ${line}` : line)).join('');
    expectCombined('body', [edited(), edited(1, 5000), edited(7, 9999)], edited(1, 7, 5000, 9999));
    const shuffled = [lines[0], lines[1], ...lines.slice(2).reverse()].join('');
    expectCombined('body', [edited(), shuffled, edited(0)], CONFLICT);
  });

  test('lines that could each be compared by word are too much together', () => {
    const words = (line, mark = '') =>
      Array.from({ length: 300 }, (_, at) => `${mark}w${line}x${at}`).join(' ');
    const text = (count, mark, end) =>
      Array.from({ length: count }, (_, line) => `${words(line, mark)} and ${end}\n\n`).join('');
    const sides = (count) => [
      text(count, '', 'so'),
      text(count, 'new', 'so'),
      text(count, '', 'on'),
    ];
    expectCombined('body', sides(2), text(2, 'new', 'on'));
    expectCombined('body', sides(40), CONFLICT);
  });

  test('edits of different words are all kept', async () => {
    const word = fc.record({
      by: fc.constantFrom(0, 0, 1, 2),
      end: fc.constantFrom(' ', ' ', '\n', '\r\n'),
    });
    const ruled = schemaWith({ body: 'combine' });
    const check = (words) => {
      const text = (...sides) =>
        words.map(({ by, end }, at) => `${sides.includes(by) ? 'new' : 'old'}${at}${end}`).join('');
      const { value, conflicts } = merge(ruled, 'body', [text(), text(1), text(2)]);
      expect([value, conflicts]).toEqual([text(1, 2), []]);
    };
    await fc.assert(fc.property(fc.array(word, { minLength: 1, maxLength: 20 }), check), {
      numRuns: 300,
    });
  });
});

const LISTS = [
  ['different elements', [1, 2, 3], [9, 2, 3], [1, 2, 8], [9, 2, 8]],
  ['neighbouring elements', [1, 2], [9, 2], [1, 8], [9, 8]],
  ['an insertion and a removal', [1, 2, 3], [9, 1, 2, 3], [1, 2], [9, 1, 2]],
  ['insertions at one place', [1, 2], [1, 8, 2], [1, 9, 2], [1, 8, 9, 2], [1, 9, 8, 2]],
  ['one insertion twice', [1], [1, 8], [1, 8, 9], [1, 8, 9]],
  ['a move and an insertion', [1, 2, 3], [3, 1, 2], [1, 9, 2, 3], [3, 1, 9, 2]],
  ['a move and its removal', [1, 2, 3], [3, 1, 2], [1, 2], [1, 2]],
  ['removals that overlap', [1, 2, 3, 4], [1, 4], [1, 2], [1]],
  ['equal elements', [1, 1, 2], [1, 1, 1, 2], [1, 1, 2, 2], [1, 1, 1, 2, 2]],
  ['one element', [1, 2], [1, 8], [1, 9], CONFLICT],
  ['a removed element that was edited', [1, 2, 3], [1, 3], [1, 9, 3], CONFLICT],
  ['a move to two places', [1, 2, 3, 4, 5], [3, 1, 2, 4, 5], [1, 2, 4, 5, 3], CONFLICT],
];

describe.each([
  ['a List', 'words', (numbers) => numbers.map(String)],
  ['an Array', 'row', (numbers) => numbers],
  ['a JSON array', 'extra', (numbers) => ({ deep: numbers.map((n) => ({ n })) })],
])('%s', (_, field, spell) => {
  test.each(LISTS)('%s', (_, ...lists) => {
    const [base, ours, theirs, ...expected] = lists.map((one) =>
      one === CONFLICT ? one : spell(one),
    );
    expectCombined(field, [base, ours, theirs], ...expected);
  });
});

test('an Array of two dimensions stays one value', () => {
  const { conflicts } = merge(PLAIN, 'grid', [
    [[1], [2]],
    [[9], [2]],
    [[1], [8]],
  ]);
  expect(conflicts.map((conflict) => 'combined' in conflict)).toEqual([false]);
});

test('a combined list has every insertion and no removed element, in an order that both sides agree with', async () => {
  const edits = fc.array(fc.tuple(fc.nat(), fc.boolean()), { maxLength: 4 });
  const ruled = schemaWith({ words: 'combine' });
  let clean = 0;
  const check = (length, left, right) => {
    const base = Array.from({ length }, (_, at) => `base ${at}`);
    const [ours, theirs] = [left, right].map((steps, side) =>
      steps.reduce(
        (words, [place, inserts], step) =>
          words.toSpliced(place % (words.length + 1), ...(inserts ? [0, `${side} ${step}`] : [1])),
        base,
      ),
    );
    const { value, conflicts } = merge(ruled, 'words', [base, ours, theirs]);
    if (conflicts.length > 0) return;
    clean++;
    const stays = (word) => !base.includes(word) || (ours.includes(word) && theirs.includes(word));
    expect(value.toSorted()).toEqual([...new Set([...ours, ...theirs])].filter(stays).sort());
    for (const side of [ours, theirs])
      expect(value.filter((word) => side.includes(word))).toEqual(side.filter(stays));
  };
  await fc.assert(fc.property(fc.nat(8), edits, edits, check), { numRuns: 500 });
  expect(clean).toBeGreaterThan(300);
});

describe('a List of subdocuments', () => {
  /** `a:text` is the step `a` with a text. */
  const steps = (spelt) =>
    spelt === CONFLICT
      ? spelt
      : spelt.split(',').map((one) => {
          const [name, text] = one.split(':');
          return { name, ...(text && { text }) };
        });

  test.each([
    ['an edit follows a move', 'a,b,c', 'c,a,b', 'a,b,c:x', 'c:x,a,b'],
    ['an edit follows a shift', 'a,b', 'z,a,b', 'a,b:x', 'z,a,b:x'],
    ['insertions at one place', 'a', 'a,y', 'a,z', 'a,y,z', 'a,z,y'],
    ['one new key on both sides', 'a', 'a,z', 'a,z:x', 'a,z:x'],
    ['a removal beside an edit', 'a,b', 'b', 'a,b:x', 'b:x'],
    ['replacing one that the other side removed', 'a,b', 'a,z', 'a', 'a,z'],
    ['a removed element that was edited', 'a,b', 'a', 'a,b:x', CONFLICT],
    ['one field', 'a', 'a:x', 'a:y', CONFLICT],
    ['one new key at two places', 'a,b', 'z,a,b', 'a,b,z', CONFLICT],
  ])('%s', (_, ...lists) => {
    const [base, ours, theirs, ...expected] = lists.map(steps);
    expectCombined('steps', [base, ours, theirs], ...expected);
  });

  test('fields of one element merge', () => {
    const sides = [{}, { text: 'x' }, { done: 1 }].map((fields) => [{ name: 'a', ...fields }]);
    expectCombined('steps', sides, [{ name: 'a', text: 'x', done: 1 }]);
  });

  test('one key in two classes is two elements', () => {
    const [step, detour] = [{ name: 'a' }, { name: 'a', km: 1 }];
    const sides = [
      [step, detour],
      [detour, step],
      [step, { ...detour, text: 'x' }],
    ];
    expectCombined('steps', sides, [{ ...detour, text: 'x' }, step]);
  });

  test('an element with a random key is followed by its id', () => {
    const note = (at, name, text = name) => ({ '@id': `Page/p/notes/${at}/Note/${name}`, text });
    const base = [note(0, 'a'), note(1, 'b')];
    const sides = [base, [note(0, 'b'), note(1, 'a')], [note(0, 'a', 'x'), note(1, 'b')]];
    expectCombined('notes', sides, [{ text: 'b' }, { text: 'x' }]);
  });

  test('under the rule a conflict names the element, and keeping that puts it back in its place', () => {
    const [ruled, sides] = [
      schemaWith({ steps: 'combine' }),
      ['a,b,c', 'a,c,z', 'a,b:x,c'].map(steps),
    ];
    expect(merge(ruled, 'steps', sides).conflicts).toMatchObject([
      { path: ['steps', 'Step/b'], kind: 'DELETED_BY_OURS' },
    ]);
    expect(merge(ruled, 'steps', sides, { take: 'THEIRS' }).value).toEqual(steps('a,b:x,c,z'));
  });
});

describe('numbers and times', () => {
  const exact = parseNumber;
  const [noon, later, early] = [
    '2024-01-01T12:00:00Z',
    '2024-01-01T12:00:00.5Z',
    '2024-01-01T11:00:00Z',
  ];
  test.each([
    ['sum', 'amount', 10, 8, 7, 5],
    ['sum', 'amount', 10, 7.5, 7.5, 5],
    ['sum', 'amount', 0, 0.1, 0.2, 0.3],
    ['sum', 'ratio', 0, 0.1, 0.2, 0.3],
    [
      'sum',
      'amount',
      1,
      exact('100000000000000000001'),
      exact('1.00000000000000000001'),
      exact('100000000000000000001.00000000000000000001'),
    ],
    ['sum', 'amount', 10, 10, 7, 7],
    ['sum', 'amount', undefined, 2, 3, 5],
    ['sum', 'amount', 10, undefined, undefined, undefined],
    ['sum', 'amount', 10, undefined, 7, CONFLICT],
    ['sum', 'count', 3, 1, 0, CONFLICT],
    ['sum', 'count', 3, 1, 1, CONFLICT],
    ['sum', 'ratio', 1, 'INF', 2, CONFLICT],
    ['max', 'amount', 20, 9, 10, 10],
    ['min', 'amount', 1, 9, 10, 9],
    ['max', 'amount', 20, 20, 10, 10],
    [
      'max',
      'amount',
      0,
      exact('9007199254740993'),
      exact('9007199254740992'),
      exact('9007199254740993'),
    ],
    ['max', 'amount', 1, undefined, 2, CONFLICT],
    ['max', 'ratio', 0, 'INF', 1e300, 'INF'],
    ['min', 'ratio', 0, 'NaN', 1, CONFLICT],
    ['max', 'moment', early, noon, later, later],
    ['min', 'moment', early, noon, later, noon],
    ['max', 'moment', early, noon, '2024-01-01T13:30:00+02:00', noon],
    ['max', 'day', '2024-01-01', '9999-01-01', '10000-01-01', '10000-01-01'],
    ['min', 'day', '2024-01-01', '-0044-03-15', '-0100-07-12', '-0100-07-12'],
    ['max', 'hour', '08:00:00Z', '12:00:00Z', '12:00:00.5Z', '12:00:00.5Z'],
    ['min', 'hour', '08:00:00Z', '12:00:00Z', '13:30:00+02:00', '13:30:00+02:00'],
  ])('%s of %s from %s: %s and %s', (rule, field, base, ours, theirs, expected) => {
    const schema = schemaWith({ [field]: rule });
    const wanted =
      expected === CONFLICT ? expected : merge(schema, field, [expected, expected, expected]).value;
    for (const sides of [
      [base, ours, theirs],
      [base, theirs, ours],
    ]) {
      const { value, conflicts } = merge(schema, field, sides);
      expect(conflicts.length > 0 ? CONFLICT : value).toEqual(wanted);
    }
  });

  test('without a rule two numbers conflict', () => {
    expect(merge(PLAIN, 'amount', [10, 8, 7]).conflicts).toEqual([
      { path: ['amount'], kind: 'BOTH_CHANGED', base: 10, ours: 8, theirs: 7 },
    ]);
  });

  test.each(['parts', 'steps'])(
    'equal changes of a sum in the subdocuments of %s count twice',
    (field) => {
      const sides = [10, 9, 9].map((done) => [{ name: 'a', km: 1, done }]);
      expect(merge(PLAIN, field, sides)).toMatchObject({ value: [{ done: 8 }], conflicts: [] });
    },
  );

  test('two new documents have no differences to add', () => {
    const schema = schemaWith({ amount: 'sum' });
    const page = (amount) =>
      stored(schema, { '@type': 'Page', code: 'p', words: [], steps: [], notes: [], amount });
    const both = (ours, theirs) =>
      mergeDocument(
        schema,
        'Page/p',
        undefined,
        page(ours).body,
        page(theirs).body,
        () => undefined,
      );
    expect(both(5, 5)).toMatchObject({ body: page(5).body, conflicts: [] });
    expect(both(5, 6).conflicts).toMatchObject([{ kind: 'BOTH_CREATED' }]);
  });
});

describe('a Set of tagged texts', () => {
  const texts = (spelt) =>
    spelt.split(',').map((one) => ({ '@lang': one.split(':')[0], '@value': one.split(':')[1] }));
  test.each([
    ['different languages', 'en:a', 'de:x,en:a', 'en:b,fr:y', 'de:x,en:b,fr:y'],
    ['the same new title', 'en:a', 'de:x,en:a', 'de:x,en:b', 'de:x,en:b'],
    [
      'new titles where the base had several',
      'de:a,de:b',
      'de:a,de:b,de:x',
      'de:b,de:y',
      'de:b,de:x,de:y',
    ],
    ['two first German titles', 'en:a', 'de:x,en:a', 'de:y,en:a', CONFLICT],
    ['two new German titles', 'de:a', 'de:x', 'de:y', CONFLICT],
    ['two second German titles', 'de:a', 'de:a,de:x', 'de:a,de:y', CONFLICT],
    ['a removed title that was edited', 'de:a,en:a', 'en:a', 'de:x,en:a', CONFLICT],
  ])('%s', (_, base, ours, theirs, expected) => {
    for (const sides of [
      [base, ours, theirs],
      [base, theirs, ours],
    ]) {
      const { value, conflicts } = merge(PLAIN, 'titles', sides.map(texts));
      if (expected === CONFLICT) expect(conflicts).toMatchObject([{ path: ['titles', 'de'] }]);
      else expect([value, conflicts]).toEqual([texts(expected), []]);
    }
  });

  test('a conflict in one language is settled alone', () => {
    const sides = ['de:a b', 'de:A b,en:x', 'de:a B,fr:y'].map(texts);
    const settled = (choice) => merge(PLAIN, 'titles', sides, choice).value;
    expect(settled({ take: 'THEIRS' })).toEqual(texts('de:a B,en:x,fr:y'));
    expect(settled({ take: 'COMBINED' })).toEqual(texts('de:A B,en:x,fr:y'));
    expect(settled({ value: texts('de:z')[0] })).toEqual(texts('de:z,en:x,fr:y'));
  });
});

describe('@metadata.varve', () => {
  const page = (varve) =>
    type('Page', { body: STRING, stock: INTEGER, tags: set(STRING), '@metadata': { varve } });
  test.each([
    [{ feilds: {} }, 'feilds', 'did you mean "fields"?'],
    [{ fields: { boddy: {} } }, 'fields.boddy', 'did you mean "body"?'],
    [{ fields: { body: { merg: 'combine' } } }, 'fields.body.merg', 'did you mean "merge"?'],
    [{ fields: { stock: { merge: 'summ' } } }, 'fields.stock.merge', 'did you mean "sum"?'],
    [{ fields: { body: { merge: 'sum' } } }, 'fields.body.merge', 'one number'],
    [{ fields: { body: { merge: 'max' } } }, 'fields.body.merge', 'one number or time'],
    [{ fields: { tags: { merge: 'combine' } } }, 'fields.tags.merge', 'a string, a List'],
    [{ fields: { body: 'combine' } }, 'fields.body', 'an object'],
    [{ fields: [] }, 'fields', 'an object'],
  ])('%j is refused', (varve, path, advice) => {
    expect(violationsThrownBy(() => schemaOf(page(varve)))).toMatchObject([
      {
        code: 'invalid_varve_metadata',
        path: ['@metadata', 'varve', ...path.split('.')],
        message: expect.stringContaining(advice),
      },
    ]);
  });

  test('it is checked on the context too, and other keys of the metadata are free', () => {
    const withMetadata = (metadata) => () => schemaOf(context({ '@metadata': metadata }));
    expect(violationsThrownBy(withMetadata({ varve: { fields: {} } }))).toHaveLength(1);
    expect(violationsThrownBy(withMetadata({ mine: { fields: 1 } }))).toEqual([]);
  });

  test("a subclass has its parent's rules, unless it gives its own", () => {
    const schema = schemaOf(
      type('Item', { low: INTEGER, high: INTEGER, ...rules({ low: 'min', high: 'min' }) }),
      type('Tool', { '@inherits': 'Item', ...rules({ high: 'max' }) }),
    );
    const bodies = [0, 1, 2].map(
      (n) => stored(schema, { '@type': 'Tool', '@id': 'Tool/t', low: n, high: n }).body,
    );
    const { body } = mergeDocument(schema, 'Tool/t', ...bodies, () => undefined);
    expect(contentOf(schema, { id: 'Tool/t', body })).toEqual({ low: 1, high: 2 });
  });
});
