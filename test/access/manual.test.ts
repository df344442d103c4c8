import { parseEnv } from 'node:util';
import { expect, test } from 'vitest';
import { open } from '../../src/index.ts';
import { temporaryFolder } from '../support/folder.ts';
import { blocksOf, runScript } from '../support/manual.ts';
import { runVarve, startServerProcess } from '../support/process.ts';
import { basic, postGraphQL } from '../support/server.ts';
import { CLASSES } from './fixtures.ts';
import { bearer, jwks, secondsFromNow, startProvider } from './provider.ts';

const PAGE = 'docs/access.md';

const userAt = async (url, Authorization) => {
  const { data, status } = await postGraphQL(
    `${url}/api/graphql/_system`,
    '{ _me { name } }',
    {},
    { Authorization },
  );
  return data?._me.name ?? status;
};

test('the set-up of docs/access.md lets in the bound user, and nobody else', async () => {
  const cwd = temporaryFolder();
  const data = `${cwd}/varve-data`;
  const varve = await open(data);
  await varve.createDatabase('shop', { classes: CLASSES });
  await varve.graphql('_system', 'mutation { _createUser(name: "backup") { name } }');
  await varve.close();
  const script = blocksOf(PAGE, 'sh');
  await runScript(script, cwd);
  const env = parseEnv(blocksOf(PAGE, 'dotenv'));
  const { jwksUrl } = await startProvider();
  const { url, output } = await startServerProcess(data, [], {
    env: { ...env, VARVE_JWT_JWKS_URL: jwksUrl },
  });
  const ann = {
    iss: env.VARVE_JWT_ISSUER,
    aud: env.VARVE_JWT_AUDIENCE,
    sub: /--subject (\S+)/.exec(script)[1],
    exp: secondsFromNow(3600),
  };
  const Authorization = await bearer({ ...ann, preferred_username: 'admin' });

  expect(await userAt(url, Authorization)).toBe('ann');
  expect(
    await postGraphQL(`${url}/api/graphql/admin/shop`, '{ Note { text } }', {}, { Authorization }),
  ).toEqual({ data: { Note: [] } });
  for (const change of [
    { iss: 'https://other.example' },
    { aud: 'other' },
    { exp: undefined },
    ...['ann', 'admin', 'backup'].map((name) => ({ sub: name, preferred_username: name })),
  ]) {
    expect(await userAt(url, await bearer({ ...ann, ...change })), JSON.stringify(change)).toBe(
      401,
    );
  }
  expect(await userAt(url, basic('admin', 'root'))).toBe(401);
  expect(output.stderr).not.toContain('"level":40');
});

test('a flag goes before its variable, and the command line binds and unbinds', async () => {
  const data = temporaryFolder();
  const flags = ['--jwt-jwks', JSON.stringify(jwks), '--jwt-bound-only', 'true'];
  const { url } = await startServerProcess(data, flags, { env: { VARVE_JWT_BOUND_ONLY: 'false' } });
  const token = await bearer({ sub: '1', preferred_username: 'admin' });

  await runVarve(['user', 'bind', 'admin', '--issuer', 'provider', '--subject', '1', '--url', url]);
  expect(await userAt(url, token)).toBe('admin');
  await runVarve(['user', 'unbind', 'admin', '--url', url]);
  expect(await userAt(url, token)).toBe(401);
});
