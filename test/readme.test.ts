import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { createExample, EXAMPLE_DATABASE } from '../src/server/example.ts';
import { startTestServer } from './support/server.ts';

const fileAt = (path) => new URL(`../${path}`, import.meta.url);
const read = (url) => readFileSync(url, 'utf8');
const PAGES = readdirSync(fileAt('docs'))
  .filter((name) => name.endsWith('.md'))
  .map((name) => `docs/${name}`);

test("the README's query runs on the example database", async () => {
  await using server = await startTestServer();
  await createExample(server.varve);
  const [, query] = /^```graphql\n(.*?)^```/ms.exec(read(fileAt('README.md')));
  const { data, errors } = await server.graphql(EXAMPLE_DATABASE, query);
  expect([errors, data.Product.length, data._diff.length > 0]).toEqual([undefined, 3, true]);
});

test('the README lists every page, and every link leads to a file and a heading', () => {
  expect(PAGES.filter((page) => !read(fileAt('README.md')).includes(`(${page})`))).toEqual([]);
  const anchorsOf = (url) =>
    Array.from(
      read(url).matchAll(/^#+ (.*)/gm),
      ([, title]) =>
        `#${title
          .toLowerCase()
          .replace(/[^\w -]/g, '')
          .replaceAll(' ', '-')}`,
    );
  const broken = ['README.md', 'CONTRIBUTING.md', ...PAGES].flatMap((page) => {
    const prose = read(fileAt(page)).replace(/^```.*?^```|`[^`\n]*`/gms, '');
    return Array.from(
      prose.matchAll(/\]\((?!https?:)([^)]+)\)/g),
      ([, link]) => new URL(link, fileAt(page)),
    )
      .filter((url) => !existsSync(url) || (url.hash && !anchorsOf(url).includes(url.hash)))
      .map((url) => `${page}: ${url.href.slice(fileAt('').href.length)}`);
  });
  expect(broken).toEqual([]);
});
