/** The records of an index of times with changes on top, and the edits that those come to. */
import type { StoredId, StoredName } from '../../model/stored-iri.ts';
import { compareBytes, decodeText, type Bytes } from '../../store/bytes.ts';
import { Spool } from '../../store/spool.ts';
import { REMOVED, type Edit } from '../../tree/edit.ts';
import type { Tree } from '../../tree/tree.ts';
import { scanTypes, type InstanceLayer } from '../layer.ts';
import { entryFor, idOfRecord, printRecord, recordKey } from './time-index.ts';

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

/** A longer run takes more memory, and a shorter one rewrites the ends of the tree more often. */
const DOCUMENTS_PER_RUN = 4096;

/** The index of a layer whose documents all have one time, in sorted runs. */
export async function* runsAtOneTime(layer: InstanceLayer, time: number): AsyncGenerator<Edit[]> {
  const classes = new Map<StoredName, ClassEntries>();
  const begin = (type: StoredName): ClassEntries => {
    const record = printRecord({ time, type });
    return { record, entryOf: entryFor(record), ordered: [] };
  };
  const records: Edit[] = [];
  const takeRun = () =>
    Array.from(classes.values(), ({ ordered }) => ordered.splice(0))
      .filter((part) => part.length > 0)
      .sort((a, b) => compareBytes(a[0]![0], b[0]![0]))
      .flat()
      .concat(records.splice(0));
  for await (const batch of scanTypes(layer)) {
    for (const [key, type] of batch) {
      const id = decodeText(key) as StoredId;
      const { record, entryOf, ordered } = classes.getOrInsertComputed(type, begin);
      const entry = entryOf(id);
      ordered.push([entry.key, entry.value]);
      records.push([recordKey(id), record]);
    }
    if (records.length >= DOCUMENTS_PER_RUN) yield takeRun();
  }
  yield takeRun();
}

interface ClassEntries {
  readonly record: Bytes;
  readonly entryOf: ReturnType<typeof entryFor>;
  readonly ordered: Edit[];
}
