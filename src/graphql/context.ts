/** What the resolvers of one operation, or of one event of a subscription, share. */
import type { ExecutionResult } from 'graphql';
import type { Budget } from '../common/budget.ts';
import { VarveError } from '../common/errors.ts';
import { numberText, isJsonNumber } from '../json/number.ts';
import type { Json, JsonObject } from '../json/value.ts';
import { idIri, type StoredId } from '../model/stored-iri.ts';
import type { CommitView } from '../service/commit-view.ts';
import type { Database } from '../service/database.ts';
import type { Session } from '../service/session.ts';
import { MAIN_BRANCH, type Commit, type Shape } from '../service/values.ts';
import type { Endpoint } from './endpoint.ts';
import type { Reporter } from './errors.ts';
import { commitScope, readNodeId, splitScope } from './node-id.ts';
import type { EventCursor } from './operation/cursor.ts';
import type { Joined } from './options.ts';
import { DocumentLoader, ScopedView } from './view.ts';

/** How many searches of one operation run at once. Each may hold all the rows that are left. */
const LANES = 4;

export type Transport = 'http' | 'websocket' | 'library' | 'validator';

/** Who asks, and how. A transport makes one for each request. */
export interface Caller extends Reporter {
  readonly session: Session;
  /** For a caller in this process that has the endpoint's database open already. */
  readonly database?: Database;
  /** For a caller in this process: the state to read, in place of the one that the path names. */
  readonly snapshot?: CommitView;
  /** A transaction under way, which a mutation writes into instead of making a commit. */
  readonly joined?: Joined;
  /** Set while rules are being tried, when no write may be stored. */
  readonly isTrial?: boolean;
  readonly numbersAsStrings?: boolean;
  /** Whether the operation is written against the lean schema. */
  readonly isLean?: boolean;
  /** Whether the answer is to tell how its searches were made. */
  readonly explains?: boolean;
  /** The header `Authorization-Remote`. */
  readonly remoteAuthorization?: string;
  /** What the URLs of files start with. Without it they are paths. */
  readonly baseUrl?: () => string;
}

/** What the fields that try rules need of the runner, which they cannot import. */
export interface Trials {
  /** Runs an operation within the present one, without plugins. Its errors are not masked yet. */
  run(
    caller: Caller,
    endpoint: Endpoint,
    query: string,
    variables?: JsonObject,
  ): Promise<ExecutionResult>;
  printSdl(endpoint: Endpoint, shape: Shape, isLean: boolean): string;
}

/** What is the same for every context of one operation. */
export interface Run {
  readonly caller: Caller;
  readonly trials: Trials;
  /** As they were sent, which keeps the order of their keys. */
  readonly variables: Readonly<Record<string, unknown>>;
  /** The `schemaKey` of the view that the operation's types came from. */
  readonly schemaLayer: string | undefined;
  readonly transport: Transport;
  /** The context that plugins, or another executor, made. */
  readonly contextValue: unknown;
  /** Ends a subscription. */
  readonly signal?: AbortSignal;
  /** For a subscription whose client can resume it. */
  readonly cursor?: EventCursor;
}

export interface PageArguments {
  readonly limit?: number | null;
  readonly offset?: number | null;
}

export class RequestContext {
  readonly run: Run;
  readonly endpoint: Endpoint;
  readonly budget: Budget;
  /** The endpoint's own state. */
  readonly view: ScopedView;
  /** While a write is not yet durable: what each of its root fields answers, by response key. */
  outcomes: ReadonlyMap<string | number, () => unknown> | undefined;
  /** The commit that the operation made, for `extensions.commit`. */
  commit: Commit | undefined;
  readonly #memos = new Map<unknown, Map<unknown, unknown>>();
  readonly #lanes: Promise<unknown>[] = [];
  #searches = 0;
  #database: Database | undefined;

  constructor(run: Run, endpoint: Endpoint) {
    const { source, snapshot, scope } = endpoint;
    this.run = run;
    this.endpoint = endpoint;
    this.budget = run.caller.session.budget;
    this.view = snapshot
      ? this.viewOf(snapshot, scope)
      : new ScopedView({
          source,
          scope,
          hasOwnSchema: false,
          documents: new DocumentLoader(source),
        });
  }

  get session(): Session {
    return this.run.caller.session;
  }

  /** Anywhere but on `_system`. For reading, the endpoint's branch stays where the operation found it. */
  get database(): Database {
    const { database, snapshot } = this.endpoint;
    return (this.#database ??= snapshot ? database!.pin(this.ref, snapshot) : database!);
  }

  /** The branch that an operation acts on when it names none. */
  get branch(): string {
    const { path } = this.endpoint;
    if (path.kind !== 'commit') return path.kind === 'branch' ? path.branch : MAIN_BRANCH;
    throw new VarveError('READ_ONLY', 'A commit cannot change; use the endpoint of a branch');
  }

  /** The endpoint's branch or commit, as a ref. */
  get ref(): string {
    return this.endpoint.path.kind === 'commit' ? this.view.snapshot!.commit.id : this.branch;
  }

  /** Wraps a view for this operation. Without a scope, its node ids name its commit. */
  viewOf(source: CommitView, scope?: string): ScopedView {
    const { commit } = source;
    const named = scope ?? commitScope(splitScope(this.endpoint.scope).database, commit);
    if (source.isRenamed) {
      const documents = new DocumentLoader(source);
      return new ScopedView({ source, scope: named, hasOwnSchema: true, documents });
    }
    const { sightKey, schemaKey } = source;
    return this.once(named, source.shape ? `${commit.id} ${source.ref}` : commit.id, () => {
      const documents = this.once(commit.instance, sightKey, () => new DocumentLoader(source));
      const hasOwnSchema = schemaKey !== this.run.schemaLayer;
      return new ScopedView({ source, scope: named, hasOwnSchema, documents });
    });
  }

  /** Works something out once for a pair of keys. */
  once<T>(key: unknown, subkey: unknown, make: () => T): T {
    let memo = this.#memos.get(key);
    if (!memo) this.#memos.set(key, (memo = new Map()));
    if (!memo.has(subkey)) memo.set(subkey, make());
    return memo.get(subkey) as T;
  }

  /** A node id becomes its document's IRI; any other text stays. */
  plainId(text: string): string {
    const node = readNodeId(text, this.endpoint.scope);
    return node ? idIri(node.id) : text;
  }

  /** From a short id, an IRI or a node id. Undefined for a text that no document can have. */
  getId(text: string): StoredId | undefined {
    return this.endpoint.source.schema.context.getId(this.plainId(text));
  }

  /** Reads one row more than the operation has left, so that `rows` refuses rather than cuts. */
  page({ limit, offset }: PageArguments) {
    return {
      offset: Math.max(0, offset ?? 0),
      limit: Math.max(0, Math.min(limit ?? Infinity, this.budget.left('rows') + 1)),
    };
  }

  /** Every list of objects passes through here, to be counted. */
  rows<T>(list: readonly T[]): readonly T[] {
    this.budget.charge('rows', list.length);
    return list;
  }

  /** Starts a search once an earlier one has been paid for. It costs a row, so the queue is bounded. */
  queue<T>(search: () => Promise<T>): Promise<T> {
    this.budget.charge('rows', 1);
    const lane = this.#searches++ % LANES;
    const start = () => (this.budget.check(), search());
    return (this.#lanes[lane] = this.#lanes[lane]?.then(start, start) ?? start());
  }

  /** Answers a list field whose rows must be searched for, within the operation's limits. */
  list<T>(
    args: PageArguments,
    search: (page: ReturnType<RequestContext['page']>) => Promise<readonly T[]>,
  ): Promise<readonly T[]> {
    return this.queue(async () => this.rows(await search(this.page(args))));
  }

  /** For a `BigInt` or `BigFloat`. */
  bigNumber(value: Json): Json {
    return this.run.caller.numbersAsStrings && isJsonNumber(value) ? numberText(value) : value;
  }
}
