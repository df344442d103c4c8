/** Stops a write that is about to keep the other writers of its branch waiting. */
import { VarveError } from '../../common/errors.ts';
import type { StoredId } from '../../model/stored-iri.ts';
import type { IndexDefinition } from '../../query/indexes/definition.ts';
import type { Observer } from '../../query/observer.ts';

/**
 * A resolver or a hook may catch what this throws. So the caller goes by `isReached`, and not by how
 * the work ends.
 */
export class TurnLimit implements Observer {
  isReached = false;
  /** The index that the write would have waited for, if that is why it was stopped. */
  farIndex: IndexDefinition | undefined;
  #stopsLongWork: boolean;
  #isLifted = false;
  readonly #most: number;
  #documents = 0;

  /** Without `stopsLongWork`, a write that proves long keeps its turn to the end. */
  constructor(mostDocuments: number, stopsLongWork: boolean) {
    this.#most = mostDocuments;
    this.#stopsLongWork = stopsLongWork;
  }

  onIds(ids: readonly StoredId[]): void {
    this.onCandidates(ids.length);
  }

  onCandidates(count: number): void {
    if ((this.#documents += count) > this.#most && this.#stopsLongWork) this.#stop();
  }

  onFarIndex(definition: IndexDefinition, documents: number): void {
    // A small index is built sooner than the work is repeated, and so is any index after long work.
    if (this.#isLifted || documents <= this.#most || this.#documents > this.#most) return;
    this.farIndex ??= definition;
    this.#stop();
  }

  /** The answer is read in the turn wherever the write was built, so its length is no reason to stop. */
  onCommitted(): void {
    this.#stopsLongWork = false;
  }

  /** The caller may go on reading the write's states after its turn. */
  lift(): void {
    [this.#stopsLongWork, this.#isLifted] = [false, true];
  }

  #stop(): never {
    this.isReached = true;
    throw new VarveError('OVERLOADED', 'The write has given up its turn, and will run again');
  }
}
