/** Whether a database has `"schema": false`, and so takes triples that fit no class. It is not versioned. */
import type { EntryRecords } from '../store/contract/entries.ts';

const [KIND, KEY] = ['setting', 'schema'];

export async function takesPlainTriples(store: EntryRecords): Promise<boolean> {
  const [entry] = await store.readEntries(KIND, [KEY]);
  return entry !== undefined;
}

export async function setPlainTriples(store: EntryRecords, isTaken: boolean): Promise<void> {
  await store.writeEntries([{ kind: KIND, key: KEY, value: isTaken ? 'false' : undefined }]);
}
