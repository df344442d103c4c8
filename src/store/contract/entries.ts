/**
 * Small texts that a database keeps beside its history, each under a kind and a key. Backups hold
 * them, and they go when the database is deleted. docs/storage-format.md lists the kinds.
 */
export interface EntryRecords {
  readEntries(kind: string, keys: readonly string[]): Promise<(Entry | undefined)[]>;
  /** Those of one kind or of all kinds, page by page, in the order of kind and then key. */
  listEntries(
    kind: string | undefined,
    after: EntryName | undefined,
    limit: number,
  ): Promise<Entry[]>;
  /** Makes all changes durably. False, and none is made, if an entry is not at the revision expected. */
  writeEntries(changes: readonly EntryChange[]): Promise<boolean>;
}

export interface EntryName {
  readonly kind: string;
  /** Not empty, and at most 1 KB, so that it fits in an index. */
  readonly key: string;
}

export interface Entry extends EntryName {
  readonly value: string;
  /** Starts at 1, and rises with each write of the entry. */
  readonly revision: number;
  /** When it needs attention, as when it expires. Microseconds since 1970. */
  readonly dueAt?: number;
}

export interface EntryChange extends EntryName {
  /** Undefined deletes the entry. */
  readonly value: string | undefined;
  /** The revision that the entry must have, or 0 if it must not exist. Undefined accepts any. */
  readonly revision?: number;
  readonly dueAt?: number;
}
