/** The only way to stored data for the front doors. Each operation resolves, authorizes, then acts. */
import { setTimeout as sleep } from 'node:timers/promises';
import { Authenticator, type AuthenticationOptions, type Origin } from '../access/authenticate.ts';
import { DirectoryStore } from '../access/directory-store.ts';
import { RequestRate } from '../access/request-rate.ts';
import { ADMIN } from '../access/rights.ts';
import { UrlSigner } from '../access/url-signer.ts';
import { Activity, type SlowOperation } from '../common/activity.ts';
import { unlimitedWith } from '../common/budget.ts';
import { readLimits, type LimitOptions, type Limits } from '../common/limits.ts';
import { DEFAULT_INDEX_SETTINGS, type IndexSettings } from '../query/indexes/indexes.ts';
import { Network, type SyncOptions } from '../sync/network.ts';
import { NodeCache } from '../tree/node-cache.ts';
import { Catalog } from '../versioning/catalog.ts';
import { readCompaction, type CompactionSettings } from '../versioning/collect/compactor.ts';
import { CommitCache } from '../versioning/commit-cache.ts';
import type { Resources } from '../versioning/repository.ts';
import { Dispatcher } from '../webhooks/dispatcher.ts';
import type { Shared } from './shared.ts';
import { NO_VALIDATORS, type Database, type ValidatorRunners } from './database.ts';
import { DEFAULT_CACHE_BYTES } from './defaults.ts';
import type { Hooks } from './hooks.ts';
import { Maintenance } from './maintenance.ts';
import { Scheduler } from './scheduler.ts';
import { Session } from './session.ts';
import { openStore, type StoreLocation } from './store-location.ts';

/** The part of the cache that holds commits. The rest holds tree nodes. */
const COMMIT_CACHE_SHARE = 0.06;
const READY_WITHIN_MS = 2000;

export interface ServiceOptions
  extends
    AuthenticationOptions,
    SyncOptions,
    StoreLocation,
    LimitOptions<
      'maxRequests' | 'maxWaitingWrites' | 'maxTransfers' | 'maxPackBytes' | 'remoteTimeoutMs'
    > {
  readonly limits?: Partial<Limits>;
  readonly cacheBytes?: number;
  readonly indexes?: Partial<IndexSettings>;
  /** False turns off compaction in the background. */
  readonly compaction?: Partial<CompactionSettings> | false;
  /** False leaves the deliveries of webhooks to other processes. */
  readonly deliverWebhooks?: boolean;
  /** Without them, a validator of that kind never passes. */
  readonly validators?: Partial<ValidatorRunners>;
  readonly hooks?: ReadonlyMap<string, Hooks<Database>>;
  readonly onSlowOperation?: (operation: SlowOperation) => void;
  /** Hears of faults in background work, which no request fails for. */
  readonly onFault?: (error: unknown) => void;
}

export class Service {
  readonly activity: Activity;
  readonly #nodeCache: NodeCache;
  readonly #shared: Shared;
  readonly #scheduler: Scheduler;
  readonly #dispatcher: Dispatcher | undefined;
  #declaredIndexes: Promise<boolean> | undefined;

  private constructor(
    shared: Shared,
    { activity, nodeCache, onFault }: Required<Resources>,
    { deliverWebhooks = true }: ServiceOptions,
  ) {
    this.activity = activity;
    this.#nodeCache = nodeCache;
    this.#shared = shared;
    this.#dispatcher = deliverWebhooks
      ? new Dispatcher(shared.catalog, shared.network, onFault)
      : undefined;
    this.#scheduler = new Scheduler({
      listDue: (time) => shared.catalog.listDueProposals(time),
      review: async (database, user = ADMIN) =>
        (await new Session(shared, user).database(database)).review,
      removeExpiredAnswers: () => shared.catalog.removeExpiredAnswers(),
      onFault,
    });
  }

  static async open(options: ServiceOptions): Promise<Service> {
    const { cacheBytes = DEFAULT_CACHE_BYTES } = options;
    const { onWarning = (message) => process.emitWarning(message) } = options;
    const resources = {
      activity: new Activity(readLimits(options)),
      nodeCache: new NodeCache(Math.ceil(cacheBytes * (1 - COMMIT_CACHE_SHARE))),
      commitCache: new CommitCache(Math.ceil(cacheBytes * COMMIT_CACHE_SHARE)),
      indexSettings: { ...DEFAULT_INDEX_SETTINGS, ...options.indexes },
      compaction: options.compaction !== false && readCompaction(options.compaction),
      onFault: options.onFault ?? ((error: unknown) => process.emitWarning(error as Error)),
    };
    if (options.onSlowOperation) resources.activity.on('slowOperation', options.onSlowOperation);
    const authenticator = new Authenticator({ ...options, onWarning }, resources.onFault);
    const network = new Network(options, resources.activity);
    const store = await openStore(options, resources.activity);
    const catalog = await Catalog.open(store, resources);
    try {
      const directories = await DirectoryStore.open(catalog);
      const validators = { ...NO_VALIDATORS, ...options.validators };
      const maintenance = new Maintenance(store, catalog);
      await maintenance.finishErasures(resources.onFault);
      const unlimited = unlimitedWith(resources.activity.limits);
      return new Service(
        {
          catalog,
          directories,
          authenticator,
          requestRate: new RequestRate(),
          validators,
          hooks: options.hooks,
          network,
          maintenance,
          files: { signer: new UrlSigner(catalog), activity: resources.activity },
          unlimited,
          onWarning,
          onRefusal: options.onWarning,
        },
        resources,
        options,
      );
    } catch (error) {
      await catalog.close();
      throw error;
    }
  }

  /**
   * Whether `admin` still has the password that everybody knows. A change by another process shows
   * from the next sign-in on.
   */
  get hasDefaultPassword(): boolean {
    const { authenticator, directories } = this.#shared;
    return authenticator.hasDefaultPassword(directories.lastSeen);
  }

  get limits(): Limits {
    return this.activity.limits;
  }

  get cachedBytes(): number {
    return this.#nodeCache.bytes;
  }

  /** Whether the store answers, in good time, the read that every request starts with, and takes writes. */
  isReady(): Promise<boolean> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, READY_WITHIN_MS, false);
      const { directories, catalog } = this.#shared;
      void directories
        .current()
        .then(() => catalog.acceptsWrites())
        .catch(() => false)
        .then(resolve)
        .finally(() => clearTimeout(timer));
    });
  }

  /** The first call starts to build the indexes that classes declare. Tells whether that has ended, or soon does. */
  hasDeclaredIndexes(): Promise<boolean> {
    this.#declaredIndexes ??= this.#shared.catalog.buildDeclaredIndexes().then(
      () => true,
      () => ((this.#declaredIndexes = undefined), false),
    );
    return Promise.race([this.#declaredIndexes, sleep(READY_WITHIN_MS, false, { ref: false })]);
  }

  /** For a request, from its `Authorization` header. */
  async authenticate(header: string | null | undefined, origin?: Origin): Promise<Session> {
    const { authenticator, directories } = this.#shared;
    const signIn = await authenticator.authenticate(directories, header, origin);
    return new Session(this.#shared, signIn.user, signIn);
  }

  get network(): Network {
    return this.#shared.network;
  }

  /** A session with all rights. Code in this process needs no sign-in, since it can read the files. */
  asAdmin(): Session {
    return new Session(this.#shared, ADMIN);
  }

  /** Of the whole store, for code in this process. */
  get maintenance(): Maintenance {
    return this.#shared.maintenance;
  }

  /** Of the user whose rights a database was opened with. */
  sessionOf({ account }: Database): Session {
    return new Session(this.#shared, account);
  }

  /** Resolves once no index is being built. */
  indexesIdle(): Promise<void> {
    return this.#shared.catalog.indexesIdle();
  }

  /** Lets queued writes finish first. */
  async close(): Promise<void> {
    this.#shared.network.close();
    await this.#dispatcher?.close();
    await this.#scheduler.close();
    await this.#shared.maintenance.close();
    await this.#shared.catalog.close();
  }
}
