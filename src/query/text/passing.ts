/**
 * Which documents of a text index pass the condition of a rule.
 *
 * A ruled user's scores depend on all the documents in view, so each search needs these sets whole.
 * They are kept by condition, which users with one rule share, and reach the next state by a diff.
 */
import { LRUCache } from 'lru-cache';
import type { Budget } from '../../common/budget.ts';
import { MEGABYTE } from '../../common/limits.ts';
import { printJson } from '../../json/print.ts';
import type { Schema } from '../../model/schema.ts';
import type { StoredId, StoredName } from '../../model/stored-iri.ts';
import { decodeText } from '../../store/bytes.ts';
import type { Hash } from '../../store/hash.ts';
import { diffTrees } from '../../tree/diff.ts';
import { UnreadableNodeError, type NodeReader } from '../../tree/node-store.ts';
import { leavesApart } from '../../tree/structure.ts';
import { Tree } from '../../tree/tree.ts';
import { getDocuments } from '../layer.ts';
import { followsNoLink, keepMatching } from '../match.ts';
import { selectIds } from '../select.ts';
import type { Filter, Backing } from '../source.ts';
import { DOCUMENTS, getNumbers, readNumber } from './entries.ts';
import { NumberSet } from './number-set.ts';

export interface IndexedClass {
  readonly backing: Backing;
  readonly type: StoredName;
  readonly index: Tree;
  readonly nextNumber: number;
}

interface Known {
  readonly schema: Schema;
  readonly layer: Hash;
  readonly index: Hash;
  readonly numbers: NumberSet;
}

const CACHE_BYTES_PER_INDEX = 8 * MEGABYTE;
const ENTRY_OVERHEAD_BYTES = 500;
/** From a layer that differs in more leaves, a new search is quicker than the diff. */
const NEAR_LEAVES = 512;
const IDS_PER_READ = 200;

const caches = new WeakMap<NodeReader, LRUCache<string, Known>>();

const newCache = () =>
  new LRUCache<string, Known>({
    maxSize: CACHE_BYTES_PER_INDEX,
    sizeCalculation: ({ numbers }, key) => ENTRY_OVERHEAD_BYTES + key.length + numbers.bytes,
  });

export async function numbersPassing(
  indexed: IndexedClass,
  where: Filter,
  budget: Budget,
): Promise<NumberSet> {
  const { backing, index } = indexed;
  const state = { schema: backing.source.schema, layer: backing.layer.root, index: index.root };
  const key = getKey(where);
  // A write must be told what the condition reads, so it runs the search itself.
  if (key === undefined || backing.isObserved) return search(indexed, where, budget);

  const cache = caches.getOrInsertComputed(index.nodes, newCache);
  const known = cache.get(key);
  let numbers: NumberSet | undefined;
  if (known?.schema === state.schema) {
    if (known.layer === state.layer && known.index === state.index) return known.numbers;
    if (followsNoLink(where))
      numbers = await update(indexed, where, known, budget).catch(unlessUnreadable);
  }
  numbers ??= await search(indexed, where, budget);
  cache.set(key, { ...state, numbers });
  return numbers;
}

/** The earlier state may have been collected, or swept from the index. */
function unlessUnreadable(error: unknown): undefined {
  if (!(error instanceof UnreadableNodeError)) throw error;
}

async function search(indexed: IndexedClass, filter: Filter, budget: Budget) {
  const { backing, type, index, nextNumber } = indexed;
  const classes = [{ storedName: type, subdocument: false }];
  const ids = await selectIds(backing.source, { classes, filter, budget });
  const numbers = new NumberSet(nextNumber);
  for (let at = 0; at < ids.length; at += IDS_PER_READ) {
    for (const number of await getNumbers(index, ids.slice(at, at + IDS_PER_READ)))
      if (number !== undefined) numbers.add(number);
    await budget.step();
  }
  return numbers;
}

/** Undefined if the known state is far. */
async function update(indexed: IndexedClass, where: Filter, known: Known, budget: Budget) {
  const { backing, index, nextNumber } = indexed;
  const { layer, source } = backing;
  const knownLayer = new Tree(layer.tree.nodes, known.layer);
  if ((await leavesApart(knownLayer, layer.tree, NEAR_LEAVES)) === Infinity) return undefined;

  const numbers = new NumberSet(nextNumber, [known.numbers]);
  const changed = new Set<StoredId>();
  for await (const batch of diffTrees(knownLayer, layer.tree))
    for (const { key } of batch) changed.add(decodeText(key) as StoredId);
  // On another branch, a document that is the same may have another number. These entries sort first.
  for await (const batch of diffTrees(new Tree(index.nodes, known.index), index)) {
    const renumbered = batch.filter(({ key }) => key.startsWith(DOCUMENTS));
    for (const { key, before } of renumbered) {
      if (before !== undefined) numbers.delete(readNumber(before));
      changed.add(decodeText(key.slice(DOCUMENTS.length)) as StoredId);
    }
    await budget.step();
    if (renumbered.length < batch.length) break;
  }

  for (const all = [...changed]; all.length > 0;) {
    const ids = all.splice(-IDS_PER_READ);
    const found = await getNumbers(index, ids);
    const own = new Map(
      ids.flatMap((id, at) => (found[at] === undefined ? [] : [[id, found[at]]])),
    );
    const documents = (await getDocuments(layer, [...own.keys()])).map((one) => one!);
    for (const number of own.values()) numbers.delete(number);
    for (const { id } of await keepMatching(source, where, documents, budget))
      numbers.add(own.get(id)!);
  }
  return numbers;
}

/** Equal only for filters that pass the same documents. Undefined if that cannot be told. */
function getKey(filter: Filter): string | undefined {
  const join = (own: readonly unknown[], inner: readonly Filter[] = []) => {
    const keys = inner.map(getKey);
    return keys.includes(undefined)
      ? undefined
      : `${filter.kind}${JSON.stringify(own)}(${keys.join()})`;
  };
  switch (filter.kind) {
    case 'and':
    case 'or':
      return join([], filter.filters);
    case 'not':
      return join([], [filter.filter]);
    case 'id':
      return join([...filter.ids]);
    case 'present':
      return join([filter.field.key]);
    case 'value':
      return join([filter.field.key, filter.quantifier, printJson(filter.conditions)]);
    case 'node':
      return join([filter.field.key, filter.quantifier], [filter.filter]);
    case 'backlink': {
      const types = filter.classes.map(({ storedName }) => storedName);
      return join([types, filter.field.key, filter.quantifier], [filter.filter]);
    }
    case 'custom':
      return undefined;
  }
}
