// Installs the packed tarball, and the last commit by its git URL, in projects with each version of
// graphql, and uses them as a user would. `tarball` or `git` picks one, `--graphql <version>` one
// project, and `--node <executable>` another Node.js.
import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { findPackageJSON } from 'node:module';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { parseArgs } from 'node:util';
import { createClient } from 'graphql-ws';
import { WebSocket } from 'ws';
import { CHROMIUM, launchChromium } from '../test/console/chromium.ts';
import { usersEnvironment } from './users-environment.ts';

const PROGRAM = `
import { exact, open, type Commit } from 'varve';

const varve = await open('library-data');
const notes = await varve.createDatabase('notes', {
  classes: [{ '@type': 'Class', '@id': 'Note', size: 'xsd:decimal' }],
});
const commit: Commit | undefined = (await notes.insert({ size: exact('1.5') })).commit;
const { data } = await notes.graphql<{ Note: { size: number }[] }>('{ Note { size } }');
console.log(commit?.author, data?.Note[0]?.size);
console.log((await notes.importFile('notes.csv')).documents);
// @ts-expect-error An id is a string.
await notes.get(1).catch(() => undefined);
await varve.close();
`;

/** What the project has installed before Varve. */
const GRAPHQL_VERSIONS = ['none', '16', '16.11.0', '17'];
const AUTHORIZATION = { Authorization: `Basic ${btoa('admin:root')}` };

const { values, positionals } = parseArgs({
  options: { node: { type: 'string' }, graphql: { type: 'string', multiple: true } },
  allowPositionals: true,
});
const node = resolve(values.node ?? process.execPath);
const root = fileURLToPath(new URL('..', import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), 'varve-package-'));
const env = usersEnvironment();
env.PATH = dirname(node) + delimiter + env.PATH;

const run = (cwd: string, command: string, ...args: string[]) =>
  execFileSync(command, args, { cwd, env, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] });

const SOURCES: Record<string, () => string> = {
  tarball: () =>
    join(scratch, run(root, 'npm', 'pack', '--silent', '--pack-destination', scratch).trim()),
  git: () => `git+${pathToFileURL(root).href}`,
};

const versionIn = (folder: string, name: string) =>
  run(folder, node, '--print', `require('./node_modules/${name}/package.json').version`).trim();

function install(folder: string, source: string, graphql: string): void {
  const add = (...names: string[]) =>
    run(folder, 'npm', 'install', '--no-audit', '--no-fund', '--save-exact', ...names);
  mkdirSync(folder);
  writeFileSync(join(folder, 'package.json'), '{}');
  if (graphql !== 'none') add(`graphql@${graphql}`);
  add(source, '@types/node@26');
  const copies = run(folder, 'npm', 'ls', 'graphql', '--all', '--parseable').trim().split('\n');
  assert.equal(copies.length, 1, `There are several copies of graphql: ${copies.join(', ')}`);
}

function checkLibrary(folder: string): void {
  writeFileSync(join(folder, 'program.mts'), PROGRAM);
  writeFileSync(join(folder, 'notes.csv'), 'size\n2\n3\n');
  const tsc = join(findPackageJSON('@typescript/native', import.meta.url)!, '../bin/tsc');
  const flags = ['--strict', '--module', 'nodenext', '--target', 'es2025', '--types', 'node'];
  execFileSync(process.execPath, [tsc, ...flags, 'program.mts'], { cwd: folder, stdio: 'inherit' });
  assert.equal(run(folder, node, 'program.mjs'), 'admin 1.5\n2\n');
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

/** Each kind of operation, with variables, a fragment and a directive, and a refusal. */
async function checkOperations(endpoint: string): Promise<void> {
  const ask = async (query: string, variables?: object) => {
    const headers = { 'Content-Type': 'application/json', ...AUTHORIZATION };
    const body = JSON.stringify({ query, variables });
    const response = await fetch(endpoint, { method: 'POST', headers, body });
    return (await response.json()) as { data?: unknown; errors?: { extensions: object }[] };
  };
  const read = `query ($id: ID!, $brief: Boolean!) { Product_by_id(id: $id) { ...Named _id @skip(if: $brief) } }
    fragment Named on Product { name }`;
  const id = 'Product/hammer';
  assert.deepEqual(await ask(read, { id, brief: true }), {
    data: { Product_by_id: { name: 'Rock hammer' } },
  });
  assert.deepEqual((await ask(read, { id, brief: 1 })).errors?.[0]?.extensions, {
    code: 'BAD_INPUT',
  });

  const write = 'mutation ($id: ID!) { updateProduct(id: $id, set: { name: "Pick" }) { name } }';
  assert.deepEqual((await ask(write, { id })).data, { updateProduct: { name: 'Pick' } });

  const url = endpoint.replace('http', 'ws');
  const client = createClient({ url, webSocketImpl: WebSocket, connectionParams: AUTHORIZATION });
  const query = 'subscription ($after: String) { Product_updated(after: $after) { name } }';
  const event = await client.iterate({ query, variables: { after: 'main~1' } }).next();
  await client.dispose();
  assert.deepEqual((event.value as { data: unknown }).data, { Product_updated: { name: 'Pick' } });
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
    await checkPages(url);
    await checkOperations(`${url}/api/graphql/admin/shop`);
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
    const source = SOURCES[name]!();
    for (const graphql of values.graphql ?? GRAPHQL_VERSIONS) {
      const folder = join(scratch, `${name}-${graphql}`);
      install(folder, source, graphql);
      checkLibrary(folder);
      await checkServer(folder);
      const versions = `Node.js ${run(folder, 'node', '--version').trim()}, graphql ${graphql} (${versionIn(folder, 'graphql')})`;
      console.log(
        `${name}, ${versions}: the library, its types, the server, the console and GraphiQL work`,
      );
    }
  }
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
