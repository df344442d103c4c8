import { inject } from 'vitest';
import { newSchemaName } from './postgres.ts';

/** A new store in the run's cluster. It is there for test files with `postgres` in their path. */
export const temporaryStoreUrl = (parameters = {}) =>
  `${inject('postgresUrl')}?${new URLSearchParams({ schema: newSchemaName(), ...parameters })}`;
