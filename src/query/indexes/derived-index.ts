/**
 * One index, at whatever states it has been asked for.
 *
 * It reaches a new state by applying the changes from the nearest state that it has; a first build is
 * the same thing, starting from the empty state. Writes never touch it.
 */
import { UNLIMITED } from '../../common/budget.ts';
import { pace } from '../../common/pace.ts';
import { waitFor } from '../../common/wait.ts';
import type { Hash } from '../../store/hash.ts';
import { Spool } from '../../store/spool.ts';
import type { IndexRecords } from '../../store/contract/indexes.ts';
import type { NodeRecords } from '../../store/contract/nodes.ts';
import { editTree, type Edit } from '../../tree/edit.ts';
import { NodeBuffer } from '../../tree/node-buffer.ts';
import type { NodeCache } from '../../tree/node-cache.ts';
import { NodeStore, UnreadableNodeError } from '../../tree/node-store.ts';
import { markNodes } from '../../tree/structure.ts';
import { EMPTY_ROOT, Tree } from '../../tree/tree.ts';

/**
 * The search for the nearest indexed layer stops at one that differs by at most this many leaves.
 */
const CLOSE_LEAVES = 16;
/**
 * An index this many leaves behind is updated at once by each caller. Larger updates are long jobs,
 * which run one at a time.
 */
const NEAR_LEAVES = 512;
/** A sweep keeps the roots of branch heads and this many others, the last used. */
const RECENT_ROOTS = 8;
const SWEEP_AFTER_ROOTS = 128;
const SWEEP_AFTER_BYTES = 32 * 1024 * 1024;

/** An index at one state, and the way there from another. */
export interface IndexTarget {
  /** The index's name. */
  readonly name: string;
  /** The state's name: the root of an instance layer, or the id of a commit. */
  readonly key: Hash;
  /** The work to come from another state, in leaves. Infinity once it is past `limit`. */
  distanceFrom(key: Hash, limit: number): Promise<number>;
  /** Whether coming from that state takes so long that a scan would answer sooner. */
  isMostlyNewSince(key: Hash): Promise<boolean>;
  /** In any order; a later edit of a key wins. Without a key, `index` is the empty one. */
  editsFrom(key: Hash | undefined, index: Tree): AsyncIterable<readonly Edit[]>;
  /** A state from which a first build is quicker than from the empty one. */
  getStart?(): Promise<Start | undefined>;
}

export interface Start {
  readonly key: Hash;
  /** Its entries. Each run is sorted and falls in few places, so it goes into the tree as it comes. */
  readonly runs: AsyncIterable<readonly Edit[]>;
}

export interface IndexHost {
  readonly cache: NodeCache;
  readonly scope: string;
  /** The keys of the branch heads: their instance layers and their ids. */
  headKeys(): Promise<Hash[]>;
  /** Runs work that nobody waits for, and reports its failure. */
  background(work: Promise<unknown>): void;
  /** Is called with the index's name after each long job, which may have changed its size. */
  onBuilt(name: string): void;
  /** Throws once the database is closing. */
  requireOpen(): void;
}

export class DerivedIndex {
  readonly nodes: NodeStore;
  readonly #records: IndexRecords;
  readonly #host: IndexHost;
  /** Index root by the state's key, least recently used first. */
  #roots = new Map<Hash, Hash>();
  readonly #updates = new Map<Hash, Promise<void>>();
  #longJob: { readonly done: Promise<void>; readonly isBuild: boolean } | undefined;
  #isRetired = false;
  #sweeping = false;
  #rootsAfterSweep = RECENT_ROOTS;
  #bytesSinceSweep = 0;

  constructor(records: IndexRecords, host: IndexHost) {
    this.#records = records;
    this.#host = host;
    const tolerant: NodeRecords = {
      stageNodes: (nodes) => records.stageNodes(nodes),
      // What cannot be read counts as missing, so that a damaged index file fails no request.
      readNodes: (hashes) => records.readNodes(hashes).catch(() => []),
    };
    this.nodes = new NodeStore(tolerant, host.cache, `${host.scope}i`);
  }

  /**
   * Returns the index at `target`. If it must be built first and `mayScan()` returns true, it
   * returns undefined instead of waiting. The wait has the limit on bulk work.
   */
  async at(
    target: IndexTarget,
    mayScan: () => boolean,
    budget = UNLIMITED,
  ): Promise<Tree | undefined> {
    while (!this.#isRetired) {
      const root = this.#roots.get(target.key);
      if (root) {
        this.#remember(target.key, root);
        return new Tree(this.nodes, root);
      }
      await this.#update(target);
      const job = this.#longJob;
      if (!job || this.#roots.has(target.key)) continue;
      if (job.isBuild && mayScan()) return undefined;
      await budget.untimed(waitFor(job.done, () => budget.checkBulk()));
    }
    return undefined;
  }

  /** Whether `at` would need no long job. */
  async isNear(target: IndexTarget): Promise<boolean> {
    const isWithin = async (leaves: number) =>
      this.#roots.has(target.key) || (await this.#nearest(target, leaves)) !== undefined;
    if (await isWithin(CLOSE_LEAVES)) return true;
    await this.#reloadRoots();
    return isWithin(NEAR_LEAVES);
  }

  /** Stops the index. Resolves once all of its pending writes have ended. */
  async retire(): Promise<void> {
    this.#isRetired = true;
    await Promise.allSettled(this.#updates.values());
    await Promise.allSettled([this.#longJob?.done]);
  }

  /**
   * Handles an unreadable node. If another process has swept the layer's root, reloading the roots
   * is enough. Otherwise the index is damaged, and is dropped.
   */
  async recover(layer: Hash): Promise<void> {
    const hadRoot = this.#roots.has(layer);
    await this.#reloadRoots();
    if (hadRoot && !this.#roots.has(layer)) return;
    this.#roots.clear();
    await this.#records.drop();
  }

  /**
   * Updates the index to `target` if that is near. Otherwise it starts a long job, unless one runs.
   */
  #update(target: IndexTarget): Promise<void> {
    let update = this.#updates.get(target.key);
    if (!update) {
      update = this.#advance(target).finally(() => this.#updates.delete(target.key));
      this.#updates.set(target.key, update);
    }
    return update;
  }

  async #advance(target: IndexTarget): Promise<void> {
    let near = await this.#nearest(target, CLOSE_LEAVES);
    if (!near) {
      // Another process may have got closer.
      await this.#reloadRoots();
      if (this.#roots.has(target.key)) return;
      near = await this.#nearest(target, NEAR_LEAVES);
    }
    if (near) return this.#derive(near, target);
    if (this.#longJob) return;

    const far = await this.#nearest(target, Infinity);
    const isBuild = !far || (await target.isMostlyNewSince(far));
    if (this.#longJob) return;
    const done = this.#derive(far, target).finally(() => {
      this.#longJob = undefined;
      this.#host.onBuilt(target.name);
    });
    this.#longJob = { done, isBuild };
    // Nothing pins the layer for a job that outlasts its reader, so a collection may remove it.
    this.#host.background(
      done.catch((error: unknown) => {
        if (!(error instanceof UnreadableNodeError) || error.source === this.nodes) throw error;
      }),
    );
  }

  async #nearest(target: IndexTarget, limit: number): Promise<Hash | undefined> {
    let nearest: Hash | undefined;
    for (const key of [...this.#roots.keys()].reverse()) {
      // A state is gone if the write that made it failed, or its commit has been collected.
      const apart = await target.distanceFrom(key, limit).catch(unlessUnreadable);
      if (apart === Infinity) continue;
      if (apart <= CLOSE_LEAVES) return key;
      [nearest, limit] = [key, apart - 1];
      await pace();
    }
    return nearest;
  }

  async #derive(from: Hash | undefined, to: IndexTarget): Promise<void> {
    const basedOn = from === EMPTY_ROOT ? undefined : from;
    let baseRoot = basedOn ? this.#roots.get(basedOn) : EMPTY_ROOT;
    if (!baseRoot) return;
    const edits = new Spool();
    try {
      const buffer = new NodeBuffer(this.nodes);
      const start = basedOn ? undefined : await to.getStart?.();
      if (start)
        for await (const run of this.#whileOpen(start.runs))
          baseRoot = await editTree(buffer, baseRoot, [run]);
      const batches = to.editsFrom(start?.key ?? basedOn, new Tree(buffer, baseRoot));
      for await (const batch of this.#whileOpen(batches)) {
        for (const [key, value] of batch) edits.set(key, value);
        await edits.settle();
        await pace();
      }
      const root = await editTree(buffer, baseRoot, this.#whileOpen(edits.sorted()));
      const nodes = buffer.unstored();
      if (!(await this.#records.saveRoot({ layer: to.key, root }, nodes, basedOn))) {
        return await this.#reloadRoots();
      }
      buffer.markStored(nodes);
      this.#remember(to.key, root);
      this.#bytesSinceSweep += buffer.addedBytes;
    } catch (error) {
      if (!(error instanceof UnreadableNodeError) || !basedOn) throw error;
      // The base is of no use: part of its index, or of its layer, has been removed.
      await (error.source === this.nodes ? this.recover(basedOn) : this.#forget(basedOn));
    } finally {
      edits.clear();
    }
    this.#sweepIfDue();
  }

  /** Removes a layer's root. Its nodes are deleted by the next sweep. */
  async #forget(layer: Hash): Promise<void> {
    await this.#reloadRoots();
    const keep = [...this.#roots.keys()].filter((other) => other !== layer);
    await this.#records.sweep({ keep, layers: [layer], nodes: [] });
    this.#roots.delete(layer);
  }

  async *#whileOpen<T>(batches: AsyncIterable<T>): AsyncGenerator<T> {
    for await (const batch of batches) {
      this.#host.requireOpen();
      yield batch;
    }
  }

  #remember(layer: Hash, root: Hash): void {
    this.#roots.delete(layer);
    this.#roots.set(layer, root);
  }

  async #reloadRoots(): Promise<void> {
    const stored = await this.#records.listRoots();
    const usedHere = [...this.#roots.keys()];
    this.#roots = new Map(stored.map(({ layer, root }) => [layer, root]));
    for (const layer of usedHere) {
      const root = this.#roots.get(layer);
      if (root) this.#remember(layer, root);
    }
  }

  #sweepIfDue(): void {
    const due =
      this.#roots.size > this.#rootsAfterSweep + SWEEP_AFTER_ROOTS ||
      (this.#bytesSinceSweep > SWEEP_AFTER_BYTES && this.#roots.size > this.#rootsAfterSweep);
    // A long job's staged nodes have no root yet, and would look like garbage.
    if (!due || this.#sweeping || this.#longJob) return;
    this.#sweeping = true;
    this.#host.background(this.#sweep().finally(() => (this.#sweeping = false)));
  }

  async #sweep(): Promise<void> {
    const stored = await this.#records.listNodes();
    const heads = new Set(await this.#host.headKeys());
    const reached = new Set<Hash>();
    // A round fails if a root was saved meanwhile. The next has only that root left to mark.
    for (let round = 0; round < 10; round++) {
      await this.#reloadRoots();
      const roots = [...this.#roots];
      const kept = new Map(
        roots.filter(([layer], index) => heads.has(layer) || index >= roots.length - RECENT_ROOTS),
      );
      for (const root of kept.values()) await markNodes(new Tree(this.nodes, root), reached);
      const layers = roots.map(([layer]) => layer).filter((layer) => !kept.has(layer));
      const nodes = stored.filter((hash) => !reached.has(hash));
      if (await this.#records.sweep({ keep: [...kept.keys()], layers, nodes })) {
        for (const layer of layers) this.#roots.delete(layer);
        this.#rootsAfterSweep = Math.max(kept.size, RECENT_ROOTS);
        this.#bytesSinceSweep = 0;
        return;
      }
    }
  }
}

function unlessUnreadable(error: unknown): number {
  if (error instanceof UnreadableNodeError) return Infinity;
  throw error;
}
