import { describe, expect, test } from 'vitest';
import { basic } from '../support/server.ts';
import { album, albums, albumServer, digestOf, digestOfFile, noise } from './fixtures.ts';

const OWN = { owner: { eq: { $user: 'name' } } };
const owners = (rights, more = {}) => ({
  name: 'owners',
  who: 'signedIn',
  branches: { '*': rights },
  classes: {
    Album: {
      read: { where: OWN, hide: ['secret'] },
      create: { set: { owner: { $user: 'name' } } },
      update: { where: OWN },
      ...more,
    },
  },
});

/** Ann has an album with a cover that she can read, and a secret that she cannot. */
async function shelf(rights = ['read', 'write', 'propose', 'approve'], options = {}) {
  const made = await albums(options);
  const { database, upload } = made;
  const [cover, secret] = [await upload(noise(9)), await upload(noise(9, 2))];
  await database.insert(album('a', { owner: 'ann', cover, secret }));
  await database.rules.set([owners(rights)]);
  return {
    ...made,
    cover,
    secret,
    ann: database.as({ name: 'ann' }),
    bob: database.as({ name: 'bob' }),
  };
}

const UNKNOWN = /there is no file file_\w+ that you have uploaded or can read/i;

describe('an id', () => {
  test('of a new upload works for its uploader alone', async () => {
    const { database, ann, bob } = await shelf();
    const { id } = await ann.files.upload(noise(9, 3), { name: 'new' });
    for (const other of [bob, database]) {
      await expect(other.insert(album('b', { cover: id }))).rejects.toThrow(UNKNOWN);
      await expect(other.files.get(id)).rejects.toMatchObject({ code: 'NOT_FOUND' });
    }
    await ann.insert(album('b', { cover: id }));
    expect(await digestOfFile(database, id)).toBe(digestOf(noise(9, 3)));
    await expect(bob.insert(album('c', { cover: id }))).rejects.toThrow(UNKNOWN);
    await bob.files.upload(noise(9, 3), { name: 'new' });
    await bob.insert(album('c', { cover: id }));
  });

  test('works for who can read a field that holds it, and fails for others as an unknown one does', async () => {
    const { ann, bob, cover } = await shelf();
    await ann.insert(album('b', { pages: [{ image: cover }] }));
    const refusalOf = (id) =>
      bob
        .insert(album('c', { scans: [id] }))
        .catch((error) => JSON.stringify([error.message, error]).replaceAll(id, ''));
    expect(await refusalOf(cover)).toContain('unknown_file');
    expect(await refusalOf(cover)).toBe(await refusalOf(`file_${'0'.repeat(40)}`));
  });

  test('in a hidden field stays there, and cannot be copied to an open one', async () => {
    const { database, ann, secret } = await shelf();
    await ann.update('Album/a', { set: { note: 'edited' } });
    expect(await database.get('Album/a')).toMatchObject({ secret });
    await expect(ann.update('Album/a', { set: { cover: secret } })).rejects.toThrow(UNKNOWN);
    await expect(ann.files.get(secret)).rejects.toMatchObject({ code: 'NOT_FOUND' });
  });

  test.each([
    [['read', 'write', 'history'], true],
    [['read', 'write'], false],
  ])("from a document's past can be put back with %j: %s", async (rights, isAllowed) => {
    const { ann, cover } = await shelf(rights);
    await ann.update('Album/a', { set: { cover: null } });
    const putBack = ann.update('Album/a', { set: { cover } });
    expect(
      await putBack.then(
        () => true,
        ({ message }) => !UNKNOWN.test(message) && message,
      ),
    ).toBe(isAllowed);
  });

  test('is checked in a proposal, whose approver needs no right to it', async () => {
    const { database, ann, bob, cover } = await shelf();
    await expect(bob.proposals.submit('Album/b', 0, album('b', { cover }))).rejects.toThrow(
      UNKNOWN,
    );
    const { id } = await ann.files.upload(noise(9, 3), { name: 'new' });
    const proposal = await ann.proposals.submit('Album/b', 0, album('b', { cover: id }));
    expect(await digestOfFile(database, id)).toBe(digestOf(noise(9, 3)));
    await database.proposals.commit(proposal.id);
    expect(await ann.get('Album/b')).toMatchObject({ cover: id });
  });

  test('is checked in the resolution of a conflict', async () => {
    const { database, upload, ann, cover, secret } = await shelf();
    const side = await database.createBranch('side');
    await side.update('Album/a', { set: { cover: await upload(noise(9, 3)), scans: [cover] } });
    await database.update('Album/a', { set: { cover: await upload(noise(9, 4)) } });
    const merge = (value) =>
      ann.merge('side', { resolutions: [{ documentId: 'Album/a', path: ['cover'], value }] });
    await expect(merge(secret)).rejects.toThrow(UNKNOWN);
    expect(await merge(cover)).toMatchObject({ status: 'MERGED' });
    expect(await database.get('Album/a')).toMatchObject({ cover, secret });
  });

  test('that a hook writes is not held against the user, whose own are still checked', async () => {
    const stamps = [];
    const beforeWrite = ({ document }) =>
      document && stamps[0] && { ...document, secret: stamps[0] };
    const databases = { 'admin/albums': { hooks: { Album: { beforeWrite } } } };
    const { database, bob, cover, secret } = await shelf(undefined, { databases });
    stamps.push(secret);
    await bob.insert(album('b'));
    expect(await database.get('Album/b')).toMatchObject({ secret });
    await expect(bob.insert(album('c', { cover }))).rejects.toThrow(UNKNOWN);
  });
});

test('an upload needs a rule that opens a field of files for writing', async () => {
  const { database, ann } = await shelf();
  const upload = () => ann.files.upload(noise(1), { name: 'a' });
  const only = (fields) => ({ create: { fields }, update: { fields } });
  for (const policy of [owners(['read']), owners(['read', 'write'], only(['name', 'note']))]) {
    await database.rules.set([policy]);
    await expect(upload()).rejects.toMatchObject({ code: 'FORBIDDEN' });
  }
  await database.rules.set([owners(['read', 'propose'], only(['pages.image']))]);
  expect(await upload()).toMatchObject({ size: 1 });
});

test('a user who may only write uses their own uploads, and no file of another', async () => {
  const { server, post, publish } = await albumServer();
  const { errors } = await server.graphql(
    '_system',
    `mutation {
      _createRole(name: "sender", actions: [instance_write_access]) { name }
      _createUser(name: "sam", password: "a long secret") { name }
      _grant(user: "sam", scope: "admin", roles: ["sender"]) }`,
  );
  expect(errors).toBeUndefined();
  const headers = {
    Authorization: basic('sam', 'a long secret'),
    'Content-Type': 'application/json',
  };
  const insert = async (name, cover) => {
    const url = `${server.url}/api/document/admin/albums?author=sam&message=Add`;
    const body = JSON.stringify(album(name, { cover }));
    return (await fetch(url, { method: 'POST', headers, body })).status;
  };
  expect(await insert('b', (await publish('theirs', 'a')).id)).toBe(400);
  expect(await insert('b', (await (await post('own', 'b', headers)).json()).id)).toBe(200);
});
