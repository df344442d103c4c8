/** Every version of Varve must open the stores, and restore the backups, of all formats before it. */
import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import { restore } from '../../src/index.ts';
import { FORMAT_VERSION } from '../../src/store/store.ts';
import { query } from '../maintenance/fixtures.ts';
import { temporaryFolder } from '../support/folder.ts';
import { expectSample } from './expect-sample.ts';

const VERSIONS = Array.from({ length: FORMAT_VERSION }, (_, index) => index + 1);

describe.each(VERSIONS)('format %i', (version) => {
  const pathOf = (name) =>
    fileURLToPath(new URL(`fixtures/format-${version}/${name}`, import.meta.url));
  const copy = (data) => copyFileSync(pathOf('varve.sqlite'), join(data, 'varve.sqlite'));

  test.each([
    ['a copy of its store', copy],
    ['its backup', (data) => restore(pathOf('backup.varve'), data)],
  ])('%s shows what it did, and goes on working', async (_, fill) => {
    const data = temporaryFolder();
    await fill(data);
    await expectSample({ data }, JSON.parse(readFileSync(pathOf('contents.json'), 'utf8')));
  });

  test('its store has every encoding, and rows in every lasting table', () => {
    const data = temporaryFolder();
    copy(data);
    const encodings = query(data, 'SELECT DISTINCT encoding FROM nodes ORDER BY encoding');
    expect(encodings.map(({ encoding }) => encoding)).toEqual([0, 1, 2, 3]);
    const tables = query(data, `SELECT name FROM sqlite_schema WHERE type = 'table'`);
    const empty = tables.filter(({ name }) => query(data, `SELECT 1 FROM ${name}`).length === 0);
    expect(empty.map(({ name }) => name)).toEqual(['leases', 'notices']);
  });
});
