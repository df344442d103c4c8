/** Migrations that meet other migrations, and documents whose ids depend on more than a name. */
import { describe, expect, test } from 'vitest';
import { keyed, lake, listOf, optional, setOf } from '../fixtures.ts';
import {
  boat,
  castField,
  changeKey,
  CLASSES,
  contentsOf,
  createField,
  deleteClass,
  deleteField,
  DOCUMENTS,
  makeAbstract,
  moveClass,
  moveField,
  replaceContext,
  useStore,
} from './fixtures.ts';
import { A, B, documents, insert, migrate, remove, set, steps, X } from './rules.ts';

const store = useStore();

/** Merges in both directions, and gives what both agree on. `winner` is `one` or `other`. */
async function meet({ one, other, classes, first, winner }) {
  const database = await store.create(classes, first);
  await one(await database.createBranch('one'));
  await other(await database.createBranch('other'));
  const outcomes = [];
  for (const [into, from] of [
    ['one', 'other'],
    ['other', 'one'],
  ]) {
    const target = await database.createBranch(`into-${into}`, { from: into });
    const { conflicts } = await target.merge(from, { dryRun: true });
    const prefer = winner && (winner === into ? 'OURS' : 'THEIRS');
    const { status, violations } = await target.merge(from, { prefer });
    outcomes.push({
      conflicts: conflicts.map(({ graph, path }) => [graph, ...path].join(' ')),
      violations: violations.map(({ code }) => code),
      contents: status === 'MERGED' ? await contentsOf(target) : undefined,
    });
  }
  expect(outcomes[1]).toEqual(outcomes[0]);
  return outcomes[0];
}

const merged = (contents, ...conflicts) => ({ conflicts, violations: [], contents });

/** Holds a merge equal to a branch that made the edits first, and then migrated. */
async function expectEditThenMigrate(operations, edit, classes?, first?) {
  const model = await store.create(classes, first);
  await steps(edit, migrate(...operations))(model);
  expect(await meet({ one: migrate(...operations), other: edit, classes, first })).toEqual(
    merged(await contentsOf(model)),
  );
}

const LINKED = {
  classes: [
    ...CLASSES,
    { '@type': 'Enum', '@id': 'Season', '@value': ['summer', 'winter'] },
    { ...keyed('Catch', 'fish', { kilos: optional('xsd:string') }), '@subdocument': [] },
    {
      '@type': 'Class',
      '@id': 'Trip',
      '@key': { '@type': 'Lexical', '@fields': ['lake', 'season'] },
      lake: 'Lake',
      season: 'Season',
      catches: setOf('Catch'),
      stops: listOf('Lake'),
    },
    {
      '@type': 'Class',
      '@id': 'Fact',
      '@key': { '@type': 'ValueHash' },
      about: 'Lake',
      year: 'xsd:string',
      source: optional('xsd:string'),
    },
  ],
  first: [
    ...DOCUMENTS,
    ...['summer', 'winter'].map((season) => ({
      '@type': 'Trip',
      lake: 'Lake/a',
      season,
      catches: [{ '@type': 'Catch', fish: 'pike', kilos: '2' }],
      stops: ['Lake/b'],
    })),
    ...['1990', '1991'].map((year) => ({ '@type': 'Fact', about: 'Lake/a', year, source: 'log' })),
  ],
};

async function editLinked(branch) {
  const [summer, winter] = (await branch.list('Trip')).map((trip) => trip['@id']);
  const [fact] = await branch.list('Fact', { where: { year: '1990' } });
  const catches = ['pike', 'eel'].map((fish) => ({ '@type': 'Catch', fish, kilos: '3' }));
  await branch.delete([winter, fact['@id']]);
  await branch.update(summer, { set: { catches }, add: { stops: ['Lake/a'] } });
  await branch.insert([
    { '@type': 'Trip', lake: 'Lake/b', season: 'winter', stops: [] },
    { '@type': 'Fact', about: 'Lake/b', year: '2000' },
  ]);
}

test.each([
  ['a class that keys link to', [moveClass('Lake', 'Water')]],
  ['the key of that class', [changeKey('Lake', 'Hash', ['code'])]],
  ['an enum in a key', [moveClass('Season', 'Time')]],
  ['a subdocument', [moveClass('Catch', 'Haul'), moveField('Haul', 'kilos', 'weight')]],
  ['a value in a subdocument', [castField('Catch', 'kilos', optional('xsd:integer'))]],
  ['the key of a subdocument', [changeKey('Catch', 'Hash', ['fish'])]],
  ['a List, to a Set', [castField('Trip', 'stops', setOf('Lake'))]],
  ['a hashed name', [moveField('Fact', 'year', 'when')]],
  ['a hashed value', [castField('Fact', 'year', 'xsd:integer')]],
  [
    'what is hashed',
    [deleteField('Fact', 'source'), createField('Fact', 'n', 'xsd:integer', { default: 1 })],
  ],
  ['a hashed key', [changeKey('Fact', 'Lexical', ['year'])]],
  ['the context', [replaceContext('https://example.com/data/', 'https://example.com/schema#')]],
  [
    'a link by default',
    [createField('Trip', 'boat', 'Boat', { default: 'Boat/x' }), moveClass('Boat', 'Ship')],
  ],
])('edits follow a migration of %s', (_, operations) =>
  expectEditThenMigrate(operations, editLinked, LINKED.classes, LINKED.first),
);

const GEO = {
  '@type': '@context',
  '@base': 'terminusdb:///data/',
  '@schema': 'terminusdb:///schema#',
  geo: 'https://example.com/geo#',
};

test.each([
  ['a migration', migrate({ '@type': 'ReplaceContext', context: GEO })],
  ['a new schema', (branch) => branch.setSchema([GEO, ...CLASSES])],
])('operations may use a prefix that only their side got, by %s', async (_, addPrefix) => {
  const one = steps(
    addPrefix,
    migrate(
      moveField('Lake', 'price', 'geo:price'),
      castField('Lake', 'geo:price', optional('xsd:integer')),
    ),
  );
  expect((await meet({ one, other: set('Lake/b', { price: '2' }) })).contents).toMatchObject({
    'Lake/b': { ...B, 'geo:price': 2 },
  });
});

test("the other side's new subclass and new link go through a migration", () =>
  expectEditThenMigrate(
    [moveField('Lake', 'note', 'remark'), moveClass('Lake', 'Water')],
    async (branch) => {
      await branch.setSchema([
        ...CLASSES,
        keyed('Pond', 'name', { '@inherits': ['Lake'], drains: 'Lake' }),
      ]);
      await branch.insert({ '@type': 'Pond', name: 'p', code: 'P', note: 'new', drains: 'Lake/a' });
    },
  ));

test('a migration drops the links to what it removes, also where it moves either end', async () => {
  const database = await store.create(CLASSES, [...DOCUMENTS, boat('y', { home: 'Lake/a' })]);
  await database.migrate([
    moveClass('Lake', 'Water'),
    makeAbstract('Water'),
    moveClass('Boat', 'Ship'),
  ]);
  expect(await contentsOf(database)).toEqual({ 'Ship/x': X, 'Ship/y': { name: 'y' } });
});

test('links to removed documents go as in the migration, and are no edit', () =>
  expectEditThenMigrate(
    [makeAbstract('Lake')],
    steps(remove('Boat/y'), set('Boat/x', { home: 'Lake/b' })),
    CLASSES,
    [...DOCUMENTS, boat('y', { home: 'Lake/a' })],
  ));

test('a document that is kept goes through the later operations, and keeps its links', async () => {
  const sides = {
    one: migrate(
      makeAbstract('Lake'),
      moveField('Lake', 'note', 'remark'),
      replaceContext('https://example.com/data/', 'https://example.com/schema#'),
    ),
    other: steps(
      insert(lake('c', { code: 'C', note: 'new', feeds: 'Lake/a' })),
      set('Boat/x', { home: 'Lake/c' }),
    ),
  };
  expect(await meet({ ...sides, winner: 'one' })).toEqual(merged({ 'Boat/x': X }, 'INSTANCE'));
  expect(await meet({ ...sides, winner: 'other' })).toEqual(
    merged(
      { 'Lake/c': { name: 'c', code: 'C', remark: 'new' }, 'Boat/x': { ...X, home: 'Lake/c' } },
      'INSTANCE',
    ),
  );
});

test('a link that is kept follows its target through later operations', async () => {
  const one = migrate(deleteField('Boat', 'home'), moveClass('Lake', 'Water'));
  expect(await meet({ one, other: set('Boat/x', { home: 'Lake/a' }), winner: 'other' })).toEqual(
    merged({ 'Water/a': A, 'Water/b': B, 'Boat/x': { ...X, home: 'Water/a' } }, 'INSTANCE home'),
  );
});

test('what is kept gets a numbered name, if its own has gone to something else', async () => {
  const one = migrate(
    deleteField('Lake', 'note'),
    moveField('Lake', 'price', 'note'),
    deleteClass('Boat'),
    moveClass('Lake', 'Boat'),
  );
  const other = steps(set('Lake/b', { note: 'new' }), set('Boat/x', { note: 'newer' }));
  expect((await meet({ one, other, winner: 'other' })).contents).toEqual({
    'Boat/a': { name: 'a', code: 'A', note: '1' },
    'Boat/b': { ...B, note_2: 'new' },
    'Boat_2/x': { ...X, note: 'newer' },
  });
});

test('a List that is kept comes back as an Array, which other documents may lack', async () => {
  const classes = [keyed('Lake', 'name', { shores: listOf('xsd:string') })];
  const first = [lake('a', { shores: ['north'] }), lake('b', { shores: ['east'] })];
  const [one, other] = [
    migrate(deleteField('Lake', 'shores')),
    set('Lake/a', { shores: ['south'] }),
  ];
  expect((await meet({ one, other, classes, first, winner: 'other' })).contents).toEqual({
    'Lake/a': { name: 'a', shores: ['south'] },
    'Lake/b': { name: 'b' },
  });
});

test('a value that does not convert is settled by giving one that does', async () => {
  const database = await store.create();
  await set('Lake/b', { price: 'many' })(await database.createBranch('side'));
  await database.migrate([castField('Lake', 'price', optional('xsd:integer'))]);
  await database.merge('side', {
    resolutions: [{ documentId: 'Lake/b', path: ['price'], value: 99 }],
  });
  expect(await database.get('Lake/b')).toMatchObject({ price: 99 });
});

test('a rename conflicts with a deletion, and either side can settle it', async () => {
  const one = migrate(moveField('Boat', 'note', 'remark'));
  const other = migrate(deleteField('Boat', 'note'));
  expect(await meet({ one, other, winner: 'one' })).toEqual(
    merged(documents({ 'Boat/x': { name: 'x', remark: 'old' } }), 'SCHEMA note'),
  );
  expect(await meet({ one, other, winner: 'other' })).toEqual(
    merged(documents({ 'Boat/x': { name: 'x' } }), 'SCHEMA note'),
  );
});

test('two fields that are given one name conflict, and the loser keeps its old one', async () => {
  const one = migrate(moveField('Lake', 'note', 'text'));
  const other = migrate(moveField('Lake', 'price', 'text'));
  expect(await meet({ one, other, winner: 'one' })).toEqual(
    merged(documents({ 'Lake/a': { ...A, note: undefined, text: 'cold' } }), 'SCHEMA text'),
  );
});

test('two casts of one field conflict, and the values follow the side taken', async () => {
  const one = migrate(castField('Lake', 'price', optional('xsd:integer')));
  const other = steps(
    migrate(castField('Lake', 'price', optional('xsd:decimal'))),
    set('Lake/b', { price: 2 }),
  );
  expect(await meet({ one, other, winner: 'one' })).toEqual(
    merged(
      documents({ 'Lake/a': { ...A, price: 1 }, 'Lake/b': { ...B, price: 2 } }),
      'SCHEMA price',
    ),
  );
});

test('two new keys conflict, and the ids follow the side taken', async () => {
  const one = steps(
    migrate(changeKey('Lake', 'Lexical', ['code'])),
    set('Lake/B', { note: 'new' }),
  );
  const other = steps(remove('Lake/a'), migrate(changeKey('Lake', 'Hash', ['name'])));
  expect(await meet({ one, other, winner: 'one' })).toEqual(
    merged({ 'Lake/B': { ...B, note: 'new' }, 'Boat/x': X }, 'SCHEMA @key'),
  );
});

test('two defaults for one new property conflict in each document', async () => {
  const [one, other] = [1, 2].map((crew) =>
    migrate(createField('Boat', 'crew', 'xsd:integer', { default: crew })),
  );
  expect(await meet({ one, other, winner: 'other' })).toEqual(
    merged(documents({ 'Boat/x': { ...X, crew: 2 } }), 'INSTANCE crew'),
  );
});

test('a new document whose new key is taken is not merged into the one that has it', async () => {
  const one = migrate(changeKey('Lake', 'Lexical', ['code']));
  const outcome = await meet({ one, other: insert(lake('c', { code: 'A' })) });
  expect(outcome.contents).toBeUndefined();
  expect(await meet({ one, other: set('Lake/b', { code: 'A' }) })).toMatchObject({
    violations: ['document_id_already_exists'],
  });
});

test('a deletion conflicts if one commit edited the new key and changed to it', async () => {
  const one = (branch) =>
    branch.transaction(
      steps(set('Lake/a', { code: 'Z' }), migrate(changeKey('Lake', 'Lexical', ['code']))),
    );
  expect((await meet({ one, other: remove('Lake/a') })).conflicts).toEqual(['INSTANCE']);
});

test('where both sides migrate, an edit conflicts with a document that a new key moved', async () => {
  const one = steps(set('Lake/a', { code: 'Z' }), migrate(changeKey('Lake', 'Lexical', ['code'])));
  for (const edit of [set('Lake/a', { note: 'warm' }), remove('Lake/a')]) {
    const other = steps(edit, migrate(moveClass('Boat', 'Ship')));
    expect((await meet({ one, other })).conflicts).toEqual(['INSTANCE']);
  }
});

test('an edit does not land in another document that took over its new key', async () => {
  const one = (branch) =>
    branch.transaction(
      steps(
        set('Lake/a', { code: 'B' }),
        set('Lake/b', { code: 'A' }),
        migrate(changeKey('Lake', 'Lexical', ['code'])),
      ),
    );
  const other = set('Lake/b', { feeds: 'Lake/b' });
  expect((await meet({ one, other })).conflicts).toEqual(['INSTANCE']);
});

test('a renaming holds against a side that made it too, and then renamed back', async () => {
  const renamed = migrate(moveClass('Lake', 'Water'));
  const andBack = steps(renamed, migrate(moveClass('Water', 'Lake')));
  const model = await store.create();
  await renamed(model);
  expect(await meet({ one: renamed, other: andBack })).toEqual(merged(await contentsOf(model)));
});

const BY_CODE = migrate(changeKey('Lake', 'Lexical', ['code']));
const SWAP_CODES = steps(set('Lake/a', { code: 'B' }), set('Lake/b', { code: 'A' }), BY_CODE);

describe.each([
  ['another class', migrate(moveClass('Boat', 'Ship'))],
  ['the same class', migrate(moveClass('Lake', 'Water'))],
  ['the same key', BY_CODE],
])('where one side swaps the values of a new key, and the other migrates %s', (_, migration) => {
  test.each([
    ['an edit', set('Lake/b', { price: '2' })],
    ['a deletion', remove('Lake/b')],
    ['a new link', set('Boat/x', { home: 'Lake/b' })],
  ])('%s conflicts, and prefer does not settle it', async (_, edit) => {
    const other = steps(edit, migration);
    expect(await meet({ one: SWAP_CODES, other, winner: 'other' })).toEqual(
      merged(undefined, 'INSTANCE'),
    );
  });

  test('an edit of something else merges', async () => {
    const other = steps(set('Boat/x', { note: 'new' }), migration);
    expect(Object.values((await meet({ one: SWAP_CODES, other })).contents)).toEqual(
      expect.arrayContaining([
        { ...A, code: 'B' },
        { ...B, code: 'A' },
        { ...X, note: 'new' },
      ]),
    );
  });
});

test('where both sides swap the values of a new key, only equal documents merge', async () => {
  expect(await meet({ one: SWAP_CODES, other: SWAP_CODES })).toEqual(
    merged({ 'Lake/A': { ...B, code: 'A' }, 'Lake/B': { ...A, code: 'B' }, 'Boat/x': X }),
  );
  // The price is the one that the id's former holder had, and so looks like no edit.
  const other = steps(set('Lake/b', { price: '1' }), SWAP_CODES);
  expect((await meet({ one: SWAP_CODES, other })).conflicts).toEqual(['INSTANCE']);
});
