// Outside the checkout, runs `varve init` from the packed package, and then the commands of the new
// project's README. Last, it checks that a misspelt field fails the compiler.
import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempDisposableSync, readFileSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort } from '../test/support/port.ts';
import { follow } from '../test/support/walkthrough.ts';
import { usersEnvironment } from './users-environment.ts';

const MISTAKES = [
  { file: 'src/articles.ts', right: 'article.title', wrong: 'article.titel' },
  { file: 'src/seed.ts', right: 'where: { status', wrong: 'where: { staus' },
  { file: 'varve.config.ts', right: 'publishedAt', wrong: 'publishedOn' },
];

using scratch = mkdtempDisposableSync(join(tmpdir(), 'varve-init-'));
const env = { ...usersEnvironment(), VARVE_PORT: String(await freePort()) };
const run = (cwd: string, command: string, ...args: string[]) =>
  execFileSync(command, args, { cwd, env, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] });

const root = join(import.meta.dirname, '..');
const tarball = run(root, 'npm', 'pack', '--silent', '--pack-destination', scratch.path).trim();
writeFileSync(join(scratch.path, 'package.json'), '{}');
run(scratch.path, 'npm', 'install', '--no-audit', '--no-fund', `./${tarball}`);
// The project lies apart from that installation, so that it has only the packages that it asks for.
using parent = mkdtempDisposableSync(join(tmpdir(), 'varve-project-'));
const cwd = join(parent.path, 'my site');
run(scratch.path, 'npx', '--no', 'varve', 'init', cwd);

await follow(join(cwd, 'README.md'), { cwd, env });
console.log("The commands of the new project's README work");

for (const { file, right, wrong } of MISTAKES) {
  const path = join(cwd, file);
  writeFileSync(path, readFileSync(path, 'utf8').replace(right, wrong));
}
const { status, stdout } = spawnSync('npm', ['run', 'check'], { cwd, env, encoding: 'utf8' });
assert.notEqual(status, 0);
for (const { file, wrong } of MISTAKES) {
  const field = /\w+$/.exec(wrong)![0];
  assert.match(stdout, new RegExp(`^${file}.*(\\n .*)*'${field}'`, 'm'));
  console.log(`${field} in ${file} fails tsc`);
}
