/**
 * Where a subscription stands in a branch's history, so that a client can go on from there.
 *
 * `COMMIT` stands after all of that commit, and `COMMIT.N` after its first N events. A commit never
 * changes and its events come in the order of their ids, so N means the same on every server.
 */
import { VarveError } from '../../common/errors.ts';
import type { CommitView } from '../../service/commit-view.ts';
import type { Database } from '../../service/database.ts';

const CURSOR = /^([0-9a-f]{40})(?:\.([1-9]\d*))?$/;

export class EventCursor {
  /** Undefined for a subscription that does not follow commits. */
  #commit: string | undefined;
  #events = 0;
  /** How many events of the current commit the client has from an earlier connection. */
  #toSkip = 0;
  readonly #resumed: { readonly commit: string; readonly events: number } | undefined;

  /** `resume` is `true` to start anew, or else a cursor. */
  constructor(resume: unknown) {
    if (resume === true) return;
    const [, commit, events = 0] = (typeof resume === 'string' && CURSOR.exec(resume)) || [];
    if (!commit) {
      const message = "extensions.resume must be true, or a result's extensions.cursor";
      throw new VarveError('BAD_INPUT', message);
    }
    this.#resumed = { commit, events: Number(events) };
  }

  get text(): string | undefined {
    return this.#events > 0 ? `${this.#commit}.${this.#events}` : this.#commit;
  }

  /** The state after which to follow the branch, if the client is resuming. */
  async getStart(database: Database): Promise<CommitView | undefined> {
    if (!this.#resumed) return undefined;
    const snapshot = await database.view(this.#resumed.commit);
    return this.#resumed.events > 0 ? snapshot.parent() : snapshot;
  }

  /** Passes the commits on. Each must be asked for only after all events of the one before. */
  track(start: CommitView, commits: AsyncIterable<CommitView>): AsyncIterable<CommitView> {
    this.#commit = this.#resumed?.commit ?? start.commit.id;
    this.#events = this.#resumed?.events ?? 0;
    return this.#track(commits);
  }

  /** Counts an event, and tells whether it is new to the client. */
  advance(): boolean {
    return this.#commit === undefined || ++this.#events > this.#toSkip;
  }

  async *#track(commits: AsyncIterable<CommitView>): AsyncGenerator<CommitView> {
    let resumed = this.#resumed;
    for await (const snapshot of commits) {
      [this.#commit, this.#events] = [snapshot.commit.id, 0];
      // After a reset of the branch, the first commit is not the one that the client was in.
      this.#toSkip = this.#commit === resumed?.commit ? resumed.events : 0;
      resumed = undefined;
      yield snapshot;
    }
  }
}
