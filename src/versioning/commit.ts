/** A commit's record and its id. Changing the record changes the format. */
import { VarveError } from '../common/errors.ts';
import { parseStoredJson } from '../json/parse.ts';
import { printCanonical } from '../json/print.ts';
import type { Json } from '../json/value.ts';
import type { StoredId } from '../model/stored-iri.ts';
import { hashOf, KIND, type Hash } from '../store/hash.ts';
import type { CommitPlace, CommitRow } from '../store/contract/commits.ts';
import { EMPTY_ROOT } from '../tree/tree.ts';

const RECORD_VERSION = 1;
const MAX_AUTHOR_LENGTH = 1000;
const MAX_MESSAGE_LENGTH = 100_000;

/** Who made a commit, and why. */
export interface Authorship {
  /** Free text, as the writer gave it. */
  readonly author: string;
  /** The authenticated user's name. */
  readonly user?: string;
  readonly message: string;
  readonly metadata?: Json;
}

export interface Layers {
  readonly schema: Hash;
  readonly instance: Hash;
}

export interface CommitContent extends Authorship, Layers {
  /** The first is the commit that the branch stood at; a merge's source is the second. */
  readonly parents: readonly Hash[];
  /** Heads that this commit stands for. They count for merge bases, but never for fast-forward. */
  readonly mergedFrom: readonly Hash[];
  /** Microseconds since 1970. */
  readonly time: number;
  /** What leads from the first parent's schema to this one: see `model/migration/recorded.ts`. */
  readonly migration?: readonly Json[];
  /** The documents that it gave a version, although an erasure has left nothing of the change. */
  readonly touched?: readonly StoredId[];
}

export interface Commit extends CommitContent, CommitRow {}

export function sealCommit(content: CommitContent, place: CommitPlace): Commit {
  requireAuthorship(content);
  const { author, instance, mergedFrom, message, parents, schema, time } = content;
  const { user, migration, metadata, touched } = content;
  // The keys are written in canonical order, so the record needs no sorting.
  const fields: Record<string, Json> = { author, instance, mergedFrom, message };
  if (metadata !== undefined && metadata !== null) fields.metadata = metadata;
  if (migration !== undefined) fields.migration = migration;
  Object.assign(fields, { parents, schema, time });
  if (touched !== undefined) fields.touched = touched;
  if (user !== undefined) fields.user = user;
  fields.version = RECORD_VERSION;
  const record = printCanonical(fields);
  return Object.assign(fields as unknown as CommitContent, place, {
    record,
    id: hashOf(KIND.commit + record),
  });
}

export function readCommit(row: CommitRow): Commit {
  if (hashOf(KIND.commit + row.record) !== row.id) {
    throw new VarveError('STORAGE_FAILURE', `Commit ${row.id} is damaged`);
  }
  return { ...row, ...(parseStoredJson(row.record) as unknown as CommitContent) };
}

const root = sealCommit(
  {
    author: 'system',
    message: 'create initial schema',
    time: 0,
    schema: EMPTY_ROOT,
    instance: EMPTY_ROOT,
    parents: [],
    mergedFrom: [],
  },
  { depth: 0, jump: EMPTY_ROOT, jumpDepth: 0, jumpTime: 0, rank: 0, originDepth: 0 },
);

/** Every history starts here, so any two have a merge base. It is never stored, and never logged. */
export const ROOT_COMMIT: Commit = { ...root, jump: root.id };

/** The commits that a commit refers to, starting with its first parent. */
export const referencesOf = ({ parents, mergedFrom }: CommitContent): Hash[] => [
  ...new Set([...parents, ...mergedFrom]),
];

/** A commit's parents as users see them, without the root. */
export const visibleParents = ({ parents }: Commit): Hash[] =>
  parents.filter((parent) => parent !== ROOT_COMMIT.id);

const MAX_CLOCK_SKEW_MICROSECONDS = 1_000_000;
let lastTime = 0;

/** Now, nudged so that commits made within one millisecond keep their order. */
export function commitTime(parent: Commit): number {
  const now = Date.now() * 1000;
  const justAhead = [lastTime, parent.time].filter(
    (time) => time < now + MAX_CLOCK_SKEW_MICROSECONDS,
  );
  return (lastTime = Math.max(now, ...justAhead.map((time) => time + 1)));
}

export function requireAuthorship({ author, message }: Authorship): void {
  requireShort('author', author, MAX_AUTHOR_LENGTH);
  requireShort('message', message, MAX_MESSAGE_LENGTH);
}

function requireShort(what: string, text: string, limit: number): void {
  if (text.length <= limit) return;
  throw new VarveError('LIMIT_EXCEEDED', `A commit's ${what} may have ${limit} characters`);
}
