/** Gives a server the shape of the library, by way of its GraphQL and HTTP APIs. */
import { request as httpRequest, type IncomingMessage } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { basename } from 'node:path';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { VarveError } from '../common/errors.ts';
import { parseJson } from '../json/parse.ts';
import { printJson } from '../json/print.ts';
import { requireFile, writeWhole } from '../library/files.ts';
import type { GraphQLResult, Variables } from '../library/graphql.ts';
import type { Keyed } from '../library/idempotency.ts';
import type { ImportOptions } from '../library/import.ts';
import { formatOf } from '../service/files.ts';
import type { CollectedDatabase } from '../service/maintenance.ts';
import { decodeSlashes, segmentsOfText } from '../service/resource-path.ts';
import {
  ask,
  branchPath,
  listDatabases,
  nameOf,
  OUTCOME,
  type BranchHandle,
  type Connection,
  type DatabaseHandle,
} from './connection.ts';
import { errorOf, MAX_ANSWER_DEPTH, type Envelope } from './server-answers.ts';
import { importQuery, readImportAnswer } from './server-import.ts';

const JSON_TYPE = { 'Content-Type': 'application/json' };

const CLONE = `mutation ($from: String!, $organization: String, $name: String!) {
  _clone(from: $from, organization: $organization, name: $name) { name } }`;
const FETCH = 'mutation ($remote: String) { _fetch(remote: $remote) { changed commits } }';
const PULL = `mutation ($remote: String, $branch: String, $remoteBranch: String, $strategy: PullStrategy, $combine: Boolean, $prefer: Side, $fetch: Boolean) {
  _pull(remote: $remote, branch: $branch, remoteBranch: $remoteBranch, strategy: $strategy, combine: $combine, prefer: $prefer, fetch: $fetch) { ${OUTCOME} } }`;
const PUSH = `mutation ($remote: String, $branch: String, $remoteBranch: String) {
  _push(remote: $remote, branch: $branch, remoteBranch: $remoteBranch) { changed commits } }`;
const COLLECT = `mutation ($graceDays: Float) { _collectGarbage(graceDays: $graceDays) {
  removedCommits sparedCommits removedNodes compactedNodes freedBytes } }`;

interface Call {
  readonly method?: string;
  readonly query?: Record<string, string | number | boolean | undefined>;
  readonly headers?: Record<string, string>;
  readonly body?: Iterable<string> | AsyncIterable<string | Uint8Array>;
}

const keyHeader = ({ idempotencyKey: key }: Keyed = {}) =>
  key === undefined ? undefined : { 'Idempotency-Key': key };

export function connectToServer(url: string, authorization: string): Connection {
  const base = URL.canParse(url) ? new URL(url) : undefined;
  if (!base || !/^https?:$/.test(base.protocol) || base.username || base.password) {
    throw new VarveError(
      'BAD_INPUT',
      '--url must be such as https://varve.example.com, with no user name or password in it',
    );
  }
  const root = base.origin + base.pathname.replace(/\/+$/, '');

  function send(
    route: string,
    { method = 'POST', query = {}, headers, body = [] }: Call,
  ): Promise<IncomingMessage> {
    const [api = '', ...path] = route.split('/');
    const segments = [api, ...segmentsOfText(path.join('/'))];
    const target = new URL(`${root}/api/${segments.map(encodeURIComponent).join('/')}`);
    for (const [name, value] of Object.entries(query))
      if (value !== undefined) target.searchParams.set(name, String(value));
    return new Promise((resolve, reject) => {
      const start = target.protocol === 'https:' ? httpsRequest : httpRequest;
      const request = start(
        target,
        { method, headers: { ...headers, Authorization: authorization } },
        resolve,
      );
      const fail = (error: Error) =>
        reject(
          error instanceof VarveError
            ? error
            : new VarveError('REMOTE_FAILURE', `Cannot reach ${root}: ${error.message}`),
        );
      request.on('error', (error) => setImmediate(fail, error));
      pipeline(body, request).catch(fail);
    });
  }

  async function* received(response: IncomingMessage): AsyncGenerator<Uint8Array> {
    try {
      yield* response as AsyncIterable<Uint8Array>;
    } catch (cause) {
      throw new VarveError('REMOTE_FAILURE', `The answer of ${root} broke off`, { cause });
    }
  }

  async function readJson<T>(response: IncomingMessage): Promise<T> {
    if (response.headers['content-type']?.includes('json'))
      return parseJson(await text(received(response)), { maxDepth: MAX_ANSWER_DEPTH }) as T;
    response.destroy();
    throw new VarveError(
      'REMOTE_FAILURE',
      `${root} answered ${response.statusCode}, and not as Varve does`,
    );
  }

  async function call(route: string, request: Call): Promise<IncomingMessage> {
    const response = await send(route, request);
    if (response.statusCode! < 300) return response;
    throw errorOf(await readJson<Envelope>(response));
  }

  async function graphql(
    path: string,
    query: string,
    variables?: Variables,
    more?: Call['headers'],
  ) {
    const headers = { ...JSON_TYPE, ...more };
    return readJson<GraphQLResult>(
      await send(`graphql/${path}`, { headers, body: [printJson({ query, variables })] }),
    );
  }

  /** Credentials for the remote go in a header, and never among the variables. */
  function transfer<T>(
    path: string,
    query: string,
    options: { authorization?: string } & Variables,
  ) {
    const { authorization: remote, ...variables } = options;
    const headers = remote ? { 'Authorization-Remote': remote } : undefined;
    return ask<T>({ graphql: () => graphql(path, query, variables, headers) }, path, query);
  }

  /** An earlier release ignores the parameters that it does not know, and would then commit a dry run. */
  async function requireImportParameters(names: readonly string[]): Promise<void> {
    const described = await text(received(await call('openapi.json', { method: 'GET' })));
    if (described.includes('"keep_rows"')) return;
    const message = `${root} runs an earlier release, whose imports do not take ${names.join(' or ')}`;
    throw new VarveError('REMOTE_FAILURE', message);
  }

  async function upload(path: string, name: string, options: ImportOptions, create: boolean) {
    const { content, size } = await requireFile(name, options.onProgress);
    const format = await formatOf(name, options.format);
    const { newer, ...query } = importQuery(options);
    const asked = Object.entries(newer).filter(([, value]) => value !== undefined);
    if (asked.length > 0) await requireImportParameters(asked.map(([key]) => key));
    const response = await call(`import/${path}`, {
      query: {
        ...query,
        ...newer,
        name: basename(name),
        create: create || undefined,
        progress: true,
      },
      headers: { 'Content-Type': format.mediaTypes[0]!, ...keyHeader(options) },
      body: content(),
    });
    if (!response.headers['content-type']?.includes('json')) await readJson(response);
    return readImportAnswer(received(response), size, options);
  }

  const branchHandle = (database: string, branch: string, isNew: boolean): BranchHandle => ({
    importFile: (file, options) => upload(branchPath(database, branch), file, options, isNew),
    pull: (options) => transfer(`${database}/_meta`, PULL, { ...options, branch }),
    push: (options) => transfer(`${database}/_meta`, PUSH, { ...options, branch }),
  });

  /** With `isNew`, an import creates the database. */
  const databaseHandle = (database: string, isNew: boolean): DatabaseHandle => ({
    files: {
      async upload(body, { name, type = 'application/octet-stream' }) {
        const request = { query: { name }, headers: { 'Content-Type': type }, body };
        return readJson(await call(`files/${database}`, request));
      },
      async *read(id) {
        yield* received(await call(`files/${database}/${id}`, { method: 'GET' }));
      },
    },
    branch: (branch) => branchHandle(database, branch, isNew),
    at: (commit) =>
      Promise.resolve({
        async *export(options) {
          const route = `export/${database}/local/commit/${commit}`;
          yield* received(await call(route, { method: 'GET', query: { ...options } }));
        },
      }),
    fetch: (options) => transfer(`${database}/_meta`, FETCH, { ...options }),
    async bundle(file, options) {
      const request = { headers: JSON_TYPE, body: [printJson(options)] };
      await writeWhole(file, received(await call(`bundle/${database}`, request)));
    },
    async unbundle(file, { remote }) {
      const { content } = await requireFile(file);
      const headers = { 'Content-Type': 'application/octet-stream' };
      await text(
        await call(`unbundle/${database}`, { query: { remote }, headers, body: content() }),
      );
    },
  });

  const connection: Connection = {
    graphql: (path, query, variables, options) =>
      graphql(path, query, variables, keyHeader(options)),
    async sdl(path, { lean } = {}) {
      const { buildClientSchema, getIntrospectionQuery, printSchema } = await import('graphql');
      const headers = lean ? { 'Varve-Schema': 'lean' } : undefined;
      const introspect = (at: string) =>
        ask<never>(
          { graphql: (endpoint, query) => graphql(endpoint, query, undefined, headers) },
          at,
          getIntrospectionQuery({ oneOf: true, inputValueDeprecation: true }),
        );
      // As in a folder, `%2F` is a slash unless a branch has the name as it is written.
      const __schema = await introspect(path).catch((error: VarveError) => {
        if (error.code !== 'NOT_FOUND' || decodeSlashes(path) === path) throw error;
        return introspect(decodeSlashes(path));
      });
      return printSchema(buildClientSchema({ __schema }));
    },
    database: (name) => Promise.resolve(databaseHandle(name, false)),
    createDatabase: (name, { setUp }) => setUp(databaseHandle(name, true)),
    databases: async () => (await listDatabases(connection)).map(({ path }) => ({ name: path })),
    clone(name, source, options) {
      // A server cannot read this machine's files, so it takes the path of a bundle for a location.
      const from = typeof source === 'string' ? source : source.bundle;
      return transfer('_system', CLONE, { ...options, ...nameOf(name), from });
    },
    async collectGarbage({ database: only, graceDays } = {}) {
      const results: CollectedDatabase[] = [];
      for (const { name } of only ? [{ name: only }] : await connection.databases()) {
        const result = await ask<CollectedDatabase>(connection, `${name}/_meta`, COLLECT, {
          graceDays,
        });
        results.push({ ...result, database: name });
      }
      return results;
    },
    close: () => Promise.resolve(),
  };
  return connection;
}
