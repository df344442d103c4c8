/** A Varve server as the source of an import, behind a proxy that passes only what TerminusDB offers. */
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished } from 'vitest';
import { parseJson } from '../../src/json/parse.ts';
import { printJson } from '../../src/json/print.ts';

/** TerminusDB's routes, with the parameters that it knows. */
const OFFERED = [
  [/^GET \/api\/db\/[^/]+\/[^/]+$/, ['verbose']],
  [/^GET \/api\/log\/[^/]+\/[^/]+\/local\/commit\/\w+$/, ['count']],
  [
    /^GET \/api\/document\/[^/]+\/[^/]+\/local\/(_commits|commit\/\w+)$/,
    ['graph_type', 'type', 'ids', 'as_list'],
  ],
  [/^POST \/api\/diff\/[^/]+\/[^/]+$/, ['before_data_version', 'after_data_version']],
  [/^POST \/api\/woql\/[^/]+\/[^/]+\/local\/commit\/\w+$/, ['query']],
];

/** TerminusDB's document API knows nothing of plain triples. */
const isPlainNode = (entry) => '@triples' in (entry['@insert'] ?? entry['@delete'] ?? entry);

/** `tamper` may change the text of an answer. `documents` counts those that were sent. */
export async function startSource(api) {
  const source = { url: '', requests: [], documents: 0, tamper: (_route, answer) => answer };
  const refused = [];
  const server = createServer(async (request, response) => {
    const { pathname, searchParams } = new URL(request.url, api.server.url);
    const { authorization, 'x-http-method-override': method = request.method } = request.headers;
    const [route, body] = [`${method} ${pathname}`, await text(request)];
    const names = [...searchParams.keys(), ...Object.keys(body ? parseJson(body) : {})];
    const [, known] = OFFERED.find(([pattern]) => pattern.test(route)) ?? [];
    if (!known || names.some((name) => !known.includes(name))) refused.push([route, names]);
    source.requests.push(route);

    const line = `${method} ${request.url.slice('/api/'.length)}`;
    const answer = await api.send(line, body || undefined, { Authorization: authorization });
    let sent = answer.text;
    if (answer.status === 200 && /\/api\/(diff|document\/.*\/commit)\//.test(route)) {
      const entries = answer.body.filter((entry) => !isPlainNode(entry));
      if (!body.includes('graph_type')) source.documents += entries.length;
      sent = printJson(entries);
    }
    response.writeHead(answer.status).end(source.tamper(route, sent));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close().closeAllConnections();
    expect(refused).toEqual([]);
  });
  source.url = `http://127.0.0.1:${server.address().port}`;
  return source;
}
