/**
 * Removes the bytes that only the commits of an erased history needed.
 *
 * It marks the nodes of all commits, as a collection does. Only that can tell whether another
 * document holds an equal value, or a node is the base of a delta, and only that finds what failed
 * writes have left. Unlike a collection it removes no commit, and spares no row for a slow write.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Collection } from '../../store/contract/collection.ts';
import { removeUnneeded, type Collecting } from '../../versioning/collect/collect.ts';
import { ERASURE_GRACE_MS } from '../../versioning/collect/holds.ts';
import { entryPages } from '../../versioning/collect/pages.ts';
import { isPurging, PURGE, REPLACED_ENTRIES } from '../../versioning/erasures.ts';
import type { Repository } from '../../versioning/repository.ts';
import { forgetAnswers } from '../../versioning/write/answers.ts';

const WAIT_MS = 100;

export interface Erasing extends Collecting {
  /** It must pin nothing. */
  readonly repository: Repository;
  /** As `Store.scrub`. */
  readonly scrub: () => Promise<void>;
}

/** The caller keeps other collections out. Each step may be repeated. */
export async function purge(erasing: Erasing): Promise<void> {
  const { store, roots, signal } = erasing;
  if (!(await isPurging(store))) return;
  const { collection, floor } = await outwait(erasing);
  await forgetAnswers(store);
  for await (const entries of entryPages(store, REPLACED_ENTRIES))
    await store.writeEntries(entries.map(({ kind, key }) => ({ kind, key, value: undefined })));
  await removeUnneeded({ store, collection, signal, keepsWhole: true }, roots, floor);
  // An index may have nodes that no root leads to, so none is kept. They are built again on demand.
  for (const name of await store.listIndexes()) await store.index(name).drop();
  await erasing.scrub();
  await store.writeEntries([{ ...PURGE, value: undefined }]);
}

/** Returns a floor that is above all that the readers and writers of the old history have staged. */
async function outwait({ id, store, heartbeat, signal }: Erasing) {
  const poll = async (): Promise<{ collection: Collection; floor: number }> => {
    const collection = await store.beginCollection();
    return { collection, floor: await heartbeat.poll(id, collection.epoch, signal) };
  };
  const least = (await poll()).collection.epoch + 1;
  for (const deadline = performance.now() + ERASURE_GRACE_MS; ; await sleep(WAIT_MS)) {
    const { collection, floor } = await poll();
    // A write that has staged under the floor is refused, so raising it loses nothing.
    if (floor >= least || performance.now() > deadline)
      return { collection, floor: Math.max(floor, least) };
  }
}
