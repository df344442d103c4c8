/**
 * Checks the options that a program passes, which are the service's own requests.
 *
 * Each table is typed by its request, so an option that the service gains does not compile until
 * it has a row here.
 */
import { VarveError } from '../common/errors.ts';
import type {
  CommitRequest,
  DiffRequest,
  MergeRequest,
  SquashRequest,
} from '../service/database.ts';
import type { CloneRequest } from '../service/sync-clone.ts';
import type { BundleRequest } from '../service/sync-transfer.ts';
import type { FetchRequest, PullRequest, PushRequest } from '../service/sync.ts';
import type { TerminusDbOptions } from '../service/terminusdb/import.ts';
import {
  PULL_STRATEGIES,
  type CommitDetails,
  type Resolution,
  type ResolveOptions,
} from '../service/values.ts';
import {
  refuseMisspeltKeys,
  requireKnownKeys,
  requireOneOf,
  requireText,
  takeJson,
  takeList,
} from './values.ts';

export type MergeOptions = Omit<MergeRequest, 'from' | 'into'>;
export type PickOptions = Omit<CommitRequest, 'branch' | 'commit'>;
export type SquashOptions = Omit<SquashRequest, 'branch'>;
export type DiffOptions = Omit<DiffRequest, 'from' | 'to' | 'graph' | 'budget'>;
export type FetchOptions = FetchRequest;
export type PushOptions = Omit<PushRequest, 'branch'>;
export type PullOptions = Omit<PullRequest, 'branch'>;
export type BundleOptions = BundleRequest;
export type CloneOptions = Pick<CloneRequest, 'label' | 'comment' | keyof FetchRequest>;

/** Checks a value that was given, and returns it or a copy. */
type Check = (name: string, value: never) => unknown;
type Table<Options> = Record<keyof Options, Check>;

/** Refuses unknown keys. The result shares no JSON with the caller, who may change it later. */
export function takeOptions<Options extends object>(
  given: Options,
  table: Table<NoInfer<Options>>,
): Options {
  const names = Object.keys(table) as (keyof Options & string)[];
  requireKnownKeys('an option', given, names);
  const taken = names
    .filter((name) => given[name] !== undefined)
    .map((name) => [name, table[name](name, given[name] as never)]);
  return Object.fromEntries(taken) as Options;
}

const text = requireText;
const json: Check = (_, value) => takeJson(value);
const unchecked: Check = (_, value) => value;

const oneOf = (what: string, known: readonly string[]) => (_: string, value: string) => {
  requireOneOf(what, value, known);
  return value;
};

const refs = (_: string, value: unknown) =>
  value === null ? undefined : takeList('refs', value).map((ref) => requireText('ref', ref));

function callback(name: string, value: unknown) {
  if (typeof value === 'function') return value;
  throw new VarveError('BAD_INPUT', `${name} must be a function`);
}

function resolutions(_: string, given: readonly Resolution[] | null) {
  for (const resolution of given ?? []) {
    // A resolution may be a copy of its conflict, so only keys that look misspelt are refused.
    refuseMisspeltKeys(resolution, ['path', 'take', 'value']);
    requireText('documentId', resolution.documentId);
    requireOneOf('a side', resolution.take, ['OURS', 'THEIRS', 'COMBINED']);
  }
  return takeJson(given);
}

const SIGNED = { message: text, author: text };
const PROGRESS = { onProgress: callback, signal: unchecked };

export const RESET = { ifHead: text };
export const COMMIT: Table<CommitDetails> = { ...SIGNED, metadata: json, ...RESET };
export const SQUASH: Table<SquashOptions> = { ...SIGNED, since: text, ...RESET, forget: json };
export const RESOLVE: Table<ResolveOptions> = {
  dryRun: json,
  resolutions,
  combine: json,
  prefer: oneOf('a side', ['OURS', 'THEIRS']),
  ...RESET,
};
export const PICK: Table<PickOptions> = { ...RESOLVE, ...SIGNED };
export const MERGE: Table<MergeOptions> = {
  ...PICK,
  strategy: oneOf('a strategy', ['MERGE', 'FAST_FORWARD_ONLY', 'REPLAY']),
};

export const BUNDLE: Table<BundleOptions> = { refs, since: refs, ...PROGRESS };
export const UNBUNDLE = { remote: text, ...PROGRESS };
export const FETCH: Table<FetchOptions> = { ...UNBUNDLE, authorization: text };
export const CLONE: Table<CloneOptions> = { label: text, comment: text, ...FETCH };
export const TERMINUSDB: Table<TerminusDbOptions> = {
  authorization: text,
  triples: json,
  ...PROGRESS,
};
export const PUSH: Table<PushOptions> = { ...FETCH, remoteBranch: text };
export const PULL: Table<PullOptions> = {
  ...PUSH,
  ...PICK,
  strategy: oneOf('a strategy', PULL_STRATEGIES),
  fetch: unchecked,
};
