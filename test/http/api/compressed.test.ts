import { gzipSync } from 'node:zlib';
import { expect, test, vi } from 'vitest';
import { countingAhead } from '../../../src/http/api/upload-count.ts';
import { SIGNED, useApi } from './fixtures.ts';

const MEGABYTE = 1024 * 1024;
const api = useApi({ api: { maxBodyBytes: 2 * MEGABYTE } });

const GZIP = { 'Content-Encoding': 'gzip' };
const insert = (db, body, headers?) =>
  api.send(`POST document/${db}?raw_json=true&${SIGNED}`, body, headers);
const longText = (megabytes) => `{"text":"${'x'.repeat(megabytes * MEGABYTE)}"}`;

test('an upload may expand freely up to the size of a body, and past it 200 times', async () => {
  const db = await api.database();
  expect((await insert(db, gzipSync(longText(3)), GZIP)).text).toContain('more than 200 times');
  expect(await api.list(db)).toEqual([]);
  expect((await insert(db, gzipSync(longText(1)), GZIP)).body).toHaveLength(1);
  expect((await insert(db, longText(3))).body).toHaveLength(1);
});

test('a compressed upload may hold a document for each byte, past the first 100,000', async () => {
  const db = await api.database();
  const alike = gzipSync('{}'.repeat(110_000));
  const refusal = `may hold ${100_000 + alike.length} documents`;
  expect((await insert(db, alike, GZIP)).text).toContain(refusal);
  const imported = await api.send(
    `POST import/${db}?format=jsonl&schemaless=true&${SIGNED}`,
    alike,
    GZIP,
  );
  expect(imported.text).toContain(refusal);
  expect(await api.list(db)).toEqual([]);
});

test('a table is counted before its class is inferred', async () => {
  const db = await api.database();
  const table = gzipSync(`a,b\n${'1,2\n'.repeat(200_000)}a row that is never reached\n`);
  const { text } = await api.send(`POST import/${db}?format=csv&type=Pair&${SIGNED}`, table, GZIP);
  expect(text).toContain(`may hold ${100_000 + table.length} documents`);
});

test('one whose start alone suggests too many is counted once, and passed on whole', async () => {
  const documents = Array.from({ length: 25_000 }, (_, at) => at);
  const skim = vi.fn(() => [documents]);
  const passed = [];
  for await (const one of countingAhead({ sent: 10_000, read: 1 })(documents, skim))
    passed.push(one);
  expect(passed).toEqual(documents);
  expect(skim).toHaveBeenCalledOnce();
});
