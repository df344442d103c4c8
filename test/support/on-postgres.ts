/** Runs a test that was written for a data folder on PostgreSQL: each folder stands for a schema. */
import { afterAll, expect } from 'vitest';
import { namesItsStores, redirected } from './redirect-stores.ts';

redirected.stores = 0;

afterAll(() => {
  if (!namesItsStores())
    expect(redirected.stores, 'stores opened on PostgreSQL').toBeGreaterThan(0);
});
