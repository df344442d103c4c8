import { execFile } from 'node:child_process';
import {
  createReadStream,
  createWriteStream,
  readdirSync,
  readFileSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { inspectBundle, open } from '../../src/index.ts';
import { temporaryFolder } from '../support/folder.ts';
import { ADMIN, startTestServer } from '../support/server.ts';
import { lake, LAKE } from '../versioning/fixtures.ts';

async function openVarve(options = {}) {
  const varve = await open({ data: temporaryFolder(), ...options });
  onTestFinished(() => varve.close());
  return varve;
}

const openLakes = async () =>
  (await openVarve()).createDatabase('lakes', { classes: [LAKE], documents: [lake('Erie')] });

test('a program clones from a server, pulls and pushes, and sees the progress', async () => {
  await using server = await startTestServer();
  const origin = await server.createDatabase('lakes', [LAKE], [lake('Erie')]);
  const location = `${server.url}/admin/lakes`;
  const stages = new Map();
  const contact = { authorization: ADMIN, onProgress: (now) => stages.set(now.stage, now) };

  const clone = await (await openVarve()).clone('mine', location, contact);
  expect(stages.get('checking')).toMatchObject({ commits: 2, totalCommits: 2, documents: 1 });
  expect(await clone.remotes.list()).toEqual([{ name: 'origin', location }]);

  await origin.insert(lake('Mead'));
  await clone.insert(lake('Tahoe'));
  expect(await clone.fetch(contact)).toMatchObject({ changed: true, commits: 1 });
  expect(await clone.remotes.branches('origin')).toEqual(await origin.branches());
  const pulled = await clone.pull({ ...contact, strategy: 'MERGE', message: 'Join' });
  expect(pulled).toMatchObject({ status: 'MERGED', commit: { message: 'Join' } });
  expect(await pulled.changes()).toMatchObject([{ change: 'CREATED', after: { name: 'Mead' } }]);

  const pushed = await clone.push(contact);
  expect(pushed).toMatchObject({ changed: true, commits: 2, commit: await origin.head() });
  expect(stages.get('sending')).toMatchObject({ commits: 2, bytes: pushed.bytes });
});

test('a database is cloned from one data folder into another', async () => {
  const lakes = await openLakes();
  const clone = await (await openVarve()).clone('acme/lakes', lakes);
  expect(await clone.log()).toEqual(await lakes.log());
  expect(await clone.remotes.list()).toEqual([]);
});

test('a bundle goes through streams, and is held to the size limit', async () => {
  const lakes = await openLakes();
  const file = join(temporaryFolder(), 'lakes.varve');
  const size = await lakes.bundle(createWriteStream(file));
  expect(size).toEqual({ commits: 2, bytes: readFileSync(file).length });
  expect(await inspectBundle(readFileSync(file))).toMatchObject({ label: 'lakes', commits: 2 });

  const clone = await (await openVarve()).clone('lakes', { bundle: createReadStream(file) });
  expect(await clone.log()).toEqual(await lakes.log());
  const strict = await openVarve({ maxPackBytes: 100 });
  await expect(strict.clone('lakes', { bundle: file })).rejects.toMatchObject({
    code: 'LIMIT_EXCEEDED',
  });
});

test('a bundle that fails leaves the file before it as it was', async () => {
  const [lakes, folder] = [await openLakes(), temporaryFolder()];
  const file = join(folder, 'lakes.varve');
  writeFileSync(file, 'Last week');
  const signal = AbortSignal.abort(new Error('Enough'));

  await expect(lakes.bundle(file, { signal })).rejects.toThrow('Enough');
  await expect(lakes.bundle(file, { refs: ['none'] })).rejects.toThrow(/no branch or tag "none"/);
  await expect(lakes.bundle(join(folder, 'none', 'x'))).rejects.toThrow(/no such file or folder/);
  await expect(lakes.unbundle(join(folder, 'x'))).rejects.toMatchObject({ code: 'NOT_FOUND' });
  await expect(lakes.unbundle(file)).rejects.toThrow(/does not start as a Varve pack or bundle/);
  expect([readdirSync(folder), readFileSync(file, 'utf8')]).toEqual([['lakes.varve'], 'Last week']);
});

test('a slip in the options is refused', async () => {
  const lakes = await openLakes();
  for (const act of [
    () => lakes.push({ branch: 'survey' }),
    () => lakes.pull({ strategy: 'merge' }),
    () => lakes.fetch({ remote: 7 }),
    () => lakes.fetch({ onProgress: true }),
    () => lakes.bundle(join(temporaryFolder(), 'x'), { since: 'main' }),
    () => lakes.unbundle({ path: 'x' }),
  ]) {
    await expect(act()).rejects.toMatchObject({ code: 'BAD_INPUT' });
  }
});

test('the program of docs/sync.md runs, and gives what it says', async () => {
  const fileAt = (path) => new URL(`../../${path}`, import.meta.url);
  const [, code] = /^```js\n(.*?)^```/ms.exec(readFileSync(fileAt('docs/sync.md'), 'utf8'));
  const program = code
    .replace("from 'varve'", `from '${fileAt('src/index.ts')}'`)
    .replace(/^(.+); \/\/ => (.+)$/gm, "assert.deepEqual($1, $2); console.log('checked');");
  const cwd = temporaryFolder();
  writeFileSync(join(cwd, 'sync.mjs'), `import assert from 'node:assert';\n${program}`);

  const { stdout } = await promisify(execFile)(process.execPath, ['sync.mjs'], { cwd });
  expect(stdout).toBe('checked\nchecked\n');
});
