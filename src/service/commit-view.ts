/** A view of a database at one commit, with the way from there to its past. It never changes. */
import type { Budget } from '../common/budget.ts';
import { pace } from '../common/pace.ts';
import type { Document } from '../model/document.ts';
import type { StoredId } from '../model/stored-iri.ts';
import { typePrefilter } from '../query/layer.ts';
import { keepMatching } from '../query/match.ts';
import { chooseIds } from '../query/resolve-ids.ts';
import type { Selection } from '../query/select.ts';
import { blame, type FieldBlame } from '../versioning/blame.ts';
import {
  describeChange,
  listChanges,
  type Change,
  type ChangeQuery,
} from '../versioning/changes.ts';
import type { Page } from '../versioning/commit-graph.ts';
import { visibleParents, type Commit } from '../versioning/commit.ts';
import {
  getRenamedPast,
  getVersion,
  storedIdOf,
  versionsOf,
  type DocumentVersion,
  type RenamedPast,
} from '../versioning/history.ts';
import type { Snapshot } from '../versioning/snapshot.ts';
import type { Authorizer, Operation } from './authorizer.ts';
import { STORED } from './stored.ts';
import { View } from './view.ts';

/** For whom a view is made. */
export interface Viewer {
  readonly authorizer: Authorizer;
  /** The ref that was authorized. The views of a state's past keep it. */
  readonly ref: string;
  readonly budget: Budget;
}

export interface ChangeSelection extends Pick<Required<Selection>, 'classes' | 'filter'> {
  readonly change: 'added' | 'updated' | 'deleted';
}

export class CommitView extends View {
  readonly commit: Commit;
  readonly #viewer: Viewer;
  readonly #snapshot: Snapshot;
  readonly #renamed: RenamedPast | undefined;

  constructor(snapshot: Snapshot, viewer: Viewer, renamed?: RenamedPast) {
    super((renamed ?? snapshot).source, viewer.budget);
    this.commit = snapshot.commit;
    this.#viewer = viewer;
    this.#snapshot = snapshot;
    this.#renamed = renamed;
  }

  override get [STORED](): Snapshot {
    return this.#snapshot;
  }

  get ref(): string {
    return this.#viewer.ref;
  }

  /** Whether it shows its commit under the ids and names of a later state. */
  get isRenamed(): boolean {
    return this.#renamed !== undefined;
  }

  /** Throws unless the user may also do this to the view's ref. */
  authorize(operation: Operation): void {
    this.#viewer.authorizer.authorize(operation, this.ref);
  }

  /** This commit and those before it, newest first, along first parents. */
  async log(page?: Page): Promise<Commit[]> {
    this.authorize('readCommits');
    return this.#snapshot.archive.commits.log(this.commit, page);
  }

  /** A commit that led to this one. */
  async at(commit: Commit): Promise<CommitView> {
    return new CommitView(await this.#past.at(commit), this.#viewer);
  }

  async parent(): Promise<CommitView> {
    return new CommitView(await this.#past.parent(), this.#viewer);
  }

  /** Along first parents: the first state that was committed at or before `time`, in microseconds. */
  async asOf(time: number): Promise<CommitView> {
    return new CommitView(await this.#past.asOf(time), this.#viewer);
  }

  /** Of this commit or one that led to it. Inside a write, it also finds those not stored yet. */
  parentsOf(commit: Commit): Promise<Commit[]> {
    const { commits } = this.#past.archive;
    return Promise.all(visibleParents(commit).map((id) => commits.require(id)));
  }

  /** What differs in `to`: definitions first, then documents, each in the order of their ids. */
  diff(to: CommitView, query?: ChangeQuery): Promise<Change[]> {
    return listChanges(this.#snapshot.source, to.#snapshot.source, {
      ...query,
      budget: this.budget,
    });
  }

  /** What this commit changed, against its first parent. */
  async changes(query?: ChangeQuery): Promise<Change[]> {
    return (await this.parent()).diff(this, query);
  }

  /** The documents that this commit changed, with their view: a deleted one's is the state before. */
  async *changedDocuments({ change, classes, filter }: ChangeSelection) {
    const types = new Set(classes.map(({ storedName }) => storedName));
    const before = await this.#snapshot.parent();
    const view = change === 'deleted' ? new CommitView(before, this.#viewer) : this;
    const { layer } = this.#snapshot.source;
    for await (const batch of before.source.layer.changesTo(layer, typePrefilter(types))) {
      const documents = batch.flatMap(({ id, ...sides }) => {
        // A document that changes its class is deleted from one, and added to another.
        const [was, is] = [sides.before, sides.after].map((body) =>
          body && types.has(body['@type']) ? body : undefined,
        );
        const body = { added: !was && is, updated: was && is, deleted: !is && was }[change];
        return body ? { id, body } : [];
      });
      // A subscription filters between its events, when the clock of its budget has long run out.
      yield { view, documents: await keepMatching(view.#snapshot.source, filter, documents) };
    }
  }

  /** As `resolveIds`, but it also finds a document that has been deleted. */
  async resolvePastId(id: StoredId): Promise<StoredId> {
    const [chosen] = await chooseIds(
      this.schema,
      [id],
      (ids) => this.get(ids),
      (ids) => this.versionsOf(ids),
    );
    return chosen!;
  }

  /** 0 for a document that never existed. A subdocument has its owner's version. */
  async versionsOf(documents: readonly (Document | StoredId)[]): Promise<number[]> {
    return this.#snapshot.versionsOf(
      await Promise.all(documents.map((one) => this.#storedId(one))),
    );
  }

  /** Newest first. A subdocument has its owner's history. */
  async history(document: Document | StoredId, page: Page): Promise<DocumentVersion[]> {
    return Array.fromAsync(
      versionsOf(this.#past, await this.#storedId(document), page, this.budget),
    );
  }

  /** How a version from `history` differs from the one before it. */
  async changeIn({ id, formerId, commit }: DocumentVersion): Promise<Change> {
    await pace();
    const made = await this.#past.at(commit);
    const [old, now] = [(await made.parent()).source, made.source];
    const [[before], [after]] = [
      await old.layer.getMany([formerId]),
      await now.layer.getMany([id]),
    ];
    return describeChange(old.schema, now.schema, { id, before, after }, formerId);
  }

  /** The state that a version of the document `id` made, under this view's ids and names. */
  async atVersion(id: StoredId, version: DocumentVersion): Promise<CommitView> {
    const snapshot = await this.#past.at(version.commit);
    const head = this.#renamed?.head ?? this.#snapshot;
    const renamed = await getRenamedPast(head, id, snapshot, version.id, this.budget);
    return new CommitView(snapshot, this.#viewer, renamed);
  }

  /** As `atVersion`, by number. Undefined if the document never had that version. */
  async atVersionNumber(id: StoredId, number: number): Promise<CommitView | undefined> {
    const ownerId = (await this.get([id]))[0]?.owner?.id ?? id;
    const version = await getVersion(this.#past, ownerId, number, this.budget);
    return version && this.atVersion(ownerId, version);
  }

  /** For each field of a document, the commit that gave it its value. */
  blame(document: Document): Promise<FieldBlame[]> {
    return blame(this.#past, document, this.budget, this.#renamed);
  }

  /** The snapshot, for a method that reads earlier states through it. */
  get #past(): Snapshot {
    this.authorize('readHistory');
    return this.#snapshot;
  }

  async #storedId(document: Document | StoredId): Promise<StoredId> {
    return typeof document === 'string' ? document : storedIdOf(document, this.#renamed);
  }
}
