/** An open data folder. Its methods act as `admin`, since the process could read the files anyway. */
import type { Writable } from 'node:stream';
import type { GraphQLSchema } from 'graphql';
import { VarveError } from '../common/errors.ts';
import { DEFAULT_LIMITS, readLimits } from '../common/limits.ts';
import type { PluginContext, Plugins } from '../graphql/options.ts';
import { createHandler, type Handler, type HandlerOptions } from '../http/handler.ts';
import type { Database as StoredDatabase } from '../service/database.ts';
import type { CollectedDatabase, CollectOptions } from '../service/maintenance.ts';
import {
  DEFAULT_ORGANIZATION,
  parseResourcePath,
  segmentsOfText,
  printDatabaseName,
  type ResourcePath,
} from '../service/resource-path.ts';
import { decodeBranch } from '../service/resources.ts';
import { Service, type ServiceOptions } from '../service/service.ts';
import type { TerminusDbImport, TerminusDbOptions } from '../service/terminusdb/import.ts';
import {
  APP_JWT_SETTINGS,
  JWT_SETTINGS,
  type BackupSize,
  type Verified,
  type VerifyOptions,
} from '../service/values.ts';
import { writeBackup, type WriteBackupOptions } from './backups.ts';
import { readBundle, type BundleSource } from './bundles.ts';
import { checkDatabases, takeDatabases, type DatabaseConfig } from './config.ts';
import { Connection } from './connection.ts';
import { Database } from './database.ts';
import {
  GraphQL,
  readLockdown,
  type GraphQLOptions,
  type GraphQLResult,
  type Query,
  type SchemaOptions,
  type Variables,
} from './graphql.ts';

import { HookCaller } from './hooks.ts';
import { CLONE, takeOptions, TERMINUSDB, type CloneOptions } from './options.ts';
import { extensionsOf, OwnCode } from './own-code.ts';
import type { ClassTypes, DatabaseOf } from './typed.ts';
import { validatorRunners, type ValidatorFunction } from './validators.ts';
import {
  parseDatabaseName,
  refuseStrayOptions,
  requireKnownKeys,
  requireOptions,
  requireText,
  type NoOptions,
} from './values.ts';
import { takeClasses, type Classes, type Input } from './writes.ts';

export interface OpenOptions<Types extends ClassTypes = ClassTypes, Context = object>
  extends
    Omit<ServiceOptions, 'onFault' | 'validators' | 'hooks'>,
    Pick<HandlerOptions, 'authenticate'> {
  /** For the validators of kind `FUNCTION`, by their names. */
  readonly validators?: Readonly<Record<string, ValidatorFunction>>;
  /** Yoga and Envelop plugins. They see each GraphQL operation, on every transport. */
  readonly plugins?: Plugins;
  /** All that ruled users may run: the path of a file of persisted documents, or its content. */
  readonly operations?: string | object;
  /** With `false`, ruled users cannot ask for the schema. */
  readonly introspection?: boolean;
  /** What it returns is added to the context of each GraphQL operation. */
  readonly context?: (
    given: PluginContext & { readonly request: Request },
  ) => Context | Promise<Context>;
  /** The application's own fields and hooks, by the name of their database. */
  readonly databases?: Readonly<Record<string, DatabaseConfig<Types, NoInfer<Context>>>>;
  /** Hears of faults that no caller is told of: those masked in an answer, or in background work. */
  readonly onError?: (error: unknown, requestId?: string) => void;
}

export interface DatabaseOptions {
  readonly label?: string;
  readonly comment?: string;
  /** SDL, or definitions and a context if wanted. They become the first commit. */
  readonly classes?: Classes;
  /** They become the next commit. */
  readonly documents?: Input;
  /** Writes more before the database appears. GraphQL cannot reach it yet. */
  readonly setUp?: (database: Database) => Promise<unknown>;
}

export interface DatabaseInfo {
  /** `organization/name`. */
  readonly name: string;
  readonly label: string;
  readonly comment: string;
  readonly createdAt: Date;
}

export interface HttpHandler extends Handler {
  /** Ends its subscriptions and WebSockets, which would keep a server from closing. */
  close(): Promise<void>;
}

type HttpHooks = Required<Pick<OpenOptions, 'onError'>> & Pick<OpenOptions, 'authenticate'>;

const OPEN_OPTIONS = {
  data: true,
  store: true,
  cacheBytes: true,
  indexes: true,
  compaction: true,
  deliverWebhooks: true,
  limits: true,
  adminPassword: true,
  jwt: true,
  appJwt: true,
  authenticate: true,
  scryptCost: true,
  remoteHosts: true,
  remoteTimeoutMs: true,
  maxPackBytes: true,
  maxRequests: true,
  maxWaitingWrites: true,
  maxTransfers: true,
  validators: true,
  plugins: true,
  operations: true,
  introspection: true,
  context: true,
  databases: true,
  onError: true,
  onWarning: true,
  onTokenRefused: true,
  onSlowOperation: true,
} as const;

const HTTP_OPTIONS = {
  basePath: true,
  corsOrigins: true,
  metricsToken: true,
  trustProxy: true,
  publicUrl: true,
  authenticate: true,
  maxBodyBytes: true,
  maxUploadBytes: true,
  contextHosts: true,
  csvOrigins: true,
  woqlTimeMs: true,
} as const;

/** Types a configuration file's options. `Types` is what `varve types` prints. */
export function defineConfig<Types extends ClassTypes = ClassTypes, Context = object>(
  options: OpenOptions<Types, Context>,
): OpenOptions {
  return options as OpenOptions;
}

/** Throws for whatever is wrong with the options and shows without opening anything. */
export async function checkOptions(settings: OpenOptions): Promise<void> {
  requireOptions(settings, OPEN_OPTIONS);
  requireKnownKeys('a limit', settings.limits ?? {}, Object.keys(DEFAULT_LIMITS));
  refuseStrayOptions(settings.jwt, Object.keys(JWT_SETTINGS));
  refuseStrayOptions(settings.appJwt, Object.keys(APP_JWT_SETTINGS));
  readLimits(settings);
  const { plugins = [], context } = settings;
  if (!Array.isArray(plugins) || plugins.some((plugin) => plugin && typeof plugin !== 'object')) {
    const message =
      'plugins must be a list of objects; call a function such as useLogger to get one';
    throw new VarveError('BAD_INPUT', message);
  }
  if (context !== undefined && typeof context !== 'function')
    throw new VarveError('BAD_INPUT', 'context must be a function');
  await checkDatabases(settings.databases);
}

/** Opens a data folder or a PostgreSQL store, and creates it if need be. Several processes may have it open at once. */
export async function open<Context = object>(
  options: string | OpenOptions<ClassTypes, Context>,
): Promise<Varve> {
  const settings = typeof options === 'object' ? defineConfig(options) : { data: options };
  await checkOptions(settings);
  const {
    plugins,
    context,
    databases,
    onError = (error) => process.emitWarning(error as Error),
    ...rest
  }: OpenOptions = settings;
  const lockdown = await readLockdown(settings);
  const { onWarning = (message) => process.emitWarning(message) } = rest;
  const connect = (database: StoredDatabase): Connection =>
    new Connection(service.sessionOf(database), database.record, graphql, database);
  const validators = validatorRunners(connect, rest.validators ?? {});
  const limits = readLimits(rest);
  const ownCode = new OwnCode(connect, limits.timeMs);
  const configs = takeDatabases(databases);
  const extensions = extensionsOf(configs, ownCode, onWarning);
  const openAsAdmin = async ({ record }: StoredDatabase) =>
    new Database(connect(await service.asAdmin().reopen(record)));
  const hookCaller = new HookCaller({ ownCode, limits, openAsAdmin, onError });
  const hooks =
    databases && new Map([...configs].map(([name, one]) => [name, hookCaller.hooksOf(one)]));
  const service = await Service.open({ ...rest, validators, hooks, onFault: onError });
  const graphql = new GraphQL(service, { plugins, context, extensions, lockdown, onError });
  return new Varve(service, graphql, hookCaller, { onError, authenticate: rest.authenticate });
}

/** A database's name is `organization/name`, or `name` alone for one of the organization `admin`. */
export class Varve implements AsyncDisposable {
  readonly #service: Service;
  readonly #graphql: GraphQL;
  readonly #hookCaller: HookCaller;
  readonly #hooks: HttpHooks;

  /** @internal */
  constructor(service: Service, graphql: GraphQL, hookCaller: HookCaller, hooks: HttpHooks) {
    this.#hookCaller = hookCaller;
    this.#service = service;
    this.#graphql = graphql;
    this.#hooks = hooks;
  }

  /** While it has, the HTTP handler answers only this machine. */
  get hasDefaultPassword(): boolean {
    return this.#service.hasDefaultPassword;
  }

  /** The database appears with all that the options put in it, or not at all. */
  async createDatabase(name: string, options: DatabaseOptions = {}): Promise<Database> {
    requireOptions(options, {
      label: true,
      comment: true,
      classes: true,
      documents: true,
      setUp: true,
    });
    const { label, comment, documents, setUp } = options;
    const classes = options.classes && takeClasses(options.classes);
    const description = { ...parseDatabaseName(name), label, comment, classes };
    const created = await this.#service.asAdmin().createDatabase(description, async (begun) => {
      if (documents) await this.#handle(begun).insert(documents);
      await setUp?.(this.#handle(begun));
    });
    return this.#handle(created);
  }

  /**
   * Creates a database with all of another's branches and tags, or none. `from` is a location, which
   * becomes a remote; or a database of any open data folder; or a bundle.
   */
  async clone(
    name: string,
    from: string | Database | { readonly bundle: BundleSource },
    options: CloneOptions = {},
  ): Promise<Database> {
    const settings = takeOptions(options, CLONE);
    const source =
      from instanceof Database
        ? await Database.stored(from)
        : typeof from === 'object'
          ? { bundle: readBundle(from.bundle) }
          : requireText('location', from);
    const request = { ...settings, ...parseDatabaseName(name), from: source };
    return this.#handle((await this.#service.asAdmin().clone(request)).database);
  }

  /**
   * Copies a live TerminusDB database at `url`, with every branch and commit. It creates the
   * database if need be, and brings only the commits that it lacks.
   */
  async importTerminusDb(
    name: string,
    url: string,
    options: TerminusDbOptions = {},
  ): Promise<TerminusDbImport> {
    const request = {
      ...takeOptions(options, TERMINUSDB),
      ...parseDatabaseName(name),
      url: requireText('url', url),
    };
    const { importTerminusDb } = await import('../service/terminusdb/import.ts');
    return importTerminusDb(this.#service.asAdmin(), this.#service.network, request);
  }

  /** Fails with `NOT_FOUND` if there is none. The type argument is what `varve types` prints. */
  async database<Types extends ClassTypes = ClassTypes>(name: string): Promise<DatabaseOf<Types>> {
    const stored = await this.#service.asAdmin().database(parseDatabaseName(name));
    return this.#handle(stored) as DatabaseOf<Types>;
  }

  async databases(): Promise<DatabaseInfo[]> {
    return (await this.#service.asAdmin().listDatabases()).map((record) => ({
      name: printDatabaseName(record),
      label: record.label,
      comment: record.comment,
      createdAt: new Date(record.createdAt / 1000),
    }));
  }

  /** With all of its history. This cannot be undone. */
  async deleteDatabase(name: string, options?: NoOptions): Promise<void> {
    refuseStrayOptions(options);
    await this.#service.asAdmin().deleteDatabase(parseDatabaseName(name));
  }

  /** Removes the commits that nothing leads to, and compacts the rest: of one database, or of all. */
  async collectGarbage(
    options: CollectOptions & { readonly database?: string } = {},
  ): Promise<CollectedDatabase[]> {
    requireKnownKeys('an option', options, ['database', 'graceDays', 'signal']);
    if (options.database === undefined) return this.#service.maintenance.collectAll(options);
    const name = parseDatabaseName(options.database);
    return [await this.#service.asAdmin().collectGarbage(name, options)];
  }

  /** Checks all that is stored. Damage is in `faults`, and is not thrown. */
  async verify(options: VerifyOptions = {}): Promise<Verified> {
    requireKnownKeys('an option', options, ['onProgress', 'signal']);
    return this.#service.maintenance.verify(options);
  }

  /** Writes all databases and users, as they are at one moment, to a file or a stream. */
  backup(target: string | Writable, options: WriteBackupOptions = {}): Promise<BackupSize> {
    return writeBackup((given) => this.#service.maintenance.backUp(given), target, options);
  }

  /** At any endpoint, such as `admin/shop/local/_commits` or `_system`. Failures are in `errors`. */
  async graphql<Data = Record<string, unknown>, Given = Variables>(
    path: string,
    query: Query<Data, Given>,
    variables?: NoInfer<Given>,
    options?: GraphQLOptions,
  ): Promise<GraphQLResult<Data>> {
    return this.#graphql.execute(
      this.#service.asAdmin(),
      await this.#resolvePath(path),
      query,
      variables,
      options,
    );
  }

  /** The GraphQL schema of an endpoint, for tools and other executors. It acts as `admin`. */
  async schema(path: string, options?: SchemaOptions): Promise<GraphQLSchema> {
    return this.#graphql.schema(this.#service.asAdmin(), await this.#resolvePath(path), options);
  }

  /** The GraphQL schema of an endpoint, as text. */
  async sdl(path: string, options?: SchemaOptions): Promise<string> {
    return this.#graphql.printSdl(this.#service.asAdmin(), await this.#resolvePath(path), options);
  }

  /** The HTTP API, to mount in a `node:http` server, or in Express. */
  http(options: HandlerOptions = {}): HttpHandler {
    requireOptions(options, HTTP_OPTIONS);
    const { load, close } = this.#graphql.mount();
    const parts = { service: this.#service, graphql: load };
    const { onError, authenticate } = this.#hooks;
    return { ...createHandler(parts, onError, { authenticate, ...options }), close };
  }

  /** Ends subscriptions, and lets queued writes and calls of `afterCommit` finish. */
  async close(): Promise<void> {
    await this.#hookCaller.idle();
    await this.#graphql.close().finally(() => this.#service.close());
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #resolvePath(path: string): Promise<ResourcePath> {
    return decodeBranch(parsePath(path), (name) => this.#service.asAdmin().database(name));
  }

  #handle(database: StoredDatabase): Database {
    return new Database(
      new Connection(this.#service.asAdmin(), database.record, this.#graphql, database),
    );
  }
}

function parsePath(path: string): ResourcePath {
  const isBareName = !requireText('path', path).includes('/') && path !== '_system';
  return parseResourcePath(isBareName ? [DEFAULT_ORGANIZATION, path] : segmentsOfText(path));
}
