/** Drives the console in a real browser. Anything that the browser complains of fails the test. */
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { launchChromium } from './chromium.ts';

const PATIENCE_MS = 60_000;
const MAX_TAB_STOPS = 150;

export function useBrowser() {
  let browser;
  beforeAll(async () => void (browser = await launchChromium()));
  afterAll(() => browser?.close());

  /** A tab of its own user. `expected` matches the complaints that the test itself brings about. */
  return async function visit(url, { expected = undefined as RegExp | undefined } = {}) {
    const context = await browser.newContext({ locale: 'en-GB', timezoneId: 'UTC' });
    context.setDefaultTimeout(PATIENCE_MS);
    const page = await context.newPage();
    const complaints = [];
    // A breach of the content security policy is logged as an error too.
    page.on('console', (line) => line.type() === 'error' && complaints.push(line.text()));
    page.on('pageerror', (error) => complaints.push(error.stack));
    page.on('request', (request) => {
      const { protocol, origin } = new URL(request.url());
      if (protocol.startsWith('http') && origin !== new URL(url).origin)
        complaints.push(request.url());
    });
    onTestFinished(async () => {
      const found = complaints.filter((complaint) => !expected?.test(complaint));
      await context.close();
      expect(found).toEqual([]);
    });
    await page.goto(url);
    return userOf(page);
  };
}

/** Finds things as a person does, by their role and their name. Each step waits until it can be done. */
function userOf(page) {
  const find = (role, name, within = page) => within.getByRole(role, { name, exact: true });
  const user = {
    page,
    find,
    press: (name, within?) => find('button', name, within).click(),
    follow: (name, within?) => find('link', name, within).first().click(),
    field: (label, within = page) => within.getByLabel(label, { exact: true }),
    type: (label, text, within?) => user.field(label, within).fill(text),
    sees: (text, within = page) => within.getByText(text).first().waitFor(),
    isAt: (title) => page.getByRole('heading', { name: title, exact: true, level: 1 }).waitFor(),
    /** Waits until the matching elements have exactly these texts. */
    reads: (locator, texts) =>
      expect.poll(() => locator.allTextContents(), { timeout: PATIENCE_MS }).toEqual(texts),
    /** Presses Tab until the element has the focus, which must then show. */
    async tabTo(element) {
      await element.waitFor();
      const focused = element.and(page.locator(':focus-visible'));
      for (let presses = 0; (await focused.count()) === 0; presses++) {
        expect(presses, `presses of Tab to reach ${element}`).toBeLessThan(MAX_TAB_STOPS);
        await page.keyboard.press('Tab');
      }
      const isMarked = (one) =>
        [one, one.closest('label')].some(
          (box) => box && getComputedStyle(box).outlineStyle !== 'none',
        );
      expect(await element.evaluate(isMarked), `the outline of ${element}`).toBe(true);
    },
    async signIn(name, password) {
      await user.type('User', name);
      await user.type('Password', password);
      await user.press('Sign in');
    },
    async switchTo(ref) {
      await page.getByRole('button', { name: /^Branch or commit/ }).click();
      await user.type('Search', ref);
      await page.keyboard.press('Enter');
      await find('button', `Branch or commit: ${ref}`).waitFor();
    },
  };
  return user;
}
