/** The files that fields of `sys:File` hold. A document has only their ids. */
import { basename } from 'node:path';
import { VarveError } from '../common/errors.ts';
import type { Chunks, FileInfo } from '../service/values.ts';
import type { Connection } from './connection.ts';
import { readFile } from './files.ts';
import { requireOptions, requireText } from './values.ts';

/** The path of a file on this machine, a `Blob` or `File`, or bytes: whole, or in pieces as from a stream. */
export type FileSource = string | Blob | Uint8Array | Chunks;

export interface UploadOptions {
  /** By default, that of the path or the `File`. */
  readonly name?: string;
  /** By default, that of the `Blob`, or else the name's extension tells. */
  readonly type?: string;
}

export interface StoredFile extends FileInfo {
  /** A signed path, under which every server of this store gives the bytes for a while. */
  readonly url: string;
}

export interface ReadOptions {
  /** The first byte, from 0. */
  readonly start?: number;
  /** The byte after the last, as for `slice`. */
  readonly end?: number;
}

export class Files {
  readonly #connection: Connection;

  /** @internal */
  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** Its `id` is what a field takes. If no commit uses it within a day, it goes. */
  async upload(source: FileSource, options: UploadOptions = {}): Promise<FileInfo> {
    const given = requireOptions(options, { name: true, type: true });
    const { name = nameOf(source), type = (source instanceof Blob && source.type) || undefined } =
      given;
    if (name === undefined) throw new VarveError('BAD_INPUT', 'Give the file a name');
    const upload = { name, type, bytes: bytesOf(source) };
    return this.#connection.call(({ files }) => files.upload(upload));
  }

  async get(id: string): Promise<StoredFile> {
    return this.#connection.call(async ({ files }) => {
      const { id: found, name, type, size } = await files.open(requireText('file id', id));
      return { id: found, name, type, size, url: await files.signedPath(found) };
    });
  }

  /** The bytes, in pieces. */
  async *read(id: string, options: ReadOptions = {}): AsyncGenerator<Uint8Array> {
    const range = requireOptions(options, { start: true, end: true });
    for (const [name, value] of Object.entries(range)) {
      if (value !== undefined && !(Number.isSafeInteger(value) && value >= 0))
        throw new VarveError('BAD_INPUT', `${name} must be a whole number from 0`);
    }
    const file = await this.#connection.call(({ files }) => files.open(requireText('file id', id)));
    yield* file.read(range);
  }
}

function nameOf(source: FileSource): string | undefined {
  if (typeof source === 'string') return basename(source);
  return source instanceof File ? source.name : undefined;
}

function bytesOf(source: FileSource): Chunks {
  if (typeof source === 'string') return readFile(source);
  if (source instanceof Blob) return source.stream();
  if (source instanceof Uint8Array) return [source];
  if (Symbol.asyncIterator in Object(source) || Symbol.iterator in Object(source)) return source;
  throw new VarveError('BAD_INPUT', 'A file must be a path, a Blob, bytes or a stream');
}
