import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { temporaryFolder } from '../support/folder.ts';
import { fileAt } from '../support/manual.ts';
import { freePort } from '../support/port.ts';
import { COMPILE_CACHE, runVarve } from '../support/process.ts';
import { linkPackages } from '../support/project.ts';
import { follow } from '../support/walkthrough.ts';

const manifestAt = (path) => JSON.parse(readFileSync(fileAt(path), 'utf8'));

test('init keeps every file that is there, and says what a kept package.json needs', async () => {
  const cwd = temporaryFolder();
  const own = { 'package.json': '{}', 'rules.json': '[]', 'src/seed.ts': '' };
  mkdirSync(join(cwd, 'src'));
  for (const [name, text] of Object.entries(own)) writeFileSync(join(cwd, name), text);

  const { code, stdout } = await runVarve(['init'], { cwd });

  expect([code, stdout.match(/^Kept/gm).length]).toEqual([0, 3]);
  expect(stdout).toContain('"generate": "varve types');
  for (const [name, text] of Object.entries(own))
    expect(readFileSync(join(cwd, name), 'utf8')).toBe(text);
  expect(
    ['classes.graphql', '.gitignore', 'vendor'].map((name) => existsSync(join(cwd, name))),
  ).toEqual([true, true, false]);
  expect(await runVarve(['init', 'rules.json'], { cwd })).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^error: Cannot write the project: .*rules.json.*\n$/),
  });
});

test('a new project asks for the versions that the checkout is tested with', () => {
  const own = manifestAt('package.json').devDependencies;
  const { typescript, ...others } = manifestAt('src/cli/template/package.json.txt').devDependencies;
  expect(own).toMatchObject({ ...others, '@typescript/native': `npm:typescript@${typescript}` });
});

test('the tutorial leads from init to a deployed server', { timeout: 600_000 }, async () => {
  const [cwd, port] = [temporaryFolder(), await freePort()];
  // The project finds these packages in the folder above it, so `npm install` is left out.
  const bin = linkPackages(cwd);
  const page = join(cwd, 'tutorial.md');
  const text = readFileSync(fileAt('docs/tutorial.md'), 'utf8');
  writeFileSync(page, text.replace(/^npm install\n/m, '').replaceAll(':6363', `:${port}`));

  const PATH = [bin, dirname(process.execPath), process.env.PATH].join(delimiter);
  await follow(page, {
    cwd,
    env: {
      ...COMPILE_CACHE,
      PATH,
      HOME: cwd,
      VARVE_PORT: String(port),
      npm_config_offline: 'true',
    },
  });

  expect(readFileSync(join(cwd, 'site/index.html'), 'utf8')).toContain('<h2>Hello, world</h2>');
});
