/** Takes the place of `src/store/open-store.ts` in every module that is loaded after this one. */
import { registerHooks } from 'node:module';
import { relative } from 'node:path';
import { expect } from 'vitest';
import * as original from '../../src/store/open-store.ts';
import { urlOfFolder } from './postgres-store.ts';

export * from '../../src/store/open-store.ts';

export const redirected = { stores: 0 };

export const namesItsStores = () => relative('.', expect.getState().testPath).includes('postgres');

export const hasStore = (location) =>
  original.hasStore(namesItsStores() ? location : urlOfFolder(location));

export function openStore(location, ...rest) {
  if (namesItsStores()) return original.openStore(location, ...rest);
  redirected.stores++;
  return original.openStore(urlOfFolder(location), ...rest);
}

registerHooks({
  resolve(specifier, context, next) {
    const found = next(specifier, context);
    return found.url.endsWith('/src/store/open-store.ts')
      ? { ...found, url: import.meta.url }
      : found;
  },
});
