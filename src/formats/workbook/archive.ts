/** The ZIP archive of a workbook, whose parts are XML. A part is unpacked as it is read. */
import { randomUUID } from 'node:crypto';
import { closeSync, openSync, readSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { SaxesParser } from '@rubensworks/saxes';
import { type Entry, fromFdPromise, type ZipFile } from 'yauzl';
import { VarveError } from '../../common/errors.ts';
import type { Content } from '../format.ts';
import { decodeText } from '../text.ts';

export type Attributes = Readonly<Record<string, string | undefined>>;

/** Elements are named without their prefix, which differs between programs. */
export interface XmlHandler {
  open?(name: string, attributes: Attributes): void;
  text?(text: string): void;
  close?(name: string): void;
}

const localName = (name: string) => name.slice(name.indexOf(':') + 1);

export const notAWorkbook = (reason: string, cause?: unknown) =>
  new VarveError('BAD_INPUT', `The file is no .xlsx workbook: ${reason}`, { cause });

/**
 * A ZIP archive lists its parts at its end, so it is first copied to a file. That is unlinked at
 * once, so its space is freed even if the worker is killed. Returns its descriptor.
 */
async function spool(content: Content): Promise<number> {
  const path = join(tmpdir(), `varve-workbook-${randomUUID()}`);
  let file: number | undefined;
  try {
    file = openSync(path, 'wx+', 0o600);
    rmSync(path);
    for await (const chunk of content) writeFileSync(file, chunk);
    return file;
  } catch (cause) {
    if (file !== undefined) closeSync(file);
    const { code, syscall } = cause as NodeJS.ErrnoException;
    if (!syscall) throw cause;
    const message = `The workbook could not be kept in the temporary folder (${code})`;
    throw new VarveError('STORAGE_FAILURE', message, { cause });
  }
}

function explainNoZip(file: number): string {
  const start = Buffer.alloc(4);
  readSync(file, start, { position: 0 });
  return start.toString('hex') === 'd0cf11e0'
    ? 'it is in the old .xls format, or has a password; save it as .xlsx without one'
    : 'it is no ZIP archive, or it is cut off';
}

export class Archive implements Disposable {
  readonly #zip: ZipFile;
  /** By lower-case name, since the names of parts ignore case. */
  readonly #entries: ReadonlyMap<string, Entry>;

  private constructor(zip: ZipFile, entries: readonly Entry[]) {
    this.#zip = zip;
    this.#entries = new Map(entries.map((entry) => [entry.fileName.toLowerCase(), entry]));
  }

  static async open(content: Content, unpackedBytes: number): Promise<Archive> {
    const file = await spool(content);
    let zip, entries;
    try {
      zip = await fromFdPromise(file);
      entries = await Array.fromAsync(zip.eachEntry());
    } catch (cause) {
      const reason = explainNoZip(file);
      closeSync(file);
      throw notAWorkbook(reason, cause);
    }
    if (entries.reduce((sum, entry) => sum + entry.uncompressedSize, 0) <= unpackedBytes)
      return new Archive(zip, entries);
    zip.close();
    const message = `The workbook has more than ${unpackedBytes} bytes once unpacked`;
    throw new VarveError('LIMIT_EXCEEDED', message);
  }

  [Symbol.dispose](): void {
    this.#zip.close();
  }

  has(path: string): boolean {
    return this.#entries.has(path.toLowerCase());
  }

  /** The part's text, in chunks. */
  text(path: string, onShare?: (share: number) => void): AsyncGenerator<string> {
    return decodeText(this.#unpack(path, onShare));
  }

  /** Pauses after each chunk, so that the caller can take what the handler has gathered. */
  async *parse(path: string, handler: XmlHandler, onShare?: (share: number) => void) {
    const parser = new SaxesParser({ position: false, xmlns: false });
    parser.on('opentag', ({ name, attributes }) => handler.open?.(localName(name), attributes));
    parser.on('closetag', ({ name }) => handler.close?.(localName(name)));
    parser.on('text', (text) => handler.text?.(text));
    parser.on('cdata', (text) => handler.text?.(text));
    parser.on('error', (cause) => {
      throw notAWorkbook(`its part ${path} is damaged (${cause.message})`, cause);
    });
    for await (const text of this.text(path, onShare)) yield void parser.write(text);
    parser.close();
  }

  async parseWhole(path: string, handler: XmlHandler): Promise<void> {
    await Array.fromAsync(this.parse(path, handler));
  }

  async *#unpack(path: string, onShare?: (share: number) => void): AsyncGenerator<Buffer> {
    const entry = this.#entries.get(path.toLowerCase());
    if (!entry) throw notAWorkbook(`it lacks the part ${path}`);
    let [checksum, size] = [0, 0];
    try {
      const chunks: AsyncIterable<Buffer> = await this.#zip.openReadStreamPromise(entry);
      for await (const chunk of chunks) {
        checksum = crc32(chunk, checksum);
        onShare?.((size += chunk.length) / entry.uncompressedSize);
        yield chunk;
      }
    } catch (cause) {
      throw notAWorkbook(`its part ${path} is damaged (${(cause as Error).message})`, cause);
    }
    if (checksum !== entry.crc32) throw notAWorkbook(`its part ${path} is damaged`);
  }
}
