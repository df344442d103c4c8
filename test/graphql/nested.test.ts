import { describe, expect, test } from 'vitest';
import {
  classOf,
  iri,
  keyed,
  listOf,
  optional,
  pluck,
  setOf,
  subdocument,
  typed,
  useServer,
} from './fixtures.ts';

const open = useServer();
const settings = (fields, unique?) => ({
  '@metadata': { varve: { fields }, ...(unique && { unique }) },
});

const SITE = [
  keyed('Country', { name: 'xsd:string' }),
  classOf('Author', {
    name: 'xsd:string',
    email: optional('xsd:string'),
    country: optional('Country'),
    token: 'xsd:string',
    ...settings({ token: { default: { $uuid: true } } }, [['email'], ['name', 'country']]),
  }),
  classOf('Guest', { '@inherits': 'Author' }),
  keyed('Tag', { name: 'xsd:string' }),
  subdocument('Block', { source: optional('Author') }),
  keyed('Article', {
    name: 'xsd:string',
    author: 'Author',
    tags: setOf('Tag'),
    blocks: listOf('Block'),
    ...settings({ author: { backlink: 'articles' }, tags: { backlink: 'articles' } }),
  }),
  keyed('Review', { name: 'xsd:string', '@inherits': 'Article', stars: 'xsd:int' }),
];
const by = (name, rest = {}) => ({ name, author: 'Author/ada', blocks: [], ...rest });
const DOCUMENTS = [
  ...typed('Author', { '@id': 'Author/ada', name: 'Ada', email: 'ada@x.org' }),
  ...typed('Guest', { '@id': 'Guest/bo', name: 'Bo', email: 'bo@x.org' }),
  ...typed('Tag', { name: 'old' }),
  ...typed('Article', by('a', { tags: ['Tag/old'] }), by('b')),
  ...typed('Review', by('c', { stars: 5 }), by('d', { stars: 1 })),
];
const openSite = () => open(SITE, DOCUMENTS);
const first = async (db, query) => Object.values(await db.data(query))[0];

describe('nested writes', () => {
  test('go both ways, through collections and subdocuments, to any depth', async () => {
    const db = await openSite();
    const article = await first(
      db,
      `mutation { createArticle(input: {
        name: "e"
        author_create: {
          name: "Cy"
          country_create: { name: "Wales" }
          articles_create: [{ name: "f", tags_create: [{ name: "deep" }] }]
        }
        tags: ["Tag/old"]
        tags_create: [{ name: "new", articles_create: [{ name: "g", author: "Author/ada" }] }]
        blocks: [{ source_create: { name: "Di" } }, { source_create: null }]
      }) {
        author { country { name } articles { name tags { name articles_count } } }
        blocks { source { name } }
      } }`,
    );
    const tag = (name, articles_count) => ({ name, articles_count });
    expect(article).toEqual({
      author: {
        country: { name: 'Wales' },
        articles: [
          { name: 'e', tags: [tag('new', 2), tag('old', 2)] },
          { name: 'f', tags: [tag('deep', 1)] },
        ],
      },
      blocks: [{ source: { name: 'Di' } }, { source: null }],
    });
  });

  test('each document of createMany gets its own', async () => {
    const made = await first(
      await openSite(),
      `mutation { createManyAuthor(input: [
        { name: "X", articles_create: [{ name: "x" }] }, { name: "Y" }, { name: "Z", articles_create: { name: "z" } }
      ]) { articles { name } } }`,
    );
    expect(made.map(({ articles }) => pluck(articles))).toEqual([['x'], [], ['z']]);
  });

  test('an update adds new members, unless it also sets the collection', async () => {
    const db = await openSite();
    const tagsAfter = async (changes) =>
      pluck(
        (
          await first(
            db,
            `mutation { updateArticle(id: "Article/a", ${changes}) { tags { name } } }`,
          )
        ).tags,
      );
    expect(await tagsAfter('set: {tags_create: [{name: "p"}]}')).toEqual(['old', 'p']);
    expect(await tagsAfter('add: {tags_create: [{name: "q"}]}')).toEqual(['old', 'p', 'q']);
    expect(await tagsAfter('set: {tags: [], tags_create: [{name: "r"}]}')).toEqual(['r']);
    expect(
      await first(
        db,
        `mutation { updateAuthor(id: "Guest/bo", set: {articles_create: [{name: "s"}]}, add: {articles_create: [{name: "t"}]}) { articles { name } } }`,
      ),
    ).toEqual({ articles: [{ name: 's' }, { name: 't' }] });
  });

  test('a bulk update makes one target for all, and none if nothing matches', async () => {
    const db = await openSite();
    const move = (filter) =>
      db.data(
        `mutation { updateManyArticle(filter: ${filter}, set: {author_create: {name: "New"}}) { name } }`,
      );
    await move('{name: {eq: "none"}}');
    await move('{name: {in: ["a", "c"]}}');
    expect(
      await first(db, '{ Author(filter: {name: {eq: "New"}}) { articles { name } } }'),
    ).toEqual([{ articles: [{ name: 'a' }, { name: 'c' }] }]);
  });

  test.each([
    [
      'createArticle(input: {name: "e", author: "Author/ada", author_create: {name: "N"}})',
      'BAD_INPUT',
      /author_create sets author/,
    ],
    [
      'createAuthor(input: {name: "N", articles_create: [{name: "e", author: "Author/ada"}]})',
      'BAD_INPUT',
      /articles_create sets author/,
    ],
    [
      'createArticle(input: {name: "e", tags_create: [{name: "t"}]})',
      'SCHEMA_VIOLATION',
      /field author/,
    ],
    [
      'createArticle(input: {name: "e", author_create: {name: "N", email: "ada@x.org"}})',
      'SCHEMA_VIOLATION',
      /must be unique/,
    ],
    [
      'upsertArticle(input: {name: "a", author: "Author/ada", tags_create: [{name: "old"}]})',
      'ALREADY_EXISTS',
      /Tag\/old/,
    ],
    [
      'updateArticle(id: "Article/a", remove: {tags_create: [{name: "t"}]})',
      'BAD_INPUT',
      /remove cannot take tags_create/,
    ],
    [
      'updateArticle(id: "Article/none", set: {author_create: {name: "N"}})',
      'NOT_FOUND',
      /Article\/none/,
    ],
  ])('%s stores nothing', async (field, code, message) => {
    const db = await openSite();
    const before = await db.data('{ _head { identifier } }');
    expect(await db.error(`mutation { ${field} { _id } }`)).toMatchObject({
      code,
      message: expect.stringMatching(message),
    });
    expect(await db.data('{ _head { identifier } }')).toEqual(before);
  });

  test('an abstract class is a choice among its descendants', async () => {
    const db = await open([
      classOf('Pet', { '@abstract': [], name: 'xsd:string' }),
      classOf('Cat', { '@inherits': 'Pet' }),
      classOf('Home', { pet: 'Pet' }),
    ]);
    expect(
      await first(
        db,
        'mutation { createHome(input: {pet_create: {Cat: {name: "Tom"}}}) { pet { _type } } }',
      ),
    ).toEqual({ pet: { _type: 'Cat' } });
  });
});

describe('upsert on a unique constraint', () => {
  const upsert = (input, on = 'email') =>
    `mutation { upsertAuthor(input: ${input}, on: [${on}]) { _id name token articles_count } }`;

  test('replaces the match and keeps its id, or else inserts', async () => {
    const db = await openSite();
    const { token } = await first(db, '{ Author_by_id(id: "Author/ada") { token } }');
    expect(
      await first(db, upsert('{name: "Ada L", email: "ada@x.org", articles_create: {name: "e"}}')),
    ).toEqual({
      _id: iri('Author/ada'),
      name: 'Ada L',
      token,
      articles_count: 5,
    });
    const made = await first(
      db,
      upsert('{name: "Cy", country_create: {name: "Peru"}}', 'country, name'),
    );
    expect(made._id).not.toBe(iri('Author/ada'));
    expect(
      await first(db, upsert('{name: "Cy", country: "Country/Peru"}', 'name, country')),
    ).toEqual(made);
  });

  test('sees the writes of its own operation', async () => {
    const field = 'upsertAuthor(input: {name: "N", email: "n@x.org"}, on: email) { _id }';
    const { a, b } = await (await openSite()).data(`mutation { a: ${field} b: ${field} }`);
    expect(a).toEqual(b);
  });

  test('the library does it for each of several documents, in turn', async () => {
    const { server, path } = await openSite();
    const db = await server.varve.database(path);
    const authors = ['ada', 'cy', 'cy'].map((user, at) => ({
      '@type': 'Author',
      name: `n${at}`,
      email: `${user}@x.org`,
    }));
    const { ids } = await db.upsert(authors, { on: ['email'] });
    expect(ids).toEqual(['Author/ada', ids[1], ids[1]]);
    expect(pluck(await db.getMany(ids))).toEqual(['n0', 'n2', 'n2']);
    await expect(db.insert(authors, { on: ['email'] })).rejects.toMatchObject({
      code: 'BAD_INPUT',
    });
  });

  test.each([
    ['{name: "Ada"}', 'name', 'BAD_INPUT', 'it has ["email"], ["name","country"]'],
    ['{name: "Ada"}', '', 'BAD_INPUT', 'no unique constraint on []'],
    ['{name: "Ada"}', 'email', 'BAD_INPUT', 'needs a value'],
    ['{name: "Bo", email: "bo@x.org"}', 'email', 'ALREADY_EXISTS', 'its class is not Author'],
    ['{_id: "Author/x", name: "A", email: "ada@x.org"}', 'email', 'ALREADY_EXISTS', 'has the id'],
    [
      '{_id: "Author/ada", name: "A", email: "new@x.org"}',
      'email',
      'ALREADY_EXISTS',
      'exists already',
    ],
  ])('refuses %s on [%s]', async (input, on, code, text) => {
    expect(await (await openSite()).error(upsert(input, on))).toMatchObject({
      code,
      message: expect.stringContaining(text),
    });
  });
});

test('a named backlink is a list, a count, a connection and a filter key, with subclasses', async () => {
  const db = await openSite();
  const query = `query ($after: String) { Author(filter: {articles: {someHave: {name: {eq: "c"}}}}) {
    articles(sort: {name: DESC}, limit: 3) { name }
    articles_count(filter: {name: {ne: "a"}})
    articles_connection(first: 3, after: $after) { totalCount nodes { name } pageInfo { endCursor hasNextPage } }
  } }`;
  const [{ articles, articles_count, articles_connection: page }] = await first(db, query);
  expect([pluck(articles), articles_count]).toEqual([['d', 'c', 'b'], 3]);
  expect([pluck(page.nodes), page.totalCount, page.pageInfo.hasNextPage]).toEqual([
    ['a', 'b', 'c'],
    4,
    true,
  ]);
  const { Author } = await db.data(query, { after: page.pageInfo.endCursor });
  expect(Author[0].articles_connection).toMatchObject({
    nodes: [{ name: 'd' }],
    pageInfo: { hasNextPage: false },
  });
  expect(
    await first(db, '{ Guest(filter: {articles: {isNull: true}}) { articles_count } }'),
  ).toEqual([{ articles_count: 0 }]);
});

test('_as reaches the fields of subclasses, also where indexes answer', async () => {
  const many = (type, size) =>
    typed(type, ...Array.from({ length: 1200 }, (_, at) => ({ name: `n${at}`, size: size(at) })));
  const db = await open(
    [
      classOf('Shape', { '@abstract': [], name: 'xsd:string' }),
      keyed('Disc', { name: 'xsd:string', '@inherits': 'Shape', size: 'xsd:int' }),
      keyed('Ring', { name: 'xsd:string', '@inherits': 'Disc' }),
      keyed('Word', { name: 'xsd:string', '@inherits': 'Shape', size: 'xsd:string' }),
      keyed('Tile', { name: 'xsd:string', '@inherits': 'Shape', size: 'xsd:int' }),
    ],
    [
      ...many('Disc', Number),
      ...many('Word', String),
      ...typed('Ring', { name: 'r', size: 7 }),
      ...typed('Tile', { name: 't', size: 7 }),
    ],
  );
  const ids = async (filter) =>
    pluck(await first(db, `{ Shape(filter: ${filter}, limit: 9) { _id } }`), '_id');
  expect(await ids('{_as: {Disc: {size: {eq: 7}}}}')).toEqual(['Disc/n7', 'Ring/r'].map(iri));
  expect(await ids('{_as: {Ring: {}, Word: {size: {eq: "8"}}}}')).toEqual(
    ['Ring/r', 'Word/n8'].map(iri),
  );
  expect(await ids('{_not: {_as: {Disc: {}, Word: {}}}}')).toEqual([iri('Tile/t')]);
  expect(await first(db, '{ _count(Shape: {_as: {Word: {}}}) }')).toBe(1200);
});

test('a field of sys:JSON can be read as JSON itself', async () => {
  const db = await open(
    [keyed('Kit', { name: 'xsd:string', specs: optional('sys:JSON'), logs: listOf('sys:JSON') })],
    typed(
      'Kit',
      { name: 'a', specs: { volts: [1.5, null] }, logs: [[1], null] },
      { name: 'b', logs: [] },
    ),
  );
  expect(await first(db, '{ Kit { _specs_value _logs_value } }')).toEqual([
    { _specs_value: { volts: [1.5, null] }, _logs_value: [[1], null] },
    { _specs_value: null, _logs_value: [] },
  ]);
});

test("an added name gives way to a user's class or field", async () => {
  const text = optional('xsd:string');
  const db = await open([
    classOf('Party', { '@abstract': [] }),
    keyed('Owner', {
      name: 'xsd:string',
      '@inherits': 'Party',
      pets_count: text,
      ...settings({}, [['name']]),
    }),
    keyed('Vet', { name: 'xsd:string', '@inherits': 'Party' }),
    classOf('Pet', {
      owner: 'Owner',
      vet: optional('Vet'),
      owner_create: text,
      specs: optional('sys:JSON'),
      _specs_value: text,
      _as: text,
      ...settings({ owner: { backlink: 'pets' }, vet: { backlink: 'pets' } }),
    }),
    classOf('Cat', { '@inherits': 'Pet' }),
    ...['Owner_Unique', 'Pet_As'].map((name) => classOf(name, { it: text })),
  ]);
  await db.data(`mutation { createPet(input: {
    owner_create: "text", owner_create_: {name: "o", pets_count: "few"}, vet_create: {name: "v"}, specs: [1], _specs_value: "mine", _as: "so"
  }) { _id } }`);
  expect(
    await db.data(`{
      Pet(filter: {_as: {eq: "so"}, _not: {_as_: {Cat: {}}}}) {
        owner_create _specs_value _specs_value_ owner { pets_count pets_count_ } vet { pets { _type } }
      }
      Owner_Unique { it } Pet_As { it }
    }`),
  ).toEqual({
    Pet: [
      {
        owner_create: 'text',
        _specs_value: 'mine',
        _specs_value_: [1],
        owner: { pets_count: 'few', pets_count_: 1 },
        vet: { pets: [{ _type: 'Pet' }] },
      },
    ],
    Owner_Unique: [],
    Pet_As: [],
  });
});
