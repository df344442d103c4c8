import { expect, test, vi } from 'vitest';
import { open } from '../../src/index.ts';
import { temporaryFolder } from '../support/folder.ts';

// Pothos and Yoga load graphql's CommonJS build, so its ESM build is a second copy.
vi.mock('graphql', () => import('graphql/index.mjs'));

test('a second copy of graphql is named as the cause, with the remedy', async () => {
  await using varve = await open(temporaryFolder());
  const notes = await varve.createDatabase('notes');
  await expect(notes.graphql('{ __typename }')).rejects.toThrow(/another copy.*npm dedupe/);
});
