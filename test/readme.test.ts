import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { blocksOf } from './support/manual.ts';
import { startTestServer } from './support/server.ts';

const fileAt = (path) => new URL(`../${path}`, import.meta.url);
const read = (url) => readFileSync(url, 'utf8');
const PAGES = readdirSync(fileAt('docs'))
  .filter((name) => name.endsWith('.md'))
  .map((name) => `docs/${name}`);

test("the README's query runs on its classes", async () => {
  await using server = await startTestServer();
  const article = { '@type': 'Article', slug: 'clay', title: 'Clay', author: { name: 'Ann' } };
  await server.createDatabase('site', blocksOf('README.md', 'graphql classes'), [article]);
  const { data } = await server.graphql('admin/site', blocksOf('README.md', 'graphql query'));
  expect(data.Author).toMatchObject([
    { articles: [{ title: 'Clay', _history: [{ version: 1 }] }] },
  ]);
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
