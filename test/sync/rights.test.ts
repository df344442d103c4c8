import { expect, test } from 'vitest';
import { ACTIONS } from '../../src/access/rights.ts';
import { CONSUMER, FORBIDDEN, openService } from '../access/fixtures.ts';
import { keyed, labOf, LAKE, lake } from '../versioning/fixtures.ts';
import { bundleOf, collect, stateOf } from './fixtures.ts';

const [ORIGIN, CLONE] = ['origin', 'clone'].map((name) => ({ organization: 'admin', name }));
const READ = ['instance_read_access', 'schema_read_access', 'commit_read_access'];

async function setUp() {
  const opened = await openService();
  const { admin, administration, addUser } = opened;
  const origin = labOf(await admin.createDatabase({ ...ORIGIN, classes: [LAKE] }));
  const clone = labOf((await admin.clone({ ...CLONE, from: 'admin/origin' })).database);
  let users = 0;

  /** Signs in as a new user, with these actions on each of the two databases. */
  async function userWith(onClone, onOrigin) {
    const user = `user${++users}`;
    const session = await addUser(user);
    for (const [database, actions] of [
      [CLONE, onClone],
      [ORIGIN, onOrigin],
    ]) {
      const role = `${user}-${database.name}`;
      await administration.createRole(role, actions);
      await administration.grant({ user, scope: { database }, roles: [role] });
    }
    return session;
  }
  const syncWith = async (...actions) => (await (await userWith(...actions)).database(CLONE)).sync;
  return { ...opened, origin, clone, userWith, syncWith };
}

const without = (...lacking) => ACTIONS.filter((action) => !lacking.includes(action));

test.each([
  ['addRemote', (sync) => sync.addRemote('x', 'a/b'), ['meta_write_access']],
  ['setRemote', (sync) => sync.setRemote('origin', 'a/b'), ['meta_write_access']],
  ['removeRemote', (sync) => sync.removeRemote('origin'), ['meta_write_access']],
  ['remotes', (sync) => sync.remotes(), ['meta_read_access']],
  ['fetch', (sync) => sync.fetch(), ['fetch', 'instance_write_access']],
  ['push', (sync) => sync.push({ branch: 'main' }), ['push', ...READ]],
  [
    'pull',
    (sync) => sync.pull({ branch: 'main' }),
    ['fetch', 'instance_write_access', ...READ.slice(0, 2)],
  ],
])('%s needs each of its actions, and no other', async (_, act, needed) => {
  const { syncWith } = await setUp();
  for (const action of needed) {
    await expect(act(await syncWith(without(action), ACTIONS))).rejects.toMatchObject(FORBIDDEN);
  }
  await act(await syncWith(needed, ACTIONS));
});

test("a remote on the same server is read with the caller's rights", async () => {
  const { origin, clone, syncWith, userWith, administration } = await setUp();
  const { id } = await origin.put('main', lake('Secret'));
  for (const lacking of [...READ.map((action) => [action]), ['clone', 'fetch']]) {
    const sync = await syncWith(ACTIONS, without(...lacking));
    await expect(sync.fetch()).rejects.toMatchObject(FORBIDDEN);
  }
  const stranger = await userWith(ACTIONS, ['class_frame']);
  const from = await stranger.database(ORIGIN);
  const request = { from: from.transfer, ref: id, branch: 'x' };
  const copying = (await stranger.database(CLONE)).sync.copyCommit(request);
  await expect(copying).rejects.toMatchObject(FORBIDDEN);
  await expect(from.transfer.bundle()).rejects.toMatchObject(FORBIDDEN);
  await expect(collect(from.transfer.send([]))).rejects.toMatchObject(FORBIDDEN);
  await expect(clone.head(id)).rejects.toMatchObject({ code: 'NOT_FOUND' });

  await administration.createRole('creator', ['create_database']);
  const grant = { user: stranger.user.name, scope: { organization: 'admin' }, roles: ['creator'] };
  const cloning = () => stranger.clone({ organization: 'admin', name: 'x', from: 'admin/origin' });
  await administration.grant(grant);
  await expect(cloning()).rejects.toMatchObject(FORBIDDEN);
  await administration.grant({ ...grant, scope: { database: ORIGIN }, roles: [CONSUMER] });
  expect((await cloning()).fetched.commits).toBe(2);
});

test('the receiver asks for the rights that the push calls for', async () => {
  const { origin, clone, syncWith } = await setUp();
  const WRITE = ['commit_read_access', 'instance_write_access'];
  const push = async (actions, remoteBranch = 'main') =>
    (await syncWith(ACTIONS, actions)).push({ branch: 'main', remoteBranch });
  await clone.put('main', lake('Erie'));
  await clone.database.createTag('v1', 'main');

  await expect(push(without('instance_write_access'))).rejects.toMatchObject(FORBIDDEN);
  await expect(push(without('branch'), 'new')).rejects.toMatchObject(FORBIDDEN);
  expect(await push(WRITE)).toMatchObject({ changed: true, tags: [], skippedTags: ['v1'] });
  expect(await push([...WRITE, 'commit_write_access'])).toMatchObject({ tags: ['v1'] });

  // The head has the old schema again, but anyone could branch from the commit under it.
  await clone.setSchema('main', [LAKE, keyed('River', 'name')]);
  await clone.setSchema('main', [LAKE]);
  const before = await stateOf(origin);
  for (const remoteBranch of ['main', 'new']) {
    await expect(push(without('schema_write_access'), remoteBranch)).rejects.toMatchObject(
      FORBIDDEN,
    );
  }
  expect(await stateOf(origin)).toEqual(before);
  expect(await push([...WRITE, 'schema_write_access'])).toMatchObject({ changed: true });
});

test("a pull or a bundle that brings a schema needs that right; merging another's does not", async () => {
  const { origin, clone, syncWith } = await setUp();
  const EDITOR = without('schema_write_access');
  await origin.setSchema('main', [LAKE, keyed('River', 'name')]);
  await clone.put('main', lake('Erie'));
  const sync = await syncWith(EDITOR, EDITOR);

  await expect(sync.unbundle([await bundleOf(origin)])).rejects.toMatchObject(FORBIDDEN);
  await expect(sync.pull({ branch: 'main', strategy: 'MERGE' })).rejects.toMatchObject(FORBIDDEN);
  await clone.database.sync.pull({ branch: 'main', strategy: 'MERGE' });
  expect(await sync.push({ branch: 'main' })).toMatchObject({ changed: true });
});

test('everybody may take a public database, but not make it fetch', async () => {
  const { admin, anonymous } = await setUp();
  for (const database of [ORIGIN, CLONE]) await admin.updateDatabase(database, { public: true });
  const database = await anonymous.database(CLONE);
  expect((await collect(database.transfer.send([]))).length).toBeGreaterThan(0);
  await expect(database.sync.fetch()).rejects.toMatchObject(FORBIDDEN);
});
