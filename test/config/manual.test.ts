import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { temporaryFolder } from '../support/folder.ts';
import { blocksOf, fileAt, runScript } from '../support/manual.ts';

const runnable = (code) => code.replaceAll("from 'varve'", `from '${fileAt('src/index.ts')}'`);

test.each(['configuration.md', 'federation.md'])(
  'the commands of docs/%s print what they say',
  async (page) => {
    const cwd = temporaryFolder();
    writeFileSync(join(cwd, 'varve.config.mjs'), runnable(blocksOf(`docs/${page}`, 'js config')));
    const script = blocksOf(`docs/${page}`, 'sh');
    const printed = await runScript(script, cwd);
    const expected = script.match(/(?<=# => ).*/g);
    expect(expected).toHaveLength(2);
    for (const text of expected) expect(printed).toContain(text);
  },
);

test('the example of docs/hooks.md gives what it says', async () => {
  const code = blocksOf('docs/hooks.md', 'js');
  const program = runnable(code).replace(
    /^(.+); \/\/ => (.+)$/gm,
    "assert.deepEqual($1, $2); console.log('checked');",
  );
  const cwd = temporaryFolder();
  writeFileSync(join(cwd, 'manual.mjs'), `import assert from 'node:assert';\n${program}`);
  const { stdout } = await promisify(execFile)(process.execPath, ['manual.mjs'], { cwd });
  expect(stdout.match(/checked/g)).toHaveLength(3);
});
