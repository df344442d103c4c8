import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { buildClientSchema, getIntrospectionQuery, validateSchema } from 'graphql';
import { describe, expect, test } from 'vitest';
import { lexical, list, optional, set as setOf, STRING, type } from '../model/fixtures.ts';
import { temporaryFolder } from '../support/folder.ts';
import { editors, failure, newsroom, story } from './newsroom.ts';

const NEW = { '@type': 'Story', n: 5, title: 'new', status: 'draft', sources: [], blocks: [] };
const FORBIDDEN = { code: 'FORBIDDEN' };

const schemaOf = async (user) =>
  buildClientSchema((await user.graphql(getIntrospectionQuery())).data);

describe('conditions', () => {
  test('set forces its values, whatever was sent', async () => {
    const { admin, ann } = await newsroom([editors()]);
    await ann.insert([NEW, { ...NEW, n: 6, desk: 'sport', owner: 'bob' }]);
    for (const id of ['Story/5', 'Story/6'])
      expect(await admin.get(id)).toMatchObject({ desk: 'home', owner: 'ann' });
    await ann.replace({ ...NEW, title: 'newer' });
    expect(await admin.get('Story/5')).toMatchObject({
      title: 'newer',
      desk: 'home',
      owner: 'ann',
    });
  });

  test('where, check and fields refuse a write, and only the log says which', async () => {
    const { admin, ann, log } = await newsroom([editors()]);
    const head = await admin.head();
    const refusals = [
      [() => ann.delete('Story/3'), 'delete.where does not hold'],
      [() => ann.update('Story/2', { set: { status: 'published' } }), 'update.check does not hold'],
      [() => ann.update('Story/2', { set: { owner: 'cat' } }), 'does not open the field owner'],
      [() => ann.update('Story/2', { set: { desk: 'sport' } }), 'read it afterwards'],
    ];
    for (const [write, reason] of refusals) {
      const error = await failure(write());
      expect(error).toMatchObject(FORBIDDEN);
      expect(error.message).toMatch(/^The rules do not let you \w+ Story\/\d like this$/);
      expect(log.at(-1)).toContain(reason);
    }
    const answer = await ann.graphql('mutation { deleteStory(id: "Story/3") }');
    expect(answer.errors[0].extensions).toEqual(FORBIDDEN);
    expect(JSON.stringify(answer)).not.toContain('where');
    expect(await admin.head()).toEqual(head);
  });

  test('a missing claim allows nothing', async () => {
    const { admin } = await newsroom([editors()]);
    const stranger = admin.as({ name: 'x', claims: { roles: ['editor'] } });
    const error = await failure(stranger.insert({ ...NEW, desk: 'home', owner: 'x' }));
    expect(error.reason).toContain('the user has no claim desk');
  });

  test('check reads hidden documents', async () => {
    const check = { _story_of_Audit: { isNull: true } };
    const { admin, ann } = await newsroom([editors(undefined, { update: { check } })]);
    await admin.insert({ '@type': 'Audit', name: 'x', story: 'Story/2' });
    await ann.update('Story/3', { set: { title: 'fine' } });
    await expect(ann.update('Story/2', { set: { title: 'no' } })).rejects.toMatchObject(FORBIDDEN);
  });

  test('a second policy only adds, and one rule must allow the whole change', async () => {
    const more = {
      ...editors(undefined, { create: {}, update: { fields: ['owner'] } }),
      name: 'more',
    };
    const { admin, ann } = await newsroom([editors(), more]);
    await ann.insert([NEW, { ...NEW, n: 6, desk: 'home', owner: 'cat' }]);
    expect(await admin.get('Story/5')).toMatchObject({ owner: 'ann' });
    expect(await admin.get('Story/6')).toMatchObject({ owner: 'cat' });
    await ann.update('Story/2', { set: { owner: 'cat' } });
    const both = ann.update('Story/4', { set: { owner: 'cat', title: 'x' } });
    await expect(both).rejects.toMatchObject(FORBIDDEN);
  });

  test('closed classes, schemaless documents and the classes themselves cannot be written', async () => {
    const { ann } = await newsroom([editors()]);
    const [closed, unknown] = await Promise.all(
      ['Audit', 'Nothing'].map((name) => failure(ann.insert({ '@type': name, name: 'x' }))),
    );
    expect(closed.message.replace('Audit', 'Nothing')).toBe(unknown.message);
    await expect(ann.insert({ a: 1 }, { schemaless: true })).rejects.toMatchObject(FORBIDDEN);
    await expect(ann.setSchema([])).rejects.toMatchObject(FORBIDDEN);
    await expect(ann.transaction((step) => step.setSchema([]))).rejects.toMatchObject(FORBIDDEN);
  });
});

describe('what is hidden', () => {
  test('stays when the document is replaced or patched', async () => {
    const { admin, ann } = await newsroom([editors()]);
    const before = await admin.get('Story/1');
    await ann.replace({ ...(await ann.get('Story/1')), title: 'two' });
    await ann.patch([
      { '@id': 'Story/1', status: { '@op': 'SwapValue', '@before': 'draft', '@after': 'ready' } },
    ]);
    expect(await admin.get('Story/1')).toEqual({ ...before, title: 'two', status: 'ready' });
  });

  test('stays when a collection or a subdocument is replaced', async () => {
    const { admin, ann } = await newsroom([editors()]);
    const blocks = [
      { name: 'c', text: 'c' },
      { name: 'b', text: 'bee' },
    ];
    const sources = ['Story/3', 'Story/2', 'Story/4'];
    await ann.update('Story/1', {
      set: { blocks, sources, related: [], next: null, seo: { title: 'uno' } },
    });
    const stored = await admin.get('Story/1');
    expect(stored).toMatchObject({
      next: 'Story/9',
      related: ['Story/9'],
      sources: ['Story/3', 'Story/2', 'Story/9', 'Story/4'],
      seo: { title: 'uno', keywords: 'xyzzy' },
    });
    expect(stored.blocks.map(({ flag }) => flag)).toEqual([undefined, 'flag b']);
  });

  test('stays in subdocuments that look alike, and in the cells of an Array', async () => {
    const key = { '@subdocument': [], '@key': { '@type': 'ValueHash' } };
    const grid = { '@type': 'Array', '@dimensions': 2, '@class': 'Box' };
    const classes = [
      type('Part', { ...key, a: STRING, b: STRING }),
      type('Box', {
        ...lexical('name'),
        name: STRING,
        n: optional('xsd:int'),
        parts: setOf('Part'),
        grid,
      }),
    ];
    const parts = ['x', 'y'].map((b) => ({ a: 'same', b }));
    const documents = [
      { '@type': 'Box', name: 'shut' },
      { '@type': 'Box', name: 'open', parts, grid: [['Box/open', 'Box/shut'], ['Box/shut']] },
    ];
    const read = { where: { name: { eq: 'open' } }, hide: ['parts.b'] };
    const policy = { ...editors(), classes: { Box: { read, update: {} } } };
    const { admin, ann } = await newsroom([policy], {}, classes, documents);
    const before = await admin.get('Box/open');
    await ann.update('Box/open', { set: { n: 1 } });
    expect((await ann.replace(await ann.get('Box/open'))).commit).toBeUndefined();
    expect(await admin.get('Box/open')).toEqual({ ...before, n: 1 });
  });

  test('does not count in list edits', async () => {
    const { admin, ann } = await newsroom([editors()]);
    const [first] = (await ann.get('Story/1')).blocks;
    const { document: shown } = await ann.update('Story/1', {
      splice: { sources: [{ at: 1, remove: 1, insert: ['Story/4'] }] },
      edit: { blocks: [{ id: first['@id'], set: { name: 'z' }, moveTo: 1 }] },
    });
    expect(shown.sources).toEqual(['Story/2', 'Story/4']);
    expect(JSON.stringify(shown)).not.toMatch(/memo|flag|xyzzy|Story\/9/);
    expect(await admin.get('Story/1')).toMatchObject({
      sources: ['Story/2', 'Story/9', 'Story/4'],
      blocks: [
        { name: 'b', flag: 'flag b' },
        { name: 'z', flag: 'flag a' },
      ],
    });
  });

  test('fails like what does not exist', async () => {
    const { ann } = await newsroom([editors()]);
    const writes = [
      (id) => ann.update(id, { set: { title: 'x' } }),
      (id) => ann.update(id, { set: { title: 'x' } }, { ifVersion: 1 }),
      (id) => ann.delete(id),
      (id) => ann.update('Story/1', { add: { sources: [id] } }),
      (id) => ann.insert({ ...NEW, next: id }),
      (id) => ann.patch([{ '@op': 'Delete', '@delete': id }]),
    ];
    for (const write of writes) {
      const [hidden, missing] = [await failure(write('Story/9')), await failure(write('Story/8'))];
      const told = ({ code, message, violations }) => JSON.stringify({ code, message, violations });
      expect(told(hidden).replaceAll('Story/9', 'Story/8')).toBe(told(missing));
    }
    const { message } = await failure(ann.update('Story/1', { set: { nothing: 1 } }));
    expect(message).toMatch(/it has blocks, desk, n, next/);
  });

  test('keeps its id and its unique values, without saying whose they are', async () => {
    const { admin, ann } = await newsroom([editors()]);
    await expect(ann.upsert({ ...NEW, n: 9 })).rejects.toMatchObject({ code: 'ALREADY_EXISTS' });
    const taken = await failure(ann.insert({ ...NEW, slug: 'taken' }));
    expect(taken.message).toBe('Story/5, field slug: a value that must be unique is taken');
    await ann.update('Story/2', { set: { slug: 'mine' } });
    expect((await failure(ann.insert({ ...NEW, slug: 'mine' }))).message).toContain('Story/2 has');
    await ann.transaction(async (step) => step.delete(await step.insert({ ...NEW, n: 9 })));
    expect(await admin.get('Story/9')).toMatchObject({ desk: 'sport' });
  });

  test('is not overwritten by a single link', async () => {
    const { ann } = await newsroom([editors()]);
    await expect(ann.update('Story/1', { set: { next: 'Story/2' } })).rejects.toMatchObject(
      FORBIDDEN,
    );
  });

  test('refuses a delete by a link that must stay, and loses one that may go', async () => {
    const { admin, ann } = await newsroom([editors()]);
    await admin.update('Story/3', { set: { next: 'Story/4', status: 'published' } });
    await admin.insert([10, 11].map((n) => story(n, 'sport', { sources: ['Story/4'] })));
    await admin.insert({ '@type': 'Audit', name: 'x', story: 'Story/4' });
    const { violations } = await failure(ann.delete('Story/4'));
    const message = 'A document cannot be deleted, since something links to it';
    expect(violations).toEqual([{ code: 'deleted_object_still_referenced', path: [], message }]);
    await admin.delete(['Story/10', 'Story/11']);
    await ann.delete('Story/4');
    expect(await admin.get('Story/3')).not.toHaveProperty('next');
    expect(await admin.get('Audit/x')).not.toHaveProperty('story');
    await expect(ann.delete('Story/2')).rejects.toThrow('Story/1, field sources.0');
  });

  test('is left alone by bulk writes, which see the writes before them', async () => {
    const { admin, ann } = await newsroom([editors()]);
    const { data } = await ann.graphql(`mutation {
      createStory(input: { n: 5, title: "new", status: "ready" }) { desk }
      updateStory(id: "Story/4", set: { status: "ready" }) { n }
      ready: updateManyStory(filter: { status: { eq: "ready" }, desk: { eq: "home" } }, set: { title: "r" }) { n }
      drafts: updateManyStory(filter: { status: { eq: "draft" } }, set: { title: "d" }) { n }
    }`);
    expect(data.createStory).toEqual({ desk: 'home' });
    expect([data.ready, data.drafts].map((rows) => rows.map(({ n }) => n))).toEqual([
      [4, 5],
      [1, 2, 3],
    ]);
    expect(await admin.get('Story/9')).toMatchObject({ title: 'title 9' });
  });

  test('does not come into view by a write that is taken back', async () => {
    const read = {
      where: {
        _or: [
          { desk: { eq: { $claim: 'desk' } } },
          { _next_of_Story: { someHave: { n: { eq: 2 } } } },
        ],
      },
    };
    const { ann } = await newsroom([editors(undefined, { read })]);
    const { value: seen } = await ann.transaction(async (step) => {
      await step.update('Story/2', { set: { next: 'Story/9' } });
      const found = await step.get('Story/9');
      await step.update('Story/2', { set: { next: null } });
      return found;
    });
    expect(seen).toBeUndefined();
  });

  test('cannot be guessed by writing the value that it has', async () => {
    const own = { ...editors(undefined, { read: { where: { n: { eq: 4 } } } }), name: 'own' };
    const { ann } = await newsroom([editors(), own]);
    await ann.update('Story/4', { set: { memo: 'open here' } });
    for (const memo of ['memo 2', 'wrong', null])
      await expect(ann.update('Story/2', { set: { memo } })).rejects.toMatchObject(FORBIDDEN);
  });

  test('can be set if the rule names the field', async () => {
    const update = { fields: ['memo', 'seo.keywords'] };
    const { admin, ann } = await newsroom([editors(undefined, { update })]);
    const { errors } = await ann.graphql(
      'mutation { updateStory(id: "Story/1", set: { memo: "m", seo: { title: "one", keywords: "k" } }) { n } }',
    );
    expect(errors).toBeUndefined();
    expect(await admin.get('Story/1')).toMatchObject({ memo: 'm', seo: { keywords: 'k' } });
    await expect(ann.update('Story/1', { set: { seo: { title: 'x' } } })).rejects.toMatchObject(
      FORBIDDEN,
    );
    await ann.update('Story/1', { set: { memo: null } });
    expect(await admin.get('Story/1')).not.toHaveProperty('memo');
  });
});

describe('keys, defaults and cascades', () => {
  const fields = {
    made: { default: { $now: true } },
    rank: { default: 3 },
    book: { onDelete: 'cascade' },
  };
  const classes = [
    { '@type': 'Enum', '@id': 'Mood', '@value': ['calm', 'cross'] },
    type('Book', { ...lexical('owner', 'name'), owner: STRING, name: STRING }),
    type('Note', {
      '@metadata': { varve: { fields } },
      ...{ owner: STRING, book: 'Book', made: 'xsd:dateTime', rank: 'xsd:int' },
      ...{ marks: list(STRING), mood: optional('Mood') },
    }),
  ];
  const where = { owner: { eq: { $user: 'name' } } };
  const set = { owner: { $user: 'name' } };
  const own = {
    name: 'own',
    who: 'signedIn',
    branches: { main: ['read', 'write'] },
    classes: {
      Book: { read: { where, hide: ['owner'] }, create: { set }, delete: {} },
      Note: {
        read: { where, fields: ['book', 'made'] },
        create: { set, fields: ['book', 'mood'] },
        delete: {},
      },
    },
  };

  test('a forced value makes the id, and closed fields get their defaults', async () => {
    const { admin, ann } = await newsroom([own], {}, classes, []);
    const { data, errors } = await ann.graphql(
      'mutation { createNote(input: { mood: calm, book_create: { name: "a" } }) { book { name } } }',
    );
    expect({ data, errors }).toEqual({ data: { createNote: { book: { name: 'a' } } } });
    const made = '2001-01-01T00:00:00Z';
    const stored = await admin.get(
      (await ann.insert({ '@type': 'Note', book: 'Book/ann+a', made })).ids[0],
    );
    expect(stored).toMatchObject({ owner: 'ann', rank: 3, marks: [] });
    expect(stored.made).not.toBe(made);
  });

  test('a cascade deletes what is in view, and stops at what is hidden', async () => {
    const note = (owner, book) => ({ '@type': 'Note', owner, book: `Book/ann+${book}`, marks: [] });
    const books = ['a', 'b'].map((name) => ({ '@type': 'Book', owner: 'ann', name }));
    const documents = [...books, note('ann', 'a'), note('bob', 'b')];
    const { admin, ann } = await newsroom([own], {}, classes, documents);
    await ann.delete('Book/ann+a');
    await expect(ann.delete('Book/ann+b')).rejects.toThrow('something links to it');
    expect((await admin.graphql('{ Note { owner } }')).data.Note).toEqual([{ owner: 'bob' }]);
  });
});

test('a file is imported under the rules', async () => {
  const { admin, ann } = await newsroom([editors()]);
  const file = join(temporaryFolder(), 'stories.json');
  await writeFile(file, JSON.stringify([NEW]));
  await ann.importFile(file);
  expect(await admin.get('Story/5')).toMatchObject({ desk: 'home', owner: 'ann' });
  await writeFile(file, JSON.stringify([{ ...NEW, status: 'published' }]));
  await expect(ann.importFile(file, { replace: true })).rejects.toMatchObject(FORBIDDEN);
});

test('a user may read by a capability and write by a policy', async () => {
  const policy = { ...editors(undefined, { create: {} }), who: 'anyone' };
  const { varve, admin } = await newsroom([policy]);
  await varve.graphql(
    '_system',
    'mutation { _updateDatabase(name: "news", public: true) { name } }',
  );
  const user = admin.as({ name: 'ann' });
  await user.update('Story/9', { set: { memo: 'open', next: 'Story/1' } });
  expect(await admin.get('Story/9')).toMatchObject({ memo: 'open' });
  await expect(user.delete('Story/9')).rejects.toMatchObject(FORBIDDEN);
});

describe('the GraphQL schema', () => {
  test('has only the operations and inputs that the rules open', async () => {
    const rules = {
      update: { fields: ['title', 'memo'] },
      create: { ...editors().classes.Story.create, hide: ['slug'] },
    };
    const policy = editors(undefined, rules);
    delete policy.classes.Story.delete;
    const schema = await schemaOf((await newsroom([policy])).ann);
    expect(validateSchema(schema)).toEqual([]);
    const fieldsOf = (name) => schema.getType(name).getFields();
    const mutations = Object.keys(fieldsOf('Mutation'));
    expect(mutations.filter((name) => name[0] !== '_').sort()).toEqual([
      'createManyStory',
      'createStory',
      'updateManyStory',
      'updateStory',
      'upsertStory',
    ]);
    for (const closed of ['_setSchema', '_reset', '_createTag', '_commitMutation'])
      expect(mutations).not.toContain(closed);
    expect(Object.keys(fieldsOf('Story_Patch')).sort()).toEqual(['memo', 'title']);
    const { desk, title, slug } = fieldsOf('Story_Input');
    expect([desk.type, title.type, slug].map(String)).toEqual(['String', 'String!', 'undefined']);
    expect(fieldsOf('Story')).not.toHaveProperty('memo');
    expect(fieldsOf('Seo_Input')).not.toHaveProperty('keywords');
  });

  test('has no mutations for a reader', async () => {
    const { ann } = await newsroom([{ ...editors(), branches: { main: ['read'] } }]);
    expect((await schemaOf(ann)).getMutationType()).toBeNull();
    await expect(ann.insert(story(5, 'home'))).rejects.toMatchObject(FORBIDDEN);
  });
});
