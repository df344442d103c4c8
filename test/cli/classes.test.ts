import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { temporaryFolder } from '../support/folder.ts';
import { spawnVarve, startServerProcess } from '../support/process.ts';
import { postGraphQL } from '../support/server.ts';
import { openShell } from './shell.ts';

const LAKE = `"Ein Gewässer"
type Lake @key(fields: ["name"]) {
  depth: Int
  name: String!
}`;

describe.each(['--data', '--url'])('with %s', (mode) => {
  test('classes are planned, applied and printed, on a branch too', async () => {
    const { ok, json, varve, write, server } = await openShell(mode);
    write('first.graphql', LAKE);
    expect(await ok('classes plan lakes first.graphql')).toMatch(
      /^1. Create Lake\nThere is no database admin\/lakes yet/,
    );
    expect(await server.varve.databases()).toEqual([]);
    expect((await varve('classes apply lakes first.graphql -b other')).code).toBe(1);
    const { commit } = await json('classes apply lakes first.graphql -m Begin');
    const lakes = await server.varve.database('lakes');
    expect(await lakes.log()).toMatchObject([{ id: commit, message: 'Begin' }]);
    expect(await ok('classes apply lakes first.graphql')).toBe('Nothing changed.');
    expect(await ok('classes print lakes')).toBe(LAKE);
    write('first.json', await ok('classes print lakes --format json'));
    expect(await ok('classes plan lakes first.json')).toBe('Nothing to change.');

    await lakes.insert([{ name: 'Van', depth: 451 }, { name: 'Tana' }]);
    const branch = await lakes.createBranch('next');
    write('next.graphql', LAKE.replace('depth: Int', 'salty: Boolean! @default(value: false)'));
    expect((await ok('classes plan lakes next.graphql -b next')).split('\n')).toEqual([
      '1. Add Lake.salty: changes 2 documents, 2 values',
      '2. Change the constraints and metadata of Lake',
      '3. Delete Lake.depth: changes 1 document; DROPS 1 value',
      'Applying this loses data, and needs --allow-loss.',
    ]);
    expect(await varve('classes apply lakes next.graphql -b next')).toEqual({
      code: 1,
      text: expect.stringContaining('--allow-loss'),
    });
    expect(await ok('classes apply lakes next.graphql -b next --allow-loss')).toMatch(
      /Committed \w{8}\.$/,
    );
    expect(await branch.get('Lake/Van')).toEqual({
      '@id': 'Lake/Van',
      '@type': 'Lake',
      name: 'Van',
      salty: false,
    });
    expect(await ok('types lakes -b next')).toContain('salty: boolean;');
    expect(await ok('classes print lakes')).toBe(LAKE);
  });

  test('every command that takes classes takes SDL, and a fault names the file', async () => {
    const { ok, varve, write, pathOf } = await openShell(mode);
    write('good.gql', LAKE);
    write('bad.graphql', LAKE.replace('Int', 'Integer'));
    await ok('db create lakes --schema good.gql');
    expect(await ok('schema lakes good.gql')).toBe('Nothing changed.');
    for (const command of [
      'classes plan lakes',
      'classes apply lakes',
      'classes apply new',
      'schema lakes',
      'db create new --schema',
    ]) {
      const text = `${pathOf('bad.graphql')}:3:10: There is no type Integer`;
      expect(await varve(`${command} bad.graphql`)).toEqual({ code: 1, text });
    }
    expect(await ok('db list')).not.toContain('new');
  });
});

test('a file is read as editors save it, and one with nothing in it is refused', async () => {
  const { ok, varve, write } = await openShell('--data');
  const windows = `\ufeff# Lakes\r\n${LAKE.replaceAll('\n', '  \r\n').replaceAll('\n  ', '\n\t')}\r\n\r\n`;
  for (const [at, bytes] of [Buffer.from(windows), Buffer.from(windows, 'utf16le')].entries()) {
    write('saved.graphql', bytes);
    await ok(`classes apply lakes${at} saved.graphql`);
    expect(await ok(`classes print lakes${at}`)).toBe(LAKE);
  }
  for (const [bytes, reason] of [
    [Buffer.from(LAKE, 'latin1'), /saved.graphql: Line 1 is not UTF-8/],
    ['\n', /saved.graphql is empty/],
    ['# type Lake\n', /saved.graphql:2:1: Syntax Error/],
    ['scalar Date\n', /saved.graphql:1:1: There are no classes/],
  ]) {
    write('saved.graphql', bytes);
    expect((await varve('classes apply lakes0 saved.graphql --allow-loss')).text).toMatch(reason);
  }
});

test('a plan reads standard input, and makes no data folder', async () => {
  const cwd = temporaryFolder();
  const { child, exited } = spawnVarve(['classes', 'plan', 'lakes', '-'], { cwd });
  child.stdin.end(LAKE);
  expect(await exited).toMatchObject({ code: 0, stdout: expect.stringContaining('Create Lake') });
  expect(readdirSync(cwd)).toEqual([]);
});

test('serve --watch migrates to each saved file, unless that would lose data', async () => {
  const file = join(temporaryFolder(), 'classes.graphql');
  writeFileSync(file, LAKE);
  const { url, output } = await startServerProcess(temporaryFolder(), ['--watch', file]);
  const ask = (query) => postGraphQL(`${url}/api/graphql/admin/dev`, query);
  await ask('mutation { createLake(input: { name: "Van", depth: 451 }) { name } }');

  writeFileSync(file, LAKE.replace('depth: Int', 'metres: Int'));
  await vi.waitFor(
    () => expect(output.stderr).toContain('would lose data: Delete Lake.depth'),
    20_000,
  );
  writeFileSync(file, LAKE.replace('depth: Int', 'metres: Int @renamed(from: "depth")'));
  await vi.waitFor(() => expect(output.stdout).toContain('Rename Lake.depth to metres'), 20_000);
  expect((await ask('{ Lake { metres } }')).data).toEqual({ Lake: [{ metres: 451 }] });
});
