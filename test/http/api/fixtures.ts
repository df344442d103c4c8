import { afterAll, afterEach, beforeAll, expect } from 'vitest';
import { parseJson } from '../../../src/json/parse.ts';
import { printJson } from '../../../src/json/print.ts';
import { ADMIN, startTestServer } from '../../support/server.ts';

export const DATA = 'terminusdb:///data/';
export const SIGNED = 'author=ines&message=Test';
export const COMMIT_INFO = { commit_info: { author: 'ines', message: 'Test' } };

export const CONTEXT = { '@type': '@context', '@base': DATA, '@schema': 'terminusdb:///schema#' };

export const keyed = (...fields) => ({ '@key': { '@type': 'Lexical', '@fields': fields } });
export const optional = (range) => ({ '@type': 'Optional', '@class': range });
export const setOf = (range) => ({ '@type': 'Set', '@class': range });

export const CLASSES = [
  { '@type': 'Enum', '@id': 'Water', '@value': ['fresh', 'salt'] },
  { '@type': 'Class', '@id': 'Region', ...keyed('name'), name: 'xsd:string' },
  {
    '@type': 'Class',
    '@id': 'Core',
    '@subdocument': [],
    ...keyed('code'),
    code: 'xsd:string',
    layers: 'xsd:integer',
  },
  {
    '@type': 'Class',
    '@id': 'Lake',
    ...keyed('name'),
    name: 'xsd:string',
    depth: 'xsd:decimal',
    water: optional('Water'),
    region: optional('Region'),
    tags: setOf('xsd:string'),
    cores: setOf('Core'),
  },
  {
    '@type': 'Class',
    '@id': 'Reservoir',
    '@inherits': 'Lake',
    ...keyed('name'),
    dam: 'xsd:string',
  },
];

export const lake = (name, depth = 10, rest = {}) => ({ '@type': 'Lake', name, depth, ...rest });
export const stored = (document) => ({
  '@id': `${document['@type']}/${document.name}`,
  ...document,
});
export const swap = (before, after) => ({ '@op': 'SwapValue', '@before': before, '@after': after });
export const ok = (type, rest = {}) => ({
  '@type': `api:${type}`,
  'api:status': 'api:success',
  ...rest,
});

/** The status, the outer type and the inner one, without their prefixes. */
export const refusalOf = ({ status, body }) =>
  [status, body['@type'], body['api:error']?.['@type']]
    .filter((part) => part !== undefined)
    .join(' ')
    .replaceAll('api:', '');

/** One server for a file's tests. A test fails if it makes the server log a fault. */
export function useApi(options = {}) {
  let server;
  let count = 0;
  beforeAll(async () => {
    server = await startTestServer(options);
  });
  afterEach(() => expect(server.logs.splice(0).filter(({ err }) => err)).toEqual([]));
  afterAll(() => server.close());

  /** `line` is like `GET db/admin`. Text and bytes are sent as they are; an undefined header is not. */
  async function send(line, body?, headers = {}) {
    const [, method, path] = /^(\w+) (.*)$/s.exec(line);
    const all = { Authorization: ADMIN, 'Content-Type': 'application/json', ...headers };
    const isRaw = typeof body === 'string' || body instanceof Uint8Array;
    const overrides = method === 'GET' && body !== undefined;
    const response = await fetch(`${server.url}/api/${path}`, {
      method: overrides ? 'POST' : method,
      headers: Object.entries({
        ...all,
        'X-HTTP-Method-Override': overrides ? 'GET' : undefined,
      }).filter(([, value]) => value !== undefined),
      body: body === undefined ? undefined : Buffer.from(isRaw ? body : printJson(body)),
    });
    const bytes = Buffer.from(await response.arrayBuffer());
    const text = bytes.toString();
    return {
      status: response.status,
      headers: response.headers,
      bytes,
      text,
      get body() {
        return text === '' ? undefined : parseJson(text);
      },
    };
  }

  /** The body of an answer that must be a success. */
  async function call(...request) {
    const answer = await send(...request);
    expect(answer.status, `${request[0]}: ${answer.text}`).toBeLessThan(300);
    return answer.body;
  }

  const list = (path, query = '') => call(`GET document/${path}?as_list=true&${query}`);
  const log = (path) => call(`GET log/${path}`);

  return {
    get server() {
      return server;
    },
    send,
    call,
    list,
    log,
    refusal: async (...request) => refusalOf(await send(...request)),
    ids: async (path, query?) => (await list(path, query)).map((document) => document['@id']),
    head: async (path) => (await log(path))[0].identifier,
    put: (path, documents, query = '') =>
      call(`PUT document/${path}?${SIGNED}&create=true&${query}`, documents),
    /** Returns the path of a new database. */
    async database(documents = [], classes = CLASSES) {
      const path = `admin/db${++count}`;
      await call(`POST db/${path}`, { label: 'Lakes' });
      await call(`PUT document/${path}?${SIGNED}&graph_type=schema&create=true`, classes);
      await call(`POST document/${path}?${SIGNED}`, documents);
      return path;
    },
    /** Returns the path of a new branch. */
    async branch(database, name, origin = 'main') {
      await call(`POST branch/${database}/local/branch/${name}`, { origin });
      return `${database}/local/branch/${name}`;
    },
  };
}
