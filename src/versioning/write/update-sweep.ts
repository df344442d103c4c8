/** An update of all that passes a filter, and its answer, as catching up needs them. */
import type { Document } from '../../model/document.ts';
import type { StoredId } from '../../model/stored-iri.ts';
import { updateDocument, type Update } from '../../model/update.ts';
import { allOf } from '../../query/filter.ts';
import { keepMatching } from '../../query/match.ts';
import { identityKey } from '../../query/order.ts';
import type { Matching } from '../../query/select.ts';
import type { Source } from '../../query/source.ts';
import { compareBytes } from '../../store/bytes.ts';
import { isInstance, WriteConflict, type Sweep } from './read-set.ts';

export interface BulkUpdate {
  readonly selection: Matching;
  readonly update: Update;
  /** The answer has at most this many of the updated documents: the first by class and id. */
  readonly keep: number;
  /** Is given the number of matches before any is updated, and may throw. */
  readonly admit: (matches: number) => void;
}

export class UpdateSweep implements Sweep {
  readonly #source: Source;
  readonly #bulk: BulkUpdate;
  #first: Document[] = [];
  #isCut = false;
  /** The documents that catching up has met. Undefined for one that no longer matches. */
  readonly #amended = new Map<StoredId, Document | undefined>();

  constructor(source: Source, bulk: BulkUpdate) {
    this.#source = source;
    this.#bulk = bulk;
  }

  /** `first` are the first `keep` of the updated documents. */
  begin(matches: number, first: Document[]): void {
    this.#first = first;
    this.#isCut = matches > first.length;
  }

  async rewrite(document: Document): Promise<Document | undefined> {
    const { selection, update } = this.#bulk;
    if (!isInstance(document, selection.classes)) return undefined;
    const [match] = await keepMatching(this.#source, allOf(selection.filter), [document]);
    if (!match) return undefined;
    const { body, violations } = updateDocument(this.#source.schema, match, update);
    if (violations.length > 0) throw new WriteConflict();
    return { id: match.id, body };
  }

  amend(id: StoredId, before: Document | undefined, now: Document | undefined): boolean {
    const last = this.#first.at(-1);
    const isKept = (one: Document | undefined): one is Document =>
      !!one && (!this.#isCut || (!!last && identityKey(one) <= identityKey(last)));
    if (isKept(now)) this.#amended.set(id, now);
    // The document that would take its place in the answer was not kept.
    else if (isKept(before) && this.#isCut) return false;
    else if (isKept(before)) this.#amended.set(id, undefined);
    return true;
  }

  get answer(): Document[] {
    if (this.#amended.size === 0) return this.#first;
    return [...this.#first.filter(({ id }) => !this.#amended.has(id)), ...this.#amended.values()]
      .filter((document) => document !== undefined)
      .map((document) => ({ document, position: identityKey(document) }))
      .sort((a, b) => compareBytes(a.position, b.position))
      .slice(0, this.#bulk.keep)
      .map(({ document }) => document);
  }
}
