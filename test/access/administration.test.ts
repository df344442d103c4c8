import { describe, expect, test } from 'vitest';
import { ACTIONS } from '../../src/access/rights.ts';
import { printDocument } from '../../src/model/print.ts';
import { userIri } from '../../src/service/system-graphs/system.ts';
import {
  basic,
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
} from './fixtures.ts';

const ON_SHOP = { database: SHOP };
const ON_ACME = { organization: 'acme' };
const ON_SYSTEM = { id: 'SystemDatabase/system' };

async function systemDocuments(session) {
  const view = await session.systemGraph();
  const documents = await view.list({ classes: [...view.schema.classes.values()] });
  return documents.map((document) => printDocument(view.schema, document));
}

describe('who may administer', () => {
  const ADMIN_ONLY = {
    listUsers: [],
    user: ['bob'],
    createUser: ['eve', 'secret'],
    setPassword: ['admin', 'mine'],
    deleteUser: ['bob'],
    listRoles: [],
    role: ['editor'],
    createRole: ['mine', []],
    updateRole: ['editor', ACTIONS],
    deleteRole: ['editor'],
    listOrganizations: [],
    organization: ['acme'],
    createOrganization: ['mine', 'acme'],
    moveOrganization: ['other', 'acme'],
    deleteOrganization: ['other'],
  };

  test('no role opens what is for admin alone', async () => {
    const { admin, administration, anonymous, addUser } = await openShop();
    await administration.createRole('editor', []);
    await administration.createOrganization('other');
    await addUser('bob');
    const ann = await addUser('ann', ON_ACME, OWNER);
    for (const scope of [ON_SYSTEM, { organization: 'admin' }]) {
      await administration.grant({ user: 'ann', scope, roles: [OWNER] });
    }
    const before = await systemDocuments(admin);
    for (const session of [anonymous, ann]) {
      for (const [method, values] of Object.entries(ADMIN_ONLY)) {
        await expect(session.administration[method](...values), method).rejects.toMatchObject(
          FORBIDDEN,
        );
      }
    }
    expect(await systemDocuments(ann)).toEqual(before);
    await expect(ann.administration.user('nobody')).rejects.toMatchObject(FORBIDDEN);
  });

  test('a manager grants within their scope, and neither above nor beside it', async () => {
    const { administration, addUser } = await openShop();
    await administration.createOrganization('lab', 'acme');
    const bob = await addUser('bob');
    const ann = await addUser('ann', ON_SHOP, OWNER);
    const lars = await addUser('lars', { organization: 'lab' }, OWNER);
    const grant = (session, scope) =>
      session.administration.grant({ user: 'bob', scope, roles: [CONSUMER] });
    await grant(ann, ON_SHOP);
    await read(bob);
    for (const [session, scope] of [
      [ann, ON_ACME],
      [ann, ON_SYSTEM],
      [lars, ON_ACME],
      [lars, ON_SHOP],
      [bob, ON_SHOP],
    ]) {
      await expect(grant(session, scope)).rejects.toMatchObject(FORBIDDEN);
    }
    await expect(ann.systemGraph()).rejects.toMatchObject(FORBIDDEN);
    await expect(
      bob.administration.revoke({ user: 'ann', scope: ON_SHOP, roles: [OWNER] }),
    ).rejects.toMatchObject(FORBIDDEN);
  });

  test('of two managers who remove each other at the same time, one stays', async () => {
    const { addUser } = await openShop();
    const [ann, bob] = [await addUser('ann', ON_SHOP, OWNER), await addUser('bob', ON_SHOP, OWNER)];
    const outcomes = await Promise.allSettled(
      [
        [ann, 'bob'],
        [bob, 'ann'],
      ].map(([session, user]) =>
        session.administration.revoke({ user, scope: ON_SHOP, roles: [OWNER] }),
      ),
    );
    expect(outcomes.flatMap(({ reason }) => reason?.code ?? [])).toEqual(['FORBIDDEN']);
  });

  test('users change their own password', async () => {
    const { service, anonymous, addUser } = await openService();
    const ann = await addUser('ann');
    await ann.administration.setPassword('ann', 'new');
    await expect(service.authenticate(basic('ann'))).rejects.toMatchObject(UNAUTHENTICATED);
    expect((await service.authenticate(basic('ann', 'new'))).user).toEqual({ name: 'ann' });
    await expect(anonymous.administration.setPassword('anonymous', 'x')).rejects.toMatchObject(
      FORBIDDEN,
    );
  });

  test("an organization's users are shown to its managers, and each to themselves", async () => {
    const { admin, administration, addUser } = await openShop();
    await admin.createDatabase({ ...SHOP, name: 'books' });
    await administration.createOrganization('other');
    const olga = await addUser('olga', ON_ACME, OWNER);
    const rita = await addUser('rita', ON_SHOP, CONSUMER);
    await administration.grant({ user: 'rita', scope: { organization: 'other' }, roles: [OWNER] });

    const members = await olga.administration.listMembers('acme');
    expect(
      members.map(({ name, capability }) => [
        name,
        capability.map(({ scope, role }) => [scope.name, ...namesOf(role)]),
      ]),
    ).toEqual([
      ['olga', [['acme', OWNER]]],
      ['rita', [['shop', CONSUMER]]],
    ]);
    expect(await rita.administration.member('acme', 'rita')).toEqual(members[1]);
    expect(namesOf(await rita.administration.listMemberDatabases('acme', 'rita'))).toEqual([
      'shop',
    ]);
    expect(namesOf(await admin.administration.listMemberDatabases('acme', 'olga'))).toEqual([
      'books',
      'shop',
    ]);
    for (const method of ['listMembers', 'member', 'listMemberDatabases']) {
      await expect(rita.administration[method]('acme', 'olga')).rejects.toMatchObject(FORBIDDEN);
    }
    const own = await rita.administration.listOwnOrganizations();
    expect(own.map(({ name, databases }) => [name, namesOf(databases)])).toEqual([
      ['acme', ['shop']],
      ['other', []],
    ]);
  });
});

describe('refusals', () => {
  const change = (user, scope, ...roles) => ({ user, scope, roles });
  const CASES = [
    ['built_in', 'deleteUser', 'admin'],
    ['built_in', 'deleteUser', 'anonymous'],
    ['built_in', 'setPassword', 'anonymous', 'secret'],
    ['built_in', 'deleteRole', { id: 'Role/admin' }],
    ['built_in', 'updateRole', CONSUMER, ACTIONS],
    ['built_in', 'deleteOrganization', 'admin'],
    ['built_in', 'moveOrganization', 'admin', 'acme'],
    ['built_in', 'revoke', change('admin', { organization: 'admin' }, OWNER)],
    ['user_exists', 'createUser', 'ann'],
    ['user_exists', 'createUser', 'admin', 'mine'],
    ['role_exists', 'createRole', OWNER, []],
    ['role_exists', 'createRole', 'consumer', ACTIONS],
    ['organization_exists', 'createOrganization', 'acme'],
    ['unknown_actions', 'createRole', 'pilot', ['push', 'fly']],
    ['unknown_user', 'deleteUser', { id: 'Role/admin' }],
    ['unknown_user', 'grant', change('nobody', ON_SHOP, OWNER)],
    ['unknown_role', 'grant', change('ann', ON_SHOP, OWNER, 'admin')],
    ['unknown_organization', 'grant', change('ann', { organization: 'none' }, OWNER)],
    ['unknown_organization', 'createOrganization', 'new', 'none'],
    ['unknown_resource', 'grant', change('ann', { id: 'User/ann' }, OWNER)],
    ['no_capability', 'revoke', change('ann', ON_SHOP, CONSUMER)],
    ['roles_not_held', 'revoke', change('ann', { organization: 'team' }, CONSUMER, OWNER)],
    ['organization_has_databases', 'deleteOrganization', 'acme'],
    ['organization_has_children', 'deleteOrganization', 'group'],
    ['organization_has_capabilities', 'deleteOrganization', 'team'],
    ['BAD_INPUT', 'moveOrganization', 'group', 'team'],
    ['BAD_INPUT', 'moveOrganization', 'group', 'group'],
    ['BAD_INPUT', 'grant', change('ann', ON_SHOP)],
    ['BAD_INPUT', 'createOrganization', '_system'],
    ['BAD_INPUT', 'createUser', ''],
    ['BAD_INPUT', 'createUser', 'a/b'],
    ['BAD_INPUT', 'createUser', 'a:b', 'secret'],
    ['BAD_INPUT', 'createUser', 'bob', ''],
    ['BAD_INPUT', 'createUser', 'bob', 'x'.repeat(1025)],
  ];

  test('each names its reason and changes nothing', async () => {
    const { admin, administration, addUser } = await openShop();
    await administration.createOrganization('group');
    await administration.createOrganization('team', 'group');
    await addUser('ann', { organization: 'team' }, CONSUMER);
    const before = await systemDocuments(admin);
    for (const [reason, method, ...values] of CASES) {
      const refusal = await administration[method](...values).catch((error) => error);
      expect(refusal?.reason ?? refusal?.code, `${method} ${JSON.stringify(values)}`).toBe(reason);
    }
    expect(await systemDocuments(admin)).toEqual(before);
  });
});

describe('the documents', () => {
  test('_system shows everything but passwords, also after a restart', async () => {
    const { data, service, administration, addUser } = await openShop();
    await administration.createOrganization('lab', 'acme');
    await administration.createRole('pusher', ['push', 'push']);
    await addUser('ann', ON_SHOP, 'pusher', CONSUMER);
    await service.close();

    const { admin } = await openService({ data });
    const documents = await systemDocuments(admin);
    const byId = Object.fromEntries(documents.map((document) => [document['@id'], document]));
    const [shop] = byId['Organization/acme'].database;
    expect(byId['Organization/acme'].child).toEqual(['Organization/lab']);
    expect(byId[shop]).toMatchObject({ '@type': 'UserDatabase', name: 'shop', state: 'finalized' });
    expect(byId['Role/pusher']).toMatchObject({ name: 'pusher', action: ['push'] });
    expect(byId['Role/admin'].action).toHaveLength(17);
    expect(byId['User/admin'].capability).toEqual(['Capability/server_access']);
    expect(byId[byId['User/ann'].capability[0]]).toMatchObject({
      scope: shop,
      role: ['Role/consumer', 'Role/pusher'],
    });
    expect(JSON.stringify([documents, await admin.administration.listUsers()])).not.toMatch(
      /scrypt|hash|secret/i,
    );
  });

  test.each([
    'ann@example.com',
    'Zoë 100%',
    'a+b_c',
    '__proto__',
    '@id',
    'who?#1',
    '漢'.repeat(120),
  ])('the name %s works by name and by id', async (name) => {
    const { admin, administration, addUser } = await openService();
    const role = await administration.createRole(name, [
      'instance_read_access',
      'schema_read_access',
    ]);
    const organization = await administration.createOrganization(name);
    const database = { organization: name, name };
    await admin.createDatabase(database);
    const session = await addUser(name);
    await administration.grant({
      user: { id: userIri(name) },
      scope: { id: organization['@id'] },
      roles: [{ id: `Role/${name}` }],
    });
    await read(session, database);
    const user = await session.administration.user(name);
    expect(user.capability).toMatchObject([{ role: [role], scope: { name } }]);
    const named = (await systemDocuments(admin)).filter((document) => document.name === name);
    expect(named.map((document) => document['@id'])).toEqual([
      organization['@id'],
      role['@id'],
      user['@id'],
      expect.stringMatching(/^UserDatabase/),
    ]);
  });

  test('a capability is one for each user and scope, and goes with its last role', async () => {
    const { admin, administration, addUser } = await openShop();
    await administration.createRole('pusher', ['push']);
    await addUser('ann', ON_ACME, CONSUMER);
    await administration.grant({ user: 'ann', scope: ON_ACME, roles: ['pusher', CONSUMER] });
    const roles = async () =>
      (await administration.user('ann')).capability.map(({ role }) => namesOf(role));
    expect(await roles()).toEqual([[CONSUMER, 'pusher']]);
    await administration.revoke({ user: 'ann', scope: ON_ACME, roles: [CONSUMER] });
    expect(await roles()).toEqual([['pusher']]);
    await administration.deleteRole('pusher');
    expect(await roles()).toEqual([]);
    await admin.deleteDatabase(SHOP);
    await administration.deleteOrganization('acme');
    await expect(administration.organization('acme')).rejects.toMatchObject(NOT_FOUND);
  });

  test('an organization that is deleted while its first database is filled lives on', async () => {
    const { admin, administration, addUser } = await openService();
    await administration.createOrganization('acme');
    await admin.createDatabase(SHOP, () => administration.deleteOrganization('acme'));
    expect((await administration.organization('acme')).database).toHaveLength(1);
    const ann = await addUser('ann', ON_ACME, CONSUMER);
    await read(ann);
    await admin.deleteDatabase(SHOP);
    expect((await administration.user('ann')).capability).toMatchObject([
      { scope: { name: 'acme' } },
    ]);
  });
});
