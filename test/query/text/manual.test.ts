import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { temporaryFolder } from '../../support/folder.ts';
import { blocksOf, fileAt, runScript } from '../../support/manual.ts';

const PAGE = 'docs/search.md';

test('the examples of docs/search.md run, and give what they say', async () => {
  const cwd = temporaryFolder();
  const code = blocksOf(PAGE, 'js');
  const program = code
    .replaceAll("from 'varve'", `from '${fileAt('src/index.ts')}'`)
    .replace(/^(.+); \/\/ => (.+)$/gm, "assert.deepEqual($1, $2); console.log('checked');");
  writeFileSync(
    join(cwd, 'manual.mjs'),
    `import assert from 'node:assert';\n${program}\nawait varve.close();`,
  );
  const { stdout } = await promisify(execFile)(process.execPath, ['manual.mjs'], { cwd });
  expect(stdout.match(/checked/g)).toHaveLength(code.match(/\/\/ =>/g).length);

  const [hit, passage, ...json] = (await runScript(blocksOf(PAGE, 'sh'), cwd)).split('\n');
  expect([hit, passage]).toEqual([
    expect.stringMatching(/^Recipe\/flan [\d.]+$/),
    '  title: Pumpkin flan',
  ]);
  expect(JSON.parse(json.join('\n'))).toMatchObject([{ id: 'Recipe/oven' }]);
});
