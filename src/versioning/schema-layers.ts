/** Schemas to and from their layers. Each is compiled once. */
import { LRUCache } from 'lru-cache';
import { jsonEquals, type JsonObject } from '../json/value.ts';
import { compileSchema } from '../model/definitions/compile.ts';
import type { Schema } from '../model/schema.ts';
import { compareBytes, encodeText } from '../store/bytes.ts';
import type { Hash } from '../store/hash.ts';
import { REMOVED, type Edit } from '../tree/edit.ts';
import { encodeJson, JsonTree } from '../tree/json-tree.ts';
import type { NodeBuffer } from '../tree/node-buffer.ts';
import type { NodeReader } from '../tree/node-store.ts';

const CACHED_SCHEMAS = 16;

export interface StoredSchema {
  readonly schema: Schema;
  readonly schemaLayer: Hash;
}

export class SchemaLayers {
  readonly #compiled = new LRUCache<Hash, Schema>({ max: CACHED_SCHEMAS });

  async read(nodes: NodeReader, layer: Hash): Promise<Schema> {
    const cached = this.#compiled.get(layer);
    if (cached) return cached;
    const definitions = new Map<string, JsonObject>();
    for await (const batch of new JsonTree<string, JsonObject>(nodes, layer).scan()) {
      for (const { id, body } of batch) definitions.set(id, body);
    }
    const schema = this.#compiled.get(layer) ?? compileSchema(definitions, { isStored: true });
    this.#compiled.set(layer, schema);
    return schema;
  }

  async write(buffer: NodeBuffer, base: StoredSchema, schema: Schema): Promise<Hash> {
    if (schema === base.schema) return base.schemaLayer;
    const [before, after] = [base.schema.definitions, schema.definitions];
    const edits = [...new Set([...before.keys(), ...after.keys()])]
      .filter((key) => !jsonEquals(before.get(key), after.get(key)))
      .map((key): Edit => [
        encodeText(key),
        after.has(key) ? encodeJson(key, after.get(key)!) : REMOVED,
      ])
      .sort(([a], [b]) => compareBytes(a, b));
    return (await new JsonTree(buffer, base.schemaLayer).edit(buffer, [edits])).root;
  }
}
