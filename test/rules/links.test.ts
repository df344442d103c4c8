/** Rules hold for nested writes, upserts by unique fields, cascades, named backlinks and constraints. */
import { describe, expect, onTestFinished, test } from 'vitest';
import { open } from '../../src/index.ts';
import { lexical, optional, STRING, type } from '../model/fixtures.ts';
import { temporaryFolder } from '../support/folder.ts';

const settings = (fields, unique?) => ({
  '@metadata': { varve: { fields }, ...(unique && { unique }) },
});
const CLASSES = [
  type('Author', {
    name: STRING,
    email: optional(STRING),
    team: STRING,
    ...settings({}, [['email']]),
  }),
  type('Piece', {
    '@abstract': [],
    name: STRING,
    team: STRING,
    author: 'Author',
    mentor: optional('Author'),
    score: 'xsd:int',
    ...settings({
      author: { backlink: 'pieces', onDelete: 'cascade' },
      mentor: { backlink: 'mentored', onDelete: 'restrict' },
      score: { default: 731, min: 0, max: 999, merge: 'sum' },
    }),
  }),
  type('Poem', { '@inherits': 'Piece', ...lexical('name'), meter: optional('sys:JSON') }),
  type('Essay', { '@inherits': 'Piece', ...lexical('name') }),
];
const author = (name, team) => ({
  '@type': 'Author',
  '@id': `Author/${name}`,
  name,
  email: `${name}@x.org`,
  team,
});
const poem = (name, by, team, rest = {}) => ({
  '@type': 'Poem',
  name,
  author: `Author/${by}`,
  team,
  ...rest,
});
const DOCUMENTS = [
  ...['ann', 'bob', 'cy'].map((name) => author(name, 'red')),
  author('covert', 'blue'),
  poem('one', 'ann', 'red', { meter: 'iambic' }),
  poem('two', 'bob', 'red'),
  poem('unseen', 'bob', 'blue', { mentor: 'Author/cy' }),
];

const RED = { where: { team: { eq: 'red' } } };
const ALL = { read: RED, create: {}, update: {}, delete: {} };

async function create(classes) {
  const varve = await open(temporaryFolder());
  onTestFinished(() => varve.close());
  const database = await varve.createDatabase('press', { classes: CLASSES, documents: DOCUMENTS });
  const branches = { '*': ['read', 'write'] };
  await database.rules.set([{ name: 'red', who: 'anyone', branches, classes }]);
  const user = database.as({ name: 'ida', claims: {} });
  const everything = async () => [await database.list('Author'), await database.list('Piece')];
  async function data(query) {
    const answer = await user.graphql(query);
    expect(answer.errors).toBeUndefined();
    return Object.values(answer.data)[0];
  }
  /** The errors of an operation that must change nothing and tell of nothing hidden. */
  async function refusal(query) {
    const before = await everything();
    const text = JSON.stringify((await user.graphql(query)).errors);
    expect(text).not.toMatch(/Author\/covert|unseen|blue|73\d/);
    expect(await everything()).toEqual(before);
    return text;
  }
  return { database, user, data, refusal };
}

describe('a named backlink', () => {
  test('lists, counts and filters only what is in view', async () => {
    const { data } = await create({ Author: ALL, Piece: ALL });
    expect(
      await data(`{ Author(id: "Author/bob") {
        pieces { name } pieces_count pieces_connection { totalCount }
      } }`),
    ).toEqual([
      { pieces: [{ name: 'two' }], pieces_count: 1, pieces_connection: { totalCount: 1 } },
    ]);
    expect(await data('{ _count(Author: {mentored: {isNull: false}}) }')).toBe(0);
    expect(await data('{ _count(Piece: {_as: {Poem: {}}}) }')).toBe(2);
  });

  test.each([
    ['over a hidden field', { Piece: { read: { hide: ['author'] } } }],
    ['from a closed class', {}],
    ['from a closed parent', { Poem: ALL, Essay: ALL }],
  ])('%s is not there', async (_, classes) => {
    const { data } = await create({ Author: ALL, ...classes });
    const types = await data('{ __schema { types { fields { name } inputFields { name } } } }');
    expect(JSON.stringify(types)).toContain('"email"');
    expect(JSON.stringify([types, await data('{ _classes }')])).not.toContain('pieces');
  });

  test('can be a condition of a rule, as can _as', async () => {
    const where = { pieces: { someHave: { _as: { Poem: { team: { eq: 'blue' } } } } } };
    const { data } = await create({ Author: { read: { where } } });
    expect(await data('{ Author { name } }')).toEqual([{ name: 'bob' }]);
  });
});

test('hidden JSON has no value field', async () => {
  const { refusal } = await create({ Poem: { read: { hide: ['meter'] } } });
  expect(await refusal('{ Poem { _meter_value } }')).toContain('Cannot query field');
});

describe('a nested create', () => {
  const withAuthor = (team) =>
    `mutation { createPoem(input: {name: "new", team: "red", author_create: {name: "di", team: "${team}"}}) { author { name } } }`;
  const withPoem = (team) =>
    `mutation { updateAuthor(id: "Author/ann", set: {pieces_create: {Poem: {name: "new", team: "${team}"}}}) { pieces_count } }`;

  test('is checked as that create would be', async () => {
    const { data, refusal } = await create({ Author: ALL, Piece: ALL });
    expect(await refusal(withAuthor('green'))).toContain('FORBIDDEN');
    expect(await refusal(withPoem('green'))).toContain('FORBIDDEN');
    expect(await data(withPoem('red'))).toEqual({ pieces_count: 2 });
    expect(await data(withAuthor('red').replace('new', 'next'))).toEqual({
      author: { name: 'di' },
    });
  });

  test('is not offered without the right to create that class', async () => {
    const readOnly = { read: RED, update: {} };
    expect(
      await (await create({ Author: readOnly, Piece: ALL })).refusal(withAuthor('red')),
    ).toMatch(/unknown field.*author_create|author_create.*is not defined/);
    expect(await (await create({ Author: ALL, Piece: readOnly })).refusal(withPoem('red'))).toMatch(
      /unknown field.*pieces_create|pieces_create.*is not defined/,
    );
  });

  test('gets the values that a rule forces', async () => {
    const { data } = await create({
      Author: { ...ALL, create: { set: { team: 'red' } } },
      Piece: ALL,
    });
    expect(await data(withAuthor('green'))).toEqual({ author: { name: 'di' } });
  });
});

describe('an upsert on a unique field', () => {
  const upsert = (user) =>
    `mutation { upsertAuthor(input: {name: "N", email: "${user}@x.org", team: "red"}, on: email) { _id } }`;

  test('finds what is in view, and of a hidden document tells only that the value is taken', async () => {
    const { data, refusal } = await create({ Author: ALL });
    expect((await data(upsert('ann')))._id).toMatch(/Author\/ann$/);
    expect(await refusal(upsert('covert'))).toContain('is taken');
  });

  test('cannot search by a field that the user may write but not read', async () => {
    const fields = ['name', 'team', 'email'];
    const { user, refusal } = await create({
      Author: { read: { ...RED, hide: ['email'] }, create: { fields }, update: { fields } },
    });
    expect(await refusal(upsert('ann'))).not.toContain('Author/ann');
    const input = { '@type': 'Author', name: 'N', email: 'ann@x.org', team: 'red' };
    await expect(user.upsert(input, { on: ['email'] })).rejects.toThrow(/unique is taken/);
  });
});

describe('a deletion', () => {
  const remove = (name) => `mutation { deleteAuthor(id: "Author/${name}") }`;

  test('cascades to what the user may delete, and is refused by hidden referrers without naming them', async () => {
    const { database, data, refusal } = await create({ Author: ALL, Piece: ALL });
    expect(await refusal(remove('bob'))).toContain('something links to it');
    expect(await refusal(remove('cy'))).toContain('something links to it');
    await data(remove('ann'));
    expect(await database.get('Poem/one')).toBeUndefined();
  });

  test.each([
    ['may not delete', { Piece: { read: RED } }, 'FORBIDDEN'],
    [
      'may delete only others of',
      { Piece: { read: RED, delete: { where: { name: { eq: 'two' } } } } },
      'FORBIDDEN',
    ],
    ['cannot see', {}, 'something links to it'],
    [
      'cannot see the link of',
      { Piece: { ...ALL, read: { hide: ['author'] } } },
      'something links to it',
    ],
  ])('does not cascade to pieces that the user %s', async (_, classes, text) => {
    const { refusal } = await create({ Author: ALL, ...classes });
    expect(await refusal(remove('ann'))).toContain(text);
  });
});

describe('a constraint', () => {
  const HIDING = { Author: ALL, Piece: { ...ALL, read: { ...RED, hide: ['score'] } } };

  test("is reported on the user's own value", async () => {
    const { refusal } = await create({ Author: ALL, Piece: ALL });
    expect(
      await refusal('mutation { updatePoem(id: "Poem/one", set: {score: -1}) { name } }'),
    ).toContain('at least 0, got -1');
  });

  test('and a default work on a hidden field, without showing it', async () => {
    const { database, data } = await create(HIDING);
    await data(
      'mutation { createPoem(input: {name: "new", team: "red", author: "Author/ann"}) { name } }',
    );
    expect(await database.get('Poem/new')).toMatchObject({ score: 731 });
    await database.update('Poem/new', { set: { score: 5 } });
    await data(
      'mutation { upsertPoem(input: {name: "new", team: "red", author: "Author/bob"}) { name } }',
    );
    expect(await database.get('Poem/new')).toMatchObject({ score: 5, author: 'Author/bob' });
    expect(
      JSON.stringify([
        await data('{ _classes }'),
        await data('{ _frames { fields { default } } }'),
      ]),
    ).not.toContain('731');
  });

  test('that a merge breaks in hidden data shows nothing of it', async () => {
    const { database, user } = await create(HIDING);
    await database.createBranch('side');
    for (const branch of [database, database.branch('side')])
      await branch.update('Poem/unseen', { increment: { score: 200 } });
    const text = JSON.stringify(
      await user.graphql('mutation { _merge(from: "side") { status violations { message } } }'),
    );
    expect(text).toMatch(/INVALID|FORBIDDEN/);
    expect(text).not.toMatch(/unseen|score|1131|931/);
  });
});
