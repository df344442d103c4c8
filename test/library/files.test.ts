import { lstatSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { expect, test } from 'vitest';
import { writeWhole } from '../../src/library/files.ts';
import { temporaryFolder } from '../support/folder.ts';
import { refusal } from './lakes.ts';

test('a written file follows a link, and never takes the place of a store', async () => {
  const folder = temporaryFolder();
  const at = (name) => join(folder, name);
  const write = (name) => writeWhole(at(name), Readable.from(['new']));
  for (const name of ['varve.sqlite', 'out.csv']) {
    writeFileSync(at(name), 'old');
    symlinkSync(at(name), at(`${name}.link`));
  }
  for (const name of ['varve.sqlite', 'varve.sqlite.link', 'varve.sqlite-wal', '.']) {
    await expect(write(name)).rejects.toMatchObject(refusal('ALREADY_EXISTS'));
  }
  await write('out.csv.link');

  const read = (name) => readFileSync(at(name), 'utf8');
  expect([read('varve.sqlite'), read('out.csv')]).toEqual(['old', 'new']);
  expect(lstatSync(at('out.csv.link')).isSymbolicLink()).toBe(true);
  expect(readdirSync(folder)).toHaveLength(4);
});
