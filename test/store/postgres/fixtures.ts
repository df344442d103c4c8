import { onTestFinished } from 'vitest';
import { openStore } from '../../../src/store/open-store.ts';

export async function openAt(url, activity?) {
  const store = await openStore(url, activity);
  onTestFinished(() => store.close());
  return store;
}
