/** An index of documents at one instance layer. It is reached by applying the diff from another layer. */
import type { Hash } from '../../store/hash.ts';
import { REMOVED, type Edit } from '../../tree/edit.ts';
import { JsonTree } from '../../tree/json-tree.ts';
import { leavesApart } from '../../tree/structure.ts';
import { EMPTY_ROOT, type Tree } from '../../tree/tree.ts';
import type { InstanceLayer } from '../layer.ts';
import type { IndexDefinition } from './definition.ts';
import type { IndexTarget } from './derived-index.ts';

/** `editsFrom` is given the other layer, and the index at that one. */
export function targetAt(
  layer: InstanceLayer,
  name: string,
  editsFrom: (from: InstanceLayer, index: Tree) => AsyncIterable<readonly Edit[]>,
): IndexTarget {
  const layerAt = (root: Hash): InstanceLayer => new JsonTree(layer.tree.nodes, root);
  return {
    name,
    key: layer.root,
    distanceFrom: (key, limit) => leavesApart(layerAt(key).tree, layer.tree, limit),
    isMostlyNewSince: async (key) =>
      (await layer.tree.size()) > 2 * (await layerAt(key).tree.size()),
    editsFrom: (key = EMPTY_ROOT, index) => editsFrom(layerAt(key), index),
  };
}

export function layerTarget(definition: IndexDefinition, layer: InstanceLayer): IndexTarget {
  return targetAt(layer, definition.name, async function* (from) {
    for await (const changes of from.changesTo(layer, definition.prefilter)) {
      const edits: Edit[] = [];
      for (const { id, before, after } of changes) {
        const added = after ? definition.entriesOf({ id, body: after }) : [];
        const old = new Set(
          before && definition.entriesOf({ id, body: before }).map((one) => one.key),
        );
        for (const one of added) if (!old.delete(one.key)) edits.push([one.key, one.value]);
        for (const one of old) edits.push([one, REMOVED]);
      }
      yield edits;
    }
  });
}
