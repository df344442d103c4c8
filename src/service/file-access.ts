/**
 * Decides who may upload a file, and who may use its id: its uploader, and whoever can read a document
 * that holds it. Using an id is reading the file, or putting it into a document.
 */
import { VarveError } from '../common/errors.ts';
import type { Json } from '../json/value.ts';
import { fileIdsAmong, filesIn, isFileField, type FileId } from '../model/files.ts';
import type { StoredId } from '../model/stored-iri.ts';
import { valueFilter } from '../query/value-filter.ts';
import { writesFiles } from '../rules/uploads.ts';
import { FILE_ENTRIES, markFilesUsed, readFileRecords } from '../versioning/file-records.ts';
import type { Resolution } from '../versioning/merge/resolutions.ts';
import { branchRef } from '../versioning/refs.ts';
import { distinctFiles, unknownFile, type AddedFile } from '../versioning/write/file-check.ts';
import { Staging, type StoredArchive } from '../versioning/write/staging.ts';
import type { Authorizer } from './authorizer.ts';
import { CommitView } from './commit-view.ts';
import { UNRULED } from './stored.ts';

export class FileAccess {
  readonly #authorizer: Authorizer;

  constructor(authorizer: Authorizer) {
    this.#authorizer = authorizer;
  }

  /** The caller must have asked one of the methods below. */
  get archive(): StoredArchive {
    return this.#authorizer.unrestricted().repository('read').archive;
  }

  /** It needs a right to write or propose. Under rules, that right must cover a field of files. */
  async authorizeUpload(): Promise<void> {
    const authorizer = this.#authorizer;
    if (authorizer.allows('propose') || authorizer.allows('writeDocuments')) return;
    for await (const view of authorizer.ruleset ? this.#readableHeads() : []) {
      for (const operation of ['writeDocuments', 'propose'] as const) {
        const scope = authorizer.getScope(operation, view.ref);
        if (scope && writesFiles(scope, view[UNRULED].schema)) return;
      }
    }
    if (!authorizer.ruleset) authorizer.requireCapability('writeDocuments');
    throw new VarveError('FORBIDDEN', 'No policy lets you write a field that holds files');
  }

  /** Returns those that the user may not use, or that do not exist. */
  async refusedAmong(ids: readonly FileId[]): Promise<Set<FileId>> {
    const authorizer = this.#authorizer;
    const records = await readFileRecords(this.archive.store, ids);
    const readsEverything = authorizer.allows('read');
    const refused = new Set(
      ids.filter((_, at) => {
        const record = records[at];
        return !record?.uploaders.includes(authorizer.user) && !(readsEverything && record?.isUsed);
      }),
    );
    const stored = ids.filter((id, at) => records[at] && refused.has(id));
    for await (const view of stored.length > 0 ? this.#readableHeads() : []) {
      for (const id of stored) if (refused.has(id) && (await holds(view, id))) refused.delete(id);
      if (!stored.some((id) => refused.has(id))) break;
    }
    return refused;
  }

  /** The same for a write on top of `base`, where a document may also get back a file from its own history. */
  async refusedOn(base: CommitView, added: readonly AddedFile[]): Promise<Set<FileId>> {
    const refused = await this.refusedAmong(distinctFiles(added));
    if (refused.size === 0 || !this.#authorizer.allows('readHistory', base.ref)) return refused;
    const wanting = added.filter(({ file }) => refused.has(file));
    for (const id of new Set(wanting.map(({ document }) => document)))
      for (const file of await pastFilesOf(base, id)) refused.delete(file);
    return refused;
  }

  /** Runs `submit`, which saves a proposal of this value. Its files are kept from collection meanwhile. */
  async proposing<T>(value: Json | undefined, submit: () => Promise<T>): Promise<T> {
    const ids = await this.#authorizeInput(value);
    if (ids.length === 0) return submit();
    const { archive } = this;
    using staging = new Staging(archive);
    await staging.files.keep(ids);
    const proposal = await submit();
    await markFilesUsed(archive.store, ids);
    return proposal;
  }

  async authorizeResolutions(resolutions: readonly Resolution[] | undefined): Promise<void> {
    await this.#authorizeInput(resolutions?.map(({ value = null }) => value));
  }

  /** For input that no transaction of this user will read. Returns the files that it names. */
  async #authorizeInput(input: Json | undefined): Promise<FileId[]> {
    const ids = [...new Set(fileIdsAmong(input))];
    // In a database without files, such a text is only a text.
    if (ids.length === 0 || !(await this.#hasFiles())) return [];
    const [refused] = await this.refusedAmong(ids);
    if (!refused) return ids;
    throw new VarveError('BAD_INPUT', `The value is refused: ${unknownFile(refused)}`);
  }

  async #hasFiles(): Promise<boolean> {
    return (await this.archive.store.listEntries(FILE_ENTRIES, undefined, 1)).length > 0;
  }

  async *#readableHeads(): AsyncGenerator<CommitView> {
    const authorizer = this.#authorizer;
    const repository = authorizer.unrestricted().repository('read');
    for (const { name, head } of await repository.refs.branches()) {
      const viewer = { authorizer, ref: branchRef(name), budget: authorizer.budget };
      if (authorizer.allows('read', viewer.ref))
        yield new CommitView(await repository.snapshot(head), viewer);
    }
  }
}

async function holds(view: CommitView, id: FileId): Promise<boolean> {
  for (const definition of view.schema.classes.values()) {
    for (const field of definition.abstract ? [] : definition.fields.values().filter(isFileField)) {
      const filter = valueFilter(field, 'some', { eq: id });
      if ((await view.list({ classes: [definition], filter, limit: 1 })).length > 0) return true;
    }
  }
  return false;
}

async function pastFilesOf(view: CommitView, id: StoredId): Promise<FileId[]> {
  const files: FileId[] = [];
  for (const version of await view.history(id, {})) {
    await view.budget.step();
    const [document] = await (await view.at(version.commit)).get([version.id]);
    files.push(...filesIn(document?.body));
  }
  return files;
}
