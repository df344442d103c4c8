/** What a reverse proxy says of a request, and whether to believe it. */
import type { IncomingMessage } from 'node:http';
import { BlockList, isIP } from 'node:net';
import { VarveError } from '../common/errors.ts';

const LOOPBACK = ['127.0.0.0/8', '::1'];
const PROXY_HEADERS = [
  'forwarded',
  'via',
  'x-forwarded-for',
  'x-forwarded-host',
  'x-forwarded-proto',
  'x-real-ip',
];

/**
 * Whether a request shows that it came through a proxy. A bare `proxy_pass` in nginx adds no header
 * of its own, but speaks HTTP/1.0 with `Connection: close`, which a real HTTP/1.0 client leaves out.
 */
export function isForwarded({ headers, httpVersion }: IncomingMessage): boolean {
  if (httpVersion === '1.0' && headers.connection === 'close') return true;
  return PROXY_HEADERS.some((name) => name in headers);
}

const familyOf = (address: string) => (isIP(address) === 6 ? 'ipv6' : 'ipv4');

/** Drops the port, since some proxies write `192.0.2.7:4711` or `[2001:db8::7]:4711`. */
const withoutPort = (hop: string) => hop.replace(/^\[(.*)\](?::\d+)?$|^([\d.]+):\d+$/, '$1$2');

const valuesOf = (header: string | string[] | undefined) =>
  typeof header === 'string' ? header.split(',').map((value) => value.trim()) : [];

export class TrustedProxies {
  readonly #addresses = new BlockList();

  /** Each entry is an IP address, a CIDR range or `loopback`. */
  constructor(entries: readonly string[]) {
    const given: unknown = entries;
    if (!Array.isArray(given)) {
      throw new VarveError('BAD_INPUT', "trustProxy must be a list, such as ['loopback']");
    }
    for (const entry of entries.flatMap((one) => (one === 'loopback' ? LOOPBACK : one))) {
      const [, address = '', bits] = /^([^/]*)(?:\/(\d+))?$/.exec(entry) ?? [];
      const allBits = isIP(address) === 6 ? 128 : 32;
      if (!isIP(address) || Number(bits) > allBits) {
        const message = `The trusted proxy ${JSON.stringify(entry)} is not an IP address, a range such as 10.0.0.0/8, or loopback`;
        throw new VarveError('BAD_INPUT', message);
      }
      this.#addresses.addSubnet(address, Number(bits ?? allBits), familyOf(address));
    }
  }

  /**
   * Each proxy appends its peer to `X-Forwarded-For`, and a client can write anything before that.
   * So the client is the last entry that is not itself a trusted proxy.
   */
  clientAddress({ headers, socket }: IncomingMessage): string | undefined {
    let address = socket.remoteAddress;
    for (const hop of valuesOf(headers['x-forwarded-for']).map(withoutPort).reverse()) {
      if (!this.#trusts(address) || !isIP(hop)) break;
      address = hop;
    }
    return address;
  }

  /** The host that the client asked a trusted proxy for. */
  forwardedHost({ headers, socket }: IncomingMessage): string | undefined {
    const [host] = valuesOf(headers['x-forwarded-host']);
    return this.#trusts(socket.remoteAddress) ? host : undefined;
  }

  /** The origin that the client asked for, of a trusted proxy or of this server. */
  askedOrigin(request: IncomingMessage): string {
    const { headers, socket } = request;
    const [forwarded] = this.#trusts(socket.remoteAddress)
      ? valuesOf(headers['x-forwarded-proto'])
      : [];
    const isSecure = forwarded ? /^(https|wss)$/i.test(forwarded) : 'encrypted' in socket;
    const host = this.forwardedHost(request) ?? headers.host;
    return host ? `${isSecure ? 'https' : 'http'}://${host}` : '';
  }

  #trusts(address: string | undefined): boolean {
    return address !== undefined && this.#addresses.check(address, familyOf(address));
  }
}
