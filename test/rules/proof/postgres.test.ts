import { temporaryStoreUrl } from '../../support/postgres-store.ts';
import { testProperty } from './property.ts';

testProperty(temporaryStoreUrl);
