/**
 * Works out the documents that each commit has once a plan is applied. It stores no commit.
 *
 * The result for a commit depends only on its old state and the plan, so a clone arrives at the same
 * one. But it is reached from the first parent's result, and so costs what the commit changed.
 */
import { SchemaViolationError, type Violation } from '../../common/errors.ts';
import type { Body, Document } from '../../model/document.ts';
import { filesIn, type FileId } from '../../model/files.ts';
import { Redaction, type Erased } from '../../model/redaction.ts';
import { MAX_VIOLATIONS } from '../../model/report.ts';
import type { StoredId } from '../../model/stored-iri.ts';
import { decodeText, encodeText, type Bytes } from '../../store/bytes.ts';
import type { Hash } from '../../store/hash.ts';
import { Spool } from '../../store/spool.ts';
import { diffTrees, DIFFERENCES_PER_BATCH } from '../../tree/diff.ts';
import { editTree, REMOVED, type Edit } from '../../tree/edit.ts';
import { encodeJson, JsonTree } from '../../tree/json-tree.ts';
import type { Difference } from '../../tree/node.ts';
import { hasPointer } from '../../tree/out-of-line.ts';
import { Tree } from '../../tree/tree.ts';
import type { Commit } from '../../versioning/commit.ts';
import type { Plan } from '../../versioning/erasures.ts';
import { Snapshot } from '../../versioning/snapshot.ts';
import { Draft } from '../../versioning/write/draft.ts';
import { checkDraft } from '../../versioning/write/finish.ts';
import type { Staging } from '../../versioning/write/staging.ts';
import { erasedIn, hasStandIns } from './plan.ts';

/** Documents may take megabytes each. */
const DOCUMENTS_PER_READ = 32;

export interface State {
  readonly instance: Hash;
  /** As in `CommitContent`. */
  readonly touched: readonly StoredId[];
  readonly violations: readonly Violation[];
}

/** A commit's first parent, before and after. */
export interface Parent {
  readonly commit: Commit;
  readonly instance: Hash;
  readonly era: Hash | undefined;
}

export class States {
  readonly #staging: Staging;
  readonly #plan: Plan;
  readonly #files: Set<FileId>;
  readonly #signal: AbortSignal;
  readonly #hasStandIns: boolean;
  readonly #byEra = new Map<Hash | undefined, Erased>();
  /** The ids of all eras, as keys. */
  readonly #keys: ReadonlySet<Bytes>;
  /** Finds what may be a link to an erased document, in a stored value. */
  readonly #links: RegExp | undefined;
  /** The keys of the new stand-ins so far. */
  readonly #standInKeys = new Set<Bytes>();

  /** `files` is given those of the documents that change. */
  constructor(staging: Staging, plan: Plan, files: Set<FileId>, signal: AbortSignal) {
    this.#files = files;
    const { documents, fields } = erasedIn(plan);
    const quoted = [...documents.keys()].map((id) => RegExp.escape(encodeText(JSON.stringify(id))));
    this.#staging = staging;
    this.#plan = plan;
    this.#signal = signal;
    this.#hasStandIns = hasStandIns(plan);
    this.#keys = new Set([...documents.keys(), ...fields.keys()].map(encodeText));
    this.#links = quoted.length > 0 ? new RegExp(quoted.join('|')) : undefined;
  }

  async rewrite(commit: Commit, era: Hash, parent: Parent): Promise<State> {
    const old = await Snapshot.open(this.#staging, commit);
    const erased = this.#erasedIn(era);
    const redaction = new Redaction(old.schema, erased);
    const edits = new Spool();
    const redact = async (keys: readonly Bytes[]) => {
      for await (const { id, body } of this.#read(old, keys)) {
        const redacted = redaction.redact({ id, body });
        if (redacted === body) continue;
        edits.set(encodeText(id), encode(id, redacted));
        for (const file of filesIn(body)) this.#files.add(file);
      }
      await edits.settle();
    };

    try {
      const named = [...erased.documents.keys(), ...erased.fields.keys()].map(encodeText);
      const isInherited = parent.instance !== parent.commit.instance;
      if (!isInherited && (await old.source.layer.tree.getMany(named)).every((one) => !one))
        return { instance: commit.instance, touched: commit.touched ?? [], violations: [] };
      const standIns = await this.#missingStandIns(old, erased, redaction);

      let changes: Difference[] | undefined = [];
      const updated = (commit.touched ?? []).map(encodeText);
      for await (const batch of this.#diff(parent.commit.instance, commit.instance)) {
        const affected = batch.filter(
          ({ key, before, after }) =>
            this.#keys.has(key) || this.#mayLink(before) || this.#mayLink(after),
        );
        await redact(affected.map(({ key }) => key));
        for (const { key, before, after } of affected) if (before && after) updated.push(key);
        if (changes && changes.push(...batch) > DIFFERENCES_PER_BATCH) changes = undefined;
        if (redaction.violations.length >= MAX_VIOLATIONS) break;
      }

      // A few changes are made on the new parent. Otherwise all that is erased comes out of the
      // old state: what this commit brought, and what the parent lost.
      const isAlike = era === parent.era && commit.schema === parent.commit.schema;
      const onParent = isInherited && isAlike && !this.#movesStandIns(changes) && changes;
      let start = commit.instance;
      if (onParent) {
        const copied = onParent.filter(({ key }) => edits.get(key) === undefined);
        const copies = copied.map(({ key, after }): Edit => [key, after ?? REMOVED]);
        start = await editTree(this.#staging.nodes, parent.instance, [copies]);
      } else {
        await redact(named);
        for await (const batch of this.#diff(parent.commit.instance, parent.instance))
          await redact(batch.map(({ key }) => key));
        for (const { id, body } of standIns) edits.set(encodeText(id), encodeJson(id, body));
      }
      const { root: instance } = await new JsonTree(this.#staging.nodes, start).edit(
        this.#staging.nodes,
        edits.sorted(),
      );

      const base = onParent ? { ...parent.commit, instance: parent.instance } : commit;
      const violations = redaction.violations;
      if (this.#hasStandIns && violations.length === 0)
        violations.push(...(await this.#check(base, instance)));
      return { instance, touched: await this.#equalIn(parent, instance, updated), violations };
    } finally {
      edits.clear();
    }
  }

  #erasedIn(era: Hash): Erased {
    return this.#byEra.getOrInsertComputed(era, () => erasedIn(this.#plan, era));
  }

  #mayLink(packed: Bytes | undefined): boolean {
    return !!packed && !!this.#links && (hasPointer(packed) || this.#links.test(packed));
  }

  async *#diff(before: Hash, after: Hash): AsyncGenerator<readonly Difference[]> {
    const { nodes } = this.#staging;
    for await (const batch of diffTrees(new Tree(nodes, before), new Tree(nodes, after))) {
      this.#signal.throwIfAborted();
      yield batch;
    }
  }

  async *#read({ source }: Snapshot, keys: readonly Bytes[]): AsyncGenerator<Document> {
    for (let start = 0; start < keys.length; start += DOCUMENTS_PER_READ) {
      const ids = keys.slice(start, start + DOCUMENTS_PER_READ).map(decodeText) as StoredId[];
      for (const [at, body] of (await source.layer.getMany(ids)).entries())
        if (body) yield { id: ids[at]!, body };
    }
  }

  /** A new stand-in is in each state that had the erased document, unless its id is taken there. */
  async #missingStandIns(old: Snapshot, { documents }: Erased, redaction: Redaction) {
    const replaced = [...documents].filter(([, standIn]) => typeof standIn === 'object');
    const missing: Document[] = [];
    for await (const document of this.#read(
      old,
      replaced.map(([id]) => encodeText(id)),
    )) {
      const standIn = redaction.standInFor(document);
      if (!standIn) continue;
      const key = encodeText(standIn.id);
      this.#standInKeys.add(key);
      if (documents.has(standIn.id)) {
        const message = `The stand-in ${old.schema.context.compressId(standIn.id)} is being erased itself`;
        redaction.violations.push({ code: 'stand_in_is_erased', path: [], message });
      }
      if (!(await old.source.layer.tree.getMany([key]))[0]) missing.push(standIn);
    }
    return missing;
  }

  /** Whether a new stand-in may have to come or go. */
  #movesStandIns(changes: readonly Difference[] = []): boolean {
    return changes.some(
      ({ key, before, after }) =>
        !(before && after) && (this.#keys.has(key) || this.#standInKeys.has(key)),
    );
  }

  /** A stand-in may break what concerns several documents: a link's target, or uniqueness. */
  async #check(valid: Commit, instance: Hash): Promise<readonly Violation[]> {
    const base = await Snapshot.open(this.#staging, valid);
    const draft = new Draft(this.#staging, base);
    draft.replaceWith((await Snapshot.open(this.#staging, { ...valid, instance })).source, []);
    try {
      await checkDraft(draft);
      return [];
    } catch (error) {
      if (error instanceof SchemaViolationError) return error.violations;
      throw error;
    } finally {
      draft.discard();
    }
  }

  /** Those of the updated documents in which nothing is left of the update. */
  async #equalIn(parent: Parent, instance: Hash, updated: readonly Bytes[]): Promise<StoredId[]> {
    const keys = [...new Set(updated)].sort();
    const [before, after] = await Promise.all(
      [parent.instance, instance].map((root) => new Tree(this.#staging.nodes, root).getMany(keys)),
    );
    const equal = keys.filter((_, at) => before![at] !== undefined && before![at] === after![at]);
    return equal.map(decodeText) as StoredId[];
  }
}

const encode = (id: StoredId, body: Body | undefined) => (body ? encodeJson(id, body) : REMOVED);
