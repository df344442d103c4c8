/** Reads the URL of a store. No message repeats any part of one that it cannot read. */
import { VarveError } from '../../errors.ts';

export interface Address {
  /** For the driver, without Varve's own parameters. It may hold a password. */
  readonly connectionString: string;
  /** Without the password, or any parameter that could hold a secret. */
  readonly shown: string;
  readonly schema: string;
  readonly poolSize: number;
  readonly statementTimeoutMs: number;
  /** How long a call waits for a connection, or for a lost one to come back. */
  readonly reconnectTimeoutMs: number;
}

const DEFAULT_SCHEMA = 'varve';
const SCHEMA = /^(?!pg_)[a-z_][a-z0-9_]{0,62}$/;
const MAX_TIMEOUT_MS = 24 * 60 * 60 * 1000;
const MAX_POOL_SIZE = 1000;

export function parseAddress(location: string): Address {
  const url = readUrl(location);
  const take = (name: string) => {
    const value = url.searchParams.get(name);
    url.searchParams.delete(name);
    return value ?? undefined;
  };
  const takeNumber = (name: string, fallback: number, most: number) => {
    const text = take(name) ?? String(fallback);
    if (/^[1-9]\d*$/.test(text) && Number(text) <= most) return Number(text);
    throw badUrl(`its ${name} must be a whole number from 1 to ${most}`);
  };

  const schema = take('schema') ?? DEFAULT_SCHEMA;
  if (!SCHEMA.test(schema)) {
    throw badUrl(
      'its schema must be at most 63 of a-z, 0-9 and _, and not start with a digit or pg_',
    );
  }
  const user = url.username && `${url.username}@`;
  const query = schema === DEFAULT_SCHEMA ? '' : `?schema=${schema}`;
  return {
    schema,
    poolSize: takeNumber('pool_size', 10, MAX_POOL_SIZE),
    statementTimeoutMs: takeNumber('statement_timeout', 30_000, MAX_TIMEOUT_MS),
    reconnectTimeoutMs: takeNumber('reconnect_timeout', 10_000, MAX_TIMEOUT_MS),
    shown: `postgres://${user}${url.host}${url.pathname}${query}`,
    connectionString: url.href,
  };
}

function readUrl(location: string): URL {
  const text = location.trim();
  if (!/^postgres(ql)?:\/\//i.test(text)) throw badUrl('it must start with postgres://');
  const url = URL.canParse(text) ? new URL(text) : undefined;
  // A password with a bare / or ? would be read as a host and a path, and shown.
  const isTorn = url && (url.pathname + url.search).includes('@');
  if (!url || isTorn || text.includes('#') || /%(?![0-9a-f]{2})/i.test(text)) {
    throw badUrl(
      'it must look like postgres://user:password@host:5432/database, with any / ? # @ or % in a name or password percent-encoded',
    );
  }
  return url;
}

const badUrl = (why: string) =>
  new VarveError('BAD_INPUT', `The store's URL cannot be used: ${why}`);
