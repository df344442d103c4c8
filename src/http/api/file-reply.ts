/**
 * Sends a file, with conditions and ranges as in RFC 9110, sections 13 and 14.
 *
 * Anybody who may write can choose a file's bytes and type, so none may run on the server's origin.
 * The sandbox gives a page an origin of its own and no scripts, and a browser is to show only the
 * types that hold no code.
 */
import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { writePaced } from '../../common/send.ts';
import type { OpenFile } from '../../service/stored-files.ts';
import { Reply } from './reply.ts';

const POLICY =
  "sandbox; default-src 'none'; img-src 'self' data:; media-src 'self'; style-src 'unsafe-inline'";
const SHOWN_TYPE = /^(?!.*xml)(image\/|audio\/|video\/|text\/plain\b)/;
/** With such a type, a page of this origin could load the file as its script or its worker. */
const SCRIPT_TYPE = /^[^;]*(java|ecma|j|live)script/;

type Range = { readonly start: number; readonly end: number };

export class FileReply extends Reply {
  readonly #file: OpenFile;
  readonly #expires: number | undefined;

  /** `expires` is that of a signed URL, in seconds since 1970. */
  constructor(file: OpenFile, expires?: number) {
    super();
    this.#file = file;
    this.#expires = expires;
  }

  override async sendTo(response: ServerResponse): Promise<void> {
    const [file, request] = [this.#file, response.req];
    const tag = `"${file.id}"`;
    const headers = {
      ETag: tag,
      'Cache-Control': this.#cacheControl(),
      'Accept-Ranges': 'bytes',
      'Content-Security-Policy': POLICY,
      'X-Content-Type-Options': 'nosniff',
    };
    if (isHeld(request, tag)) return void response.writeHead(304, headers).end();

    const asked = rangeOf(request, tag, file.size);
    const { start, end } = asked ?? { start: 0, end: file.size };
    if (asked && start >= end) {
      const unsatisfied = { 'Content-Range': `bytes */${file.size}`, 'Content-Length': 0 };
      return void response.writeHead(416, { ...headers, ...unsatisfied }).end();
    }
    const sendHeaders = () =>
      response.writeHead(asked ? 206 : 200, {
        ...headers,
        ...contentHeaders(file),
        ...(asked && { 'Content-Range': `bytes ${start}-${end - 1}/${file.size}` }),
        'Content-Length': end - start,
      });
    // The headers wait for the first chunk, so that an early error still gets an error status.
    for await (const bytes of request.method === 'HEAD' ? [] : file.read({ start, end })) {
      if (response.destroyed) return;
      if (!response.headersSent) sendHeaders();
      await writePaced(response, bytes);
    }
    if (!response.headersSent) sendHeaders();
    response.end();
  }

  /** A file never changes, but the right to read it may end. */
  #cacheControl(): string {
    if (this.#expires === undefined) return 'private, no-cache';
    const seconds = Math.max(0, Math.floor(this.#expires - Date.now() / 1000));
    return `private, max-age=${seconds}, immutable`;
  }
}

const isHeld = ({ headers }: IncomingMessage, tag: string) =>
  headers['if-none-match']?.split(',').some((one) => [tag, `W/${tag}`, '*'].includes(one.trim()));

/** Undefined for the whole file, which also answers several ranges. An empty range cannot be satisfied. */
function rangeOf({ headers }: IncomingMessage, tag: string, size: number): Range | undefined {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/i.exec(headers.range ?? '') ?? [];
  if (!(first || last) || (headers['if-range'] ?? tag) !== tag) return undefined;
  if (!first) return { start: Math.max(0, size - Number(last)), end: size };
  if (last && Number(last) < Number(first)) return undefined;
  return { start: Number(first), end: last ? Math.min(size, Number(last) + 1) : size };
}

function contentHeaders({ name, type }: OpenFile): OutgoingHttpHeaders {
  // RFC 8187 leaves fewer characters unescaped than a URL does.
  const escaped = encodeURIComponent(name).replace(
    /['()*]/g,
    (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`,
  );
  const plain = name.replace(/[^ -~]|["\\%]/gu, '_');
  // A browser takes the last of several types, and a parameter may hold a comma.
  const served = SCRIPT_TYPE.test(type)
    ? 'text/plain'
    : type.includes(',')
      ? type.split(';')[0]!
      : type;
  const disposition = SHOWN_TYPE.test(type) ? 'inline' : 'attachment';
  return {
    'Content-Type': served,
    'Content-Disposition': `${disposition}; filename="${plain}"; filename*=UTF-8''${escaped}`,
  };
}
