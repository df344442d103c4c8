import type { Body, Document } from '../model/document.ts';
import type { StoredId, StoredName } from '../model/stored-iri.ts';
import { encodeText, type Bytes } from '../store/bytes.ts';
import {
  decodeJson,
  unpackedEntries,
  type JsonChange,
  type JsonTree,
  type Prefilter,
} from '../tree/json-tree.ts';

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

const TYPE_KEY = '"@type":';

/** The end of a stored body, which is its type, since `@type` sorts after every other key. */
const endingOf = (canonical: Bytes) =>
  canonical.slice(canonical.lastIndexOf(TYPE_KEY) + TYPE_KEY.length);

/** Passes documents of these types. */
export function typePrefilter(types: Iterable<StoredName>): Prefilter {
  const endings = new Set(Array.from(types, (type) => encodeText(`${JSON.stringify(type)}}`)));
  return (bytes) => endings.has(endingOf(bytes));
}

/** Every document's key and type, in the order of ids. No body is parsed. */
export async function* scanTypes(layer: InstanceLayer): AsyncGenerator<[Bytes, StoredName][]> {
  const types = new Map<Bytes, StoredName>();
  const decode = (ending: Bytes) => decodeJson<StoredName>(ending.slice(0, -1));
  for await (const entries of unpackedEntries(layer.tree)) {
    yield entries.map(({ key, value }) => [
      key,
      types.getOrInsertComputed(endingOf(value), decode),
    ]);
  }
}
