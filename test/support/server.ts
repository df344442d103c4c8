import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pino } from 'pino';
import { parseJson } from '../../src/json/parse.ts';
import { printJson } from '../../src/json/print.ts';
import { serve } from '../../src/server/serve.ts';
import { CHEAP_SCRYPT } from '../access/fixtures.ts';

export const basic = (user, password) =>
  `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}`;

export const ADMIN = basic('admin', 'root');

/**
 * Posts an operation as `admin`; a header given as `undefined` is left out. Returns the body, with
 * exact numbers. `status`, `headers` and `text` are on it too, but `toEqual` does not see them.
 */
export async function postGraphQL(endpoint, query, variables?, headers = {}) {
  const sent = new Headers({ 'Content-Type': 'application/json', Authorization: ADMIN });
  for (const [name, value] of Object.entries(headers)) {
    if (value === undefined) sent.delete(name);
    else sent.set(name, value);
  }
  const body = printJson({ query, variables });
  const response = await fetch(endpoint, { method: 'POST', headers: sent, body });
  const text = await response.text();
  return Object.defineProperties(parseJson(text, { maxDepth: 1000 }), {
    status: { value: response.status },
    headers: { value: response.headers },
    text: { value: text },
  });
}

/** A real server on a free port and a new folder. Takes the options of `serve`, such as `limits`. */
export async function startTestServer(options = {}) {
  const data = mkdtempSync(join(tmpdir(), 'varve-test-'));
  const logs = [];
  const log = pino({ level: 'debug' }, { write: (line) => logs.push(JSON.parse(line)) });
  const start = () => serve({ data, port: 0, log, scryptCost: CHEAP_SCRYPT, ...options });
  const Authorization = basic('admin', options.adminPassword ?? 'root');
  let server = await start();

  return {
    data,
    /** Every line logged so far. A masked error is here, under `err`. */
    logs,
    /** Changes with each restart, as `varve` does. */
    get url() {
      return server.url;
    },
    get varve() {
      return server.varve;
    },
    /** `name` is `org/db`, or `db` for `admin/db`. Returns the library's handle. */
    createDatabase: (name, classes?, documents?) =>
      server.varve.createDatabase(name, { classes, documents }),
    /** `path` is what follows `/api/graphql/`. */
    graphql: (path, query, variables?, headers?) =>
      postGraphQL(`${server.url}/api/graphql/${path}`, query, variables, {
        Authorization,
        ...headers,
      }),
    async restart(whileDown?) {
      await server.close();
      await whileDown?.();
      server = await start();
    },
    async close() {
      await server.close();
      rmSync(data, { recursive: true, force: true });
    },
    [Symbol.asyncDispose]() {
      return this.close();
    },
  };
}
