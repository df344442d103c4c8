/** The remotes of one database: names for locations. */
import { DetailedError } from '../common/detailed-error.ts';
import type { RemoteRow } from '../store/contract/records.ts';
import { MAX_NAME_LENGTH, requireValidName } from '../versioning/names.ts';
import type { Branch, Refs } from '../versioning/refs.ts';
import type { Repository } from '../versioning/repository.ts';
import type { Writer } from '../versioning/write/write-path.ts';
import { track } from './land.ts';
import { parseLocation, requireKeepable } from './location.ts';

export type Remote = RemoteRow;

export interface LocationOptions {
  /** Takes text that is no location too. Such a remote fails when it is used. */
  readonly anyText?: boolean;
}

function requireLocation(text: string, { anyText }: LocationOptions = {}): void {
  if (anyText) requireKeepable(text);
  else parseLocation(text);
}

const quote = (name: string) => JSON.stringify(name.slice(0, MAX_NAME_LENGTH));
const noSuchRemote = (name: string) =>
  new DetailedError('NOT_FOUND', `There is no remote ${quote(name)}`, {
    reason: 'unknown_remote',
    remoteName: name,
  });
const invalidName = (remoteName: string, message: string) =>
  new DetailedError('BAD_INPUT', message, { reason: 'remote_name_invalid', remoteName });

export function requireRemoteName(name: string): void {
  try {
    requireValidName('remote', name);
  } catch (error) {
    throw invalidName(name, (error as Error).message);
  }
}

export async function requireNoHiddenBranch(refs: Refs, remote: string): Promise<void> {
  const hidden = await refs.getHiddenBy(remote);
  if (hidden === undefined) return;
  const message = `The remote ${quote(remote)} would hide the branch ${quote(hidden)}. Give the remote another name`;
  throw invalidName(remote, message);
}

export class Remotes {
  readonly #repository: Repository;

  constructor(repository: Repository) {
    this.#repository = repository;
  }

  /** In the order of their names. */
  list(): Promise<Remote[]> {
    return this.#repository.archive.store.listRemotes();
  }

  async require(name: string): Promise<Remote> {
    const remote = await this.#get(name);
    if (!remote) throw noSuchRemote(name);
    return remote;
  }

  /**
   * The remote's branches as last fetched. Branches from a bundle are listed although they have no
   * remote.
   */
  async branches(name: string): Promise<Branch[]> {
    const branches = await this.#repository.refs.branches(name);
    if (branches.length === 0) await this.require(name);
    return branches;
  }

  async add(name: string, location: string, options?: LocationOptions): Promise<Remote> {
    requireRemoteName(name);
    requireLocation(location, options);
    await requireNoHiddenBranch(this.#repository.refs, name);
    if (await this.#swap(name, undefined, location)) return { name, location };
    throw new DetailedError('ALREADY_EXISTS', `The remote ${quote(name)} exists already`, {
      reason: 'remote_exists',
      remoteName: name,
    });
  }

  /** Changes a remote's location. Its tracking branches stay until the next fetch. */
  async set(name: string, location: string, options?: LocationOptions): Promise<Remote> {
    requireLocation(location, options);
    while (!(await this.#swap(name, (await this.require(name)).location, location)));
    return { name, location };
  }

  /** Removes a remote and its tracking branches. It also removes the branches from a bundle. */
  async remove(name: string, writer: Writer): Promise<void> {
    await this.branches(name);
    await track(this.#repository, name, [], { writer, prune: true });
    while (!(await this.#swap(name, (await this.#get(name))?.location, undefined)));
  }

  async #get(name: string): Promise<Remote | undefined> {
    return (await this.list()).find((remote) => remote.name === name);
  }

  #swap(name: string, before: string | undefined, after: string | undefined): Promise<boolean> {
    return this.#repository.archive.store.swapRemote(name, before, after);
  }
}
