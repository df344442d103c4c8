import { expect, test } from 'vitest';
import { exact, ExactNumber } from '../../src/index.ts';
import { CLASSES, lake, openLakes, refusal } from './lakes.ts';

test('insert, replace and upsert differ in what they want to find', async () => {
  const { lakes } = await openLakes();

  await expect(lakes.insert(lake('Van', 1))).rejects.toMatchObject(refusal('ALREADY_EXISTS'));
  await expect(lakes.replace(lake('Biwa', 1))).rejects.toMatchObject(refusal('NOT_FOUND'));
  expect((await lakes.upsert([lake('Van', 2), lake('Biwa', 3)])).ids).toEqual([
    'Lake/Van',
    'Lake/Biwa',
  ]);
  await lakes.replace({ ...(await lakes.get('Lake/Biwa')), depth: 4 });

  const found = await lakes.getMany(['terminusdb:///data/Lake/Van', 'Lake/None', 'Lake/Biwa']);
  expect(found.map((one) => one?.depth)).toEqual([2, undefined, 4]);
});

test('a commit has what it was given, and a write that changes nothing has none', async () => {
  const { lakes } = await openLakes();
  const head = await lakes.head();
  const details = { message: 'Sound again', author: 'ida', metadata: { boat: 'Ada' } };

  const { commit } = await lakes.update('Lake/Van', { set: { depth: 450 } }, details);

  expect(commit).toEqual({
    ...details,
    id: expect.any(String),
    parents: [head.id],
    time: expect.any(Date),
  });
  expect(await lakes.log({ limit: 2 })).toEqual([commit, head]);
  expect((await lakes.update('Lake/Van', { set: { depth: 450 } })).commit).toBeUndefined();
});

test('ifVersion and ifHead guard a write', async () => {
  const { lakes } = await openLakes();
  const { id } = await lakes.head();
  await lakes.update('Lake/Van', { set: { depth: 1 } }, { ifHead: id, ifVersion: 1 });

  await expect(lakes.delete('Lake/Van', { ifHead: id })).rejects.toMatchObject(
    refusal('HEAD_MOVED'),
  );
  await expect(lakes.delete('Lake/Van', { ifVersion: 1 })).rejects.toMatchObject(
    refusal('VERSION_CONFLICT'),
  );
  await lakes.delete('Lake/Van', { ifVersion: await lakes.version('Lake/Van') });

  const history = await lakes.history('Lake/Van');
  expect(history.map(({ change, document }) => [change, document?.depth])).toEqual([
    ['DELETED', undefined],
    ['UPDATED', 1],
    ['CREATED', 451],
  ]);
});

test('long numbers, bigints and dates are kept exactly', async () => {
  const digits = '123456789012345678901234567890.000000000000000000001';
  const { lakes } = await openLakes([
    lake('A', exact(digits), { cored: new Date('2024-05-01T08:00:00.250Z'), tags: undefined }),
    lake('B', 2n ** 64n),
  ]);

  const [a, b] = await lakes.list('Lake');
  expect(a.depth).toBeInstanceOf(ExactNumber);
  expect([a.depth.text, b.depth.text]).toEqual([digits, '18446744073709551616']);
  expect(new Date(a.cored).toISOString()).toBe('2024-05-01T08:00:00.250Z');
});

test('a caller may reuse its objects at once, and change those it is given', async () => {
  const { lakes } = await openLakes([]);
  const reused = lake('', 0, { tags: [''] });
  const writes = ['a', 'b'].map((name) => {
    reused.name = reused.tags[0] = name;
    return lakes.insert(reused);
  });
  await Promise.all(writes);
  await lakes.transaction(async (transaction) => {
    (await transaction.update('Lake/a', { set: { depth: 1 } })).tags.push('scribble');
    (await transaction.get('Lake/a')).tags.push('scribble');
  });
  (await lakes.get('Lake/b')).tags.push('scribble');

  expect((await lakes.list('Lake')).map(({ tags }) => tags)).toEqual([['a'], ['b']]);
});

test('an iterable is one commit, or none if it fails', async () => {
  const { lakes } = await openLakes([]);
  async function* soundings(failure?) {
    for (let n = 0; n < 1200; n++) yield lake(`L${n}`, n);
    if (failure) throw failure;
  }

  await expect(lakes.insert(soundings(new Error('Cable cut')))).rejects.toThrow('Cable cut');
  expect(await lakes.count('Lake')).toBe(0);
  expect((await lakes.insert(soundings())).ids).toHaveLength(1200);
  expect(await lakes.log()).toHaveLength(2);
});

test('schemaless documents keep any key', async () => {
  const { lakes } = await openLakes();
  const note = JSON.parse('{"__proto__": {"a": 1}, "constructor": [null]}');

  const { ids } = await lakes.insert(note, { schemaless: true });

  const [found] = await lakes.list('sys:JSONDocument');
  expect(Object.entries(found)).toEqual([['@id', ids[0]], ...Object.entries(note)]);
});

test('list filters, orders and pages a class with its descendants', async () => {
  const { lakes } = await openLakes([
    { '@type': 'Country', name: 'Japan' },
    lake('Van', 451, { tags: ['soda', 'deep'] }),
    lake('Biwa', 104, { country: 'Country/Japan' }),
    lake('Suigetsu', 34, { country: 'Country/Japan' }),
    lake('Holzmaar', 34, { '@type': 'Maar' }),
  ]);
  const names = async (options) =>
    (await lakes.list('Lake', options)).map(({ name }) => name).join();

  expect(await names({ orderBy: { depth: 'asc', name: 'desc' } })).toBe(
    'Suigetsu,Holzmaar,Biwa,Van',
  );
  expect(await names({ orderBy: { name: 'asc' }, offset: 1, limit: 2 })).toBe('Holzmaar,Suigetsu');
  expect(await names({ where: { country: 'Country/Japan', depth: { gt: 34 } } })).toBe('Biwa');
  expect(await names({ where: { country: { in: ['Country/Japan'] } } })).toBe('Biwa,Suigetsu');
  expect(await names({ where: { country: null } })).toBe('Van,Holzmaar');
  expect(await names({ where: { tags: 'soda' } })).toBe('Van');
  expect(await names({ where: { name: { startsWith: 'b', ignoreCase: true } } })).toBe('Biwa');
  expect([await lakes.count('Lake'), await lakes.count('Maar')]).toEqual([4, 1]);
});

test.each([
  ['"Pond"', 'NOT_FOUND', (lakes) => lakes.list('Pond')],
  ['"width"', 'BAD_INPUT', (lakes) => lakes.list('Lake', { where: { width: 1 } })],
  ['"gte"', 'BAD_INPUT', (lakes) => lakes.list('Lake', { where: { depth: { gte: 1 } } })],
  ['"filter"', 'BAD_INPUT', (lakes) => lakes.list('Lake', { filter: { depth: 1 } })],
  ['name is undefined', 'BAD_INPUT', (lakes) => lakes.list('Lake', { where: { name: undefined } })],
  [
    'depth is undefined',
    'BAD_INPUT',
    (lakes) => lakes.count('Lake', { where: { depth: { lt: undefined } } }),
  ],
  ['"down"', 'BAD_INPUT', (lakes) => lakes.list('Lake', { orderBy: { depth: 'down' } })],
  ['limit', 'BAD_INPUT', (lakes) => lakes.log({ limit: -1 })],
  ['id must be a string', 'BAD_INPUT', (lakes) => lakes.get(7)],
  ['{ set:', 'BAD_INPUT', (lakes) => lakes.update('Lake/Van', { depth: 1 })],
  ['"sets"', 'BAD_INPUT', (lakes) => lakes.update('Lake/Van', { sets: { depth: 1 } })],
  ['"ifversion"', 'BAD_INPUT', (lakes) => lakes.delete('Lake/Van', { ifversion: 9 })],
  ['NaN', 'BAD_INPUT', (lakes) => lakes.insert(lake('Biwa', NaN))],
  ['must be an object', 'BAD_INPUT', (lakes) => lakes.insert('Biwa')],
  ['must be an array', 'BAD_INPUT', (lakes) => lakes.setSchema({})],
  ['"theirs"', 'BAD_INPUT', (lakes) => lakes.merge('main', { prefer: 'theirs' })],
  ['"dryrun"', 'BAD_INPUT', (lakes) => lakes.merge('main', { dryrun: true })],
  ['valid Date', 'BAD_INPUT', (lakes) => lakes.at('main', { time: new Date('never') })],
  ['"draft"', 'NOT_FOUND', (lakes) => lakes.branch('draft').get('Lake/Van')],
])('a slip is refused with a message that has %s', async (text, code, slip) => {
  const { lakes } = await openLakes();
  const head = await lakes.head();

  await expect(slip(lakes)).rejects.toMatchObject(refusal(code, text));
  expect(await lakes.head()).toEqual(head);
});

test('the schema is set and migrated', async () => {
  const { lakes } = await openLakes();
  const rename = [{ '@type': 'MoveClassProperty', class: 'Lake', from: 'depth', to: 'metres' }];
  await lakes.setSchema(CLASSES.slice(0, 2));

  expect((await lakes.classes()).map((one) => one['@id'])).toEqual([undefined, 'Country', 'Lake']);
  const counts = { schemaOperations: 1, instanceOperations: 1 };
  expect(await lakes.migrate(rename, { dryRun: true })).toEqual({ ...counts, commit: undefined });
  expect(await lakes.migrate(rename)).toMatchObject({ ...counts, commit: await lakes.head() });
  expect((await lakes.get('Lake/Van')).metres).toBe(451);
});

test('branches part, merge and go', async () => {
  const { lakes } = await openLakes();
  const start = await lakes.head();
  await lakes.update('Lake/Van', { add: { tags: ['soda'] } });
  const survey = await lakes.createBranch('survey', { from: start.id });
  await survey.update('Lake/Van', { set: { depth: 450 } });

  const merged = await lakes.merge('survey', { message: 'Take the survey' });

  expect(merged.commit).toMatchObject({ message: 'Take the survey', parents: { length: 2 } });
  expect((await merged.changes())[0].fields).toEqual([
    { path: ['depth'], before: 451, after: 450 },
  ]);
  expect(await lakes.get('Lake/Van')).toMatchObject({ depth: 450, tags: ['soda'] });
  await lakes.deleteBranch('survey');
  expect(await lakes.branches()).toEqual([{ name: 'main', head: merged.commit }]);
});

test("the state at a commit's time has that commit", async () => {
  const { lakes } = await openLakes();
  const { commit } = await lakes.update('Lake/Van', { set: { depth: 1 } });

  expect(await (await lakes.at('main', { time: commit.time })).head()).toEqual(commit);
  expect(await (await lakes.at('main', { time: new Date(1) })).get('Lake/Van')).toBeUndefined();
});
