/**
 * Carries a finished draft from the commit that it was built on to a later head.
 *
 * Invariant: `layers` is what the write would have made in its turn at `head`, and is valid. Others'
 * changes are copied onto it only if the write read none of them. The result is then checked as a
 * small change of a valid state, so catching up costs what the others changed.
 */
import { pace } from '../../common/pace.ts';
import { validateDocument } from '../../model/conform.ts';
import type { Document } from '../../model/document.ts';
import { addedFileUses } from '../../model/files.ts';
import type { StoredId } from '../../model/stored-iri.ts';
import { LayerSource } from '../../query/layer-source.ts';
import { getDocuments, type InstanceLayer } from '../../query/layer.ts';
import type { Observer } from '../../query/observer.ts';
import { decodeText } from '../../store/bytes.ts';
import { diffTrees } from '../../tree/diff.ts';
import { JsonTree } from '../../tree/json-tree.ts';
import type { Commit, Layers } from '../commit.ts';
import { checkChangedValues } from './constraint-check.ts';
import { Draft } from './draft.ts';
import { checkDraft } from './finish.ts';
import { LedgerPlan } from './ledger-plan.ts';
import { WriteConflict, type ReadSet } from './read-set.ts';

const IDS_AT_ONCE = 100;

export class CatchUp implements Disposable {
  head: Commit;
  layers: Layers;
  readonly ledger: LedgerPlan;
  readonly #draft: Draft;
  readonly #reads: ReadSet;

  /** `layers` are those that `draft` has become. */
  constructor(draft: Draft, layers: Layers, reads: ReadSet) {
    this.head = draft.base.commit;
    this.layers = layers;
    this.ledger = new LedgerPlan(draft.staging.ledger);
    this.#draft = draft;
    this.#reads = reads;
  }

  get layer(): InstanceLayer {
    return this.#layerOf(this.layers);
  }

  /** Call first. */
  planLedger(): Promise<void> {
    return this.ledger.start(this.head, this.#layerOf(this.head).tree, this.layer.tree);
  }

  /**
   * Returns how many documents the others had changed. If `observer` stops it, it may be called again.
   * Throws a `WriteConflict`, or the violations of the result.
   */
  async to(head: Commit, observer?: Observer): Promise<number> {
    if (head.id === this.head.id) return 0;
    const ids = await this.#changedUntil(head);
    observer?.onIds?.(ids);
    for (const holds of this.#reads.assumptions)
      if (!(await holds(head))) throw new WriteConflict();

    const { staging, base, schema, budget } = this.#draft;
    const built = new LayerSource(schema, this.layer, staging.indexes, { observer });
    const draft = new Draft(staging, base.showing(built), budget);
    const amendments: (() => boolean)[] = [];
    try {
      for (let start = 0; start < ids.length; start += IDS_AT_ONCE)
        await this.#copy(ids.slice(start, start + IDS_AT_ONCE), head, draft, amendments);
      const { instance } = await checkDraft(draft);
      if (!amendments.every((amend) => amend())) throw new WriteConflict();
      [this.head, this.layers] = [head, { ...this.layers, instance }];
    } finally {
      draft.discard();
    }
    await this.ledger.revise(ids, head, this.#layerOf(head).tree, this.layer.tree);
    return ids.length;
  }

  [Symbol.dispose](): void {
    this.ledger.clear();
  }

  /** Commit by commit, because a document that was changed and changed back has a new version. */
  async #changedUntil(head: Commit): Promise<StoredId[]> {
    if (this.#reads.dependsOnEverything) throw new WriteConflict();
    const ids = new Set<StoredId>();
    for (let commit = head; commit.id !== this.head.id;) {
      const isPlain = commit.schema === this.head.schema && !commit.migration;
      if (!isPlain || commit.depth <= this.head.depth) throw new WriteConflict();
      const parent = await this.#draft.staging.commits.parentOf(commit);
      for await (const batch of diffTrees(this.#layerOf(parent).tree, this.#layerOf(commit).tree))
        for (const { key } of batch) ids.add(decodeText(key) as StoredId);
      commit = parent;
      await pace();
    }
    return [...ids];
  }

  /** Puts some documents into `draft` as `head` has them, after the write's sweeps. */
  async #copy(ids: StoredId[], head: Commit, draft: Draft, amendments: (() => boolean)[]) {
    const olds = await getDocuments(this.#layerOf(this.head), ids);
    const news = await getDocuments(this.#layerOf(head), ids);
    const versions: (Document | undefined)[] = [];
    for (const [at, id] of ids.entries()) {
      let [old, now] = [olds[at], news[at]];
      versions.push(old, now);
      for (const sweep of this.#reads.sweeps) {
        const swept = await orConflict(async () => [
          old && (await sweep.rewrite(old)),
          now && (await sweep.rewrite(now)),
        ]);
        amendments.push(() => sweep.amend(id, swept[0], swept[1]));
        versions.push(...swept);
        [old, now] = [swept[0] ?? old, swept[1] ?? now];
      }
      // Files are checked when a write is sealed, which this one has been already.
      if (now !== news[at] && addedFileUses(news[at]?.body, now?.body).length > 0)
        throw new WriteConflict();
      draft.put(id, now?.body);
      if (now && draft.schema !== this.#draft.base.schema)
        draft.report(validateDocument(draft.schema, now));
      if (now !== news[at])
        await checkChangedValues(draft, [{ id, before: news[at]?.body, after: now?.body }]);
    }
    const present = versions.filter((one) => one !== undefined);
    if (await orConflict(() => this.#reads.isAffectedBy(ids, present))) throw new WriteConflict();
    await draft.settle();
  }

  #layerOf({ instance }: Layers): InstanceLayer {
    return new JsonTree(this.#draft.staging.nodes, instance);
  }
}

/** A step may fail on a version that it would never have met, so only a new run can tell what the error is. */
const orConflict = <T>(step: () => Promise<T>): Promise<T> =>
  step().catch(() => Promise.reject(new WriteConflict()));
