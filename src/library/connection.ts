/** What the handles on one database share: who they act as, and the way to the stored database. */
import type { Database as StoredDatabase } from '../service/database.ts';
import type { Session } from '../service/session.ts';
import type { AppUser, DatabaseRecord } from '../service/values.ts';
import type { GraphQL } from './graphql.ts';
import { withKey, type Keyed } from './idempotency.ts';

export class Connection {
  readonly session: Session;
  readonly record: DatabaseRecord;
  readonly graphql: GraphQL;
  readonly #database: StoredDatabase | undefined;

  /** Without `database`, it is opened anew for each call, so that a change of rules holds at once. */
  constructor(
    session: Session,
    record: DatabaseRecord,
    graphql: GraphQL,
    database?: StoredDatabase,
  ) {
    this.session = session;
    this.record = record;
    this.graphql = graphql;
    this.#database = database;
  }

  async open(): Promise<StoredDatabase> {
    return this.#database ?? this.session.reopen(this.record);
  }

  /** Runs one call of the library. No collection removes what it reads, until it ends. */
  async call<T>(work: (database: StoredDatabase) => Promise<T> | T): Promise<T> {
    return (await this.open()).during(work);
  }

  /** As `call`, for a write. `work` is given the options without their key. */
  once<Options extends Keyed, T>(
    request: readonly unknown[],
    { idempotencyKey, ...options }: Options,
    work: (database: StoredDatabase, options: Omit<Options, keyof Keyed>) => Promise<T>,
  ): Promise<T> {
    return this.call((database) =>
      work(withKey(database, idempotencyKey, [...request, options]), options),
    );
  }

  as(user: AppUser): Connection {
    return new Connection(this.session.as(user), this.record, this.graphql);
  }
}
