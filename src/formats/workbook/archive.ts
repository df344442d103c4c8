/** The ZIP archive of a workbook, whose parts are XML. It is held packed, and a part is unpacked as it is read. */
import { crc32 } from 'node:zlib';
import { SaxesParser } from '@rubensworks/saxes';
import { type Entry, fromBufferPromise, type ZipFile } from 'yauzl';
import { VarveError } from '../../common/errors.ts';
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

export class Archive {
  readonly #zip: ZipFile;
  /** By lower-case name, since the names of parts ignore case. */
  readonly #entries: ReadonlyMap<string, Entry>;

  private constructor(zip: ZipFile, entries: readonly Entry[]) {
    this.#zip = zip;
    this.#entries = new Map(entries.map((entry) => [entry.fileName.toLowerCase(), entry]));
  }

  static async open(bytes: Buffer, unpackedBytes: number): Promise<Archive> {
    if (bytes.toString('hex', 0, 4) === 'd0cf11e0') {
      throw notAWorkbook(
        'it is in the old .xls format, or has a password; save it as .xlsx without one',
      );
    }
    let zip, entries;
    try {
      zip = await fromBufferPromise(bytes);
      entries = await Array.fromAsync(zip.eachEntry());
    } catch (cause) {
      throw notAWorkbook('it is no ZIP archive, or it is cut off', cause);
    }
    if (entries.reduce((sum, entry) => sum + entry.uncompressedSize, 0) > unpackedBytes) {
      const message = `The workbook has more than ${unpackedBytes} bytes once unpacked`;
      throw new VarveError('LIMIT_EXCEEDED', message);
    }
    return new Archive(zip, entries);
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
