import { once } from 'node:events';
import { createServer } from 'node:http';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { parseJson } from '../../src/json/parse.ts';
import {
  arrayOf,
  classOf,
  enumOf,
  keyed,
  listOf,
  optional,
  setOf,
  subdocument,
} from '../graphql/fixtures.ts';
import { startTestServer } from '../support/server.ts';
import { useBrowser } from './browser.ts';

let server;
let mounted;
let host;
/** Under a base path, as in a program that mounts Varve. */
let url;

beforeAll(async () => {
  server = await startTestServer();
  mounted = server.varve.http({ basePath: '/my/data' });
  host = createServer(mounted.handle).on('upgrade', mounted.upgrade);
  await once(host.listen(0, '127.0.0.1'), 'listening');
  url = `http://127.0.0.1:${host.address().port}/my/data`;
});

afterAll(async () => {
  await mounted.close();
  host.close();
  await server.close();
});

const visit = useBrowser();

const CLASSES = [
  enumOf('Größe', 'sehr groß', 'small'),
  keyed('Site', { name: 'xsd:string', '@unfoldable': [] }),
  subdocument('Layer', { depth: 'xsd:decimal', site: optional('Site') }),
  keyed('Query', {
    'full name': 'xsd:string',
    count: 'xsd:integer',
    size: optional('Größe'),
    dry: optional('xsd:boolean'),
    day: optional('xsd:date'),
    note: optional('xsd:string'),
    title: optional('rdf:langString'),
    extra: optional('sys:JSON'),
    site: optional('Site'),
    tags: setOf('xsd:string'),
    layers: listOf('Layer'),
    grid: arrayOf('xsd:int', 2),
    '@oneOf': { mass: 'xsd:double', lost: 'sys:Unit' },
  }),
];
const BIG = '123456789012345678901234567890';

test('a form creates, changes and deletes a document with every kind of field', async () => {
  const db = await server.createDatabase('cores', CLASSES, [{ '@type': 'Site', name: 'Tarn' }]);
  const user = await visit(`${url}?db=admin/cores&view=new&class=Query`);
  const stored = async () =>
    (await server.graphql('admin/cores', '{ _history(id: "Query/a%2Fb", limit: 1) { document } }'))
      .data._history[0].document;

  await user.type('full name', 'a/b');
  await user.type('count', BIG);
  await user.field('size').selectOption('sehr groß');
  await user.field('dry').selectOption('false');
  await user.type('day', '2024-05-01');
  await user.type('note', 'two\nlines');
  await user.type('title', 'Kern');
  await user.type('Language of title', 'de');
  await user.type('extra', `{"n": ${BIG}.5, "@id": null}`);
  await user.type('site', 'Site/Tarn');
  await user.type('grid', '[[1, null, 3]]');
  await user.type('mass', '2.5');
  await user.field('lost').check();
  await user.press('Add to tags');
  await user.type('tags 1', 'clay');
  for (const [place, depth] of [
    [1, '0.1'],
    [2, 'deep'],
  ]) {
    await user.press('Add to layers');
    await user.type('depth', depth, user.find('group', `layers ${place}`));
  }
  await user.press('Commit');
  await user.sees('xsd:decimal', user.find('group', 'layers 2'));
  await user.type('depth', '0.2', user.find('group', 'layers 2'));
  await user.press('Commit');
  await user.isAt('Query/a/b');

  const created = await stored();
  expect(created).toEqual({
    '@id': 'Query/a%2Fb',
    '@type': 'Query',
    'full name': 'a/b',
    count: parseJson(BIG),
    size: 'sehr groß',
    dry: false,
    day: '2024-05-01',
    note: 'two\nlines',
    title: { '@lang': 'de', '@value': 'Kern' },
    extra: parseJson(`{"n": ${BIG}.5, "@id": null}`),
    site: 'Site/Tarn',
    grid: [[1, null, 3]],
    lost: [],
    tags: ['clay'],
    layers: [expect.objectContaining({ depth: 0.1 }), expect.objectContaining({ depth: 0.2 })],
  });

  await user.follow('Edit');
  await user.press('Move layers 2 up');
  await user.press('Commit');
  await user.sees('Version 2');
  const changed = await stored();
  expect({ ...changed, layers: [] }).toEqual({ ...created, layers: [] });
  expect(changed.layers.map(({ depth }) => depth)).toEqual([0.2, 0.1]);

  await user.follow('Site/Tarn');
  await user.follow('Query/a/b', user.find('region', 'Linked from'));
  await user.isAt('Query/a/b');
  await user.press('Delete');
  await user.press('Delete', user.page.getByRole('dialog'));
  await user.sees('This document has been deleted');
  expect(await db.get('Query/a%2Fb')).toBeUndefined();
});

test('a table sorts, filters and pages by keyboard, and its address brings it back', async () => {
  const rows = Array.from({ length: 120 }, (_, count) => ({
    '@type': 'Query',
    'full name': `#${count} 100%`,
    count,
    size: count % 2 ? 'small' : 'sehr groß',
    lost: [],
    layers: [],
  }));
  const [name, branch] = ['größe & 100% #1?', 'zweig + 5% #ü'];
  await (await server.createDatabase(name, CLASSES, rows)).createBranch(branch);
  const user = await visit(url);
  const { page } = user;
  const counts = page.locator('tbody td:nth-of-type(3)');

  await page.getByRole('link', { name }).press('Enter');
  await user.switchTo(branch);
  await user.find('link', 'Documents').press('Enter');
  await user.find('link', 'count').press('Enter');
  await page.keyboard.press('Enter');
  await user.field('Field').selectOption('size');
  await user.find('button', 'Filter').press('Enter');
  await user.sees('1–50 of 60');
  await user.find('button', 'Next').press('Enter');
  const last = ['18', '16', '14', '12', '10', '8', '6', '4', '2', '0'];
  await user.reads(counts, last);

  await page.reload();
  await user.reads(counts, last);
  await user.find('button', `Branch or commit: ${branch}`).waitFor();
  await user.field('Field').selectOption('full name');
  await user.type('Value', '#8 100%');
  await page.keyboard.press('Enter');
  await user.reads(counts, ['8']);
  await page.goBack();
  await user.reads(counts, last);

  expect(await user.find('link', 'GraphiQL').getAttribute('href')).toBe(
    `${url}/graphiql/admin/${encodeURIComponent(name)}/local/branch/${encodeURIComponent(branch)}`,
  );
});

test('markup shows as text in every view, and the policy would stop it anyway', async () => {
  const MARKUP = '<img src=x onerror=alert(1)>';
  const classes = [
    classOf('Note', {
      '@documentation': { '@comment': MARKUP },
      text: 'xsd:string',
      html: 'xdd:html',
    }),
  ];
  const note = { '@type': 'Note', '@id': 'Note/1', text: 'plain', html: MARKUP };
  const db = await server.varve.createDatabase('markup', {
    label: MARKUP,
    classes,
    documents: [note],
  });
  const by = { message: MARKUP, author: MARKUP };
  const side = await db.createBranch(MARKUP);
  await side.update('Note/1', { set: { text: `${MARKUP}<script>alert(2)</script>` } }, by);
  await db.update('Note/1', { set: { text: MARKUP } }, by);
  await db.insert({ '@type': 'sys:JSONDocument', '@id': 'raw', [MARKUP]: MARKUP }, by);
  await server.graphql(
    'admin/markup',
    'mutation ($m: String!) { _proposeMerge(from: $m, message: $m) { id } }',
    { m: MARKUP },
  );
  const user = await visit(url, { expected: /TrustedHTML/ });
  const { page } = user;
  const main = page.getByRole('main');
  async function showsTextOnly(title, ...links) {
    for (const link of links) await user.follow(link);
    await user.isAt(title);
    await main.getByText(MARKUP).locator('visible=true').first().waitFor();
    expect(await main.locator('img, script').count()).toBe(0);
  }

  await showsTextOnly('Databases');
  await page.getByRole('link', { name: MARKUP }).click();
  await showsTextOnly('History');
  await showsTextOnly(MARKUP, MARKUP);
  await showsTextOnly('Note', 'Note');
  await showsTextOnly('Note/1', 'Note/1');
  await showsTextOnly('raw', 'Schemaless', 'raw');
  await showsTextOnly('Branches', 'Branches');
  await showsTextOnly('Compare', 'Compare');
  await showsTextOnly('Proposals', 'Proposals');
  await showsTextOnly(MARKUP, MARKUP);
  await user.follow('Classes');
  await user.find('link', 'Note', main).waitFor();

  await expect(
    main.evaluate((element, text) => (element.innerHTML = text), MARKUP),
  ).rejects.toThrow(/TrustedHTML/);
});

test('a form shows defaults, leaves generated ones to the server, and can clear one', async () => {
  const fields = {
    code: { default: { $uuid: true } },
    seats: { default: 2, min: 1 },
    note: { default: 'window' },
  };
  const db = await server.createDatabase('tickets', [
    keyed('Ticket', {
      code: 'xsd:string',
      seats: 'xsd:int',
      note: optional('xsd:string'),
      '@metadata': { varve: { fields } },
    }),
  ]);
  const user = await visit(`${url}?db=admin/tickets&view=new&class=Ticket`);
  await user.sees('it gets a new UUID');
  expect(await user.field('seats').inputValue()).toBe('2');
  expect(await user.field('note').inputValue()).toBe('window');
  await user.type('note', '');
  await user.type('seats', '0');
  await user.press('Commit');
  await user.sees('expected at least 1, got 0');
  await user.type('seats', '3');
  await user.press('Commit');
  await expect.poll(() => db.count('Ticket'), { timeout: 30_000 }).toBe(1);
  const [ticket] = await db.list('Ticket');
  expect(ticket).toEqual({
    '@id': `Ticket/${ticket.code}`,
    '@type': 'Ticket',
    code: expect.stringMatching(/^[\da-f-]{36}$/),
    seats: 3,
  });
});
