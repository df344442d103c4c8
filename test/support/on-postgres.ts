/** Runs a test that was written for a data folder on PostgreSQL: each folder stands for a schema. */
import { hash } from 'node:crypto';
import { relative, resolve } from 'node:path';
import { expect, inject, vi } from 'vitest';

vi.mock('../../src/store/open-store.ts', async (importOriginal) => {
  const original = await importOriginal();
  // These name their stores themselves.
  if (relative('.', expect.getState().testPath).includes('postgres')) return original;
  const urlFor = (folder) =>
    `${inject('postgresUrl')}?schema=folder_${hash('sha256', resolve(folder)).slice(0, 16)}`;
  return {
    ...original,
    hasStore: (folder) => original.hasStore(urlFor(folder)),
    openStore: (folder, ...rest) => original.openStore(urlFor(folder), ...rest),
  };
});
