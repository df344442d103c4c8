import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { drawGraph } from '../../src/cli/log-graph.ts';
import { temporaryFolder } from '../support/folder.ts';
import { runVarve, startServerProcess } from '../support/process.ts';
import { postGraphQL } from '../support/server.ts';
import { keyed, optional } from '../versioning/fixtures.ts';
import { openShell } from './shell.ts';

afterEach(() => {
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
});

const CLASSES = [
  keyed('Lake', 'name', {
    depth: 'xsd:decimal',
    seen: optional('xsd:date'),
    feeds: optional('Lake'),
  }),
];
const CLEAN = 'name,depth,seen\nVän,1451.5,2024-05-13\nTana,15,\n';
const setDepth = (database, depth, rest = '') =>
  `query ${database} ${rest} 'mutation { updateLake(id: "Lake/Tana", set: {depth: ${depth}}) { depth } }'`;

async function withLakes(mode, content = CLEAN) {
  const shell = await openShell(mode);
  shell.write('classes.json', JSON.stringify(CLASSES));
  await shell.ok('db create lakes --schema classes.json');
  if (content) {
    shell.write('lakes.csv', content);
    await shell.ok('import lakes lakes.csv');
  }
  const lakes = async (name = 'lakes') => (await shell.server.varve.database(name)).list('Lake');
  return { ...shell, lakes };
}

describe.each(['--data', '--url'])('with %s', (mode) => {
  test('the tour of the manual runs', async () => {
    const { ok, write, pathOf } = await openShell(mode);
    const page = readFileSync(new URL('../../docs/cli.md', import.meta.url), 'utf8');
    const block = (kind) => new RegExp(`^\`\`\`${kind}\n(.*?)\n\`\`\``, 'ms').exec(page)[1];
    write('lakes.csv', block('csv'));
    const said = [];
    for (const line of block('sh').split('\n')) said.push(await ok(line.slice('varve '.length)));
    expect(said[3]).toBe('updated Lake/2\n  - Depth: 15\n  + Depth: 14');
    expect(said[5].split('\n').map((line) => /^[*|/\\ ]+/.exec(line)[0].trim())).toEqual([
      '*',
      '|\\',
      '| *',
      '|/',
      '*',
    ]);
    expect(readFileSync(pathOf('out.csv'), 'utf8')).toMatch(/451\.5,Van.*\s+.*14,Tana/);
    expect(await ok('db')).toBe('admin/lakes  lakes');
  });

  test('a branch merges into a main that has migrated, with every edit', async () => {
    const { server, ok, json, write } = await openShell(mode);
    for (const name of ['classes', 'documents'])
      write(`${name}.json`, readFileSync(new URL(`../../schema/${name}.json`, import.meta.url)));
    await ok('db create shop --schema classes.json');
    await ok('import shop documents.json');
    await ok('branch shop winter');
    const operations = [
      { '@type': 'MoveClass', from: 'Product', to: 'Article' },
      { '@type': 'MoveClassProperty', class: 'Article', from: 'stock', to: 'units' },
      {
        '@type': 'CreateClassProperty',
        class: 'Article',
        property: 'vat',
        type: 'xsd:int',
        default: 19,
      },
    ];
    const variables = `--variables '${JSON.stringify({ operations })}'`;
    await ok(
      `query shop ${variables} 'mutation ($operations: [JSONValue!]!) { _migrate(operations: $operations) { __typename } }'`,
    );
    await ok(`query shop -b winter 'mutation {
      updateProduct(id: "Product/hammer", set: {stock: 1000}) { sku }
      createProduct(input: {sku: "auger", name: "Ice auger", price: 164, stock: 6, category: "Category/tools"}) { sku }
      updateOrder(id: "Order/1008", add: {lines: [{product: "Product/auger", quantity: 1, unitPrice: 164}]}) { number }
      deleteOrder(id: "Order/1001")
    }'`);
    expect(await json('diff shop winter~1 main --follow-migrations')).toEqual([]);

    expect(await ok('merge shop winter')).toBe('Merged.');
    const shop = await server.varve.database('shop');
    expect(await shop.get('Article/hammer')).toMatchObject({ units: 1000, vat: 19 });
    expect(await shop.get('Article/auger')).toMatchObject({ units: 6, vat: 19 });
    expect((await shop.get('Order/1008')).lines.at(-1).product).toBe('Article/auger');
    const changes = await json('diff shop winter~1 main --follow-migrations');
    expect(
      changes.map(({ change, documentId }) => `${change} ${documentId.split('/').at(-1)}`),
    ).toEqual(['CREATED auger', 'UPDATED hammer', 'DELETED 1001', 'UPDATED 1008']);
  });

  test('--combine keeps both edits of a text, in a merge and in a pull', async () => {
    const { server, varve, ok } = await openShell(mode);
    const note = { '@type': 'Note', name: 'n', text: 'a b c' };
    const db = await server.createDatabase(
      'notes',
      [keyed('Note', 'name', { text: 'xsd:string' })],
      [note],
    );
    await ok('clone admin/notes copy');
    const [side, copy] = [await db.createBranch('side'), await server.varve.database('copy')];
    await db.update('Note/n', { set: { text: 'A b c' } });
    await side.update('Note/n', { set: { text: 'a B c' } });
    await copy.update('Note/n', { set: { text: 'a b C' } });
    for (const line of ['merge notes side', 'pull copy --merge']) {
      expect(await varve(line)).toEqual({
        code: 2,
        text: expect.stringContaining('--combine keeps'),
      });
      await ok(`${line} --combine`);
    }
    expect((await copy.get('Note/n')).text).toBe('A B C');
  });

  test('a branch may have a slash in its name, or %2F', async () => {
    const { ok, json, write, lakes } = await withLakes(mode);
    await ok('branch lakes fix/depths');
    expect(await ok('sdl admin/lakes/local/branch/fix%2Fdepths')).toContain('type Lake');
    await ok('branch lakes fix%2Fdepths');
    write('more.csv', 'name,depth\nErie,64\n');
    await ok('import lakes more.csv -b fix/depths');
    await ok(setDepth('lakes', 14, '-b fix/depths'));
    await ok(setDepth('lakes', 13, '-b fix%2Fdepths'));
    expect(await json('log lakes fix/depths')).toHaveLength(4);
    await ok('merge lakes fix/depths');
    expect((await lakes()).map(({ depth }) => depth)).toEqual([64, 14, 1451.5]);
  });

  test('a conflict is exit code 2, and an error 1', async () => {
    const { varve, ok, json } = await withLakes(mode);
    await ok('branch lakes dev');
    await ok(setDepth('lakes', 1, '-b dev'));
    await ok(setDepth('lakes', '2.000000000000000000001'));
    expect(await varve('merge lakes dev')).toEqual({
      code: 2,
      text: expect.stringMatching(/Lake\/Tana depth[^]*ours +2\.0{20}1/),
    });
    expect((await json('merge lakes dev --prefer theirs')).status).toBe('MERGED');
    await ok('branch lakes dev -d');
    expect((await json('branch lakes')).map(({ name }) => name)).toEqual(['main']);
    for (const line of [
      'log lakes dev',
      'log none',
      "query lakes '{ Pond }'",
      'db delete lakes',
      'import lakes none.csv',
      'export lakes out.csv --ref none',
    ]) {
      expect((await varve(line)).code, line).toBe(1);
    }
    expect(await ok('sdl lakes --lean')).toContain('enum SortDirection');
    expect([await ok('sdl lakes'), await ok('schema lakes classes.json')]).toEqual([
      expect.stringContaining('type Lake implements'),
      'Nothing changed.',
    ]);
  });

  test.each(['json', 'jsonl', 'csv', 'tsv', 'ttl', 'rdf', 'jsonld'])(
    'an exported .%s imports back',
    async (extension) => {
      const { ok, lakes } = await withLakes(mode, `${CLEAN}=1+1,0.1,\n`);
      await ok(`export lakes out.${extension}`);
      await ok('db create again --schema classes.json');
      await ok(`import again out.${extension}`);
      expect(await lakes('again')).toEqual(await lakes());
    },
  );

  test.each(['json', 'jsonl'])('an exported .%s keeps schemaless documents apart', async (type) => {
    const { ok, write } = await withLakes(mode);
    write('notes.jsonl', '{"@id":"note/1","@type":"Lake","ice":null}\n{"@id":"note/2","a":1}');
    await ok('import lakes notes.jsonl --schemaless');
    await ok(`export lakes out.${type}`);
    await ok('db create again --schema classes.json');
    await ok(`import again out.${type}`);
    const layer = (name) => ok(`query ${name} '{ _head { instance { layer_identifier } } }'`);
    expect(await layer('again')).toBe(await layer('lakes'));
  });

  test.each(['jsonl', 'csv', 'ttl'])(
    'ids of an earlier @base come back from a .%s',
    async (type) => {
      const { varve, ok, write, lakes } = await withLakes(mode);
      const context = { '@type': '@context', '@schema': 'terminusdb:///schema#' };
      write(
        'moved.json',
        JSON.stringify([{ ...context, '@base': 'https://lakes.example/' }, ...CLASSES]),
      );
      await ok('schema lakes moved.json');
      await ok(`export lakes out.${type}`);
      await ok('db create again --schema moved.json');
      expect((await varve(`import again out.${type}`)).text).toContain(
        'keep the ids of another @base',
      );
      await ok(`import again out.${type} --keep-ids`);
      expect(await lakes('again')).toEqual(await lakes());

      write('wrong.csv', '_id,name,depth\nterminusdb:///data/Lake/Erie,Huron,1');
      expect((await varve('import again wrong.csv --keep-ids')).text).toMatch(/row 2.*Lake\/Huron/);
    },
  );

  test('the options of a file are followed, and its notes printed', async () => {
    const { ok, write, lakes } = await withLakes(mode, '');
    write('classes.json', JSON.stringify([...CLASSES, { ...CLASSES[0], '@id': 'Pond' }]));
    await ok('schema lakes classes.json');
    write('old.json', Buffer.from('{"name":"Vän","depth":1}', 'latin1'));
    await ok('import lakes old.json --class Lake --encoding windows-1252');
    write('odd.csv', 'Survey\nname!depth!seen!a,b\nTana!1,500!01/02/2024!x\nNo!1!!\nTotal!2!!');
    const options =
      '--separator ! --header-row 2 --decimal-mark , --date-order mdy --skip-row 4 --keep-row 5';
    const said = await ok(`import lakes odd.csv --skip-column a,b ${options} --class Lake`);
    expect(said).toMatch(/note: .*row 1/i);
    expect(await lakes()).toMatchObject([
      { name: 'Tana', depth: 1.5, seen: '2024-01-02' },
      { name: 'Total' },
      { name: 'Vän' },
    ]);
  });

  test.each([
    [Buffer.from(CLEAN, 'latin1'), /line 2.*UTF-8/i],
    ['name,depth,seen\nVan,1,01/02/2024\n', /row 2.*seen/i],
    ['name,depth\nVan,1\nTana,deep\n', /row 3.*depth/i],
    ['name,depth\nVan,1\nTana,2\nVan,3\n', /row 2 and row 4: Lake\/Van is given twice/],
    ['name,depth,feeds\nVan,1,\nTana,2,Lake/Nile\n', /row 3: Lake\/Tana, field feeds.*Lake\/Nile/],
  ])('a table that cannot be read says where: %s', async (content, message) => {
    const { varve, write, lakes } = await withLakes(mode, '');
    write('bad.csv', content);
    expect([await varve('import lakes bad.csv'), await lakes()]).toEqual([
      { code: 1, text: expect.stringMatching(message) },
      [],
    ]);
  });

  test('a database is cloned from another server, diverges, and is pulled and pushed', async () => {
    const origin = await withLakes('--data');
    const { varve, ok, json } = await openShell(mode);
    vi.stubEnv('VARVE_REMOTE_PASSWORD', 'root');
    const location = `${origin.server.url}/admin/lakes`;
    expect((await varve(`clone ${location}`)).code).toBe(1);
    vi.stubEnv('VARVE_REMOTE_USER', 'admin');
    await ok(`clone ${location}`);
    await ok(`remote add lakes spare admin/spare`);
    await ok(`remote remove lakes spare`);
    expect(await json('remote lakes')).toEqual([{ name: 'origin', location }]);
    await origin.ok(setDepth('lakes', 1));
    await ok(setDepth('lakes', 2));
    expect(await ok('fetch lakes')).toBe('Fetched 1 commit.');
    expect([
      (await varve('push lakes')).code,
      (await varve('pull lakes')).code,
      (await varve('pull lakes --merge')).code,
    ]).toEqual([1, 1, 2]);
    await ok('pull lakes --rebase --prefer ours');
    // The copy, and the original that it names.
    expect(await ok('push lakes')).toBe('Pushed 2 commits.');
    expect((await origin.lakes())[0].depth).toBe(2);
  });

  test('users are added, granted roles and deleted', async () => {
    const { ok } = await withLakes(mode);
    vi.stubEnv('VARVE_NEW_PASSWORD', 'secret');
    await ok('user add ann');
    await ok("user grant ann admin/lakes 'Consumer Role'");
    expect(await ok('user')).toContain('ann  Consumer Role on lakes');
    await ok('user delete ann --yes');
    expect(await ok('user list')).not.toContain('ann');
  });

  test('a failed import creates no database, and text cannot steer the terminal', async () => {
    const { varve, ok, write } = await withLakes(mode);
    write('bad.csv', 'a,b\n1,2\n3,4,5\n');
    expect(await varve('import fresh bad.csv')).toEqual({
      code: 1,
      text: expect.stringMatching(/row 3/i),
    });
    expect(await ok('db')).not.toContain('fresh');
    write('more.csv', 'name,depth\nErie,64\n');
    await ok("import lakes more.csv -m '\x1b[2Jgone'");
    expect(await ok('log lakes -n 1')).toContain('\\u001b[2Jgone');
  });
});

const utf16 = (text) => Buffer.from(`\ufeff${text}`, 'utf16le');
const OBJECTS = ['{"name":"Vän","depth":1451.5,"seen":"2024-05-13"}', '{"name":"Tana","depth":15}'];

test.each([
  ['bom.csv', `\ufeff${CLEAN.replaceAll('\n', '\r\n')}`],
  ['wide.tsv', utf16(CLEAN.replaceAll(',', '\t'))],
  ['german.csv', 'Survey 2024;;\n\nNAME;Depth;Seen\nVän;1.451,5;13.05.2024\n;;\nTana;15;\n'],
  ['american.csv', 'Name,Depth,Seen\nVän,"1,451.5",5/13/2024\nTana,15,N/A'],
  ['old.csv --encoding windows-1252', Buffer.from(CLEAN, 'latin1')],
  ['wide.json', utf16(`[${OBJECTS}]`)],
  ['gaps.jsonl', `\ufeff${OBJECTS.join('\r\n\r\n')}\r\n`],
])('%s imports like a clean file', async (file, content) => {
  const { ok, write, lakes } = await withLakes('--data', '');
  write(file.split(' ')[0], content);
  await ok(`import lakes ${file}`);
  expect(await lakes()).toMatchObject([
    { name: 'Tana', depth: 15 },
    { name: 'Vän', depth: 1451.5, seen: '2024-05-13' },
  ]);
});

test.each(['jsonl', 'ttl'])('an empty .%s does not remove the classes', async (type) => {
  const { varve, write } = await withLakes('--data', '');
  write(`none.${type}`, '');
  expect(await varve(`schema lakes none.${type}`)).toMatchObject({ code: 1 });
});

test('lanes open at a merge and close where the branches parted', () => {
  const commits = Object.entries({ m: 'ab', b: 'r', a: 'r', r: '' }).map(
    ([identifier, parents]) => ({
      identifier,
      parents: [...parents].map((one) => ({ identifier: one })),
    }),
  );
  expect(drawGraph(commits, ({ identifier }) => identifier)).toEqual([
    '* m',
    '|\\',
    '| * b',
    '* | a',
    '|/',
    '* r',
  ]);
});

test("the local server's password is not sent to another", async () => {
  const { ok } = await openShell('--url');
  vi.stubEnv('VARVE_ADMIN_PASSWORD', 'not for the server at --url');
  expect(await ok('user list')).toContain('admin');
});

test('a command that only reads makes no data folder', async () => {
  const data = join(temporaryFolder(), 'typo');
  expect(await runVarve(['log', 'lakes', '--data', data])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('no data folder'),
  });
  expect(existsSync(data)).toBe(false);
});

test('serve --watch follows a schema file, and outlives a broken one', async () => {
  const file = join(temporaryFolder(), 'classes.json');
  writeFileSync(file, JSON.stringify(CLASSES));
  const { url, output } = await startServerProcess(temporaryFolder(), [
    '--schema',
    file,
    '--watch',
  ]);
  const errorsOf = async (query) =>
    (await postGraphQL(`${url}/api/graphql/admin/dev`, query)).errors;
  writeFileSync(file, '[{');
  await vi.waitFor(() => expect(output.stderr).toContain('was not applied'), 20_000);
  expect(await errorsOf('{ Lake { name } }')).toBeUndefined();
  writeFileSync(file, JSON.stringify([...CLASSES, keyed('Pond', 'name')]));
  await vi.waitFor(async () => expect(await errorsOf('{ Pond { name } }')).toBeUndefined(), 20_000);
});
