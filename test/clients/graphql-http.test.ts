import { auditServer } from 'graphql-http';
import { expect, test } from 'vitest';
import { HEADERS, startShop } from './shop.ts';

test('the audit of GraphQL over HTTP has no failed MUST or SHOULD', async () => {
  const { url } = await startShop();
  const fetchFn = (address, init) =>
    fetch(address, { ...init, headers: { ...init?.headers, ...HEADERS } });

  const results = await auditServer({ url, fetchFn });

  const binding = results.filter(({ name }) => /^(MUST|SHOULD)/.test(name));
  expect(binding.length).toBeGreaterThan(30);
  expect(
    binding.filter(({ status }) => status !== 'ok').map(({ name, reason }) => `${name}: ${reason}`),
  ).toEqual([]);
});
