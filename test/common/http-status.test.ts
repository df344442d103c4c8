import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { HTTP_STATUS, httpStatusOf } from '../../src/common/http-status.ts';

const ROUTES = { GraphQL: 'graphql', 'HTTP API': 'api' };

test("the manual's tables of errors give every status", () => {
  const page = readFileSync(new URL('../../docs/errors.md', import.meta.url), 'utf8');
  const documented = {};
  for (const [, name, status, third] of page.matchAll(/^\| `(\w+)` +\| (\d+) +\| (.+?) +\|/gm)) {
    const row = (documented[name] ??= {});
    if (/^\d+$/.test(third)) Object.assign(row, { graphql: Number(status), api: Number(third) });
    else for (const route of third.split(', ')) row[ROUTES[route] ?? route] = Number(status);
  }
  expect(documented).toEqual(HTTP_STATUS);
});

test('a reason overrides its code only on the routes that it names', () => {
  const statuses = (reason) => {
    const error = { code: 'NOT_FOUND', detail: { reason } } as const;
    const ofApi = ['Branch', 'Woql', 'Push'].map((name) => httpStatusOf(error, 'api', name));
    return [httpStatusOf(error, 'graphql'), ...ofApi];
  };
  expect(statuses('document_not_found')).toEqual([403, 404, 404, 404]);
  expect(statuses('unknown_branch')).toEqual([403, 400, 404, 400]);
  expect(statuses('unknown_remote')).toEqual([403, 404, 404, 400]);
});
