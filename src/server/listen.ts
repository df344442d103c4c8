import { once } from 'node:events';
import { createServer, isIPv6, type AddressInfo, type ListenOptions, type Server } from 'node:net';
import { VarveError } from '../common/errors.ts';

export const DEFAULT_HOST = '127.0.0.1';
export const DEFAULT_PORT = 6363;

const CAUSES: Record<string, string> = {
  EADDRINUSE: 'the port is in use. Stop what is using it, or choose another with --port',
  EACCES: 'this user may not use that port. Choose another with --port',
  EADDRNOTAVAIL: 'this machine has no such address',
  ENOTFOUND: 'the host name is unknown',
};

/** Returns the URL at which the server can be reached from this machine. */
export async function listen(server: Server, host: string, port: number): Promise<string> {
  const taken = await bind(server, { host, port });
  const name = host === '0.0.0.0' || host === '::' ? 'localhost' : host;
  return `http://${isIPv6(name) ? `[${name}]` : name}:${taken}`;
}

export async function findFreePort(host: string): Promise<number> {
  const probe = createServer();
  const port = await bind(probe, { host, port: 0, exclusive: true });
  await once(probe.close(), 'close');
  return port;
}

async function bind(server: Server, options: ListenOptions): Promise<number> {
  try {
    await once(server.listen(options), 'listening');
  } catch (cause) {
    const { code = '', message } = cause as NodeJS.ErrnoException;
    const [place, why] = [`${options.host}:${options.port}`, CAUSES[code] ?? message];
    throw new VarveError('BAD_INPUT', `Cannot listen on ${place}: ${why}`, { cause });
  }
  return (server.address() as AddressInfo).port;
}
