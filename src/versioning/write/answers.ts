/** The answers that are kept for writes with an idempotency key. Each is an entry of its database. */
import { hasCode } from '../../common/errors.ts';
import type { EntryChange, EntryRecords } from '../../store/contract/entries.ts';
import type { Store } from '../../store/store.ts';
import { entryPages } from '../collect/pages.ts';

export const ANSWER = 'answer';

const REMOVED_AT_ONCE = 500;

/** Gets a write's answer stored in the write's own transaction. */
export interface Recorder<Result = unknown> {
  /** The work calls this before it ends. If it runs again, the last call counts. */
  note(result: Result): void;
  /** What to store with the write. Throws if another copy of the request has made the write. */
  entry(): Promise<EntryChange>;
}

/** The same work, which also notes its result. */
export function noting<Args extends unknown[], Result>(
  recorder: Recorder<NoInfer<Result>> | undefined,
  work: (...args: Args) => Promise<Result> | Result,
): (...args: Args) => Promise<Result> {
  return async (...args) => {
    const result = await work(...args);
    recorder?.note(result);
    return result;
  };
}

/** Blanks all answers, since they may hold erased values. Their keys stay, so no write is repeated. */
export async function forgetAnswers(store: EntryRecords): Promise<void> {
  for await (const entries of entryPages(store, ANSWER)) {
    await store.writeEntries(
      entries.map(({ kind, key, dueAt }) => ({ kind, key, dueAt, value: '{}' })),
    );
  }
}

export async function removeExpiredAnswers(store: Store): Promise<void> {
  for (let isFull = true; isFull;) {
    const now = Date.now() * 1000;
    const due = await store.listDueEntries(ANSWER, now, REMOVED_AT_ONCE);
    for (const [id, rows] of Map.groupBy(due, ({ database }) => database)) {
      const database = store.database(id);
      const keys = rows.map(({ key }) => key);
      // A key may have been used anew since it was listed.
      const removals = (await database.readEntries(ANSWER, keys)).flatMap((entry) =>
        entry && entry.dueAt! <= now ? { ...entry, value: undefined } : [],
      );
      await database.writeEntries(removals).catch((error: unknown) => {
        if (!hasCode(error, 'NOT_FOUND')) throw error;
      });
    }
    isFull = due.length === REMOVED_AT_ONCE;
  }
}
