/**
 * The one way in which a ref moves.
 *
 * The writers of a ref queue in order. Those that wait together run one after the other, each on
 * the result of the last, and are published in one durable transaction that also swaps the ref.
 * Nobody is answered before then, not even with an error, since it may rest on an earlier write of
 * the group. If another process moved the ref first, the group takes the lease and runs again.
 */
import { randomUUID } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { secondsSince, type Activity } from '../../common/activity.ts';
import type { Budget } from '../../common/budget.ts';
import { VarveError } from '../../common/errors.ts';
import { isTraced, withoutTrace } from '../../common/tracing.ts';
import type { Publication, PublishOutcome } from '../../store/contract/refs.ts';
import { UnknownOutcomeError } from '../../store/store.ts';
import type { Commit } from '../commit.ts';
import type { Recorder } from './answers.ts';
import { Lease } from './lease.ts';
import { Move, type Position } from './move.ts';
import { Staging, type StoredArchive } from './staging.ts';
import { WriteSpans } from './write-spans.ts';

const MAX_GROUP_WRITES = 128;
/** A group takes in no further write once it has run this long. */
const MAX_GROUP_MS = 20;

/** The user on whose behalf a ref moves. */
export interface Writer {
  /** For the reflog. */
  readonly user?: string;
  /** The write stops, and stores nothing, once its client has gone or its time is up. */
  readonly budget?: Budget;
  /** Throws if the user may not move `ref` like this. A commit is undefined where the ref does not exist. */
  readonly authorize: (ref: string, before: Commit | undefined, after: Commit | undefined) => void;
  /** Is told once the ref has durably moved between two commits. The writer is answered afterwards. */
  readonly onMoved?: (ref: string, before: Commit, after: Commit) => Promise<void>;
}

export interface WriteOptions extends Writer {
  /** For a write with an idempotency key. */
  readonly recorder?: Pick<Recorder, 'entry'>;
  /** The work cannot be repeated, as when it reads a stream: it takes the lease first, and runs alone. */
  readonly once?: boolean;
  /** The work may change a protected ref, and save a proposal. It runs alone. */
  readonly overridesProtection?: boolean;
  /** For work that has staged its commit beside the queue. It must be `once`. */
  readonly staging?: Staging;
}

interface Write extends WriteOptions {
  readonly spans: WriteSpans | undefined;
  work(move: Move): Promise<unknown>;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

export class WritePath {
  readonly #archive: StoredArchive;
  readonly #activity: Activity;
  readonly #onMoved: (ref: string) => void;
  readonly #holder = randomUUID();
  readonly #queues = new Map<string, { writes: Write[]; drained: Promise<void> }>();

  constructor(archive: StoredArchive, activity: Activity, onMoved: (ref: string) => void) {
    this.#activity = activity;
    this.#archive = archive;
    this.#onMoved = onMoved;
  }

  /** `work` may run more than once, so it must have no effect but through its `Move`. */
  moveRef<T>(ref: string, work: (move: Move) => Promise<T> | T, options: WriteOptions): Promise<T> {
    this.#activity.writes++;
    const spans = isTraced() ? new WriteSpans(ref) : undefined;
    const written = new Promise<T>((resolve, reject) => {
      const rewind = options.budget?.checkpoint();
      const attempt = async (move: Move) => {
        rewind?.();
        move.budget.checkBulk();
        return spans ? spans.inTurn(() => work(move)) : work(move);
      };
      const write: Write = { ...options, spans, work: attempt, resolve, reject };
      const queue = this.#queues.get(ref);
      this.#activity.requireRoomForWrite(nameOf(ref), queue?.writes.length ?? 0);
      if (queue) return void queue.writes.push(write);
      const writes = [write];
      this.#queues.set(ref, { writes, drained: withoutTrace(() => this.#drain(ref, writes)) });
    }).finally(() => this.#activity.writes--);
    return spans?.endAfter(written) ?? written;
  }

  async idle(): Promise<void> {
    for (const { drained } of this.#queues.values()) await drained;
  }

  async #drain(ref: string, writes: Write[]): Promise<void> {
    // After a group fails, its writes run one by one, so that only those at fault fail.
    let alone = 0;
    while (writes.length > 0) {
      // Lets in the requests that arrived during the last fsync.
      await nextTurn();
      const group = takeGroup(writes, alone > 0 ? 1 : MAX_GROUP_WRITES);
      alone = Math.max(0, alone - 1);
      try {
        const answers = await this.#runGroup(ref, group);
        writes.unshift(...group.slice(answers.length));
        for (const answer of answers) answer();
      } catch (error) {
        if (group.length === 1 || error instanceof UnknownOutcomeError) {
          for (const write of group) write.reject(error);
        } else {
          writes.unshift(...group);
          alone = group.length;
        }
      }
    }
    this.#queues.delete(ref);
  }

  /** Returns how to answer the writes that ran, which may be only the first few. */
  async #runGroup(ref: string, group: readonly Write[]): Promise<(() => void)[]> {
    const { store, holds } = this.#archive;
    const lease = new Lease(store, ref, this.#holder);
    const { once, staging: given } = group[0]!;
    let isPublished = false;
    try {
      for (let contended = once; ; contended = true) {
        if (contended) await lease.acquire();
        const expected = await store.readRef(ref);
        using own = given ? undefined : new Staging(this.#archive);
        const staging = given ?? own!;
        const start = {
          head: expected.commit && (await staging.commits.require(expected.commit)),
          protection: expected.protection,
          reflog: [],
        };
        const { position, answers } = await runWrites(ref, staging, start, group);
        if (position === start) return answers;
        // A ref must never lead to a commit that only a dry run made.
        if (position.head) await staging.commits.require(position.head.id);

        lease.stopRenewing();
        const { head, ...records } = position;
        const contents = staging.contents([head?.id, ...position.reflog.map(({ after }) => after)]);
        const swap = { ref, expected, commit: head?.id, holder: this.#holder };
        const publication = { ...swap, ...records, ...contents };
        const traced = group.slice(0, answers.length).flatMap(({ spans }) => spans ?? []);
        const outcome = await WriteSpans.sharing(traced, () => this.#publish(publication));
        if (outcome === 'collected') await holds.requireStored(contents.needs);
        isPublished = outcome === 'published';
        if (isPublished) {
          staging.markPublished(contents);
          this.#onMoved(ref);
          return answers;
        }
        if (once) {
          const why =
            outcome === 'collected'
              ? 'Garbage was collected while the write stood still'
              : 'The branch moved during the write';
          throw new VarveError('HEAD_MOVED', `${why}; send it again`);
        }
      }
    } finally {
      if (!isPublished) await lease.release();
    }
  }

  /**
   * An unknown outcome is not resolved by looking for the commit, since another process may have
   * made the same one.
   */
  async #publish(publication: Publication): Promise<PublishOutcome> {
    const { store } = this.#archive;
    const started = performance.now();
    let outcome: PublishOutcome | undefined;
    try {
      return (outcome = await store.publish(publication));
    } finally {
      const { length } = publication.commits;
      this.#activity.emit('publication', outcome ?? 'failed', secondsSince(started), length);
    }
  }
}

function takeGroup(writes: Write[], most: number): Write[] {
  const firstExclusive = writes
    .slice(0, most)
    .findIndex(({ once, overridesProtection }) => once || overridesProtection);
  return writes.splice(0, firstExclusive < 0 ? most : Math.max(firstExclusive, 1));
}

async function runWrites(ref: string, staging: Staging, start: Position, writes: readonly Write[]) {
  const started = performance.now();
  const answers: (() => void)[] = [];
  let position = start;
  for (const write of writes) {
    const forget = staging.savepoint();
    const move = new Move(staging, position, write);
    try {
      if (position.protection !== undefined && !write.overridesProtection) throw refusal(ref);
      const result = await write.work(move);
      write.authorize(ref, position.head, move.head);
      if (write.recorder && move.position !== position)
        move.writeEntry(await write.recorder.entry());
      const [before, after] = [position.head, move.head];
      const onMoved = before && after && before.id !== after.id ? write.onMoved : undefined;
      answers.push(() =>
        write.resolve(onMoved ? onMoved(ref, before!, after!).then(() => result) : result),
      );
      if (move.head === position.head) forget();
      position = move.position;
    } catch (error) {
      forget();
      answers.push(() => write.reject(error));
    } finally {
      move.end();
    }
    if (performance.now() - started > MAX_GROUP_MS) break;
  }
  return { position, answers };
}

export const nameOf = (ref: string) => ref.slice(ref.indexOf('/') + 1);

function refusal(ref: string): VarveError {
  const name = JSON.stringify(nameOf(ref));
  const message = `The branch ${name} is protected: it changes only by committing a proposal`;
  return new VarveError('BRANCH_PROTECTED', message);
}
