/** WOQL queries, with the files that they read. */
import { once } from 'node:events';
import { PassThrough } from 'node:stream';
import { MIMEType } from 'node:util';
import { VarveError } from '../../common/errors.ts';
import { requireWithin } from '../../common/limits.ts';
import { printJson } from '../../json/print.ts';
import { isJsonObject, type Json, type JsonObject } from '../../json/value.ts';
import { runWoql, type RowStream, type WoqlResult } from '../../service/woql.ts';
import { JSON_TYPE } from '../answers.ts';
import { mediaTypeOf, parseJsonBytes, readBytes, readJson } from './body.ts';
import { DATA_VERSION, requestedVersion } from './data-version.ts';
import { endpoint, type Call } from './endpoint.ts';
import { describeError, isRefusal } from './envelopes.ts';
import { flag, object, readInput, required, text } from './parameters.ts';
import { pathOf } from './paths.ts';
import { Reply, success } from './reply.ts';

const OPERATION = { method: 'POST', operation: 'Woql' } as const;

const REQUEST = {
  query: required(object('The query.')),
  commit_info: object('The `author` and `message`, if the query makes a commit.'),
  streaming: flag('Gives one record a line.'),
  optimize: flag('Lets conjuncts be reordered.'),
  library: text('The path of the resource that holds named queries.'),
};

const SIGNATURE = { author: text("The commit's author."), message: text("The commit's message.") };

/** The parts of a form are limited, because they are all parsed without a pause. */
function requireFewParts(body: Buffer, contentType: string): void {
  const boundary = `--${new MIMEType(contentType).params.get('boundary')}`;
  for (let [at, count] = [0, 0]; (at = body.indexOf(boundary, at) + 1) > 0; count++) {
    requireWithin('formParts', count);
  }
}

async function readParts({ request, budget }: Call) {
  const uploads = new Map<string, Uint8Array>();
  if (mediaTypeOf(request) !== 'multipart/form-data') {
    return { body: await readJson(request, budget), uploads };
  }
  const headers = { 'Content-Type': request.headers['content-type']! };
  const bytes = await readBytes(request, budget);
  requireFewParts(bytes, headers['Content-Type']);
  const form = await new Response(bytes, { headers }).formData().catch((cause: unknown) => {
    throw new VarveError('BAD_INPUT', 'The body is not valid multipart/form-data', { cause });
  });
  let body: Json | undefined;
  for (const [name, part] of form) {
    const isText = typeof part === 'string';
    const content = isText ? Buffer.from(part) : Buffer.from(await part.arrayBuffer());
    const isBody = isText ? name === 'payload' : part.type.startsWith('application/json');
    if (isBody && body === undefined) body = parseJsonBytes(content, budget);
    else if (!isText) uploads.set(part.name, content);
  }
  return { body, uploads };
}

async function query(call: Call): Promise<Reply> {
  const path = call.segments.length > 0 ? pathOf(call) : undefined;
  const dataVersion = requestedVersion(call.request);
  const { body, uploads } = await readParts(call);
  const read = <Declared extends typeof REQUEST | typeof SIGNATURE>(
    declared: Declared,
    from?: Json,
  ) => readInput(declared, new Map(), isJsonObject(from) ? from : {});
  const input = read(REQUEST, body);
  const gone = new AbortController();
  call.response.once('close', () => gone.abort());
  const options = {
    ...read(SIGNATURE, input.commit_info),
    ...{ requireCommitInfo: true, optimize: input.optimize, library: input.library },
    ...{ dataVersion, uploads, allowedOrigins: call.settings.csvOrigins },
  };
  const run = (stream?: RowStream) =>
    runWoql(call.session, path, input.query, { ...options, stream });
  if (input.streaming) return streamed(call, run, gone.signal);

  const result = await run();
  const reply = new Reply(piecesOf(result), JSON_TYPE);
  return result.dataVersion ? reply.withHeader(DATA_VERSION, result.dataVersion) : reply;
}

/** Rows are printed one by one: the commit is already made, so its answer must not fail for its size. */
function* piecesOf(result: WoqlResult): Generator<string> {
  const start = success('WoqlResponse', { 'api:variable_names': result.variables });
  yield `${printJson(start).slice(0, -1)},"bindings":[`;
  for (const [at, row] of result.bindings.entries()) yield (at > 0 ? ',' : '') + printJson(row);
  yield `],${printJson(countsOf(result)).slice(1)}`;
}

const countsOf = ({ inserts, deletes, retries }: WoqlResult) => ({
  inserts,
  deletes,
  transaction_retry_count: retries,
});

/** A refusal is the last line, since the status may have been sent long before. */
function streamed(
  call: Call,
  run: (stream: RowStream) => Promise<WoqlResult>,
  signal: AbortSignal,
) {
  const lines = new PassThrough();
  const lineOf = (record: object) => `${printJson(record)}\n`;
  async function write(record: JsonObject): Promise<void> {
    if (!lines.write(lineOf(record))) await once(lines, 'drain', { signal });
  }
  run({
    start: (names) => write({ '@type': 'PrefaceRecord', names }),
    row: (row) => write({ '@type': 'Binding', ...row }),
  }).then(
    (result) => {
      const outcome = { status: 'success', ...countsOf(result), version: result.dataVersion };
      lines.end(lineOf({ '@type': 'PostscriptRecord', ...outcome }));
    },
    (error: Error) => {
      if (signal.aborted) lines.end();
      else if (isRefusal(error)) lines.end(lineOf(describeError(error, call, OPERATION).body));
      else lines.destroy(error);
    },
  );
  return new Reply(lines, JSON_TYPE);
}

export const WOQL = endpoint({
  ...OPERATION,
  path: '/api/woql/*',
  summary: 'Run a WOQL query. Without a path, it reaches data through `Using` alone',
  content: {
    description: `${Object.entries(REQUEST)
      .map(([name, { description }]) => `\`${name}\`: ${description}`)
      .join(' ')} In multipart, the first JSON part holds these, and the others are files.`,
    mediaTypes: ['application/json', 'multipart/form-data'],
  },
  answer: '`api:WoqlResponse`, with `bindings`.',
  timeLimit: 'woqlTimeMs',
  rowLimit: 'woqlRows',
  handle: query,
});
