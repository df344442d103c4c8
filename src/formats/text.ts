/** The one place where bytes become text, and where written text is gathered into chunks. */
import { TextDecoder } from 'node:util';
import { VarveError } from '../common/errors.ts';
import { show } from '../model/report.ts';
import { pace } from '../common/pace.ts';
import type { Content, Source, TextOptions } from './format.ts';

const CHUNK_LENGTH = 64 * 1024;
const SNIFFED_BYTES = 256;
/** Each tool that a file passed through may have added a byte order mark. */
const MAX_MARKS = 16;

const BYTE_ORDER_MARKS = [
  ['fffe0000', 'utf-32'],
  ['0000feff', 'utf-32'],
  ['efbbbf', 'utf-8'],
  ['fffe', 'utf-16le'],
  ['feff', 'utf-16be'],
] as const;

const BINARY_FILES = [
  ['504b0304', 'a ZIP archive or a workbook; unpack it, or give the format xlsx'],
  ['d0cf11e0', 'an Excel workbook in the old .xls format; save it as .xlsx or CSV'],
  ['1f8b', 'compressed with gzip; unpack it first'],
] as const;

const OPENING_FENCE = /^(\s*)(?:```+|~~~+) ?[\w-]* *(?=[\r\n])/;
const CLOSING_FENCE = /(?<=[\r\n])(?:```+|~~~+)\s*$/;
/** With the blanks round it. */
const LONGEST_FENCE = 256;

const XML_DECLARATION = /^\s*<\?xml[^>]*\sencoding\s*=\s*["']([\w.-]+)["']/;

/** Gives the text in chunks of a bounded length, without a byte order mark. */
export async function* decodeText(content: Content, options: TextOptions = {}) {
  let head: Uint8Array = new Uint8Array();
  let decoder: Decoder | undefined;
  let marksLeft = MAX_MARKS;
  const pieces = async function* (text: string) {
    let start = 0;
    for (; marksLeft > 0 && text[start] === '\ufeff'; marksLeft--) start++;
    if (start < text.length) marksLeft = 0;
    for (const chunk of inChunks(text.slice(start))) {
      yield chunk;
      await pace();
    }
  };

  for await (const chunk of content) {
    if (typeof chunk === 'string') {
      yield* pieces(chunk);
    } else if (decoder) {
      yield* pieces(decoder.decode(chunk));
    } else if ((head = Buffer.concat([head, chunk])).length >= SNIFFED_BYTES) {
      decoder = new Decoder(encodingOf(head, options));
      yield* pieces(decoder.decode(head));
    }
  }
  if (!decoder) yield* pieces((decoder = new Decoder(encodingOf(head, options))).decode(head));
  yield* pieces(decoder.decode(undefined));
}

/**
 * Removes a Markdown code fence that opens the text, and the one that closes it. The first stays
 * as an empty line, so that lines keep their numbers.
 */
export async function* withoutFence(text: AsyncGenerator<string, void>) {
  await using chunks = text;
  let held = '';
  while (held.length < LONGEST_FENCE && /^\s*(?:[`~].*)?$/.test(held)) {
    const { value, done } = await chunks.next();
    if (done) break;
    held += value;
  }
  if (!OPENING_FENCE.test(held)) {
    yield held;
    return yield* chunks;
  }
  held = held.replace(OPENING_FENCE, '$1');
  for await (const chunk of chunks) {
    // The closing fence cannot lie before a long chunk.
    if (chunk.length >= LONGEST_FENCE) {
      yield held;
      held = '';
    }
    held += chunk;
  }
  yield held.replace(CLOSING_FENCE, '');
}

/** Cuts text or bytes into chunks of a bounded length. A surrogate pair stays together. */
export function* inChunks<Whole extends string | Uint8Array>(whole: Whole): Generator<Whole> {
  for (let at = 0, end: number; at < whole.length; at = end) {
    end = at + CHUNK_LENGTH;
    if (typeof whole === 'string' && whole.codePointAt(end - 1)! > 0xffff) end++;
    yield whole.slice(at, end) as Whole;
  }
}

function encodingOf(head: Uint8Array, { encoding }: TextOptions): string {
  const bytes = Buffer.from(head.subarray(0, SNIFFED_BYTES));
  const starts = ([hex]: readonly [string, string]) => bytes.toString('hex', 0, 4).startsWith(hex);
  const binary = BINARY_FILES.find(starts);
  if (binary) throw new VarveError('BAD_INPUT', `The file is not text: it is ${binary[1]}`);
  const stated = BYTE_ORDER_MARKS.find(starts)?.[1] ?? encoding;
  if (stated !== undefined) return stated;

  // Separators and line ends are ASCII, so UTF-16 has zeros, and on one side of each pair.
  const [even, odd] = [0, 1].map((side) => bytes.filter((byte, at) => !byte && at % 2 === side));
  if ((even!.length + odd!.length) * 8 > bytes.length) {
    if (Math.min(even!.length, odd!.length) * 8 > bytes.length) return 'utf-32';
    return odd!.length > even!.length ? 'utf-16le' : 'utf-16be';
  }
  const declared = XML_DECLARATION.exec(bytes.toString('latin1'))?.[1];
  // A declaration that reads as ASCII is not in UTF-16, whatever it says.
  return declared === undefined || /^utf-?16/i.test(declared) ? 'utf-8' : declared;
}

class Decoder {
  readonly #strict: TextDecoder;
  #line = 1;
  /** The end of the last chunk, which may be the start of a character. */
  #tail: Uint8Array = new Uint8Array();

  constructor(encoding: string) {
    try {
      this.#strict = new TextDecoder(encoding, { fatal: true });
    } catch {
      const message = `Text in the encoding ${show(encoding)} cannot be read; save the file as UTF-8`;
      throw new VarveError('BAD_INPUT', message);
    }
  }

  /** Call it with undefined to end the text. */
  decode(bytes: Uint8Array | undefined): string {
    let text;
    try {
      text = this.#strict.decode(bytes, { stream: bytes !== undefined });
    } catch {
      throw this.#explain(bytes);
    }
    this.#line += countLines(text);
    const start = bytes?.findLastIndex((byte) => byte < 0x80 || byte >= 0xc0) ?? -1;
    this.#tail = bytes && bytes[start]! >= 0xc0 ? bytes.slice(start) : new Uint8Array();
    return text;
  }

  #explain(bytes: Uint8Array | undefined): VarveError {
    const { encoding } = this.#strict;
    const tail = encoding === 'utf-8' ? [this.#tail] : [];
    const lossy = new TextDecoder(encoding).decode(Buffer.concat(bytes ? [...tail, bytes] : []));
    const line = this.#line + countLines(lossy.slice(0, Math.max(0, lossy.indexOf('\ufffd'))));
    const fix = 'save the file as UTF-8, or give its encoding, such as windows-1252';
    return new VarveError(
      'BAD_INPUT',
      `Line ${line} is not ${encoding.toUpperCase()} text; ${fix}`,
    );
  }
}

function countLines(text: string): number {
  let count = 0;
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) count++;
  return count;
}

/** How a writer lays out a sequence of items. */
export interface Layout<Item> {
  readonly start: string;
  item(item: Item): string;
  readonly between?: string;
  readonly end: string;
}

export async function* writeText<Item>(items: Source<Item>, layout: Layout<Item>) {
  let text = layout.start;
  let between = '';
  for await (const item of items) {
    text += between + layout.item(item);
    between = layout.between ?? '';
    if (text.length < CHUNK_LENGTH) continue;
    yield text;
    text = '';
    await pace();
  }
  if (text + layout.end !== '') yield text + layout.end;
}
