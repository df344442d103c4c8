import { once } from 'node:events';
import { createServer } from 'node:http';
import { context, propagation, SpanStatusCode, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { W3CTraceContextPropagator } from '@opentelemetry/core';
import {
  InMemorySpanExporter,
  SimpleSpanProcessor,
  TracerProvider,
} from '@opentelemetry/sdk-trace';
import { createClient } from 'graphql-ws';
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import WebSocket from 'ws';
import { hasCluster } from '../../support/postgres-store.ts';
import { blocksOf } from '../../support/manual.ts';
import { temporaryFolder } from '../../support/folder.ts';
import { startServerProcess } from '../../support/process.ts';
import { ADMIN, postGraphQL, startTestServer } from '../../support/server.ts';
import { keyed } from '../../versioning/fixtures.ts';

const exporter = new InMemorySpanExporter();
const provider = new TracerProvider({ spanProcessors: [new SimpleSpanProcessor({ exporter })] });
let server;

beforeAll(async () => {
  trace.setGlobalTracerProvider(provider);
  context.setGlobalContextManager(new AsyncLocalStorageContextManager());
  propagation.setGlobalPropagator(new W3CTraceContextPropagator());
  server = await startTestServer();
  await server.createDatabase('lakes', [keyed('Lake', 'name', {})]);
});
beforeEach(() => exporter.reset());
afterAll(async () => {
  await server.close();
  for (const api of [trace, context, propagation]) api.disable();
});

const CALLER = '00f067aa0ba902b7';
const traceId = (number) => String(number).padStart(32, 'a');
const traceparent = (number, flags = '01') => `00-${traceId(number)}-${CALLER}-${flags}`;
const create = (name) => `mutation Add { createLake(input: { name: "${name}" }) { name } }`;
const post = (query, number, flags?) =>
  server.graphql('admin/lakes', query, undefined, { traceparent: traceparent(number, flags) });

/** The spans of a trace once `last` has ended, each with the names of its ancestors as its `path`. */
async function spansOf(id, last = 'varve.request') {
  const finished = () =>
    exporter.getFinishedSpans().filter((one) => one.spanContext().traceId === id);
  await vi.waitUntil(() => finished().some(({ name }) => name === last), {
    interval: 5,
    timeout: 30_000,
  });
  const byId = new Map(finished().map((span) => [span.spanContext().spanId, span]));
  function pathOf({ name, parentSpanContext: parent }) {
    const own = name.replace('varve.', '');
    if (!parent) return own;
    return `${parent.spanId === CALLER ? 'caller' : pathOf(byId.get(parent.spanId))} > ${own}`;
  }
  return finished().map((span) => Object.assign(span, { path: pathOf(span) }));
}

const pathsOf = (spans) => [...new Set(spans.map(({ path }) => path))].sort();
const named = (spans, name) => spans.find((span) => span.name === `varve.${name}`);

test('a mutation has a span for each stage, under the span that traceparent names', async () => {
  const { headers } = await post(create('Secret'), 1);
  const spans = await spansOf(traceId(1));
  expect(pathsOf(spans)).toEqual([
    'caller > request',
    'caller > request > operation',
    'caller > request > operation > commit',
    'caller > request > operation > commit > store',
    'caller > request > operation > queue',
    'caller > request > operation > store',
    'caller > request > store',
  ]);
  expect(named(spans, 'request').attributes).toEqual({
    'http.request.method': 'POST',
    'http.route': '/api/graphql/*',
    'http.response.status_code': 200,
    'varve.request.id': headers.get('X-Request-Id'),
  });
  expect(named(spans, 'operation').attributes).toEqual({
    'graphql.operation.type': 'mutation',
    'graphql.operation.name': 'Add',
    'varve.endpoint': 'admin/lakes/local/branch/main',
    'varve.transport': 'http',
  });
  expect(named(spans, 'commit').attributes).toEqual({ 'varve.ref': 'branch/main' });
  expect(spans.findLast(({ path }) => path.endsWith('commit > store')).attributes).toEqual({
    'db.system.name': hasCluster() ? 'postgresql' : 'sqlite',
    'db.operation.name': 'write',
  });
  expect(spans.filter(({ status }) => status.code === SpanStatusCode.ERROR)).toEqual([]);
});

test('writes that share a publication stay in their own traces, and link to it', async () => {
  const lakes = await server.varve.database('lakes');
  const ids = await Promise.all(
    ['a', 'b', 'c', 'd'].map((name) =>
      trace.getTracer('host').startActiveSpan('host', async (span) => {
        await lakes.insert({ '@type': 'Lake', name });
        span.end();
        return span.spanContext().traceId;
      }),
    ),
  );
  const traces = await Promise.all(ids.map((id) => spansOf(id, 'host')));
  const publishes = (spans) =>
    spans.some(({ attributes }) => attributes['db.operation.name'] === 'write');
  const publishers = traces
    .filter(publishes)
    .map((spans) => named(spans, 'commit').spanContext().spanId);
  expect(publishers.length).toBeLessThan(traces.length);
  for (const spans of traces) {
    const stages = spans.map(({ path }) => path).filter((path) => /(queue|commit)$/.test(path));
    expect(stages).toEqual(['host > queue', 'host > commit']);
    const links = named(spans, 'commit').links.map((link) => link.context.spanId);
    expect(links).toEqual(publishes(spans) ? [] : [expect.toBeOneOf(publishers)]);
  }
});

test('a failure gives its code, and no span tells of the data', async () => {
  await post(create('Twice'), 2);
  const { errors } = await post(create('Twice'), 3);
  const spans = await spansOf(traceId(3));
  const failed = spans.filter(({ status }) => status.code === SpanStatusCode.ERROR);
  expect(named(failed, 'operation').attributes['error.type']).toBe(errors[0].extensions.code);
  expect(failed.map(({ name }) => name)).toEqual(['varve.commit', 'varve.operation']);
  const told = spans.map(({ attributes, events, status }) => [attributes, events, status]);
  expect(JSON.stringify(told)).not.toContain('Twice');
});

test('a trace that its caller does not sample has no spans, and a request without one starts its own', async () => {
  await post(create('Unsampled'), 4, '00');
  await server.graphql('admin/lakes', '{ Lake { name } }', undefined, { traceparent: 'bad' });
  await vi.waitUntil(() => named(exporter.getFinishedSpans(), 'request'));
  const ids = new Set(exporter.getFinishedSpans().map((span) => span.spanContext().traceId));
  expect(ids.size).toBe(1);
  expect(pathsOf(await spansOf([...ids][0]))).toContain('request > operation');
});

test('each operation on a WebSocket joins its own trace', async () => {
  const client = createClient({
    url: `${server.url.replace('http', 'ws')}/api/graphql/admin/lakes`,
    webSocketImpl: WebSocket,
    connectionParams: { Authorization: ADMIN, traceparent: traceparent(5) },
  });
  onTestFinished(() => client.dispose());
  const query = '{ Lake { name } }';
  await Promise.all([
    client.iterate({ query }).next(),
    client.iterate({ query, extensions: { traceparent: traceparent(6) } }).next(),
  ]);
  for (const number of [5, 6]) {
    const spans = await spansOf(traceId(number), 'varve.operation');
    expect(named(spans, 'operation')).toMatchObject({
      path: 'caller > operation',
      attributes: { 'varve.transport': 'websocket' },
    });
  }
});

test("a request is a child of the span that the program's own server has made for it", async () => {
  const { handle } = server.varve.http();
  const host = createServer((request, response) => {
    const parent = propagation.extract(context.active(), request.headers);
    trace.getTracer('host').startActiveSpan('host', {}, parent, (span) => {
      response.on('close', () => span.end());
      handle(request, response);
    });
  });
  await once(host.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => host.close().closeAllConnections());
  await fetch(
    `http://127.0.0.1:${host.address().port}/api/document/admin/lakes?author=a&message=m`,
    {
      method: 'POST',
      headers: {
        Authorization: ADMIN,
        'Content-Type': 'application/json',
        traceparent: traceparent(7),
      },
      body: '{"@type":"Lake","name":"Hosted"}',
    },
  );
  await vi.waitUntil(() => named(exporter.getFinishedSpans(), 'request'));
  expect(pathsOf(await spansOf(traceId(7), 'host'))).toContain('caller > host > request > commit');
});

test.skipIf(hasCluster())(
  'the set-up of docs/monitoring.md prints the spans of a server',
  async () => {
    const setUp = blocksOf('docs/monitoring.md', 'js').replace(/(?<=from ')[^']+/g, (name) =>
      import.meta.resolve(name),
    );
    const env = { NODE_OPTIONS: `--import "data:text/javascript,${encodeURIComponent(setUp)}"` };
    const { url, output } = await startServerProcess(temporaryFolder(), [], { env });
    await postGraphQL(
      `${url}/api/graphql/_system`,
      '{ __typename }',
      {},
      { traceparent: traceparent(8) },
    );
    await vi.waitUntil(() => output.stdout.includes("name: 'varve.request'"), { timeout: 30_000 });
    expect(output.stdout).toContain(`traceId: '${traceId(8)}'`);
  },
);
