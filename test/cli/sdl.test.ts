import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { sdlFiles } from '../../scripts/sdl-files.ts';
import { temporaryFolder } from '../support/folder.ts';
import { runVarve } from '../support/process.ts';

test('the SDL in schema/ is current, and is what varve sdl prints', async () => {
  const data = temporaryFolder();
  const files = await sdlFiles(data);

  for (const [file, sdl] of files) {
    expect(readFileSync(file, 'utf8'), `${file} is out of date: run npm run sdl`).toBe(sdl);
  }
  const { code, stdout } = await runVarve(['sdl', 'admin/shop', '--data', data]);
  expect([code, stdout]).toEqual([0, [...files.values()][0]]);
});

test('a missing database or folder is named, and no folder is made', async () => {
  const cwd = temporaryFolder();

  const noFolder = await runVarve(['sdl', 'admin/shop'], { cwd });
  expect(noFolder).toMatchObject({ code: 1, stderr: expect.stringContaining('no data folder') });
  expect(readdirSync(cwd)).toEqual([]);

  const noDatabase = await runVarve(['sdl', 'admin/shop', '--data', cwd]);
  expect(noDatabase).toMatchObject({ code: 1, stderr: expect.stringContaining('admin/shop') });
});
