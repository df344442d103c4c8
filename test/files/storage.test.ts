import { join } from 'node:path';
import * as fc from 'fast-check';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { restore } from '../../src/index.ts';
import { Database } from '../../src/library/database.ts';
import { writeFile } from '../../src/tree/file-nodes.ts';
import { temporaryFolder } from '../support/folder.ts';
import {
  album,
  albums,
  CLASSES,
  digestOf,
  digestOfFile,
  HOUR,
  KB,
  MB,
  noise,
  openVarve,
} from './fixtures.ts';

afterEach(() => void vi.useRealTimers());

const passTime = (ms) => vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + ms });

const edited = (bytes, removed = KB) => {
  const middle = bytes.length >> 1;
  return Buffer.concat([
    bytes.subarray(0, middle),
    noise(KB, 99),
    bytes.subarray(middle + removed),
  ]);
};

const expectSound = async (varve) => expect((await varve.verify()).faults).toEqual([]);

describe('a file', () => {
  test('has an id that follows from its name, type and bytes, however they arrive', async () => {
    const bytes = noise(600 * KB);
    const idOf = async (pieces, label = { name: 'a.bin', type: 'text/plain' }) =>
      (await writeFile(label, pieces, async () => {})).id;
    const whole = await idOf([bytes]);
    expect(whole).toBe('file_30799e7226344ca54e7851bddc0d4e0bd865338a');
    await fc.assert(
      fc.asyncProperty(fc.array(fc.nat(bytes.length)), async (cuts) => {
        const ends = [0, ...cuts.sort((a, b) => a - b), bytes.length];
        expect(await idOf(ends.slice(1).map((end, at) => bytes.subarray(ends[at], end)))).toBe(
          whole,
        );
      }),
      { numRuns: 10 },
    );
    expect(await idOf([bytes], { name: 'b.bin', type: 'text/plain' })).not.toBe(whole);
  });

  test('reads back whole, and in any range', async () => {
    const { database, upload } = await albums();
    const bytes = noise(24 * MB);
    const id = await upload(bytes);
    expect(await digestOfFile(database, id)).toBe(digestOf(bytes));
    await fc.assert(
      fc.asyncProperty(fc.nat(bytes.length + 9), fc.nat(300 * KB), async (start, length) => {
        const end = start + length;
        expect(await digestOfFile(database, id, { start, end })).toBe(
          digestOf(bytes.subarray(start, end)),
        );
      }),
      { numRuns: 40 },
    );
  });

  test.each([
    ['no bytes', Buffer.alloc(0)],
    ['zeros', Buffer.alloc(MB)],
    ['text', Buffer.from('Grüße\n'.repeat(50_000))],
  ])('of %s survives a collection and a clone', async (_, bytes) => {
    const { varve, database, upload, collect } = await albums();
    const id = await upload(bytes, 'Grüße.txt');
    await database.insert(album('a', { cover: id }));
    await collect();
    const copy = await varve.clone('copy', 'admin/albums');
    expect(await copy.files.get(id)).toMatchObject({
      name: 'Grüße.txt',
      type: 'text/plain',
      size: bytes.length,
    });
    expect(await digestOfFile(copy, id)).toBe(digestOf(bytes));
  });

  test('needs a name, a media type, bytes and a size within the limit', async () => {
    const { database } = await albums({ limits: { fileBytes: 10 } });
    const upload = (...given) => database.files.upload(...given);
    await expect(upload(noise(1))).rejects.toThrow('Give the file a name');
    await expect(upload(noise(1), { name: 'a\nb' })).rejects.toThrow('control characters');
    await expect(upload(noise(1), { name: 'a', type: 'png' })).rejects.toThrow('a media type');
    await expect(upload(['text'], { name: 'a' })).rejects.toThrow('as bytes');
    await expect(upload(noise(11), { name: 'a' })).rejects.toThrow('The limit is 10 bytes in a');
    expect(await upload(new File(['0123456789'], 'a.css'))).toMatchObject({
      name: 'a.css',
      type: 'text/css',
      size: 10,
    });
  });

  test('that does not exist cannot be written', async () => {
    const { database } = await albums();
    await expect(database.insert(album('a', { cover: 'photo.jpg' }))).rejects.toThrow(
      'the id of an uploaded file',
    );
    const image = `file_${'0'.repeat(40)}`;
    await expect(database.insert(album('a', { pages: [{ image }] }))).rejects.toMatchObject({
      violations: [{ code: 'unknown_file', path: ['pages', 'image'] }],
    });
  });

  test('is not held by a text that spells its id', async () => {
    const { database, upload, collect } = await albums();
    await database.insert(album('a', { note: await upload(noise(MB)) }));
    passTime(25 * HOUR);
    expect((await collect()).freedBytes).toBeGreaterThan(MB);
  });
});

describe('versions', () => {
  test('a file is one value in a diff and in a merge', async () => {
    const { database, upload } = await albums();
    const [base, ours, theirs] = await Promise.all([1, 2, 3].map((n) => upload(noise(KB, n))));
    await database.insert(album('a', { cover: base }));
    const side = await database.createBranch('side');
    await side.update('Album/a', { set: { cover: theirs, scans: [theirs] } });
    await database.update('Album/a', { set: { cover: ours, scans: [ours] } });
    expect((await database.diff('main~1', 'main'))[0].fields).toContainEqual({
      path: ['cover'],
      before: base,
      after: ours,
    });

    const { conflicts } = await database.merge('side', { combine: true });
    expect(conflicts).toMatchObject([{ path: ['cover'], base, ours, theirs }]);
    await database.merge('side', { prefer: 'THEIRS' });
    expect(await database.get('Album/a')).toMatchObject({
      cover: theirs,
      scans: [ours, theirs].sort(),
    });
  });

  test('files follow a migration of their field and class', async () => {
    const { varve, database, upload, collect } = await albums();
    const id = await upload(noise(MB));
    await database.insert(album('a', { cover: id }));
    await database.migrate([
      { '@type': 'MoveClassProperty', class: 'Album', from: 'cover', to: 'front' },
      { '@type': 'MoveClass', from: 'Album', to: 'Book' },
    ]);
    await database.squash({ forget: true });
    await collect();
    expect(await database.list('Book')).toMatchObject([{ front: id }]);
    expect(await digestOfFile(database, id)).toBe(digestOf(noise(MB)));
    await expectSound(varve);
  });

  test.each([
    ['replacing', KB],
    ['inserting', 0],
  ])('%s 1 KB in the middle stores, and pushes, only the chunks round it', async (_, removed) => {
    const { varve, database, upload } = await albums();
    const [before, after] = [noise(8 * MB), edited(noise(8 * MB), removed)];
    await database.insert(album('a', { cover: await upload(before) }));
    const copy = await varve.clone('copy', 'admin/albums');
    const storedBytes = async () => (await varve.backup(join(temporaryFolder(), 'backup'))).bytes;
    const [start, { id }] = [await storedBytes(), await copy.files.upload(after, { name: 'b' })];
    await copy.update('Album/a', { set: { cover: id } });
    expect((await storedBytes()) - start).toBeLessThan(400 * KB);
    expect((await copy.push()).bytes).toBeLessThan(400 * KB);
    expect(await digestOfFile(database, id)).toBe(digestOf(after));
  });

  test('a pull sends only what differs of a variant in another document', async () => {
    const { varve, database, upload } = await albums();
    await database.insert(album('a', { cover: await upload(noise(4 * MB)) }));
    const copy = await varve.clone('copy', 'admin/albums');
    const id = await upload(edited(noise(4 * MB)));
    await database.insert(album('b', { cover: id }));
    expect((await copy.pull()).fetched.bytes).toBeLessThan(400 * KB);
    expect(await digestOfFile(copy, id)).toBe(digestOf(edited(noise(4 * MB))));
  });

  test('a bundle carries a large document with many files', async () => {
    const { database, upload } = await albums();
    const scans = await Array.fromAsync({ length: 40 }, (_, n) => upload(noise(100, n)));
    await database.insert(album('a', { scans, note: 'long '.repeat(999) }));
    await database.insert(album('b', { pages: [{ image: scans[0] }], note: 'long '.repeat(999) }));
    const bundle = join(temporaryFolder(), 'all.varve');
    await database.bundle(bundle);

    const other = await openVarve();
    const copy = await other.clone('copy', { bundle });
    await other.collectGarbage({ graceDays: 0 });
    expect(await copy.list('Album')).toEqual(await database.list('Album'));
    for (const [n, id] of scans.entries())
      expect(await digestOfFile(copy, id)).toBe(digestOf(noise(100, n)));
    await expectSound(other);
  });
});

describe('collection', () => {
  test('takes an upload that nothing uses after a day, and no sooner', async () => {
    const { database, upload, collect } = await albums();
    const id = await upload(noise(MB));
    passTime(23 * HOUR);
    expect((await collect()).freedBytes).toBeLessThan(KB);
    expect(await digestOfFile(database, id)).toBe(digestOf(noise(MB)));

    passTime(2 * HOUR);
    await expect(database.insert(album('a', { cover: id }))).rejects.toThrow('there is no file');
    expect((await collect()).freedBytes).toBeGreaterThan(MB);
    await expect(database.files.get(id)).rejects.toMatchObject({ code: 'NOT_FOUND' });
  });

  test('takes a file with the last commit that holds it, and keeps the chunks that another shares', async () => {
    const { varve, database, upload, collect } = await albums();
    const kept = await upload(noise(MB));
    const gone = await upload(Buffer.concat([noise(MB), noise(2 * MB, 2)]));
    await database.insert(album('a', { cover: kept }));
    await database.delete('Album/a');
    await (await database.createBranch('side')).insert(album('b', { cover: gone }));
    await database.deleteBranch('side');
    const { freedBytes } = await collect();
    expect(freedBytes).toBeGreaterThan(2 * MB);
    await expect(database.files.get(gone)).rejects.toMatchObject({ code: 'NOT_FOUND' });
    expect(await digestOfFile(database, kept)).toBe(digestOf(noise(MB)));
    await expectSound(varve);
  });

  test('spares an upload that is under way', async () => {
    const { database, upload, collect } = await albums();
    async function* slowly() {
      yield noise(3 * MB);
      await collect();
      await collect();
      yield noise(MB, 2);
    }
    expect(await digestOfFile(database, await upload(slowly()))).toBe(
      digestOf(Buffer.concat([noise(3 * MB), noise(MB, 2)])),
    );
  });

  test('spares a file that nothing holds but a commit about to be published', async () => {
    const { varve, database, upload, collect } = await albums();
    const id = await upload(noise(MB));
    await (await database.createBranch('side')).insert(album('a', { cover: id }));
    await database.deleteBranch('side');
    const stored = await Database.stored(database);
    await stored.write('main', { message: 'Take it up' }, async (transaction) => {
      await transaction.store([album('b', { cover: id })], { mode: 'insert' });
      await transaction.commit();
      expect((await collect()).removedCommits).toBe(1);
    });
    expect(await digestOfFile(database, id)).toBe(digestOf(noise(MB)));
    await expectSound(varve);
  });

  test('that comes before a write has been sealed makes it fail', async () => {
    let during = undefined;
    const beforeWrite = async () => void (await during?.());
    const databases = { 'admin/albums': { hooks: { Album: { beforeWrite } } } };
    const { varve, database, upload, collect } = await albums({ databases });
    const id = await upload(noise(MB));
    await (await database.createBranch('side')).insert(album('a', { cover: id }));
    await database.deleteBranch('side');
    during = collect;
    await expect(database.insert(album('b', { cover: id }))).rejects.toThrow('there is no file');
    await expectSound(varve);
  });

  test('keeps the file of a pending proposal, and of no abandoned one', async () => {
    const { database, upload, collect } = await albums();
    const [kept, gone] = [await upload(noise(MB)), await upload(noise(MB, 2))];
    const propose = (name, cover) =>
      database.proposals.submit(`Album/${name}`, 0, album(name, { cover }));
    const [first, second] = [await propose('a', kept), await propose('b', gone)];
    await database.proposals.abandon(second.id);
    passTime(48 * HOUR);
    expect((await collect()).freedBytes).toBeGreaterThan(MB);
    await database.proposals.commit(first.id);
    await collect();
    expect(await digestOfFile(database, kept)).toBe(digestOf(noise(MB)));
    await expect(database.files.get(gone)).rejects.toMatchObject({ code: 'NOT_FOUND' });
  });

  test('and compaction leave every version of a file whole', async () => {
    const { varve, database, upload, collect } = await albums({
      compaction: { afterWrites: 1, pauseMs: 0 },
    });
    const ids = [];
    for (let n = 0; n < 12; n++) {
      ids.push(await upload(Buffer.concat([noise(200 * KB), noise(KB, n)])));
      await database.upsert(album('a', { cover: ids[n], note: `${n} ${'long '.repeat(300)}` }));
    }
    await collect();
    for (const [n, id] of ids.entries())
      expect(await digestOfFile(database, id)).toBe(
        digestOf(Buffer.concat([noise(200 * KB), noise(KB, n)])),
      );
    await expectSound(varve);
  });
});

test('a backup holds the files of commits and new uploads, and they can be collected afterwards', async () => {
  const { varve, database, upload, collect } = await albums();
  for (let n = 0; n < 5; n++) await collect();
  const [held, unused] = [await upload(noise(MB)), await upload(noise(MB, 2))];
  await database.insert(album('a', { cover: held }));
  const [backup, data] = [join(temporaryFolder(), 'backup'), temporaryFolder()];
  await varve.backup(backup);
  await restore(backup, { data });

  const restored = await openVarve({ data });
  const copy = await restored.database('albums');
  expect(await digestOfFile(copy, held)).toBe(digestOf(noise(MB)));
  expect(await digestOfFile(copy, unused)).toBe(digestOf(noise(MB, 2)));
  await expectSound(restored);
  passTime(25 * HOUR);
  const [{ freedBytes }] = await restored.collectGarbage({ database: 'admin/albums' });
  expect(freedBytes).toBeGreaterThan(MB);
});

test('an increment holds only the files that are new', async () => {
  const { varve, database, upload } = await albums();
  const [folder, data] = [temporaryFolder(), temporaryFolder()];
  const [full, one, two] = ['full', 'one', 'two'].map((name) => join(folder, name));
  const old = await upload(noise(MB));
  await database.insert(album('a', { cover: old }));
  await varve.backup(full);
  const [held, unused] = [await upload(noise(100 * KB, 2)), await upload(noise(100 * KB, 3))];
  await database.insert(album('b', { cover: held }));
  expect((await varve.backup(one, { since: full })).bytes).toBeLessThan(250 * KB);
  expect((await varve.backup(two, { since: one })).bytes).toBeLessThan(20 * KB);

  await restore(full, { data, increments: [one, two] });
  const restored = await openVarve({ data });
  const copy = await restored.database('albums');
  expect(await digestOfFile(copy, old)).toBe(digestOf(noise(MB)));
  expect(await digestOfFile(copy, unused)).toBe(digestOf(noise(100 * KB, 3)));
  await expectSound(restored);
});

test('classes keep a field of files, and a class that is named File', async () => {
  const varve = await openVarve();
  const database = await varve.createDatabase('one', { classes: CLASSES });
  expect(JSON.stringify(await database.classes())).toContain('"sys:File"');
  const own = await varve.createDatabase('own', {
    classes: 'type File { name: String, up: File }',
  });
  expect(JSON.stringify(await own.classes())).not.toContain('sys:File');
});
