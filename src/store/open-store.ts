/** Chooses the engine by a store's location: a data folder, or the URL of a PostgreSQL. */
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { Activity } from '../common/activity.ts';
import { parseAddress } from './postgres/address.ts';
import { DATA_FILE } from './sqlite/layout.ts';
import { SqliteStore } from './sqlite/sqlite-store.ts';
import type { Store } from './store.ts';

/**
 * A malformed URL counts too. If it were taken for a folder, its password would end up in a file
 * name.
 */
export const isStoreUrl = (location: string): boolean =>
  /^\W*postgres(ql)?:|:\/\/|\bpassword\s*=/i.test(location);

/** For logs and messages. It never holds a password. */
export const describeStore = (location: string): string =>
  isStoreUrl(location) ? parseAddress(location).shown : resolve(location);

/** Looks for a store at the location, without creating one. */
export async function hasStore(location: string): Promise<boolean> {
  if (!isStoreUrl(location)) return existsSync(join(location, DATA_FILE.name));
  const address = parseAddress(location);
  const { PostgresStore } = await import('./postgres/postgres-store.ts');
  return PostgresStore.exists(address);
}

export async function openStore(location: string, activity?: Activity): Promise<Store> {
  if (!isStoreUrl(location)) return SqliteStore.open(location);
  const address = parseAddress(location);
  const { PostgresStore } = await import('./postgres/postgres-store.ts');
  return PostgresStore.open(address, activity);
}
