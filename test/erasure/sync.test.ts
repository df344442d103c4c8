import { join } from 'node:path';
import { expect, test } from 'vitest';
import { temporaryFolder } from '../support/folder.ts';
import { startTestServer } from '../support/server.ts';
import { expectSound, keyed, openFolder, optional, tracesIn } from './fixtures.ts';

const reason = 'Request 114';
const SECRET = 'ida.lind@example.org';
const CLASSES = [
  keyed('Person', 'handle', { email: optional('xsd:string') }),
  keyed('Post', 'slug', { author: 'Person' }),
];
const person = (handle, email?) => ({ '@type': 'Person', handle, ...(email && { email }) });
const idsOf = async (state) => (await state.list('Person')).map((one) => one['@id']);

async function cloned() {
  const { varve, data } = await openFolder();
  const origin = await varve.createDatabase('origin', { classes: CLASSES });
  await origin.insert([person('bob'), person('ida', SECRET)]);
  return { varve, data, origin, clone: await varve.clone('clone', 'admin/origin') };
}

test('a clone on another server erases at its pull, and pushes its own commits', async () => {
  await using server = await startTestServer();
  const origin = await server.createDatabase('people', CLASSES, [
    person('bob'),
    person('ida', SECRET),
  ]);
  const { varve, data } = await openFolder();
  const authorization = `Basic ${btoa('admin:root')}`;
  const clone = await varve.clone('people', `${server.url}/admin/people`, { authorization });
  await clone.update('Person/ida', { set: { email: `new.${SECRET}` } });
  await clone.insert(person('eve'), { message: 'Add Eve' });
  await origin.erase(['Person/ida'], { reason });

  await expect(clone.push({ authorization, remoteBranch: 'stale' })).rejects.toThrow(
    /must first fetch/,
  );
  expect(await clone.pull({ authorization })).toMatchObject({ status: 'AHEAD' });
  await clone.push({ authorization });

  expect(await idsOf(origin)).toEqual(['Person/bob', 'Person/eve']);
  expect((await origin.head()).message).toBe('Add Eve');
  expect(await clone.erasures()).toEqual(await origin.erasures());
  for (const folder of [data, server.data])
    expect(await tracesIn(folder, [SECRET, 'Person/ida'])).toEqual([]);
  await expectSound(varve);
});

test('neither a bundle nor a squashed push brings the data back, not even to a later clone', async () => {
  const { varve, origin, clone } = await cloned();
  const file = join(temporaryFolder(), 'old.bundle');
  await origin.bundle(file);
  await origin.erase(['Person/ida'], { reason, fields: ['email'] });
  const later = await varve.clone('later', 'admin/origin');
  await clone.squash({ forget: true });

  for (const database of [origin, later])
    await expect(database.unbundle(file)).rejects.toMatchObject({ code: 'DIVERGED' });
  await expect(clone.push({ remoteBranch: 'squashed' })).rejects.toThrow(
    /data that has been erased/,
  );
});

test('a bundle carries an erasure to a clone, but not to a database with another history', async () => {
  const { varve, origin, clone } = await cloned();
  const stranger = await varve.createDatabase('stranger', {
    classes: CLASSES,
    documents: [person('ida')],
  });
  const file = join(temporaryFolder(), 'new.bundle');
  await origin.erase(['Person/ida'], { reason });
  await origin.bundle(file);

  for (const database of [clone, stranger]) await database.unbundle(file);

  expect((await clone.head()).id).toBe((await origin.head()).id);
  expect(await idsOf(stranger)).toEqual(['Person/ida']);
});

test('a value that is written after an erasure travels, and stays', async () => {
  const { origin, clone } = await cloned();
  // Each side erases by itself, so each has an erasure that the other lacks.
  for (const database of [origin, clone])
    await database.erase(['Person/ida'], { reason, fields: ['email'] });
  await clone.update('Person/ida', { set: { email: 'office@example.org' } });
  await clone.push();
  await clone.insert(person('eve'));

  expect(await clone.pull()).toMatchObject({ status: 'AHEAD' });

  for (const database of [origin, clone])
    expect((await database.get('Person/ida')).email).toBe('office@example.org');
});

test("a fetch is refused while the clone's own commit needs the document", async () => {
  const { data, origin, clone } = await cloned();
  await clone.insert({ '@type': 'Post', slug: 'a', author: 'Person/ida' });
  await origin.erase(['Person/ida'], { reason });

  await expect(clone.fetch()).rejects.toThrow(/Post\/a/);
  await clone.erase(['Person/ida'], { reason, replaceWith: { author: 'Person/bob' } });

  expect(await clone.pull()).toMatchObject({ status: 'AHEAD' });
  expect(await tracesIn(data, [SECRET])).toEqual([]);
});

test('a fetch that would erase needs manage_capabilities', async () => {
  await using server = await startTestServer();
  const origin = await server.createDatabase('origin', CLASSES, [person('ida', SECRET)]);
  const clone = await server.varve.clone('clone', 'admin/origin');
  const { errors } = await server.graphql(
    '_system',
    `mutation {
      _createUser(name: "walt", password: "walt-secret") { name }
      _createRole(name: "fetcher", actions: [fetch, instance_read_access, instance_write_access, schema_read_access, commit_read_access, meta_read_access]) { name }
      _grant(user: "walt", scope: "admin", roles: ["fetcher"])
    }`,
  );
  expect(errors).toBeUndefined();
  const asWalt = (path, query) =>
    server.graphql(path, query, undefined, { Authorization: `Basic ${btoa('walt:walt-secret')}` });
  const fetch = () => asWalt('admin/clone/_meta', 'mutation { _fetch { changed } }');
  await origin.erase(['Person/ida'], { reason });

  expect((await fetch()).errors[0].message).toMatch(/Erasing it here needs manage_capabilities/);
  expect((await asWalt('admin/origin', '{ _erasures { id } }')).errors[0].extensions.code).toBe(
    'FORBIDDEN',
  );
  expect(await idsOf(clone)).toEqual(['Person/ida']);
  await clone.fetch();
  expect((await fetch()).data).toEqual({ _fetch: { changed: false } });
});
