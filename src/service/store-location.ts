/** Where a store is, and how it is opened. */
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { VarveError } from '../errors.ts';
import { DATA_FILE } from '../store/sqlite/layout.ts';
import { SqliteStore } from '../store/sqlite/sqlite-store.ts';
import type { Store } from '../store/store.ts';

export interface StoreLocation {
  /** The data folder. It is created if it does not exist. */
  readonly data: string;
}

export async function openStore({ data }: StoreLocation): Promise<Store> {
  if (typeof data !== 'string' || data === '') {
    throw new VarveError(
      'BAD_INPUT',
      'The name of the data folder must be a string, and not empty',
    );
  }
  return SqliteStore.open(data);
}

/** Without a service, which cannot start on a store whose users are damaged, and writes to a new one. */
export async function withStore<T>(
  location: StoreLocation,
  work: (store: Store) => Promise<T>,
): Promise<T> {
  const store = await openStore(location);
  try {
    return await work(store);
  } finally {
    await store.close();
  }
}

/** A volume that is not mounted must not pass for a store that is empty, and intact. */
export function requireStoreAt({ data }: StoreLocation): void {
  if (existsSync(join(data, DATA_FILE.name))) return;
  throw new VarveError(
    'NOT_FOUND',
    `There is no data folder at ${resolve(data)}. Name one with --data`,
  );
}
