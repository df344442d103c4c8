/** Runs a test that was written for a data folder on PostgreSQL: each folder stands for a schema. */
import { relative } from 'node:path';
import { afterAll, expect, vi } from 'vitest';
import { urlOfFolder } from './postgres-store.ts';

const namesItsStores = relative('.', expect.getState().testPath).includes('postgres');
let opened = 0;

vi.mock('../../src/store/open-store.ts', async (importOriginal) => {
  const original = await importOriginal();
  if (namesItsStores) return original;
  return {
    ...original,
    hasStore: (folder) => original.hasStore(urlOfFolder(folder)),
    openStore: (folder, ...rest) => (opened++, original.openStore(urlOfFolder(folder), ...rest)),
  };
});

afterAll(() => {
  if (!namesItsStores) expect(opened, 'stores opened on PostgreSQL').toBeGreaterThan(0);
});
