/** What an endpoint answers, and how it is sent: at the client's pace, if it is long. */
import type { OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { UNLIMITED } from '../../common/budget.ts';
import { printedLength, requirePrintable } from '../../common/footprint.ts';
import { printJson } from '../../json/print.ts';
import { pace } from '../../common/pace.ts';
import { PIECE_LENGTH, writePaced } from '../../common/send.ts';
import { JSON_TYPE, send } from '../answers.ts';

type Each<Item> = AsyncIterable<Item> | Iterable<Item>;

/** An answer up to this size is buffered, so an error in making it still gets an error status. */
const WHOLE_ANSWER_LENGTH = 64 * 1024;
const VALUES_PER_PIECE = 500;
const LONGEST_BATCH = 1024 * 1024;

export interface WholeReply {
  readonly status: number;
  readonly headers: OutgoingHttpHeaders;
  readonly body: string;
}

export class Reply {
  readonly #pieces: Each<string | Uint8Array>;
  readonly #headers: OutgoingHttpHeaders;
  #status = 200;

  constructor(pieces: Each<string | Uint8Array> = [], type?: string) {
    this.#pieces = pieces;
    this.#headers = type === undefined ? {} : { 'Content-Type': type };
  }

  static fromWhole({ status, headers, body }: WholeReply): Reply {
    const reply = new Reply([body]).withStatus(status);
    Object.assign(reply.#headers, headers);
    return reply;
  }

  /** For a reply of text, which is used up by this. */
  async toWhole(): Promise<WholeReply> {
    const pieces = await Array.fromAsync(this.#pieces, (piece) => Buffer.from(piece));
    return { status: this.#status, headers: this.#headers, body: Buffer.concat(pieces).toString() };
  }

  withStatus(status: number): this {
    this.#status = status;
    return this;
  }

  withHeader(name: string, value: string | number): this {
    this.#headers[name] = value;
    return this;
  }

  /** If this throws after the first byte, the caller closes the connection, so the client sees a failure. */
  async sendTo(response: ServerResponse, budget = UNLIMITED): Promise<void> {
    if (this.#status === 204) return void response.writeHead(204, this.#headers).end();
    const held: Uint8Array[] = [];
    let length = 0;
    for await (const piece of this.#pieces) {
      if (response.destroyed) return;
      const isLong = piece.length > PIECE_LENGTH;
      if (!isLong) held.push(typeof piece === 'string' ? Buffer.from(piece) : piece);
      if ((length += piece.length) >= WHOLE_ANSWER_LENGTH) {
        if (!response.headersSent) response.writeHead(this.#status, this.#headers);
        await budget.untimed(writePaced(response, Buffer.concat(held.splice(0))));
        if (isLong) await budget.untimed(writePaced(response, piece));
        length = 0;
      }
      await pace();
    }
    if (response.headersSent) response.end(Buffer.concat(held));
    else send(response, this.#status, Buffer.concat(held), this.#headers);
  }
}

export const success = (type: string, fields?: object) => ({
  '@type': `api:${type}`,
  'api:status': 'api:success',
  ...fields,
});

export function jsonReply(value: unknown): Reply {
  requirePrintable(value);
  return new Reply([printJson(value)], JSON_TYPE);
}

/** Large values are printed one by one, because their joined text might not fit in memory. */
async function* printable(batches: Each<readonly unknown[]>): AsyncGenerator<readonly unknown[]> {
  for await (const values of batches) {
    if (printedLength(values, LONGEST_BATCH) <= LONGEST_BATCH) {
      yield values;
      continue;
    }
    for (const value of values) {
      requirePrintable(value);
      yield [value];
    }
  }
}

/** One JSON array. */
export function listReply(batches: Each<readonly unknown[]>, indent = 0): Reply {
  async function* pieces() {
    let before = '[';
    for await (const values of printable(batches)) {
      if (values.length === 0) continue;
      yield before + printJson(values, indent).slice(1, -1).trimEnd();
      before = ',';
    }
    yield before === '[' ? '[]' : indent > 0 ? '\n]' : ']';
  }
  return new Reply(pieces(), JSON_TYPE);
}

/** Each value, followed by a newline. */
export function linesReply(batches: Each<readonly unknown[]>, type: string, indent = 0): Reply {
  async function* pieces() {
    for await (const values of printable(batches)) {
      yield values.map((value) => `${printJson(value, indent)}\n`).join('');
    }
  }
  return new Reply(pieces(), type);
}

/** For a long list, so that its text is never held whole. */
export function* inBatches(count: number, valueAt: (position: number) => unknown) {
  for (let start = 0; start < count; start += VALUES_PER_PIECE) {
    const length = Math.min(VALUES_PER_PIECE, count - start);
    yield Array.from({ length }, (_, at) => valueAt(start + at));
  }
}
