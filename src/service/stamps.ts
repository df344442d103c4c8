/** When, and by whom, the documents of one commit were created and updated, as one user may know it. */
import type { Budget } from '../common/budget.ts';
import type { Document } from '../model/document.ts';
import type { TimeName } from '../model/time-names.ts';
import { readRecord, recordKey } from '../query/indexes/time-index.ts';
import { LayerSource } from '../query/layer-source.ts';
import type { Source, Timeline } from '../query/source.ts';
import { RuledState } from '../rules/ruled-state.ts';
import { versionsInView } from '../rules/versions.ts';
import type { Tree } from '../tree/tree.ts';
import type { Commit } from '../versioning/commit.ts';
import { storedIdOf, type RenamedPast } from '../versioning/history.ts';
import type { Snapshot } from '../versioning/snapshot.ts';
import { CommitTarget } from '../versioning/times/commit-target.ts';
import { getStampIn, stampOf } from '../versioning/times/stamps.ts';
import type { Authorizer } from './authorizer.ts';

interface Reader {
  readonly authorizer: Authorizer;
  readonly ref: string;
  readonly budget: Budget;
}

/**
 * A ruled user's times are those of the history in view, which no index holds. Any other user needs
 * the right to read commits, as for a commit's own time.
 */
export class Stamps implements Timeline {
  readonly #snapshot: Snapshot;
  readonly #reader: Reader;
  readonly #renamed: RenamedPast | undefined;

  constructor(snapshot: Snapshot, reader: Reader, renamed?: RenamedPast) {
    this.#snapshot = snapshot;
    this.#reader = reader;
    this.#renamed = renamed;
  }

  /** The same documents, which can then be filtered and ordered by their times. */
  addTo(source: Source): Source {
    const { schema } = source;
    if (source instanceof LayerSource)
      return new LayerSource(schema, source.layer, this.#snapshot.archive.indexes, {
        timeline: this,
        observer: source.observer,
      });
    return {
      schema,
      timeline: this,
      backing: source.backing,
      getDocuments: (ids) => source.getDocuments(ids),
      peekDocument: (id, transient) => source.peekDocument?.(id, transient),
      search: (search, consume) => source.search(search, consume),
    };
  }

  /** It reads the document's history, so that showing a time never starts the build of an index. */
  async timeOf(document: Document, name: TimeName): Promise<number> {
    return ((await this.#getCommit(document, name, 'read')) ?? this.#snapshot.commit).time;
  }

  get showsAuthors(): boolean {
    return this.#reader.authorizer.allows('readCommits', this.#reader.ref);
  }

  /** Undefined if the user's history does not have the document. */
  async getAuthor(document: Document, name: TimeName): Promise<string | undefined> {
    this.#authorize();
    return (await this.#getCommit(document, name, 'readCommits'))?.author;
  }

  async timesOf(name: TimeName, documents: readonly Document[]): Promise<number[]> {
    const { archive, source } = this.#snapshot;
    const ask = () => Promise.all(documents.map((document) => this.timeOf(document, name)));
    const isAsStored = !this.#renamed && !this.#reader.authorizer.isRuled('read');
    if (!isAsStored || !(await archive.indexes.areWorthUsing(source.layer))) return ask();
    const keys = documents.map((document) => recordKey((document.owner ?? document).id));
    const read = async (index: Tree) =>
      (await index.getMany(keys)).map((record) => readRecord(record!).time);
    return this.withIndex(name, read, ask);
  }

  withIndex<T>(
    name: TimeName,
    read: (index: Tree) => Promise<T>,
    scan: () => Promise<T>,
  ): Promise<T> {
    this.#authorize();
    return this.#snapshot.archive.indexes.waitFor(
      new CommitTarget(this.#snapshot, name),
      read,
      scan,
      this.#reader.budget,
    );
  }

  async #getCommit(
    document: Document,
    name: TimeName,
    operation: 'read' | 'readCommits',
  ): Promise<Commit | undefined> {
    const { authorizer, ref, budget } = this.#reader;
    const id = await storedIdOf(document, this.#renamed);
    // A user who reads under rules may have a capability for commits, which shows no more documents.
    const scope = authorizer.getScope(operation, ref) ?? authorizer.getScope('read', ref);
    if (scope)
      return getStampIn(versionsInView(new RuledState(this.#snapshot, scope, budget), id), name);
    this.#authorize();
    return stampOf(this.#snapshot, id, name, budget);
  }

  #authorize(): void {
    this.#reader.authorizer.authorize('readCommits', this.#reader.ref);
  }
}
