import type { Body, Document } from '../model/document.ts';
import type { StoredId, StoredName } from '../model/stored-iri.ts';
import { encodeText } from '../store/bytes.ts';
import type { JsonChange, JsonTree, Prefilter } from '../tree/json-tree.ts';

/** The documents of one state. */
export type InstanceLayer = JsonTree<StoredId, Body>;
export type DocumentChange = JsonChange<StoredId, Body>;

export async function getDocuments(
  layer: InstanceLayer,
  ids: readonly StoredId[],
): Promise<(Document | undefined)[]> {
  const bodies = await layer.getMany(ids);
  return bodies.map((body, index) => body && { id: ids[index]!, body });
}

/** Passes documents of these types. `@type` sorts after every other key of a body. */
export function typePrefilter(types: Iterable<StoredName>): Prefilter {
  const endings = new Set(Array.from(types, (type) => encodeText(`${JSON.stringify(type)}}`)));
  const typeKey = '"@type":';
  return (bytes) => endings.has(bytes.slice(bytes.lastIndexOf(typeKey) + typeKey.length));
}
