import { expect, test } from 'vitest';
import { startTestServer } from '../support/server.ts';

test('the page needs no sign-in, and allows only files of its own server', async () => {
  await using server = await startTestServer({ adminPassword: 'open sesame' });

  const page = await fetch(`${server.url}/?db=admin/shop`);

  const policy = page.headers.get('content-security-policy');
  expect(policy).toMatch(/default-src 'none'.*frame-ancestors 'none'/);
  expect(policy).not.toMatch(/unsafe|\*|data:|https?:/);
  const text = await page.text();
  expect(text).not.toContain('default-password');
  const files = Array.from(text.matchAll(/(?:src|href)="(.*?)"/g), ([, file]) => file);
  expect(files).toHaveLength(3);
  for (const file of ['', ...files]) {
    const { status, headers } = await fetch(`${server.url}/${file}`, { method: 'HEAD' });
    expect([status, headers.get('x-content-type-options')]).toEqual([200, 'nosniff']);
  }
  expect((await fetch(`${server.url}/api/console-assets/..%2Fpage.ts`)).status).toBe(404);
});
