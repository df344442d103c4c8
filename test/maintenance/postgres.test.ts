import { join } from 'node:path';
import { expect, test } from 'vitest';
import { open, restore } from '../../src/index.ts';
import { expectSample } from '../store/expect-sample.ts';
import { describeStore, writeSample } from '../store/sample-store.ts';
import { temporaryFolder } from '../support/folder.ts';
import { temporaryStoreUrl } from '../support/postgres-store.ts';

const [inFolder, onPostgres] = [
  () => ({ data: temporaryFolder() }),
  () => ({ store: temporaryStoreUrl() }),
];

test.each([
  ['a folder to PostgreSQL', inFolder, onPostgres],
  ['PostgreSQL to a folder', onPostgres, inFolder],
])('a backup moves a collected store from %s', async (_, makeSource, makeTarget) => {
  const [source, target, file] = [makeSource(), makeTarget(), join(temporaryFolder(), 'all')];
  await writeSample(source);
  await using varve = await open(source);
  await varve.backup(file);
  await restore(file, target);
  await expect(restore(file, target)).rejects.toMatchObject({ code: 'ALREADY_EXISTS' });
  await expectSample(target, await describeStore(varve));
});
