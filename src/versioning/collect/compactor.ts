/** Decides when a database that this process writes to is compacted in the background. */
import { VarveError } from '../../common/errors.ts';
import { withoutTrace } from '../../common/tracing.ts';
import type { DatabaseId } from '../../store/store.ts';

export interface CompactionSettings {
  /** A database is compacted once this many groups of writes have been published, and writes pause. */
  readonly afterWrites: number;
  readonly pauseMs: number;
}

export function readCompaction(given: Partial<CompactionSettings> = {}): CompactionSettings {
  const { afterWrites = 200, pauseMs = 2000 } = given;
  if (typeof given === 'object' && afterWrites >= 1 && pauseMs >= 0)
    return { afterWrites, pauseMs };
  throw new VarveError(
    'BAD_INPUT',
    'compaction must be false, or an object with an afterWrites from 1 and a pauseMs from 0',
  );
}

/** After this many times `afterWrites`, it no longer waits for a pause. */
const PATIENCE = 25;

type Compact = (id: DatabaseId, signal: AbortSignal) => Promise<unknown>;

export class Compactor {
  readonly #settings: CompactionSettings;
  readonly #compact: Compact;
  readonly #onFault: (error: unknown) => void;
  readonly #closing = new AbortController();
  readonly #backlogs = new Map<DatabaseId, { writes: number; timer?: NodeJS.Timeout }>();
  readonly #due = new Set<DatabaseId>();
  #running: Promise<void> | undefined;

  constructor(settings: CompactionSettings, compact: Compact, onFault: (error: unknown) => void) {
    this.#settings = settings;
    this.#compact = compact;
    this.#onFault = onFault;
  }

  noteWrite(id: DatabaseId): void {
    const { afterWrites, pauseMs } = this.#settings;
    const backlog = this.#backlogs.getOrInsert(id, { writes: 0 });
    if (++backlog.writes < afterWrites) return;
    if (backlog.writes >= PATIENCE * afterWrites) this.#start(id);
    else
      backlog.timer =
        backlog.timer?.refresh() ?? setTimeout(() => this.#start(id), pauseMs).unref();
  }

  /** Stops it at its next step. */
  async close(): Promise<void> {
    this.#closing.abort();
    await this.#running;
  }

  #start(id: DatabaseId): void {
    clearTimeout(this.#backlogs.get(id)?.timer);
    this.#backlogs.delete(id);
    if (this.#closing.signal.aborted) return;
    this.#due.add(id);
    this.#running ??= withoutTrace(() => this.#run());
  }

  /** One database at a time. */
  async #run(): Promise<void> {
    const { signal } = this.#closing;
    for (const id of this.#due) {
      this.#due.delete(id);
      await this.#compact(id, signal).catch((error: unknown) => {
        // The database may have been deleted, or a collection may have taken over.
        const isExpected =
          error instanceof VarveError && ['NOT_FOUND', 'HEAD_MOVED'].includes(error.code);
        if (!signal.aborted && !isExpected) this.#onFault(error);
      });
    }
    this.#running = undefined;
  }
}
