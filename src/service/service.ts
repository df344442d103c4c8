/** The only way to stored data for the front doors. Each operation resolves, authorises, then acts. */
import { Authenticator, DEFAULT_ADMIN_PASSWORD } from '../access/authenticate.ts';
import { ADMIN } from '../access/rights.ts';
import { DEFAULT_INDEX_SETTINGS, type IndexSettings } from '../query/indexes/indexes.ts';
import { SqliteStore } from '../store/sqlite/sqlite-store.ts';
import { createNodeCache } from '../tree/node-store.ts';
import { Catalog } from '../versioning/catalog.ts';
import { createCommitCache } from '../versioning/commit-graph.ts';
import { Session } from './session.ts';

export const DEFAULT_CACHE_BYTES = 160 * 1024 * 1024;
/** The part of the cache that holds commits. The rest holds tree nodes. */
const COMMIT_CACHE_SHARE = 0.1;

export interface ServiceOptions {
  /** The data folder. It is created if it does not exist. */
  readonly data: string;
  readonly adminPassword?: string;
  readonly cacheBytes?: number;
  readonly indexes?: Partial<IndexSettings>;
  /** Hears of faults in background work, which no request fails for. */
  readonly onFault?: (error: unknown) => void;
}

export class Service {
  /** Whether `admin` still has the password that everybody knows. */
  readonly hasDefaultPassword: boolean;
  readonly #catalog: Catalog;
  readonly #authenticator: Authenticator;

  private constructor(catalog: Catalog, authenticator: Authenticator, hasDefaultPassword: boolean) {
    this.#catalog = catalog;
    this.#authenticator = authenticator;
    this.hasDefaultPassword = hasDefaultPassword;
  }

  static async open(options: ServiceOptions): Promise<Service> {
    const { adminPassword = DEFAULT_ADMIN_PASSWORD, cacheBytes = DEFAULT_CACHE_BYTES } = options;
    const authenticator = new Authenticator(adminPassword);
    const resources = {
      nodeCache: createNodeCache(Math.ceil(cacheBytes * (1 - COMMIT_CACHE_SHARE))),
      commitCache: createCommitCache(Math.ceil(cacheBytes * COMMIT_CACHE_SHARE)),
      indexSettings: { ...DEFAULT_INDEX_SETTINGS, ...options.indexes },
      onFault: options.onFault ?? ((error: unknown) => process.emitWarning(error as Error)),
    };
    const catalog = new Catalog(await SqliteStore.open(options.data), resources);
    return new Service(catalog, authenticator, adminPassword === DEFAULT_ADMIN_PASSWORD);
  }

  /** For a request, from its `Authorization` header. */
  authenticate(header: string | null | undefined): Promise<Session> {
    return Promise.resolve().then(
      () => new Session(this.#catalog, this.#authenticator.authenticate(header)),
    );
  }

  /** For code in this process, which could read the files anyway. */
  asAdmin(): Session {
    return new Session(this.#catalog, ADMIN);
  }

  /** Resolves once no index is being built. */
  indexesIdle(): Promise<void> {
    return this.#catalog.indexesIdle();
  }

  /** Lets queued writes finish first. */
  close(): Promise<void> {
    return this.#catalog.close();
  }
}
