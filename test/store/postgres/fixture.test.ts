/** Every version of Varve must open the schemas of all formats before it. */
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { FORMAT_VERSION } from '../../../src/store/store.ts';
import { temporaryStoreUrl } from '../../support/postgres-store.ts';
import { runSql } from '../../support/postgres.ts';
import { expectSample } from '../expect-sample.ts';

test.each(Array.from({ length: FORMAT_VERSION }, (_, index) => index + 1))(
  'a schema of format %i shows what it did, and goes on working',
  async (version) => {
    const read = (name) =>
      readFileSync(new URL(`../fixtures/format-${version}/${name}`, import.meta.url), 'utf8');
    const store = temporaryStoreUrl();
    const schema = new URL(store).searchParams.get('schema');
    await runSql(store, `CREATE SCHEMA ${schema}; ${read('postgres.sql')}`);
    expect(await runSql(store, 'SELECT * FROM varve_store')).toEqual([{ format_version: version }]);
    await expectSample({ store }, JSON.parse(read('contents.json')));
  },
);
