/** A tree that maps ids to JSON values. Each layer of a state is one. */
import { VarveError } from '../common/errors.ts';
import { requireParsable } from '../common/footprint.ts';
import { parseStoredJson } from '../json/parse.ts';
import { printCanonical } from '../json/print.ts';
import type { Json } from '../json/value.ts';
import { decodeText, encodeText, toBuffer, type Bytes } from '../store/bytes.ts';
import type { Hash } from '../store/hash.ts';
import { diffTrees } from './diff.ts';
import { editTree, type Edits } from './edit.ts';
import type { NodeBuffer } from './node-buffer.ts';
import type { NodeReader } from './node-store.ts';
import type { Difference, Entry } from './node.ts';
import {
  hasPointer,
  MAX_VALUE_BYTES,
  packEntry,
  unpackValues,
  withoutFiles,
} from './out-of-line.ts';
import { STORED_SHAPE } from './shape.ts';
import { Tree } from './tree.ts';

export interface JsonChange<Id, Body> {
  readonly id: Id;
  readonly before: Body | undefined;
  readonly after: Body | undefined;
}

/** Tests a value's canonical bytes, so that those not wanted are never parsed. */
export type Prefilter = (canonical: Bytes) => boolean;

/** A pointer to an out-of-line value may stand for megabytes, so a batch holds only this many. */
const POINTERS_PER_BATCH = 32;
/** A batch is parsed without a pause, so it ends once it holds this many bytes. */
const BYTES_PER_BATCH = 1024 * 1024;

export function encodeJson(id: string, value: Json): Bytes {
  const bytes = encodeText(printCanonical(value));
  if (bytes.length > MAX_VALUE_BYTES) {
    const message = `${id} takes ${bytes.length} bytes, and the limit is ${MAX_VALUE_BYTES}`;
    throw new VarveError('LIMIT_EXCEEDED', message);
  }
  return bytes;
}

export function decodeJson<Body>(bytes: Bytes): Body {
  requireParsable(bytes, 'stored');
  return parseStoredJson(decodeText(bytes)) as Body;
}

export class JsonTree<Id extends string, Body> {
  readonly tree: Tree;

  constructor(nodes: NodeReader, root: Hash) {
    this.tree = new Tree(nodes, root);
  }

  get root(): Hash {
    return this.tree.root;
  }

  /**
   * Returns the value if it exists and is wholly in memory. Callers share the object, so it must
   * not be changed.
   */
  peek(id: Id, transient = false): Body | undefined {
    const { tree } = this;
    const root = tree.peekRoot();
    if (!root) return undefined;
    const { cache } = tree.nodes;
    const known = cache.getValue(root, id) as Body | undefined;
    if (known) return known;

    const key = encodeText(id);
    const leaf = tree.descend(root, key);
    const packed = leaf.level === 0 ? leaf.find(key) : undefined;
    const value = packed && withoutFiles(packed);
    if (value === undefined || hasPointer(value)) return undefined;
    const body = decodeJson<Body>(value);
    if (transient) return body;
    // A key that is a slice of a longer text would keep all of that alive.
    cache.addValue(root, toBuffer(key).toString(), body, value.length);
    return body;
  }

  async getMany(ids: readonly Id[]): Promise<(Body | undefined)[]> {
    const packed = await this.tree.getMany(ids.map(encodeText));
    const values = packed.some(isPacked) ? await this.#unpack(packed) : packed;
    return values.map((value) => (value === undefined ? undefined : decodeJson<Body>(value)));
  }

  /**
   * Yields in the order of ids. A batch may be empty, so that the caller can check its time limit.
   */
  async *scan(prefilter?: Prefilter, reverse = false): AsyncGenerator<{ id: Id; body: Body }[]> {
    for await (const batch of this.tree.scan({}, reverse)) {
      for (const entries of bounded(batch, ({ value }) => hasPointer(value))) {
        const values = await unpackValues(
          this.tree.nodes,
          entries.map(({ value }) => value),
        );
        let [found, bytes] = [[] as { id: Id; body: Body }[], 0];
        for (let index = 0; index < values.length; index++) {
          const value = values[index]!;
          if (prefilter && !prefilter(value)) continue;
          found.push({ id: decodeText(entries[index]!.key) as Id, body: decodeJson(value) });
          if ((bytes += value.length) < BYTES_PER_BATCH) continue;
          yield found;
          [found, bytes] = [[], 0];
        }
        yield found;
      }
    }
  }

  /** In the order of ids. A value that the prefilter rejects counts as absent. */
  changesTo(other: this, prefilter?: Prefilter): AsyncGenerator<JsonChange<Id, Body>[], void> {
    return this.decodeChanges(other, diffTrees(this.tree, other.tree), prefilter);
  }

  /** As `changesTo`, for some of the differences between the two trees. */
  async *decodeChanges(
    other: this,
    differences: AsyncIterable<readonly Difference[]>,
    prefilter?: Prefilter,
  ): AsyncGenerator<JsonChange<Id, Body>[], void> {
    const decode = (value: Bytes | undefined) =>
      value === undefined || (prefilter && !prefilter(value)) ? undefined : decodeJson<Body>(value);
    for await (const batch of differences) {
      for (const part of bounded(batch, (one) => isPacked(one.before) || isPacked(one.after))) {
        let [before, after] = [part.map((one) => one.before), part.map((one) => one.after)];
        if (before.some(isPacked)) before = await this.#unpack(before);
        if (after.some(isPacked)) after = await other.#unpack(after);
        let [found, bytes] = [[] as JsonChange<Id, Body>[], 0];
        for (const [index, { key }] of part.entries()) {
          const change = {
            id: decodeText(key) as Id,
            before: decode(before[index]),
            after: decode(after[index]),
          };
          if (change.before !== undefined || change.after !== undefined) found.push(change);
          bytes += (before[index]?.length ?? 0) + (after[index]?.length ?? 0);
          if (bytes < BYTES_PER_BATCH) continue;
          yield found;
          [found, bytes] = [[], 0];
        }
        yield found;
      }
    }
  }

  /** `edits` have keys from `encodeText` and values from `encodeJson`. */
  async edit(buffer: NodeBuffer, edits: Edits): Promise<JsonTree<Id, Body>> {
    const pack = (value: Bytes) => packEntry(value, buffer);
    return new JsonTree(buffer, await editTree(buffer, this.root, edits, STORED_SHAPE, pack));
  }

  async #unpack(packed: readonly (Bytes | undefined)[]): Promise<(Bytes | undefined)[]> {
    const values = await unpackValues(
      this.tree.nodes,
      packed.map((value) => value ?? ''),
    );
    return values.map((value) => value || undefined);
  }
}

/** A tree's entries in order, with their values as canonical bytes. */
export async function* unpackedEntries(tree: Tree): AsyncGenerator<readonly Entry[]> {
  for await (const batch of tree.scan()) {
    for (const entries of bounded(batch, ({ value }) => hasPointer(value))) {
      const values = await unpackValues(
        tree.nodes,
        entries.map(({ value }) => value),
      );
      yield entries.map(({ key }, at) => ({ key, value: values[at]! }));
    }
  }
}

const isPacked = (value: Bytes | undefined) => value !== undefined && hasPointer(value);

function* bounded<T>(items: readonly T[], isHeavy: (item: T) => boolean): Generator<readonly T[]> {
  let start = 0;
  let heavy = 0;
  for (let at = 0; at < items.length; at++) {
    if (!isHeavy(items[at]!) || ++heavy < POINTERS_PER_BATCH) continue;
    yield items.slice(start, at + 1);
    start = at + 1;
    heavy = 0;
  }
  if (start < items.length) yield items.slice(start);
}
