/** The operator's rules for transfers, and the only way in which the server connects to a remote. */
import { setMaxListeners } from 'node:events';
import type { Activity } from '../common/activity.ts';
import { VarveError } from '../common/errors.ts';
import { HttpPeer } from './http-peer.ts';
import type { Location } from './location.ts';
import type { Peer } from './peer.ts';

export interface SyncOptions {
  /**
   * The only hosts that remotes and the receivers of webhooks may be on, each as `host`, `host:port` or `*.domain`. An empty list
   * allows none. By default, any is allowed.
   */
  readonly remoteHosts?: readonly string[];
}

interface HostRule {
  /** A suffix if it starts with a dot. */
  readonly host: string;
  readonly port: number | undefined;
}

export class Network {
  /** Each end of a transfer counts against this object's limit on transfers. */
  readonly activity: Activity;
  readonly #rules: readonly HostRule[] | undefined;
  readonly #closing = new AbortController();

  constructor({ remoteHosts }: SyncOptions, activity: Activity) {
    this.activity = activity;
    this.#rules = remoteHosts?.map(parseRule);
    setMaxListeners(0, this.#closing.signal);
  }

  get maxPackBytes(): number {
    return this.activity.limits.packBytes;
  }

  requireAllowed(server: URL): void {
    if (this.#rules && !this.#rules.some((rule) => fits(rule, server))) {
      const message = `This server may not connect to ${server.host}: its operator allows only other hosts`;
      throw new VarveError('FORBIDDEN', message);
    }
  }

  /** The peer holds `authorization` for as long as it is used, and nothing else does. */
  peer(location: Location, server: URL, authorization?: string, signal?: AbortSignal): Peer {
    this.requireAllowed(server);
    const signals = signal ? [this.#closing.signal, signal] : [this.#closing.signal];
    const { limits } = this.activity;
    return new HttpPeer(location, server, { authorization, signals, limits });
  }

  /** Cuts the connections that are open. */
  close(): void {
    this.#closing.abort(new VarveError('REMOTE_FAILURE', 'The server stopped during the transfer'));
  }
}

function parseRule(text: string): HostRule {
  const [, wildcard, host, port] =
    /^(\*\.)?([^\s/\\@:*?#]+|\[[\da-f:.]+\])(?::(\d+))?$/i.exec(text) ?? [];
  if (host === undefined || !URL.canParse(`http://${host}:${port ?? 80}`)) {
    const message = `${JSON.stringify(text)} is not a host, such as db.example.com, db.example.com:6363 or *.example.com`;
    throw new VarveError('BAD_INPUT', message);
  }
  const { hostname } = new URL(`http://${host}`);
  return { host: (wildcard ? '.' : '') + hostname, port: port ? Number(port) : undefined };
}

function fits({ host, port }: HostRule, server: URL): boolean {
  const actualPort = Number(server.port || (server.protocol === 'https:' ? 443 : 80));
  const isHost = host.startsWith('.') ? server.hostname.endsWith(host) : server.hostname === host;
  return isHost && (port === undefined || port === actualPort);
}
