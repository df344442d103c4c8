import { describe, expect, test } from 'vitest';
import { aggregate } from '../../src/query/aggregate.ts';
import { Cursors } from '../../src/query/cursor.ts';
import { EVERYTHING, linksTo } from '../../src/query/filter.ts';
import { findDocuments } from '../../src/query/find.ts';
import { refine, select } from '../../src/query/select.ts';
import { valueFilter } from '../../src/query/value-filter.ts';
import * as model from '../model/fixtures.ts';
import { DECIMAL, lexical, list, optional, STRING, type } from '../model/fixtures.ts';
import { classOf, fieldOf, idsOf, INDEXED, SCANNED, sourceOf } from './open.ts';

const CLASSES = [
  type('Tea', { ...lexical('name'), name: STRING, price: optional(DECIMAL) }),
  type('Cup', { ...model.SUBDOCUMENT, ...lexical('size'), size: DECIMAL, tea: 'Tea' }),
  type('Tray', { ...lexical('code'), code: STRING, cups: list('Cup'), best: optional('Tea') }),
];
const DOCUMENTS = [
  { '@type': 'Tea', name: 'assam', price: 0.1 },
  { '@type': 'Tea', name: 'Bancha', price: 0.2 },
  { '@type': 'Tea', name: 'ceylon' },
  {
    '@type': 'Tray',
    code: 'x',
    best: 'Tea/assam',
    cups: [
      { size: 2, tea: 'Tea/ceylon' },
      { size: 1, tea: 'Tea/assam' },
    ],
  },
  { '@type': 'Tray', code: 'y', best: 'Tea/ceylon', cups: [] },
];

describe.each([
  ['with indexes', INDEXED],
  ['by scanning', SCANNED],
])('%s', (_, settings) => {
  async function open() {
    const source = await sourceOf(CLASSES, DOCUMENTS, settings);
    const ids = async (name, filter, rest = {}) => {
      const ask = () => select(source, { classes: [classOf(source, name)], filter, ...rest });
      // The first answer comes from a scan, the later from the index that it started.
      const [first, second] = await Promise.all([ask(), ask()]);
      expect(second).toEqual(first);
      return idsOf(first);
    };
    return { source, ids, field: (path) => fieldOf(source, ...path.split('.')) };
  }

  test('text operators', async () => {
    const { ids, field } = await open();
    for (const [conditions, names] of [
      [{ le: 'assam' }, ['Bancha', 'assam']],
      [{ startsWith: 'as' }, ['assam']],
      [{ startsWith: 'b', ignoreCase: true }, ['Bancha']],
      [{ eq: 'BANCHA', ignoreCase: true }, ['Bancha']],
      [{ contains: 'n', endsWith: 'a' }, ['Bancha']],
      [{ regex: '(?i)^[bc]' }, ['Bancha', 'ceylon']],
      [{ allOfTerms: ['a', 'n'] }, ['Bancha']],
      [{ anyOfTerms: ['ss', 'yl'] }, ['assam', 'ceylon']],
      [{ anyOfTerms: [] }, []],
      [{ in: [] }, []],
    ]) {
      const filter = valueFilter(field('Tea.name'), 'some', conditions);
      expect(await ids('Tea', filter)).toEqual(names.map((name) => `Tea/${name}`));
    }
  });

  test('backlinks and subdocuments', async () => {
    const { source, ids, field } = await open();
    const backlink = (name, link, quantifier, filter) => {
      return {
        kind: 'backlink',
        classes: [classOf(source, name)],
        field: field(link),
        quantifier,
        filter,
      };
    };
    const isX = valueFilter(field('Tray.code'), 'some', { eq: 'x' });
    expect(await ids('Tea', backlink('Tray', 'Tray.best', 'some', isX))).toEqual(['Tea/assam']);
    expect(await ids('Tea', backlink('Tray', 'Tray.best', 'all', isX))).toEqual([
      'Tea/Bancha',
      'Tea/assam',
    ]);
    expect(await ids('Tea', backlink('Cup', 'Cup.tea', 'some', EVERYTHING))).toEqual([
      'Tea/assam',
      'Tea/ceylon',
    ]);

    const cups = ['Tray/x/cups/1/Cup/1', 'Tray/x/cups/0/Cup/2'];
    expect(await ids('Cup', undefined, { order: [{ field: field('Cup.size') }] })).toEqual(cups);
    expect(await ids('Cup', linksTo(field('Cup.tea'), 'Tea/assam'))).toEqual([cups[0]]);
    const found = await findDocuments(source, [cups[0], 'Tray/x/cups/2/Cup/1']);
    expect(found.map((one) => one?.owner.id)).toEqual(['Tray/x', undefined]);
  });

  test('averages are exact, and groups are limited', async () => {
    const { source, field } = await open();
    const price = field('Tea.price');
    const teas = { classes: [classOf(source, 'Tea')], measure: [price], maxGroups: 2 };
    const [{ count, measures }] = await aggregate(source, { ...teas, groupBy: [] });
    expect([count, measures.get(price).sum, measures.get(price).average]).toEqual([3, 0.3, 0.15]);
    await expect(aggregate(source, { ...teas, groupBy: [price] })).rejects.toThrow(
      'may have 2 groups',
    );
  });
});

test('documents in hand keep their order among ties', async () => {
  const source = await sourceOf(CLASSES, DOCUMENTS);
  const teas = await source.getDocuments(['Tea/ceylon', 'Tea/assam', 'Tea/Bancha']);
  const order = [{ field: fieldOf(source, 'Tea', 'price'), descending: true }];
  expect(idsOf(await refine(source, teas, { offset: 1 }))).toEqual(['Tea/assam', 'Tea/Bancha']);
  expect(idsOf(await refine(source, teas, { order, limit: 2 }))).toEqual([
    'Tea/Bancha',
    'Tea/assam',
  ]);
});

test('bad operands and foreign cursors are refused by name', () => {
  const source = { schema: model.schemaOf(...CLASSES) };
  const [name, price] = ['name', 'price'].map((one) => fieldOf(source, 'Tea', one));
  expect(() => valueFilter(price, 'some', { gt: 'dear' })).toThrow(
    'The filter on price has "dear"',
  );
  expect(() => valueFilter(name, 'some', { regex: '(' })).toThrow('The regex "(" is not valid');
  const cursor = new Cursors([{ field: name }]).print('position');
  expect(() => new Cursors([{ field: price }]).read(cursor)).toThrow(
    'not a cursor of this ordering',
  );
});
