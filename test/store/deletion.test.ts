import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { open } from '../../src/index.ts';
import { withStore } from '../../src/service/store-location.ts';
import { hashOf } from '../../src/store/hash.ts';
import { temporaryFolder } from '../support/folder.ts';
import { LAKE, lake } from '../versioning/fixtures.ts';
import { createDatabase, node } from './contract/rows.ts';

const filesHolding = (data, text) =>
  readdirSync(data).filter((name) => readFileSync(join(data, name)).includes(text));

test("a deleted database's text is in no file, while the store is still open", async () => {
  const data = temporaryFolder();
  await using varve = await open({ data, indexes: { minDocuments: 1 } });
  for (const [name, word] of [
    ['a', 'SECRET'],
    ['b', 'PUBLIC'],
  ]) {
    const documents = lake(word, { fish: [word.repeat(500)] });
    const database = await varve.createDatabase(name, { label: word, classes: [LAKE], documents });
    await (
      await database.createBranch(word)
    ).insert(lake(`${word}2`), { author: word, message: word });
    await database.proposals.proposeMerge(word);
    await database.remotes.add(word, `admin/${word}`);
    for (let again = 0; again < 2; again++)
      await database.list('Lake', { orderBy: { name: 'asc' } });
  }
  await varve.deleteDatabase('a');
  expect(filesHolding(data, 'SECRET')).toEqual([]);
  expect(filesHolding(data, 'PUBLIC')).toContain('varve.sqlite');
});

test('nor is it left in the pages that it shared with another', async () => {
  const data = temporaryFolder();
  await withStore({ data }, async (store) => {
    const both = {
      SECRET: await createDatabase(store, 'a'),
      PUBLIC: await createDatabase(store, 'b'),
    };
    for (let round = 0; round < 60; round++) {
      for (const [word, { database }] of Object.entries(both)) {
        const texts = Array.from({ length: 150 }, (_, index) => word + hashOf(`${round} ${index}`));
        await database.stageNodes(texts.map((text, index) => node(text.repeat(1 + (index % 9)))));
        await database.stageLedgerRows(
          texts.map((document) => ({
            document,
            version: 1,
            commit: hashOf(word),
            depth: 1,
            change: 'CREATED',
          })),
        );
      }
    }
    await store.deleteDatabase(both.SECRET.record.id);
    expect([filesHolding(data, 'SECRET'), filesHolding(data, 'PUBLIC')]).toEqual([
      [],
      ['varve.sqlite'],
    ]);
  });
});
