import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { open } from '../../src/index.ts';
import { temporaryFolder } from '../support/folder.ts';
import { runVarve, startServerProcess } from '../support/process.ts';
import { basic, postGraphQL } from '../support/server.ts';

const RESTOCK = 'mutation { updateProduct(id: "Product/tent", increment: { stock: 1 }) { stock } }';

async function tentsIn(data) {
  await using varve = await open(data);
  return (await (await varve.database('shop')).get('Product/tent')).stock;
}

test('it serves the example, says where, logs JSON and stops on SIGINT', async () => {
  const { url, stop } = await startServerProcess(temporaryFolder(), ['--example']);

  const { data } = await postGraphQL(`${url}/api/graphql/admin/shop`, '{ _branches { name } }');
  const { code, stdout, stderr } = await stop('SIGINT');

  expect(data._branches).toEqual([{ name: 'main' }, { name: 'winter-range' }]);
  expect(code).toBe(0);
  expect(stdout).toContain(`${url}/?db=admin/shop`);
  expect(stdout).toContain(`${url}/graphiql/admin/shop`);
  const logged = stderr.split('\n').filter((line) => line.startsWith('{'));
  expect(logged.map((line) => JSON.parse(line).msg)).toEqual(['Listening', 'Stopping', 'Stopped']);
});

test.each(['SIGTERM', 'SIGKILL'])('%s amid writes loses none that was answered', async (signal) => {
  const data = temporaryFolder();
  const { url, stop } = await startServerProcess(data, ['--example']);
  const before = await tentsIn(data);
  let answered = 0;
  let stopped;

  const client = async () => {
    for (;;) {
      const { errors } = await postGraphQL(`${url}/api/graphql/admin/shop`, RESTOCK);
      if (errors) return;
      if (++answered === 40) stopped = stop(signal);
    }
  };
  await Promise.allSettled(Array.from({ length: 8 }, client));
  const { code } = await stopped;

  const unanswered = (await tentsIn(data)) - before - answered;
  if (signal === 'SIGTERM') expect([code, unanswered]).toEqual([0, 0]);
  else expect(unanswered).toBeGreaterThanOrEqual(0);
});

test('the password, the limits and the origins are those given', async () => {
  const flags = ['--max-aliases', '1', '--cors-origin', 'https://app.example'];
  const { url } = await startServerProcess(temporaryFolder(), flags, {
    env: { VARVE_ADMIN_PASSWORD: 'pä:ss' },
  });
  const ask = (query, password) =>
    postGraphQL(
      `${url}/api/graphql/_system`,
      query,
      {},
      { Authorization: basic('admin', password), Origin: 'https://app.example' },
    );

  const accepted = await ask('{ a: __typename }', 'pä:ss');

  expect(accepted.data).toEqual({ a: 'Query' });
  expect(accepted.headers.get('access-control-allow-origin')).toBe('https://app.example');
  expect((await ask('{ a: __typename b: __typename }', 'pä:ss')).errors[0].extensions.code).toBe(
    'LIMIT_EXCEEDED',
  );
  expect((await ask('{ __typename }', 'root')).status).toBe(401);
});

test.each([
  [['--data', 'file'], /^error: Cannot open the data folder .*file/],
  [['--port', 'http'], /--port.*from 0 to 65535/],
  [['--host', '0.0.0.0'], /^error: Set VARVE_ADMIN_PASSWORD/],
])('%j is refused in one line', async (flags, message) => {
  const cwd = temporaryFolder();
  writeFileSync(join(cwd, 'file'), '');

  const { code, stdout, stderr } = await runVarve(['serve', '--port', '0', ...flags], { cwd });

  expect([code, stdout]).toEqual([1, '']);
  expect(stderr).toMatch(message);
  expect(stderr).not.toContain('    at ');
});
