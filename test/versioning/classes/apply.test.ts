import { expect, onTestFinished, test } from 'vitest';
import { startTestServer } from '../../support/server.ts';

const SITE = `
  type Author @key(fields: ["handle"]) { handle: String!  name: String }
  type Post @key(fields: ["slug"]) { slug: String!  title: String!  views: String  tags: [String!]!  author: Author! }`;

const post = (slug, more?) => ({
  '@type': 'Post',
  slug,
  title: slug.toUpperCase(),
  tags: [],
  author: 'Author/ann',
  ...more,
});

async function openSite(
  classes = SITE,
  documents = [
    { '@type': 'Author', handle: 'ann' },
    post('a', { views: '7', tags: ['x', 'y', 'x'] }),
    post('b'),
  ],
) {
  const server = await startTestServer();
  onTestFinished(() => server.close());
  return { server, site: await server.createDatabase('site', classes, documents) };
}

/** Each step with the documents and values that it changes, and then those that it drops. */
const rowsOf = ({ steps }) =>
  steps.map((one) => [
    one.summary,
    one.changedDocuments,
    one.changedValues,
    one.deletedDocuments,
    one.droppedValues,
  ]);

const RENAMED = `
  type Writer @renamed(from: "Author") @key(fields: ["handle"]) { handle: String!  name: String }
  type Post @key(fields: ["slug"]) {
    slug: String!  headline: String! @renamed(from: "title")  views: Int! @default(value: 0)
    tags: [String!]!  author: Writer!  draft: Boolean! @default(value: false)
  }`;

test('one commit renames, converts and fills, and a second changes nothing', async () => {
  const { site } = await openSite();
  const plan = await site.planClasses(RENAMED);
  expect(rowsOf(plan)).toEqual([
    ['Rename Author to Writer', 3, 3, 0, 0],
    ['Rename Post.title to headline', 2, 2, 0, 0],
    ['Add Post.draft', 2, 2, 0, 0],
    ['Convert Post.views', 1, 1, 0, 0],
    ['Change the constraints and metadata of Post', 0, 0, 0, 0],
    ['Require Post.views', 1, 1, 0, 0],
  ]);
  const before = await site.log();
  const { commit } = await site.applyClasses(RENAMED, { message: 'Tidy up' });

  expect(await site.log()).toEqual([{ ...commit, message: 'Tidy up' }, ...before]);
  expect(await site.list('Post')).toMatchObject([
    { headline: 'A', views: 7, draft: false, author: 'Writer/ann' },
    { headline: 'B', views: 0 },
  ]);
  expect(await site.applyClasses(RENAMED)).toEqual({
    steps: [],
    losesData: false,
    commit: undefined,
  });
});

test('a merge carries the edits of another branch through it, in either direction', async () => {
  const { site } = await openSite();
  const old = await site.createBranch('old');
  await old.update('Post/a', { set: { title: 'Edited' } });
  await old.insert(post('c', { views: '3' }));
  await site.applyClasses(RENAMED);
  const copy = await site.createBranch('copy');

  expect((await copy.merge('old')).status).toBe('MERGED');
  expect((await old.merge('main')).status).toBe('MERGED');
  expect(await copy.list('Post')).toMatchObject([
    { headline: 'Edited' },
    {},
    { headline: 'C', views: 3, draft: false, author: 'Writer/ann' },
  ]);
  expect(await old.list('Post')).toEqual(await copy.list('Post'));
});

test.each([
  ['a field', SITE.replace('tags: [String!]!', ''), ['Delete Post.tags', 2, 0, 0, 3]],
  [
    'repeats in a list',
    SITE.replace('[String!]!', '[String!] @set'),
    ['Convert Post.tags', 2, 0, 0, 1],
  ],
  ['a class', SITE.split('\n')[1], ['Delete Post', 0, 0, 2, 10]],
])('dropping %s takes allowLoss', async (_, sdl, row) => {
  const { site } = await openSite();
  const head = await site.head();
  await expect(site.applyClasses(sdl)).rejects.toThrow(`would lose data: ${row[0]}`);
  expect(await site.head()).toEqual(head);
  expect(rowsOf(await site.applyClasses(sdl, { allowLoss: true }))).toEqual([row]);
});

test('dropping a field that holds nothing loses nothing', async () => {
  const { site } = await openSite();
  expect(await site.applyClasses(SITE.replace('name: String', ''))).toMatchObject({
    losesData: false,
    commit: {},
  });
});

test('shared documents that lose their last link, and equal ones that become one, count as deleted', async () => {
  const sdl = 'type Tag @shared { name: String! } type Note { tag: Tag, text: String! }';
  const notes = [{ tag: { '@type': 'Tag', name: 't' } }, {}].map((more) => ({
    '@type': 'Note',
    text: 'same',
    ...more,
  }));
  const { site } = await openSite(sdl, notes);
  expect(
    rowsOf(
      await site.planClasses(
        'type Tag @shared { name: String! } type Note @key(kind: VALUE_HASH) { text: String! }',
      ),
    ),
  ).toEqual([
    ['Change the key of Note', 2, 2, 0, 0],
    ['Delete Note.tag', 0, 0, 2, 3],
  ]);
});

test('fields move into a new interface and out again with their values, and merges follow', async () => {
  const { site } = await openSite();
  const posts = await site.list('Post');
  const old = await site.createBranch('old');
  await old.update('Post/b', { set: { title: 'Edited' } });
  const sdl = `${SITE.replace('Post', 'Post implements Page')} interface Page { slug: String!  title: String! }`;
  for (const classes of [sdl, SITE, sdl]) {
    expect((await site.applyClasses(classes)).losesData).toBe(false);
    expect(await site.list('Post')).toEqual(posts);
  }
  expect((await site.merge('old')).status).toBe('MERGED');
  expect(await site.list('Page')).toMatchObject([{ title: 'A' }, { title: 'Edited' }]);
});

test('a name that one rename gives up can be taken by another, or by a new field', async () => {
  const { site } = await openSite();
  const sdl = SITE.replace(
    'title: String!  views: String',
    'views: String! @renamed(from: "title")  hits: String @renamed(from: "views")  title: Int',
  );
  await site.applyClasses(sdl);
  expect(await site.get('Post/a')).toMatchObject({ views: 'A', hits: '7' });
  expect((await site.applyClasses(sdl)).commit).toBeUndefined();
});

test.each([
  [
    'name: String',
    'name: String!',
    /Require Author.name: .*default value.*Author\/ann, field name/,
  ],
  ['name: String', 'code: String! @default(uuid: true)', /Require Author.code: .*Author\/ann/],
  [
    'title: String!',
    'title: Int! @default(value: 0)',
    /Convert Post.title: .*Post\/a, field title: cannot cast "A"/,
  ],
  ['title: String!', 'title: String! @length(min: 2)', /Post\/a, field title/],
  [
    'title: String!  views: String',
    'title: String @renamed(from: "views")',
    /^3:\d+: Post, field title: .*both exist/,
  ],
  [
    'title: String!  views: String',
    'title: String @renamed(from: "views") views: String @renamed(from: "title")',
    /cannot be swapped/,
  ],
])('%s cannot become %s', async (before, after, reason) => {
  const { site } = await openSite();
  const head = await site.head();
  await expect(site.planClasses(SITE.replace(before, after))).rejects.toThrow(reason);
  await expect(site.applyClasses(SITE.replace(before, after), { allowLoss: true })).rejects.toThrow(
    reason,
  );
  expect(await site.head()).toEqual(head);
});

test('a value of an enum can go only if no document has it', async () => {
  const classes = (values) => `enum Size { ${values} } type Box { size: Size! }`;
  const { site } = await openSite(classes('small big'), [{ '@type': 'Box', size: 'big' }]);
  await expect(site.applyClasses(classes('small'), { allowLoss: true })).rejects.toThrow(
    /Redefine Size: .*Box\/.*"big"/,
  );
  expect(rowsOf(await site.applyClasses(classes('tiny big'))).map(([summary]) => summary)).toEqual([
    'Add tiny to Size',
    'Redefine Size',
  ]);
});

test('a user who comes in through rules can neither plan nor apply', async () => {
  const { site } = await openSite();
  await site.rules.set([
    {
      name: 'all',
      who: 'anyone',
      branches: { main: ['read', 'write'] },
      classes: { Author: { read: {} } },
    },
  ]);
  const visitor = site.as({ name: 'vic' });
  for (const method of ['planClasses', 'applyClasses', 'setSchema'])
    await expect(visitor[method]('type A { x: Nope }')).rejects.toMatchObject({
      code: 'FORBIDDEN',
    });
  expect(await visitor.classesSdl()).not.toContain('Post');
});

test('GraphQL prints, plans and applies SDL, and a plan works on a protected branch', async () => {
  const { server, site } = await openSite();
  const apply = (more) =>
    `mutation ($sdl: String) { _applyClasses(sdl: $sdl, ${more}) { losesData steps { summary droppedValues } } }`;
  const sdl = SITE.replace('views: String', '');
  const _applyClasses = {
    losesData: true,
    steps: [{ summary: 'Delete Post.views', droppedValues: 1 }],
  };
  await site.protect([]);
  expect((await server.graphql('admin/site', apply('dryRun: true'), { sdl })).data).toEqual({
    _applyClasses,
  });
  expect(await site.planClasses(sdl)).toMatchObject(_applyClasses);
  await site.unprotect();
  expect((await server.graphql('admin/site', apply('allowLoss: true'), { sdl })).data).toEqual({
    _applyClasses,
  });

  const { _classesSdl } = (await server.graphql('admin/site', '{ _classesSdl }')).data;
  await server.graphql(
    '_system',
    'mutation ($sdl: String) { _createDatabase(name: "copy", sdl: $sdl) { name } }',
    { sdl: _classesSdl },
  );
  const copy = await server.varve.database('copy');
  expect(await copy.classes()).toEqual(await site.classes());

  const set = (args) => server.graphql('admin/copy', `mutation { _setSchema${args} }`);
  expect((await set('(sdl: "type A { x: Nope }")')).errors[0].extensions.violations).toMatchObject([
    { location: { line: 1, column: 13 } },
  ]);
  expect((await set('')).errors[0].message).toBe('Give classes or sdl');
  expect((await set('(sdl: "type A", classes: [])')).errors[0].message).toBe(
    'Give classes or sdl, not both',
  );
  await set('(sdl: "type A")');
  expect(await copy.classesSdl()).toBe('type A\n');
});
