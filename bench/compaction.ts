/** What background compaction leaves on the disk. */
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import Sqlite from 'better-sqlite3';

/** For a one-field commit, with no collection. */
export const MAX_COMMIT_BYTES = 2000;

/** Compaction starts once writes have paused for 2 seconds. */
const PAUSE_MS = 2200;
const [WATCH_MS, IDLE_MS] = [1000, 30];

/** Waits until the process that wrote has nothing left to do. */
export async function untilCompacted(processorMs: () => Promise<number>): Promise<void> {
  await sleep(PAUSE_MS);
  for (;;) {
    const before = await processorMs();
    await sleep(WATCH_MS);
    if ((await processorMs()) - before < IDLE_MS) return;
  }
}

/** The size of the store's file once its log is checkpointed, and the part that is not free pages. */
export function storeBytes(folder: string): { file: number; used: number } {
  const store = new Sqlite(join(folder, 'varve.sqlite'), { readonly: true });
  const read = (name: string) => store.pragma(name, { simple: true }) as number;
  const [size, pages, free] = [read('page_size'), read('page_count'), read('freelist_count')];
  store.close();
  return { file: size * pages, used: size * (pages - free) };
}
