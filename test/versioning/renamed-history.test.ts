import { expect, onTestFinished, test } from 'vitest';
import { ADMIN, startTestServer } from '../support/server.ts';
import { iri, keyed, lake, optional, setOf } from './fixtures.ts';

const TEXT = optional('xsd:string');
const CLASSES = [
  keyed('Country', 'name'),
  keyed('Shore', 'side', { '@subdocument': [], length: 'xsd:int' }),
  keyed('Lake', 'name', {
    code: TEXT,
    note: TEXT,
    depth: optional('xsd:int'),
    country: optional('Country'),
    shores: setOf('Shore'),
  }),
];

const moveClass = (from, to) => ({ '@type': 'MoveClass', from, to });
const moveField = (type, from, to) => ({ '@type': 'MoveClassProperty', class: type, from, to });
const changeKey = (key, fields?) => ({ '@type': 'ChangeKey', class: 'Lake', key, fields });
const required = (property) => ({
  '@type': 'CastClassProperty',
  class: 'Lake',
  property,
  type: 'xsd:string',
});
const swap = (a, b) => [
  moveField('Lake', a, 'x'),
  moveField('Lake', b, a),
  moveField('Lake', 'x', b),
];
const by = (author) => ({ author });

async function openLakes() {
  const server = await startTestServer();
  onTestFinished(() => server.close());
  const db = await server.createDatabase('lakes', CLASSES, [{ '@type': 'Country', name: 'TR' }]);
  const shores = [{ side: 'north', length: 1 }];
  const fields = { code: 'v', note: 'salty', depth: 1, country: 'Country/TR', shores };
  await db.insert(lake('Van', fields), by('ann'));
  await db.update('Lake/Van', { set: { depth: 2 } }, by('bo'));
  async function ask(query) {
    const { data, errors } = await server.graphql('admin/lakes', query);
    expect(errors).toBeUndefined();
    return data;
  }
  async function call(route, body?) {
    const headers = { Authorization: ADMIN, 'Content-Type': 'application/json' };
    const request = { method: body ? 'POST' : 'GET', headers, body: JSON.stringify(body) };
    return (await fetch(`${server.url}/api/${route}`, request)).json();
  }
  const history = async (id, page?) =>
    (await db.history(id, page)).map(
      ({ version, change, commit, document }) =>
        `${document?.['@id']} ${version} ${change} ${commit.author}`,
    );
  const blame = async (id) =>
    Object.fromEntries((await db.blame(id)).map(({ field, commit }) => [field, commit.author]));
  return { db, ask, call, history, blame };
}

const FIRST_BLAME = { name: 'ann', code: 'ann', depth: 'bo', country: 'ann', shores: 'ann' };

async function openRenamed() {
  const lab = await openLakes();
  const operations = [
    moveClass('Lake', 'Water'),
    moveField('Water', 'note', 'remark'),
    moveClass('Country', 'Land'),
    moveField('Land', 'name', 'title'),
  ];
  await lab.db.update('Lake/Van', { set: { code: 'w' } }, by('cem'));
  await lab.db.migrate(operations, by('migrator'));
  await lab.db.update('Water/Van', { set: { depth: 3 } }, by('dee'));
  return lab;
}

const RENAMED_HISTORY = [
  'Water/Van 2 UPDATED dee',
  'Water/Van 1 UPDATED migrator',
  'Lake/Van 3 UPDATED cem',
  'Lake/Van 2 UPDATED bo',
  'Lake/Van 1 CREATED ann',
];

test('history goes on under the old id, with the stored numbers, on any page', async () => {
  const { db, history } = await openRenamed();
  expect(await history('Water/Van')).toEqual(RENAMED_HISTORY);
  for (const offset of [0, 1, 2, 4, 5]) {
    const page = await history('Water/Van', { offset, limit: 2 });
    expect(page).toEqual(RENAMED_HISTORY.slice(offset, offset + 2));
  }
  expect([await db.version('Water/Van'), await db.version('Lake/Van')]).toEqual([2, 4]);
  expect((await history('Lake/Van'))[0]).toBe('undefined 4 DELETED migrator');
  await expect(
    db.update('Water/Van', { set: { depth: 4 } }, { ifVersion: 2 }),
  ).resolves.toBeDefined();
});

test('a page far back is the same whether or not it lies behind a rename', async () => {
  const { db, history } = await openRenamed();
  const deepen = () => db.update('Water/Van', { increment: { depth: 1 } });
  await Promise.all(Array.from({ length: 70 }, deepen));
  const all = await history('Water/Van');
  expect(all.slice(70)).toEqual(RENAMED_HISTORY);
  for (const offset of [64, 66, 71, 72, 73, 80]) {
    expect(await history('Water/Van', { offset, limit: 3 })).toEqual(all.slice(offset, offset + 3));
  }
});

test("GraphQL shows old versions under today's names, links and subdocuments included", async () => {
  const { ask } = await openRenamed();
  const { now, old, byOldId, shore, _history } = await ask(`{
    now: Water_by_id(id: "Water/Van") { _history { version document { _id remark depth } } }
    old: Water_by_id(id: "Water/Van", version: 3) {
      _id _version code remark shores { _id length }
      country { _id title _version _country_of_Water { depth } }
      _blame { field commit { author } }
      _history { document { depth remark } }
    }
    byOldId: Water_by_id(id: "Lake/Van", version: 1) { depth remark }
    shore: Shore_by_id(id: "Water/Van/shores/Shore/north", version: 3) { length }
    _history(id: "Water/Van", offset: 1, limit: 2) { documentId document patch }
  }`);
  const at = (version, depth) => ({
    version,
    document: { _id: iri('Water/Van'), remark: 'salty', depth },
  });
  expect(now._history).toEqual([at(2, 3), at(1, 2), at(3, 2), at(2, 2), at(1, 1)]);
  expect(old).toMatchObject({
    _id: iri('Water/Van'),
    _version: 3,
    code: 'w',
    remark: 'salty',
    shores: [{ _id: iri('Water/Van/shores/Shore/north'), length: 1 }],
    country: { _id: iri('Land/TR'), title: 'TR', _version: 1, _country_of_Water: [{ depth: 2 }] },
    _history: [2, 2, 1].map((depth) => ({ document: { depth, remark: 'salty' } })),
  });
  expect(old._blame).toContainEqual({ field: 'remark', commit: { author: 'ann' } });
  expect([byOldId, shore]).toEqual([{ depth: 1, remark: 'salty' }, { length: 1 }]);
  expect(_history).toMatchObject([
    {
      documentId: iri('Water/Van'),
      patch: { '@type': { '@before': 'Lake', '@after': 'Water' } },
    },
    { documentId: iri('Lake/Van'), document: { '@id': 'Lake/Van', note: 'salty' } },
  ]);
});

test('a number means the newest version that has it', async () => {
  const { ask } = await openRenamed();
  const read = (version) =>
    `v${version}: Water_by_id(id: "Water/Van", version: ${version}) { depth }`;
  expect(await ask(`{ ${[1, 2, 4].map(read)} }`)).toEqual({
    v1: { depth: 2 },
    v2: { depth: 3 },
    v4: null,
  });
});

test('blame passes over renames, also in a subdocument', async () => {
  const { blame } = await openRenamed();
  expect(await blame('Water/Van')).toEqual({
    ...FIRST_BLAME,
    code: 'cem',
    depth: 'dee',
    remark: 'ann',
  });
  expect(await blame('Water/Van/shores/Shore/north')).toEqual({ side: 'ann', length: 'ann' });
});

test('the HTTP API follows documents and subdocuments', async () => {
  const { call } = await openRenamed();
  const entries = await call('history/admin/lakes?id=Water/Van&diff=true');
  expect(entries.map(({ author }) => author)).toEqual(['dee', 'migrator', 'cem', 'bo', 'ann']);
  expect(entries[1].diff).toMatchObject({ '@id': 'Water/Van', remark: { '@after': 'salty' } });
  expect(entries[3].diff).toMatchObject({
    '@id': 'Lake/Van',
    depth: { '@before': 1, '@after': 2 },
  });
  expect((await call('history/admin/lakes?id=Water/Van&created=true')).created.author).toBe('ann');
  expect(await call('history/admin/lakes?id=Water/Van/shores/Shore/north&diff=true')).toMatchObject(
    [{ author: 'ann', diff: { '@insert': { length: 1 } } }],
  );
});

test('two fields that swap names keep their own pasts, though the schema is the same', async () => {
  const { db, ask, blame } = await openLakes();
  await db.update('Lake/Van', { set: { code: 'w' } }, by('cem'));
  const read = '{ Lake_by_id(id: "Lake/Van", version: 1) { code note } }';
  expect((await ask(read)).Lake_by_id).toEqual({ code: 'v', note: 'salty' });
  await db.migrate(swap('code', 'note'));
  expect((await ask(read)).Lake_by_id).toEqual({ code: 'salty', note: 'v' });
  expect(await blame('Lake/Van')).toEqual({ ...FIRST_BLAME, note: 'cem' });
});

test('a value that was cleared before its field was renamed shows under the new name', async () => {
  const { db, ask } = await openLakes();
  await db.update('Lake/Van', { set: { note: null } });
  await db.migrate([moveField('Lake', 'note', 'remark')]);
  expect(await ask('{ Lake_by_id(id: "Lake/Van", version: 2) { remark } }')).toEqual({
    Lake_by_id: { remark: 'salty' },
  });
});

test('a field that takes the name of a deleted one does not take its past', async () => {
  const { db, ask, blame } = await openLakes();
  await db.update('Lake/Van', { set: { code: 'salty' } }, by('cem'));
  await db.migrate([{ '@type': 'DeleteClassProperty', class: 'Lake', property: 'note' }]);
  await db.migrate([moveField('Lake', 'code', 'note')]);
  const { old } = await ask('{ old: Lake_by_id(id: "Lake/Van", version: 1) { note _json } }');
  expect([old.note, old._json.includes('salty')]).toEqual(['v', false]);
  expect((await blame('Lake/Van')).note).toBe('cem');
});

test('a migration is blamed for the values that it made or cast', async () => {
  const { db, blame } = await openLakes();
  const operations = [
    {
      '@type': 'CreateClassProperty',
      class: 'Lake',
      property: 'kind',
      type: 'xsd:string',
      default: 'soda',
    },
    {
      '@type': 'CastClassProperty',
      class: 'Lake',
      property: 'code',
      type: optional('xsd:int'),
      default: 0,
    },
    moveClass('Lake', 'Water'),
  ];
  await db.migrate(operations, by('migrator'));
  expect(await blame('Water/Van')).toEqual({
    ...FIRST_BLAME,
    note: 'ann',
    code: 'migrator',
    kind: 'migrator',
  });
});

test('a new key is followed, from a random one too, and where the ids only change places', async () => {
  const { db, ask, history, blame } = await openLakes();
  await db.update('Lake/Van', { set: { code: 'Erie' } }, by('cem'));
  await db.insert(lake('Erie', { code: 'Van' }), by('dee'));
  await db.migrate([required('code'), changeKey('Lexical', ['code'])], by('first'));
  const older = ['Lake/Van 3 UPDATED cem', 'Lake/Van 2 UPDATED bo', 'Lake/Van 1 CREATED ann'];
  expect(await history('Lake/Erie')).toEqual(['Lake/Erie 2 UPDATED first', ...older]);
  expect(await ask('{ Lake_by_id(id: "Lake/Erie", version: 1) { _id name code } }')).toEqual({
    Lake_by_id: { _id: iri('Lake/Erie'), name: 'Van', code: 'v' },
  });

  await db.migrate([changeKey('Random')], by('second'));
  await db.insert(lake('Mead', { code: 'm' }), by('eve'));
  await db.migrate([changeKey('Lexical', ['name'])], by('third'));
  const authors = async (id) => (await history(id)).map((line) => line.split(' ').at(-1));
  expect(await authors('Lake/Van')).toEqual(['third', 'second', 'first', 'cem', 'bo', 'ann']);
  expect(await authors('Lake/Mead')).toEqual(['third', 'eve']);
  expect(await blame('Lake/Van')).toEqual({ ...FIRST_BLAME, note: 'ann', code: 'cem' });
});

test('a version from before its key had a value can be read', async () => {
  const { db, ask } = await openLakes();
  await db.insert(lake('Erie'));
  await db.update('Lake/Erie', { set: { code: 'e' } });
  await db.migrate([required('code'), changeKey('Lexical', ['code'])]);
  expect(await ask('{ Lake_by_id(id: "Lake/e") { _history { document { name } } } }')).toEqual({
    Lake_by_id: { _history: Array(3).fill({ document: { name: 'Erie' } }) },
  });
});

test('a rename and its revert leave one history', async () => {
  const { db, history } = await openLakes();
  await db.migrate([moveClass('Lake', 'Water')], by('migrator'));
  await db.update('Water/Van', { set: { depth: 3 } }, by('cem'));
  await db.revert('main~1', by('reverter'));
  expect(await history('Lake/Van')).toEqual([
    'Lake/Van 4 UPDATED reverter',
    'Water/Van 2 UPDATED cem',
    'Water/Van 1 UPDATED migrator',
    'Lake/Van 2 UPDATED bo',
    'Lake/Van 1 CREATED ann',
  ]);
});

test.each(['main', 'side'])('blame goes into a merged branch if %s has migrated', async (name) => {
  const { db, history, blame } = await openLakes();
  const side = await db.createBranch('side');
  const [migrating, editing] = name === 'main' ? [db, side] : [side, db];
  await editing.update('Lake/Van', { set: { note: 'deep' } }, by('cem'));
  await editing.insert(lake('Erie'), by('dee'));
  const kind = {
    '@type': 'CreateClassProperty',
    class: 'Water',
    property: 'kind',
    type: 'xsd:string',
    default: 'soda',
  };
  await migrating.migrate(
    [moveClass('Lake', 'Water'), moveField('Water', 'note', 'remark'), kind],
    by('migrator'),
  );
  await migrating.update('Water/Van', { set: { code: 'w' } }, by('eve'));
  expect((await db.merge('side', by('merger'))).status).toBe('MERGED');
  expect(await blame('Water/Van')).toEqual({
    ...FIRST_BLAME,
    remark: 'cem',
    code: 'eve',
    kind: 'migrator',
  });
  expect(await blame('Water/Erie')).toEqual({ name: 'dee', kind: 'merger' });
  expect((await history('Water/Van')).at(-1)).toBe('Lake/Van 1 CREATED ann');
});

test('a diff that follows migrations has only the edits, in either direction', async () => {
  const { db, ask, call } = await openRenamed();
  await db.insert({ '@type': 'Water', name: 'Erie' });
  const edits = async (from, to, more = '') =>
    (
      await ask(
        `{ _diff(from: "${from}", to: "${to}", ${more}) { documentId change fields { path after } } }`,
      )
    )._diff;
  const FOLLOW = 'followMigrations: true';
  expect(await edits('main~3', 'main~2')).toHaveLength(8);
  expect(await edits('main~3', 'main~2', FOLLOW)).toEqual([]);
  expect(await edits('main~3', 'main', FOLLOW)).toMatchObject([
    { documentId: iri('Water/Erie'), change: 'CREATED' },
    { documentId: iri('Water/Van'), change: 'UPDATED', fields: [{ path: ['depth'], after: 3 }] },
  ]);
  expect(await edits('main', 'main~3', FOLLOW)).toMatchObject([
    { documentId: iri('Lake/Erie'), change: 'DELETED' },
    { documentId: iri('Lake/Van'), change: 'UPDATED', fields: [{ path: ['depth'], after: 2 }] },
  ]);

  const one = { followMigrations: true, documentId: 'Water/Van' };
  expect(await db.diff('main~3', 'main', one)).toMatchObject([
    { before: { remark: 'salty', depth: 2 } },
  ]);
  const [{ id: head }, , , { id: start }] = await db.log();
  const refs = { before_data_version: start, after_data_version: head, follow_migrations: true };
  expect(await call('diff/admin/lakes', refs)).toEqual([
    { '@op': 'Insert', '@insert': { '@id': 'Water/Erie', '@type': 'Water', name: 'Erie' } },
    { '@id': 'Water/Van', depth: { '@op': 'SwapValue', '@before': 2, '@after': 3 } },
  ]);
});
