import { once } from 'node:events';
import type { Server } from 'node:http';
import { isIPv6, type AddressInfo } from 'node:net';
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
  try {
    await once(server.listen(port, host), 'listening');
  } catch (cause) {
    const { code = '', message } = cause as NodeJS.ErrnoException;
    const why = CAUSES[code] ?? message;
    throw new VarveError('BAD_INPUT', `Cannot listen on ${host}:${port}: ${why}`, { cause });
  }
  const name = host === '0.0.0.0' || host === '::' ? 'localhost' : host;
  return `http://${isIPv6(name) ? `[${name}]` : name}:${(server.address() as AddressInfo).port}`;
}
