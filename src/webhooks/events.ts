/**
 * What has happened to a branch since a cursor. Nothing is queued: the commits come from the log, and
 * the moves that the log does not tell of come from the reflog. So commits that a reset has taken off
 * the branch are still found, before that reset.
 */
import type { DatabaseStore } from '../store/store.ts';
import type { ReflogAction, ReflogRow } from '../store/contract/refs.ts';
import type { Hash } from '../store/hash.ts';
import { ROOT_COMMIT, type Commit } from '../versioning/commit.ts';
import { branchRef } from '../versioning/refs.ts';
import type { Repository } from '../versioning/repository.ts';
import { listWebhooks, type Cursor, type Webhook } from './webhook.ts';

const MOVES_PER_READ = 100;

/** Each event starts at the state where the one before it ended. */
export interface BranchEvent {
  readonly action: 'COMMIT' | ReflogAction;
  readonly before: Commit;
  /** For a deletion, the same as `before`. */
  readonly after: Commit;
  /** Undefined for a commit, and for a move that the reflog lacks. */
  readonly move?: ReflogRow;
  /** `Cursor.moves` once the event is past. */
  readonly moves: number;
}

/** One move, or all commits along first parents from `before` to `after`. */
type Stretch = BranchEvent;

/** A cursor at the branch's head. */
export async function cursorAtHead({ archive, refs }: Repository, branch: string): Promise<Cursor> {
  // A move between reading the head and counting would otherwise be lost.
  for (let moves = 0; ;) {
    const head = await refs.requireHead(branch);
    const more = await Array.fromAsync(movesAfter(archive.store, branch, moves));
    if (more.length === 0) return { commit: head.id, moves };
    moves += more.length;
  }
}

export async function* eventsAfter(
  repository: Repository,
  webhook: Webhook,
): AsyncGenerator<BranchEvent> {
  for await (const stretch of stretchesAfter(repository, webhook)) {
    if (stretch.action !== 'COMMIT') {
      yield stretch;
      continue;
    }
    for (let { before } = stretch; before.depth < stretch.after.depth;) {
      const after = await repository.archive.commits.ancestorAt(stretch.after, before.depth + 1);
      yield { ...stretch, before, after };
      before = after;
    }
  }
}

/** How many commits and moves lie ahead of the cursor. */
export async function lagOf(repository: Repository, webhook: Webhook): Promise<number> {
  let lag = 0;
  for await (const { action, before, after } of stretchesAfter(repository, webhook))
    lag += action === 'COMMIT' ? after.depth - before.depth : 1;
  return lag;
}

/** The commits that garbage collection must keep until they are delivered. */
export async function* undeliveredCommits(store: DatabaseStore): AsyncGenerator<Hash[]> {
  for (const { branch, cursor } of await listWebhooks(store)) {
    yield [cursor.commit];
    for await (const { before, after } of movesAfter(store, branch, cursor.moves))
      yield [before, after].filter((id) => id !== undefined);
  }
}

async function* stretchesAfter(
  { archive: { store, commits } }: Repository,
  { branch, cursor }: Webhook,
): AsyncGenerator<Stretch> {
  // A cursor may name a commit that an erasure has replaced, and that the cache still holds.
  const load = async (id: Hash) => commits.latest((await commits.get(id)) ?? ROOT_COMMIT);
  let [before, moves] = [await load(cursor.commit), cursor.moves];
  async function* reach(id: Hash | undefined): AsyncGenerator<Stretch> {
    const after = id && (await load(id));
    if (!after || after.id === before.id) return;
    yield {
      action: (await commits.isOnChain(before, after)) ? 'COMMIT' : 'RESET',
      before,
      after,
      moves,
    };
    before = after;
  }

  // The head is read first. If the reflog then has no new move, commits alone have led to it.
  for (let seen = -1; seen < moves;) {
    seen = moves;
    const { commit: head } = await store.readRef(branchRef(branch));
    for await (const move of movesAfter(store, branch, seen)) {
      const after = move.after ? await load(move.after) : undefined;
      if (await isAlongLog(move, after)) {
        // The cursor may lie within this move already, so it counts as past only at its end.
        if (after!.depth > before.depth + 1) yield* reach((await commits.parentOf(after!)).id);
        moves++;
        yield* reach(after!.id);
        continue;
      }
      yield* reach(move.before);
      yield {
        action: move.action,
        before,
        after: (before = after ?? before),
        move,
        moves: ++moves,
      };
    }
    if (moves === seen) yield* reach(head);
  }

  async function isAlongLog({ action, before: start }: ReflogRow, end: Commit | undefined) {
    const isForward = action === 'FAST_FORWARD' || action === 'PULL';
    return isForward && !!start && !!end && commits.isOnChain(await load(start), end);
  }
}

async function* movesAfter(store: DatabaseStore, branch: string, count: number) {
  for (let offset = count, isFull = true; isFull; offset += MOVES_PER_READ) {
    const page = { offset, limit: MOVES_PER_READ, oldestFirst: true };
    const rows = await store.readReflog(branchRef(branch), page);
    yield* rows;
    isFull = rows.length === MOVES_PER_READ;
  }
}
