/** Where a store is, and how it is opened. */
import type { Activity } from '../common/activity.ts';
import { VarveError } from '../common/errors.ts';
import * as stores from '../store/open-store.ts';
import type { Store } from '../store/store.ts';

export { describeStore } from '../store/open-store.ts';

export interface StoreLocation {
  /** The data folder. It is created if it does not exist. */
  readonly data?: string;
  /** In place of `data`: the URL of a PostgreSQL database, or a data folder. */
  readonly store?: string;
}

export function locationOf({ data, store = data }: StoreLocation): string {
  if (typeof store === 'string' && store !== '') return store;
  const message = 'The data folder, or the URL of the store, must be a string, and not empty';
  throw new VarveError('BAD_INPUT', message);
}

export async function openStore(location: StoreLocation, activity?: Activity): Promise<Store> {
  return stores.openStore(locationOf(location), activity);
}

/** Opens a store without a service, which would fail on damaged users and would write to a new store. */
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

/** Refuses a missing store, so that an unmounted volume is not verified or backed up as an empty one. */
export async function requireStoreAt(location: StoreLocation, option?: string): Promise<void> {
  const place = locationOf(location);
  if (await stores.hasStore(place)) return;
  const [what, flag] = stores.isStoreUrl(place) ? ['store', '--store'] : ['data folder', '--data'];
  const message = `There is no ${what} at ${stores.describeStore(place)}. Name one with ${option ?? flag}`;
  throw new VarveError('NOT_FOUND', message);
}
