import { describe, expect, test } from 'vitest';
import { startTestServer } from '../support/server.ts';
import { expectSound, keyed, openFolder, optional, setOf, tracesIn } from './fixtures.ts';

const reason = 'Request 114';
const SECRET = 'ida.lind@example.org';

const CLASSES = [
  keyed('Person', 'handle', {
    name: 'xsd:string',
    email: optional('xsd:string'),
    age: optional('xsd:int'),
  }),
  keyed('Post', 'slug', {
    author: 'Person',
    editor: optional('Person'),
    readers: setOf('Person'),
    queue: { '@type': 'List', '@class': 'Person' },
    quote: optional('xsd:string'),
  }),
];

const person = (handle, more = {}) => ({
  '@type': 'Person',
  handle,
  name: handle.toUpperCase(),
  ...more,
});
const post = (slug, author, more = {}) => ({ '@type': 'Post', slug, author, queue: [], ...more });

/** Bob is there first. Ida comes with the third commit. */
async function blog(classes = CLASSES) {
  const { varve, data } = await openFolder();
  const database = await varve.createDatabase('blog', { classes });
  await database.insert(person('bob'));
  const { commit } = await database.insert(person('ida', { email: SECRET }));
  return { varve, data, database, commit };
}

const idsOf = async (state) => (await state.list('Person')).map((one) => one['@id']);
const headOf = async (branch) => (await branch.head()).id;

describe('a document', () => {
  test('goes from protected branches, tags and the reflog, and old commit ids still read', async () => {
    const { varve, data, database, commit } = await blog();
    const [, untouched] = await database.log();
    await database.createTag('v1');
    const draft = await database.createBranch('draft');
    await draft.update('Person/ida', { set: { age: 30 } }, { author: 'ann', message: 'Birthday' });
    const abandoned = await draft.head();
    await draft.reset('draft~2');
    await database.protect([]);

    const result = await database.erase(['Person/ida'], { reason });

    expect(result).toEqual({ commitsRewritten: 2, branches: ['main'], tags: ['v1'], proposals: 0 });
    for (const ref of ['main', 'v1', commit.id, commit.id.slice(0, 8), abandoned.id]) {
      using state = await database.at(ref);
      expect(await idsOf(state)).toEqual(['Person/bob']);
      expect(await state.history('Person/ida')).toEqual([]);
    }
    expect((await database.log())[1]).toEqual(untouched);
    await expect(database.insert(person('eve'))).rejects.toMatchObject({
      code: 'BRANCH_PROTECTED',
    });
    await varve.collectGarbage();
    const [{ before }] = await draft.reflog();
    expect(before).toMatchObject({ author: 'ann', message: 'Birthday', time: abandoned.time });
    expect(await tracesIn(data, [SECRET, 'Person/ida'])).toEqual([]);
    await expectSound(varve);
  });

  test('is listed without its id, may be erased twice, and may be made anew', async () => {
    const { database, commit } = await blog();
    await database.erase(['Person/ida'], { reason });
    await database.erase(['Person/ida'], { reason: 'Sent again' });
    await database.insert(person('ida'));
    await database.erase(['Person/bob'], { reason: 'Request 115' });

    expect(await idsOf(database)).toEqual(['Person/ida']);
    using twiceReplaced = await database.at(commit.id);
    expect(await idsOf(twiceReplaced)).toEqual([]);
    expect((await database.erasures()).map((one) => one.reason)).toEqual([
      'Request 115',
      'Sent again',
      reason,
    ]);
    expect((await database.erasures())[2]).toEqual({
      ...{ id: expect.any(String), user: 'admin', time: expect.any(Date), reason },
      ...{ documents: 1, fields: undefined, isComplete: true },
    });
  });

  test('leaves an equal value in another document', async () => {
    const { varve, database } = await blog();
    const long = 'lake '.repeat(1000);
    await database.update('Person/ida', { set: { name: long } });
    await database.insert(post('a', 'Person/bob', { quote: long }));

    await database.erase(['Person/ida'], { reason });

    expect((await database.get('Post/a')).quote).toBe(long);
    await expectSound(varve);
  });

  test('takes its links along, and their holders keep their versions and times', async () => {
    const { varve, database } = await blog();
    await database.insert([post('a', 'Person/bob'), post('b', 'Person/bob')]);
    await database.update('Post/b', { set: { quote: 'Hello' } });
    const links = { editor: 'Person/ida', readers: ['Person/ida'], queue: ['Person/ida'] };
    await database.update('Post/a', { set: links });
    const latest = async (state) =>
      (await state.list('Post', { sort: [{ _updatedAt: 'desc' }] })).map(({ slug }) => slug);
    expect(await latest(database)).toEqual(['a', 'b']);

    await database.erase(['Person/ida'], { reason });

    for (const state of [database, await varve.clone('copy', 'admin/blog')]) {
      expect(await state.get('Post/a')).toEqual({ '@id': 'Post/a', ...post('a', 'Person/bob') });
      expect(await state.version('Post/a')).toBe(2);
      expect(await latest(state)).toEqual(['a', 'b']);
    }
    await expectSound(varve);
  });

  test('is told apart from another that has had its id', async () => {
    const { varve, database } = await blog();
    const [moved] = await database.log();
    await database.update('Person/ida', { set: { name: 'bob' } });
    await database.update('Person/bob', { set: { name: 'ida' } });
    await database.migrate([
      { '@type': 'ChangeKey', class: 'Person', key: 'Lexical', fields: ['name'] },
    ]);

    await database.erase(['Person/bob'], { reason });

    using past = await database.at(moved.id);
    expect(await idsOf(past)).toEqual(['Person/bob']);
    expect(await database.list('Person')).toMatchObject([{ '@id': 'Person/ida', handle: 'bob' }]);
    await expectSound(varve);
  });

  test("goes from a migration's default", async () => {
    const { varve, data, database } = await blog();
    await database.insert(post('a', 'Person/bob'));
    await database.migrate([
      {
        '@type': 'CreateClassProperty',
        class: 'Post',
        property: 'owner',
        type: 'Person',
        default: 'Person/ida',
      },
    ]);

    await database.erase(['Person/ida'], { reason, replaceWith: { owner: 'Person/bob' } });

    expect((await database.get('Post/a')).owner).toBe('Person/bob');
    expect(await tracesIn(data, ['Person/ida'])).toEqual([]);
    await expectSound(varve);
  });
});

describe('a required link', () => {
  async function withPost() {
    const made = await blog();
    const { commit } = await made.database.insert(post('a', 'Person/ida'));
    await made.database.update('Post/a', { set: { author: 'Person/bob' } });
    return { ...made, commit };
  }

  test('refuses the erasure, even from the past, and nothing changes', async () => {
    const { varve, database, commit } = await withPost();
    const head = await headOf(database);

    await expect(database.erase(['Person/ida'], { reason })).rejects.toMatchObject({
      code: 'SCHEMA_VIOLATION',
      violations: [{ path: ['author'], message: expect.stringMatching(`^Post/a.*${commit.id}`) }],
    });

    expect(await headOf(database)).toBe(head);
    expect(await database.erasures()).toEqual([]);
    await expectSound(varve);
  });

  test.each([
    ['an id', { 'Person/ida': 'Person/bob' }, 'Person/bob'],
    ["the field's value", { 'Post.author': 'Person/bob' }, 'Person/bob'],
    ['a new document', { 'Person/ida': { handle: 'nobody', name: 'Erased' } }, 'Person/nobody'],
  ])('takes %s as its stand-in', async (_, replaceWith, author) => {
    const { varve, database, commit } = await withPost();

    await database.erase(['Person/ida'], { reason, replaceWith });

    using past = await database.at(commit.id);
    expect((await past.get('Post/a')).author).toBe(author);
    expect(await database.version('Post/a')).toBe(2);
    await expectSound(varve);
  });

  test('refuses a stand-in that did not exist then', async () => {
    const { database } = await withPost();
    await database.insert(person('late'));

    await expect(
      database.erase(['Person/ida'], { reason, replaceWith: { 'Person/ida': 'Person/late' } }),
    ).rejects.toThrow(/Person\/late.* does not exist/);
  });
});

describe('a field', () => {
  test('goes under each of its names, and another of its old name stays', async () => {
    const { varve, data, database, commit } = await blog();
    await database.migrate([
      { '@type': 'MoveClassProperty', class: 'Person', from: 'email', to: 'contact' },
      {
        '@type': 'CreateClassProperty',
        class: 'Person',
        property: 'email',
        type: optional('xsd:string'),
      },
    ]);
    await database.update('Person/ida', { set: { email: 'office@example.org' } });
    await database.update('Person/ida', { set: { contact: `new.${SECRET}` } });

    await database.erase(['Person/ida'], { reason, fields: ['contact'] });

    using past = await database.at(commit.id);
    expect(await past.get('Person/ida')).toEqual({ '@id': 'Person/ida', ...person('ida') });
    expect((await database.get('Person/ida')).email).toBe('office@example.org');
    expect((await database.history('Person/ida')).map(({ version }) => version)).toEqual([
      4, 3, 2, 1,
    ]);
    expect(await tracesIn(data, [SECRET])).toEqual([]);
    await expectSound(varve);
  });

  test('goes from a schemaless document', async () => {
    const { data, database } = await blog();
    const { ids } = await database.insert({ host: 'db', token: 'hunter2' }, { schemaless: true });

    await database.erase(ids, { reason, fields: ['token'] });

    expect(await database.get(ids[0])).toEqual({ '@id': ids[0], host: 'db' });
    expect(await tracesIn(data, ['hunter2'])).toEqual([]);
  });

  test('that is required needs a stand-in that fits', async () => {
    const unique = { ...CLASSES[0], '@metadata': { unique: [['name']] } };
    const { varve, database } = await blog([unique]);
    const erase = (field, replaceWith?) =>
      database.erase(['Person/ida'], { reason, fields: [field], replaceWith });

    await expect(erase('name')).rejects.toThrow(/Person\/ida.*name/);
    await expect(erase('name', { name: { first: 'x' } })).rejects.toThrow(/field name/);
    await expect(erase('name', { name: 'BOB' })).rejects.toThrow(/must be unique/);
    await expect(erase('handle', { handle: 'x' })).rejects.toThrow(/the id that its key gives/);
    await erase('name', { name: 'Erased' });

    expect((await database.get('Person/ida')).name).toBe('Erased');
    await expectSound(varve);
  });
});

describe('a proposal', () => {
  test('stays open with its approvals, without the erased values', async () => {
    await using server = await startTestServer();
    const { varve, data } = server;
    const database = await server.createDatabase('blog', CLASSES, person('ida', { email: SECRET }));
    const { proposals } = database;
    const edit = await proposals.submit('Person/ida', 1, person('ida', { age: 30, email: SECRET }));
    await (await database.createBranch('draft')).insert(person('eve'));
    const merge = await proposals.proposeMerge('draft');
    await server.graphql(
      '_system',
      `mutation { _createUser(name: "ann", password: "ann-secret") { name }
      _grant(user: "ann", scope: "admin", roles: ["Admin Role"]) }`,
    );
    const approve = `mutation { _approveMutation(mutationId: "${merge.id}") { id } }`;
    await server.graphql('admin/blog', approve, undefined, {
      Authorization: `Basic ${btoa('ann:ann-secret')}`,
    });

    await database.erase(['Person/ida'], { reason, fields: ['email'] });

    expect(await tracesIn(data, [SECRET])).toEqual([]);
    expect(await proposals.get(merge.id)).toMatchObject({
      status: 'PENDING',
      approvers: ['ann'],
    });
    for (const { id } of [edit, merge]) await proposals.commit(id);
    expect(await database.get('Person/ida')).toEqual({
      '@id': 'Person/ida',
      ...person('ida', { age: 30 }),
    });
    await expectSound(varve);
  });

  test('loses a document that no commit ever had', async () => {
    const { data, database } = await blog();
    const { proposals } = database;
    const { id } = await proposals.submit(
      'Person/zed',
      0,
      person('zed', { email: 'zed@example.org' }),
    );

    expect(await database.erase(['Person/zed'], { reason })).toMatchObject({
      commitsRewritten: 0,
      proposals: 1,
    });

    const { data: listed } = await database.graphql('{ _proposals { id status } }');
    expect(listed._proposals).toEqual([{ id, status: 'STALE' }]);
    expect(await (await proposals.get(id)).changes()).toEqual([]);
    expect(await tracesIn(data, ['zed@', 'Person/zed'])).toEqual([]);
  });

  test('loses its links to an erased document', async () => {
    const { data, database } = await blog();
    const value = post('a', 'Person/bob', {
      editor: 'Person/ida',
      readers: ['Person/ida', 'Person/bob'],
    });
    const { id } = await database.proposals.submit('Post/a', 0, value);

    await database.erase(['Person/ida'], { reason });

    expect(await tracesIn(data, ['Person/ida'])).toEqual([]);
    await database.proposals.commit(id);
    expect(await database.get('Post/a')).toEqual({
      '@id': 'Post/a',
      ...post('a', 'Person/bob', { readers: ['Person/bob'] }),
    });
  });
});

test('a dry run tells what would happen, and changes nothing', async () => {
  const { database, commit } = await blog();
  const mutation = (dryRun) =>
    `mutation { _erase(ids: ["Person/ida"], fields: null, reason: "${reason}", dryRun: ${dryRun}) { commitsRewritten branches } }`;
  const expected = { _erase: { commitsRewritten: 1, branches: ['main'] } };

  expect((await database.graphql(mutation(true))).data).toEqual(expected);
  expect(await headOf(database)).toBe(commit.id);
  expect((await database.graphql(mutation(false))).data).toEqual(expected);
  expect((await database.graphql('{ _erasures { user reason documents fields } }')).data).toEqual({
    _erasures: [{ user: 'admin', reason, documents: 1, fields: null }],
  });
});

test.each([
  [['Person/idda'], {}, /No commit or proposal has a document Person\/idda/],
  [[], {}, /at least one id/],
  [['Person/ida'], { reason: ' ' }, /needs a reason/],
  [['Person/ida'], { fields: [] }, /at least one name/],
  [['Person/ida'], { fields: ['emial'] }, /never had a field emial/],
  [
    ['Person/ida'],
    { fields: ['email'], replaceWith: { name: 'x' } },
    /"name", which is not being erased/,
  ],
  [['Person/ida'], { replaceWith: { 'Person/ida': 7 } }, /an id or a document, not 7/],
  [['Person/ida'], { replaceWith: { 'Person/ida': 'Person/who' } }, /has a document Person\/who/],
  [['Person/ida'], { field: 'email' }, /"field" is not an option/],
  [['Person/ida'], { dryRun: 'yes' }, /dryRun/],
])('erasing %j with %j is refused', async (ids, options, message) => {
  const { database, commit } = await blog();

  await expect(database.erase(ids, { reason, ...options })).rejects.toThrow(message);

  expect(await headOf(database)).toBe(commit.id);
  expect(await database.erasures()).toEqual([]);
});

test('a stored answer loses its values, and its write is still not repeated', async () => {
  const { data, database } = await blog();
  const write = () =>
    database.update('Person/bob', { set: { email: 'bob@example.org' } }, { idempotencyKey: 'k1' });
  await write();

  await database.erase(['Person/bob'], { reason, fields: ['email'] });

  await expect(write()).rejects.toMatchObject({ code: 'ALREADY_EXISTS' });
  expect(await tracesIn(data, ['bob@example.org'])).toEqual([]);
});
