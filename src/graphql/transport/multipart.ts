/**
 * The GraphQL multipart request (github.com/jaydenseric/graphql-multipart-request-spec): a form with
 * `operations`, then `map`, then the files. Each file is stored as it arrives, and its id takes its
 * place among the variables. So no write waits for a slow client.
 */
import { on } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { finished, type Readable } from 'node:stream';
import { Busboy, type BusboyHeaders, type BusboyInstance } from '@fastify/busboy';
import type { Budget } from '../../common/budget.ts';
import { VarveError } from '../../common/errors.ts';
import { holdParsed } from '../../common/footprint.ts';
import { limitExceeded, requireWithin } from '../../common/limits.ts';
import { isJsonArray, isJsonObject, type Json } from '../../json/value.ts';
import { show } from '../../model/report.ts';
import type { StoredFiles } from '../../service/stored-files.ts';
import { decodeBody, parseMessage, requireValidBatch } from './parameters.ts';

type Holder = Record<string, Json>;
type Place = readonly [holder: Holder, key: string];
type Part = [
  field: string,
  content: Readable,
  name: string | undefined,
  encoding: string,
  type: string,
];

const malformed = (why: string, cause?: unknown) =>
  new VarveError('BAD_INPUT', `The multipart request ${why}`, { cause });

export async function readMultipart(
  request: IncomingMessage,
  budget: Budget,
  openFiles: () => Promise<StoredFiles>,
): Promise<Json> {
  let operations: Json | undefined;
  let places: Map<string, Place[]> | undefined;
  let files: StoredFiles | undefined;
  let count = 0;
  for await (const [field, content, name = field, , type] of partsOf(request)) {
    requireWithin('formParts', ++count);
    const bytes = bytesOf(content);
    if (operations === undefined) {
      if (field !== 'operations') throw malformed('must start with the field operations');
      operations = requireValidBatch(await readJson(bytes, budget), budget.limits);
    } else if (!places) {
      if (field !== 'map') throw malformed('must have the field map after operations');
      places = readMap(await readJson(bytes, budget), operations);
    } else {
      const targets = places.get(field);
      if (!targets) throw malformed(`has a part ${show(field)} that its map does not expect`);
      const { id } = await (files ??= await openFiles()).upload({ name, type, bytes });
      for (const [holder, key] of targets) holder[key] = id;
      places.delete(field);
    }
  }
  if (!places) throw malformed('needs the fields operations and map');
  const [missing] = places.keys();
  if (missing !== undefined) throw malformed(`lacks the file ${show(missing)} of its map`);
  return operations!;
}

async function* partsOf(request: IncomingMessage): AsyncGenerator<Part> {
  let form: BusboyInstance | undefined;
  let content: Readable | undefined;
  const fail = (error: Error) => {
    content?.destroy(error);
    form?.destroy(error);
  };
  const unwatch = finished(request, (error) => error && fail(error));
  try {
    form = new Busboy({ headers: request.headers as BusboyHeaders, isPartAFile: () => true });
    // A part that fails before it is read must not end the process. Its reader still gets the error.
    form.on('file', (_, part) => (content = part.on('error', () => {}))).on('error', fail);
    const parts = on(form, 'file', { close: ['finish'] }) as AsyncIterable<Part>;
    request.pipe(form);
    yield* parts;
  } catch (cause) {
    throw malformed('is not a whole multipart/form-data body', cause);
  } finally {
    unwatch();
    // The rest is dropped, since a client that is still sending would miss the answer.
    request.unpipe(form).resume();
  }
}

async function* bytesOf(content: Readable): AsyncGenerator<Buffer> {
  try {
    yield* content as AsyncIterable<Buffer>;
  } catch (cause) {
    throw malformed('broke off', cause);
  }
}

async function readJson(bytes: AsyncIterable<Buffer>, budget: Budget): Promise<Json> {
  const pieces: Buffer[] = [];
  let size = 0;
  for await (const piece of bytes) {
    if ((size += piece.length) > budget.limits.bodyBytes)
      throw limitExceeded(budget.limits, 'bodyBytes');
    budget.hold(piece.length);
    pieces.push(piece);
  }
  const text = decodeBody(Buffer.concat(pieces));
  budget.release(size);
  holdParsed(text, budget);
  return parseMessage(text, budget.limits);
}

function readMap(map: Json, operations: Json): Map<string, Place[]> {
  const refuse = () => malformed('needs a map from the names of parts to lists of paths');
  if (!isJsonObject(map)) throw refuse();
  return new Map(
    Object.entries(map).map(([field, paths]) => {
      if (!isJsonArray(paths)) throw refuse();
      return [field, paths.map((path) => placeAt(operations, path))];
    }),
  );
}

function placeAt(operations: Json, path: Json): Place {
  const keys = typeof path === 'string' ? path.split('.') : [];
  let [holder, value] = [undefined as Holder | undefined, operations as Json | undefined];
  for (const key of keys) {
    holder = isJsonObject(value) || isJsonArray(value) ? (value as Holder) : undefined;
    value = holder && Object.hasOwn(holder, key) ? holder[key] : undefined;
  }
  if (holder && value === null) return [holder, keys.at(-1)!];
  throw malformed(`maps a file to ${show(path)}, where its operations have no null`);
}
