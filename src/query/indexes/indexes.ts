/** A database's indexes: starts them on demand, falls back on a scan, and bounds their number. */
import type { Hash } from '../../store/hash.ts';
import type { IndexCatalog } from '../../store/contract/indexes.ts';
import { closed } from '../../store/store.ts';
import type { NodeCache } from '../../tree/node-cache.ts';
import { UnreadableNodeError } from '../../tree/node-store.ts';
import type { Tree } from '../../tree/tree.ts';
import type { InstanceLayer } from '../layer.ts';
import { LINKS, MEMBERS, type IndexDefinition } from './definition.ts';
import { DerivedIndex, type IndexHost } from './derived-index.ts';

export interface IndexSettings {
  /** A layer with fewer documents is scanned: that is as quick as an index, and stores nothing. */
  readonly minDocuments: number;
  /**
   * The most indexes in one database, besides `MEMBERS` and `LINKS`. The least recently used are
   * dropped.
   */
  readonly maxIndexes: number;
}

export const DEFAULT_INDEX_SETTINGS: IndexSettings = { minDocuments: 256, maxIndexes: 48 };

const MARK_USED_EVERY_MS = 60_000;

export interface IndexesOptions {
  readonly store: IndexCatalog;
  readonly cache: NodeCache;
  readonly scope: string;
  readonly settings: IndexSettings;
  readonly headLayers: () => Promise<Hash[]>;
  /** Is called with an index's faults. They fail no request, because a scan answers instead. */
  readonly onFault: (error: unknown) => void;
}

interface OpenIndex {
  readonly index: DerivedIndex;
  markedAt: number;
  scanning: boolean;
}

export class Indexes {
  readonly #options: IndexesOptions;
  readonly #host: IndexHost;
  /** Least recently used first. */
  readonly #open = new Map<string, OpenIndex>();
  readonly #running = new Set<Promise<unknown>>();
  #closed = false;

  constructor(options: IndexesOptions) {
    this.#options = options;
    this.#host = {
      ...options,
      background: (work) => this.#background(work),
      requireOpen: () => {
        if (this.#closed) throw closed();
      },
    };
  }

  async areWorthUsing(layer: InstanceLayer): Promise<boolean> {
    return (await layer.tree.size()) >= this.#options.settings.minDocuments;
  }

  /**
   * Answers through the index, or by `scan` while that is being built. One caller scans at a time
   * and the others wait, because many scans at once would keep the build from ever ending.
   */
  async use<T>(
    definition: IndexDefinition,
    layer: InstanceLayer,
    read: (index: Tree) => Promise<T>,
    scan: () => Promise<T>,
  ): Promise<T> {
    const open = this.#touch(definition);
    let isScanner = false;
    const claimScan = () => !open.scanning && (open.scanning = isScanner = true);
    try {
      const tree = await open.index.at(layer, claimScan).catch((error) => this.#report(error));
      if (!tree) return await scan();
      return await read(tree).catch(async (error: unknown) => {
        if (!(error instanceof UnreadableNodeError) || error.source !== open.index.nodes)
          throw error;
        await open.index.recover(layer.root).catch((fault) => this.#report(fault));
        return scan();
      });
    } finally {
      if (isScanner) open.scanning = false;
    }
  }

  /** Resolves once no index is being built or swept. */
  async idle(): Promise<void> {
    while (this.#running.size > 0) await Promise.all(this.#running);
  }

  close(): Promise<void> {
    this.#closed = true;
    return this.idle();
  }

  #touch(definition: IndexDefinition): OpenIndex {
    const { name } = definition;
    const { store } = this.#options;
    let open = this.#open.get(name);
    const isNew = !open;
    open ??= {
      index: new DerivedIndex(definition, store.index(name), this.#host),
      markedAt: 0,
      scanning: false,
    };
    this.#open.delete(name);
    this.#open.set(name, open);
    if (Date.now() - open.markedAt > MARK_USED_EVERY_MS) {
      open.markedAt = Date.now();
      this.#background(store.index(name).markUsed());
    }
    if (isNew) this.#background(this.#evict());
    return open;
  }

  async #evict(): Promise<void> {
    const { store, settings } = this.#options;
    const notUsedHere = (await store.listIndexes()).filter((name) => !this.#open.has(name));
    const evictable = [...notUsedHere, ...this.#open.keys()].filter(
      (name) => name !== MEMBERS.name && name !== LINKS.name,
    );
    for (const name of evictable.slice(0, Math.max(0, evictable.length - settings.maxIndexes))) {
      const open = this.#open.get(name);
      this.#open.delete(name);
      await open?.index.retire();
      if (!this.#open.has(name)) await store.index(name).drop();
    }
  }

  #background(work: Promise<unknown>): void {
    const running = work
      .catch((error) => this.#report(error))
      .finally(() => this.#running.delete(running));
    this.#running.add(running);
  }

  #report(error: unknown): undefined {
    if (!this.#closed) this.#options.onFault(error);
  }
}
