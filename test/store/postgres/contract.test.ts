import { temporaryStoreUrl } from '../../support/postgres-store.ts';
import { describeStoreContract } from '../contract.ts';
import { openAt } from './fixtures.ts';

describeStoreContract(() => {
  const url = temporaryStoreUrl();
  return () => openAt(url);
});
