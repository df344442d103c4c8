import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { printTypes } from '../../src/cli/print-types.ts';
import { ExactNumber, open } from '../../src/index.ts';
import { EMPTY_SCHEMA } from '../../src/model/definitions/compile.ts';
import { replaceDefinitions } from '../../src/model/definitions/edit.ts';
import { arbitraryWideDatabase } from '../support/arbitrary-schema.ts';
import { temporaryFolder } from '../support/folder.ts';
import { blocksOf } from '../support/manual.ts';
import { runVarve } from '../support/process.ts';
import { compile, linkPackages } from '../support/project.ts';

const CLASSES = `
  interface Page { slug: String!  title: String! @search }
  type Article implements Page @key(fields: ["slug"]) {
    status: Status! @default(value: draft)  views: Int! @default(value: 0)  at: DateTime
    author: Author! @backlink(name: "articles")  tags: [String!] @set  blocks: [Block!]
  }
  type Note implements Page
  type Author @key(fields: ["handle"]) { handle: String!  email: String @unique }
  type Block @embedded { text: String! }
  enum Status { draft published }`;

const TYPED = `
import { open, type TypedTransaction } from 'varve';
import type { Article, Classes } from './types.ts';

await using varve = await open('varve-data');
const site = await varve.database<Classes>('site');
const author = { '@type': 'Author', handle: 'ann', email: 'a' } as const;
await site.insert([{ '@type': 'Article', slug: 'a', title: 'A', author, at: new Date(0), blocks: [{ text: 'Hi' }] }]);
await site.upsert({ ...author, email: 'a' }, { on: ['email'] });
await site.insert({ any: 'thing' }, { schemaless: true });
const [first]: Article[] = await site.list('Article', {
  where: { status: 'draft', views: { ge: 0 }, title: { startsWith: 'a', ignoreCase: true }, author: 'Author/ann', tags: null },
  orderBy: { views: 'desc', '@id': 'asc' },
});
await site.count('Author', { where: { articles: { someHave: { status: 'draft' } } } });
const [hit] = await site.search('a', { type: 'Article', where: { status: 'draft' }, limit: 1 });
console.log(hit?.document.views, (await site.search('a')).map(({ document }) => document['@id']));
await site.replace({ ...first!, title: 'B' });
const draft = await site.createBranch('draft');
const publish = (transaction: TypedTransaction<Classes>) =>
  transaction.update(first!['@id'], { set: { status: 'published', at: null }, increment: { views: 1 }, add: { tags: ['x'] } });
const { value } = await draft.transaction(publish);
using past = await site.at('draft');
const pages = await past.list('Page', { sort: [{ title: 'asc' }] });
const handle: string = (await site.get(value.author))!.handle;
console.log(handle, value.views, pages.map((page) => page['@type'] === 'Article' && page.status), await site.count('sys:JSONDocument'));

export async function mistakes(id: string) {
${[
  `site.list('Artcle')`,
  `site.search('a', { type: 'Artcle' })`,
  `site.search('a', { type: 'Article', where: { titel: 'A' } })`,
  `(await site.search('a', { type: 'Page' }))[0]!.document.views`,
  `site.count('Article', { where: { titel: 'A' } })`,
  `site.list('Article', { where: { views: 'many' } })`,
  `site.list('Article', { where: { views: { gte: 1 } } })`,
  `site.list('Article', { where: { views: { contains: '1' } } })`,
  `site.list('Article', { where: { status: 'drafted' } })`,
  `site.list('Author', { where: { articles: { allHave: { titel: 'A' } } } })`,
  `site.upsert(author, { on: ['articles'] })`,
  `site.list('Page', { where: { views: 1 } })`,
  `site.list('Article', { orderBy: { veiws: 'asc' } })`,
  `past.list('Article', { sort: [{ views: 'up' }] })`,
  `(await site.get('Article/a'))!.titel`,
  `(await site.branch('b').list('Page'))[0]!.views`,
  `site.insert({ '@type': 'Author' })`,
  `site.insert({ '@type': 'Page', slug: 'a', title: 'A' })`,
  `site.upsert([{ '@type': 'Author', handle: 'a', emial: 'a' }])`,
  `site.insert({ '@type': 'Article', slug: 'a', title: 'A', author, blocks: [{ txt: 'Hi' }] })`,
  `site.upsert(author, { on: ['emial'] })`,
  `site.as({ name: 'ann' }).list('Artcle')`,
  `site.update('Article/a', { set: { slug: 'b' } })`,
  `site.update('Article/a', { set: { title: null } })`,
  `site.update('Author/a', { increment: { views: 1 } })`,
  `site.update(id, { set: { titel: 'B' } })`,
  `draft.transaction((transaction) => transaction.list('Artcle'))`,
]
  .map((mistake) => `  // @ts-expect-error\n  await ${mistake};`)
  .join('\n')}
}`;

const UNTYPED = `
import { open, type Database, type Document, type Varve } from 'varve';

const varve = await open('varve-data');
const site: Database = await varve.database('site');
const same: Awaited<ReturnType<Varve['database']>> = site;
const all: Database[] = await Promise.all(['a'].map((name) => varve.database(name)));
const documents: Document[] = await same.list('Any', { where: { any: 1 }, orderBy: { any: 'asc' } });
const [shaped] = await site.list<{ size: number }>('Any');
await site.insert({ size: shaped!.size + documents.length + all.length });
await varve.clone('copy', site);`;

/** As TypeScript, in which `__proto__` is a key like any other only between brackets. */
function toSource(value) {
  if (value instanceof ExactNumber) return `exact('${value}')`;
  if (Array.isArray(value)) return `[${value.map(toSource)}]`;
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  return `{${Object.entries(value).map(([key, one]) => `[${JSON.stringify(key)}]: ${toSource(one)}`)}}`;
}

test('with the output of varve types, the compiler accepts what is right and refuses each mistake', async () => {
  const cwd = temporaryFolder();
  linkPackages(cwd);
  await using varve = await open(join(cwd, 'varve-data'));
  await varve.createDatabase('site', { classes: CLASSES });
  const files = {
    'package.json': '{ "type": "module" }',
    'types.ts': (await runVarve(['types', 'site'], { cwd })).stdout,
    'typed.ts': TYPED,
    'untyped.ts': UNTYPED,
    'manual.ts': blocksOf('docs/library.md', 'ts'),
  };

  // The documents that drawn classes really give must have the printed types.
  for (const [at, { definitions, documents }] of (
    await fc.sample(arbitraryWideDatabase, { numRuns: 30 })
  ).entries()) {
    const database = await varve.createDatabase(`drawn${at}`, { classes: definitions, documents });
    const stored = await database.getMany(documents.map((one) => one['@id']));
    files[`drawn${at}.ts`] = `${printTypes(replaceDefinitions(EMPTY_SCHEMA, definitions))}
      import { exact } from 'varve';
      export const documents: Classes[keyof Classes]['document'][] = ${toSource(stored)};`
      // To the compiler, every object has these two, so they cannot be absent.
      .replace(/toString|constructor/g, '$&2');
  }
  for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, name), text);

  expect(await compile(cwd, Object.keys(files).slice(1))).toBe('');
  const { stdout } = await promisify(execFile)(process.execPath, ['typed.ts'], { cwd });
  expect(stdout).toBe("0 [ 'Article/a' ]\nann 1 [ 'published' ] 1\n");
});
