/**
 * A view of a database at one commit, with the way from there to its past. It never changes.
 *
 * The constructor applies the user's rules, so no view can be made without them. A ruled user's past
 * is seen under the policies that give `history`, which may be fewer than those that give `read`.
 */
import { UNLIMITED, type Budget } from '../common/budget.ts';
import { pace } from '../common/pace.ts';
import { printJson } from '../json/print.ts';
import type { Document } from '../model/document.ts';
import type { FileId } from '../model/files.ts';
import type { StoredId } from '../model/stored-iri.ts';
import { keepMatching } from '../query/match.ts';
import { chooseIds } from '../query/resolve-ids.ts';
import type { Selection } from '../query/select.ts';
import type { Source } from '../query/source.ts';
import { pastOf } from '../rules/reach.ts';
import { ruledSource } from '../rules/ruled-source.ts';
import { RuledState } from '../rules/ruled-state.ts';
import type { Shape } from '../rules/shape.ts';
import { blameInView, getVersionInView, historyInView } from '../rules/versions.ts';
import { loadFileInfo, type FileInfo } from '../tree/file-nodes.ts';
import { blame, type FieldBlame } from '../versioning/blame.ts';
import {
  compare,
  describeChange,
  kindOfChange,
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
import { Stamps } from './stamps.ts';
import { STORED, UNRULED } from './stored.ts';
import { View } from './view.ts';

/** For whom a view is made. */
export interface Viewer {
  readonly authorizer: Authorizer;
  /** The ref that was authorized. The views of a state's past keep it. */
  readonly ref: string;
  readonly budget: Budget;
  /** The commit came while the user followed the branch, so seeing what it changed needs no `history`. */
  readonly isLive?: boolean;
}

export interface ChangeSelection extends Pick<Required<Selection>, 'classes' | 'filter'> {
  /** `entered` and `left` are the updates that take a document into the filter, or out of it. */
  readonly change: 'added' | 'updated' | 'deleted' | 'entered' | 'left';
}

const KINDS = {
  added: 'CREATED',
  deleted: 'DELETED',
  updated: 'UPDATED',
  entered: 'UPDATED',
  left: 'UPDATED',
};

export class CommitView extends View {
  readonly commit: Commit;
  readonly stamps: Stamps;
  readonly #viewer: Viewer;
  readonly #snapshot: Snapshot;
  readonly #renamed: RenamedPast | undefined;
  readonly #ruled: RuledState | undefined;
  #events: RuledState | undefined;

  constructor(snapshot: Snapshot, viewer: Viewer, renamed?: RenamedPast) {
    const { authorizer, ref, budget } = viewer;
    const scope = authorizer.getScope('read', ref);
    const ruled = scope && new RuledState(snapshot, scope, budget);
    const source = renamed
      ? ruledSource(renamed.source, scope, budget)
      : (ruled ?? snapshot).source;
    const stamps = new Stamps(snapshot, viewer, renamed);
    super(stamps.addTo(source), budget);
    this.stamps = stamps;
    this.commit = snapshot.commit;
    this.#viewer = viewer;
    this.#snapshot = snapshot;
    this.#renamed = renamed;
    this.#ruled = ruled;
  }

  override get [STORED](): Snapshot {
    if (this.#ruled) this.authorize('readStored');
    return this.#snapshot;
  }

  get [UNRULED](): Snapshot {
    return this.#snapshot;
  }

  /** Undefined unless the user reads under rules. */
  get shape(): Shape | undefined {
    return this.#ruled?.sight.shape;
  }

  /** Views with one key have the same classes, whoever they are for. */
  get schemaKey(): string {
    return this.#ruled ? `${this.commit.schema} ${this.shape!.key}` : this.commit.schema;
  }

  /** One user's views with one key and one instance layer have the same documents. */
  get sightKey(): string {
    return this.#ruled ? `${this.schemaKey} ${this.#ruled.sight.scope.key}` : this.commit.schema;
  }

  /** Views with one key have the same documents, whoever they are for. */
  get contentKey(): string {
    const subject = this.#ruled?.sight.scope.ruleset.subject ?? null;
    return `${this.commit.id} ${this.sightKey} ${printJson(subject)}`;
  }

  get ref(): string {
    return this.#viewer.ref;
  }

  /** Whether it shows its commit under the ids and names of a later state. */
  get isRenamed(): boolean {
    return this.#renamed !== undefined;
  }

  /** The same state past the rules, for an application's own code. */
  unrestricted(): CommitView {
    const authorizer = this.#viewer.authorizer.unrestricted();
    return new CommitView(this.#snapshot, { ...this.#viewer, authorizer }, this.#renamed);
  }

  /** Throws unless the user may also do this to the view's ref. */
  authorize(operation: Operation): void {
    this.#viewer.authorizer.authorize(operation, this.ref);
  }

  /** This commit and those before it, newest first, along first parents. */
  async log(page?: Page): Promise<Commit[]> {
    this.authorize('readCommits');
    if (this.#ruled) return this.#ruledPast.log(page);
    return this.#snapshot.archive.commits.log(this.commit, page);
  }

  /**
   * The newest state of the log. Under rules that may be an earlier commit than this one, since a
   * commit that changed nothing in view must not show its author, message or time.
   */
  async shown(): Promise<CommitView> {
    return this.#ruled ? this.#earlier((await this.#ruledPast.shown()).snapshot) : this;
  }

  /** A commit that led to this one. */
  async at(commit: Commit): Promise<CommitView> {
    const snapshot = await this.#past.at(commit);
    if (!this.#ruled || (await snapshot.archive.commits.isOnChain(commit, this.commit)))
      return this.#earlier(snapshot);
    const ref = await this.#viewer.authorizer.refOf('read', commit);
    return new CommitView(snapshot, { ...this.#viewer, ref, isLive: false });
  }

  async parent(): Promise<CommitView> {
    return this.#earlier(await this.#past.parent());
  }

  /** Along first parents: the first state that was committed at or before `time`, in microseconds. */
  async asOf(time: number): Promise<CommitView> {
    return this.#earlier(await this.#past.asOf(time));
  }

  /** Of this commit or one that led to it. Inside a write, it also finds those not stored yet. */
  async parentsOf(commit: Commit): Promise<Commit[]> {
    if (this.#ruled) return (await this.at(commit)).log({ offset: 1, limit: 1 });
    const { commits } = this.#past.archive;
    return Promise.all(visibleParents(commit).map((id) => commits.require(id)));
  }

  /** What differs in `to`: definitions first, then documents, each in the order of their ids. */
  async diff(to: CommitView, query?: ChangeQuery): Promise<Change[]> {
    const comparison = this.#ruled
      ? this.#ruledPast.compareTo(to.#ruledPast)
      : compare(this.#snapshot.source, to[STORED].source);
    return listChanges(comparison, { ...query, budget: this.budget });
  }

  /** What this commit changed, against its first parent. */
  async changes(query?: ChangeQuery): Promise<Change[]> {
    const shown = await this.shown();
    return (await shown.parent()).diff(shown, query);
  }

  /** Whether a follower of the branch is told of this commit. */
  async isInView(): Promise<boolean> {
    return this.#ruled ? this.#forEvents().isInView() : true;
  }

  /** The documents that this commit changed, with their view: a deleted one's is the state before. */
  async *changedDocuments({ change, classes, filter }: ChangeSelection) {
    const after = this.#viewer.isLive ? this : await this.shown();
    const before = new CommitView(await after.#snapshot.parent(), after.#viewer);
    const comparison = after.#ruled
      ? await after.#forEvents().compareToParent()
      : compare(before.#snapshot.source, after.#snapshot.source);
    const budget = this.#viewer.isLive ? UNLIMITED : this.budget;
    const timed = (view: CommitView, source: Source) =>
      new Stamps(view.#snapshot, { ...view.#viewer, budget }).addTo(source);
    const sources = { before: timed(before, comparison.from), after: timed(after, comparison.to) };
    const types = classes.map(({ storedName }) => storedName);
    // A document that changes its class is deleted from one, and added to another.
    for await (const batch of comparison.changes(types)) {
      const changes = batch.filter((one) => kindOfChange(one.before, one.after) === KINDS[change]);
      const on = (side: 'before' | 'after') =>
        changes.map((one) => ({ id: one.id, body: one[side]! }));
      const passing = (side: 'before' | 'after') => keepMatching(sources[side], filter, on(side));
      if (change === 'deleted') yield { view: before, documents: await passing('before') };
      else if (change === 'added' || change === 'updated')
        yield { view: after, documents: await passing('after') };
      else {
        const idsOn = async (side: 'before' | 'after') =>
          new Set((await passing(side)).map(({ id }) => id));
        const [was, is] = [await idsOn('before'), await idsOn('after')];
        const crossed = change === 'left' ? was.difference(is) : is.difference(was);
        yield { view: after, documents: on('after').filter(({ id }) => crossed.has(id)) };
      }
    }
  }

  /** As `resolveIds`, but it also finds a document that has been deleted. */
  async resolvePastId(id: StoredId): Promise<StoredId> {
    const [chosen] = await chooseIds(
      this.schema,
      [id],
      (ids) => this.get(ids),
      (ids) =>
        this.#ruled ? Promise.all(ids.map((one) => this.#wasInView(one))) : this.versionsOf(ids),
    );
    return chosen!;
  }

  /** 0 for a document that never existed, or is hidden. A subdocument has its owner's version. */
  async versionsOf(documents: readonly (Document | StoredId)[]): Promise<number[]> {
    const ids = await Promise.all(documents.map((one) => this.#storedId(one)));
    const versions = await this.#snapshot.versionsOf(ids);
    const hidden = await this.#ruled?.sight.findHidden(
      documents.filter((one) => typeof one === 'string'),
    );
    return hidden ? versions.map((version, at) => (hidden.has(ids[at]!) ? 0 : version)) : versions;
  }

  /** Newest first. A subdocument has its owner's history. */
  async history(document: Document | StoredId, page: Page): Promise<DocumentVersion[]> {
    const id = await this.#storedId(document);
    if (this.#ruled) return historyInView(this.#ruledPast, id, page);
    return Array.fromAsync(versionsOf(this.#past, id, page, this.budget));
  }

  /** How a version from `history` differs from the one before it. */
  async changeIn({ id, formerId, commit }: DocumentVersion): Promise<Change> {
    await pace();
    const made = await this.at(commit);
    const old = await made.parent();
    const [[was], [is]] = [await old.get([formerId]), await made.get([id])];
    const [before, after] = [was, is].map((one) => (one?.owner ? undefined : one?.body));
    return describeChange(old.schema, made.schema, { id, before, after }, formerId);
  }

  /** The state that a version of the document `id` made, under this view's ids and names. */
  async atVersion(id: StoredId, version: DocumentVersion): Promise<CommitView> {
    const snapshot = await this.#past.at(version.commit);
    const head = this.#renamed?.head ?? this.#snapshot;
    const renamed = await getRenamedPast(head, id, snapshot, version.id, this.budget);
    return this.#earlier(snapshot, renamed);
  }

  /** As `atVersion`, by number. Undefined if the document never had that version. */
  async atVersionNumber(id: StoredId, number: number): Promise<CommitView | undefined> {
    const ownerId = (await this.get([id]))[0]?.owner?.id ?? id;
    const version = this.#ruled
      ? await getVersionInView(this.#ruledPast, ownerId, number)
      : await getVersion(this.#past, ownerId, number, this.budget);
    return version && this.atVersion(ownerId, version);
  }

  /** For a file that a document of this database holds, and that the user has been shown. */
  describeFile(id: FileId): Promise<FileInfo> {
    return loadFileInfo(this.#snapshot.archive.nodes, id);
  }

  /** For each field of a document, the commit that gave it its value. */
  async blame(document: Document): Promise<FieldBlame[]> {
    if (!this.#ruled) return blame(this.#past, document, this.budget, this.#renamed);
    const ownerId = await this.#storedId(document);
    const past = this.#ruledPast;
    const namedAs = this.#renamed && (await past.at(this.#renamed.head.commit));
    return blameInView(past, ownerId, document.owner && document.id, namedAs);
  }

  /** The snapshot, for a method that reads earlier states through it. */
  get #past(): Snapshot {
    this.authorize('readHistory');
    return this.#snapshot;
  }

  /** This commit, under the policies that give `history`. */
  get #ruledPast(): RuledState {
    const scope = this.#viewer.authorizer.getScope('readHistory', this.ref)!;
    return new RuledState(this.#past, scope, this.budget);
  }

  /** A subscription looks at a commit between its events, when the clock of its budget has long run out. */
  #forEvents(): RuledState {
    const { scope } = this.#ruled!.sight;
    const budget = this.#viewer.isLive ? UNLIMITED : this.budget;
    return (this.#events ??= new RuledState(this.#snapshot, scope, budget));
  }

  #earlier(snapshot: Snapshot, renamed?: RenamedPast): CommitView {
    const viewer = this.#ruled
      ? { ...this.#viewer, ref: pastOf(this.ref), isLive: false }
      : this.#viewer;
    return new CommitView(snapshot, viewer, renamed);
  }

  async #wasInView(id: StoredId): Promise<boolean> {
    return (await this.history(id, { limit: 1 })).length > 0;
  }

  async #storedId(document: Document | StoredId): Promise<StoredId> {
    return typeof document === 'string' ? document : storedIdOf(document, this.#renamed);
  }
}
