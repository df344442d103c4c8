import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { DIRECTIVES } from '../../../src/formats/sdl/directives.ts';
import { open } from '../../../src/index.ts';
import { temporaryFolder } from '../../support/folder.ts';
import { blocksOf, fileAt, runScript } from '../../support/manual.ts';

test('the commands of docs/sdl.md run, and print what it shows', async () => {
  const cwd = temporaryFolder();
  for (const name of ['classes.graphql', 'next.graphql'])
    writeFileSync(join(cwd, name), blocksOf('docs/sdl.md', `graphql ${name}`));
  const printed = await runScript(blocksOf('docs/sdl.md', 'sh'), cwd);
  expect(printed).toContain(blocksOf('docs/sdl.md', 'text'));
  expect(printed).toMatch(/Committed \w+\.\n$/);
});

test('docs/sdl.md names every directive', () => {
  const page = readFileSync(fileAt('docs/sdl.md'), 'utf8');
  expect([...DIRECTIVES.keys()].filter((name) => !page.includes(`@${name}`))).toEqual([]);
});

test('the classes of docs/modelling.md merge as it says', async () => {
  await using varve = await open(temporaryFolder());
  const shop = await varve.createDatabase('shop', {
    classes: blocksOf('docs/modelling.md', 'graphql'),
    documents: [{ '@type': 'Book', sku: 'b', stock: 2 }],
  });
  const branches = await Promise.all(['a', 'b', 'c'].map((name) => shop.createBranch(name)));
  const statuses = [];
  for (const branch of branches) {
    await branch.update('Book/b', { increment: { stock: -1 } });
    statuses.push((await shop.merge(branch.branchName)).status);
  }
  expect(statuses).toEqual(['MERGED', 'MERGED', 'INVALID']);
  expect(await shop.get('Book/b')).toMatchObject({ stock: 0 });
});
