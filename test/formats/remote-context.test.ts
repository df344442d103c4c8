import { once } from 'node:events';
import { createServer } from 'node:http';
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { ContextLoader } from '../../src/formats/rdf/remote-context.ts';
import { schemaOf, STRING, type } from '../model/fixtures.ts';
import { readContents } from './fixtures.ts';

const schema = schemaOf(type('Lake', { name: STRING }));
const JSON_LD = { 'content-type': 'application/ld+json' };
const contextOf = (context) => (response) =>
  response.writeHead(200, JSON_LD).end(JSON.stringify({ '@context': context }));

const routes = {
  '/terms': contextOf({ label: 'terminusdb:///schema#name' }),
  '/moved': (response) => response.writeHead(302, { location: '/terms' }).end(),
  '/page': (response) =>
    response
      .writeHead(200, { link: '</terms>; rel="alternate"; type="application/ld+json"' })
      .end('<p>'),
  '/away': (response) => response.writeHead(307, { location: `http://${other}/terms` }).end(),
  '/imports': (response) =>
    contextOf({ '@version': 1.1, '@import': `http://${other}/terms` })(response),
  '/circle': (response) => response.writeHead(302, { location: '/circle' }).end(),
  '/huge': (response) => response.writeHead(200, JSON_LD).end(' '.repeat(3_000_000)),
  '/text': (response) => response.writeHead(200, JSON_LD).end('private words'),
  '/stalls': (response) => response.writeHead(200, JSON_LD).write('{'),
};
let [allowed, other, requests] = ['', '', []];
const servers = [0, 1].map(() =>
  createServer(({ url, headers }, response) => {
    requests.push(headers.host + url);
    (routes[url.split('?')[0]] ?? (() => response.writeHead(404).end()))(response);
  }),
);

beforeAll(async () => {
  await Promise.all(servers.map((server) => once(server.listen(0, '127.0.0.1'), 'listening')));
  [allowed, other] = servers.map((server) => `127.0.0.1:${server.address().port}`);
});
beforeEach(() => void (requests = []));
afterAll(() => servers.forEach((server) => server.close().closeAllConnections()));

function read(context, contextHosts = [allowed], count = 1) {
  const nodes = Array(count).fill({ '@type': 'Lake', label: 'Tarn' });
  return readContents('jsonld', JSON.stringify({ '@context': context, '@graph': nodes }), {
    schema,
    contextHosts,
  });
}

test.each(['/terms', '/moved', '/page'])('%s is fetched from an allowed host', async (path) => {
  expect(await read(`http://${allowed}${path}`)).toEqual([{ name: 'Tarn' }]);
});

test('a context is fetched once for a long file', async () => {
  expect(await read(`http://${allowed}/terms`, [allowed], 450)).toHaveLength(450);
  expect(requests).toHaveLength(1);
});

test('nothing is fetched by default, nor from another port of an allowed host', async () => {
  const text = JSON.stringify({ '@context': `http://${allowed}/terms` });
  await expect(readContents('jsonld', text, { schema })).rejects.toThrow(/is not an allowed host/);
  await expect(read(`http://${allowed}/terms`, ['127.0.0.1', other])).rejects.toThrow(
    /is not an allowed host/,
  );
  await expect(read(`http://user:pw@${allowed}/terms`)).rejects.toThrow(/without credentials/);
  await expect(read('data:application/json,{}')).rejects.toThrow(/only HTTP and HTTPS/);
  expect(requests).toEqual([]);
});

test('what one file was allowed to import is not kept for the next', async () => {
  const context = { '@version': 1.1, '@import': `http://${allowed}/terms` };
  expect(await read(context)).toEqual([{ name: 'Tarn' }]);
  await expect(read(context, [])).rejects.toThrow(/is not an allowed host/);
});

test.each(['/away', '/imports'])('%s cannot lead to another host', async (path) => {
  await expect(read(`http://${allowed}${path}`)).rejects.toThrow(`${other} is not an allowed host`);
  expect(requests).toEqual([allowed + path]);
});

test.each([
  ['/circle', /redirects more than 5 times/],
  ['/huge', /more than 2097152 bytes/],
  ['/text', /it is not JSON$/],
  ['/none', /answered 404/],
])('%s is refused', async (path, message) => {
  await expect(read(`http://${allowed}${path}`)).rejects.toThrow(message);
});

test('the number of contexts and their time are limited', async () => {
  const many = Array.from({ length: 11 }, (_, at) => `http://${allowed}/terms?${at}`);
  await expect(read(many)).rejects.toThrow(/10 remote contexts/);
  await expect(new ContextLoader([allowed], 50).load(`http://${allowed}/stalls`)).rejects.toThrow(
    /too long/,
  );
});
