import { readFileSync } from 'node:fs';
import { gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { openShell } from '../cli/shell.ts';
import { ADMIN, startTestServer } from '../support/server.ts';
import { startStandIn } from '../sync/two-servers.ts';
import { runVarve } from '../support/process.ts';
import { openImporter } from './fixtures.ts';
import { workbookOf } from './workbooks.ts';

const STOCK = [
  ['name', 'count'],
  ['Zoë', 3],
  ['Bo', 4],
  ['Total', 7],
];

describe.each(['--data', '--url'])('the command with %s', (mode) => {
  test('previews a workbook, imports it, and syncs its next version', async () => {
    const { ok, varve, write, server } = await openShell(mode);
    write('stock.xlsx', await workbookOf({ Notes: [['a'], ['b']], Stock: STOCK }));
    const command = 'import shop stock.xlsx --sheet Stock --key name';

    const { text } = await varve(`${command} --dry-run`);
    expect(text).toMatch(/Row 4 is a total/);
    expect(text).toMatch(/"count": "xsd:integer".*"@id":"Stock\/Bo".*Would import 2 documents/s);
    expect(await server.varve.databases()).toEqual([]);

    await ok(command);
    write('next.json.gz', gzipSync('{"stock": [{"name": "Zoë", "count": 5}], "old": [{}]}'));
    expect(await ok('import shop next.json.gz --under stock --sync')).toContain(
      '0 new, 1 changed, 1 deleted',
    );
    const refused = await varve(command);
    expect(refused.text).toMatch(/Row 4 is a total.*sheet "Stock", row 2: .* exists already/s);
  });

  test('exports a workbook, gzip, and CSV with a byte order mark', async () => {
    const { ok, write, pathOf } = await openShell(mode);
    write('stock.csv', 'id,name\n1,Zoë');
    await ok('import shop stock.csv');
    await ok('export shop out.csv --bom');
    await ok('export shop out.csv.gz');
    await ok('export shop out.xlsx');
    const table = '_id,_type,id,name\nStock/1,Stock,1,Zoë\n';
    expect(readFileSync(pathOf('out.csv'), 'utf8')).toBe(`\ufeff${table}`);
    expect(gunzipSync(readFileSync(pathOf('out.csv.gz'))).toString()).toBe(table);
    for (const file of ['out.csv', 'out.csv.gz', 'out.xlsx'])
      expect(await ok(`import shop ${file} --sync`)).toContain('0 new, 0 changed, 0 deleted');
  });
});

test('a dry run is not sent to a server that would commit it', async () => {
  const paths = [];
  const earlier = await startStandIn((request, response) => {
    paths.push(request.url);
    response
      .writeHead(200, { 'Content-Type': 'application/json' })
      .end('{"data":{"_databases":[]}}');
  });
  const file = new URL('../../package.json', import.meta.url).pathname;
  const { stderr } = await runVarve(['import', 'a', file, '--dry-run', '--url', earlier.url]);
  expect(stderr).toContain('whose imports do not take dry_run');
  expect(paths.filter((path) => path.includes('import'))).toEqual([]);
});

test('HTTP tells the progress and the notes, and then the answer or the error', async () => {
  await using server = await startTestServer();
  async function post(query) {
    const url = `${server.url}/api/import/admin/shop?name=a.xlsx&type=Stock&progress=true&${query}`;
    const body = await workbookOf({ Stock: STOCK });
    const response = await fetch(url, { method: 'POST', headers: { Authorization: ADMIN }, body });
    return (await response.text()).split('\n').map((line) => JSON.parse(line));
  }
  const lines = await post('create=true&dry_run=true&key=name');
  const phases = new Set(lines.flatMap(({ progress }) => progress?.phase ?? []));
  expect([...phases]).toEqual(['inferring', 'reading', 'committing']);
  expect(lines.filter(({ note }) => note)).toEqual([{ note: expect.stringMatching(/total/) }]);
  expect(lines.at(-1)).toMatchObject({
    documents: 2,
    commit: null,
    sample: [{ count: 3 }, { count: 4 }],
  });
  expect(await server.varve.databases()).toEqual([]);

  await post('create=true&key=name');
  expect((await post('')).at(-1)).toMatchObject({ 'api:code': 'ALREADY_EXISTS' });
});

test('the library tells how far each phase has read', async () => {
  const { bring } = await openImporter();
  const text = `id,v\n${Array.from({ length: 2000 }, (_, at) => `${at},${'x'.repeat(99)}`).join('\n')}`;
  const calls = [];
  await bring('a.csv', text, { onProgress: (...call) => calls.push(call) });
  for (const phase of ['inferring', 'reading']) {
    const bytes = calls.filter((call) => call[2].phase === phase).map(([read]) => read);
    expect([bytes[0] < text.length, bytes.at(-1)]).toEqual([true, text.length]);
  }
  expect(calls.at(-1)).toEqual([
    text.length,
    text.length,
    { phase: 'committing', share: 1, documents: 2000 },
  ]);
});
