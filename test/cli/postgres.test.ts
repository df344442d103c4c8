import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, inject, test, vi } from 'vitest';
import { createProgram } from '../../src/cli/program.ts';
import { open } from '../../src/index.ts';
import { BANK } from '../review/bank.ts';
import { temporaryFolder } from '../support/folder.ts';
import { blocksOf, runScript } from '../support/manual.ts';
import { temporaryStoreUrl } from '../support/postgres-store.ts';

afterEach(() => {
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
});

async function varve(...words) {
  const log = vi.spyOn(console, 'log').mockClear().mockReturnValue();
  await createProgram().parseAsync(words, { from: 'user' });
  return log.mock.calls.join('\n');
}

test('every command that opens a store takes --store', () => {
  const leaves = (one) => (one.commands.length > 0 ? one.commands.flatMap(leaves) : [one]);
  const takesStore = ({ options }) => options.some(({ long }) => long === '--store');
  const without = leaves(createProgram()).filter((one) => !takesStore(one));
  expect(without.map((one) => one.name())).toEqual(['init', 'directives']);
});

test('a flag goes before a variable, and only some commands make a store', async () => {
  const [store, folder] = [temporaryStoreUrl(), temporaryFolder()];
  await expect(varve('verify', '--store', store)).rejects.toThrow(
    /^There is no store at postgres:\/\/varve@127/,
  );
  await expect(varve('clone', 'bank', '--from-store', store, '--data', folder)).rejects.toThrow(
    /^There is no store at .* Name one with --from-store/,
  );

  await varve('db', 'create', 'bank', '--store', store);
  vi.stubEnv('VARVE_STORE', store).stubEnv('VARVE_DATA', folder);
  expect(await varve('db', 'list')).toContain('admin/bank');
  await expect(varve('db', 'list', '--data', join(folder, 'none'))).rejects.toThrow(
    'no data folder',
  );
  expect(readdirSync(folder)).toEqual([]);
});

test('the examples of docs/postgresql.md run, and move a database with its history', async () => {
  // No other test uses the default schema.
  const [cwd, store] = [temporaryFolder(), inject('postgresUrl')];
  await using folder = await open(join(cwd, 'varve-data'));
  const documents = { '@type': 'Account', name: 'a\0b', balance: 1 };
  const original = await folder.createDatabase('shop', { classes: BANK, documents });
  await original.createBranch('draft');

  const script = blocksOf('docs/postgresql.md', 'sh').replace(/'postgres:.*'/, `'${store}'`);
  expect(await runScript(script, cwd)).toMatch(/All is intact/);
  for (const place of [store, join(cwd, 'laptop'), `${store}?schema=moved`]) {
    await using varve = await open({ store: place });
    const copy = await varve.database('shop');
    expect(await copy.branch('draft').log()).toEqual(await original.log());
    expect(await copy.list('Account')).toMatchObject([documents]);
  }
});
