import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { once } from 'node:events';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { describe, expect, onTestFinished, test } from 'vitest';
import { readBlocks, writeBlocks } from '../../src/sync/pack/blocks.ts';
import { temporaryFolder } from '../support/folder.ts';
import { ADMIN } from '../support/server.ts';
import {
  album,
  albums,
  albumServer,
  digestOf,
  digestOfFile,
  KB,
  noise,
  openVarve,
} from './fixtures.ts';

const VERSION_AT = 'VARVEPACK'.length;

async function bundleOf(database) {
  const path = join(temporaryFolder(), 'all.varve');
  await database.bundle(path);
  return readFileSync(path);
}

async function without(kind, bundle) {
  const blocks = await Array.fromAsync(readBlocks([bundle], Infinity));
  const frames = blocks.flatMap(({ frames }) => frames);
  frames.splice(
    frames.findIndex((frame) => frame.toString('latin1', 0, 1) === kind),
    1,
  );
  return Buffer.concat(await Array.fromAsync(writeBlocks([frames])));
}

test.each(['F', 'L', 'B'])('a pack that lacks a node %s of a file is refused', async (kind) => {
  const { varve, database, upload } = await albums();
  await database.insert(album('a', { cover: await upload(noise(300 * KB)) }));
  const bundle = await without(kind, await bundleOf(database));
  await expect(varve.clone('copy', { bundle })).rejects.toThrow(/is missing/);
});

test("a pack cannot name another user's new upload without bringing it", async () => {
  const { varve, database, upload } = await albums();
  const other = await varve.clone('other', 'admin/albums');
  const id = await upload(noise(KB));
  await other.files.upload(noise(KB), { name: 'a.bin' });
  await database.insert(album('a', { cover: id }));
  const bundle = await bundleOf(database);
  await expect(other.unbundle(await without('F', bundle))).rejects.toThrow(`${id} is missing`);
  expect(await other.unbundle(bundle)).toMatchObject({ commits: 1 });
});

test('files go from server to server, in both directions', async () => {
  const { server, database, publish } = await albumServer();
  const { id } = await publish(noise(300 * KB), 'a');
  const options = { authorization: ADMIN };
  const copy = await (await openVarve()).clone('copy', `${server.url}/admin/albums`, options);
  expect(await digestOfFile(copy, id)).toBe(digestOf(noise(300 * KB)));
  const added = await copy.files.upload(noise(300 * KB, 2), { name: 'b' });
  await copy.insert(album('b', { cover: added.id }));
  await copy.push(options);
  expect(await digestOfFile(database, added.id)).toBe(digestOf(noise(300 * KB, 2)));
});

describe('a peer of format 1', () => {
  const TOO_OLD = /has fields of sys:File.* too old/;

  test('can read the packs of a database without files', async () => {
    const { varve, database } = await albums();
    const plain = await varve.createDatabase('plain', { classes: 'type Note { text: String }' });
    expect((await bundleOf(plain))[VERSION_AT]).toBe(1);
    expect((await bundleOf(database))[VERSION_AT]).toBe(2);
    await database.setSchema('type Note { text: String }');
    expect((await bundleOf(database))[VERSION_AT]).toBe(2);
  });

  test('is told why it cannot fetch one with files', async () => {
    const { server } = await albumServer();
    const response = await fetch(`${server.url}/api/transfer/admin/albums/send`, {
      method: 'POST',
      headers: { Authorization: ADMIN, 'Content-Type': 'application/json' },
      body: '{"commits":[]}',
    });
    expect(response.status).toBe(400);
    expect((await response.json())['api:message']).toMatch(TOO_OLD);
  });

  test('is sent no such pack', async () => {
    let received = 0;
    const peer = createServer((request, response) => {
      if (request.url.endsWith('/receive'))
        request.on('data', ({ length }) => (received += length));
      else response.end('{"label":"","comment":"","branches":[],"tags":[],"commits":[]}');
    });
    onTestFinished(() => void peer.close().closeAllConnections());
    await once(peer.listen(0, '127.0.0.1'), 'listening');
    const { database } = await albums();
    await database.remotes.add('origin', `http://127.0.0.1:${peer.address().port}/admin/old`);
    await expect(database.push()).rejects.toThrow(TOO_OLD);
    expect(received).toBe(0);
  });
});

test.each(['csv', 'json', 'ttl'])(
  'an export as %s has the ids of files, and can be imported again',
  async (extension) => {
    const { database, upload } = await albums();
    const [one, two] = [await upload(noise(1)), await upload(noise(2))];
    await database.insert(album('a', { cover: one, scans: [one, two] }));
    const before = await database.list('Album');
    const path = join(temporaryFolder(), `albums.${extension}`);
    const format = extension === 'ttl' ? 'turtle' : extension;
    writeFileSync(
      path,
      (await Array.fromAsync(database.export({ format, type: 'Album' }))).join(''),
    );
    await database.delete('Album/a');
    await database.importFile(path, extension === 'csv' ? { type: 'Album' } : {});
    expect(await database.list('Album')).toEqual(before);
  },
);

describe('damage', () => {
  async function damaged(statement, isHeld = true) {
    const data = temporaryFolder();
    const { varve, database, upload } = await albums({ data });
    const id = await upload(noise(300 * KB));
    if (isHeld) await database.insert(album('a', { cover: id }));
    await varve.close();
    const file = new Sqlite(join(data, 'varve.sqlite'));
    file.exec(statement);
    file.close();
    const again = await openVarve({ data });
    const faults = (await again.verify()).faults.map(({ message }) => message);
    return { varve: again, database: await again.database('albums'), id, faults };
  }
  const A_CHUNK = 'rowid = (SELECT min(rowid) FROM nodes WHERE length(bytes) > 16000)';

  test('to a chunk is found by verify, and fails a read and a backup', async () => {
    const { varve, database, id, faults } = await damaged(
      `UPDATE nodes SET bytes = x'4200' WHERE ${A_CHUNK}`,
    );
    expect(faults).toEqual([expect.stringMatching(/is damaged.*"Album\/a"/)]);
    await expect(digestOfFile(database, id)).rejects.toThrow('is damaged');
    await expect(varve.backup(join(temporaryFolder(), 'backup'))).rejects.toThrow('is damaged');
  });

  test('to an upload that nothing holds is found too', async () => {
    const { id, faults } = await damaged(`DELETE FROM nodes WHERE ${A_CHUNK}`, false);
    expect(faults).toEqual([expect.stringContaining(`is missing. It is in the file ${id}`)]);
  });

  test("and so is the loss of a file's record", async () => {
    const { faults } = await damaged("DELETE FROM entries WHERE kind = 'file'");
    expect(faults).toEqual([expect.stringContaining('has no record')]);
  });
});
