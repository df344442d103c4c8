/** The remotes of one database: names for locations. */
import type { RemoteRow } from '../store/store.ts';
import { MAX_NAME_LENGTH, requireValidName } from '../versioning/names.ts';
import type { Repository } from '../versioning/repository.ts';
import { Epoch } from './epoch.ts';
import { RemoteNameError } from './errors.ts';
import { track } from './land.ts';
import { parseLocation } from './location.ts';

export type Remote = RemoteRow;

const quote = (name: string) => JSON.stringify(name.slice(0, MAX_NAME_LENGTH));
const noSuchRemote = (name: string) =>
  new RemoteNameError('unknown', name, `There is no remote ${quote(name)}`);

export function requireRemoteName(name: string): void {
  try {
    requireValidName('remote', name);
  } catch (error) {
    throw new RemoteNameError('bad_name', name, (error as Error).message);
  }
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

  async add(name: string, location: string): Promise<Remote> {
    requireRemoteName(name);
    parseLocation(location);
    if (await this.#swap(name, undefined, location)) return { name, location };
    throw new RemoteNameError('exists', name, `The remote ${quote(name)} exists already`);
  }

  /** Its tracking branches stay until the next fetch. */
  async set(name: string, location: string): Promise<Remote> {
    parseLocation(location);
    while (!(await this.#swap(name, (await this.require(name)).location, location)));
    return { name, location };
  }

  /** With its tracking branches. Those of a bundle have no remote, and are removed this way too. */
  async remove(name: string, user: string): Promise<void> {
    const isTracked = (await this.#repository.refs.branches(name)).length > 0;
    if (!isTracked) await this.require(name);
    await Epoch.within(this.#repository, (epoch) => track(epoch, name, [], { user, prune: true }));
    while (!(await this.#swap(name, (await this.#get(name))?.location, undefined)));
  }

  async #get(name: string): Promise<Remote | undefined> {
    return (await this.list()).find((remote) => remote.name === name);
  }

  #swap(name: string, before: string | undefined, after: string | undefined): Promise<boolean> {
    return this.#repository.archive.store.swapRemote(name, before, after);
  }
}
