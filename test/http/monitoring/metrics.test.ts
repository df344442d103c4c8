import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ADMIN, basic, startTestServer } from '../../support/server.ts';

const LAKE = { '@type': 'Class', '@id': 'Lake', depth: 'xsd:int' };
const MANUAL = readFileSync(new URL('../../../docs/monitoring.md', import.meta.url), 'utf8');

const scrape = ({ url }, Authorization = ADMIN) =>
  fetch(`${url}/api/metrics`, { headers: { Authorization } });

async function samplesOf(server) {
  const lines = (await (await scrape(server)).text()).split('\n');
  const samples = lines.map((line) => /^(\w\S*) (\S+)$/.exec(line)).filter(Boolean);
  return Object.fromEntries(samples.map(([, series, value]) => [series, Number(value)]));
}

test('they count requests, operations and commits', async () => {
  await using server = await startTestServer();
  await server.createDatabase('lakes', [LAKE]);
  const before = await samplesOf(server);
  for (const query of [
    'mutation { createLake(input: {depth: 1}) { depth } }',
    'mutation { createLake(input: {depth: 2}) { depth } }',
    'mutation { updateLake(id: "Lake/none", set: {depth: 2}) { depth } }',
    '{ Lake { depth } }',
    '{ nonsense }',
  ]) {
    await server.graphql('admin/lakes', query);
  }
  await fetch(`${server.url}/api/log/admin/lakes`);

  const after = await samplesOf(server);
  const expected = {
    'varve_http_requests_total{method="POST",route="/api/graphql/*",status="200"}': 5,
    'varve_http_requests_total{method="GET",route="/api/log/*",status="403"}': 1,
    'varve_http_request_duration_seconds_count{method="POST",route="/api/graphql/*"}': 5,
    'varve_graphql_operations_total{type="mutation",outcome="OK"}': 2,
    'varve_graphql_operations_total{type="mutation",outcome="NOT_FOUND"}': 1,
    'varve_graphql_operations_total{type="query",outcome="OK"}': 1,
    'varve_graphql_operations_total{type="unknown",outcome="BAD_INPUT"}': 1,
    'varve_publication_duration_seconds_count{outcome="published"}': 2,
    varve_commits_total: 2,
  };
  const rises = Object.keys(expected).map((one) => [one, after[one] - (before[one] ?? 0)]);
  expect(Object.fromEntries(rises)).toEqual(expected);
  expect(after).toMatchObject({ varve_store_up: 1, varve_requests_in_flight: 0 });
  expect(after.varve_node_cache_bytes).toBeGreaterThan(before.varve_node_cache_bytes);
  expect(after.process_resident_memory_bytes).toBeGreaterThan(0);
});

test('no label holds what a client chose', async () => {
  await using server = await startTestServer();
  await server.createDatabase('chosen', [LAKE]);
  await server.graphql('admin/chosen', 'query chosen { chosen: Lake { depth } }');
  await fetch(`${server.url}/chosen`);
  await fetch(`${server.url}/api/db/admin/chosen?chosen`);
  await fetch(`${server.url}/api/db`, {
    method: 'POST',
    headers: { 'X-HTTP-Method-Override': 'chosen' },
  });
  const text = await (await scrape(server)).text();
  expect(text).toContain('{method="other",route="none",status="405"} 1');
  expect(text).not.toMatch(/chosen/i);
});

test('the token, admin, and a user with the right may read them', async () => {
  await using server = await startTestServer({ metricsToken: 'scrape' });
  const call = (route, body) =>
    fetch(`${server.url}/api/${route}`, {
      method: 'POST',
      headers: { Authorization: ADMIN, 'Content-Type': 'application/json' },
      body: JSON.stringify(body),
    });
  const statusFor = async (header) => (await scrape(server, header)).status;
  const olga = basic('olga', 'secret');
  await call('users', { name: 'olga', password: 'secret' });
  const headers = ['', 'Bearer', 'Bearer wrong', 'Bearer scrape', ADMIN, olga];
  expect(await Promise.all(headers.map(statusFor))).toEqual([403, 401, 401, 200, 200, 403]);

  await call('roles', { name: 'Monitor', action: ['meta_read_access'] });
  const grant = { scope: 'SystemDatabase/system', user: 'User/olga', roles: ['Role/Monitor'] };
  await call('capabilities', { operation: 'grant', ...grant });
  expect((await scrape(server, olga)).headers.get('Content-Type')).toMatch(/^text\/plain; version/);
  const elsewhere = await fetch(`${server.url}/api/db`, {
    headers: { Authorization: 'Bearer scrape' },
  });
  expect(elsewhere.status).toBe(401);
});

test('the manual names each of them, and no other', async () => {
  await using server = await startTestServer();
  const served = (await (await scrape(server)).text()).match(/(?<=# TYPE )varve_\w+/g);
  expect(MANUAL.match(/(?<=^\| `)varve_\w+/gm).sort()).toEqual(served.sort());
});
