import { readFileSync } from 'node:fs';
import { beforeAll, expect, test } from 'vitest';
import { DEFAULT_LIMITS } from '../../../src/common/limits.ts';
import { apiSettings } from '../../../src/http/api/endpoint.ts';
import { routes } from '../../../src/http/routes.ts';
import { useApi } from './fixtures.ts';

const api = useApi();
let operations;

beforeAll(async () => {
  const { paths } = await api.call('GET openapi.json', undefined, { Authorization: undefined });
  operations = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, rest]) => ({
      path,
      method: method.toUpperCase(),
      ...rest,
    })),
  );
});

test('it describes every route under /api but those of GraphQL and the pages, and no other', () => {
  const served = routes({}, apiSettings({}, { limits: DEFAULT_LIMITS }))
    .filter(({ path }) => /^\/api(?!\/(graphi?ql|console-assets))/.test(path))
    .map(({ method, path }) => `${method} ${path.replace(/:\w+|\*/g, '_')}`);
  const described = operations.map(
    ({ method, path }) => `${method} ${path.replace(/\{\w+\}/g, '_')}`,
  );
  expect(described.sort()).toEqual(served.sort());
  expect(new Set(operations.map(({ operationId }) => operationId)).size).toBe(served.length);
});

test('what it calls required, the server asks for', async () => {
  for (const { method, path, parameters, requestBody } of operations) {
    const required = [
      ...parameters.filter((one) => one.in === 'query' && one.required).map(({ name }) => name),
      ...(requestBody?.content['application/json']?.schema?.required ?? []),
    ];
    if (required.length === 0) continue;
    const { body } = await api.send(`${method} ${path.slice(5).replace(/\{\w+\}/g, 'a')}`);
    expect([method, path, body['api:message']]).toEqual([
      method,
      path,
      `The request lacks ${required.join(' and ')}`,
    ]);
  }
});

test('the manual names every family of routes, and every parameter of documents', () => {
  const manual = readFileSync(new URL('../../../docs/http.md', import.meta.url), 'utf8');
  const names = operations.flatMap(({ path, parameters }) => [
    path.split('/').slice(0, 3).join('/'),
    ...parameters
      .filter((one) => one.in === 'query' && path.includes('document'))
      .map(({ name }) => `\`${name}\``),
  ]);
  expect(names.filter((name) => !manual.includes(name))).toEqual([]);
});
