/**
 * The writes that make one commit. Each sees those before it. Violations are gathered, not thrown,
 * so that the commit can name all of them; after any error, nothing is stored.
 */
import { SchemaViolationError, VarveError, type Violation } from '../common/errors.ts';
import { footprintOf, footprintOfValue } from '../common/footprint.ts';
import { printJson } from '../json/print.ts';
import type { Json } from '../json/value.ts';
import { requireRoom } from '../common/memory.ts';
import {
  deleteDefinitions,
  putDefinitions,
  replaceDefinitions,
} from '../model/definitions/edit.ts';
import type { Document } from '../model/document.ts';
import { hasFileFields, type FileId } from '../model/files.ts';
import type { Target } from '../model/migration/derive/target.ts';
import type { Schema } from '../model/schema.ts';
import type { StoredId } from '../model/stored-iri.ts';
import {
  newValuesOf,
  requireSmallBulkUpdate,
  updateDocument,
  type Update,
} from '../model/update.ts';
import { allOf } from '../query/filter.ts';
import { findDocuments } from '../query/find.ts';
import type { LayerSource } from '../query/layer-source.ts';
import { listEverything } from '../query/listing.ts';
import { followsNoLink } from '../query/match.ts';
import { chooseIds } from '../query/resolve-ids.ts';
import { selectIds } from '../query/select.ts';
import type { Source } from '../query/source.ts';
import type { Authorship, Commit } from './commit.ts';
import { takesPlainTriples } from './schema-setting.ts';
import type { Snapshot } from './snapshot.ts';
import { Cascade } from './write/cascade.ts';
import { applyClasses, requireNoLoss, type ClassPlan } from './write/apply-classes.ts';
import { changeSchema } from './write/change-schema.ts';
import type { DocumentDraft, Draft } from './write/draft.ts';
import { escapeBrokenLinks } from './write/escape-links.ts';
import { distinctFiles, guardFilesBetween, type FileGuard } from './write/file-check.ts';
import { finishDraft } from './write/finish.ts';
import { HookRunner, type WriteHook } from './write/hooks.ts';
import { migrate } from './write/migrate.ts';
import { requireHeadAt, type Lineage, type Move } from './write/move.ts';
import { patchDocuments, type PatchOptions } from './write/patch-documents.ts';
import type { Screen } from './write/screen.ts';
import {
  noSuchDocument,
  storeDocuments,
  type Inputs,
  type StoreOptions,
  type WriteMode,
} from './write/store-documents.ts';
import { unlinkDeleted } from './write/unlink.ts';
import { UpdateSweep, type BulkUpdate } from './write/update-sweep.ts';

export interface CommitDetails extends Partial<Omit<Authorship, 'user'>> {
  /** Fails with `HEAD_MOVED` unless the branch stands at this commit. */
  readonly ifHead?: string;
}

export interface Committed {
  /** Undefined if nothing changed. */
  readonly commit: Commit | undefined;
  /** The branch after the transaction. */
  readonly snapshot: Snapshot;
}

export interface MigrationResult {
  readonly schema: Schema;
  readonly schemaOperations: number;
  /** How many times a document was changed. It is final only after the commit. */
  readonly instanceOperations: number;
}

export interface ApplyOptions {
  readonly dryRun?: boolean;
  /** Without this, a migration that deletes documents or drops values is refused. */
  readonly allowLoss?: boolean;
}

export type MakeScreen = (draft: Draft, base: Snapshot) => Screen;

const BATCH_SIZE = 500;

/** Runs `work` in a transaction on top of `head`. */
export async function transact<T>(
  move: Move,
  head: Commit,
  authorship: Authorship,
  work: (transaction: Transaction) => Promise<T>,
): Promise<T> {
  const transaction = new Transaction(move, await move.snapshot(head), authorship);
  try {
    return await work(transaction);
  } catch (error) {
    // An earlier violation is the likely cause of a missing document, so it is named instead.
    const isMissing = error instanceof VarveError && error.code === 'NOT_FOUND';
    const { violations } = transaction;
    throw isMissing && violations.length > 0 ? new SchemaViolationError(violations) : error;
  }
}

export class Transaction {
  readonly #move: Move;
  readonly #draft: Draft;
  readonly #authorship: Authorship;
  readonly #cascade = new Cascade();
  #screen: Screen | undefined;
  #makeScreen: MakeScreen | undefined;
  #hooks: HookRunner | undefined;
  #files: { guard: FileGuard; screen: MakeScreen | undefined; checked: LayerSource } | undefined;
  #hasDeleted = false;

  constructor(move: Move, base: Snapshot, authorship: Authorship) {
    this.#move = move;
    this.#draft = move.draft(base);
    this.#authorship = authorship;
  }

  /** Call first. Documents are then read and written through the screen, and `schema` is the screen's. */
  screen(make: MakeScreen): void {
    this.#makeScreen = make;
    this.#screen = make(this.#draft, this.base);
  }

  /** Call after `screen`. The guard is not asked about what an application's own code writes past the screen. */
  guardFiles(guard: FileGuard): void {
    this.#files = { guard, screen: this.#makeScreen, checked: this.base.source };
  }

  /** The files that the commit has put into documents. */
  get addedFiles(): FileId[] {
    return distinctFiles(this.#draft.addedFiles);
  }

  /** From now on through another screen, or none. What was written through the last is checked first. */
  async changeScreen(make: MakeScreen | undefined): Promise<void> {
    if (make !== this.#makeScreen) await this.#rescreen(make);
  }

  /** Call before any write. The hook runs at the commit, on documents as no screen hides them. */
  hook(hook: WriteHook): void {
    const run: WriteHook['run'] = async (...write) => {
      const changed = await hook.run(...write);
      await this.changeScreen(undefined);
      return changed;
    };
    this.#hooks = new HookRunner(this.#draft, { ...hook, run });
  }

  /** Where writes of documents go. */
  get #documents(): DocumentDraft {
    return this.#screen ?? this.#draft;
  }

  /** The branch as it was before the transaction. */
  get base(): Snapshot {
    return this.#draft.base;
  }

  get schema(): Schema {
    return this.#documents.schema;
  }

  get violations(): readonly Violation[] {
    return this.#draft.violations;
  }

  getDocuments(ids: readonly StoredId[]): Promise<(Document | undefined)[]> {
    return this.#documents.getDocuments(ids);
  }

  /** The ids of the documents, present or deleted, that a user means by these texts. */
  resolveIds(texts: readonly string[]): Promise<StoredId[]> {
    return chooseIds(
      this.schema,
      texts.map((text) => this.schema.context.expandId(text)),
      (ids) => this.getDocuments(ids),
      (ids) => (this.#screen ?? this.base).versionsOf(ids),
    );
  }

  takesPlainTriples(): Promise<boolean> {
    return takesPlainTriples(this.#move.staging.entries);
  }

  /** The state so far, to be queried. */
  source(): Promise<LayerSource> {
    return this.#draft.source();
  }

  /** As `source`, but through the screen if there is one. */
  shownSource(): Promise<Source> {
    return (this.#screen ?? this.#draft).source();
  }

  /** An id per input. It is undefined only for an invalid input, and then the commit will fail. */
  store(inputs: Inputs, options: StoreOptions): Promise<readonly (StoredId | undefined)[]> {
    return storeDocuments(this.#documents, inputs, { ...options, prepare: this.#screen?.prepare });
  }

  /** Returns the first `keep` documents as they are afterwards. */
  async update(ids: readonly StoredId[], update: Update, keep = Infinity): Promise<Document[]> {
    requireSmallBulkUpdate(update, ids.length);
    // Each document gets a copy of the new values, and is read back with it.
    const copied = printJson(newValuesOf(update));
    requireRoom(Math.min(keep, ids.length) * footprintOf(copied, 'stored'));
    const updated: Document[] = [];
    using memory = this.#draft.budget.reserve();
    await this.#forEach(ids, (document) => {
      const { body, violations } = updateDocument(this.schema, document, update);
      this.#draft.report(violations);
      this.#documents.put(document.id, body);
      this.#screen?.noteUpdate(document.id, update);
      if (updated.length === keep) return;
      if (ids.length > 1) memory.hold(footprintOfValue(body));
      updated.push({ id: document.id, body });
    });
    return updated;
  }

  /** Not for use with a screen. Returns a function that gives the answer, which is final after the commit. */
  async updateMatching(bulk: BulkUpdate): Promise<() => Document[]> {
    const { selection, update, keep, admit } = bulk;
    const sweep = new UpdateSweep(await this.source(), bulk);
    const run = async () => {
      const ids = await selectIds(await this.source(), selection);
      admit(ids.length);
      sweep.begin(ids.length, await this.#draft.budget.untimed(this.update(ids, update, keep)));
    };
    // A hook would have to see each document that comes to match meanwhile.
    const isHooked = selection.classes.some(({ storedName }) => this.#hooks?.covers(storedName));
    const isSweep = !isHooked && followsNoLink(allOf(selection.filter));
    await (isSweep ? this.#draft.sweep(sweep, run) : run());
    return () => sweep.answer;
  }

  /**
   * At the commit, cascades are followed, and Optional and Set links to what has gone are removed.
   * Any other link fails it.
   */
  async delete(ids: readonly StoredId[]): Promise<void> {
    this.#hasDeleted = true;
    await this.#forEach(ids, (document) => this.#cascade.delete(this.#documents, document));
  }

  /** Removes every document. Unlike `delete`, it leaves links that later writes make as they are. */
  async clear(): Promise<void> {
    for await (const documents of listEverything(await this.shownSource())) {
      for (const { id } of documents) this.#documents.put(id, undefined);
      await this.#draft.settle();
    }
    await this.source();
  }

  /** Takes what a diff gives, `Insert` and `Delete` included. Returns the id of each patch's document. */
  async patch(patches: readonly Json[], options: PatchOptions = {}): Promise<StoredId[]> {
    const { ids, deleted } = await patchDocuments(this.#documents, patches, options);
    for (const id of ids) this.#screen?.noteUpdate(id, {});
    if (deleted.length > 0) await this.delete(deleted);
    return ids;
  }

  /** Call if what is written depends on more than documents that were read through the transaction. */
  dependOnHead(): void {
    this.#draft.observer?.onAnything?.();
  }

  /** Compares with the version before the transaction: 0 for a document that never existed. */
  async requireVersion(id: StoredId, expected: number): Promise<void> {
    const [version] = await (this.#screen ?? this.base).versionsOf([id]);
    if (version === expected) return;
    const name = this.schema.context.compressId(id);
    throw new VarveError(
      'VERSION_CONFLICT',
      `${name} is at version ${version}, but ${expected} was expected`,
    );
  }

  /**
   * Replaces all definitions. The context stays unless one is given. `migration` is recorded as what
   * led to them, and is not run.
   */
  setSchema(definitions: readonly Json[], migration?: readonly Json[]): Promise<void> {
    return this.#changeSchema(replaceDefinitions(this.schema, definitions), migration);
  }

  async storeDefinitions(definitions: readonly Json[], mode: WriteMode): Promise<string[]> {
    const { schema, ids } = putDefinitions(this.schema, definitions, mode);
    await this.#changeSchema(schema);
    return ids;
  }

  deleteDefinitions(names: readonly string[]): Promise<void> {
    return this.#changeSchema(deleteDefinitions(this.schema, names));
  }

  /** A dry run checks all that a real one does, and changes nothing. */
  migrate(operations: readonly Json[], dryRun = false): Promise<MigrationResult> {
    return this.#migrating(dryRun, async (draft) => {
      const counts = { schemaOperations: operations.length, instanceOperations: 0 };
      await migrate(draft, operations, (changes) => (counts.instanceOperations += changes));
      return Object.assign(counts, { schema: draft.schema });
    });
  }

  /** Works out the migration that leads to `target`, and runs it. */
  applyClasses(target: Target, { dryRun = false, allowLoss }: ApplyOptions): Promise<ClassPlan> {
    return this.#migrating(dryRun, async (draft) => {
      const plan = await applyClasses(draft, target);
      if (!dryRun && !allowLoss) requireNoLoss(plan);
      return plan;
    });
  }

  #changeSchema(schema: Schema, migration?: readonly Json[]): Promise<void> {
    return this.#pastHooks(() => changeSchema(this.#draft, schema, migration));
  }

  #pastHooks<T>(work: () => Promise<T>): Promise<T> {
    return this.#hooks ? this.#hooks.around(() => this.#cascade.run(this.#draft), work) : work();
  }

  async #migrating<T>(dryRun: boolean, work: (draft: Draft) => Promise<T>): Promise<T> {
    const draft = dryRun ? await this.#draft.fork() : this.#draft;
    const forget = draft.staging.savepoint();
    try {
      const result = await (dryRun ? work(draft) : this.#pastHooks(() => work(draft)));
      this.#hasDeleted = true;
      if (dryRun) await finishDraft(await unlinkDeleted(draft));
      return result;
    } finally {
      if (dryRun) {
        draft.discard();
        forget();
      }
    }
  }

  /** Call once, last. The commit is durable only when the write that this is part of returns. */
  async commit(
    { ifHead, author, message, metadata }: CommitDetails = {},
    lineage?: Lineage,
  ): Promise<Committed> {
    requireHeadAt(this.base.commit, ifHead);
    if (ifHead !== undefined) this.dependOnHead();
    const screen = this.#screen;
    await this.#complete();
    const defaults = this.#authorship;
    const commit = await this.#finish(
      {
        user: defaults.user,
        author: author ?? defaults.author,
        message: message ?? defaults.message,
        metadata,
      },
      lineage,
    ).catch(async (error: unknown) => {
      if (!screen || !(error instanceof SchemaViolationError)) throw error;
      throw new SchemaViolationError(await screen.screenViolations(error.violations));
    });
    if (commit) this.#move.advance(commit);
    return { commit, snapshot: commit ? await this.#move.snapshot(commit) : this.base };
  }

  /** In place of `commit`: the state so far, for a merge that will check its links elsewhere. */
  async uncommitted(): Promise<Snapshot> {
    this.#draft.requireNoViolations();
    await this.#cascade.run(this.#documents);
    await escapeBrokenLinks(this.#draft);
    return this.base.showing(await this.source());
  }

  /** The state so far, as a commit would have it before its hooks and checks. */
  async soFar(): Promise<Snapshot> {
    // Its history can be read too.
    this.dependOnHead();
    if (this.#screen) await this.#rescreen(this.#makeScreen);
    this.#draft.requireNoViolations();
    return this.base.showing(await this.source());
  }

  async #rescreen(make: MakeScreen | undefined): Promise<void> {
    await this.#complete();
    this.#makeScreen = make;
    this.#screen = make?.(this.#draft, this.base.showing(await this.source()));
  }

  /** Makes what follows from the writes so far, and puts a screen's into the draft. */
  async #complete(): Promise<void> {
    await this.#cascade.run(this.#documents);
    if (this.#screen) await this.#screen.apply();
    else if (this.#hasDeleted) await unlinkDeleted(this.#draft);
    this.#hasDeleted = false;
    const files = this.#files;
    if (!files || !hasFileFields(this.#draft.schema)) return;
    const source = await this.source();
    if (this.#makeScreen === files.screen)
      await guardFilesBetween(files.checked, source, files.guard);
    files.checked = source;
  }

  async #finish(authorship: Authorship, lineage?: Lineage): Promise<Commit | undefined> {
    if (this.#hooks) {
      [this.#screen, this.#makeScreen] = [undefined, undefined];
      await this.#hooks.run(() => this.#complete());
    }
    return this.#seal(authorship, lineage);
  }

  /** Looks for unescaped links only after the checks have failed, so that other writes pay nothing. */
  async #seal(authorship: Authorship, lineage?: Lineage): Promise<Commit | undefined> {
    const draft = this.#draft;
    const wasValid = draft.violations.length === 0;
    try {
      return await this.#move.seal(draft, authorship, lineage);
    } catch (error) {
      const mayMend = wasValid && error instanceof SchemaViolationError;
      if (!mayMend || !(await escapeBrokenLinks(draft))) throw error;
      draft.forgetViolations();
      return this.#move.seal(draft, authorship, lineage);
    }
  }

  async #forEach(ids: readonly StoredId[], visit: (document: Document) => void): Promise<void> {
    const distinct = [...new Set(ids)];
    for (let start = 0; start < distinct.length; start += BATCH_SIZE) {
      const batch = distinct.slice(start, start + BATCH_SIZE);
      for (const [index, document] of (await this.getDocuments(batch)).entries()) {
        if (!document) throw await this.#notADocument(batch[index]!);
        visit(document);
        await this.#draft.settle();
      }
    }
  }

  async #notADocument(id: StoredId): Promise<VarveError> {
    const [found] = await findDocuments(await this.shownSource(), [id]);
    if (!found?.owner) return noSuchDocument(this.#draft, id);
    const [name, owner] = [id, found.owner.id].map((one) => this.schema.context.compressId(one));
    return new VarveError('BAD_INPUT', `${name} is a subdocument; change it through ${owner}`);
  }
}
