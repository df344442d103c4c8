/** The pool, and what happens to a statement when its connection is lost: it is sent again. */
import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { secondsSince, type Activity } from '../../common/activity.ts';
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
  /** Also for any other statement that may be repeated freely. */
  read<Row>(text: string, values?: readonly unknown[]): Promise<Row[]>;
  /** Durable, and made exactly once, unless it throws. Only an `UnknownOutcomeError` leaves doubt. */
  write<Result>(call: Call): Promise<Result>;
  /** For what does no harm if it is made twice, or late. It leaves no receipt, which needs the disk. */
  writeLightly<Result>(call: Call): Promise<Result>;
}

/** No connection was to be had, so nothing was sent. */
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
  /** Those that have been set up, each with the era in which it was. */
  readonly #sessions = new WeakMap<pg.PoolClient, { session: Session; era: number }>();
  /** For the host that was last found to serve. */
  #config: pg.ClientConfig;
  /** Rises when a connection falls silent or read-only, or the host changes. Older ones are then replaced. */
  #era = 0;
  #outage: Outage | undefined;
  readonly #freeLanes: Lane[] = [];
  readonly #running = new Set<Promise<unknown>>();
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
    // An idle connection has broken, and the pool has dropped it.
    this.#pool.on('error', () => {});
  }

  read<Row>(text: string, values: readonly unknown[] = []): Promise<Row[]> {
    return this.#track(this.#persist('read', text, values));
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

  writeLightly<Result>(call: Call): Promise<Result> {
    return this.#call(call, false);
  }

  async acceptsWrites(): Promise<boolean> {
    const [row] = await this.read<{ isReadOnly: boolean }>(
      `SELECT ${IS_READ_ONLY} AS "isReadOnly"`,
    );
    // A connection may stay read-only after its database has ceased to be.
    if (row!.isReadOnly) this.#era++;
    return !row!.isReadOnly;
  }

  /** Lets the statements that are under way finish, but waits for no lost connection. */
  close(): Promise<void> {
    this.#closed.abort();
    return (this.#closing ??= Promise.allSettled(this.#running).then(() => this.#pool.end()));
  }

  async #call<Result>({ expression, values }: Call, mindsDoubt: boolean): Promise<Result> {
    const text = `SELECT ${expression} AS result`;
    const [row] = await this.#track(
      this.#persist<{ result: Result }>('write', text, values, mindsDoubt),
    );
    return row!.result;
  }

  async #track<T>(work: Promise<T>): Promise<T> {
    this.#running.add(work);
    try {
      return await work;
    } finally {
      this.#running.delete(work);
    }
  }

  async #persist<Row>(
    kind: 'read' | 'write',
    text: string,
    values: readonly unknown[],
    mindsDoubt = false,
  ): Promise<Row[]> {
    let isInDoubt = false;
    let failedAt: number | undefined;
    for (;;) {
      try {
        if (this.#outage) await this.#awaitEnd(this.#outage, failedAt);
        if (this.#closed.signal.aborted) throw closed();
        const started = performance.now();
        const rows = await this.#send<Row>(text, values);
        this.#activity?.emit('statement', kind, secondsSince(started));
        return rows;
      } catch (error) {
        const isLost = error instanceof ConnectionLost;
        const code = error instanceof DriverError && error.code;
        isInDoubt ||= mindsDoubt && isLost && !(error instanceof NotConnected);
        if (isLost) this.#outage ??= this.#beginOutage(error);
        failedAt ??= performance.now();
        const hasTime = performance.now() - failedAt < this.#address.reconnectTimeoutMs;
        if (hasTime && (isLost || code === DEADLOCK)) continue;
        // These two would stop the first copy as well.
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
      if (session.isSilent || (error as DriverError).code === READ_ONLY) this.#era++;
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
      if (known?.era === this.#era) return { client, session: known.session };
      if (!known) return { client, session: await this.#setUp(client) };
      known.session.destroy();
      client.release(true);
    }
  }

  /** The server behind the address, or the store's format, may have changed since the last one. */
  async #setUp(client: pg.PoolClient): Promise<Session> {
    const session = new Session(client, this.#address);
    try {
      await session.setUp();
      await requireKnownFormat(session, this.#address);
      this.#sessions.set(client, { session, era: this.#era });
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
    if (config.host !== this.#config.host || config.port !== this.#config.port) this.#era++;
    this.#config = config;
    await session.end();
  }

  /** One probe at a time knocks on PostgreSQL's door, however many statements wait. */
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

  /** Once an outage has lasted too long, every call fails at once, and nothing piles up. */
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
