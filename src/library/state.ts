/** What can be read of a branch or of one commit: documents, and the past that led to them. */
import { UNLIMITED } from '../common/budget.ts';
import { VarveError } from '../common/errors.ts';
import { findDocuments } from '../query/find.ts';
import type { Source } from '../query/source.ts';
import type { Database as StoredDatabase } from '../service/database.ts';
import { exportDocuments, type ExportOptions } from '../service/files.ts';
import { blame } from '../versioning/blame.ts';
import type { Page } from '../versioning/commit-graph.ts';
import { versionsOf } from '../versioning/history.ts';
import type { Snapshot as StoredSnapshot } from '../versioning/snapshot.ts';
import { Documents } from './documents.ts';
import type { GraphQL, GraphQLOptions, GraphQLResult, Query, Variables } from './graphql.ts';
import {
  toCommit,
  toDocument,
  type Commit,
  type Document,
  type DocumentVersion,
} from './results.ts';
import { requireOptions, requireText, takePage } from './values.ts';

/** What the handles on one database share. */
export interface Connection {
  readonly database: StoredDatabase;
  readonly graphql: GraphQL;
}

export abstract class State extends Documents {
  protected readonly connection: Connection;

  constructor(connection: Connection) {
    super();
    this.connection = connection;
  }

  protected abstract snapshot(): Promise<StoredSnapshot>;

  protected async reading<T>(read: (source: Source) => T | Promise<T>): Promise<T> {
    return read((await this.snapshot()).source);
  }

  async head(): Promise<Commit> {
    return toCommit((await this.snapshot()).commit);
  }

  /** Newest first, along first parents. */
  async log(page: Page = {}): Promise<Commit[]> {
    const { commit } = await this.snapshot();
    return (await this.connection.database.log(commit, takePage(page))).map(toCommit);
  }

  /** 1 at creation, and one more for each change. 0 for a document that never existed. */
  async version(id: string): Promise<number> {
    const snapshot = await this.snapshot();
    const stored = snapshot.schema.context.expandId(requireText('id', id));
    return (await snapshot.versionsOf([stored]))[0]!;
  }

  /** Newest first. It follows a change of id, and a deleted document has a history too. */
  async history<Shape = Document>(id: string, page: Page = {}): Promise<DocumentVersion<Shape>[]> {
    const snapshot = await this.snapshot();
    const stored = snapshot.schema.context.expandId(requireText('id', id));
    const versions: DocumentVersion<Shape>[] = [];
    for await (const one of versionsOf(snapshot, stored, takePage(page), UNLIMITED)) {
      const { version, change, commit } = one;
      const { schema, source } = await snapshot.at(commit);
      const [found] = await source.getDocuments([one.id]);
      const document = found && toDocument<Shape>(schema, found);
      versions.push({ version, change, commit: toCommit(commit), document });
    }
    return versions;
  }

  /** The documents as the text of a file, piece by piece. */
  async *export(options: ExportOptions): AsyncGenerator<string> {
    requireOptions(options, { format: true, type: true });
    yield* exportDocuments(await this.snapshot(), options);
  }

  /** For each field of a document, the commit that gave it its value. */
  async blame(id: string): Promise<{ field: string; commit: Commit }[]> {
    const snapshot = await this.snapshot();
    const [document] = await findDocuments(snapshot.source, [
      snapshot.schema.context.expandId(requireText('id', id)),
    ]);
    if (!document) throw new VarveError('NOT_FOUND', `There is no document ${id}`);
    return (await blame(snapshot, document)).map(({ field, commit }) => ({
      field,
      commit: toCommit(commit),
    }));
  }

  /** How many commits this has that a ref lacks, and the reverse. */
  async aheadBehind(ref: string): Promise<{ ahead: number; behind: number }> {
    return this.connection.database.aheadBehind(
      (await this.snapshot()).commit,
      requireText('ref', ref),
    );
  }
}

/** A database at one commit. It never changes. */
export class Snapshot extends State {
  readonly #snapshot: StoredSnapshot;

  constructor(connection: Connection, snapshot: StoredSnapshot) {
    super(connection);
    this.#snapshot = snapshot;
  }

  /** Runs a query in this process. Failures are in `errors`. */
  graphql<Data = Record<string, unknown>>(
    query: Query,
    variables?: Variables,
    options?: GraphQLOptions,
  ): Promise<GraphQLResult<Data>> {
    const { graphql, database } = this.connection;
    return graphql.query(database, this.#snapshot, query, variables, options);
  }

  protected snapshot(): Promise<StoredSnapshot> {
    return Promise.resolve(this.#snapshot);
  }
}
