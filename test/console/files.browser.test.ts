/** Uploads that try to run a script on the server's origin. Each script calls home if it runs. */
import { once } from 'node:events';
import { createServer } from 'node:http';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { albumServer } from '../files/fixtures.ts';
import { launchChromium } from './chromium.ts';

const SCRIPT = 'console.log("ran on " + origin)';
const HTML = `<!doctype html><script>${SCRIPT}</script><img src="data:," onerror='${SCRIPT}'>`;
const SVG = `<svg xmlns="http://www.w3.org/2000/svg" width="7" height="7" onload='${SCRIPT}'><script>${SCRIPT}</script></svg>`;
const UPLOADS = [
  [HTML, 'text/html'],
  [SVG, 'image/svg+xml'],
  [SVG, 'application/xml'],
  [HTML, 'text/plain'],
  [HTML, 'image/png'],
  [HTML, 'text/plain;x=",text/html"'],
];

let browser;
beforeAll(async () => void (browser = await launchChromium()));
afterAll(() => browser?.close());

async function openPage() {
  const context = await browser.newContext();
  onTestFinished(() => context.close());
  const page = await context.newPage();
  const runs = [];
  page.on('console', (line) => line.text().startsWith('ran on') && runs.push(line.text()));
  return { page, runs };
}

/** Serves an upload again, with only the headers that `keeps` accepts. */
async function relay(url, keeps) {
  const server = createServer(async (_, response) => {
    const answer = await fetch(url);
    const headers = [...answer.headers].filter(([name]) => keeps(name));
    response.writeHead(200, Object.fromEntries(headers)).end(await answer.text());
  });
  onTestFinished(() => void server.close().closeAllConnections());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return `http://127.0.0.1:${server.address().port}/`;
}

test('no upload runs a script, as a page, in a frame or as a script', async () => {
  const { server, publish } = await albumServer();
  const { page, runs } = await openPage();
  const urls = await Array.fromAsync(
    UPLOADS,
    async ([body, type], at) => (await publish(body, `file ${at}`, { 'Content-Type': type })).url,
  );
  const outcomes = [];
  for (const url of urls) {
    const shown = page.goto(url).then(() => 'shown');
    outcomes.push(
      await shown.catch(({ message }) =>
        /Download is starting|ERR_ABORTED/.test(message) ? 'saved' : message,
      ),
    );
  }
  expect(outcomes).toEqual(['saved', 'saved', 'saved', 'shown', 'shown', 'shown']);

  // This page of the server's origin has no policy of its own that could stop a script.
  await page.goto(`${server.url}/api/ok`);
  const script = (await publish(SCRIPT, 'a.js')).url;
  const results = await page.evaluate(
    async ([urls, script]) => {
      const add = (tag, src) =>
        new Promise((resolve) => {
          const element = Object.assign(document.createElement(tag), { src });
          element.onload = () => resolve(element.naturalWidth ?? 'loaded');
          element.onerror = () => resolve('refused');
          document.body.append(element);
        });
      for (const url of urls) for (const tag of ['iframe', 'embed']) void add(tag, url);
      return [await add('script', script), await add('img', urls[1])];
    },
    [urls, script],
  );
  expect(results).toEqual(['refused', 7]);
  await page.waitForLoadState('networkidle');
  expect(runs).toEqual([]);
});

test.each(UPLOADS.slice(0, 2))(
  'the sandbox alone stops what would else run: %#',
  async (body, type) => {
    const { publish } = await albumServer();
    const { page, runs } = await openPage();
    const { url } = await publish(body, 'a', { 'Content-Type': type });
    await page.goto(await relay(url, (name) => name !== 'content-disposition'));
    expect(await page.evaluate(() => origin)).toBe('null');
    expect(runs).toEqual([]);

    await page.goto(await relay(url, (name) => name === 'content-type'));
    await expect.poll(() => runs.length).toBeGreaterThan(0);
  },
);
