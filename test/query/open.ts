/** Real databases for the tests of reading. */
import { expect, onTestFinished } from 'vitest';
import { getClassNamed, getField } from '../../src/model/layout.ts';
import { Service } from '../../src/service/service.ts';
import { STORED } from '../../src/service/stored.ts';
import { temporaryFolder } from '../support/folder.ts';
import { snapshotOf } from '../support/stored.ts';

export const INDEXED = { minDocuments: 0 };
export const SCANNED = { minDocuments: Infinity };

/** Fails the test if background work reports a fault, unless `onFault` is given. */
export async function openService(indexes = INDEXED, data = temporaryFolder(), onFault?) {
  const faults = [];
  const service = await Service.open({
    data,
    indexes,
    onFault: onFault ?? ((e) => faults.push(e)),
  });
  onTestFinished(async () => {
    await service.close();
    expect(faults).toEqual([]);
  });
  return service;
}

let databases = 0;

export async function createDatabase(service, classes, documents = [], name = `db${++databases}`) {
  const database = await service.asAdmin().createDatabase({ organization: 'admin', name, classes });
  await write(database, { put: documents });
  return database;
}

/** One commit. Returns the state after it. */
export function write(database, { put = [], remove = [], branch = 'main' }) {
  return database.write(branch, { message: 'Write' }, async (transaction) => {
    await transaction.store(put, { mode: 'upsert' });
    await transaction.delete(remove);
    return (await transaction.commit()).view[STORED];
  });
}

export async function sourceOf(classes, documents, indexes = INDEXED) {
  const database = await createDatabase(await openService(indexes), classes, documents);
  return (await snapshotOf(database, 'main')).source;
}

export const classOf = ({ schema }, name) => getClassNamed(schema, name);
export const fieldOf = (source, className, name) =>
  getField(source.schema, classOf(source, className), name);
export const idsOf = (documents) => documents.map(({ id }) => id);
