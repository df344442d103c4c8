/**
 * What a write that runs beside its branch depends on.
 *
 * Invariant: if `isAffectedBy` is false for the changes that others have made, the write would have
 * read and written the same after them, apart from its sweeps. It may be true without need.
 */
import { BloomFilter } from '../../common/bloom-filter.ts';
import { VarveError } from '../../common/errors.ts';
import type { Document } from '../../model/document.ts';
import { linkTargets, typesIn } from '../../model/links.ts';
import type { StoredId, StoredName } from '../../model/stored-iri.ts';
import { allOf, conjunctsOf } from '../../query/filter.ts';
import { followsNoLink, keepMatching } from '../../query/match.ts';
import type { Observer } from '../../query/observer.ts';
import type { Kind, Search, Source } from '../../query/source.ts';
import type { Commit } from '../commit.ts';

/** Each search is tried on each changed document. Beyond this many, only their classes are kept. */
const MOST_SEARCHES = 100;

/** What the write depends on has changed, so it must run again. */
export class WriteConflict extends VarveError {
  constructor() {
    super('HEAD_MOVED', 'The branch moved during the write; send it again');
  }
}

/**
 * A step of a write that rewrites each document by itself, whatever the others hold. It can be applied
 * to what others have changed meanwhile, so those changes are no conflict.
 */
export interface Sweep {
  /** Undefined for a document that the step passes over. Throws a `WriteConflict` for one that it would refuse or move. */
  rewrite(document: Document): Promise<Document | undefined> | Document | undefined;
  /** Corrects the step's answer, given what `rewrite` made of one document before and now. False if it cannot. */
  amend(id: StoredId, before: Document | undefined, now: Document | undefined): boolean;
}

export class ReadSet implements Observer {
  /** If so, any new commit is a conflict. */
  dependsOnEverything = false;
  readonly sweeps: Sweep[] = [];
  /** Each must hold for the head that the write is committed on. */
  readonly assumptions: ((head: Commit) => Promise<boolean>)[] = [];
  readonly #ids = new BloomFilter();
  readonly #targets = new BloomFilter();
  readonly #types = new Set<StoredName>();
  readonly #searches: { source: Source; search: Search }[] = [];
  #isRecording = true;

  onIds(ids: readonly StoredId[]): void {
    if (this.#isRecording) for (const id of ids) this.#ids.add(id);
  }

  onSearch(source: Source, search: Search): void {
    if (!this.#isRecording) return;
    if (this.#searches.length < MOST_SEARCHES) this.#searches.push({ source, search });
    else for (const { storedName } of search.classes) this.#types.add(storedName);
  }

  onHolders(types: ReadonlySet<StoredName>): void {
    if (this.#isRecording) for (const type of types) this.#types.add(type);
  }

  onReferrers(targets: ReadonlySet<StoredId>): void {
    if (this.#isRecording) for (const target of targets) this.#targets.add(target);
  }

  onAnything(): void {
    this.dependsOnEverything = true;
  }

  /** For work that catching up does again for what has changed: a sweep, or the final checks. */
  async unrecorded<T>(work: () => Promise<T>): Promise<T> {
    this.#isRecording = false;
    try {
      return await work();
    } finally {
      this.#isRecording = true;
    }
  }

  /** `versions` are the changed documents, in each form in which a step saw them or would see them. */
  async isAffectedBy(ids: readonly StoredId[], versions: readonly Document[]): Promise<boolean> {
    if (ids.some((id) => this.#ids.mayHave(id))) return true;
    for (const { body } of versions) {
      if (typesIn(body).some((type) => this.#types.has(type))) return true;
      if (linkTargets(body).some((target) => this.#targets.mayHave(target))) return true;
    }
    for (const { source, search } of this.#searches) {
      const filter = allOf(...conjunctsOf(search.filter).filter(followsNoLink));
      const instances = versions.filter((one) => isInstance(one, search.classes));
      if ((await keepMatching(source, filter, instances)).length > 0) return true;
    }
    return false;
  }
}

export const isInstance = ({ body }: Document, classes: readonly Kind[]): boolean =>
  classes.some(({ storedName }) => storedName === body['@type']);
