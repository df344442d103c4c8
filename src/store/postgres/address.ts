/**
 * Reads the URL of a store as psql does, with its `PG…` variables for what the URL leaves out.
 * Errors never quote a malformed URL, because it may hold a password.
 */
import { badUrl, readUrl, type UrlParts } from './url.ts';
import { readTlsSettings, type TlsSettings } from './tls.ts';

export interface Host {
  /** A name, an IP address, or the folder of a unix socket. */
  readonly host: string;
  readonly port: number;
}

export interface Address {
  /** The hosts, in the order in which they are tried. */
  readonly hosts: readonly Host[];
  /** Options of the driver that hold for each host. They may hold a password. */
  readonly login: Readonly<Record<string, string | boolean | undefined>>;
  readonly tls: TlsSettings;
  /** Whether a primary that is read-only is passed over, as a standby always is. */
  readonly needsWrites: boolean;
  /** The URL for messages, without the password or any parameter that could hold a secret. */
  readonly shown: string;
  readonly schema: string;
  readonly poolSize: number;
  readonly statementTimeoutMs: number;
  /** How long to wait for each host. 0 is no limit. */
  readonly connectTimeoutMs: number;
  /** How long a call waits for a connection, or for a lost one to come back. */
  readonly reconnectTimeoutMs: number;
}

const DEFAULT_SCHEMA = 'varve';
const SCHEMA = /^(?!pg_)[a-z_][a-z0-9_]{0,62}$/;
const MAX_TIMEOUT_MS = 24 * 60 * 60 * 1000;
const MAX_POOL_SIZE = 1000;
const DRIVER_PARAMETERS = `application_name fallback_application_name options client_encoding
  sslnegotiation query_timeout`.split(/\s+/);
const SESSION_KINDS = ['any', 'primary', 'prefer-standby', 'read-write'];

export function parseAddress(location: string): Address {
  const url = readUrl(location);
  const { parameters } = url;
  const numberOf = (name: string, fallback: number | string, most: number, least?: number) =>
    wholeNumber(name, parameters[name] ?? String(fallback), most, least);

  const schema = parameters.schema ?? DEFAULT_SCHEMA;
  if (!SCHEMA.test(schema)) {
    throw badUrl(
      'its schema must be at most 63 of a-z, 0-9 and _, and not start with a digit or pg_',
    );
  }
  const kind = parameters.target_session_attrs || process.env.PGTARGETSESSIONATTRS || 'any';
  if (!SESSION_KINDS.includes(kind)) {
    throw badUrl(`its target_session_attrs must be one of ${SESSION_KINDS.join(', ')}`);
  }
  const connectTimeout = process.env.PGCONNECT_TIMEOUT || 10;
  return {
    hosts: hostsOf(url),
    login: {
      ...Object.fromEntries(
        Object.entries(parameters).filter(([name]) => DRIVER_PARAMETERS.includes(name)),
      ),
      user: parameters.user || url.user,
      password: parameters.password || url.password,
      database: parameters.dbname || url.database,
      enableChannelBinding: parameters.channel_binding === 'require',
    },
    tls: readTlsSettings(parameters),
    needsWrites: kind === 'read-write',
    schema,
    poolSize: numberOf('pool_size', 10, MAX_POOL_SIZE),
    statementTimeoutMs: numberOf('statement_timeout', 30_000, MAX_TIMEOUT_MS),
    connectTimeoutMs: 1000 * numberOf('connect_timeout', connectTimeout, MAX_TIMEOUT_MS / 1000, 0),
    reconnectTimeoutMs: numberOf('reconnect_timeout', 10_000, MAX_TIMEOUT_MS),
    shown: show(url),
  };
}

/** As in psql, a single port applies to every host. */
function hostsOf({ hosts, ports, parameters }: UrlParts): Host[] {
  const listOf = (name: 'host' | 'port', given: string[], variable = '') =>
    parameters[name]?.length
      ? parameters[name].split(',')
      : given.join()
        ? given
        : variable.split(',');
  const names = listOf('host', hosts, process.env.PGHOST);
  const numbers = listOf('port', ports, process.env.PGPORT);
  if (numbers.length > 1 && numbers.length !== names.length) {
    throw badUrl(`it has ${numbers.length} ports for ${names.length} hosts`);
  }
  return names.map((host, index) => ({
    host: host || 'localhost',
    port: wholeNumber('port', (numbers[index] ?? numbers[0]) || '5432', 65_535),
  }));
}

function wholeNumber(name: string, text: string, most: number, least = 1): number {
  if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
  throw badUrl(`its ${name} must be a whole number from ${least} to ${most}`);
}

function show({ withoutSecrets, parameters }: UrlParts): string {
  const query = ['host', 'port', 'dbname', 'schema']
    .filter(
      (name) => parameters[name] && (name !== 'schema' || parameters[name] !== DEFAULT_SCHEMA),
    )
    .map((name) => `${name}=${parameters[name]}`);
  return query.length > 0 ? `${withoutSecrets}?${query.join('&')}` : withoutSecrets;
}
