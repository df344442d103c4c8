import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { temporaryFolder } from '../support/folder.ts';
import { blocksOf, fileAt, runScript } from '../support/manual.ts';

test('the examples of docs/erasure.md run, and give what they say', async () => {
  const code = blocksOf('docs/erasure.md', 'js');
  const program = code
    .replace("from 'varve'", `from '${fileAt('src/index.ts')}'`)
    .replace(/^(.+); \/\/ => (.+)$/gm, "assert.deepEqual($1, $2); console.log('checked');");
  const cwd = temporaryFolder();
  writeFileSync(join(cwd, 'manual.mjs'), `import assert from 'node:assert';\n${program}`);

  const { stdout } = await promisify(execFile)(process.execPath, ['manual.mjs'], { cwd });
  const printed = await runScript(blocksOf('docs/erasure.md', 'sh'), cwd);

  expect(stdout.match(/checked/g)).toHaveLength(code.match(/\/\/ =>/g).length);
  expect(printed).toMatch(/^Erased. Rewrote 1 commit and 0 proposals.\nBranches and tags: main\n/);
  expect(printed).toMatch(/admin {2}name of 1 document: Request 117\n/);
});
