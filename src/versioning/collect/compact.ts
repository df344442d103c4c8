/**
 * Marks the nodes of every commit, and gives each its smallest stored form.
 *
 * Branch heads come first and stay whole, so that they are quick to read. Then come all commits,
 * newest first, and a node may become a delta against the node that replaced it. A base is always
 * visited and stored before its deltas. So an interruption leaves no cycle of deltas, and at the
 * end the base of every marked node is marked too.
 */
import { toBuffer } from '../../store/bytes.ts';
import type { Hash } from '../../store/hash.ts';
import {
  baseOf,
  decodeNode,
  DELTA_SHARE,
  encodeDelta,
  encodeWhole,
  isPlain,
} from '../../store/node-encoding.ts';
import { Spool } from '../../store/spool.ts';
import type { EncodedNode, HashedNode } from '../../store/contract/nodes.ts';
import { isFileNode } from '../../tree/file-nodes.ts';
import { loadNode } from '../../tree/node-store.ts';
import { readCommit, type Layers } from '../commit.ts';
import { branchRef } from '../refs.ts';
import { SPOOL_BYTES, type CommitList } from './commit-list.ts';
import type { Sweep } from './commits.ts';
import { requireVisit, type NodeWalk, type Visit } from './node-walk.ts';

/** After a collection, reading a node takes at most this many deltas. */
export const MAX_CHAIN = 16;
/** A delta this small is used without compressing the whole node to compare. */
const SMALL_DELTA_BYTES = 128;
export const BATCH_NODES = 128;
const BATCH_BYTES = 1024 * 1024;

export class Compaction {
  nodes = 0;
  savedBytes = 0;
  readonly #sweep: Sweep;
  readonly #walk: NodeWalk;
  readonly #waiting = new Map<Hash, HashedNode & { readonly saving: number }>();
  #waitingBytes = 0;

  constructor(sweep: Sweep, walk: NodeWalk) {
    this.#sweep = sweep;
    this.#walk = walk;
  }

  async run(list: CommitList): Promise<void> {
    const { store } = this.#sweep;
    let anyHead: Layers | undefined;
    for (const { name, commit } of await store.listRefs()) {
      const [row] = name.startsWith(branchRef('')) ? await store.readCommits([commit]) : [];
      if (!row) continue;
      const head = readCommit(row);
      await this.#layers(head, undefined);
      anyHead ??= head;
    }

    const children = new Spool(SPOOL_BYTES);
    try {
      for await (const batch of list.batches()) {
        for (const { id, schema, instance, references } of batch) {
          const child = children.get(id);
          await this.#layers({ schema, instance }, child ? (JSON.parse(child) as Layers) : anyHead);
          for (const [index, parent] of references.entries()) {
            if (index > 0 && children.get(parent)) continue;
            children.set(parent, JSON.stringify({ schema, instance }));
          }
        }
        await children.settle();
      }
    } finally {
      children.clear();
    }
    await this.#flush();
  }

  async #layers(layers: Layers, newer: Layers | undefined): Promise<void> {
    for (const layer of ['schema', 'instance'] as const) {
      for await (const found of this.#walk.layer(layers[layer], newer?.[layer])) {
        const visit = requireVisit(found);
        const { hash, stored } = visit;
        const form = await this.#choose(visit, newer !== undefined);
        const base = baseOf(form);
        this.#walk.note(hash, String(base ? this.#chainOf(base) + 1 : 0));
        if (form === stored) continue;
        this.#waiting.set(hash, { ...form, hash, saving: stored.bytes.length - form.bytes.length });
        this.#waitingBytes += stored.bytes.length + form.bytes.length;
        if (this.#waiting.size >= BATCH_NODES || this.#waitingBytes >= BATCH_BYTES) {
          await this.#flush();
        }
      }
    }
  }

  async #choose(visit: Visit, mayBeDelta: boolean): Promise<EncodedNode> {
    const { hash, bytes, stored } = visit;
    // A file may outlast every commit, so its nodes must not depend on those of one.
    if (isFileNode(bytes)) return stored;
    const oldBase = baseOf(stored);
    if (!oldBase && this.#sweep.keepsWhole) return stored;
    if (mayBeDelta && oldBase && this.#chainOf(oldBase) < MAX_CHAIN) return stored;

    const successor = await visit.successor();
    const base = successor && this.#chainOf(successor) < MAX_CHAIN ? successor : undefined;
    const baseBytes = base && toBuffer((await loadNode(this.#walk.nodes, base)).bytes);
    const delta = base && (await encodeDelta(bytes, { hash: base, bytes: baseBytes! }));
    let form = delta;
    if (!delta || delta.bytes.length > SMALL_DELTA_BYTES) {
      const whole = oldBase || isPlain(stored) ? await encodeWhole(bytes) : stored;
      if (!delta || delta.bytes.length > whole.bytes.length * DELTA_SHARE) form = whole;
    }
    if (!oldBase && form!.bytes.length >= stored.bytes.length) return stored;
    // The new form replaces the only copy of the node, so it is decoded and checked first.
    if (!decodeNode(hash, form!, form === delta ? baseBytes : undefined).equals(bytes)) {
      throw new Error(`Node ${hash} does not come back from its new form`);
    }
    return form!;
  }

  /** How many deltas it takes to read a node. Infinite for one that has no settled form yet. */
  #chainOf(hash: Hash): number {
    return Number(this.#walk.noteOf(hash) || Infinity);
  }

  async #flush(): Promise<void> {
    if (this.#waiting.size === 0) return;
    for (const hash of await this.#sweep.collection.rewriteNodes([...this.#waiting.values()])) {
      this.nodes++;
      this.savedBytes += this.#waiting.get(hash)!.saving;
    }
    this.#waiting.clear();
    this.#waitingBytes = 0;
  }
}
