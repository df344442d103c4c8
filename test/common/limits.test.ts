import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { LIMITS_PAGE, limitsPage } from '../../scripts/limits-page.ts';
import { DEFAULT_LIMITS, readLimits } from '../../src/common/limits.ts';
import { temporaryFolder } from '../support/folder.ts';
import { startServerProcess } from '../support/process.ts';
import { ADMIN, postGraphQL } from '../support/server.ts';

test("the manual's table is that of the source; `npm run limits` renews it", async () => {
  expect(readFileSync(LIMITS_PAGE, 'utf8')).toBe(await limitsPage());
});

test('an option of its own goes before `limits`, and a bad value is named', () => {
  const limits = { ...DEFAULT_LIMITS, rows: 7, values: undefined };
  expect(readLimits({ limits, maxRequests: 3 })).toEqual({
    ...DEFAULT_LIMITS,
    rows: 7,
    requests: 3,
  });
  expect(() => readLimits({ limits: { rows: 'many' } })).toThrow('rows must be a number');
  expect(() => readLimits({ maxPackBytes: -1 })).toThrow('maxPackBytes must be a number');
});

test('a limit is set by its variable, and by its flag before that', async () => {
  const env = { VARVE_MAX_ROWS: '2', VARVE_MAX_ALIASES: '500', VARVE_API_BODY_MB: '1' };
  const flags = ['--example', '--max-aliases', '1'];
  const { url } = await startServerProcess(temporaryFolder(), flags, { env });
  const refusal = async (query) =>
    (await postGraphQL(`${url}/api/graphql/admin/shop`, query)).errors[0].message;
  expect(await refusal('{ Product { name } }')).toContain('The limit is 2 rows');
  expect(await refusal('{ a: __typename b: __typename }')).toContain('The limit is 1 aliases');

  const headers = { Authorization: ADMIN, 'Content-Type': 'application/json' };
  const body = JSON.stringify({ before: 'x'.repeat(2 ** 20), after: '' });
  const response = await fetch(`${url}/api/diff`, { method: 'POST', headers, body });
  expect(await response.text()).toContain('may have 1048576 bytes');
});
