/**
 * A keep-alive connection that posts one request at a time. It is written on a bare socket because
 * it shares the processors with the servers, and `node:http` would take about as much as they do.
 */
import { connect, type Socket } from 'node:net';

export interface Endpoint {
  readonly url: string;
  readonly authorization: string;
}

/** The body, or `undefined` if some of it has yet to come. */
function bodyOf(head: string, rest: Buffer): string | undefined {
  const length = /^content-length: *(\d+)/im.exec(head);
  if (length) return rest.length < Number(length[1]) ? undefined : rest.toString();
  const chunks: Buffer[] = [];
  for (let at = 0; ;) {
    const start = rest.indexOf('\r\n', at) + 2;
    const size = parseInt(rest.toString('latin1', at, start), 16);
    at = start + size + 2;
    if (start < 2 || at > rest.length) return undefined;
    if (size === 0) return Buffer.concat(chunks).toString();
    chunks.push(rest.subarray(start, start + size));
  }
}

export class Connection implements Disposable {
  readonly #socket: Socket;
  readonly #head: string;
  readonly #authorization: string;
  #received?: Buffer;
  #waiting?: { resolve(body: string): void; reject(error: Error): void };

  constructor({ url, authorization }: Endpoint) {
    const { host, hostname, port, pathname } = new URL(url);
    this.#head = `POST ${pathname} HTTP/1.1\r\nHost: ${host}\r\nContent-Type: application/json\r\nAccept: application/json\r\n`;
    this.#authorization = authorization;
    this.#socket = connect({ host: hostname, port: Number(port), noDelay: true })
      .on('data', (bytes) => this.#receive(bytes))
      .on('error', (error) => this.#waiting?.reject(error))
      .on('close', () => this.#waiting?.reject(new Error(`${url} closed the connection`)));
  }

  /** Fails unless the status is 200. */
  post(body: string, authorization = this.#authorization): Promise<string> {
    return new Promise((resolve, reject) => {
      this.#waiting = { resolve, reject };
      const request = `${this.#head}Authorization: ${authorization}\r\nContent-Length: ${Buffer.byteLength(body)}\r\n\r\n${body}`;
      if (this.#socket.writable) this.#socket.write(request);
      else reject(new Error('The connection is closed'));
    });
  }

  [Symbol.dispose](): void {
    this.#waiting = undefined;
    this.#socket.destroy();
  }

  #receive(bytes: Buffer): void {
    const all = (this.#received = this.#received ? Buffer.concat([this.#received, bytes]) : bytes);
    const headEnd = all.indexOf('\r\n\r\n');
    if (headEnd < 0) return;
    const head = all.toString('latin1', 0, headEnd);
    const body = bodyOf(head, all.subarray(headEnd + 4));
    if (body === undefined) return;
    this.#received = undefined;
    if (head.startsWith('HTTP/1.1 200')) this.#waiting!.resolve(body);
    else this.#waiting!.reject(new Error(`${head.split('\r', 1)[0]}: ${body}`));
  }
}
