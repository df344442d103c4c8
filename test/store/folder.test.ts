import { chmodSync, readdirSync, statSync } from 'node:fs';
import files from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { open } from '../../src/index.ts';
import { temporaryFolder } from '../support/folder.ts';
import { spyOnBuiltin } from '../support/spy.ts';

const modeOf = (...path) => (statSync(join(...path)).mode & 0o777).toString(8);

test("a new data folder and its files are their owner's alone", async () => {
  const data = join(temporaryFolder(), 'data');
  await using varve = await open(data);
  await varve.createDatabase('lakes');
  const modes = readdirSync(data).map((name) => modeOf(data, name));
  expect([modeOf(data), modes]).toEqual(['700', Array(6).fill('600')]);
});

test('a folder that was opened to a group stays so', async () => {
  const data = temporaryFolder();
  await (await open(data)).close();
  chmodSync(data, 0o770);
  chmodSync(join(data, 'varve.sqlite'), 0o660);
  await using varve = await open(data);
  await varve.createDatabase('lakes');
  const modes = ['.', 'varve.sqlite', 'varve.sqlite-wal'].map((name) => modeOf(data, name));
  expect(modes).toEqual(['770', '660', '660']);
});

test.runIf(process.platform === 'linux').each([
  ['NFS', 0x6969n, [expect.stringContaining('network file system (NFS)')]],
  ['SMB', 0xff534d42n, [expect.stringContaining('network file system (SMB)')]],
  ['ext4', 0xef53n, []],
])('a folder on %s opens, with a warning if that is a network', async (_, type, warnings) => {
  using warn = vi.spyOn(process, 'emitWarning').mockReturnValue();
  spyOnBuiltin(files, 'statfs').mockResolvedValueOnce({ type });
  await (await open(temporaryFolder())).close();
  expect(warn.mock.calls.map(([message]) => message)).toEqual(warnings);
});
