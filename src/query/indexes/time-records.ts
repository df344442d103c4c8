/** The records of an index of times with changes on top, and the edits that those come to. */
import type { StoredId } from '../../model/stored-iri.ts';
import type { Bytes } from '../../store/bytes.ts';
import { Spool } from '../../store/spool.ts';
import { REMOVED, type Edit } from '../../tree/edit.ts';
import type { Tree } from '../../tree/tree.ts';
import { entryFor, idOfRecord, recordKey } from './time-index.ts';

export class TimeRecords {
  readonly #index: Tree;
  readonly #changed = new Spool();

  constructor(index: Tree) {
    this.#index = index;
  }

  isChanged(id: StoredId): boolean {
    return this.#changed.get(recordKey(id)) !== undefined;
  }

  async get(ids: readonly StoredId[]): Promise<Map<StoredId, Bytes | undefined>> {
    const keys = ids.map(recordKey);
    const stored = await this.#index.getMany(keys);
    return new Map(ids.map((id, at) => [id, this.#changed.get(keys[at]!) ?? stored[at]]));
  }

  /** `REMOVED` for a document that has gone. */
  set(id: StoredId, record: Bytes): void {
    this.#changed.set(recordKey(id), record);
  }

  settle(): Promise<void> {
    return this.#changed.settle();
  }

  async *edits(): AsyncGenerator<Edit[]> {
    for await (const batch of this.#changed.sorted()) {
      const stored = await this.#index.getMany(batch.map(([key]) => key));
      const makers = new Map<Bytes, ReturnType<typeof entryFor>>();
      const edits: Edit[] = [];
      for (const [at, [key, record]] of batch.entries()) {
        const old = stored[at] ?? REMOVED;
        if (old === record) continue;
        const entryOf = (one: Bytes) => makers.getOrInsertComputed(one, entryFor)(idOfRecord(key));
        edits.push([key, record]);
        if (old !== REMOVED) edits.push([entryOf(old).key, REMOVED]);
        const added = record !== REMOVED && entryOf(record);
        if (added) edits.push([added.key, added.value]);
      }
      yield edits;
    }
  }

  clear(): void {
    this.#changed.clear();
  }
}
