import { createReadStream } from 'node:fs';
import { request as httpRequest, type IncomingMessage } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { VarveError } from '../../errors.ts';
import { openDocumentFile, requireFileSize, type DocumentFile } from '../../formats/file.ts';
import { parseJson } from '../../json/parse.ts';
import { printJson } from '../../json/print.ts';
import type { Json } from '../../json/value.ts';
import type { ImportOptions } from '../../library/files.ts';
import type { GraphQLResult, Variables } from '../../library/graphql.ts';
import { EMPTY_SCHEMA } from '../../model/definitions/compile.ts';
import { replaceDefinitions } from '../../model/definitions/edit.ts';
import { writeWhole } from '../files.ts';
import {
  ask,
  branchPath,
  createDatabase,
  deleteDatabase,
  hasDatabase,
  nameOf,
  OUTCOME,
  type Connection,
  type Transfer,
} from './connection.ts';

/** An answer nests deeper than the documents in it. */
const MAX_ANSWER_DEPTH = 1000;
const JSON_TYPE = { 'Content-Type': 'application/json' };

interface Call {
  readonly method?: string;
  readonly query?: Record<string, string | boolean | undefined>;
  readonly headers?: Record<string, string>;
  readonly body?: Iterable<string> | AsyncIterable<string | Uint8Array>;
}

export function connectToServer(url: string, user: string, authorization: string): Connection {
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
    const target = new URL(`${root}/api/${route.split('/').map(encodeURIComponent).join('/')}`);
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

  async function readJson<T>(response: IncomingMessage): Promise<T> {
    if (response.headers['content-type']?.includes('json'))
      return parseJson(await text(response), { maxDepth: MAX_ANSWER_DEPTH }) as T;
    response.destroy();
    throw new VarveError(
      'REMOTE_FAILURE',
      `${root} answered ${response.statusCode}, and not as Varve does`,
    );
  }

  async function call(route: string, request: Call): Promise<IncomingMessage> {
    const response = await send(route, request);
    if (response.statusCode! < 300) return response;
    throw new VarveError(
      'REMOTE_FAILURE',
      (await readJson<Record<string, string>>(response))['api:message']!,
    );
  }

  async function graphql(path: string, query: string, variables?: Variables, remote?: string) {
    const headers = { ...JSON_TYPE, ...(remote && { 'Authorization-Remote': remote }) };
    return readJson<GraphQLResult>(
      await send(`graphql/${path}`, { headers, body: [printJson({ query, variables })] }),
    );
  }

  function transfer<T>(path: string, query: string, options: Transfer & Variables) {
    const [remote, variables] = [options.authorization, { ...options, authorization: undefined }];
    return ask<T>(
      { ...connection, graphql: (...asked) => graphql(asked[0], asked[1], asked[2], remote) },
      path,
      query,
      variables,
    );
  }

  async function upload(path: string, file: DocumentFile, options: ImportOptions): Promise<number> {
    const { author = user, message = 'Import documents', replace, schemaless } = options;
    if (file.inferred) {
      // Only GraphQL writes a class and its documents in one commit.
      const documents: Json[] = [];
      for await (const { input } of file.records()) documents.push(input);
      const query = `mutation ($class: JSON!, $documents: JSON!, $message: String, $author: String) {
        class: _insertDocuments(json: $class, graph_type: SchemaGraph)
        _insertDocuments(json: $documents)
        _commit(message: $message, author: $author) { identifier } }`;
      await ask(connection, path, query, { class: file.inferred, documents, message, author });
      return documents.length;
    }
    // A table is read here, where its options are known.
    const isTable = file.format.inferClass !== undefined;
    if (!isTable && options.encoding)
      throw new VarveError('BAD_INPUT', 'With --url, only a table takes --encoding');
    async function* lines() {
      for await (const { input } of file.records()) yield `${printJson(input)}\n`;
    }
    const query = {
      author,
      message,
      overwrite: replace,
      raw_json: schemaless,
      ...(!isTable && { format: file.format.name, type: options.type }),
    };
    const headers = isTable ? JSON_TYPE : { 'Content-Type': file.format.mediaTypes[0]! };
    return (
      await readJson<unknown[]>(
        await call(`document/${path}`, {
          query,
          headers,
          body: isTable ? lines() : file.content(),
        }),
      )
    ).length;
  }

  const connection: Connection = {
    graphql,
    async sdl(path) {
      const { buildClientSchema, getIntrospectionQuery, printSchema } = await import('graphql');
      const __schema = await ask<never>(connection, path, getIntrospectionQuery({ oneOf: true }));
      return printSchema(buildClientSchema({ __schema }));
    },
    async importFile(database, branch, name, options) {
      const path = branchPath(database, branch);
      const exists = await hasDatabase(connection, database);
      const classes = exists ? await ask<Json[]>(connection, path, '{ _classes }') : [];
      const file = await openDocumentFile(name, replaceDefinitions(EMPTY_SCHEMA, classes), options);
      if (!exists) await createDatabase(connection, database);
      try {
        return { documents: await upload(path, file, options), inferred: file.inferred };
      } catch (error) {
        if (!exists) await deleteDatabase(connection, database).catch(() => undefined);
        throw error;
      }
    },
    async *export(database, commit, options) {
      const query = { ...options, as_list: options.format === 'json' };
      yield* (await call(`document/${database}/local/commit/${commit}`, {
        method: 'GET',
        query,
      })) as AsyncIterable<Uint8Array>;
    },
    clone: (database, from, options) =>
      transfer(
        '_system',
        `mutation ($from: String!, $organization: String, $name: String!) { _clone(from: $from, organization: $organization, name: $name) { name } }`,
        { ...options, ...nameOf(database), from },
      ),
    fetch: (database, options) =>
      transfer(
        `${database}/_meta`,
        'mutation ($remote: String) { _fetch(remote: $remote) { changed commits } }',
        { ...options },
      ),
    pull: (database, branch, options) =>
      transfer(
        `${database}/_meta`,
        `mutation ($remote: String, $branch: String, $remoteBranch: String, $strategy: PullStrategy, $prefer: Side, $fetch: Boolean) {
          _pull(remote: $remote, branch: $branch, remoteBranch: $remoteBranch, strategy: $strategy, prefer: $prefer, fetch: $fetch) { ${OUTCOME} } }`,
        { ...options, branch },
      ),
    push: (database, branch, options) =>
      transfer(
        `${database}/_meta`,
        `mutation ($remote: String, $branch: String, $remoteBranch: String) { _push(remote: $remote, branch: $branch, remoteBranch: $remoteBranch) { changed commits } }`,
        { ...options, branch },
      ),
    bundle: async (database, file, options) =>
      writeWhole(
        file,
        await call(`bundle/${database}`, { headers: JSON_TYPE, body: [printJson(options)] }),
      ),
    async unbundle(database, file, { remote }) {
      await requireFileSize(file);
      const headers = { 'Content-Type': 'application/octet-stream' };
      await text(
        await call(`unbundle/${database}`, {
          query: { remote },
          headers,
          body: createReadStream(file),
        }),
      );
    },
    close: () => Promise.resolve(),
  };
  return connection;
}
