/** A webhook's record, which is an entry of its database. Times are microseconds since 1970. */
import { randomBytes } from 'node:crypto';
import { VarveError } from '../common/errors.ts';
import { requireWithin } from '../common/limits.ts';
import type { Entry, EntryChange, EntryRecords } from '../store/contract/entries.ts';
import type { Hash } from '../store/hash.ts';
import { entryPages } from '../versioning/collect/pages.ts';

export const WEBHOOK = 'webhook';

const SECRET_PREFIX = 'whsec_';
const SECRET_BYTES = 32;
const LEAST_SECRET_BYTES = 16;

/** How far the receiver has been told of the branch. It holds no document's id or value. */
export interface Cursor {
  /** The state that all deliveries so far add up to. */
  readonly commit: Hash;
  /** How many rows of the branch's reflog lie behind it. Serials would not survive a restore. */
  readonly moves: number;
  /** Within an event of several parts: that event, and how many of its parts were delivered. */
  readonly within?: { readonly event: string; readonly parts: number };
}

export interface Failure {
  readonly time: number;
  readonly message: string;
  /** How many attempts in a row had failed by then. */
  readonly attempts: number;
}

export interface Webhook {
  readonly id: string;
  /** As in `Entry`. */
  readonly revision: number;
  readonly url: string;
  readonly branch: string;
  /** Undefined is all documents, and the definitions too. */
  readonly classes?: readonly string[];
  readonly secret: string;
  readonly createdAt: number;
  readonly cursor: Cursor;
  readonly deliveredAt?: number;
  readonly lastFailure?: Failure;
  /** Set from a failure until the next success. */
  readonly retryAt?: number;
}

/** A webhook that is not backing off is always due, which is how each process finds it. */
export function toEntry({ id, revision, ...record }: Webhook): EntryChange {
  const dueAt = record.retryAt ?? 0;
  return { kind: WEBHOOK, key: id, revision, dueAt, value: JSON.stringify(record) };
}

export function fromEntry({ key, revision, value }: Entry): Webhook {
  return { ...(JSON.parse(value) as Webhook), id: key, revision };
}

/** Oldest first. */
export async function listWebhooks(store: EntryRecords): Promise<Webhook[]> {
  const entries = (await Array.fromAsync(entryPages(store, WEBHOOK))).flat();
  return entries.map(fromEntry).sort((a, b) => a.createdAt - b.createdAt);
}

/** No message repeats the text, since it may hold a token. */
export function parseTarget(text: string): URL {
  requireWithin('webhookText', text.length);
  const url = URL.parse(text);
  if (!url || !/^https?:$/.test(url.protocol))
    throw new VarveError('BAD_INPUT', "A webhook's URL must start with http:// or https://");
  if (url.username || url.password) {
    const message =
      "A webhook's URL cannot hold a user name or a password. Check its signature instead";
    throw new VarveError('BAD_INPUT', message);
  }
  return url;
}

export const newSecret = () => SECRET_PREFIX + randomBytes(SECRET_BYTES).toString('base64');

/** The key that a secret stands for, as the libraries of Standard Webhooks read it. */
export function parseSecret(secret: string): Buffer {
  requireWithin('webhookText', secret.length);
  const text = secret.startsWith(SECRET_PREFIX) ? secret.slice(SECRET_PREFIX.length) : secret;
  const key = Buffer.from(text, 'base64');
  if (key.toString('base64') === text && key.length >= LEAST_SECRET_BYTES) return key;
  throw new VarveError(
    'BAD_INPUT',
    `A webhook's secret must be ${SECRET_PREFIX} and at least ${LEAST_SECRET_BYTES} bytes in base64. Leave it out to have one made`,
  );
}
