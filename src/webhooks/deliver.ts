/**
 * Delivers what lies ahead of one webhook's cursor, one message at a time.
 *
 * The cursor is saved after the receiver has taken a message and before the next is sent. So a crash
 * repeats at most the last message, and none overtakes another. A lease keeps other processes away.
 * Saving checks the record's revision, which stops a process that has lost the lease, or whose
 * webhook was deleted.
 */
import { randomUUID } from 'node:crypto';
import type { Network } from '../sync/network.ts';
import type { Repository } from '../versioning/repository.ts';
import { Lease } from '../versioning/write/lease.ts';
import { eventsAfter, type BranchEvent } from './events.ts';
import { cursorAfter, messagesOf } from './messages.ts';
import { post, type Refusal } from './post.ts';
import { fromEntry, toEntry, WEBHOOK, type Webhook } from './webhook.ts';

const FIRST_WAIT_MS = 250;
const LONGEST_WAIT_MS = 5 * 60 * 1000;
/** A round pins the commits that it reads, so it ends after this many. */
const EVENTS_PER_ROUND = 1000;

export interface Round {
  readonly repository: Repository;
  /** `organization/name`. */
  readonly database: string;
  readonly id: string;
  readonly network: Network;
  readonly signal: AbortSignal;
}

/** Returns in how many milliseconds there may be more to do. Undefined if there was nothing. */
export async function deliver(given: Round): Promise<number | undefined> {
  using lifetime = new DisposableStack();
  const round = { ...given, repository: given.repository.until(lifetime) };
  const { store } = round.repository.archive;
  const readIfDue = async () => {
    const [entry] = await store.readEntries(WEBHOOK, [round.id]);
    return entry && entry.dueAt! <= Date.now() * 1000 ? fromEntry(entry) : undefined;
  };

  // Taking the lease is a write, which an idle webhook must not cost.
  const seen = await readIfDue();
  if (!seen || (await eventsAfter(round.repository, seen).next()).done) return undefined;
  const lease = new Lease(store, `${WEBHOOK}/${round.id}`, randomUUID());
  if (!(await lease.tryAcquire())) return undefined;
  try {
    const webhook = await readIfDue();
    return webhook && (await deliverEvents(round, webhook));
  } finally {
    await lease.release();
  }
}

async function deliverEvents(round: Round, start: Webhook): Promise<number> {
  const { repository, database, network, signal } = round;
  let [webhook, saved] = [start, start];
  async function save(changes: Partial<Webhook>): Promise<boolean> {
    const entry = toEntry({ ...webhook, ...changes });
    webhook = saved = { ...webhook, ...changes, revision: webhook.revision + 1 };
    return repository.archive.store.writeEntries([entry]);
  }

  let events = 0;
  for await (const event of eventsAfter(repository, start)) {
    signal.throwIfAborted();
    for await (const message of messagesOf(repository, database, webhook, event)) {
      // The message may hold what has just been erased. The next round makes it anew.
      if (await isReplaced(repository, event)) return 0;
      const refusal = await post(network, webhook, message, signal);
      const now = Date.now() * 1000;
      if (refusal) {
        const failed = backOff(webhook, refusal, now);
        await save(failed);
        return (failed.retryAt - now) / 1000;
      }
      if (!(await save({ cursor: message.cursor, deliveredAt: now, retryAt: undefined }))) return 0;
    }
    // Passing over a commit needs no write of its own, since it is harmless to pass over it again.
    if (webhook.cursor.commit !== event.after.id)
      webhook = { ...webhook, cursor: cursorAfter(event), retryAt: undefined };
    if (++events === EVENTS_PER_ROUND) break;
  }
  if (webhook !== saved) await save({});
  return 0;
}

async function isReplaced({ archive }: Repository, { before, after }: BranchEvent) {
  for (const commit of [before, after])
    if ((await archive.commits.latest(commit)).id !== commit.id) return true;
  return false;
}

function backOff({ lastFailure, retryAt }: Webhook, { message, waitMs = 0 }: Refusal, now: number) {
  const attempts = retryAt === undefined ? 1 : lastFailure!.attempts + 1;
  // The jitter keeps the webhooks of one receiver from all coming back at once.
  const doubled = FIRST_WAIT_MS * 2 ** (attempts - 1) * (1 + Math.random() / 4);
  const wait = Math.min(Math.max(doubled, waitMs), LONGEST_WAIT_MS);
  return { lastFailure: { time: now, message, attempts }, retryAt: now + Math.ceil(wait) * 1000 };
}
