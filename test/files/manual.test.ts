import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { temporaryFolder } from '../support/folder.ts';
import { blocksOf, fileAt, runScript, writeCommand } from '../support/manual.ts';
import { COMPILE_CACHE } from '../support/process.ts';
import { startTestServer } from '../support/server.ts';
import { follow } from '../support/walkthrough.ts';

const PAGE = 'docs/files.md';

test('the commands of the page print what it says', async () => {
  await using server = await startTestServer();
  const cwd = temporaryFolder();
  const text = readFileSync(fileAt(PAGE), 'utf8').replaceAll('http://localhost:6363', server.url);
  writeFileSync(join(cwd, 'page.md'), text);
  writeCommand(cwd);
  const env = { PATH: cwd + delimiter + process.env.PATH, VARVE_URL: server.url, ...COMPILE_CACHE };
  await follow(join(cwd, 'page.md'), { cwd, env });
  expect(await (await server.varve.database('office')).count('Report')).toBe(1);
});

test('its program gives what it says', async () => {
  const program = blocksOf(PAGE, 'js')
    .replace("from 'varve'", `from '${fileAt('src/index.ts')}'`)
    .replace(/^(.+); \/\/ => (.+)$/gm, "assert.deepEqual($1, $2); console.log('checked');");
  const cwd = temporaryFolder();
  writeFileSync(join(cwd, 'manual.mjs'), `import assert from 'node:assert';\n${program}`);
  const { stdout } = await promisify(execFile)(process.execPath, ['manual.mjs'], { cwd });
  expect(stdout).toBe('checked\nchecked\n');
});

test('the command also works on a folder, and through standard input and output', async () => {
  const script = `varve db create office > /dev/null
    varve file download office "$(printf 'a\\000b' | varve file upload office - --name a.bin)"`;
  expect(await runScript(script, temporaryFolder())).toBe('a\0b');
});
