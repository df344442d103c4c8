import { execFile } from 'node:child_process';
import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterEach, expect, test, vi } from 'vitest';
import { createProgram } from '../../src/cli/program.ts';
import { open } from '../../src/index.ts';
import { change, manyLakes } from '../maintenance/fixtures.ts';
import { temporaryFolder } from '../support/folder.ts';
import { blocksOf, fileAt, runScript } from '../support/manual.ts';
import { startTestServer } from '../support/server.ts';
import { LAKE, lake } from '../versioning/fixtures.ts';

afterEach(() => vi.restoreAllMocks());

const run = promisify(execFile);

async function varve(...words) {
  const log = vi.spyOn(console, 'log').mockClear().mockReturnValue();
  try {
    await createProgram().parseAsync(words, { from: 'user' });
    return { code: process.exitCode ?? 0, text: log.mock.calls.join('\n') };
  } finally {
    process.exitCode = undefined;
  }
}

async function fill(library) {
  const shop = await library.createDatabase('shop', { classes: [LAKE], documents: manyLakes(100) });
  await (await shop.createBranch('draft')).insert(lake('Aral'));
  await shop.deleteBranch('draft');
}

test.each(['--data', '--url'])('gc with %s collects what a running server holds', async (flag) => {
  await using server = await startTestServer();
  await fill(server.varve);
  const where = [flag, flag === '--url' ? server.url : server.data];
  expect((await varve('gc', ...where)).text).toMatch(
    /^admin\/shop: removed 0 commits, compacted \d+ nodes, freed 0.0 MB.$/m,
  );
  const { text } = await varve('gc', 'shop', '--grace-days', '0', '--json', ...where);
  expect(JSON.parse(text)).toMatchObject([{ database: 'admin/shop', removedCommits: 1 }]);
  await expect(varve('gc', 'nothing', ...where)).rejects.toThrow(/no database admin\/nothing/);
});

test('verify names damage with exit code 3, also where it keeps a server from starting', async () => {
  const data = temporaryFolder();
  const library = await open(data);
  await library.createDatabase('acme/shop');
  await library.close();
  expect(await varve('verify', '--data', data)).toEqual({
    code: 0,
    text: 'Checked 2 databases, 1 commit, 1 node and 0 ledger rows.\nAll is intact.',
  });
  change(data, 'DELETE FROM nodes');
  await expect(open(data)).rejects.toThrow(/is missing/);
  expect(await varve('verify', '--data', data)).toEqual({
    code: 3,
    text: expect.stringMatching(/^_system\/access: Node \w+ is missing[^]*\nFound 1 fault.$/),
  });
});

test('a folder without a store is neither intact nor backed up, and stays empty', async () => {
  const data = temporaryFolder();
  for (const words of [['verify'], ['gc'], ['backup', join(data, 'all')]]) {
    await expect(varve(...words, '--data', data)).rejects.toThrow(/There is no data folder/);
  }
  expect(readdirSync(data)).toEqual([]);
});

test('the examples of docs/operations.md run', async () => {
  const cwd = temporaryFolder();
  const library = await open(join(cwd, 'varve-data'));
  await fill(library);
  await library.close();
  const blocks = (language) => blocksOf('docs/operations.md', language);
  const stdout = await runScript(blocks('sh'), cwd);
  expect(stdout.match(/^Restored 2 databases with \d+ commits/gm)).toHaveLength(3);
  expect(stdout).toMatch(/All is intact/);

  writeFileSync(
    join(cwd, 'manual.mjs'),
    blocks('js').replace("'varve'", `'${fileAt('src/index.ts')}'`),
  );
  await run(process.execPath, ['manual.mjs'], { cwd });
  expect(existsSync(join(cwd, 'recovered/varve.sqlite'))).toBe(true);

  await using server = await startTestServer();
  await fill(server.varve);
  expect((await server.graphql('admin/shop/_meta', blocks('graphql'))).data).toMatchObject({
    _collectGarbage: { removedCommits: 0 },
  });
}, 180_000);
