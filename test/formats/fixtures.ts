import { requireFormat } from '../../src/formats/catalog.ts';
import { contentOf, storedAll } from '../model/fixtures.ts';

export async function collect(items) {
  const all = [];
  for await (const item of items) all.push(item);
  return all;
}

/** Small enough chunks that characters, quotes and line ends are cut in two. */
export function chunked(content, size = 7) {
  const bytes = Buffer.from(content);
  return Array.from({ length: Math.ceil(bytes.length / size) }, (_, at) =>
    bytes.subarray(at * size, (at + 1) * size),
  );
}

export const textOf = async (chunks) => (await collect(chunks)).join('');

export const bytesOf = async (chunks) =>
  Buffer.concat((await collect(chunks)).map((chunk) => Buffer.from(chunk)));

export const readRecords = (format, content, options, size?) =>
  collect(requireFormat(format).readDocuments(chunked(content, size), options));

export async function readStored(format, content, options, size?) {
  const records = await readRecords(format, content, options, size);
  return storedAll(
    options.schema,
    records.map(({ input }) => input),
  );
}

/** The fields of each document, in the order of their ids. */
export async function readContents(format, content, options) {
  const documents = await readStored(format, content, options, 4096);
  return documents.map((document) => contentOf(options.schema, document));
}
