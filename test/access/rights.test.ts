import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ACTIONS } from '../../src/access/rights.ts';
import { SqliteStore } from '../../src/store/sqlite/sqlite-store.ts';
import { temporaryFolder } from '../support/folder.ts';
import {
  addNote,
  basic,
  CLASSES,
  CONSUMER,
  FORBIDDEN,
  namesOf,
  NOT_FOUND,
  openService,
  openShop,
  OWNER,
  read,
  SHOP,
  UNAUTHENTICATED,
  write,
} from './fixtures.ts';

const ON_SHOP = { database: SHOP };
const ON_ACME = { organization: 'acme' };

describe('rights on a database', () => {
  test('a reader reads, an owner writes, and nobody else does either', async () => {
    const { administration, anonymous, addUser } = await openShop();
    await administration.createOrganization('other');
    const reader = await addUser('rita', ON_SHOP, CONSUMER);
    const owner = await addUser('olga', ON_ACME, OWNER);
    const stranger = await addUser('sam', { organization: 'other' }, OWNER);

    const commit = await write(owner);
    expect(commit.user).toBe('olga');
    expect((await read(reader)).commit.id).toBe(commit.id);
    await expect(write(reader)).rejects.toMatchObject({
      ...FORBIDDEN,
      message: 'Access to acme/shop is not allowed: rita lacks instance_write_access',
      user: 'rita',
      actions: ['instance_write_access'],
    });
    for (const session of [anonymous, stranger]) {
      await expect(read(session)).rejects.toMatchObject(FORBIDDEN);
      await expect(write(session)).rejects.toMatchObject(FORBIDDEN);
      await expect(read(session, { ...SHOP, name: 'none' })).rejects.toMatchObject(NOT_FOUND);
      await expect(session.describeDatabase(SHOP)).rejects.toMatchObject(NOT_FOUND);
      expect(await session.listDatabases()).toEqual([]);
    }
    expect(namesOf(await reader.listDatabases())).toEqual(['shop']);
  });

  test('a public database is open to everybody for reading, until it is closed', async () => {
    const { admin, anonymous, addUser } = await openService();
    await admin.createDatabase({ ...SHOP, classes: CLASSES, public: true });
    const sessions = [anonymous, await addUser('sam')];
    for (const session of sessions) {
      await read(session);
      expect(await session.describeDatabase(SHOP)).toMatchObject({ name: 'shop', public: true });
      await expect(write(session)).rejects.toMatchObject(FORBIDDEN);
      await expect(session.updateDatabase(SHOP, { label: 'Mine' })).rejects.toMatchObject(
        FORBIDDEN,
      );
    }
    await admin.updateDatabase(SHOP, { comment: 'Things' });
    expect(await admin.describeDatabase(SHOP)).toMatchObject({
      label: 'shop',
      comment: 'Things',
      public: true,
    });
    await admin.updateDatabase(SHOP, { public: false });
    for (const session of sessions) await expect(read(session)).rejects.toMatchObject(FORBIDDEN);
  });

  test('a new database or user of an old name inherits nothing', async () => {
    const { admin, administration, anonymous, addUser } = await openShop();
    const ann = await addUser('ann', ON_SHOP, OWNER);
    await admin.updateDatabase(SHOP, { public: true });
    await admin.deleteDatabase(SHOP);
    await admin.createDatabase(SHOP);
    for (const session of [ann, anonymous])
      await expect(read(session)).rejects.toMatchObject(FORBIDDEN);
    expect((await administration.user('ann')).capability).toEqual([]);

    await administration.grant({ user: 'ann', scope: ON_SHOP, roles: [OWNER] });
    await administration.deleteUser('ann');
    await expect(read(await addUser('ann'))).rejects.toMatchObject(FORBIDDEN);
  });

  test('rights can be looked up afresh, and one who does not exist has none', async () => {
    const { admin, administration, addUser } = await openShop();
    await admin.updateDatabase(SHOP, { public: true });
    const rights = await (await addUser('ann')).rightsOn(SHOP);
    await administration.grant({ user: 'ann', scope: ON_ACME, roles: [OWNER] });
    expect([rights.allows('push'), (await rights.of('ann')).allows('push')]).toEqual([false, true]);
    await administration.deleteUser('ann');
    expect((await rights.of('ann')).allows('instance_read_access')).toBe(false);
  });

  test('a subscriber gets no commit made after the right was revoked', async () => {
    const { admin, administration, addUser } = await openShop();
    const ann = await addUser('ann', ON_SHOP, CONSUMER);
    const { commit } = await read(ann);
    const following = (await ann.database(SHOP)).follow(
      'main',
      commit,
      new AbortController().signal,
    );
    const first = await write(admin);
    expect((await following.next()).value.commit.id).toBe(first.id);
    await administration.revoke({ user: 'ann', scope: ON_SHOP, roles: [CONSUMER] });
    await write(admin);
    await expect(following.next()).rejects.toMatchObject(FORBIDDEN);
  });

  test('random grants and revocations agree with a plain model, in a second service too', async () => {
    const { data, admin, administration, addUser } = await openShop();
    const other = await openService({ data });
    const lab = { organization: 'lab', name: 'notes' };
    await administration.createOrganization('group');
    await administration.moveOrganization('acme', 'group');
    await administration.createOrganization('lab', 'acme');
    await admin.createDatabase(lab);
    const roles = { push: ['push'], both: ['push', 'fetch'], branch: ['branch'] };
    for (const [name, actions] of Object.entries(roles))
      await administration.createRole(name, actions);
    for (const name of ['ann', 'bob']) await addUser(name);
    const users = ['ann', 'bob', 'anonymous'];
    const scopes = {
      group: { organization: 'group' },
      acme: ON_ACME,
      lab: { organization: 'lab' },
      shop: ON_SHOP,
      notes: { database: lab },
    };
    const covering = [
      [SHOP, ['shop', 'acme', 'group']],
      [lab, ['notes', 'lab', 'acme', 'group']],
    ];
    const held = new Set();
    const steps = fc.tuple(
      ...[users, Object.keys(scopes), Object.keys(roles)].map((all) => fc.constantFrom(...all)),
      fc.nat(3),
    );
    const agrees = fc.asyncProperty(steps, async ([user, scope, role, chance]) => {
      const apply = (operation, key) => {
        const [who, where, what] = key.split(' ');
        held[operation === 'grant' ? 'add' : 'delete'](key);
        const through = chance % 2 ? administration : other.administration;
        return through[operation]({ user: who, scope: scopes[where], roles: [what] });
      };
      await apply('grant', `${user} ${scope} ${role}`);
      if (held.size > 4) await apply('revoke', [...held][chance]);
      for (const [database, over] of covering) {
        for (const name of users) {
          const expected = ACTIONS.filter((action) =>
            [...held]
              .map((key) => key.split(' '))
              .some(
                ([who, where, what]) =>
                  [name, 'anonymous'].includes(who) &&
                  over.includes(where) &&
                  roles[what].includes(action),
              ),
          );
          for (const session of [admin, other.admin]) {
            const rights = await (await session.rightsOn(database)).of(name);
            expect(ACTIONS.filter((action) => rights.allows(action))).toEqual(expected);
          }
        }
      }
    });
    await fc.assert(agrees, { numRuns: 60, endOnFailure: true });
  });
});

describe('creating and deleting databases', () => {
  test('the right to create covers the first contents, and nothing after', async () => {
    const { administration, addUser } = await openShop();
    await administration.createRole('founder', ['create_database']);
    const ann = await addUser('ann', ON_ACME, 'founder');
    const name = { ...SHOP, name: 'new' };
    const database = await ann.createDatabase({ ...name, classes: CLASSES }, addNote);
    await expect(addNote(database)).rejects.toMatchObject(FORBIDDEN);
    await expect(ann.deleteDatabase(name)).rejects.toMatchObject({ actions: ['delete_database'] });
  });

  test('owning a database does not allow deleting it, but owning its organization does', async () => {
    const { admin, addUser } = await openShop();
    await expect((await addUser('ann', ON_SHOP, OWNER)).deleteDatabase(SHOP)).rejects.toMatchObject(
      FORBIDDEN,
    );
    await (await addUser('olga', ON_ACME, OWNER)).deleteDatabase(SHOP);
    expect(await admin.listDatabases()).toEqual([]);
  });

  test('only admin creates an organization along the way, and only with a whole database', async () => {
    const { admin, administration, addUser } = await openService();
    const ann = await addUser('ann', { organization: 'admin' }, OWNER);
    await expect(ann.createDatabase(SHOP)).rejects.toMatchObject(FORBIDDEN);
    const unknown = { ...NOT_FOUND, reason: 'unknown_organization', subject: 'acme' };
    await expect(
      admin.createDatabase({ ...SHOP, requireOrganization: true }),
    ).rejects.toMatchObject(unknown);
    await expect(
      admin.createDatabase({ ...SHOP, classes: [{ '@type': 'Class' }] }),
    ).rejects.toThrow();
    await expect(
      admin.createDatabase({ ...SHOP, label: 'x'.repeat(10_001) }),
    ).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED' });
    await expect(admin.database(SHOP)).rejects.toMatchObject(unknown);
    await admin.createDatabase(SHOP);
    await admin.deleteDatabase(SHOP);
    expect(namesOf(await administration.listOrganizations())).toEqual(['acme', 'admin']);
  });

  test('force removes what a creation left behind', async () => {
    const { data, admin, anonymous } = await openService();
    const store = await SqliteStore.open(data);
    await store.beginDatabase({ ...SHOP, label: '', comment: '' });
    await expect(admin.deleteDatabase(SHOP)).rejects.toMatchObject(NOT_FOUND);
    await expect(anonymous.deleteDatabase(SHOP, { force: true })).rejects.toMatchObject(FORBIDDEN);
    await admin.deleteDatabase(SHOP, { force: true });
    expect(await store.listBegunDatabases('acme', 'shop')).toEqual([]);
    await store.close();
  });

  test('the database that holds the users cannot be reached', async () => {
    const { admin, administration } = await openService();
    const name = { organization: '_system', name: 'access' };
    expect(await admin.listDatabases()).toEqual([]);
    for (const attempt of [
      () => admin.database(name),
      () => admin.describeDatabase(name),
      () => admin.updateDatabase(name, { public: true }),
      () => admin.deleteDatabase(name, { force: true }),
      () => administration.grant({ user: 'anonymous', scope: { database: name }, roles: [OWNER] }),
      () =>
        administration.grant({
          user: 'anonymous',
          scope: { id: 'UserDatabase/1' },
          roles: [OWNER],
        }),
    ]) {
      await expect(attempt()).rejects.toMatchObject(NOT_FOUND);
    }
    await expect(admin.createDatabase(name)).rejects.toMatchObject({ code: 'BAD_INPUT' });
  });
});

describe('two services on one folder', () => {
  test('both start on an empty folder, and of two equal users one is created', async () => {
    const data = temporaryFolder();
    const both = await Promise.all([openService({ data }), openService({ data })]);
    const outcomes = await Promise.allSettled(
      both.flatMap(({ administration }, index) =>
        ['ann', `user${index}`].map((name) => administration.createUser(name)),
      ),
    );
    expect(outcomes.flatMap(({ reason }) => reason?.code ?? [])).toEqual(['ALREADY_EXISTS']);
    for (const { administration } of both) {
      expect(namesOf(await administration.listUsers())).toEqual([
        'admin',
        'ann',
        'anonymous',
        'user0',
        'user1',
      ]);
    }
  });

  test('a changed role, a changed password and a deleted user hold at once in the other', async () => {
    const { data, administration, addUser } = await openShop();
    await administration.createRole('editor', ['instance_write_access']);
    await addUser('ann', ON_SHOP, 'editor');
    const { service } = await openService({ data });
    const ann = await service.authenticate(basic('ann'));
    await write(ann);
    await administration.updateRole('editor', []);
    await expect(write(ann)).rejects.toMatchObject(FORBIDDEN);
    await administration.setPassword('ann', 'new');
    await expect(service.authenticate(basic('ann'))).rejects.toMatchObject(UNAUTHENTICATED);
    await service.authenticate(basic('ann', 'new'));
    await administration.deleteUser('ann');
    await expect(service.authenticate(basic('ann', 'new'))).rejects.toMatchObject(UNAUTHENTICATED);
  });
});
