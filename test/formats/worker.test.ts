import { execFileSync, spawnSync } from 'node:child_process';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import * as fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { Budget } from '../../src/common/budget.ts';
import { DEFAULT_LIMITS, MEGABYTE } from '../../src/common/limits.ts';
import { requireFormat } from '../../src/formats/catalog.ts';
import { readBareRows } from '../../src/formats/table/codec.ts';
import { open } from '../../src/index.ts';
import { schemaOf, STRING, type, withCode } from '../model/fixtures.ts';
import { temporaryFolder } from '../support/folder.ts';
import { startServerProcess } from '../support/process.ts';
import { ADMIN } from '../support/server.ts';
import { collect } from './fixtures.ts';

const LAKE = type('Lake', { name: STRING });
const schema = schemaOf(LAKE);
const budgetOf = (limits, isGone?) => new Budget({ ...DEFAULT_LIMITS, ...limits }, isGone);
const readCsv = (content, budget?) =>
  requireFormat('csv').readDocuments(content, { schema, budget })[Symbol.asyncIterator]();
const readSmall = (budget?) => collect(readCsv(['name\nTarn\n'], budget));
const TARN = [{ input: { '@type': 'Lake', name: 'Tarn' }, place: 'row 2' }];

function* endless(onChunk = () => {}) {
  for (yield 'name\n'; ; onChunk()) yield 'Tarn\n'.repeat(10_000);
}

function workerIds() {
  const listing = execFileSync('ps', ['-A', '-ww', '-o', 'ppid=,pid=,args='], { encoding: 'utf8' });
  return listing
    .split('\n')
    .map((line) => line.trim().split(/\s+/))
    .filter(([parent, , ...command]) => +parent === process.pid && /main\.ts$/.test(command.at(-1)))
    .map(([, id]) => +id);
}

/** Workers that were just killed take a moment to go. */
async function idleWorkerId() {
  await readSmall();
  await vi.waitUntil(() => workerIds().length === 1, { timeout: 60_000 });
  return workerIds()[0];
}

test('a file that exhausts the memory of the worker fails alone, and the server goes on', async () => {
  const { url } = await startServerProcess(temporaryFolder(), ['--max-worker-mb', '48']);
  async function send(path, body?) {
    const headers = { Authorization: ADMIN, 'Content-Type': 'application/json' };
    const response = await fetch(`${url}/api/${path}`, { method: body && 'POST', headers, body });
    return `${response.status} ${await response.text()}`;
  }
  const load = (format, body) => send(`import/admin/lakes?format=${format}`, body);
  await send('db/admin/lakes', '{"label":"Lakes"}');
  await send('document/admin/lakes?graph_type=schema&author=me&message=Lake', JSON.stringify(LAKE));

  const lake = '[] a <terminusdb:///schema#Lake>; <terminusdb:///schema#name> "Mere".\n';
  const tooMuch = /more than the limit of 48 MB of memory.*LIMIT_EXCEEDED/;
  expect(await load('turtle', lake.repeat(400_000))).toMatch(tooMuch);
  // The rows before the last are on their way to the store when the worker dies.
  const cell = `"[${'{},'.repeat(2_000_000)}{}]"`;
  await send(
    'document/admin/lakes?graph_type=schema&author=me&message=Note',
    JSON.stringify(type('Note', { content: 'sys:JSON' })),
  );
  expect(await load('csv&type=Note', `content\n${'{}\n'.repeat(30_000)}${cell}\n`)).toMatch(
    tooMuch,
  );
  expect(await send('export/admin/lakes')).toBe('200 ');

  expect(await load('turtle', lake)).toMatch(/^200 .*"documents":1/);
  expect(await send('export/admin/lakes')).toMatch(/^200 [^\n]*"name":"Mere"}\n$/);
});

test('the library reads files under the cap that it was opened with', async () => {
  const folder = temporaryFolder();
  await using varve = await open({
    data: join(folder, 'data'),
    limits: { workerBytes: 32 * MEGABYTE },
  });
  const lakes = await varve.createDatabase('lakes', { classes: [LAKE] });
  const path = join(folder, 'lakes.ttl');
  const lake = '[] a <terminusdb:///schema#Lake>; <terminusdb:///schema#name> "Tarn".\n';
  await writeFile(path, lake.repeat(200_000));
  await expect(lakes.importFile(path)).rejects.toThrow('more than the limit of 32 MB of memory');
  await writeFile(path, lake);
  expect(await lakes.importFile(path)).toMatchObject({ documents: 1 });
});

test('one worker reads file after file, also after a fault or an early stop', async () => {
  const id = await idleWorkerId();
  await expect(collect(readCsv(['colour\nblue\n']))).rejects.toThrow(withCode('BAD_INPUT'));
  expect(await readSmall()).toEqual(TARN);
  expect(workerIds()).toEqual([id]);

  const records = readCsv(endless());
  await records.next();
  await records.return();
  expect(await readSmall()).toEqual(TARN);
});

test('a worker that is killed fails only the request that it serves', async () => {
  const id = await idleWorkerId();
  const [doomed, other] = [readCsv(endless()), readCsv(['name\n', 'Tarn\n'.repeat(50_000)])];
  await doomed.next();
  await other.next();
  process.kill(id, 'SIGKILL');
  const error = await collect(doomed).catch((thrown) => thrown);
  expect(error.code).toBe('LIMIT_EXCEEDED');
  expect(error.message).toContain('was ended (SIGKILL)');
  expect(await collect(other)).toHaveLength(49_999);
});

test('the file is read no further ahead than its records are taken', async () => {
  let chunks = 0;
  const records = readCsv(endless(() => chunks++));
  for (let count = 0; count < 50_000; count++) await records.next();
  expect(chunks).toBeLessThan(20);
  await records.return();
});

test.each([
  ['time is up', { bulkTimeMs: 300 }, false, 'longer than its limit of 300 ms'],
  ['client has gone', {}, true, 'The client has gone'],
])('the worker is killed when the %s', async (_cause, limits, leaves, message) => {
  const id = await idleWorkerId();
  let isGone = false;
  using budget = budgetOf(limits, () => isGone);
  const content = endless(() => (isGone = leaves));
  await expect(collect(readCsv(content, budget))).rejects.toThrow(message);
  // An idle worker ends by itself after a minute, so a longer wait would prove nothing.
  await vi.waitUntil(() => !workerIds().includes(id), { timeout: 30_000 });
});

test('a request waits for a free worker, but never for its own', async () => {
  using first = budgetOf({ workers: 1 });
  using second = budgetOf({ workers: 1 });
  using hurried = budgetOf({ workers: 1, timeMs: 1 });
  const records = readCsv(endless(), first);
  await records.next();
  let isRead = false;
  const waiting = readSmall(second).finally(() => (isRead = true));
  expect(await readSmall(first)).toEqual(TARN);
  await expect(readSmall(hurried)).rejects.toThrow(withCode('OVERLOADED'));
  expect(isRead).toBe(false);
  await records.return();
  expect(await waiting).toEqual(TARN);
});

test('one owner may read more files at once than there are workers', async () => {
  const owner = {};
  const readings = Array.from({ length: 6 }, () => readBareRows(endless(), ',', { owner }));
  for (const reading of readings) expect((await reading.next()).value[0].cells).toEqual(['name']);
  for (const reading of readings) await reading.return();
});

test('a program ends by itself after reading, and its flags do not reach the worker', () => {
  const catalog = new URL('../../src/formats/catalog.ts', import.meta.url);
  const program = `
    const { requireFormat } = await import('${catalog}');
    const file = { content: () => ['name\\nTarn'] };
    console.log((await requireFormat('csv').inferClasses(file, 'Lake'))[0].name);`;
  const hostOnly = '--import=data:text/javascript,process.send&&process.exit(1)';
  const { stdout, status } = spawnSync(process.execPath, [hostOnly, '--eval', program], {
    env: { ...process.env, NODE_OPTIONS: hostOnly },
    encoding: 'utf8',
    timeout: 50_000,
  });
  expect([status, stdout]).toEqual([0, 'xsd:string\n']);
});

test('rows keep their numbers, whatever empty rows lie between them', () => {
  const lines = fc.array(fc.constantFrom('', ' ', ',', '""', 'a', 'a,b', '"a\nb",c'));
  return fc.assert(
    fc.asyncProperty(lines, fc.constantFrom('\n', '\r\n', '\r'), async (all, lineEnd) => {
      const rows = (await collect(readBareRows([all.join(lineEnd)], ',', {}))).flat();
      const filled = all.flatMap((line, at) => (line.includes('a') ? at + 1 : []));
      expect(rows.map(({ number }) => number)).toEqual(filled);
    }),
  );
});
