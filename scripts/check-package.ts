// Installs the packed tarball, and the last commit by its git URL, each in an empty folder, and uses
// them as a user would. Takes minutes where SQLite has to be compiled. `tarball` or `git` picks one,
// and `--node <executable>` another Node.js than the one that runs this.
import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { parseArgs } from 'node:util';
import { CHROMIUM, launchChromium } from '../test/console/chromium.ts';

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

const { values, positionals } = parseArgs({
  options: { node: { type: 'string' } },
  allowPositionals: true,
});
const node = resolve(values.node ?? process.execPath);
const root = fileURLToPath(new URL('..', import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), 'varve-package-'));
// `npm run` passes this checkout's settings on, which a user's shell would not have.
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(VARVE_|npm_(package|lifecycle)_|npm_config_local_prefix)/.test(name),
  ),
);
env.PATH = dirname(node) + delimiter + env.PATH;
// SQLite must be compiled against the headers of the Node.js that will load it.
const nodeHome = dirname(dirname(node));
if (values.node && existsSync(join(nodeHome, 'include/node'))) env.npm_config_nodedir = nodeHome;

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
  assert.equal(run(folder, node, 'program.mjs'), 'admin 1.5\n');
}

/** Goes from the console to GraphiQL, and runs a query there. */
async function checkPages(url: string): Promise<void> {
  await using browser = await launchChromium();
  const page = await browser.newPage();
  page.setDefaultTimeout(180_000);
  await page.goto(`${url}/?db=admin/shop`);
  await page.getByRole('link', { name: 'Product', exact: true }).click();
  await page.getByText('Rock hammer').waitFor();
  await page.getByRole('link', { name: 'GraphiQL' }).click();
  await page.locator('.graphiql-query-editor .view-line').first().waitFor();
  await page.locator('.graphiql-execute-button').click();
  await page.locator('.result-window').getByText('"Product"').waitFor();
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
    await checkPages(url);
  } finally {
    // To the whole group, as Ctrl-C in a terminal does.
    process.kill(-server.pid!, 'SIGINT');
    server.stdout.resume();
    await closed;
  }
}

try {
  assert.ok(CHROMIUM, 'The check needs Chromium, on PATH or in VARVE_CHROMIUM');
  for (const name of positionals.length > 0 ? positionals : Object.keys(SOURCES)) {
    assert.ok(Object.hasOwn(SOURCES, name), `Expected tarball or git, not ${name}`);
    const folder = join(scratch, name);
    mkdirSync(folder);
    writeFileSync(join(folder, 'package.json'), '{}');
    run(folder, 'npm', 'install', '--no-audit', '--no-fund', SOURCES[name]!(), '@types/node@20');
    checkLibrary(folder);
    await checkServer(folder);
    const version = run(folder, 'node', '--version').trim();
    console.log(
      `${name}, Node.js ${version}: the library, its types, the server, the console and GraphiQL work`,
    );
  }
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
