/** A database's indexes: starts them on demand, falls back on a scan, and bounds their size. */
import type { Budget } from '../../common/budget.ts';
import { MEGABYTE } from '../../common/limits.ts';
import { pace } from '../../common/pace.ts';
import { Pending } from '../../common/pending.ts';
import type { Hash } from '../../store/hash.ts';
import type { IndexCatalog } from '../../store/contract/indexes.ts';
import { closed } from '../../store/store.ts';
import type { NodeCache } from '../../tree/node-cache.ts';
import { UnreadableNodeError } from '../../tree/node-store.ts';
import type { Tree } from '../../tree/tree.ts';
import type { InstanceLayer } from '../layer.ts';
import { LINKS, MEMBERS, type IndexDefinition } from './definition.ts';
import { DerivedIndex, type IndexHost, type IndexTarget } from './derived-index.ts';
import { layerTarget } from './layer-target.ts';

export interface IndexSettings {
  /** A layer with fewer documents is scanned: that is as quick as an index, and stores nothing. */
  readonly minDocuments: number;
  /**
   * The most bytes that one database's indexes take, besides `MEMBERS`, `LINKS` and the declared
   * ones. The least recently used are dropped.
   */
  readonly maxBytes: number;
  /** As `maxBytes`, for their number. */
  readonly maxIndexes: number;
}

export const DEFAULT_INDEX_SETTINGS: IndexSettings = {
  minDocuments: 256,
  maxBytes: 8 * 1024 * MEGABYTE,
  maxIndexes: 1000,
};
/**
 * An index that was used within this time is not dropped for the sake of bytes. Queries that go round
 * more indexes than fit would otherwise drop each one just before it is wanted again.
 */
const IN_USE_MS = 10 * 60_000;

const MARK_USED_EVERY_MS = 60_000;

export interface IndexesOptions {
  readonly store: IndexCatalog;
  readonly cache: NodeCache;
  readonly scope: string;
  readonly settings: IndexSettings;
  readonly headKeys: () => Promise<Hash[]>;
  /** Is called with an index's faults. They fail no request, because a scan answers instead. */
  readonly onFault: (error: unknown) => void;
}

interface OpenIndex {
  readonly index: DerivedIndex;
  usedAt: number;
  markedAt: number;
  scanning: boolean;
}

export class Indexes {
  readonly #options: IndexesOptions;
  readonly #host: IndexHost;
  /** Least recently used first. */
  readonly #open = new Map<string, OpenIndex>();
  readonly #running = new Pending();
  /** The bytes of each stored index, as they were after its last build. */
  readonly #sizes = new Map<string, number>();
  /** The names of those that are never dropped. */
  #kept = new Set([MEMBERS.name, LINKS.name]);
  /** Until then, the indexes in use fill all the room, so no new one is built. */
  #fullUntil = 0;
  #closed = false;

  constructor(options: IndexesOptions) {
    this.#options = options;
    this.#host = {
      ...options,
      background: (work) => this.#background(work),
      onBuilt: (name) => {
        this.#sizes.delete(name);
        this.#background(this.#evict());
      },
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
   * But nobody waits for `MEMBERS`, since a scan for a class decodes no other class's documents.
   */
  use<T>(
    definition: IndexDefinition,
    layer: InstanceLayer,
    read: (index: Tree) => Promise<T>,
    scan: () => Promise<T>,
    budget?: Budget,
  ): Promise<T> {
    return this.#use(layerTarget(definition, layer), read, scan, 'whileBuilding', budget);
  }

  /** As `use`, where a scan is slower than a build. It scans only if the index fails. */
  waitFor<T>(
    target: IndexTarget,
    read: (index: Tree) => Promise<T>,
    scan: () => Promise<T>,
    budget: Budget,
  ): Promise<T> {
    return this.#use(target, read, scan, 'never', budget);
  }

  async #use<T>(
    target: IndexTarget,
    read: (index: Tree) => Promise<T>,
    scan: () => Promise<T>,
    scans: 'whileBuilding' | 'never',
    budget?: Budget,
  ): Promise<T> {
    const { name } = target;
    if (this.#lacksRoomFor(name)) return scan();
    const open = this.#touch(name);
    let isScanner = false;
    const claimScan = () =>
      scans === 'whileBuilding' &&
      (name === MEMBERS.name || (!open.scanning && (open.scanning = isScanner = true)));
    try {
      const tree = await open.index.at(target, claimScan, budget).catch((error: unknown) => {
        // If the request has stopped waiting, that is no fault of the index.
        budget?.checkBulk();
        return this.#report(error);
      });
      if (!tree) return await scan();
      return await read(tree).catch(async (error: unknown) => {
        if (!(error instanceof UnreadableNodeError) || error.source !== open.index.nodes)
          throw error;
        await open.index.recover(target.key).catch((fault) => this.#report(fault));
        return scan();
      });
    } finally {
      if (isScanner) open.scanning = false;
    }
  }

  /** Whether `use` would neither wait for a long job nor start one. */
  async isNear(definition: IndexDefinition, layer: InstanceLayer): Promise<boolean> {
    if (this.#lacksRoomFor(definition.name)) return true;
    const { index } = this.#touch(definition.name);
    // If the index fails, `use` reports that and scans.
    return index.isNear(layerTarget(definition, layer)).catch(() => true);
  }

  /** Resolves once the index is at `layer`, or has failed. */
  reach(definition: IndexDefinition, layer: InstanceLayer): Promise<void> {
    const nothing = () => Promise.resolve();
    return this.#use(layerTarget(definition, layer), nothing, nothing, 'never');
  }

  /** From now on these are never dropped. Resolves once all of them have been built. */
  async keep(targets: readonly IndexTarget[], layer: InstanceLayer): Promise<void> {
    this.#kept = new Set([MEMBERS, LINKS, ...targets].map(({ name }) => name));
    if (!(await this.areWorthUsing(layer))) return;
    for (const target of targets) await this.#touch(target.name).index.at(target, () => false);
  }

  /** Resolves once no index is being built or swept. */
  idle(): Promise<void> {
    return this.#running.idle();
  }

  close(): Promise<void> {
    this.#closed = true;
    return this.idle();
  }

  #lacksRoomFor(name: string): boolean {
    const isKnown = this.#open.has(name) || this.#sizes.has(name) || this.#kept.has(name);
    return !isKnown && Date.now() < this.#fullUntil;
  }

  #touch(name: string): OpenIndex {
    const { store } = this.#options;
    let open = this.#open.get(name);
    const isNew = !open;
    open ??= {
      index: new DerivedIndex(store.index(name), this.#host),
      usedAt: 0,
      markedAt: 0,
      scanning: false,
    };
    this.#open.delete(name);
    this.#open.set(name, open);
    open.usedAt = Date.now();
    if (open.usedAt - open.markedAt > MARK_USED_EVERY_MS) {
      open.markedAt = open.usedAt;
      this.#background(store.index(name).markUsed());
    }
    if (isNew) this.#background(this.#evict());
    return open;
  }

  async #evict(): Promise<void> {
    const { store, settings } = this.#options;
    const notUsedHere = (await store.listIndexes()).filter((name) => !this.#open.has(name));
    const evictable = [...notUsedHere, ...this.#open.keys()].filter(
      (name) => !this.#kept.has(name),
    );
    let [count, bytes] = [evictable.length, 0];
    for (const name of evictable) {
      if (!this.#sizes.has(name)) this.#sizes.set(name, await store.index(name).size());
      bytes += this.#sizes.get(name) ?? 0;
      await pace();
    }
    for (const name of evictable) {
      const open = this.#open.get(name);
      if (count-- <= settings.maxIndexes) {
        if (bytes <= settings.maxBytes) return;
        this.#fullUntil = (open?.usedAt ?? 0) + IN_USE_MS;
        if (Date.now() < this.#fullUntil) return;
      }
      bytes -= this.#sizes.get(name) ?? 0;
      this.#sizes.delete(name);
      this.#open.delete(name);
      await open?.index.retire();
      if (!this.#open.has(name)) await store.index(name).drop();
    }
  }

  #background(work: Promise<unknown>): void {
    void this.#running.track(work.catch((error) => this.#report(error)));
  }

  #report(error: unknown): undefined {
    if (!this.#closed) this.#options.onFault(error);
  }
}
