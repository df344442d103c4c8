/**
 * The next state of a branch while it is being put together. It holds any amount of change, and
 * checks none of it: whoever changes it reports violations, and `finishDraft` adds the rest.
 */
import { UNLIMITED, type Budget } from '../../common/budget.ts';
import { SchemaViolationError, VarveError, type Violation } from '../../common/errors.ts';
import type { Json } from '../../json/value.ts';
import { changedTypes } from '../../model/changed-types.ts';
import type { Body, Document } from '../../model/document.ts';
import { MAX_VIOLATIONS } from '../../model/report.ts';
import { hasSharedClasses, type Schema } from '../../model/schema.ts';
import type { StoredId, StoredName } from '../../model/stored-iri.ts';
import { pace } from '../../common/pace.ts';
import { LayerSource } from '../../query/layer-source.ts';
import { getDocuments, type InstanceLayer } from '../../query/layer.ts';
import type { Observer } from '../../query/observer.ts';
import { decodeText, encodeText, type Bytes } from '../../store/bytes.ts';
import { Spool } from '../../store/spool.ts';
import { REMOVED, type Edits } from '../../tree/edit.ts';
import { decodeJson, encodeJson } from '../../tree/json-tree.ts';
import type { Snapshot } from '../snapshot.ts';
import type { AddedFile } from './file-check.ts';
import type { ReadSet, Sweep } from './read-set.ts';
import type { Staging } from './staging.ts';

/** What writes of documents need of a draft. A `Screen` has it too. */
export type DocumentDraft = Pick<
  Draft,
  'base' | 'schema' | 'budget' | 'violations' | 'getDocuments' | 'put' | 'report' | 'settle'
>;

export class Draft {
  readonly staging: Staging;
  readonly base: Snapshot;
  readonly budget: Budget;
  /** The types whose documents a schema change may have made invalid. */
  readonly unsettledTypes = new Set<StoredName>();
  /** Violations from a schema change that stand until their document is written again. */
  readonly provisional = new Map<StoredId, readonly Violation[]>();
  /** Filled in by `checkDraft`. */
  addedFiles: AddedFile[] = [];
  /** Says which violations are not reported for now, since they will be looked for again. */
  ignores: ((violation: Violation) => boolean) | undefined;
  #schema: Schema;
  #migration: readonly Json[] = [];
  #layer: InstanceLayer;
  readonly #edits = new Spool();
  readonly #violations = new Map<string, Violation>();
  readonly #reads: ReadSet | undefined;
  #isDiscarded = false;

  /** `reads` is given if the draft is built beside its branch. */
  constructor(staging: Staging, base: Snapshot, budget = UNLIMITED, reads?: ReadSet) {
    this.#reads = reads;
    this.staging = staging;
    this.budget = budget;
    this.base = base;
    this.#schema = base.schema;
    this.#layer = base.source.layer;
  }

  get observer(): Observer | undefined {
    return this.base.source.observer;
  }

  get schema(): Schema {
    return this.#schema;
  }

  /** The operations that lead from the base's schema to this one, with `UNRECORDED` for gaps. */
  get migration(): readonly Json[] {
    return this.#migration;
  }

  /** Changes only the schema. The caller must rewrite the documents to fit it. */
  adoptSchema(schema: Schema, operations: readonly Json[]): ReadonlySet<StoredName> {
    const types = changedTypes(this.#schema, schema);
    for (const type of types) this.unsettledTypes.add(type);
    this.#migration = [...this.#migration, ...operations];
    this.#schema = schema;
    return types;
  }

  /** Replaces the draft's content with another state, which `operations` have produced. */
  replaceWith({ schema, layer }: LayerSource, operations: readonly Json[]): void {
    this.#edits.clear();
    this.provisional.clear();
    this.#layer = layer;
    this.adoptSchema(schema, operations);
  }

  async getDocuments(ids: readonly StoredId[]): Promise<(Document | undefined)[]> {
    this.observer?.onIds?.(ids);
    const edited = ids.map((id) => this.#edits.get(encodeText(id)));
    const stored = await getDocuments(
      this.#layer,
      ids.filter((_, index) => edited[index] === undefined),
    );
    let next = 0;
    return edited.map((bytes, index) => {
      if (bytes === undefined) return stored[next++];
      return bytes === REMOVED ? undefined : { id: ids[index]!, body: decodeJson<Body>(bytes) };
    });
  }

  /** Undefined removes the document. */
  put(id: StoredId, body: Body | undefined): void {
    this.#requireLive();
    this.observer?.onIds?.([id]);
    this.#edits.set(encodeText(id), body ? encodeJson(id, body) : REMOVED);
    this.provisional.delete(id);
  }

  /** As `put`, for a document that is encoded already and was valid where it comes from. */
  putEncoded(key: Bytes, value: Bytes): void {
    this.#requireLive();
    const id = decodeText(key) as StoredId;
    this.observer?.onIds?.([id]);
    this.#edits.set(key, value);
    this.provisional.delete(id);
  }

  /** As `put`, for changes that come encoded and in order, and so need no spool. */
  async putSorted(edits: Edits): Promise<void> {
    this.#layer = await (await this.source()).layer.edit(this.staging.nodes, edits);
  }

  /** Runs `work`, which must do to each document what `sweep` does, and nothing else. */
  sweep<T>(sweep: Sweep, work: () => Promise<T>): Promise<T> {
    // A rewritten document may drop the last link to a shared one, which catching up would leave.
    if (!this.#reads || hasSharedClasses(this.#schema)) return work();
    this.#reads.sweeps.push(sweep);
    return this.#reads.unrecorded(work);
  }

  /** Call between batches of changes. Gives up on a draft with too many violations. */
  async settle(): Promise<void> {
    if (this.#violations.size >= MAX_VIOLATIONS) this.requireNoViolations();
    this.budget.checkBulk();
    await this.#edits.settle();
    await pace();
  }

  /** The state so far, to be queried. Later changes do not show in it. */
  async source(): Promise<LayerSource> {
    this.#requireLive();
    if (!this.#edits.isEmpty) {
      this.#layer = await this.#layer.edit(this.staging.nodes, this.#edits.sorted());
      this.#edits.clear();
    }
    return new LayerSource(this.#schema, this.#layer, this.staging.indexes, {
      observer: this.observer,
    });
  }

  /** A copy to try changes on. The caller discards it. */
  async fork(): Promise<Draft> {
    const fork = new Draft(this.staging, this.base, this.budget);
    fork.#layer = (await this.source()).layer;
    fork.adoptSchema(this.#schema, this.#migration);
    for (const [id, violations] of this.provisional) fork.provisional.set(id, violations);
    return fork;
  }

  report(violations: readonly Violation[]): void {
    for (const violation of violations) {
      if (this.ignores?.(violation)) continue;
      // Two checks may report the same violation, which is kept once.
      const { code, documentId = this.#violations.size, path, message } = violation;
      this.#violations.set(JSON.stringify([code, documentId, path, message]), violation);
    }
  }

  get violations(): Violation[] {
    return [...this.#violations.values()];
  }

  /** Forgets violations, so that the checks that found them can run again. */
  forgetViolations(): void {
    this.#violations.clear();
  }

  requireNoViolations(): void {
    if (this.#violations.size > 0) throw new SchemaViolationError(this.violations);
  }

  discard(): void {
    this.#isDiscarded = true;
    this.#edits.clear();
  }

  #requireLive(): void {
    if (this.#isDiscarded) throw new VarveError('BAD_INPUT', 'The transaction has ended');
  }
}
