/**
 * One connection.
 *
 * Invariant: behind a pooler nothing outlives a transaction, since the next one may run on another of
 * PostgreSQL's connections, and this one serve another client. There each transaction brings its
 * settings along. Only a direct connection keeps settings and prepared statements, which is faster.
 */
import type pg from 'pg';
import { VarveError } from '../../common/errors.ts';
import type { Address } from './address.ts';
import { ConnectionLost, DriverError } from './failures.ts';
import { READ_COMMITTED, sessionSettingsFor, settingsFor } from './settings.ts';

const LEAST_SERVER_VERSION = 15;
/** After PostgreSQL should have given up on a statement, its answer gets this long to arrive. */
const MAX_ANSWER_GRACE_MS = 5000;
/** The SQLSTATEs of a connection that has ended. A pooler may go on, with another. */
const ENDED = /^(08|57P)/;

export const IS_READ_ONLY = `current_setting('transaction_read_only')::boolean`;

interface Server {
  readonly version: number;
  readonly isStandby: boolean;
  readonly isReadOnly: boolean;
  readonly processId: number;
}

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
  readonly #address: Address;
  #patienceMs: number | undefined;
  #isPooled = true;
  #hasBegun = false;

  /** `client` must be in pipeline mode. */
  constructor(client: pg.Client, address: Address) {
    const { statementTimeoutMs } = address;
    this.#client = client;
    this.#address = address;
    this.#patienceMs = statementTimeoutMs + Math.min(statementTimeoutMs, MAX_ANSWER_GRACE_MS);
    // The statement that is under way, or the next, fails with it. Unheard, it would end the process.
    client.on('error', () => {});
  }

  /** Throws if the server is not one to use. */
  async setUp(): Promise<void> {
    const text = `SELECT current_setting('server_version_num')::integer / 10000 AS version,
      pg_is_in_recovery() AS "isStandby", ${IS_READ_ONLY} AS "isReadOnly", pg_backend_pid() AS "processId"`;
    const [answer] = await this.#send({ text });
    const { version, isStandby, isReadOnly, processId } = answer!.rows[0] as Server;
    const { shown, hosts, needsWrites } = this.#address;
    const name = hosts.length > 1 ? `${this.#client.host}:${this.#client.port}` : shown;
    const refuse = (why: string) => new VarveError('STORAGE_FAILURE', `${name} ${why}`);
    if (version < LEAST_SERVER_VERSION) {
      throw refuse(`is PostgreSQL ${version}, but Varve needs ${LEAST_SERVER_VERSION} or later`);
    }
    if (isStandby) throw refuse('is a standby, which may be behind. Name the primary');
    if (isReadOnly && needsWrites) throw refuse('is read-only');
    // A pooler greets its client with a number of its own, as no one process stands behind it.
    this.#isPooled = processId !== (this.#client as { processID?: number }).processID;
    if (!this.#isPooled) await this.run(sessionSettingsFor(this.#address));
  }

  /** Starts a transaction that lasts until `commit`, or the end of the session. */
  async begin(mode = READ_COMMITTED): Promise<void> {
    await this.#send(this.#beginning(mode));
    this.#hasBegun = true;
  }

  async commit(): Promise<void> {
    await this.run('COMMIT');
    this.#hasBegun = false;
  }

  async rows<Row>(text: string, values: readonly unknown[] = []): Promise<Row[]> {
    const name = this.#isPooled ? undefined : nameOf(text);
    return (await this.#query({ text, name, values: values as unknown[] })).rows as Row[];
  }

  /** Any number of statements without parameters, in one transaction. */
  async run(text: string): Promise<void> {
    await this.#query({ text });
  }

  /**
   * For a statement that cannot be in a transaction, and whose time depends on the size of the store.
   * Behind a pooler it has none of Varve's settings, and so the role's own timeout.
   */
  async runUpkeep(text: string): Promise<void> {
    if (!this.#isPooled) await this.run('SET statement_timeout = 0');
    this.#patienceMs = undefined;
    await this.#send({ text });
  }

  /** Undoes what was not committed. */
  async end(): Promise<void> {
    // A pooler would give up a connection that is left in a transaction.
    if (this.#isPooled && this.#hasBegun) await this.run('ROLLBACK').catch(() => undefined);
    await this.#inTime(this.#client.end());
  }

  destroy(): void {
    this.#client.connection.stream.destroy();
  }

  #beginning(mode: string): pg.QueryConfig {
    const settings = this.#isPooled ? settingsFor(this.#address, 'LOCAL') : '';
    return { text: `BEGIN ${mode}; ${settings}` };
  }

  async #query(query: pg.QueryConfig): Promise<pg.QueryResult> {
    if (!this.#isPooled || this.#hasBegun) return (await this.#send(query))[0]!;
    // After a failure, `COMMIT` rolls back.
    return (await this.#send(this.#beginning(READ_COMMITTED), query, { text: 'COMMIT' }))[1]!;
  }

  /** In one round trip, so that PostgreSQL holds no lock while it waits for this process. */
  async #send(...queries: pg.QueryConfig[]): Promise<pg.QueryResult[]> {
    const { stream } = this.#client.connection;
    stream.cork();
    const answers = queries.map((query) => this.#client.query(query));
    stream.uncork();
    try {
      return await this.#inTime(Promise.all(answers));
    } catch (error) {
      // A fatal error may come after the commit. Only a connection that goes on has rolled back.
      const goesOn =
        !ENDED.test((error as { code?: string }).code ?? '') &&
        (await this.#inTime(this.#client.query('')).then(Boolean, () => false));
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
