import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { temporaryFolder } from '../support/folder.ts';
import { blocksOf, fileAt, runScript } from '../support/manual.ts';
import { ADMIN, startTestServer } from '../support/server.ts';

/** Runs a page's program and then its commands, none of which delivers a webhook. Returns the store. */
async function follow(page, checks) {
  const program = blocksOf(page, 'js')
    .replace("from 'varve'", `from '${fileAt('src/index.ts')}'`)
    .replace("from 'standardwebhooks'", `from '${import.meta.resolve('standardwebhooks')}'`)
    .replace(/^(.+); \/\/ => (.+)$/gm, "assert.deepEqual($1, $2); console.log('checked');");
  const cwd = temporaryFolder();
  writeFileSync(join(cwd, 'manual.mjs'), `import assert from 'node:assert';\n${program}`);
  const { stdout } = await promisify(execFile)(process.execPath, ['manual.mjs'], { cwd });
  expect(stdout.match(/checked/g)).toHaveLength(checks);

  const script = blocksOf(page, 'sh');
  const lastAnswer = (await runScript(script, cwd)).split(/^\{/m).at(-1);
  expect(lastAnswer).toContain(/(?<=# => ).*/.exec(script)[0]);
  return join(cwd, 'varve-data');
}

test('the examples of docs/webhooks.md give what they say', () => follow('docs/webhooks.md', 2));

test('the examples of docs/retries.md give what they say', async () => {
  await using server = await startTestServer({ data: await follow('docs/retries.md', 3) });
  const [head, body] = blocksOf('docs/retries.md', 'http').split('\n\n');
  const [[method, path], ...headers] = head.split('\n').map((line) => line.split(/:? /));
  const request = { method, body, headers: [...headers, ['Authorization', ADMIN]] };
  const send = async () => (await (await fetch(server.url + path, request)).json()).data;
  expect([await send(), await send()]).toEqual(Array(2).fill({ updateJar: { coins: 7 } }));
});
