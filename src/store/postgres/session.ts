/**
 * One connection to PostgreSQL, direct or through a pooler.
 *
 * Invariant: behind a pooler nothing outlives a transaction, because the pooler may give the
 * server connection to another client. So each transaction applies its own settings there. Only a
 * direct connection keeps settings and prepared statements, which is faster.
 */
import type pg from 'pg';
import { VarveError } from '../../common/errors.ts';
import type { Address } from './address.ts';
import { ConnectionLost, DriverError } from './failures.ts';
import { READ_COMMITTED, sessionSettingsFor, settingsFor } from './settings.ts';

const LEAST_SERVER_VERSION = 15;
/** How long past the statement timeout to wait for an answer, before the connection counts as lost. */
const MAX_ANSWER_GRACE_MS = 5000;
/**
 * The SQLSTATEs of a connection that has ended. A pooler may pass one on and still keep its
 * client's socket open.
 */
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

/** A session runs one statement at a time, and throws `DriverError`s. */
export class Session {
  /** Whether the connection was destroyed because no answer came. */
  hasTimedOut = false;
  readonly #client: pg.Client;
  readonly #address: Address;
  #timeoutMs: number | undefined;
  #isPooled = true;
  #hasBegun = false;

  /** `client` must be in pipeline mode. */
  constructor(client: pg.Client, address: Address) {
    const { statementTimeoutMs } = address;
    this.#client = client;
    this.#address = address;
    this.#timeoutMs = statementTimeoutMs + Math.min(statementTimeoutMs, MAX_ANSWER_GRACE_MS);
    // A connection error also fails the current or next statement. Without a listener it would end
    // the process.
    client.on('error', () => {});
  }

  /**
   * Applies the settings. Throws if the server is too old, a standby, or read-only when that was
   * ruled out.
   */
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
    // A pooler makes up the process id that it sends at login, so it differs from the backend's.
    this.#isPooled = processId !== (this.#client as { processID?: number }).processID;
    if (!this.#isPooled) await this.run(sessionSettingsFor(this.#address));
  }

  /** Starts a transaction that lasts until `commit`, or the end of the session. */
  async begin(mode = READ_COMMITTED): Promise<void> {
    await this.#send(this.#beginQuery(mode));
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

  /** Runs any number of statements without parameters, in one transaction. */
  async run(text: string): Promise<void> {
    await this.#query({ text });
  }

  /**
   * Runs a statement such as VACUUM, which cannot be in a transaction and may take any time.
   * Behind a pooler it has none of Varve's settings, and so the role's own timeout.
   */
  async runMaintenance(text: string): Promise<void> {
    if (!this.#isPooled) await this.run('SET statement_timeout = 0');
    this.#timeoutMs = undefined;
    await this.#send({ text });
  }

  /** Closes the connection, which rolls back what was not committed. */
  async end(): Promise<void> {
    // A pooler discards a server connection that is left in a transaction, so roll back first.
    if (this.#isPooled && this.#hasBegun) await this.run('ROLLBACK').catch(() => undefined);
    await this.#withTimeout(this.#client.end());
  }

  destroy(): void {
    this.#client.connection.stream.destroy();
  }

  #beginQuery(mode: string): pg.QueryConfig {
    const settings = this.#isPooled ? settingsFor(this.#address, 'LOCAL') : '';
    return { text: `BEGIN ${mode}; ${settings}` };
  }

  async #query(query: pg.QueryConfig): Promise<pg.QueryResult> {
    if (!this.#isPooled || this.#hasBegun) return (await this.#send(query))[0]!;
    // After a failure, `COMMIT` rolls back.
    return (await this.#send(this.#beginQuery(READ_COMMITTED), query, { text: 'COMMIT' }))[1]!;
  }

  /**
   * Sends the queries in one round trip, so that PostgreSQL holds no lock while it waits for this
   * process.
   */
  async #send(...queries: pg.QueryConfig[]): Promise<pg.QueryResult[]> {
    const { stream } = this.#client.connection;
    stream.cork();
    const answers = queries.map((query) => this.#client.query(query));
    stream.uncork();
    try {
      return await this.#withTimeout(Promise.all(answers));
    } catch (error) {
      // A fatal error may come after the commit. The rollback is certain only if the connection
      // still answers.
      const isAlive =
        !ENDED.test((error as { code?: string }).code ?? '') &&
        (await this.#withTimeout(this.#client.query('')).then(Boolean, () => false));
      throw isAlive ? new DriverError(error) : new ConnectionLost(error);
    }
  }

  async #withTimeout<T>(answer: Promise<T>): Promise<T> {
    if (this.#timeoutMs === undefined) return answer;
    let giveUp: NodeJS.Immediate | undefined;
    // If this process was stalled, the answer may be waiting in the socket. `setImmediate` lets it
    // be read first.
    const timer = setTimeout(() => {
      giveUp = setImmediate(() => {
        this.hasTimedOut = true;
        this.destroy();
      });
    }, this.#timeoutMs);
    try {
      return await answer;
    } finally {
      clearTimeout(timer);
      clearImmediate(giveUp);
    }
  }
}
