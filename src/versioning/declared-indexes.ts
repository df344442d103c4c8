/** Keeps the indexes that each database's classes declare at the head of its `main`, before a query needs them. */
import { VarveError } from '../common/errors.ts';
import { withoutTrace } from '../common/tracing.ts';
import { searchedClassesOf } from '../model/definitions/search-settings.ts';
import { declaredTimes } from '../model/definitions/settings.ts';
import { indexesDeclaredIn } from '../query/indexes/declared.ts';
import { layerTarget } from '../query/indexes/layer-target.ts';
import { textTarget } from '../query/text/target.ts';
import type { DatabaseId } from '../store/store.ts';
import { MAIN_BRANCH } from './names.ts';
import type { Repository } from './repository.ts';
import { CommitTarget } from './times/commit-target.ts';

/** They follow writes only once those pause, so that a write pays nothing for them. */
const PAUSE_MS = 1000;

export class DeclaredIndexes {
  readonly #open: (id: DatabaseId) => Repository;
  readonly #onFault: (error: unknown) => void;
  readonly #timers = new Map<DatabaseId, NodeJS.Timeout>();
  #isClosed = false;

  constructor(open: (id: DatabaseId) => Repository, onFault: (error: unknown) => void) {
    this.#open = open;
    this.#onFault = onFault;
  }

  noteWrite(id: DatabaseId): void {
    if (this.#isClosed || this.#timers.get(id)?.refresh()) return;
    const build = () => {
      this.#timers.delete(id);
      void this.build(id);
    };
    this.#timers.set(id, withoutTrace(() => setTimeout(build, PAUSE_MS)).unref());
  }

  /** Never rejects, since a query can scan instead. */
  async build(id: DatabaseId): Promise<void> {
    if (this.#isClosed) return;
    try {
      using lifetime = new DisposableStack();
      const repository = this.#open(id).until(lifetime);
      const head = await repository.snapshot(await repository.refs.requireHead(MAIN_BRANCH));
      const { schema, layer } = head.source;
      const targets = [
        ...indexesDeclaredIn(schema).map((definition) => layerTarget(definition, layer)),
        ...declaredTimes(schema).map((time) => new CommitTarget(head, time)),
        ...Array.from(searchedClassesOf(schema), ([type, fields]) =>
          textTarget(type, fields, layer),
        ),
      ];
      await repository.archive.indexes.keep(targets, layer);
    } catch (error) {
      // The database may be gone, and a request reports a store that has failed.
      if (!this.#isClosed && !(error instanceof VarveError)) this.#onFault(error);
    }
  }

  close(): void {
    this.#isClosed = true;
    for (const timer of this.#timers.values()) clearTimeout(timer);
  }
}
