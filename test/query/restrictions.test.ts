import { expect, test } from 'vitest';
import { planMigration } from '../../src/model/migration/plan.ts';
import { checkRestrictions, restrictionsOf } from '../../src/query/restrictions/restrictions.ts';
import { select } from '../../src/query/select.ts';
import { listSource } from '../../src/service/system-graphs/documents.ts';
import * as model from '../model/fixtures.ts';
import { DECIMAL, lexical, optional, schemaOf, set, STRING, type } from '../model/fixtures.ts';
import { createDatabase, idsOf, openService } from './open.ts';

const classesWith = (restrictions) => [
  model.context({ '@metadata': { restrictions } }),
  model.enumeration('State', 'open', 'shut'),
  type('Reader', { ...lexical('name'), name: STRING, credit: DECIMAL }),
  type('Pupil', { '@inherits': 'Reader', ...lexical('name'), form: STRING }),
  type('Loan', {
    ...lexical('code'),
    code: STRING,
    fee: DECIMAL,
    state: 'State',
    reader: optional('Reader'),
    notes: set(STRING),
  }),
];
const DOCUMENTS = [
  { '@type': 'Reader', name: 'ida', credit: 10 },
  { '@type': 'Pupil', name: 'jon', credit: 2, form: '4b' },
  {
    '@type': 'Loan',
    code: 'a',
    fee: 9.5,
    state: 'open',
    reader: 'Reader/ida',
    notes: ['late', 'wet'],
  },
  { '@type': 'Loan', code: 'b', fee: 100, state: 'open', reader: 'Pupil/jon' },
  { '@type': 'Loan', code: 'c', fee: 2, state: 'shut' },
];

function open(...restrictions) {
  const schema = schemaOf(...classesWith(restrictions));
  expect(checkRestrictions(schema)).toEqual([]);
  const source = listSource(schema, model.readAll(schema, DOCUMENTS).documents);
  const matches = async ({ filter }) =>
    idsOf(await select(source, { classes: [...schema.classes.values()], filter }));
  return { source, matches, restrictions: restrictionsOf(schema) };
}

const FEE = { '@given': [{ fee: { '@var': 'F' } }] };

test.each([
  ['abc', {}],
  ['ab', { '@has': { reader: true } }],
  ['c', { '@has': { reader: null } }],
  ['a', { '@has': { notes: { '@eq': 'wet' } } }],
  ['a', { '@has': { fee: { '@gt': 2, '@lt': 20 } } }],
  ['ac', { '@has': { fee: { '@ge': 2, '@le': 9.5 } } }],
  ['c', { '@has': { state: { '@ne': 'open' } } }],
  ['a', { '@has': { reader: { '@eq': 'Reader/ida' } } }],
  ['b', { '@has': { reader: { '@notIn': ['Reader/ida'] } } }],
  ['b', { '@has': { reader: { '@isa': 'Pupil', form: true } } }],
  ['ab', { '@has': { reader: { '@isa': 'Reader' } } }],
  ['bc', { '@has': { '@or': [{ reader: null }, { fee: { '@eq': 100 } }] } }],
  ['a', { '@has': { '@and': [{ notes: { '@eq': 'late' } }, { notes: { '@eq': 'wet' } }] } }],
  ['ac', { '@has': { '@when': { state: { '@eq': 'open' } }, '@then': { notes: true } } }],
  ['b', { ...FEE, '@has': { reader: { credit: { '@lt': { '@var': 'F' } } } } }],
  ['b', { '@has': { fee: { '@gt': { '@var': 'C' } }, reader: { credit: { '@var': 'C' } } } }],
  ['c', { ...FEE, '@has': { '@with': 'F', '@lt': 5 } }],
  ['c', { ...FEE, '@has': { '@with': { F: { '@lt': 5 } } } }],
  ['a', { '@given': [{ notes: { '@var': 'N' } }], '@has': { '@with': 'N', '@eq': 'wet' } }],
  ['', { ...FEE, '@has': { reader: { credit: { '@var': 'F' } } } }],
])('loans %j match %j', async (codes, parts) => {
  const { matches, restrictions } = open({ _id: 'R', '@on': 'Loan', ...parts });
  expect(await matches(restrictions[0])).toEqual([...codes].map((code) => `Loan/${code}`));
});

test('a restriction matches its exact class only', async () => {
  const { matches, restrictions } = open({ _id: 'R', '@on': 'Reader' });
  expect(await matches(restrictions[0])).toEqual(['Reader/ida']);
});

test('restrictions combine, explain themselves and are compiled once', async () => {
  const { source, matches, restrictions } = open(
    { _id: 'Chase', '@on': 'Loan', '@anyOf': ['Dear', 'Noted'], '@noneOf': ['ToPupil'] },
    { _id: 'Dear', '@on': 'Loan', '@has': { fee: { '@gt': 50 } } },
    { _id: 'Noted', '@on': 'Loan', '@comment': 'Has a note', '@has': { notes: true } },
    { _id: 'ToPupil', '@on': 'Loan', '@has': { reader: { '@isa': 'Pupil' } } },
  );
  const [chase, , noted] = restrictions;
  const [a, b] = await source.getDocuments(['Loan/a', 'Loan/b']);
  expect(await matches(chase)).toEqual(['Loan/a']);
  expect(noted).toMatchObject({ name: 'Noted', description: 'Has a note', on: { name: 'Loan' } });
  expect(await chase.explain(source, a)).toEqual([
    {
      id: 'Chase',
      message: 'Chase',
      reason: { id: 'Noted', message: 'Has a note' },
      none_of: ['ToPupil'],
    },
  ]);
  expect(await chase.explain(source, b)).toBeUndefined();
  expect(restrictionsOf(source.schema)).toBe(restrictions);
});

test.each([
  [{ _id: 7 }, '0: expected an object whose _id is a name'],
  [{ '@on': 'Lone' }, '0.@on: expected the name of a class, got "Lone"'],
  [{ '@hass': {} }, '0.@hass: a restriction has only the keys'],
  [{ '@has': { fees: true } }, '0.@has.fees: Loan has no field "fees"'],
  [{ '@has': { fee: 3 } }, 'expected a rule'],
  [{ '@has': { fee: { '@gt': 'many' } } }, 'expected a decimal number'],
  [{ '@has': { fee: { '@like': 1 } } }, '@like is not a keyword'],
  [{ '@has': { fee: { size: true } } }, 'the values of fee have no fields'],
  [{ '@has': { state: { '@eq': 'ajar' } } }, 'expected a value of State'],
  [{ '@has': { fee: { '@gt': { '@var': 'X' } } } }, 'no earlier rule binds the variable "X"'],
  [{ '@has': { state: { '@in': ['open', 'ajar'] } } }, 'expected a value of State, got "ajar"'],
  [{ '@has': { code: { '@contains': { '@var': 'X' } } } }, '@contains takes no variable'],
  [{ '@has': { reader: { '@startsWith': 'R' } } }, '@startsWith does not apply to ids'],
  [{ '@has': { reader: { '@eq': 'R/a', '@ignoreCase': true } } }, '@ignoreCase does not apply'],
  [{ '@has': { '@when': true } }, '@when needs @then'],
  [{ '@has': { '@isa': 'Nothing' } }, 'expected the name of a class'],
  [{ '@given': {} }, 'expected a list of rules'],
  [{ '@anyOf': ['R'] }, '"R" depends on itself'],
  [{ '@noneOf': ['S'] }, '"S" is no restriction'],
])('%j is malformed', (parts, message) => {
  const schema = schemaOf(...classesWith([{ _id: 'R', '@on': 'Loan', ...parts }]));
  expect(checkRestrictions(schema).map((one) => one.message)).toEqual([
    expect.stringContaining(message),
  ]);
  expect(restrictionsOf(schema)).toEqual([]);
});

test('the regexes of all restrictions are bounded together', () => {
  const many = Array.from({ length: 210 }, (_, at) => ({
    ...{ _id: `R${at}`, '@on': 'Loan' },
    '@has': { code: { '@regex': 'a{1000}' } },
  }));
  expect(checkRestrictions(schemaOf(...classesWith(many.slice(0, 100))))).toEqual([]);
  const [first] = checkRestrictions(schemaOf(...classesWith(many)));
  expect(first.message).toContain('regexes of all restrictions may have 200000 parts');
});

test('a chain of restrictions is bounded', () => {
  const chain = Array.from({ length: 1000 }, (_, at) => ({
    ...{ _id: `R${at}`, '@on': 'Loan' },
    ...(at < 999 && { '@anyOf': [`R${at + 1}`] }),
  }));
  const [first] = checkRestrictions(schemaOf(...classesWith(chain)));
  expect(first.message).toContain('more than 256 restrictions deep');
});

test('a commit is refused if it leaves a restriction malformed', async () => {
  const classes = classesWith([{ _id: 'R', '@on': 'Loan', '@has': { notes: true } }]);
  const database = await createDatabase(await openService(), classes);
  const head = await database.resolve('main');
  const dropNotes = database.write(
    'main',
    { message: 'Drop', schema: true },
    async (transaction) => {
      await transaction.migrate([
        { '@type': 'DeleteClassProperty', class: 'Loan', property: 'notes' },
      ]);
      await transaction.commit();
    },
  );
  await expect(dropNotes).rejects.toMatchObject({
    code: 'SCHEMA_VIOLATION',
    violations: [model.withCode('invalid_restriction')],
  });
  expect(await database.resolve('main')).toEqual(head);
});

test('restrictions follow a class or a property that a migration renames', () => {
  const written = (Reader, credit, name) => [
    { _id: 'Known', '@on': 'Loan', '@has': { reader: { '@in': [`${Reader}/ida`] } } },
    { _id: 'Rich', '@on': Reader, '@has': { [credit]: { '@gt': 5 } } },
    {
      _id: 'Odd',
      '@on': 'Loan',
      '@given': [{ reader: { '@var': 'R', '@isa': Reader, '@ne': `${Reader}/ida` } }],
      '@has': {
        code: { '@ne': 'Reader/ida' },
        '@or': [{ '@with': 'R', [credit]: null }, { '@with': { R: { [name]: true } } }],
      },
    },
  ];
  let schema = schemaOf(...classesWith(written('Reader', 'credit', 'name')));
  for (const operation of [
    { '@type': 'MoveClassProperty', class: 'Reader', from: 'credit', to: 'funds' },
    { '@type': 'MoveClassProperty', class: 'Reader', from: 'name', to: 'code' },
    { '@type': 'MoveClassProperty', class: 'Reader', from: 'code', to: 'login' },
    { '@type': 'MoveClass', from: 'Reader', to: 'Member' },
  ]) {
    schema = planMigration(schema, operation).schema;
    expect(checkRestrictions(schema)).toEqual([]);
  }
  expect(schema.context.metadata).toEqual({ restrictions: written('Member', 'funds', 'login') });
});

test('restrictions that each name the one before twice are asked once', async () => {
  const chain = Array.from({ length: 60 }, (_, at) => ({
    ...{ _id: `R${at}`, '@on': 'Loan' },
    ...(at === 0 ? { '@has': { fee: { '@gt': 50 } } } : { '@anyOf': [`R${at - 1}`, `R${at - 1}`] }),
  }));
  const { restrictions, matches } = await open(...chain);
  expect(await matches(restrictions[0])).toHaveLength(1);
  expect(await matches(restrictions[59])).toEqual(await matches(restrictions[0]));
});
