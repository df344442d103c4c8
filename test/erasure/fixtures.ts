import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { open, restore } from '../../src/index.ts';
import { BACKUP } from '../../src/maintenance/backup-file.ts';
import { decodeNode, baseOf } from '../../src/store/node-encoding.ts';
import { openStore } from '../../src/store/open-store.ts';
import { readBlocks } from '../../src/sync/pack/blocks.ts';
import { temporaryFolder } from '../support/folder.ts';
import { hasCluster, urlOfFolder } from '../support/postgres-store.ts';
import { runSql } from '../support/postgres.ts';

export const optional = (range) => ({ '@type': 'Optional', '@class': range });
export const setOf = (range) => ({ '@type': 'Set', '@class': range });
export const keyed = (name, key, fields) => ({
  '@type': 'Class',
  '@id': name,
  '@key': { '@type': 'Lexical', '@fields': [key] },
  [key]: 'xsd:string',
  ...fields,
});

/** A store that fails the test with any fault in the background. Every query of it uses an index. */
export async function openFolder(data = temporaryFolder(), options = {}) {
  const faults = [];
  const onError = (fault) => faults.push(fault);
  const varve = await open({ data, onError, indexes: { minDocuments: 0 }, ...options });
  onTestFinished(async () => {
    await varve.close();
    expect(faults).toEqual([]);
  });
  return { varve, data };
}

export async function expectSound(varve) {
  expect((await varve.verify()).faults).toEqual([]);
}

async function* contentsOf(data) {
  for (const name of existsSync(data) ? readdirSync(data) : [])
    yield [name, readFileSync(join(data, name))];
  if (hasCluster()) {
    const url = urlOfFolder(data);
    const list = `SELECT table_name AS name FROM information_schema.tables WHERE table_schema = current_schema`;
    for (const { name } of await runSql(url, list)) {
      for (const row of await runSql(url, `SELECT * FROM ${name}`))
        for (const cell of Object.values(row))
          yield [`table ${name}`, Buffer.isBuffer(cell) ? cell : String(cell)];
    }
  }
  const store = await openStore(data);
  try {
    for (const { id } of await store.listDatabases()) {
      const database = store.database(id);
      for (const { hash } of await database.listNodes(undefined, 1e6)) {
        const [stored] = await database.readEncodedNodes([hash]);
        const [bytes] = baseOf(stored)
          ? await database.readNodes([hash])
          : [decodeNode(hash, stored)];
        yield ['a decoded node', bytes];
      }
    }
  } finally {
    await store.close();
  }
}

async function* framesOf(file, container) {
  for await (const { frames } of readBlocks([readFileSync(file)], Infinity, container))
    for (const frame of frames) yield [file, frame];
}

async function findIn(contents, markers) {
  const found = new Set();
  for await (const [place, bytes] of contents)
    for (const marker of markers) if (bytes.includes(marker)) found.add(`${marker} in ${place}`);
  return [...found];
}

/** Where the markers are: in a file of the folder, a row of PostgreSQL, or a node once it is decoded. */
export const tracesIn = (data, markers) => findIn(contentsOf(data), markers);

/** Restores a new backup, and looks in both. */
export async function tracesInBackup(varve, markers) {
  const [file, data] = [join(temporaryFolder(), 'backup'), temporaryFolder()];
  await varve.backup(file);
  await restore(file, { data });
  return [...(await findIn(framesOf(file, BACKUP), markers)), ...(await tracesIn(data, markers))];
}
