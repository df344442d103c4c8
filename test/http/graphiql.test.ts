import { expect, test } from 'vitest';
import { getBranchOfTab, ROOT_FIELDS, tabsFor } from '../../src/http/graphiql/browser/tabs.js';
import { createExample } from '../../src/server/example.ts';
import { startTestServer } from '../support/server.ts';
import { send } from './raw.ts';

const BROWSER = { headers: { Accept: 'text/html,*/*' } };

/** Runs the tabs that the page opens with, as the page does. */
async function runTabs(server, path) {
  const { data } = await server.graphql(path, ROOT_FIELDS);
  const results = [];
  for (const { query, variables = '{}' } of tabsFor(path.split('/'), data.__type.fields)) {
    const branch = getBranchOfTab(query);
    const endpoint = branch ? `${path}/local/branch/${branch}` : path;
    const result = await server.graphql(endpoint, query, JSON.parse(variables));
    expect(result.errors, query).toBeUndefined();
    results.push(result.data);
  }
  return results;
}

test.each(['/graphiql', '/graphiql/a/b/', '/api/graphiql/a/b', '/api/graphql/a/b/local/branch/c'])(
  'a browser at %s gets a page whose files all come from the server',
  async (path) => {
    await using server = await startTestServer();

    const page = await fetch(server.url + path, BROWSER);

    expect(page.headers.get('content-security-policy')).toContain("default-src 'self'");
    const files = Array.from(
      (await page.text()).matchAll(/(?:src|<link .*href)="(.*?)"/g),
      ([, file]) => file,
    );
    expect(files).toHaveLength(4);
    for (const url of files.map((file) => new URL(file, page.url))) {
      expect([url.origin, (await send(url, { method: 'HEAD' })).status]).toEqual([server.url, 200]);
    }
  },
);

test('files are cached by their content, and only known ones are served', async () => {
  await using server = await startTestServer();
  const file = (name, headers?) => send(`${server.url}/api/graphiql-assets/${name}`, { headers });

  for (const name of [
    'editorWorkerService-worker.js',
    'json-worker.js',
    'graphql-worker.js',
    'graphiql.js',
    'tabs.js',
    'client.js',
  ]) {
    const { headers } = await file(name);
    expect(headers['content-type']).toContain('text/javascript');
    expect((await file(name, { 'If-None-Match': headers.etag })).status).toBe(304);
  }
  expect((await file('..%2Fpage.ts')).status).toBe(404);
});

test('a name in the path stays text in the page', async () => {
  await using server = await startTestServer();
  const name = '</script><!--<b>';

  const { text } = await send(`${server.url}/graphiql/admin/${encodeURIComponent(name)}`);

  const [, settings] = /type="application\/json">(.*?)<\/script>/.exec(text);
  expect(JSON.parse(settings).segments).toEqual(['admin', name]);
});

test('the tour of the example runs from its first tab to its last', async () => {
  await using server = await startTestServer();
  await createExample(server.varve);

  const [products, , , diff, merge, history] = await runTabs(server, 'admin/shop');

  expect(products.Product).toHaveLength(5);
  expect(diff._diff[0].fields).toEqual([{ path: ['price'], before: 44.9, after: 36 }]);
  expect(merge._merge.status).toBe('MERGED');
  expect(history.Product_by_id._history.map(({ document }) => document.price)).toEqual([
    36, 44.9, 44.9, 42.5,
  ]);
  expect(history._at.Product_by_id.price).toBe(44.9);
});

test('the tabs of every other kind of endpoint run', async () => {
  await using server = await startTestServer();
  await server.createDatabase('empty');

  await runTabs(server, '_system');
  await (await server.varve.database('notes')).insert({ '@type': 'Note', text: 'Hello' });

  expect((await runTabs(server, 'admin/notes'))[0].Note).toMatchObject([{ text: 'Hello' }]);
  expect((await runTabs(server, 'admin/notes/local/_commits'))[0]._branches).toHaveLength(1);
  expect((await runTabs(server, 'admin/notes/_meta'))[0].Local).toHaveLength(1);
  expect((await runTabs(server, 'admin/empty'))[0]).toEqual({ _setSchema: true });
});
