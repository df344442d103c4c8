import { expect, test } from 'vitest';
import { openFolder } from '../library/lakes.ts';
import { context, lexical, optional, STRING, SUBDOCUMENT, type } from '../model/fixtures.ts';

const BASE = 'terminusdb:///data/';
const RESTRICTIONS = [
  { _id: 'Idas', '@on': 'Loan', '@has': { reader: { '@eq': `${BASE}Reader/ida` } } },
  { _id: 'First', '@on': 'Fine', '@has': { loan: { '@eq': 'Loan/Reader%2Fida' } } },
  { _id: 'Home', '@on': 'Reader', '@has': { home: { '@eq': 'Reader/ida/home/Place/Oslo' } } },
  { _id: 'Text', '@on': 'Fine', '@has': { note: { '@eq': 'Reader/ida' } } },
];

async function openLibrary() {
  const library = await (await openFolder()).createDatabase('library');
  const classes = [
    type('Place', { ...SUBDOCUMENT, ...lexical('town'), town: STRING }),
    type('Reader', { ...lexical('name'), name: STRING, card: STRING, home: optional('Place') }),
    type('Loan', { ...lexical('reader'), reader: 'Reader' }),
    type('Fine', { loan: 'Loan', note: STRING }),
  ];
  await library.setSchema(classes);
  await library.insert([
    { '@type': 'Reader', name: 'ida', card: '07', home: { town: 'Oslo' } },
    { '@type': 'Reader', name: 'jon', card: 'ida', home: { town: 'Oslo' } },
  ]);
  const { ids } = await library.insert(
    ['ida', 'jon'].map((name) => ({ '@type': 'Loan', reader: `Reader/${name}` })),
  );
  await library.insert([
    { '@type': 'Fine', loan: ids[0], note: 'Reader/ida' },
    { '@type': 'Fine', loan: ids[1], note: 'other' },
  ]);
  const restrictions = JSON.parse(
    JSON.stringify(RESTRICTIONS).replace('Loan/Reader%2Fida', ids[0]),
  );
  const written = context({ '@metadata': { restrictions } });
  await library.setSchema([written, ...classes]);
  return { library, written };
}

const matchesIn = (branch) =>
  branch.graphql('{ Idas { reader { name } } First { note } Home { name } Text { note } }');
const MATCHES = {
  data: {
    Idas: [{ reader: { name: 'ida' } }],
    First: [{ note: 'Reader/ida' }],
    Home: [{ name: 'ida' }],
    Text: [{ note: 'Reader/ida' }],
  },
};

const changeKey = (key, fields?) => ({ '@type': 'ChangeKey', class: 'Reader', key, fields });
const cast = {
  '@type': 'CastClassProperty',
  class: 'Reader',
  property: 'card',
  type: 'xsd:int',
  default: { '@type': 'Default', value: 1 },
};

test.each([
  ['a key that gives its id to another', () => [changeKey('Lexical', ['card'])]],
  ['a Hash key', () => [changeKey('Hash')]],
  ['a Random key', () => [changeKey('Random')]],
  ['a cast of a key field', () => [changeKey('Lexical', ['card']), cast]],
  ['a new name of its class', () => [{ '@type': 'MoveClass', from: 'Reader', to: 'Member' }]],
  [
    'a new name of the field that holds it',
    () => [{ '@type': 'MoveClassProperty', class: 'Reader', from: 'home', to: 'seat' }],
  ],
  [
    'a new name of its subdocument class',
    () => [{ '@type': 'MoveClass', from: 'Place', to: 'Town' }],
  ],
  [
    'a new @base',
    (written) => [
      { '@type': 'ReplaceContext', context: { ...written, '@base': 'https://example.com/' } },
    ],
  ],
])('an id in a restriction follows its document through %s', async (_, operationsFor) => {
  const { library, written } = await openLibrary();
  expect(await matchesIn(library)).toEqual(MATCHES);
  const side = await library.createBranch('side');
  await side.insert({ '@type': 'Reader', name: 'kim', card: '9' });

  await library.migrate(operationsFor(written));

  expect(await matchesIn(library)).toEqual(MATCHES);
  expect(await side.merge('main')).toMatchObject({ status: 'MERGED' });
  expect(await matchesIn(side)).toEqual(MATCHES);
});

test('so does an id whose key is not escaped', async () => {
  const restrictions = [
    { _id: 'Hers', '@on': 'Loan', '@has': { reader: { '@eq': 'Reader/Åsa' } } },
  ];
  const library = await (await openFolder()).createDatabase('library');
  const classes = [
    type('Reader', { ...lexical('name'), name: STRING }),
    type('Loan', { reader: 'Reader' }),
  ];
  await library.setSchema([context({ '@metadata': { restrictions } }), ...classes]);
  await library.insert([{ name: 'Åsa' }, { reader: 'Reader/Åsa' }]);
  const matches = async () => (await library.graphql('{ Hers { reader { name } } }')).data.Hers;
  expect(await matches()).toEqual([{ reader: { name: 'Åsa' } }]);

  await library.migrate([changeKey('Hash')]);

  expect(await matches()).toEqual([{ reader: { name: 'Åsa' } }]);
});
