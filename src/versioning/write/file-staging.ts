/** The files that one staging stores or relies on. They are safe from collection while it lasts. */
import type { FileId } from '../../model/files.ts';
import type { DatabaseStore } from '../../store/store.ts';
import type { ByteSource } from '../../tree/file-chunks.ts';
import { writeFile, type FileInfo, type FileLabel } from '../../tree/file-nodes.ts';
import { addFileRecord, stampFileRecords } from '../file-records.ts';

export class FileStaging {
  readonly #store: DatabaseStore;
  readonly #claim: () => Promise<number>;

  /** `claim` pins the current epoch, and returns it. */
  constructor(store: DatabaseStore, claim: () => Promise<number>) {
    this.#store = store;
    this.#claim = claim;
  }

  /** If the bytes break off, the chunks so far have no record, and the next collection takes them. */
  async add(label: FileLabel, bytes: ByteSource, uploader?: string): Promise<FileInfo> {
    const stamp = await this.#claim();
    const file = await writeFile(label, bytes, (nodes) => this.#store.stageNodes(nodes));
    await addFileRecord(this.#store, file.id, stamp, uploader);
    return file;
  }

  /** Returns those that the database does not have. */
  async keep(ids: readonly FileId[]): Promise<Set<FileId>> {
    return stampFileRecords(this.#store, ids, await this.#claim());
  }
}
