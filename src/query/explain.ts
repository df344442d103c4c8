/** Notes how each search of a request was answered, for a client that has asked why it is slow. */
import type { SearchNote } from '../common/budget.ts';
import type { Consumer, Search, Source } from './source.ts';

/** Searches of the same classes by the same plan share a note, since a backlink makes one for each parent. */
export function explained<T>(
  { schema }: Source,
  search: Search,
  consume: Consumer<T>,
): Consumer<T> {
  const notes = search.budget?.searchNotes;
  if (!notes) return consume;
  return (candidates) => {
    const { plan = 'several searches' } = candidates;
    const classes = search.classes.map(({ storedName }) => schema.context.compressName(storedName));
    const fresh: SearchNote = { classes, plan, searches: 0, rowsRead: 0 };
    const note = notes.getOrInsert(JSON.stringify([classes, plan]), fresh);
    note.searches++;
    const page = candidates.page?.bind(candidates);
    return consume({
      ...candidates,
      async *batches(offset) {
        for await (const batch of candidates.batches(offset)) {
          note.rowsRead += batch.length;
          yield batch;
        }
      },
      page:
        page &&
        (async (skip, limit) => {
          const documents = await page(skip, limit);
          note.rowsRead += documents?.length ?? 0;
          return documents;
        }),
    });
  };
}
