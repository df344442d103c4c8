import { onTestFinished } from 'vitest';
import { Service } from '../../src/service/service.ts';
import { temporaryFolder } from '../support/folder.ts';

export const CHEAP_SCRYPT = { N: 16, r: 1, p: 1 };
export const CONSUMER = 'Consumer Role';
export const OWNER = 'Admin Role';
export const SHOP = { organization: 'acme', name: 'shop' };
export const CLASSES = [{ '@type': 'Class', '@id': 'Note', text: 'xsd:string' }];

export const FORBIDDEN = { code: 'FORBIDDEN' };
export const NOT_FOUND = { code: 'NOT_FOUND' };
export const UNAUTHENTICATED = { code: 'UNAUTHENTICATED' };

export const basic = (name, password = `${name}-secret`) =>
  `Basic ${Buffer.from(`${name}:${password}`).toString('base64')}`;

export async function openService({ data = temporaryFolder(), ...options } = {}) {
  const service = await Service.open({ data, scryptCost: CHEAP_SCRYPT, ...options });
  onTestFinished(() => service.close());
  const admin = service.asAdmin();
  const { administration } = admin;

  /** Creates a user, and signs in as them. */
  async function addUser(name, scope, ...roles) {
    await administration.createUser(name, `${name}-secret`);
    if (scope) await administration.grant({ user: name, scope, roles });
    return service.authenticate(basic(name));
  }

  const anonymous = await service.authenticate(undefined);
  return { data, service, admin, administration, anonymous, addUser };
}

export async function openShop(options) {
  const opened = await openService(options);
  await opened.admin.createDatabase({ ...SHOP, classes: CLASSES });
  return opened;
}

export const read = async (session, name = SHOP) =>
  (await session.database(name)).branchView('main');

export const addNote = (database) =>
  database.write('main', { message: 'Add a note' }, async (transaction) => {
    await transaction.store([{ '@type': 'Note', text: 'Hello' }], { mode: 'insert' });
    return (await transaction.commit()).commit;
  });

export const write = async (session, name = SHOP) => addNote(await session.database(name));

export const namesOf = (things) => things.map(({ name }) => name);
