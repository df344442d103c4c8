/**
 * `npm run fixture` writes the sample store of the current format version into fixtures/, with a
 * backup of it, its rows on PostgreSQL, and what all must show. Once a version is released, its
 * folder never changes.
 */
import { copyFileSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { open } from '../../src/index.ts';
import { FORMAT_VERSION } from '../../src/store/store.ts';
import { dumpRestored } from './postgres/dump.ts';
import { describeStore, writeSample } from './sample-store.ts';

const folder = fileURLToPath(new URL(`fixtures/format-${FORMAT_VERSION}`, import.meta.url));
const data = mkdtempSync(join(tmpdir(), 'varve-fixture-'));
try {
  await writeSample({ data });
  mkdirSync(folder, { recursive: true });
  const varve = await open(data);
  const contents = await describeStore(varve);
  await varve.backup(join(folder, 'backup.varve'));
  await varve.close();
  copyFileSync(join(data, 'varve.sqlite'), join(folder, 'varve.sqlite'));
  writeFileSync(join(folder, 'contents.json'), `${JSON.stringify(contents, null, 2)}\n`);
  writeFileSync(join(folder, 'postgres.sql'), await dumpRestored(join(folder, 'backup.varve')));
  console.log(`Wrote ${folder}`);
} finally {
  rmSync(data, { recursive: true, force: true });
}
