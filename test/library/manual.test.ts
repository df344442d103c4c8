import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { temporaryFolder } from '../support/folder.ts';

const fileAt = (path) => new URL(`../../${path}`, import.meta.url);

test('the examples of docs/library.md run, and give what they say', async () => {
  const page = readFileSync(fileAt('docs/library.md'), 'utf8');
  const code = Array.from(page.matchAll(/^```js\n(.*?)^```/gms), ([, block]) => block).join('');
  const program = code
    .replaceAll("from 'varve'", `from '${fileAt('src/index.ts')}'`)
    .replace(/^(.+); \/\/ => (.+)$/gm, "assert.deepEqual($1, $2); console.log('checked');");
  const cwd = temporaryFolder();
  writeFileSync(join(cwd, 'manual.mjs'), `import assert from 'node:assert';\n${program}`);

  const { stdout } = await promisify(execFile)(process.execPath, ['manual.mjs'], { cwd });

  expect(stdout.match(/checked/g)).toHaveLength(page.match(/\/\/ =>/g).length);
});
