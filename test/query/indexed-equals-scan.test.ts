/**
 * The model is a Map of records whose values are rungs of a ladder. It compares rungs, so it shares
 * nothing with the keys by which Varve filters and sorts.
 */
import * as fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { UNLIMITED } from '../../src/common/budget.ts';
import { isJsonNumber, numberText } from '../../src/json/number.ts';
import { DATATYPES } from '../../src/model/datatypes/catalog.ts';
import { concreteClasses } from '../../src/model/schema.ts';
import { aggregate } from '../../src/query/aggregate.ts';
import { Cursors } from '../../src/query/cursor.ts';
import { linksTo } from '../../src/query/filter.ts';
import { count, select, selectRows } from '../../src/query/select.ts';
import { valueFilter } from '../../src/query/value-filter.ts';
import { readPolicies } from '../../src/rules/policies.ts';
import { ruledSource } from '../../src/rules/ruled-source.ts';
import { Ruleset } from '../../src/rules/ruleset.ts';
import { JsonTree } from '../../src/tree/json-tree.ts';
import {
  array,
  enumeration,
  INTEGER,
  lexical,
  list,
  optional,
  set,
  type,
} from '../model/fixtures.ts';
import { temporaryFolder } from '../support/folder.ts';
import { snapshotOf } from '../support/stored.ts';
import { ALPHABET, LADDERS } from './ladders.ts';
import {
  classOf,
  createDatabase,
  fieldOf,
  idsOf,
  INDEXED,
  openService,
  SCANNED,
  write,
} from './open.ts';

const SINGLE = ['one', 'maybe'];
const FIELDS = [...SINGLE, 'set', 'list', 'array'];
const SUBDOCUMENT = { '@subdocument': [], '@key': { '@type': 'Random' } };
const BINS = [0, 1, 2];
const HOLDS = {
  eq: (rung, [other]) => rung === other,
  ne: (rung, [other]) => rung !== other,
  lt: (rung, [other]) => rung < other,
  le: (rung, [other]) => rung <= other,
  gt: (rung, [other]) => rung > other,
  ge: (rung, [other]) => rung >= other,
  in: (rung, others) => others.includes(rung),
  notIn: (rung, others) => !others.includes(rung),
};

/** Texts on rungs by code point, as filters compare them. An alphabetical order has other ranks. */
const WORDS = ALPHABET.flat().sort();
const rankOfWord = (rung) => ALPHABET.findIndex((row) => row.includes(WORDS[rung]));

/** By code point too. Several differ only in case, and several start alike. */
const CASES = ['A', 'AB', 'ABC', 'Ab', 'B', 'a', 'aB', 'ab', 'abc', 'b', 'bA'];
const HOLDS_WITHOUT_CASE = {
  eq: (text, other) => text === other,
  startsWith: (text, other) => text.startsWith(other),
};

const classesOf = (range) => [
  enumeration('Size', ...LADDERS.Size),
  { '@type': 'Foreign', '@id': 'Outside' },
  type('Bin', { ...lexical('place'), place: INTEGER }),
  type('Part', { ...SUBDOCUMENT, value: range }),
  type('Item', {
    parts: list('Part'),
    one: range,
    maybe: optional(range),
    set: set(range),
    list: list(range),
    array: array(range),
    bin: optional('Bin'),
  }),
  type('Gift', { '@inherits': 'Item' }),
];

const opening = (name, where) => ({
  name,
  who: 'anyone',
  branches: { main: ['read'] },
  classes: { Bin: { read: {} }, Item: { read: { where } } },
});
const POLICIES = readPolicies([
  opening('binned', { bin: { place: { eq: 0 } } }),
  opening('plain', { maybe: { isNull: true } }),
]);
const SCOPE = new Ruleset({ name: 'ida', kind: 'app', claims: {}, roles: [] }, POLICIES).scope(
  'read',
  'main',
);

function arbitraryCase(range, ladder, size) {
  const rung = fc.nat(ladder.length - 1);
  const rungs = (most, least = 0) => fc.array(rung, { minLength: least, maxLength: most });
  const bin = fc.constantFrom(...BINS);
  const id = fc
    .tuple(fc.constantFrom('Item', 'Gift'), fc.nat(size))
    .map((parts) => parts.join('/'));
  const record = fc.record({
    id,
    one: rungs(1, 1),
    maybe: rungs(1),
    set: rungs(3).map((some) => [...new Set(some)]),
    list: rungs(3),
    array: rungs(3),
    parts: rungs(2),
    bin: fc.option(bin, { nil: undefined }),
  });
  const field = fc.constantFrom(...FIELDS);
  const value = fc.record({
    kind: fc.constant('value'),
    field: fc.constantFrom(...FIELDS, 'parts'),
    quantifier: fc.constantFrom('some', 'some', 'some', 'all'),
    operators: fc.uniqueArray(fc.constantFrom('eq', 'in', ...Object.keys(HOLDS)), {
      minLength: 1,
      maxLength: 2,
    }),
    operands: fc.array(rungs(3, 1), { minLength: 2, maxLength: 2 }),
  });
  const caseless = fc.record({
    kind: fc.constant('caseless'),
    field,
    operator: fc.constantFrom(...Object.keys(HOLDS_WITHOUT_CASE)),
    operand: fc.constantFrom(...CASES),
  });
  const leaf = fc.oneof(
    { weight: 6, arbitrary: ladder === CASES ? fc.oneof(caseless, caseless, value) : value },
    fc.record({ kind: fc.constant('present'), field }),
    fc.record({ kind: fc.constantFrom('link', 'through'), bins: fc.subarray(BINS) }),
  );
  const condition = fc.oneof(
    { weight: 6, arbitrary: leaf },
    fc.record({ kind: fc.constant('not'), filter: leaf }),
    fc.record({ kind: fc.constant('or'), filters: fc.array(leaf, { maxLength: 2 }) }),
  );
  // A collection of untyped JSON is ordered and measured as one value.
  const plain = range === 'sys:JSON' ? SINGLE : FIELDS;
  const query = fc.record({
    className: fc.constantFrom('Item', 'Gift'),
    filter: fc.record({ kind: fc.constant('and'), filters: fc.array(condition, { maxLength: 2 }) }),
    order: fc.array(fc.tuple(fc.constantFrom(...plain, 'id', 'bin'), fc.boolean()), {
      maxLength: 2,
    }),
    alphabetical: fc.constant(ladder === WORDS),
    offset: fc.nat(4),
    limit: fc.integer({ min: Math.ceil(size / 8), max: size }),
    groupBy: fc.subarray(SINGLE),
    measure: fc.constantFrom(...plain),
  });
  const records = (least, most) =>
    fc.uniqueArray(record, { minLength: least, maxLength: most, selector: (one) => one.id });
  const commit = fc.record({
    branch: fc.constantFrom('main', 'side'),
    put: records(1, 6),
    remove: fc.uniqueArray(id, { maxLength: 6 }),
  });
  return fc.noBias(
    fc.record({
      first: records(size, size),
      commits: fc.array(commit, { minLength: 2, maxLength: 3 }),
      queries: fc.array(query, { minLength: 6, maxLength: 6 }),
    }),
  );
}

function passes(record, filter) {
  const { kind, field, filters, operators, operands } = filter;
  if (kind === 'and') return filters.every((one) => passes(record, one));
  if (kind === 'or') return filters.some((one) => passes(record, one));
  if (kind === 'not') return !passes(record, filter.filter);
  if (kind === 'present') return record[field].length > 0;
  if (kind === 'caseless') {
    const holds = HOLDS_WITHOUT_CASE[filter.operator];
    return record[field].some((rung) =>
      holds(CASES[rung].toLowerCase(), filter.operand.toLowerCase()),
    );
  }
  if (kind !== 'value') return filter.bins.includes(record.bin);
  const holds = (rung) => operators.every((operator, at) => HOLDS[operator](rung, operands[at]));
  return filter.quantifier === 'some' ? record[field].some(holds) : record[field].every(holds);
}

const compare = (a, b) => (a < b ? -1 : a > b ? 1 : 0);

function sortValue(record, field, descending, alphabetical) {
  if (field === 'id') return record.id;
  if (field === 'bin') return record.bin ?? -1;
  const ranks = alphabetical ? record[field].map(rankOfWord) : record[field];
  return ranks.length === 0 ? -1 : Math[descending ? 'max' : 'min'](...ranks);
}

/** In units of 10^-40. */
function scaled(number) {
  const [whole, fraction = ''] = numberText(number).split('.');
  return BigInt(whole + fraction.padEnd(40, '0'));
}

function expectedAnswer(
  records,
  ladder,
  { className, filter, order, alphabetical, offset, limit, groupBy, measure },
) {
  const matches = [...records.values()]
    .filter((one) => (className === 'Item' || one.id.startsWith('Gift')) && passes(one, filter))
    .sort((a, b) => {
      const orders = order.map(([field, descending]) => {
        const [x, y] = [a, b].map((one) => sortValue(one, field, descending, alphabetical));
        return compare(x, y) * (descending ? -1 : 1);
      });
      return orders.find(Boolean) ?? compare(a.id, b.id);
    });
  const keyOf = (record) => groupBy.map((field) => (record[field][0] ?? -1) + 11).join();
  const keys = groupBy.length === 0 ? [''] : [...new Set(matches.map(keyOf))].sort();
  const groups = keys.map((key) => {
    const members = matches.filter((one) => keyOf(one) === key);
    const rungs = members.flatMap((one) => one[measure]);
    return {
      key: groupBy.map((field) => ladder[members[0][field][0]]),
      count: members.length,
      min: ladder[Math.min(...rungs)],
      max: ladder[Math.max(...rungs)],
      sum:
        ladder.every(isJsonNumber) && rungs.reduce((sum, rung) => sum + scaled(ladder[rung]), 0n),
    };
  });
  const ids = idsOf(matches);
  return {
    page: ids.slice(offset, offset + limit),
    count: ids.length,
    forward: ids,
    backward: ids.toReversed(),
    bounds: [Math.min, Math.max].map(
      (end) => ladder[end(...matches.flatMap((one) => one[measure]))],
    ),
    groups,
  };
}

function toFilter(source, ladder, filter) {
  const { kind, operators, operands } = filter;
  const inner = (one) => toFilter(source, ladder, one);
  const field = fieldOf(source, 'Item', filter.field ?? 'bin');
  if (kind === 'and' || kind === 'or') return { kind, filters: filter.filters.map(inner) };
  if (kind === 'not') return { kind, filter: inner(filter.filter) };
  if (kind === 'present') return { kind, field };
  if (kind === 'caseless')
    return valueFilter(field, 'some', { [filter.operator]: filter.operand, ignoreCase: true });
  if (kind === 'link') return linksTo(field, ...filter.bins.map((bin) => `Bin/${bin}`));
  if (kind === 'through') {
    const place = valueFilter(fieldOf(source, 'Bin', 'place'), 'some', { in: filter.bins });
    return { kind: 'node', field, quantifier: 'some', filter: place };
  }
  const conditions = operators.map((operator, at) => {
    const values = operands[at].map((rung) => ladder[rung]);
    return [operator, operator === 'in' || operator === 'notIn' ? values : values[0]];
  });
  const { quantifier } = filter;
  if (filter.field !== 'parts')
    return valueFilter(field, quantifier, Object.fromEntries(conditions));
  const inside = valueFilter(
    fieldOf(source, 'Part', 'value'),
    'some',
    Object.fromEntries(conditions),
  );
  return { kind: 'node', field, quantifier, filter: inside };
}

async function answer(source, ladder, { className, alphabetical, offset, limit, ...query }) {
  const field = (name) => fieldOf(source, 'Item', name);
  const order = query.order.map(([name, descending]) => {
    if (name === 'bin')
      return {
        via: [field('bin')],
        field: fieldOf(source, 'Bin', 'place'),
        descending,
        alphabetical,
      };
    return { field: name === 'id' ? name : field(name), descending, alphabetical };
  });
  const classes = concreteClasses(classOf(source, className));
  const selection = { classes, filter: toFilter(source, ladder, query.filter) };
  const cursors = new Cursors(order);
  const pageThrough = async (backward) => {
    const ids = [];
    for (let cursor; ;) {
      const bound = { [backward ? 'before' : 'after']: cursor && cursors.read(cursor) };
      const rows = await selectRows(source, { ...selection, ...bound, order, limit, backward });
      if (rows.length === 0) return ids;
      ids.push(...rows.map(({ document }) => document.id));
      cursor = cursors.print(rows.at(-1).position);
    }
  };
  const [groupBy, measure] = [query.groupBy.map(field), [field(query.measure)]];
  const groups = await aggregate(source, { ...selection, groupBy, measure, maxGroups: 1000 });
  const [whole] = await aggregate(source, {
    ...selection,
    groupBy: [],
    measure,
    boundsOnly: true,
    maxGroups: 1,
  });
  return {
    bounds: [whole.measures.get(measure[0]).min, whole.measures.get(measure[0]).max],
    page: idsOf(await select(source, { ...selection, order, offset, limit })),
    count: await count(source, selection),
    forward: await pageThrough(false),
    backward: await pageThrough(true),
    groups: groups.map(({ key, count, measures }) => {
      const { min, max, sum } = measures.get(measure[0]);
      return {
        key: [...key.values()],
        count,
        min,
        max,
        sum: ladder.every(isJsonNumber) && scaled(sum),
      };
    }),
  };
}

async function checkRange(range, size, numRuns, ladder = LADDERS[range]) {
  const folder = temporaryFolder();
  const [indexed, scanned] = [
    await openService(INDEXED, folder),
    await openService(SCANNED, folder),
  ];
  const values = (rungs) => rungs.map((rung) => ladder[rung]);
  const toInput = ({ id, bin, ...record }) => ({
    '@id': id,
    '@type': id.split('/')[0],
    ...Object.fromEntries(FIELDS.map((name) => [name, values(record[name])])),
    ...Object.fromEntries(SINGLE.map((name) => [name, values(record[name])[0] ?? null])),
    parts: values(record.parts).map((value) => ({ '@type': 'Part', value })),
    bin: bin === undefined ? null : `Bin/${bin}`,
  });
  using scans = vi.spyOn(JsonTree.prototype, 'scan');

  const property = fc.asyncProperty(
    arbitraryCase(range, ladder, size),
    async ({ first, commits, queries }) => {
      const bins = BINS.map((place) => ({ '@type': 'Bin', place }));
      const database = await createDatabase(indexed, classesOf(range), [
        ...bins,
        ...first.map(toInput),
      ]);
      const start = new Map(first.map((record) => [record.id, record]));
      const heads = { main: start, side: start };
      const states = [
        [
          (await database.createBranch('side', 'main')) && (await database.resolve('main')).id,
          start,
        ],
      ];
      for (const { branch, put, ...commit } of commits) {
        const records = (heads[branch] = new Map([
          ...heads[branch],
          ...put.map((one) => [one.id, one]),
        ]));
        const remove = commit.remove.filter((id) => records.delete(id));
        states.push([
          (await write(database, { branch, put: put.map(toInput), remove })).commit.id,
          records,
        ]);
      }

      // Begun at the last commit, so that the indexes are carried back in time and across branches.
      const unindexed = await scanned.asAdmin().database(database.record);
      const [last, lastRecords] = states.at(-1);
      for (const query of queries) {
        const expected = expectedAnswer(lastRecords, ladder, query);
        for (const one of [unindexed, database]) {
          expect(await answer((await snapshotOf(one, last)).source, ladder, query)).toEqual(
            expected,
          );
        }
        const shown = [...lastRecords].filter(([, one]) => one.bin === 0 || one.maybe.length === 0);
        const { source: whole } = await snapshotOf(database, last);
        const askRuled = () => answer(ruledSource(whole, SCOPE, UNLIMITED), ladder, query);
        await askRuled();
        await indexed.indexesIdle();
        expect(await askRuled()).toEqual(expectedAnswer(new Map(shown), ladder, query));
        await indexed.indexesIdle();
        // A plan may call for a second index only once the first is there.
        for (const [commit] of states)
          await answer((await snapshotOf(database, commit)).source, ladder, query);
        await indexed.indexesIdle();
        expect(scans).toHaveBeenCalled();
        scans.mockClear();
        for (const [commit, records] of states) {
          const { source } = await snapshotOf(database, commit);
          expect(await answer(source, ladder, query)).toEqual(
            expectedAnswer(records, ladder, query),
          );
        }
        expect(scans).not.toHaveBeenCalled();
      }
    },
  );
  // Each range gets cases of its own.
  const seed = fc.readConfigureGlobal().seed + Object.keys(LADDERS).indexOf(range) + size;
  await fc.assert(property, { numRuns, seed, endOnFailure: true });
}

test('every datatype has a ladder, but that of files, which must be uploaded', () => {
  expect(DATATYPES.map(({ name }) => name).filter((name) => !LADDERS[name])).toEqual(['sys:File']);
});

test.each(Object.keys(LADDERS))('indexes and scans agree with a plain model on %s', (range) =>
  checkRange(range, 16, 1),
);

test.each([
  [16, 5],
  [300, 1],
])('and in alphabetical order, on %i documents', (size, numRuns) =>
  checkRange('xsd:string', size, numRuns, WORDS),
);

test('and without regard to case', () => checkRange('xsd:string', 40, 4, CASES));

test.each(['xsd:string', 'xsd:decimal'])('and on %s where an index has many leaves', (range) =>
  checkRange(range, 300, 1),
);
