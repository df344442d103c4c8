/**
 * The writes that make one commit, as one user may make them.
 *
 * The front doors write through this class alone. `versioning/transaction.ts` says what each step
 * does, and the write path authorizes the move by what it turns out to change. A ruled user's steps
 * go through `rules/ruled-draft.ts`.
 */
import type { Budget } from '../common/budget.ts';
import { VarveError, type Violation } from '../common/errors.ts';
import type { Json } from '../json/value.ts';
import { printDefinitions } from '../model/definitions/print.ts';
import type { Document } from '../model/document.ts';
import type { Schema } from '../model/schema.ts';
import type { StoredId } from '../model/stored-iri.ts';
import type { Update } from '../model/update.ts';
import { selectIds, type Matching } from '../query/select.ts';
import { classesRefusal } from '../rules/check-writes.ts';
import { RuledDraft } from '../rules/ruled-draft.ts';
import { ruledSource } from '../rules/ruled-source.ts';
import { Sight } from '../rules/sight.ts';
import type { WriteRules } from '../rules/write-rules.ts';
import type { Commit } from '../versioning/commit.ts';
import { branchRef } from '../versioning/refs.ts';
import type {
  ApplyOptions,
  CommitDetails,
  MakeScreen,
  MigrationResult,
  Transaction as StoredTransaction,
} from '../versioning/transaction.ts';
import type { PatchOptions } from '../versioning/write/patch-documents.ts';
import type { Inputs, StoreOptions, WriteMode } from '../versioning/write/store-documents.ts';
import type { BulkUpdate } from '../versioning/write/update-sweep.ts';
import { readClasses, type ClassPlan, type ClassSource } from './classes.ts';
import { CommitView, type Viewer } from './commit-view.ts';
import { FileAccess } from './file-access.ts';
import { STORED } from './stored.ts';
import { View } from './view.ts';

export class Transaction {
  /** The branch as it was before the transaction. */
  readonly base: CommitView;
  readonly #stored: StoredTransaction;
  readonly #viewer: Viewer;
  readonly #screen: MakeScreen | undefined;

  private constructor(stored: StoredTransaction, viewer: Viewer, screen: MakeScreen | undefined) {
    this.#screen = screen;
    this.#stored = stored;
    this.base = new CommitView(stored.base, viewer);
    this.#viewer = viewer;
  }

  static begin(
    stored: StoredTransaction,
    viewer: Viewer,
    rules: WriteRules | undefined,
  ): Transaction {
    const screen: MakeScreen | undefined =
      rules && ((draft, base) => new RuledDraft(draft, base, rules));
    if (screen) stored.screen(screen);
    const transaction = new Transaction(stored, viewer, screen);
    stored.guardFiles((added) =>
      new FileAccess(viewer.authorizer).refusedOn(transaction.base, added),
    );
    return transaction;
  }

  get #isRuled(): boolean {
    return this.#screen !== undefined;
  }

  get #readsUnderRules(): boolean {
    const { authorizer, ref } = this.#viewer;
    return this.#isRuled || authorizer.getScope('read', ref) !== undefined;
  }

  get branch(): string {
    return this.#viewer.ref.slice(branchRef('').length);
  }

  get budget(): Budget {
    return this.#viewer.budget;
  }

  /** The same transaction, whose reads are charged to another budget. */
  within(budget: Budget): Transaction {
    return new Transaction(this.#stored, { ...this.#viewer, budget }, this.#screen);
  }

  /** The same transaction past the rules, for an application's own code. */
  unrestricted(): Transaction {
    const authorizer = this.#viewer.authorizer.unrestricted();
    return new Transaction(this.#stored, { ...this.#viewer, authorizer }, undefined);
  }

  /** Where a transaction and its `unrestricted` take turns, call this at the start of each turn. */
  async resume(): Promise<this> {
    await this.#stored.changeScreen(this.#screen);
    return this;
  }

  /** Under rules only documents can be written, so the methods that use this are closed. */
  get [STORED](): StoredTransaction {
    if (this.#isRuled) throw classesRefusal();
    return this.#stored;
  }

  get schema(): Schema {
    return this.#stored.schema;
  }

  get violations(): readonly Violation[] {
    return this.#stored.violations;
  }

  takesPlainTriples(): Promise<boolean> {
    return this.#stored.takesPlainTriples();
  }

  /** The state so far. */
  async view(): Promise<View> {
    const { authorizer, ref, budget } = this.#viewer;
    const scope = this.#isRuled ? undefined : authorizer.getScope('read', ref);
    return new View(ruledSource(await this.#stored.shownSource(), scope, budget), budget);
  }

  /** As `view`, for GraphQL. It has the history of the base, and throws if a write was invalid. */
  async commitView(): Promise<CommitView> {
    const state = await this.#stored.soFar();
    // A view's schema is cached by its commit, which would then stand for two sets of classes.
    if (state.schema === this.#stored.base.schema) return new CommitView(state, this.#viewer);
    throw new VarveError(
      'BAD_INPUT',
      'GraphQL cannot run in a transaction that has changed the classes',
    );
  }

  /** Top-level documents as they are so far. Cheaper than `view`, which applies all edits first. */
  async getDocuments(ids: readonly StoredId[]): Promise<(Document | undefined)[]> {
    return this.#readable(await this.#stored.getDocuments(ids));
  }

  /** The ids that a user means by these texts. With `version`, each document must have begun at it. */
  async resolveIds(texts: readonly string[], version?: number): Promise<StoredId[]> {
    const ids = await this.#stored.resolveIds(texts);
    if (version !== undefined) for (const id of ids) await this.#stored.requireVersion(id, version);
    return ids;
  }

  store(inputs: Inputs, options: StoreOptions): Promise<readonly (StoredId | undefined)[]> {
    return this.#stored.store(inputs, options);
  }

  async update(ids: readonly StoredId[], update: Update): Promise<Document[]> {
    const updated = await this.#stored.update(ids, update);
    if (!this.#viewer.authorizer.ruleset) return updated;
    // The rules may have forced values into them.
    return (await this.getDocuments(updated.map(({ id }) => id))) as Document[];
  }

  /** The ids of all matches, by class and id. Under rules each costs a row, since the write then holds them all. */
  async findIds({ classes, filter }: Matching): Promise<StoredId[]> {
    const { budget } = this.#viewer;
    const view = await this.view();
    if (!this.#readsUnderRules) return selectIds(view[STORED].source, { classes, filter, budget });
    const found = await view.list({ classes, filter, limit: budget.left('rows') + 1 });
    budget.charge('rows', found.length);
    return found.map(({ id }) => id);
  }

  /** Returns a function that gives the answer, which is final after the commit. */
  async updateMatching(bulk: BulkUpdate): Promise<() => Document[]> {
    const { selection, update, keep } = bulk;
    if (!this.#readsUnderRules)
      return this.#stored.updateMatching({
        ...bulk,
        selection: { ...selection, budget: this.budget },
      });
    const updated = await this.update(await this.findIds(selection), update);
    return () => updated.slice(0, keep);
  }

  delete(ids: readonly StoredId[]): Promise<void> {
    return this.#inBulk(this.#stored.delete(ids));
  }

  clear(): Promise<void> {
    return this.#inBulk(this.#stored.clear());
  }

  patch(patches: readonly Json[], options?: PatchOptions): Promise<StoredId[]> {
    return this.#stored.patch(patches, options);
  }

  async setSchema(source: ClassSource): Promise<void> {
    const stored = this[STORED];
    const definitions =
      typeof source === 'string'
        ? printDefinitions((await readClasses(source, this.schema)).schema)
        : source;
    return this.#inBulk(stored.setSchema(definitions));
  }

  async applyClasses(source: ClassSource, options: ApplyOptions): Promise<ClassPlan> {
    return this.#inBulk(this[STORED].applyClasses(await readClasses(source, this.schema), options));
  }

  storeDefinitions(definitions: readonly Json[], mode: WriteMode): Promise<string[]> {
    return this.#inBulk(this[STORED].storeDefinitions(definitions, mode));
  }

  deleteDefinitions(names: readonly string[]): Promise<void> {
    return this.#inBulk(this[STORED].deleteDefinitions(names));
  }

  migrate(operations: readonly Json[], dryRun?: boolean): Promise<MigrationResult> {
    return this.#inBulk(this[STORED].migrate(operations, dryRun));
  }

  /** Call once, last. `commit` is undefined if nothing changed; `view` is the branch afterwards. */
  async commit(details?: CommitDetails): Promise<{ commit: Commit | undefined; view: CommitView }> {
    const { commit, snapshot } = await this.#inBulk(this.#stored.commit(details));
    return { commit, view: new CommitView(snapshot, this.#viewer) };
  }

  /** For work that takes as long as the data is large. The draft holds it to the limit on bulk work. */
  #inBulk<T>(work: Promise<T>): Promise<T> {
    return this.#viewer.budget.untimed(work);
  }

  /** A user may write by a capability, and yet read under rules. Of a hidden document they get only its class. */
  async #readable(documents: (Document | undefined)[]): Promise<(Document | undefined)[]> {
    const { authorizer, ref, budget } = this.#viewer;
    const scope = this.#isRuled ? undefined : authorizer.getScope('read', ref);
    if (!scope) return documents;
    const shown = await new Sight(this.#stored.base.source, scope, budget).reveal(documents);
    return documents.map(
      (one, at) => one && (shown[at] ?? { id: one.id, body: { '@type': one.body['@type'] } }),
    );
  }
}
