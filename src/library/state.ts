/** What can be read of a branch or of one commit: documents, and the past that led to them. */
import { VarveError } from '../common/errors.ts';
import { dateTimeOf } from '../model/datatypes/date-time.ts';
import type { CommitView } from '../service/commit-view.ts';
import type { Database as StoredDatabase } from '../service/database.ts';
import { exportDocuments, type ExportOptions } from '../service/files.ts';
import type { Page } from '../service/values.ts';
import type { View } from '../service/view.ts';

import type { Connection } from './connection.ts';
import { Documents } from './documents.ts';
import type { GraphQLOptions, GraphQLResult, Query, Variables } from './graphql.ts';
import {
  toCommit,
  toDocument,
  type Commit,
  type Document,
  type DocumentVersion,
  type Stamps,
} from './results.ts';
import { requireOptions, requireText, takePage } from './values.ts';

export abstract class State extends Documents {
  protected readonly connection: Connection;

  constructor(connection: Connection) {
    super();
    this.connection = connection;
  }

  protected abstract view(database: StoredDatabase): Promise<CommitView>;

  protected call<T>(work: (database: StoredDatabase) => Promise<T> | T): Promise<T> {
    return this.connection.call(work);
  }

  protected async reading<T>(read: (view: View) => T | Promise<T>): Promise<T> {
    return this.call(async (database) => read(await this.view(database)));
  }

  async head(): Promise<Commit> {
    return this.call(async (database) =>
      toCommit(await database.present((await this.view(database)).commit)),
    );
  }

  /** Newest first, along first parents. */
  async log(page: Page = {}): Promise<Commit[]> {
    using lifetime = new DisposableStack();
    const view = await this.#view(lifetime);
    return (await view.log(takePage(page))).map(toCommit);
  }

  /** 1 at creation, and one more for each change. 0 for a document that never existed. */
  async version(id: string): Promise<number> {
    using lifetime = new DisposableStack();
    const view = await this.#view(lifetime);
    const stored = await view.resolvePastId(view.schema.context.expandId(requireText('id', id)));
    return (await view.versionsOf([stored]))[0]!;
  }

  /** Newest first. It follows a change of id, and a deleted document has a history too. */
  async history<Shape = Document>(id: string, page: Page = {}): Promise<DocumentVersion<Shape>[]> {
    using lifetime = new DisposableStack();
    const view = await this.#view(lifetime);
    const stored = await view.resolvePastId(view.schema.context.expandId(requireText('id', id)));
    const versions: DocumentVersion<Shape>[] = [];
    for (const { id: idThen, version, change, commit } of await view.history(
      stored,
      takePage(page),
    )) {
      const past = await view.at(commit);
      const [found] = await past.get([idThen]);
      const document = found && toDocument<Shape>(past.schema, found);
      versions.push({ version, change, commit: toCommit(commit), document });
    }
    return versions;
  }

  /** The documents as a file, piece by piece: bytes for a workbook, and otherwise text. */
  export(options: ExportOptions & { format: 'xlsx' }): AsyncGenerator<Uint8Array>;
  export(options: ExportOptions): AsyncGenerator<string>;
  async *export(options: ExportOptions): AsyncGenerator<string | Uint8Array> {
    requireOptions(options, { format: true, type: true, bom: true });
    using lifetime = new DisposableStack();
    yield* exportDocuments(await this.#view(lifetime), options);
  }

  /** For each field of a document, the commit that gave it its value. */
  async blame(id: string): Promise<{ field: string; commit: Commit }[]> {
    using lifetime = new DisposableStack();
    const view = await this.#view(lifetime);
    const [document] = await view.find([view.schema.context.expandId(requireText('id', id))]);
    if (!document) throw new VarveError('NOT_FOUND', `There is no document ${id}`);
    return (await view.blame(document)).map(({ field, commit }) => ({
      field,
      commit: toCommit(commit),
    }));
  }

  /** When and by whom a document was created and last changed. The authors need the right to read commits. */
  async stamps(id: string): Promise<Stamps> {
    using lifetime = new DisposableStack();
    const view = await this.#view(lifetime);
    const [document] = await view.find([view.schema.context.expandId(requireText('id', id))]);
    if (!document) throw new VarveError('NOT_FOUND', `There is no document ${id}`);
    const { stamps } = view;
    return {
      _createdAt: dateTimeOf(await stamps.timeOf(document, '_createdAt')),
      _updatedAt: dateTimeOf(await stamps.timeOf(document, '_updatedAt')),
      ...(stamps.showsAuthors && {
        _createdBy: await stamps.getAuthor(document, '_createdAt'),
        _updatedBy: await stamps.getAuthor(document, '_updatedAt'),
      }),
    };
  }

  /** How many commits this has that a ref lacks, and the reverse. */
  async aheadBehind(ref: string): Promise<{ ahead: number; behind: number }> {
    return this.call(async (database) =>
      database.aheadBehind((await this.view(database)).commit, requireText('ref', ref)),
    );
  }

  async #view(lifetime: DisposableStack): Promise<CommitView> {
    return this.view((await this.connection.open()).until(lifetime));
  }
}

/** Without this, a program that never closes its snapshots would gather pins for as long as it runs. */
const dropped = new FinalizationRegistry<{ dispose(): void }>((lifetime) => lifetime.dispose());

/**
 * A database at one commit. It never changes. No garbage collection removes that commit until the
 * snapshot is closed or dropped.
 */
export class Snapshot extends State {
  readonly #view: CommitView;
  readonly #lifetime: { dispose(): void } | undefined;

  constructor(connection: Connection, view: CommitView, lifetime?: { dispose(): void }) {
    super(connection);
    this.#view = view;
    this.#lifetime = lifetime;
    if (lifetime) dropped.register(this, lifetime);
  }

  /** Lets a garbage collection remove the commit, if no ref leads to it. Do not read afterwards. */
  close(): void {
    this.#lifetime?.dispose();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  /** Runs a query in this process. Failures are in `errors`. */
  async graphql<Data = Record<string, unknown>, Given = Variables>(
    query: Query<Data, Given>,
    variables?: NoInfer<Given>,
    options?: GraphQLOptions,
  ): Promise<GraphQLResult<Data>> {
    const database = await this.connection.open();
    return this.connection.graphql.query(database, this.#view, query, variables, options);
  }

  protected view(database: StoredDatabase): Promise<CommitView> {
    // A call may outlast its snapshot.
    database.keep(this.#view);
    return Promise.resolve(this.#view);
  }
}
