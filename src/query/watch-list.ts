/**
 * Finds, among many filters, those that a document may pass, without trying them all.
 *
 * It reads nothing but the document, so it may name a filter that the document fails, and never
 * leaves out one that it passes.
 */
import type { Document } from '../model/document.ts';
import type { StoredName } from '../model/stored-iri.ts';
import type { Bytes } from '../store/bytes.ts';
import { conjunctsOf } from './filter.ts';
import { columnName, conditionsOf, type Condition } from './indexes/conditions.ts';
import { keysIn } from './indexes/definition.ts';
import type { Filter } from './source.ts';
import { MISSING_KEY } from './value-key.ts';

/** The top-level documents of one class that pass a filter. */
export interface Interest {
  readonly type: StoredName;
  readonly filter: Filter;
}

interface Test extends Pick<Condition, 'keys' | 'ranges'> {
  /** Tests with one name read the same keys of a document. */
  readonly name: string;
  read(document: Document): readonly Bytes[];
}

interface Entry<Watcher> {
  readonly watcher: Watcher;
  readonly tests: readonly Test[];
}

/** The entries of one class whose first test reads one column, by the key that they want there. */
interface Column<Watcher> {
  readonly test: Test;
  readonly byKey: Map<Bytes, Set<Entry<Watcher>>>;
}

/** Stands first for a filter that has no equality. */
const ALWAYS: Test = { name: '', keys: [''], read: () => [''] };

export class WatchList<Watcher> {
  readonly #columns = new Map<StoredName, Map<string, Column<Watcher>>>();

  /** Returns a function that takes the entry out again. */
  add(watcher: Watcher, { type, filter }: Interest): () => void {
    const entry = { watcher, tests: testsOf(filter) };
    const test = entry.tests.find(({ keys }) => keys) ?? ALWAYS;
    const columns = this.#columns.getOrInsertComputed(type, () => new Map());
    const { byKey } = columns.getOrInsert(test.name, { test, byKey: new Map() });
    for (const key of test.keys!) byKey.getOrInsert(key, new Set()).add(entry);
    return () => {
      for (const key of test.keys!) {
        if (byKey.get(key)?.delete(entry) && byKey.get(key)!.size === 0) byKey.delete(key);
      }
    };
  }

  /** A watcher may come more than once. */
  *watchersOf(document: Document): Generator<Watcher> {
    const read = new Map<string, readonly Bytes[]>();
    const keysOf = (test: Test) => read.getOrInsertComputed(test.name, () => test.read(document));
    for (const { test, byKey } of this.#columns.get(document.body['@type'])?.values() ?? []) {
      for (const key of byKey.size > 0 ? keysOf(test) : []) {
        for (const { watcher, tests } of byKey.get(key) ?? [])
          if (tests.every((one) => keysOf(one).some((found) => allows(one, found)))) yield watcher;
      }
    }
  }
}

const allows = ({ keys, ranges }: Test, key: Bytes) =>
  keys?.includes(key) ??
  ranges!.some(({ from = '', to }) => from <= key && (to === undefined || key < to));

function testsOf(filter: Filter): Test[] {
  const byId = conjunctsOf(filter).flatMap((one): Test[] =>
    one.kind === 'id' ? [{ name: '@id', keys: [...one.ids], read: ({ id }) => [id] }] : [],
  );
  const byValue = conditionsOf(filter).map(({ column, keys, ranges }): Test => ({
    name: columnName(column),
    keys,
    ranges,
    read({ body }) {
      const found = keysIn(body, column);
      return found.length > 0 ? found : [MISSING_KEY];
    },
  }));
  return [...byId, ...byValue];
}
