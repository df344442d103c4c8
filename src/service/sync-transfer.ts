/** What one user can do with a database from the far end of a transfer: list, take and push. */
import type { DatabaseRights } from '../access/rights.ts';
import { VarveError } from '../common/errors.ts';
import type { Hash } from '../store/hash.ts';
import type { DatabaseRecord } from '../store/store.ts';
import type { Receiver } from '../sync/land.ts';
import { listRefs, type Listing } from '../sync/listing.ts';
import type { Network } from '../sync/network.ts';
import type { Chunks } from '../sync/pack/blocks.ts';
import { Quarantine } from '../sync/pack/quarantine.ts';
import { writePack } from '../sync/pack/write-pack.ts';
import type { Peer, Receipt } from '../sync/peer.ts';
import type { Watch } from '../sync/progress.ts';
import { receivePush } from '../sync/push.ts';
import { findShared, storedAmong } from '../sync/walk.ts';
import type { Repository } from '../versioning/repository.ts';
import { READ, writerOf } from './rights.ts';

/** One user's hold on one database, and the way from there to others. */
export interface Site {
  readonly record: DatabaseRecord;
  readonly repository: Repository;
  readonly rights: DatabaseRights;
  readonly network: Network;
}

export interface BundleRequest extends Watch {
  /** Branches and tags, by name. By default, all. */
  readonly refs?: readonly string[];
  /** Refs whose history the receiver has. It is left out, and becomes a prerequisite. */
  readonly since?: readonly string[];
}

export const receiverOf = (rights: DatabaseRights): Receiver => ({
  writer: writerOf(rights),
  mayTag: rights.allows('commit_write_access'),
  authorizeSchema: () => rights.require('schema_write_access'),
  authorizeNewBranch: () => rights.require('branch'),
});

export class Transfer implements Peer {
  readonly #site: Site;

  constructor(site: Site) {
    this.#site = site;
  }

  async list(): Promise<Listing> {
    const { record, repository, rights } = this.#site;
    rights.require('commit_read_access');
    return { label: record.label, comment: record.comment, ...(await listRefs(repository.refs)) };
  }

  async has(ids: readonly Hash[]): Promise<Hash[]> {
    this.#site.rights.require('commit_read_access');
    return storedAmong(this.#site.repository.archive.store, ids);
  }

  async *send(theirs: readonly Hash[]): AsyncGenerator<Buffer> {
    this.#requireExport();
    yield* this.#pack(await this.list(), theirs);
  }

  /** Needs the right to write documents, and others as far as the pack calls for them. */
  async receive(chunks: Chunks, watch: Watch = {}): Promise<Receipt> {
    const { repository, rights, network } = this.#site;
    rights.require('instance_write_access');
    return network.activity.transfer(() =>
      Quarantine.hold(chunks, { ...watch, maxPackBytes: network.maxPackBytes }, (pack) =>
        receivePush(repository, pack, receiverOf(rights), watch),
      ),
    );
  }

  /** Fails here, or not for anything that was asked. The bytes are made as they are taken. */
  async bundle({ refs, since = [], ...watch }: BundleRequest = {}): Promise<AsyncIterable<Buffer>> {
    this.#requireExport();
    const { repository } = this.#site;
    const all = await this.list();
    const theirs = await Promise.all(since.map((ref) => repository.refs.resolve(ref)));
    const listing = refs ? choose(all, refs) : all;
    const ids = theirs.map(({ id }) => id);
    return this.#pack(listing, ids, watch);
  }

  /** A pack whose only branch stands at `ref`, for a receiver that `ask` tells about. */
  async *sendCommit(ref: string, branch: string, ask: Peer['has']): AsyncGenerator<Buffer> {
    const { repository, rights } = this.#site;
    rights.require(...READ, 'commit_read_access');
    const { id } = await repository.refs.resolve(ref);
    const listing = { label: '', comment: '', branches: [{ name: branch, commit: id }], tags: [] };
    const shared = await findShared(repository.archive.commits, [id], [], ask);
    yield* this.#pack(listing, shared);
  }

  async *#pack(listing: Listing, theirs: readonly Hash[], watch?: Watch): AsyncGenerator<Buffer> {
    const leave = this.#site.network.activity.admitTransfer();
    try {
      yield* writePack(this.#site.repository.archive, listing, theirs, watch);
    } finally {
      leave();
    }
  }

  /** Whoever may fetch can fetch everything, so the sender treats `clone` and `fetch` alike. */
  #requireExport(): void {
    const { rights } = this.#site;
    rights.require(...READ, 'commit_read_access', rights.allows('clone') ? 'clone' : 'fetch');
  }
}

function choose({ branches, tags, ...texts }: Listing, refs: readonly string[]): Listing {
  const names = new Set([...branches, ...tags].map(({ name }) => name));
  const unknown = refs.find((ref) => !names.has(ref));
  if (unknown !== undefined) {
    throw new VarveError('NOT_FOUND', `There is no branch or tag ${JSON.stringify(unknown)}`);
  }
  if (refs.length === 0) throw new VarveError('BAD_INPUT', 'A bundle needs a branch or a tag');
  const chosen = new Set(refs);
  const isChosen = ({ name }: { name: string }) => chosen.has(name);
  return { ...texts, branches: branches.filter(isChosen), tags: tags.filter(isChosen) };
}
