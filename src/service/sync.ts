/** What one user can do with a database's remotes: name them, and fetch, pull and push. */
import {
  copyBranch,
  fetchBundle,
  fetchFrom,
  type FetchResult,
  type Intake,
} from '../sync/fetch.ts';
import { parseLocation } from '../sync/location.ts';
import type { Network } from '../sync/network.ts';
import type { Chunks } from '../sync/pack/blocks.ts';
import { Quarantine } from '../sync/pack/quarantine.ts';
import type { Peer } from '../sync/peer.ts';
import type { Watch } from '../sync/progress.ts';
import { integrate, type Pulled, type PullStrategy } from '../sync/pull.ts';
import { pushTo, type PushResult } from '../sync/push.ts';
import { Remotes, requireRemoteName, type Remote } from '../sync/remotes.ts';
import type { Commit } from '../versioning/commit.ts';
import { decisionsOf } from '../versioning/merge/resolutions.ts';
import { requireValidName } from '../versioning/names.ts';
import { noSuchBranch, trackingName, type Branch } from '../versioning/refs.ts';
import type { ResolveOptions } from '../versioning/repository.ts';
import { requireHeadAt, type Move } from '../versioning/write/move.ts';
import type { Database } from './database.ts';
import type { DatabaseName } from './resource-path.ts';
import { READ, writerOf } from './rights.ts';
import { receiverOf, type Site } from './sync-transfer.ts';

export const DEFAULT_REMOTE = 'origin';
export const DEFAULT_BUNDLE_REMOTE = 'bundle';

/** The ways from one user's session to other databases. */
export interface Links {
  readonly network: Network;
  /** On this server, with that user's rights. */
  readonly open: (name: DatabaseName) => Promise<Database>;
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
  readonly from: Database;
  readonly ref: string;
  /** The new branch that keeps the copy. */
  readonly branch: string;
}

export async function connect(links: Links, text: string, contact: Contact): Promise<Peer> {
  const location = parseLocation(text);
  if (!location.server) return (await links.open(location)).transfer;
  return links.network.peer(location, location.server, contact.authorization, contact.signal);
}

export class Sync {
  readonly #site: Site;
  readonly #links: Links;
  readonly #remotes: Remotes;

  constructor(site: Site, links: Links) {
    this.#site = site;
    this.#links = links;
    this.#remotes = new Remotes(site.repository);
  }

  /** In the order of their names. */
  async remotes(): Promise<Remote[]> {
    this.#site.rights.require('meta_read_access');
    return this.#remotes.list();
  }

  async remote(name: string): Promise<Remote> {
    this.#site.rights.require('meta_read_access');
    return this.#remotes.require(name);
  }

  async addRemote(name: string, location: string): Promise<Remote> {
    this.#site.rights.require('meta_write_access');
    return this.#remotes.add(name, location);
  }

  async setRemote(name: string, location: string): Promise<Remote> {
    this.#site.rights.require('meta_write_access');
    return this.#remotes.set(name, location);
  }

  async removeRemote(name: string): Promise<void> {
    this.#site.rights.require('meta_write_access');
    return this.#remotes.remove(name, this.#site.rights.user);
  }

  /** As they were last seen, without the remote's name. */
  async remoteBranches(remote: string): Promise<Branch[]> {
    this.#site.rights.require('commit_read_access');
    return this.#remotes.branches(remote);
  }

  /** Tells `origin/main`, a remote's branch, from a local one such as `feature/prices`. */
  async isLocal(branch: string): Promise<boolean> {
    return (await this.#site.repository.refs.getBranch(branch)) !== undefined;
  }

  async fetch({ remote = DEFAULT_REMOTE, ...contact }: FetchRequest = {}): Promise<FetchResult> {
    const intake = this.#intake(remote, contact);
    return this.#transfer(async () => fetchFrom(await this.#connect(remote, contact), intake));
  }

  /** As `fetch`, from a database that is at hand. It needs no remote. */
  async fetchFrom(peer: Peer, remote: string, watch: Watch = {}): Promise<FetchResult> {
    const intake = this.#intake(remote, watch);
    return this.#transfer(() => fetchFrom(peer, intake));
  }

  /** As `fetch`, from a bundle. It needs no remote, and deletes no tracking branch. */
  async unbundle(
    bundle: Chunks | Quarantine,
    { remote = DEFAULT_BUNDLE_REMOTE, ...watch }: Omit<FetchRequest, 'authorization'> = {},
  ): Promise<FetchResult> {
    const intake = this.#intake(remote, watch);
    if (bundle instanceof Quarantine) return fetchBundle(bundle, intake);
    return this.#transfer(() =>
      Quarantine.hold(bundle, intake, (pack) => fetchBundle(pack, intake)),
    );
  }

  /** Conflicts and violations are results, as in a merge. A dry run still fetches. */
  async pull(request: PullRequest): Promise<PullResult> {
    const { branch, remote = DEFAULT_REMOTE, remoteBranch = branch, dryRun } = request;
    const { repository, rights } = this.#site;
    rights.require('fetch', 'instance_write_access', ...READ);
    const writer = { ...writerOf(rights), dryRun };
    // A move that changes nothing, so that a pull that cannot land does not connect either.
    await repository.moveBranch(branch, (_, head) => requireHeadAt(head, request.ifHead), writer);
    const fetched = request.fetch === false ? undefined : await this.fetch(request);

    const name = trackingName(remote, remoteBranch);
    const theirs = await repository.refs.getTracked(remote, remoteBranch);
    if (!theirs) throw noSuchBranch(name);
    const { strategy = 'FAST_FORWARD_ONLY' } = request;
    const { author = rights.user, message = `Merge ${branch} into ${name}` } = request;
    const authorship = { user: rights.user, author, message };
    const pull = { name, theirs, strategy, authorship, fetched: fetched?.changed ?? false };
    const work = (move: Move, head: Commit) => {
      requireHeadAt(head, request.ifHead);
      return integrate({ move, head, decisions: decisionsOf(request) }, pull);
    };
    const pulled = await repository.moveBranch(branch, work, writer);
    return { ...pulled, ...(dryRun && { commit: undefined, copies: [] }), fetched };
  }

  async push(request: PushRequest): Promise<PushResult> {
    const { branch, remote = DEFAULT_REMOTE, remoteBranch = branch, onProgress, signal } = request;
    const { repository, rights } = this.#site;
    rights.require('push', ...READ, 'commit_read_access');
    const head = await repository.refs.requireHead(branch);
    requireValidName('branch', remoteBranch);
    const push = { repository, head, remote, remoteBranch, user: rights.user, onProgress, signal };
    return this.#transfer(async () => pushTo(await this.#connect(remote, request), push));
  }

  /** Copies another database's commit, with its history. Needs `branch` here, and reading there. */
  async copyCommit({ from, ref, branch, ...watch }: CopyRequest): Promise<Branch> {
    const { repository, rights, network } = this.#site;
    rights.require('branch');
    requireValidName('branch', branch);
    const intake = { ...watch, repository, maxPackBytes: network.maxPackBytes };
    const send = (ask: Peer['has']) => from.transfer.sendCommit(ref, branch, ask);
    return this.#transfer(() => copyBranch(send, { ...intake, user: rights.user }));
  }

  /**
   * Every reader of a public database has `fetch`. Since a fetch stores commits and makes the server
   * connect out, it also takes the right to write.
   */
  #intake(remote: string, { onProgress, signal }: Watch): Intake {
    const { repository, rights, network } = this.#site;
    rights.require('fetch', 'instance_write_access');
    requireRemoteName(remote);
    const { maxPackBytes } = network;
    return { repository, remote, receiver: receiverOf(rights), maxPackBytes, onProgress, signal };
  }

  #transfer<T>(work: () => Promise<T>): Promise<T> {
    return this.#site.network.activity.transfer(work);
  }

  async #connect(remote: string, contact: Contact): Promise<Peer> {
    return connect(this.#links, (await this.#remotes.require(remote)).location, contact);
  }
}
