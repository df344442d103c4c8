import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseEnv, promisify } from 'node:util';
import { expect, test } from 'vitest';
import { bearer, startProvider } from '../access/provider.ts';
import { temporaryFolder } from '../support/folder.ts';
import { blocksOf, fileAt, runScript } from '../support/manual.ts';
import { runVarve, startServerProcess } from '../support/process.ts';
import { postGraphQL } from '../support/server.ts';

const PAGE = 'docs/rules.md';

test('the examples of docs/rules.md run, and give what they say', async () => {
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

  const printed = await runScript(blocksOf(PAGE, 'sh'), cwd);
  expect(printed).toMatch(/^admin\/notebook has 1 policy\.\n.*"Buy clay"/s);
  const sdl = readFileSync(join(cwd, 'notebook.graphql'), 'utf8');
  expect(sdl).toContain('createNote(');
  expect(sdl).not.toContain('_setRules');

  const env = parseEnv(blocksOf(PAGE, 'dotenv'));
  const { jwksUrl } = await startProvider();
  const { url } = await startServerProcess(join(cwd, 'varve-data'), [], {
    env: { ...env, VARVE_APP_JWT_JWKS_URL: jwksUrl },
  });
  const Origin = env.VARVE_CORS_ORIGIN;
  const Authorization = await bearer({
    iss: env.VARVE_APP_JWT_ISSUER,
    aud: env.VARVE_APP_JWT_AUDIENCE,
    sub: 'bea',
    tenant: 'birch',
    roles: ['editor'],
  });
  const answer = await postGraphQL(
    `${url}/api/graphql/admin/pages`,
    '{ Page { title } }',
    {},
    { Authorization, Origin },
  );
  expect(answer).toEqual({ data: { Page: [{ title: 'Saws' }] } });
  expect(answer.headers.get('access-control-allow-origin')).toBe(Origin);

  const onServer = (...words) =>
    runVarve(['rules', ...words, '--url', url], {
      env: { VARVE_PASSWORD: env.VARVE_ADMIN_PASSWORD },
    });
  expect(
    await onServer('try', 'notebook', '--name', 'jo', 'mutation { deleteManyNote(all: true) }'),
  ).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('policy "owners", classes.Note.delete.where does not hold'),
  });
  expect((await onServer('history', 'notebook')).stdout).toMatch(/^1 {2}\S+ {2}admin\n$/);
});
