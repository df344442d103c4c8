/** A real database behind the service layer, with short ways to write to it and read it back. */
import { expect, onTestFinished } from 'vitest';
import { printDocument } from '../../src/model/print.ts';
import { Service } from '../../src/service/service.ts';
import { temporaryFolder } from '../support/folder.ts';
import { snapshotOf } from '../support/stored.ts';

export const keyed = (name, key, fields = {}) => ({
  '@type': 'Class',
  '@id': name,
  '@key': { '@type': 'Lexical', '@fields': [key] },
  [key]: 'xsd:string',
  ...fields,
});
export const optional = (range) => ({ '@type': 'Optional', '@class': range });
export const setOf = (range) => ({ '@type': 'Set', '@class': range });
export const listOf = (range) => ({ '@type': 'List', '@class': range });
export const iri = (id) => `terminusdb:///data/${id}`;

export const LAKE = keyed('Lake', 'name', {
  depth: optional('xsd:integer'),
  area: optional('xsd:integer'),
  fish: setOf('xsd:string'),
});
export const lake = (name, fields = {}) => ({ '@type': 'Lake', name, ...fields });

export async function openService(data = temporaryFolder(), options = {}) {
  const faults = [];
  const service = await Service.open({ data, onFault: (fault) => faults.push(fault), ...options });
  onTestFinished(async () => {
    await service.close();
    expect(faults).toEqual([]);
  });
  return service;
}

let created = 0;

export async function openDatabase(classes = [LAKE], documents = [], service?) {
  const admin = (service ?? (await openService())).asAdmin();
  const name = `db${++created}`;
  const lab = labOf(await admin.createDatabase({ organization: 'admin', name, classes }));
  await lab.put('main', ...documents);
  return lab;
}

export function labOf(database) {
  const write = (branch, work, details?) =>
    database.write(branch, { message: 'Write' }, async (transaction) => {
      await work(transaction);
      return (await transaction.commit(details)).commit;
    });

  /** By short id, without `@id` and `@type`. */
  async function contents(ref) {
    const { schema, source } = await snapshotOf(database, ref);
    const documents = {};
    for await (const batch of source.layer.scan()) {
      for (const document of batch) {
        const printed = { ...printDocument(schema, document) };
        delete printed['@id'];
        delete printed['@type'];
        documents[document.id] = printed;
      }
    }
    return documents;
  }

  return {
    database,
    write,
    contents,
    put: (branch, ...documents) => write(branch, (one) => one.store(documents, { mode: 'upsert' })),
    set: (branch, id, set, details?) => write(branch, (one) => one.update([id], { set }), details),
    remove: (branch, ...ids) => write(branch, (one) => one.delete(ids)),
    setSchema: (branch, classes) => write(branch, (one) => one.setSchema(classes)),
    branch: (name, from = 'main') => database.createBranch(name, from),
    merge: (from, into = 'main', options = {}) => database.merge({ from, into, ...options }),
    get: async (ref, id) => (await contents(ref))[id],
    head: async (ref) => (await database.resolve(ref)).id,
    version: async (ref, id) => (await (await snapshotOf(database, ref)).versionsOf([id]))[0],
    messages: async (ref) =>
      (await database.log(await database.resolve(ref))).map(({ message }) => message),
  };
}
