import { hash } from 'node:crypto';
import { resolve } from 'node:path';
import { inject } from 'vitest';
import { newSchemaName } from './postgres.ts';

export const hasCluster = () => inject('postgresUrl') !== undefined;

/** A new store in the run's cluster. It is there for test files with `postgres` in their path. */
export const temporaryStoreUrl = (parameters = {}, cluster = inject('postgresUrl')) =>
  `${cluster}?${new URLSearchParams({ schema: newSchemaName(), ...parameters })}`;

/** Likewise, but never through PgBouncer: for a test of the connection itself. */
export const directStoreUrl = (parameters = {}) =>
  temporaryStoreUrl(parameters, inject('directPostgresUrl'));

/** The store that stands for a data folder, in a test that runs on both back ends. */
export const urlOfFolder = (folder) =>
  temporaryStoreUrl({ schema: `folder_${hash('sha256', resolve(folder)).slice(0, 16)}` });
