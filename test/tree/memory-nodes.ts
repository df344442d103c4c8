import { NodeBuffer } from '../../src/tree/node-buffer.ts';
import { NodeCache } from '../../src/tree/node-cache.ts';
import { NodeStore } from '../../src/tree/node-store.ts';

/** Nodes of a few entries each, so that a hundred keys make a tree of several levels. */
export const TINY_SHAPE = {
  leaf: { min: 8, scale: 24, max: 48 },
  inner: { min: 30, scale: 80, max: 140 },
};

/** A node store over a Map that counts its reads. By default its cache is too small to hold a node. */
export function memoryNodes(cacheBytes = 1) {
  const stored = new Map();
  const reads = { calls: 0, nodes: 0 };
  const records = {
    async readNodes(hashes) {
      reads.calls++;
      reads.nodes += hashes.length;
      return hashes.map((hash) => stored.get(hash));
    },
    async stageNodes(nodes) {
      for (const { hash, bytes } of nodes) stored.set(hash, bytes);
    },
  };
  const nodes = new NodeStore(records, new NodeCache(cacheBytes), '');
  return {
    nodes,
    stored,
    reads,
    /** Runs an edit on a buffer, and stores what it made. */
    async write(edit) {
      const buffer = new NodeBuffer(nodes);
      const result = await edit(buffer);
      await records.stageNodes(buffer.unstored());
      return result;
    },
  };
}

export const sortedEntries = (map) => [...map].sort(([a], [b]) => (a < b ? -1 : 1));

export async function collect(batches) {
  const all = [];
  for await (const batch of batches) all.push(...batch);
  return all;
}
