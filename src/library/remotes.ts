/** A database's remotes, and what transfers take and give back. */
import { VarveError } from '../common/errors.ts';
import type { Contact, FetchRequest, PullRequest, PushRequest, Sync } from '../service/sync.ts';
import {
  PULL_STRATEGIES,
  type BranchUpdate,
  type Carried,
  type PullStatus,
} from '../service/values.ts';
import { takeResolveOptions, takeTexts } from './resolve-options.ts';
import { toCommit, toMergeResult, type Commit, type MergeResult } from './results.ts';
import { requireKnownKeys, requireOneOf, requireText } from './values.ts';

export type FetchOptions = FetchRequest;
export type PushOptions = Omit<PushRequest, 'branch'>;
export type PullOptions = Omit<PullRequest, 'branch'>;

export interface Remote {
  readonly name: string;
  readonly location: string;
}

export interface FetchResult extends Carried {
  /** Whether any tracking branch or tag changed. */
  readonly changed: boolean;
  readonly branches: readonly BranchUpdate[];
}

export interface PushResult extends Carried {
  /** Whether the remote's branch moved. */
  readonly changed: boolean;
  /** Where it stands now. */
  readonly commit: Commit;
}

export interface PullResult extends Omit<MergeResult, 'status'> {
  readonly status: PullStatus;
  /** Undefined if there was no fetch. */
  readonly fetched: FetchResult | undefined;
}

export class Remotes {
  readonly #sync: Sync;

  /** @internal */
  constructor(sync: Sync) {
    this.#sync = sync;
  }

  /** In the order of their names. */
  list(): Promise<Remote[]> {
    return this.#sync.remotes();
  }

  /** `location` is `http(s)://host/organization/name`, or `organization/name` in this data folder. */
  async add(name: string, location: string): Promise<Remote> {
    return this.#sync.addRemote(requireName(name), requireText('location', location));
  }

  async set(name: string, location: string): Promise<Remote> {
    return this.#sync.setRemote(requireName(name), requireText('location', location));
  }

  /** With its tracking branches. */
  async remove(name: string): Promise<void> {
    return this.#sync.removeRemote(requireName(name));
  }

  /** The remote's branches, as they were last seen. */
  async branches(name: string): Promise<{ name: string; head: Commit }[]> {
    const branches = await this.#sync.remoteBranches(requireName(name));
    return branches.map(({ name, head }) => ({ name, head: toCommit(head) }));
  }
}

const requireName = (name: string) => requireText('remote name', name);

/** Checks and copies the options of a transfer. `texts` and `others` are its own. */
export function takeTransferOptions<Options extends Contact>(
  options: Options,
  texts: readonly string[],
  others: readonly string[] = [],
): Options {
  requireKnownKeys('an option', options, [...texts, ...others, 'onProgress', 'signal']);
  const { onProgress, signal, ...plain } = options;
  if (onProgress !== undefined && typeof onProgress !== 'function') {
    throw new VarveError('BAD_INPUT', 'onProgress must be a function');
  }
  return { ...takeTexts(plain, ...texts), onProgress, signal } as Options;
}

export function toFetchResult(result: FetchResult): FetchResult {
  const { changed, branches, commits, bytes, tags, skippedTags } = result;
  return { changed, branches, commits, bytes, tags, skippedTags };
}

const PUSH_TEXTS = ['remote', 'remoteBranch', 'authorization'];

export async function push(sync: Sync, branch: string, options: PushOptions): Promise<PushResult> {
  const result = await sync.push({ ...takeTransferOptions(options, PUSH_TEXTS), branch });
  const { changed, commit, commits, bytes, tags, skippedTags } = result;
  return { changed, commit: toCommit(commit), commits, bytes, tags, skippedTags };
}

export async function pull(sync: Sync, branch: string, options: PullOptions): Promise<PullResult> {
  const { onProgress, signal, fetch, ...plain } = options;
  requireOneOf('a strategy', plain.strategy, PULL_STRATEGIES);
  const result = await sync.pull({
    ...takeResolveOptions(plain, ...PUSH_TEXTS, 'strategy', 'message', 'author'),
    ...takeTransferOptions({ onProgress, signal }, []),
    fetch,
    branch,
  });
  const fetched = result.fetched && toFetchResult(result.fetched);
  return { ...toMergeResult({ ...result, status: 'MERGED' }), status: result.status, fetched };
}
