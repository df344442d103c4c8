/** The connection pool. A statement whose connection is lost is retried on another. */
import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { secondsSince, type Activity } from '../../common/activity.ts';
import { Pending } from '../../common/pending.ts';
import { inStoreSpan } from '../store-span.ts';
import { closed, UnknownOutcomeError } from '../store.ts';
import type { Address } from './address.ts';
import { connect } from './connect.ts';
import { ConnectionLost, DriverError, READ_ONLY, storageFailure } from './failures.ts';
import { requireKnownFormat } from './layout.ts';
import type { Call } from './routine.ts';
import { DELETED, SUPERSEDED } from './routines/locks.ts';
import { atMostOnce, type Lane } from './routines/receipts.ts';
import { IS_READ_ONLY, Session } from './session.ts';

const IDLE_MS = 60_000;
const FIRST_PROBE_MS = 10;
const MAX_PROBE_MS = 250;
const DEADLOCK = '40P01';

export interface Access {
  /** Runs a read, or any other statement that is safe to retry. */
  read<Row>(text: string, values?: readonly unknown[]): Promise<Row[]>;
  /**
   * Makes a durable write exactly once. If it throws anything but `UnknownOutcomeError`, nothing
   * was written.
   */
  write<Result>(call: Call): Promise<Result>;
  /**
   * Makes a write that is harmless if repeated or late. It skips the receipt, and so the wait for
   * the disk.
   */
  writeIdempotent<Result>(call: Call): Promise<Result>;
}

/** No connection could be made, so the statement was certainly not sent. */
class NotConnected extends ConnectionLost {}

interface Outage {
  readonly since: number;
  readonly over: Promise<void>;
  fault: Error;
}

export class Connections implements Access {
  readonly #address: Address;
  readonly #activity: Activity | undefined;
  readonly #pool: pg.Pool;
  /** The connections that have been set up, each with the pool's generation at that time. */
  readonly #sessions = new WeakMap<pg.PoolClient, { session: Session; generation: number }>();
  /** The driver's options for the host that last worked. */
  #config: pg.ClientConfig;
  /**
   * Rises when a connection times out or queue read-only, or the host changes. Connections of an
   * older generation are then replaced.
   */
  #generation = 0;
  #outage: Outage | undefined;
  readonly #freeLanes: Lane[] = [];
  readonly #running = new Pending();
  readonly #closed = new AbortController();
  #closing: Promise<void> | undefined;

  constructor(address: Address, config: pg.ClientConfig, activity: Activity | undefined) {
    this.#address = address;
    this.#activity = activity;
    this.#config = config;
    const currentConfig = () => this.#config;
    this.#pool = new pg.Pool({
      Client: class extends pg.Client {
        constructor() {
          super(currentConfig());
        }
      },
      max: address.poolSize,
      connectionTimeoutMillis: address.reconnectTimeoutMs,
      idleTimeoutMillis: IDLE_MS,
      allowExitOnIdle: true,
    });
    // The pool drops an idle connection that breaks. Without a listener, the error would end the
    // process.
    this.#pool.on('error', () => {});
  }

  read<Row>(text: string, values: readonly unknown[] = []): Promise<Row[]> {
    return this.#running.track(this.#sendWithRetries('read', text, values));
  }

  async write<Result>(call: Call): Promise<Result> {
    const lane = this.#freeLanes.pop() ?? { id: randomBytes(16).toString('hex'), serial: 0 };
    lane.serial++;
    try {
      return await this.#call(atMostOnce(call, lane), true);
    } finally {
      this.#freeLanes.push(lane);
    }
  }

  writeIdempotent<Result>(call: Call): Promise<Result> {
    return this.#call(call, false);
  }

  async acceptsWrites(): Promise<boolean> {
    const [row] = await this.read<{ isReadOnly: boolean }>(
      `SELECT ${IS_READ_ONLY} AS "isReadOnly"`,
    );
    // A connection may stay read-only after its database is writable again, so the pool is renewed.
    if (row!.isReadOnly) this.#generation++;
    return !row!.isReadOnly;
  }

  /** Lets the statements that are under way finish, but waits for no lost connection. */
  close(): Promise<void> {
    this.#closed.abort();
    return (this.#closing ??= this.#running.idle().then(() => this.#pool.end()));
  }

  async #call<Result>(
    { expression, values }: Call,
    reportsUnknownOutcome: boolean,
  ): Promise<Result> {
    const text = `SELECT ${expression} AS result`;
    const [row] = await this.#running.track(
      this.#sendWithRetries<{ result: Result }>('write', text, values, reportsUnknownOutcome),
    );
    return row!.result;
  }

  async #sendWithRetries<Row>(
    kind: 'read' | 'write',
    text: string,
    values: readonly unknown[],
    reportsUnknownOutcome = false,
  ): Promise<Row[]> {
    let isInDoubt = false;
    let failedAt: number | undefined;
    for (;;) {
      try {
        if (this.#outage) await this.#awaitEnd(this.#outage, failedAt);
        if (this.#closed.signal.aborted) throw closed();
        const started = performance.now();
        const rows = await inStoreSpan('postgresql', kind, () => this.#send<Row>(text, values));
        this.#activity?.emit('statement', kind, secondsSince(started));
        return rows;
      } catch (error) {
        const isLost = error instanceof ConnectionLost;
        const code = error instanceof DriverError && error.code;
        isInDoubt ||= reportsUnknownOutcome && isLost && !(error instanceof NotConnected);
        if (isLost) this.#outage ??= this.#beginOutage(error);
        failedAt ??= performance.now();
        const hasTime = performance.now() - failedAt < this.#address.reconnectTimeoutMs;
        if (hasTime && (isLost || code === DEADLOCK)) continue;
        // These two errors would have stopped the earlier attempt too, so its outcome does not matter.
        const isSettled = !isInDoubt || code === DELETED || code === SUPERSEDED;
        throw isSettled ? storageFailure(error) : new UnknownOutcomeError(error);
      }
    }
  }

  async #send<Row>(text: string, values: readonly unknown[]): Promise<Row[]> {
    const { client, session } = await this.#checkOut();
    let isLost = false;
    try {
      return await session.rows<Row>(text, values);
    } catch (error) {
      isLost = error instanceof ConnectionLost;
      if (session.hasTimedOut || (error as DriverError).code === READ_ONLY) this.#generation++;
      throw error;
    } finally {
      if (isLost) session.destroy();
      client.release(isLost);
    }
  }

  async #checkOut(): Promise<{ client: pg.PoolClient; session: Session }> {
    for (;;) {
      const client = await this.#pool.connect().catch((error: unknown) => {
        throw new NotConnected(error);
      });
      const known = this.#sessions.get(client);
      if (known?.generation === this.#generation) return { client, session: known.session };
      if (!known) return { client, session: await this.#setUp(client) };
      known.session.destroy();
      client.release(true);
    }
  }

  /**
   * Checks each new connection, since the server behind the address or the store's format may have
   * changed.
   */
  async #setUp(client: pg.PoolClient): Promise<Session> {
    const session = new Session(client, this.#address);
    try {
      await session.setUp();
      await requireKnownFormat(session, this.#address);
      this.#sessions.set(client, { session, generation: this.#generation });
      return session;
    } catch (error) {
      session.destroy();
      client.release(true);
      throw new NotConnected(error);
    }
  }

  async #findHost(): Promise<void> {
    const { session, config } = await connect(this.#address).catch((error: unknown) => {
      throw new NotConnected(error);
    });
    if (config.host !== this.#config.host || config.port !== this.#config.port) this.#generation++;
    this.#config = config;
    await session.end();
  }

  /**
   * Starts one reconnection loop that all waiting statements share, so that they do not flood
   * PostgreSQL.
   */
  #beginOutage(fault: Error): Outage {
    this.#activity?.emit('connectionLoss');
    const { signal } = this.#closed;
    const probe = async () => {
      for (let pause = FIRST_PROBE_MS; ; pause = Math.min(2 * pause, MAX_PROBE_MS)) {
        await sleep(pause, undefined, { signal, ref: false }).catch(() => undefined);
        if (signal.aborted) break;
        try {
          await this.#findHost();
          await this.#send('SELECT 1', []);
          break;
        } catch (error) {
          outage.fault = error as Error;
        }
      }
      this.#outage = undefined;
    };
    const outage = { since: performance.now(), over: probe(), fault };
    return outage;
  }

  /**
   * Waits for an outage to end. After the reconnect timeout, calls fail at once so that they do not
   * pile up.
   */
  async #awaitEnd(outage: Outage, failedAt = Infinity): Promise<void> {
    const start = Math.min(outage.since, failedAt);
    const left = start + this.#address.reconnectTimeoutMs - performance.now();
    if (left > 0) {
      let timer: NodeJS.Timeout | undefined;
      await Promise.race([outage.over, new Promise((end) => (timer = setTimeout(end, left)))]);
      clearTimeout(timer);
    }
    if (this.#outage === outage) throw storageFailure(outage.fault);
  }
}
