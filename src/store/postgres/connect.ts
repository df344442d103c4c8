/** Finds the first usable host of an address, and the TLS setting that works with it. */
import pg from 'pg';
import { VarveError } from '../../common/errors.ts';
import type { Address, Host } from './address.ts';
import { DriverError } from './failures.ts';
import { Session } from './session.ts';
import { tlsAttempts } from './tls.ts';

const KEEP_ALIVE_MS = 10_000;
const WRONG_PASSWORD = '28P01';

const { INT8, BYTEA } = pg.types.builtins;
const TYPES = new pg.TypeOverrides();
TYPES.setTypeParser(INT8, Number);
// A `bytea` in a result is always text, because statements select hashes and nodes as hex.
TYPES.setTypeParser(BYTEA, (value) => Buffer.from(String(value).slice(2), 'hex').toString());

export interface Connected {
  readonly session: Session;
  /** Makes more connections to the same host. It may hold a password. */
  readonly config: pg.ClientConfig;
}

/**
 * Opens a connection outside the pool, to the first usable host. Its error gives every host's
 * cause.
 */
export async function connect(address: Address): Promise<Connected> {
  const faults: Error[] = [];
  for (const host of address.hosts) {
    for (const config of configsFor(address, host)) {
      let session: Session | undefined;
      try {
        const client = new pg.Client(config);
        session = new Session(client, address);
        await client.connect();
        await session.setUp();
        return { session, config };
      } catch (error) {
        session?.destroy();
        faults.push(error instanceof VarveError ? error : new DriverError(error));
        if (isFinal(error)) break;
      }
    }
  }
  const informative = faults.filter(({ message }) => !message.includes('does not support SSL'));
  if (informative.length <= 1) throw informative[0] ?? faults[0]!;
  throw new DriverError({
    message: [...new Set(informative.map(({ message }) => message))].join('; '),
  });
}

/** Whether another attempt on the host, with or without TLS, would fail in the same way. */
function isFinal(error: unknown): boolean {
  const { code, syscall, message } = error as NodeJS.ErrnoException;
  const isUnreachable =
    syscall === 'connect' || syscall === 'getaddrinfo' || error instanceof AggregateError;
  return (
    isUnreachable ||
    message === 'timeout expired' ||
    code === WRONG_PASSWORD ||
    error instanceof VarveError
  );
}

function configsFor(address: Address, { host, port }: Host): pg.ClientConfig[] {
  try {
    return (host.startsWith('/') ? [false] : tlsAttempts(address.tls)).map((ssl) => ({
      fallback_application_name: 'varve',
      ...address.login,
      ...{ host, port, ssl },
      connectionTimeoutMillis: address.connectTimeoutMs,
      keepAlive: true,
      keepAliveInitialDelayMillis: KEEP_ALIVE_MS,
      pipeline: true,
      types: TYPES,
    }));
  } catch (error) {
    throw new DriverError(error);
  }
}
