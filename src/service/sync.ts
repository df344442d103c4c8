/** What one user can do with a database's remotes: name them, and fetch, pull and push. */
import {
  copyBranch,
  fetchBundle,
  fetchFrom,
  type FetchResult,
  type FetchContext,
} from '../sync/fetch.ts';
import { parseLocation } from '../sync/location.ts';
import type { Network } from '../sync/network.ts';
import type { Chunks } from '../sync/pack/blocks.ts';
import { Quarantine } from '../sync/pack/quarantine.ts';
import type { Peer } from '../sync/peer.ts';
import type { Watch } from '../sync/progress.ts';
import { integrate, type Pulled, type PullStrategy } from '../sync/pull.ts';
import { pushTo, type PushResult } from '../sync/push.ts';
import { Remotes, requireRemoteName, type LocationOptions, type Remote } from '../sync/remotes.ts';
import type { Commit } from '../versioning/commit.ts';
import { decisionsOf } from '../versioning/merge/resolutions.ts';
import { requireValidName } from '../versioning/names.ts';
import {
  branchRef,
  noSuchBranch,
  trackingName,
  trackingRef,
  type Branch,
} from '../versioning/refs.ts';
import type { ResolveOptions } from '../versioning/repository.ts';
import { requireHeadAt, type Move } from '../versioning/write/move.ts';
import type { Authorizer, Operation } from './authorizer.ts';
import { FileAccess } from './file-access.ts';
import type { Erasures } from './erasures.ts';
import type { DatabaseName } from './resource-path.ts';
import { receiverOf, type Transfer } from './sync-transfer.ts';

export const DEFAULT_REMOTE = 'origin';
export const DEFAULT_BUNDLE_REMOTE = 'bundle';

/** How one user's session reaches other databases. */
export interface Connector {
  readonly network: Network;
  /** On this server, with that user's rights. */
  readonly open: (name: DatabaseName) => Promise<Transfer>;
}

export interface Contact extends Watch {
  /** The remote's `Authorization` header. Without it, the remote is asked anonymously. */
  readonly authorization?: string;
}

export interface FetchRequest extends Contact {
  /** `origin` by default. */
  readonly remote?: string;
}

export interface PushRequest extends FetchRequest {
  readonly branch: string;
  /** By default, the branch of the same name. */
  readonly remoteBranch?: string;
}

export interface PullRequest extends PushRequest, ResolveOptions {
  readonly strategy?: PullStrategy;
  /** False takes the tracking branch as it stands, as after a bundle. */
  readonly fetch?: boolean;
  /** Of a merge commit. */
  readonly message?: string;
  readonly author?: string;
}

export interface PullResult extends Pulled {
  /** Undefined if there was no fetch. */
  readonly fetched: FetchResult | undefined;
}

export interface CopyRequest extends Watch {
  /** Of this service or another, with the rights of whoever opened it. */
  readonly from: Transfer;
  readonly ref: string;
  /** The new branch that keeps the copy. */
  readonly branch: string;
}

export async function connect(connector: Connector, text: string, contact: Contact): Promise<Peer> {
  const location = parseLocation(text);
  if (!location.server) return connector.open(location);
  return connector.network.peer(location, location.server, contact.authorization, contact.signal);
}

export class Sync {
  readonly #authorizer: Authorizer;
  readonly #connector: Connector;
  readonly #erasures: Erasures;

  constructor(authorizer: Authorizer, connector: Connector, erasures: Erasures) {
    this.#erasures = erasures;
    this.#authorizer = authorizer;
    this.#connector = connector;
  }

  /** In the order of their names. */
  async remotes(): Promise<Remote[]> {
    return this.#remotes('readMeta').list();
  }

  async remote(name: string): Promise<Remote> {
    return this.#remotes('readMeta').require(name);
  }

  async addRemote(name: string, location: string, options?: LocationOptions): Promise<Remote> {
    return this.#remotes('writeMeta').add(name, location, options);
  }

  async setRemote(name: string, location: string, options?: LocationOptions): Promise<Remote> {
    return this.#remotes('writeMeta').set(name, location, options);
  }

  async removeRemote(name: string): Promise<void> {
    return this.#remotes('writeMeta').remove(name, this.#authorizer.writer('writeMeta'));
  }

  /** As they were last seen, without the remote's name. */
  async remoteBranches(remote: string): Promise<Branch[]> {
    return this.#remotes('readCommits').branches(remote);
  }

  /** Tells `origin/main`, a remote's branch, from a local one such as `feature/prices`. */
  async isLocal(branch: string): Promise<boolean> {
    const { refs } = this.#authorizer.repository('pointAt', branchRef(branch));
    return (await refs.getBranch(branch)) !== undefined;
  }

  async fetch({ remote = DEFAULT_REMOTE, ...contact }: FetchRequest = {}): Promise<FetchResult> {
    const context = this.#fetchContext(remote, contact);
    return this.#transfer(async () => fetchFrom(await this.#connect(context, contact), context));
  }

  /** As `fetch`, from a database that is at hand. It needs no remote. */
  async fetchFrom(peer: Peer, remote: string, watch: Watch = {}): Promise<FetchResult> {
    const context = this.#fetchContext(remote, watch);
    return this.#transfer(() => fetchFrom(peer, context));
  }

  /** As `fetch`, from a bundle. It needs no remote, and deletes no tracking branch. */
  async unbundle(
    bundle: Chunks | Quarantine,
    { remote = DEFAULT_BUNDLE_REMOTE, ...watch }: Omit<FetchRequest, 'authorization'> = {},
  ): Promise<FetchResult> {
    const context = this.#fetchContext(remote, watch);
    if (bundle instanceof Quarantine) return fetchBundle(bundle, context);
    return this.#transfer(() =>
      Quarantine.hold(bundle, context, (pack) => fetchBundle(pack, context)),
    );
  }

  /** Conflicts and violations are results, as in a merge. A dry run still fetches. */
  async pull(request: PullRequest): Promise<PullResult> {
    const { branch, remote = DEFAULT_REMOTE, remoteBranch = branch, dryRun } = request;
    const { user } = this.#authorizer;
    const repository = this.#authorizer.repository('pull', branchRef(branch));
    const writer = { ...this.#authorizer.writer('pull'), dryRun };
    // This move changes nothing. It refuses a missing or protected branch before the remote is called.
    await repository.moveBranch(branch, (_, head) => requireHeadAt(head, request.ifHead), writer);
    const fetched = request.fetch === false ? undefined : await this.fetch(request);

    const name = trackingName(remote, remoteBranch);
    this.#authorizer.authorize('read', trackingRef(remote, remoteBranch));
    const theirs = await repository.refs.getTracked(remote, remoteBranch);
    if (!theirs) throw noSuchBranch(name);
    await new FileAccess(this.#authorizer).authorizeResolutions(request.resolutions);
    const { strategy = 'FAST_FORWARD_ONLY' } = request;
    const { author = user, message = `Merge ${branch} into ${name}` } = request;
    const authorship = { user, author, message };
    const pull = { name, theirs, strategy, authorship, fetched: fetched?.changed ?? false };
    const work = (move: Move, head: Commit) => {
      requireHeadAt(head, request.ifHead);
      return integrate({ move, head, decisions: decisionsOf(request) }, pull);
    };
    const pulled = await repository.moveBranch(branch, work, writer);
    return { ...pulled, ...(dryRun && { commit: undefined, copies: [] }), fetched };
  }

  async push(request: PushRequest): Promise<PushResult> {
    const { branch, remote = DEFAULT_REMOTE, remoteBranch = branch } = request;
    const { onProgress, signal } = this.#authorizer.budget.watch(request);
    const repository = this.#authorizer.repository('push', branchRef(branch));
    const writer = this.#authorizer.writer('push');
    const head = await repository.refs.requireHead(branch);
    requireValidName('branch', remoteBranch);
    const push = { repository, head, remote, remoteBranch, writer, onProgress, signal };
    return this.#transfer(async () => pushTo(await this.#connect(push, request), push));
  }

  /** Copies another database's commit, with its history. Needs `branch` here, and reading there. */
  async copyCommit({ from, ref, branch, ...watch }: CopyRequest): Promise<Branch> {
    const repository = this.#authorizer.repository('createBranch', branchRef(branch));
    const writer = this.#authorizer.writer('createBranch');
    const { network } = this.#connector;
    requireValidName('branch', branch);
    const context = {
      ...this.#authorizer.budget.watch(watch),
      repository,
      maxPackBytes: network.maxPackBytes,
    };
    const send = (ask: Peer['has']) => from.sendCommit(ref, branch, ask);
    return this.#transfer(() => copyBranch(send, { ...context, writer }));
  }

  #remotes(operation: Operation): Remotes {
    return new Remotes(this.#authorizer.repository(operation));
  }

  #fetchContext(remote: string, watch: Watch): FetchContext {
    const { onProgress, signal } = this.#authorizer.budget.watch(watch);
    const repository = this.#authorizer.repository('fetch');
    const receiver = receiverOf(this.#authorizer, 'fetch');
    requireRemoteName(remote);
    const { maxPackBytes } = this.#connector.network;
    const adoptErasures = this.#erasures.adopt;
    return { repository, remote, receiver, adoptErasures, maxPackBytes, onProgress, signal };
  }

  #transfer<T>(work: () => Promise<T>): Promise<T> {
    return this.#connector.network.activity.transfer(work);
  }

  async #connect(
    { repository, remote }: Pick<FetchContext, 'repository' | 'remote'>,
    contact: Contact,
  ): Promise<Peer> {
    const { location } = await new Remotes(repository).require(remote);
    return connect(this.#connector, location, this.#authorizer.budget.watch(contact));
  }
}
