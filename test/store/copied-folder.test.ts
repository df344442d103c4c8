/** Closing any descriptor of a file drops SQLite's locks on it, and copying a folder closes one of each. */
import { execFileSync } from 'node:child_process';
import { cpSync, readdirSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { open } from '../../src/index.ts';
import { Connection } from '../../src/store/sqlite/connection.ts';
import { DATA_FILE } from '../../src/store/sqlite/layout.ts';
import { temporaryFolder } from '../support/folder.ts';
import { runVarve } from '../support/process.ts';
import { LAKE } from '../versioning/fixtures.ts';

const onLinux = test.runIf(process.platform === 'linux');
const source = (path) => JSON.stringify(new URL(`../../src/${path}`, import.meta.url).href);
const copy = (data) => cpSync(data, temporaryFolder(), { recursive: true });

/** Runs a module in a process of its own, with `data` set. */
const runProgram = (data, text, flags = []) =>
  runVarve([], {
    main: [...flags, '--input-type=module', '--eval', `const data = process.env.DATA; ${text}`],
    env: { DATA: data },
  });

/** Runs statements as another program with SQLite in it does. */
function runInOtherProcess(data, statements) {
  const driver = createRequire(import.meta.url).resolve('better-sqlite3');
  const script = `const [driver, path, statements] = process.argv.slice(1);
    new (require(driver))(path).exec(statements).close()`;
  const path = join(data, DATA_FILE.name);
  execFileSync(process.execPath, ['--eval', script, driver, path, statements]);
}

async function namesIn(data) {
  await using varve = await open(data);
  expect((await varve.verify()).faults).toEqual([]);
  return (await (await varve.database('lakes')).list('Lake')).map(({ name }) => name);
}

/** It prints the name of each lake that is acknowledged, or the failure. */
const copyingProgram = (data, ending) => `
  import { execFileSync } from 'node:child_process';
  import { cpSync, writeSync } from 'node:fs';
  import { fileURLToPath } from 'node:url';
  const { open } = await import(${source('index.ts')});
  const command = (...words) => execFileSync(process.execPath,
    [fileURLToPath(${source('cli/main.ts')}), ...words, '--data', data],
    { input: '{ "@type": "Lake", "name": "imported" }' });
  const varve = await open(data);
  const lakes = await varve.createDatabase('lakes', { classes: [${JSON.stringify(LAKE)}] });
  const insert = (name) => lakes.insert({ '@type': 'Lake', name })
    .then(() => name, (error) => error.message).then((line) => writeSync(1, line + '\\n'));
  await insert('a');
  cpSync(data, ${JSON.stringify(temporaryFolder())}, { recursive: true });
  ${ending}`;

const CRASH = `command('db', 'list'); await insert('b'); process.kill(process.pid, 'SIGKILL');`;
const CLOSE = `command('db', 'list'); await insert('b'); command('import', 'lakes', '-', '--format', 'json'); await varve.close();`;

test.each([
  ['is killed', CRASH, ['a', 'b']],
  ['closes it', CLOSE, ['a', 'b', 'imported']],
])(
  'no commit is lost when a program copies its open folder, and later %s',
  async (_, ending, names) => {
    const data = temporaryFolder();
    const { stdout, stderr } = await runProgram(data, copyingProgram(data, ending));
    expect([stdout, stderr]).toEqual(['a\nb\n', '']);
    expect(await namesIn(data)).toEqual(names);
  },
);

const WITHOUT_ADDON = `
  import Module from 'node:module';
  const load = Module._extensions['.node'];
  Module._extensions['.node'] = (module, path) => {
    if (path.includes('fs-native-extensions')) throw new Error('Not built for this system');
    return load(module, path);
  };`;

onLinux.each([
  ['is killed', CRASH, ['a']],
  ['closes it', CLOSE, ['a', 'imported']],
])(
  'without locks of its own, such a program is refused its writes before it %s',
  async (_, ending, names) => {
    const data = temporaryFolder();
    const { stdout } = await runProgram(data, WITHOUT_ADDON + copyingProgram(data, ending));
    expect(stdout).toMatch(/^a\n.*varve.sqlite-wal was deleted or replaced while it was open/);
    expect(await namesIn(data)).toEqual(names);
  },
);

const addRemote = (name) => `INSERT INTO remotes VALUES (1, '${name}', '')`;
const listRemotes = (sql) => sql.all('SELECT name FROM remotes').map(({ name }) => name);

async function connect(data) {
  const connection = await Connection.open(join(data, DATA_FILE.name), DATA_FILE);
  onTestFinished(() => connection.close());
  return connection;
}

test('a copy during a restore lets no other writer in', async () => {
  const data = temporaryFolder();
  const connection = await connect(data);
  const restore = await connection.begin('write');
  await restore.write((sql) => sql.run(addRemote('restored')));
  copy(data);
  const other = runProgram(
    data,
    `const { Connection } = await import(${source('store/sqlite/connection.ts')});
     const { DATA_FILE } = await import(${source('store/sqlite/layout.ts')});
     const connection = await Connection.open(data + '/' + DATA_FILE.name, DATA_FILE);
     const write = connection.write((sql) => sql.run("${addRemote('other')}"));
     setTimeout(() => console.log('waits') || process.exit(), 50);
     await write;
     console.log('written');`,
  );
  expect((await other).stdout).toBe('waits\n');
  await restore.write((sql) => sql.run('COMMIT'));
  restore.close();
  expect(await connection.read(listRemotes)).toEqual(['restored']);
});

onLinux('a backup keeps its view of the file through a copy', async () => {
  const data = temporaryFolder();
  const connection = await connect(data);
  await connection.write((sql) => sql.run(addRemote('before')));
  await connection.shrink();
  const backup = await connection.begin('read');
  onTestFinished(() => backup.close());
  copy(data);
  runInOtherProcess(data, `${addRemote('later')}; PRAGMA wal_checkpoint(PASSIVE)`);
  expect(await backup.read(listRemotes)).toEqual(['before']);
});

test('closing one of two connections of a process leaves the other its locks', async () => {
  const data = temporaryFolder();
  const [first, second] = [await connect(data), await connect(data)];
  await first.close();
  runInOtherProcess(data, addRemote('other'));
  await second.write((sql) => sql.run(addRemote('own')));
  expect(await second.read(listRemotes)).toEqual(['other', 'own']);
  await second.close();
  expect(readdirSync(data)).toEqual([DATA_FILE.name]);
});

onLinux.each(['', '-wal', '-shm'])(
  'no write is acknowledged once varve.sqlite%s is deleted',
  async (suffix) => {
    const data = temporaryFolder();
    const connection = await connect(data);
    rmSync(join(data, DATA_FILE.name + suffix));
    await expect(connection.write((sql) => sql.run(addRemote('lost')))).rejects.toMatchObject({
      code: 'STORAGE_FAILURE',
      message: expect.stringContaining(`varve.sqlite${suffix} was deleted or replaced`),
    });
  },
);

test('a program that ends without closing leaves every commit in the one file', async () => {
  const data = temporaryFolder();
  await runProgram(data, copyingProgram(data, ''));
  expect(readdirSync(data)).toEqual(['indexes.sqlite', 'varve.sqlite']);
  expect(await namesIn(data)).toEqual(['a']);
});
