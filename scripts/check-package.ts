// Installs the packed tarball, and the last commit by its git URL, each in an empty folder, and uses
// them as a user would. Takes minutes where SQLite has to be compiled. `tarball` or `git` picks one.
import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath, pathToFileURL } from 'node:url';

const PROGRAM = `
import { exact, open, type Commit } from 'varve';

const varve = await open('library-data');
const notes = await varve.createDatabase('notes', {
  classes: [{ '@type': 'Class', '@id': 'Note', size: 'xsd:decimal' }],
});
const commit: Commit | undefined = (await notes.insert({ size: exact('1.5') })).commit;
const { data } = await notes.graphql<{ Note: { size: number }[] }>('{ Note { size } }');
console.log(commit?.author, data?.Note[0]?.size);
// @ts-expect-error An id is a string.
await notes.get(1).catch(() => undefined);
await varve.close();
`;

const root = fileURLToPath(new URL('..', import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), 'varve-package-'));
// `npm run` passes this checkout's settings on, which a user's shell would not have.
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(VARVE_|npm_(package|lifecycle)_|npm_config_local_prefix)/.test(name),
  ),
);

const run = (cwd: string, command: string, ...args: string[]) =>
  execFileSync(command, args, { cwd, env, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] });

const SOURCES: Record<string, () => string> = {
  tarball: () =>
    join(scratch, run(root, 'npm', 'pack', '--silent', '--pack-destination', scratch).trim()),
  git: () => `git+${pathToFileURL(root).href}`,
};

function checkLibrary(folder: string): void {
  writeFileSync(join(folder, 'program.mts'), PROGRAM);
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  const flags = ['--strict', '--module', 'nodenext', '--target', 'es2023', '--types', 'node'];
  execFileSync(process.execPath, [tsc, ...flags, 'program.mts'], { cwd: folder, stdio: 'inherit' });
  assert.equal(run(folder, process.execPath, 'program.mjs'), 'admin 1.5\n');
}

async function checkServer(folder: string): Promise<void> {
  const server = spawn('npx', ['--no', 'varve', 'serve', '--example', '--port', '0'], {
    cwd: folder,
    env,
    detached: true,
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const closed = once(server, 'close');
  let url: string | undefined;
  for await (const line of createInterface(server.stdout)) {
    if ((url = /ready at (\S+)/.exec(line)?.[1])) break;
  }
  assert.ok(url, 'The server did not start');
  try {
    const response = await fetch(`${url}/api/graphql/admin/shop`, {
      method: 'POST',
      headers: { 'Content-Type': 'application/json', Authorization: `Basic ${btoa('admin:root')}` },
      body: JSON.stringify({ query: '{ Product_by_id(id: "Product/hammer") { name } }' }),
    });
    assert.deepEqual(await response.json(), { data: { Product_by_id: { name: 'Rock hammer' } } });
    for (const file of ['graphiql.js', 'page.js']) {
      const asset: Response = await fetch(`${url}/api/graphiql-assets/${file}`, { method: 'HEAD' });
      assert.equal(asset.status, 200, file);
    }
  } finally {
    // To the whole group, as Ctrl-C in a terminal does.
    process.kill(-server.pid!, 'SIGINT');
    server.stdout.resume();
    await closed;
  }
}

try {
  for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SOURCES)) {
    assert.ok(Object.hasOwn(SOURCES, name), `Expected tarball or git, not ${name}`);
    const folder = join(scratch, name);
    mkdirSync(folder);
    writeFileSync(join(folder, 'package.json'), '{}');
    run(folder, 'npm', 'install', '--no-audit', '--no-fund', SOURCES[name]!(), '@types/node@20');
    checkLibrary(folder);
    await checkServer(folder);
    console.log(`${name}: the command, the library and its types work`);
  }
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
