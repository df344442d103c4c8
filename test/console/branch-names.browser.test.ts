import { afterAll, expect, test } from 'vitest';
import { createExample } from '../../src/server/example.ts';
import { startTestServer } from '../support/server.ts';
import { useBrowser } from './browser.ts';

const visit = useBrowser();
const server = await startTestServer({ adminPassword: 'open sesame' });
afterAll(() => server.close());

test('the console edits a branch with a slash in its name, and GraphiQL opens it', async () => {
  await createExample(server.varve);
  const prices = await (await server.varve.database('shop')).createBranch('feature/prices');
  const user = await visit(`${server.url}/?db=admin/shop&view=document&id=Product/hammer`);
  await user.signIn('admin', 'open sesame');
  await user.switchTo('feature/prices');
  await user.follow('Edit');
  await user.type('price', '39');
  await user.type('Message', 'Cut the price');
  await user.press('Commit');
  await user.isAt('Product/hammer');
  await expect
    .poll(async () => (await prices.get('Product/hammer')).price, { timeout: 30_000 })
    .toBe(39);

  const link = await user.page
    .getByRole('link', { name: /GraphiQL/ })
    .first()
    .getAttribute('href');
  expect(link).toMatch(/\/local\/branch\/feature%2Fprices$/);
  await user.page.goto(link);
  await user.reads(user.page.locator('#branch option:checked'), ['feature/prices']);
  await user.follow('Varve');
  await user.find('button', 'Branch or commit: feature/prices').waitFor();
});
