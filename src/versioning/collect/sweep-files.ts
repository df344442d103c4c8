/** Decides about the files that no commit holds. Call it once the nodes of all commits are marked. */
import type { FileId } from '../../model/files.ts';
import { hashOfFile } from '../../tree/out-of-line.ts';
import { FILE_ENTRIES, markFilesUsed, recordOf } from '../file-records.ts';
import type { Sweep } from './commits.ts';
import { requireVisit, type NodeWalk } from './node-walk.ts';
import { entryPages } from './pages.ts';

/** Removes the record of each file that may go, and marks the nodes of all others. */
export async function sweepFiles(
  { store, signal }: Sweep,
  walk: NodeWalk,
  floor: number,
  proposed: ReadonlySet<FileId>,
): Promise<void> {
  for await (const entries of entryPages(store, FILE_ENTRIES)) {
    for (const entry of entries) {
      signal.throwIfAborted();
      const id = entry.key as FileId;
      const { stamp, isUsed, keptUntil } = recordOf(entry);
      if (walk.noteOf(hashOfFile(id)) !== undefined) {
        // The process that made the commit may have died before it could note that.
        if (!isUsed) await markFilesUsed(store, [id]);
        continue;
      }
      const mayGo = stamp < floor && keptUntil <= Date.now() && !proposed.has(id);
      if (mayGo && (await store.writeEntries([{ ...entry, value: undefined }]))) continue;
      for await (const found of walk.file(id)) requireVisit(found);
    }
  }
}
