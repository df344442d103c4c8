/** A data folder with one database, and ways to look into its file and to damage it. */
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { expect } from 'vitest';
import { hashOf } from '../../src/store/hash.ts';
import { runInStore } from '../support/engine.ts';
import { temporaryFolder } from '../support/folder.ts';
import { labOf, LAKE, lake, openDatabase, openService } from '../versioning/fixtures.ts';

export function withFile(data, work, name = 'varve.sqlite') {
  const file = new Sqlite(join(data, name));
  try {
    return work(file);
  } finally {
    file.close();
  }
}

export const query = (data, sql, ...parameters) =>
  withFile(data, (file) => file.prepare(sql).all(...parameters));

/** As `change`, on either back end. */
export const damageStore = async (data, sql) =>
  expect(await runInStore(data, `${sql} RETURNING 1`)).not.toEqual([]);

export const change = (data, sql, ...parameters) =>
  expect(withFile(data, (file) => file.prepare(sql).run(...parameters).changes)).toBeGreaterThan(0);

/** Text of about `length` characters that hardly compresses, and is the same for the same seed. */
export const noise = (seed, length = 40) =>
  Array.from({ length: Math.ceil(length / 40) }, (_, index) => hashOf(`${seed} ${index}`)).join('');

export const manyLakes = (count, prefix = 'L', length = 40) =>
  Array.from({ length: count }, (_, depth) =>
    lake(prefix + depth, { depth, fish: [noise(prefix + depth, length)] }),
  );

export async function openSite(documents = manyLakes(200), classes = [LAKE]) {
  const data = temporaryFolder();
  const service = await openService(data);
  return siteOf(data, service, await openDatabase(classes, documents, service));
}

export function siteOf(data, service, lab) {
  const { record } = lab.database;
  return {
    ...lab,
    data,
    service,
    collect: (options = {}) =>
      service.asAdmin().collectGarbage(record, { graceDays: 0, ...options }),
    expectIntact: async () => expect((await service.maintenance.verify({})).faults).toEqual([]),
    /** As another process would open it: with caches of its own. */
    async reopen(options?) {
      const other = await openService(data, options);
      return siteOf(data, other, labOf(await other.asAdmin().database(record)));
    },
    async rows() {
      const counts = ['commits', 'nodes', 'ledger'].map(
        (table) => `(SELECT count(*) FROM ${table} WHERE database = ${record.id}) AS ${table}`,
      );
      return (await runInStore(data, `SELECT ${counts}`))[0];
    },
    /** Commits on a branch that is then deleted. Returns the id of its head. */
    async abandon(name, ...commits) {
      await lab.branch(name);
      for (const documents of commits) await lab.put(name, ...documents);
      const id = await lab.head(name);
      await lab.database.deleteBranch(name);
      return id;
    },
  };
}
