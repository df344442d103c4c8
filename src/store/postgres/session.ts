/** One connection, set up so that nothing depends on how the server or the role is configured. */
import pg from 'pg';
import { VarveError } from '../../errors.ts';
import type { Address } from './address.ts';
import { ConnectionLost, DriverError } from './failures.ts';

const LEAST_SERVER_VERSION = 15;
const CONNECT_TIMEOUT_MS = 10_000;
/** After PostgreSQL should have given up on a statement, its answer gets this long to arrive. */
const MAX_ANSWER_GRACE_MS = 5000;
const KEEP_ALIVE_MS = 10_000;

const { INT8, BYTEA } = pg.types.builtins;
const TYPES = new pg.TypeOverrides();
TYPES.setTypeParser(INT8, Number);
// Text, that is. Hashes and nodes are asked for in hex.
TYPES.setTypeParser(BYTEA, (value) => Buffer.from(String(value).slice(2), 'hex').toString());

const settingsFor = ({ schema, statementTimeoutMs }: Address) => `
  SET search_path = "${schema}";
  SET statement_timeout = ${statementTimeoutMs};
  SET lock_timeout = 0;
  SET idle_in_transaction_session_timeout = 0;
  SET bytea_output = hex;
  -- Each statement of a routine must see what was committed while it waited for its lock.
  SET default_transaction_isolation = 'read committed';
  -- Every statement goes by an index, though its plan was made while the table was small.
  SET plan_cache_mode = force_generic_plan;
  SET enable_seqscan = off;
  SET enable_bitmapscan = off;
  SET jit = off;
  -- PostgreSQL lets go of a server that has vanished.
  SET tcp_keepalives_idle = 30;
  SET tcp_keepalives_interval = 10;
  SET tcp_keepalives_count = 3;
  SELECT set_config('synchronous_commit',
    coalesce(nullif(current_setting('synchronous_commit'), 'off'), 'on'), false)`;

export const clientConfig = ({ connectionString }: Address): pg.ClientConfig => ({
  connectionString,
  fallback_application_name: 'varve',
  connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
  keepAlive: true,
  keepAliveInitialDelayMillis: KEEP_ALIVE_MS,
  types: TYPES,
});

/** The names of prepared statements, by their text. */
const names = new Map<string, string>();

function nameOf(text: string): string {
  let name = names.get(text);
  if (!name) names.set(text, (name = `varve_${names.size}`));
  return name;
}

/** It runs one statement at a time, and throws `DriverError`s. */
export class Session {
  /** Whether it was given up because no answer came. */
  isSilent = false;
  readonly #client: pg.Client;
  #patienceMs: number | undefined;

  constructor(client: pg.Client, { statementTimeoutMs }: Address) {
    this.#client = client;
    this.#patienceMs = statementTimeoutMs + Math.min(statementTimeoutMs, MAX_ANSWER_GRACE_MS);
    // The statement that is under way, or the next, fails with it. Unheard, it would end the process.
    client.on('error', () => {});
  }

  /** One outside the pool. */
  static async connect(address: Address): Promise<Session> {
    let session: Session | undefined;
    try {
      const client = new pg.Client(clientConfig(address));
      session = new Session(client, address);
      await client.connect();
      await session.setUp(address);
      return session;
    } catch (error) {
      session?.destroy();
      throw error instanceof VarveError ? error : new DriverError(error);
    }
  }

  async setUp(address: Address): Promise<void> {
    const [server] = await this.rows<{ version: number; isStandby: boolean }>(
      `SELECT current_setting('server_version_num')::integer / 10000 AS version,
         pg_is_in_recovery() AS "isStandby"`,
    );
    const refuse = (why: string) => new VarveError('STORAGE_FAILURE', `${address.shown} ${why}`);
    if (server!.version < LEAST_SERVER_VERSION) {
      throw refuse(
        `is PostgreSQL ${server!.version}, but Varve needs ${LEAST_SERVER_VERSION} or later`,
      );
    }
    if (server!.isStandby) throw refuse('is a standby, which may be behind. Name the primary');
    await this.run(settingsFor(address));
  }

  /** For upkeep, whose time depends on the size of the store. */
  async liftTimeout(): Promise<void> {
    await this.run('SET statement_timeout = 0');
    this.#patienceMs = undefined;
  }

  async rows<Row>(text: string, values: readonly unknown[] = []): Promise<Row[]> {
    const query = { text, name: nameOf(text), values: values as unknown[] };
    return (await this.#query(query)).rows as Row[];
  }

  /** Any number of statements without parameters, in one transaction. */
  async run(text: string): Promise<void> {
    await this.#query({ text });
  }

  /** Undoes what was not committed. */
  async end(): Promise<void> {
    await this.#inTime(this.#client.end());
  }

  destroy(): void {
    this.#client.connection.stream.destroy();
  }

  async #query(query: pg.QueryConfig): Promise<pg.QueryResult> {
    try {
      return await this.#inTime(this.#client.query(query));
    } catch (error) {
      // A fatal error may come after the commit. Only a connection that goes on has rolled back.
      const goesOn = await this.#inTime(this.#client.query('')).then(Boolean, () => false);
      throw goesOn ? new DriverError(error) : new ConnectionLost(error);
    }
  }

  async #inTime<T>(answer: Promise<T>): Promise<T> {
    if (this.#patienceMs === undefined) return answer;
    let giveUp: NodeJS.Immediate | undefined;
    // If it was this process that stood still, the answer is there, and is read first.
    const timer = setTimeout(() => {
      giveUp = setImmediate(() => {
        this.isSilent = true;
        this.destroy();
      });
    }, this.#patienceMs);
    try {
      return await answer;
    } finally {
      clearTimeout(timer);
      clearImmediate(giveUp);
    }
  }
}
