import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { temporaryFolder } from '../support/folder.ts';

test('a second copy of graphql is named as the cause, with the remedy', async () => {
  // Varve gets the copy, while Pothos and Yoga keep the installed one.
  const copy = join(temporaryFolder(), 'node_modules', 'graphql');
  cpSync(join(import.meta.dirname, '../../node_modules/graphql'), copy, {
    recursive: true,
    filter: (path) => !/__dev__|\.(map|m?ts)$/.test(path),
  });
  vi.doMock('graphql', () => import(join(copy, 'index.js')));
  const { open } = await import('../../src/index.ts');

  await using varve = await open(temporaryFolder());
  const notes = await varve.createDatabase('notes');
  await expect(notes.graphql('{ __typename }')).rejects.toThrow(/another copy.*npm dedupe/);
});
