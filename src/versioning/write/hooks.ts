/**
 * Runs an application's hook for each document that a transaction has changed.
 *
 * It goes by the difference between two states, so it finds the changes of every kind of write, and
 * of cascades. What a hook writes to other documents is the next round's difference.
 */
import { VarveError, type Violation } from '../../common/errors.ts';
import { requireWithin } from '../../common/limits.ts';
import { jsonEquals, type JsonObject } from '../../json/value.ts';
import { validateDocument } from '../../model/conform.ts';
import type { Body, Document } from '../../model/document.ts';
import type { Schema } from '../../model/schema.ts';
import type { StoredId, StoredName } from '../../model/stored-iri.ts';
import { getDocuments, type InstanceLayer } from '../../query/layer.ts';
import type { Draft } from './draft.ts';
import { storeEdited } from './patch-documents.ts';

export interface WriteHook {
  covers(schema: Schema, type: StoredName): boolean;
  /** The two have the same class. Returns the document to store in place of `after`, if any. */
  run(
    schema: Schema,
    before: Document | undefined,
    after: Document | undefined,
  ): Promise<JsonObject | undefined>;
}

/** A hook may still supply a missing value, so these wait until it has run. */
const isMissingValue = ({ code, documentId }: Violation) =>
  code === 'required_field_does_not_exist_in_document' && documentId !== undefined;

export class HookRunner {
  readonly #draft: Draft;
  readonly #hook: WriteHook;
  /** The state before the writes that the hook has not seen. */
  #start: InstanceLayer;
  #isRunning = false;

  constructor(draft: Draft, hook: WriteHook) {
    this.#draft = draft;
    this.#hook = hook;
    this.#start = draft.base.source.layer;
    draft.ignores = isMissingValue;
  }

  covers(type: StoredName): boolean {
    return this.#hook.covers(this.#draft.schema, type);
  }

  /** `complete` makes what follows from the writes so far, such as cascades. */
  async run(complete: () => Promise<void>): Promise<void> {
    if (this.#isRunning) throw new VarveError('BAD_INPUT', 'A hook cannot change the classes');
    this.#isRunning = true;
    const draft = this.#draft;
    let [last, seen] = [this.#start, new Map<StoredId, Body | undefined>()];
    for (let round = 1; ; round++) {
      await complete();
      const { layer } = await draft.source();
      if (layer.root === last.root) break;
      requireWithin('hookRounds', round);
      [last, seen] = [layer, await this.#runRound(last, layer, seen)];
    }
    draft.ignores = undefined;
    for await (const changes of this.#start.changesTo(last)) {
      for (const { id, after } of changes)
        if (after)
          draft.report(validateDocument(draft.schema, { id, body: after }).filter(isMissingValue));
      await draft.settle();
    }
    this.#isRunning = false;
  }

  /** Keeps from the hook what `work` does to documents: a migration is no direct write. */
  async around<T>(complete: () => Promise<void>, work: () => Promise<T>): Promise<T> {
    await this.run(complete);
    const result = await work();
    this.#start = (await this.#draft.source()).layer;
    this.#draft.ignores = isMissingValue;
    return result;
  }

  /** `seen` and the result hold the bodies that a document's own hook has left, which need no second call. */
  async #runRound(
    from: InstanceLayer,
    to: InstanceLayer,
    seen: ReadonlyMap<StoredId, Body | undefined>,
  ) {
    const left = new Map<StoredId, Body | undefined>();
    for await (const batch of from.changesTo(to)) {
      const changes = batch.filter(
        ({ id, before, after }) =>
          [before, after].some((body) => body && this.covers(body['@type'])) &&
          !(seen.has(id) && jsonEquals(seen.get(id), after)),
      );
      const originals = await getDocuments(
        this.#start,
        changes.map(({ id }) => id),
      );
      for (const [at, { id, after }] of changes.entries()) {
        const body = await this.#runOn(id, originals[at]);
        if (!jsonEquals(body, after)) left.set(id, body);
        await this.#draft.settle();
      }
    }
    return left;
  }

  /** Returns the document's body afterwards. */
  async #runOn(id: StoredId, original: Document | undefined): Promise<Body | undefined> {
    const draft = this.#draft;
    const [current] = await draft.getDocuments([id]);
    if (jsonEquals(original?.body, current?.body)) return current?.body;
    // A document that changes its class is deleted from one, and created in another.
    const isSameClass = original?.body['@type'] === current?.body['@type'];
    if (original && !isSameClass) await this.#hook.run(draft.schema, original, undefined);
    const changed =
      current && (await this.#hook.run(draft.schema, isSameClass ? original : undefined, current));
    if (changed) await storeEdited(draft, id, changed);
    return (await draft.getDocuments([id]))[0]?.body;
  }
}
