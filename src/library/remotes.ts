/** A database's remotes, and what transfers take and give back. */
import type { Sync } from '../service/sync.ts';
import type {
  FetchResult as Fetched,
  PullStatus,
  PushResult as Pushed,
  Remote,
} from '../service/values.ts';
import type { Connection } from './connection.ts';
import { PULL, PUSH, takeOptions, type PullOptions, type PushOptions } from './options.ts';
import { toCommit, toMergeResult, type Commit, type MergeResult } from './results.ts';
import { requireText } from './values.ts';

export type FetchResult = Omit<Fetched, 'head'>;

export interface PushResult extends Omit<Pushed, 'head' | 'commit'> {
  /** Where the remote's branch stands now. */
  readonly commit: Commit;
}

export interface PullResult extends Omit<MergeResult, 'status'> {
  readonly status: PullStatus;
  /** Undefined if there was no fetch. */
  readonly fetched: FetchResult | undefined;
}

export class Remotes {
  readonly #connection: Connection;

  /** @internal */
  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** In the order of their names. */
  async list(): Promise<Remote[]> {
    return (await this.#sync()).remotes();
  }

  /** `location` is `http(s)://host/organization/name`, or `organization/name` in this data folder. */
  async add(name: string, location: string): Promise<Remote> {
    return (await this.#sync()).addRemote(requireName(name), requireText('location', location));
  }

  async set(name: string, location: string): Promise<Remote> {
    return (await this.#sync()).setRemote(requireName(name), requireText('location', location));
  }

  /** With its tracking branches. */
  async remove(name: string): Promise<void> {
    return (await this.#sync()).removeRemote(requireName(name));
  }

  /** The remote's branches, as they were last seen. */
  async branches(name: string): Promise<{ name: string; head: Commit }[]> {
    const branches = await (await this.#sync()).remoteBranches(requireName(name));
    return branches.map(({ name, head }) => ({ name, head: toCommit(head) }));
  }

  async #sync(): Promise<Sync> {
    return (await this.#connection.open()).sync;
  }
}

const requireName = (name: string) => requireText('remote name', name);

export function toFetchResult(result: FetchResult): FetchResult {
  const { changed, branches, commits, bytes, tags, skippedTags } = result;
  return { changed, branches, commits, bytes, tags, skippedTags };
}

export async function push(sync: Sync, branch: string, options: PushOptions): Promise<PushResult> {
  const result = await sync.push({ ...takeOptions(options, PUSH), branch });
  const { changed, commit, commits, bytes, tags, skippedTags } = result;
  return { changed, commit: toCommit(commit), commits, bytes, tags, skippedTags };
}

export async function pull(sync: Sync, branch: string, options: PullOptions): Promise<PullResult> {
  const result = await sync.pull({ ...takeOptions(options, PULL), branch });
  const fetched = result.fetched && toFetchResult(result.fetched);
  return { ...toMergeResult({ ...result, status: 'MERGED' }), status: result.status, fetched };
}
