import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { open } from '../../src/index.ts';
import { temporaryFolder } from '../support/folder.ts';
import { CLASSES, lake, openFolder, openLakes, refusal } from './lakes.ts';

test('databases are created, listed, found and deleted', async () => {
  const varve = await openFolder();
  await varve.createDatabase('notes', { label: 'Notes', comment: 'Loose ones' });
  await varve.createDatabase('admin/größe 1');

  expect(await varve.databases()).toEqual([
    { name: 'admin/größe 1', label: 'größe 1', comment: '', createdAt: expect.any(Date) },
    { name: 'admin/notes', label: 'Notes', comment: 'Loose ones', createdAt: expect.any(Date) },
  ]);
  expect((await varve.database('admin/notes')).name).toBe('admin/notes');
  await expect(varve.createDatabase('notes')).rejects.toMatchObject(refusal('ALREADY_EXISTS'));
  await expect(varve.createDatabase('admin/a/b')).rejects.toMatchObject(refusal('BAD_INPUT'));

  await varve.deleteDatabase('notes');
  await expect(varve.database('notes')).rejects.toMatchObject(refusal('NOT_FOUND', 'admin/notes'));
});

test('a database whose content fails does not appear', async () => {
  const varve = await openFolder();
  const invalid = { classes: CLASSES, documents: [lake('Van', 'deep')] };
  const setUp = () => Promise.reject(new Error('No more'));

  await expect(varve.createDatabase('a', invalid)).rejects.toMatchObject(
    refusal('SCHEMA_VIOLATION'),
  );
  await expect(varve.createDatabase('b', { setUp })).rejects.toThrow('No more');
  expect(await varve.databases()).toEqual([]);
});

test('the handle of a deleted database does not reach its successor', async () => {
  const { varve, lakes } = await openLakes();
  await varve.deleteDatabase('lakes');
  const successor = await varve.createDatabase('lakes', { classes: CLASSES });

  await expect(lakes.insert(lake('Biwa', 104))).rejects.toMatchObject(refusal('NOT_FOUND'));
  expect(await successor.count('Lake')).toBe(0);
});

test('closing lets queued writes finish, and refuses later ones', async () => {
  const { data, varve, lakes } = await openLakes([]);
  const queued = Array.from({ length: 300 }, (_, n) => lakes.insert(lake(`L${n}`, n)));
  await varve.close();

  expect(await Promise.all(queued)).toHaveLength(300);
  await expect(lakes.insert(lake('Late', 1))).rejects.toMatchObject(refusal('STORAGE_FAILURE'));
  expect(await (await (await openFolder(data)).database('lakes')).count('Lake')).toBe(300);
});

test('a folder that cannot be one is named', async () => {
  const file = join(temporaryFolder(), 'file');
  writeFileSync(file, '');

  await expect(open(file)).rejects.toMatchObject(refusal('STORAGE_FAILURE', file));
  await expect(open('')).rejects.toMatchObject(refusal('BAD_INPUT', 'data folder'));
  await expect(open()).rejects.toMatchObject(refusal('BAD_INPUT', 'data folder'));
});

test('GraphQL runs on a branch, on a snapshot and at any path', async () => {
  const { varve, lakes } = await openLakes();
  const survey = await lakes.createBranch('survey');
  const before = await lakes.at('survey');
  const deepen = 'mutation { updateLake(id: "Lake/Van", set: { depth: 452 }) { depth } }';
  const depthOn = async (state) => (await state.graphql('{ Lake { depth } }')).data.Lake[0].depth;

  expect((await survey.graphql(deepen)).errors).toBeUndefined();
  expect(await Promise.all([survey, lakes, before].map(depthOn))).toEqual([452, 451, 451]);
  expect((await before.graphql(deepen)).errors).toHaveLength(1);
  expect((await varve.graphql('admin/lakes/local/_commits', '{ Branch { name } }')).data).toEqual({
    Branch: [{ name: 'main' }, { name: 'survey' }],
  });
  expect(await varve.sdl('lakes')).toContain('Lake_by_id(');
});

test('a misspelt option is refused, and never passed over', async () => {
  const { varve, lakes } = await openLakes();
  const data = temporaryFolder();
  for (const [name, call] of Object.entries({
    adminPasword: () => open({ data, adminPasword: 'secret' }),
    row: () => open({ data, limits: { row: 1 } }),
    basepath: async () => varve.http({ basepath: '/db' }),
    schema: () => varve.createDatabase('ponds', { schema: CLASSES }),
    ref: () => lakes.createBranch('old', { ref: 'main~1' }),
    from: () => lakes.createTag('old', { from: 'main~1' }),
    date: () => lakes.at('main', { date: new Date(0) }),
    id: () => lakes.diff('main~1', 'main', { id: 'Lake/Van' }),
    count: () => lakes.log({ count: 1 }),
    class: () => lakes.export({ format: 'csv', class: 'Lake' }).next(),
    overwrite: () => lakes.importFile('lakes.csv', { overwrite: true }),
    approval: () => lakes.protect([{ name: 'two', kind: 'APPROVAL', approval: 2 }]),
  })) {
    await expect(call()).rejects.toMatchObject(refusal('BAD_INPUT', `"${name}" is not`));
  }
});
