import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { validateDocument } from '../../../src/model/conform.ts';
import { mergeDocument } from '../../../src/model/merge/document.ts';
import { printDocument } from '../../../src/model/print.ts';
import {
  contentOf,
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
  summarise,
  type,
} from '../fixtures.ts';

const NUMBERS = { a: optional(INTEGER), b: optional(INTEGER) };
const schema = schemaOf(
  type('Line', { ...SUBDOCUMENT, ...lexical('part'), part: STRING, ...NUMBERS }),
  type('Note', { ...SUBDOCUMENT, ...RANDOM, ...NUMBERS }),
  type('Order', {
    ...lexical('code'),
    code: STRING,
    ...NUMBERS,
    tags: set(STRING),
    stops: list(STRING),
    lines: set('Line'),
    note: optional('Note'),
    notes: set('Note'),
    log: list('Note'),
    extra: optional('sys:JSON'),
  }),
  type('Payment', { '@oneOf': { card: STRING, cash: INTEGER } }),
);

const order = (fields) => fields && { '@type': 'Order', code: 'o', stops: [], log: [], ...fields };
const payment = (fields) => ({ '@type': 'Payment', '@id': 'Payment/p', ...fields });
const loose = (fields) => ({ '@type': 'sys:JSONDocument', '@id': 'loose', ...fields });

function merge(inputs, choice?) {
  const documents = inputs.map((input) => input && stored(schema, input));
  const { id } = documents.find(Boolean);
  const bodies = documents.map((document) => document?.body);
  const { body, conflicts, violations } = mergeDocument(schema, id, ...bodies, () => choice);
  if (body) expect(validateDocument(schema, { id, body })).toEqual([]);
  return {
    content: body && contentOf(schema, { id, body }),
    printed: body && printDocument(schema, { id, body }),
    conflicts,
    summary: conflicts.map(({ kind, path }) => `${kind} ${path.join('.')}`.trim()),
    problems: summarise(violations),
  };
}
const mergeOrders = (base, ours, theirs, choice?) => merge([base, ours, theirs].map(order), choice);
const line = (part, fields = {}) => ({ part, ...fields });

describe('clean merges', () => {
  test.each([
    ['different fields', { a: 1, b: 1 }, { a: 2, b: 1 }, { a: 1 }, { a: 2 }],
    ['the same edit', { a: 1 }, { a: 2, b: 1 }, { a: 2 }, { a: 2, b: 1 }],
    ['both created', undefined, { a: 1 }, { b: 2 }, { a: 1, b: 2 }],
    [
      'a Set by member',
      { tags: ['x', 'y'] },
      { tags: ['y', 'z'] },
      { tags: ['x', 'w'] },
      { tags: ['w', 'z'] },
    ],
    ['a Set that ends up empty', { tags: ['x', 'y'] }, { tags: ['y'] }, { tags: ['x'] }, {}],
    [
      'subdocuments of a Set by key',
      { lines: [line('p'), line('q')] },
      { lines: [line('p', { a: 1 })] },
      { lines: [line('p', { b: 2 }), line('q'), line('r')] },
      { lines: [line('p', { a: 1, b: 2 }), line('r')] },
    ],
    [
      'untyped JSON by key',
      { extra: { x: { y: 1 } } },
      { extra: { x: { y: 1, z: null } } },
      { extra: { x: {} } },
      { extra: { x: { z: null } } },
    ],
  ])('%s', (_name, base, ours, theirs, expected) => {
    for (const sides of [
      [ours, theirs],
      [theirs, ours],
    ]) {
      const { content, conflicts } = mergeOrders(base, ...sides);
      expect(conflicts).toEqual([]);
      expect(content).toEqual({ code: 'o', stops: [], log: [], ...expected });
    }
  });

  test('the same delete on both sides', () => {
    expect(mergeOrders({}, undefined, undefined)).toMatchObject({
      content: undefined,
      conflicts: [],
    });
  });

  test('schemaless documents by key', () => {
    const { printed } = merge(
      [{ x: { y: 1 } }, { x: { y: 2 } }, { x: { y: 1, z: [1] } }].map(loose),
    );
    expect(printed).toEqual({ '@id': 'loose', x: { y: 2, z: [1] } });
  });
});

describe('subdocuments that got new random ids', () => {
  const parts = { note: { a: 1 }, notes: [{ a: 1 }, { a: 1 }], log: [{ a: 1 }] };

  test.each([parts, undefined])('are neither conflicts nor doubled', (base) => {
    const { content, conflicts } = mergeOrders(base, { ...parts, a: 5 }, { ...parts, b: 6 });
    expect(conflicts).toEqual([]);
    expect(content).toEqual({ code: 'o', stops: [], ...parts, a: 5, b: 6 });
  });

  test('still merge with real edits', () => {
    const ours = { note: { a: 2 }, notes: [{ a: 1 }], log: [{ a: 1 }] };
    const theirs = { note: { a: 1, b: 3 }, notes: [...parts.notes, { a: 7 }], log: [{ a: 9 }] };
    const { content, conflicts } = mergeOrders(parts, ours, theirs);
    expect(conflicts).toEqual([]);
    expect(content).toMatchObject({ note: { a: 2, b: 3 }, log: [{ a: 9 }] });
    expect(content.notes.map(({ a }) => a).sort()).toEqual([1, 7]);
  });

  test('equal members added on both sides are two', () => {
    expect(
      mergeOrders({}, { notes: [{ a: 1 }] }, { notes: [{ a: 1 }] }).content.notes,
    ).toHaveLength(2);
  });
});

describe('conflicts', () => {
  test.each([
    ['BOTH_CHANGED a', { a: 1 }, { a: 2 }, { a: 3 }],
    ['BOTH_CREATED a', {}, { a: 2 }, { a: 3 }],
    ['DELETED_BY_THEIRS a', { a: 1 }, { a: 2 }, {}],
    ['BOTH_CHANGED stops', { stops: ['x'] }, { stops: ['w', 'x'] }, { stops: ['x', 'y'] }],
    ['BOTH_CHANGED note.a', { note: { a: 1 } }, { note: { a: 2 } }, { note: { a: 3 } }],
    ['DELETED_BY_OURS lines.Line/p', { lines: [line('p')] }, {}, { lines: [line('p', { a: 1 })] }],
    ['BOTH_CHANGED extra.x', { extra: { x: [1] } }, { extra: { x: [2] } }, { extra: { x: null } }],
    ['DELETED_BY_OURS', { a: 1 }, undefined, { a: 2 }],
    ['DELETED_BY_THEIRS', { a: 1 }, { a: 2 }, undefined],
  ])('%s keeps ours, and resolves to either side', (summary, base, ours, theirs) => {
    const alone = (side) => side && contentOf(schema, stored(schema, order(side)));
    const open = mergeOrders(base, ours, theirs);
    expect([open.summary, open.content]).toEqual([[summary], alone(ours)]);
    for (const [take, side] of [
      ['OURS', ours],
      ['THEIRS', theirs],
    ]) {
      const resolved = mergeOrders(base, ours, theirs, { take });
      expect([resolved.summary, resolved.content]).toEqual([[], alone(side)]);
    }
  });

  test('show the three values as users read them', () => {
    expect(mergeOrders({ a: 1 }, undefined, { a: 2 }).conflicts).toEqual([
      {
        path: [],
        kind: 'DELETED_BY_OURS',
        base: { '@id': 'Order/o', ...order({ a: 1 }) },
        ours: undefined,
        theirs: { '@id': 'Order/o', ...order({ a: 2 }) },
      },
    ]);
  });

  test('a group of choices is one value once a side switches', () => {
    const sides = [{ card: 'x' }, { card: 'y' }, { cash: 5 }].map(payment);
    expect(merge(sides).conflicts).toMatchObject([{ path: ['card|cash'], theirs: { cash: 5 } }]);
    expect(merge(sides, { take: 'THEIRS' }).content).toEqual({ cash: 5 });
    expect(merge(sides, { value: { cash: '7' } }).content).toEqual({ cash: 7 });
  });
});

describe('a resolution by value', () => {
  const field = (value) => mergeOrders({ a: 1 }, { a: 2 }, { a: 3 }, { value });
  const whole = (value) => mergeOrders({ a: 1 }, undefined, { a: 3 }, { value });

  test('is read like any input; null removes', () => {
    expect(field('09').content.a).toBe(9);
    expect(field(null).content).not.toHaveProperty('a');
    expect(whole(order({ b: 4 })).content).toMatchObject({ b: 4 });
    expect(whole(null).content).toBeUndefined();
  });

  test('is refused if it does not fit, or names another document', () => {
    expect(field('many')).toMatchObject({
      problems: ['could_not_interpret_as_type at a'],
      content: { a: 2 },
    });
    expect(whole(order({ code: 'other' })).problems).toEqual([
      'submitted_id_does_not_match_generated_id at @id',
    ]);
  });
});

test('merging equals a naive merge of flat facts', async () => {
  const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 3 });
  const numbers = { a: maybe(fc.nat(2)), b: maybe(fc.nat(2)) };
  const facts = fc.record({
    ...numbers,
    stops: fc.array(fc.constantFrom('x', 'y'), { maxLength: 2 }),
    hasX: fc.boolean(),
    hasY: fc.boolean(),
    lineA: numbers.a,
    lineB: numbers.b,
    noteA: numbers.a,
    noteB: numbers.b,
    extraA: numbers.a,
    extraB: numbers.b,
  });
  const toFields = (it) =>
    JSON.parse(
      JSON.stringify({
        a: it.a,
        b: it.b,
        stops: it.stops,
        tags: [...(it.hasX ? ['x'] : []), ...(it.hasY ? ['y'] : [])],
        lines: [line('p', { a: it.lineA, b: it.lineB })],
        note: { a: it.noteA, b: it.noteB },
        extra: { inner: { a: it.extraA, b: it.extraB } },
      }),
    );
  const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);
  const takes = fc.constantFrom(undefined, 'OURS', 'THEIRS');

  await fc.assert(
    fc.property(facts, facts, facts, takes, (base, ours, theirs, take) => {
      const keys = Object.keys(base);
      const clashes = keys.filter(
        (key) => new Set([base, ours, theirs].map((it) => JSON.stringify(it[key]))).size === 3,
      );
      const isTheirs = (key) =>
        same(base[key], ours[key]) || (take === 'THEIRS' && clashes.includes(key));
      const expected = Object.fromEntries(
        keys.map((key) => [key, (isTheirs(key) ? theirs : ours)[key]]),
      );

      const merged = mergeOrders(...[base, ours, theirs].map(toFields), take && { take });
      expect(merged.content).toEqual(contentOf(schema, stored(schema, order(toFields(expected)))));
      expect(merged.conflicts).toHaveLength(take ? 0 : clashes.length);
    }),
    { numRuns: 300 },
  );
});
