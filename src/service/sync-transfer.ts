/** What one user can do with a database from the far end of a transfer: list, take and push. */
import { VarveError } from '../common/errors.ts';
import type { Hash } from '../store/hash.ts';
import type { DatabaseRecord } from '../store/store.ts';
import type { Receiver } from '../sync/land.ts';
import { listedErasures, listRefs, type Listing } from '../sync/listing.ts';
import type { Network } from '../sync/network.ts';
import { PACK_VERSION, type Chunks } from '../sync/pack/blocks.ts';
import { Quarantine } from '../sync/pack/quarantine.ts';
import { writePack } from '../sync/pack/write-pack.ts';
import type { Peer, Receipt } from '../sync/peer.ts';
import type { Watch } from '../sync/progress.ts';
import { receivePush } from '../sync/push.ts';
import { findShared, storedAmong } from '../sync/walk.ts';
import { branchRef, tagRef } from '../versioning/refs.ts';
import type { Repository } from '../versioning/repository.ts';
import { takesPlainTriples } from '../versioning/schema-setting.ts';
import type { Authorizer, Operation } from './authorizer.ts';

export interface BundleRequest extends Watch {
  /** Branches and tags, by name. By default, all. */
  readonly refs?: readonly string[];
  /** Refs whose history the receiver has. It is left out, and becomes a prerequisite. */
  readonly since?: readonly string[];
}

export const receiverOf = (authorizer: Authorizer, operation: Operation): Receiver => ({
  writer: authorizer.writer(operation),
  mayTag: (name) => authorizer.allows('tag', tagRef(name)),
  authorizeSchema: () => authorizer.authorize('writeSchema'),
  authorizeNewBranch: (name) => authorizer.authorize('createBranch', branchRef(name)),
});

export class Transfer implements Peer {
  readonly format = PACK_VERSION;
  readonly #record: DatabaseRecord;
  readonly #authorizer: Authorizer;
  readonly #network: Network;

  constructor(record: DatabaseRecord, authorizer: Authorizer, network: Network) {
    this.#record = record;
    this.#authorizer = authorizer;
    this.#network = network;
  }

  async list(): Promise<Listing> {
    const { refs, archive } = this.#authorizer.repository('readCommits');
    const schema = (await takesPlainTriples(archive.store)) && { schema: false as const };
    const { label, comment } = this.#record;
    // Refs from after an erasure must not go out without it.
    for (let before = await listedErasures(archive.store); ;) {
      const listing = {
        label,
        comment,
        ...schema,
        ...(await listRefs(refs)),
        ...(await listedErasures(archive.store)),
      };
      if (listing.erasures?.length === before.erasures?.length) return listing;
      before = listing;
    }
  }

  async has(ids: readonly Hash[]): Promise<Hash[]> {
    return storedAmong(this.#authorizer.repository('readCommits').archive.store, ids);
  }

  /** `format` is the receiver's. */
  async *send(theirs: readonly Hash[], format?: number): AsyncGenerator<Buffer> {
    const repository = this.#authorizer.repository('export');
    yield* this.#pack(repository, this.#authorizeExport(await this.list()), theirs, {}, format);
  }

  /** Needs the right to write documents, and others as far as the pack calls for them. */
  async receive(chunks: Chunks, options: Watch = {}): Promise<Receipt> {
    const watch = this.#authorizer.budget.watch(options);
    const repository = this.#authorizer.repository('writeDocuments');
    const receiver = receiverOf(this.#authorizer, 'writeDocuments');
    const network = this.#network;
    return network.activity.transfer(() =>
      Quarantine.hold(chunks, { ...watch, maxPackBytes: network.maxPackBytes }, (pack) =>
        receivePush(repository, pack, receiver, watch),
      ),
    );
  }

  /** Checks the whole request before it resolves. The bytes are made as they are read. */
  async bundle({ refs, since = [], ...watch }: BundleRequest = {}): Promise<AsyncIterable<Buffer>> {
    const repository = this.#authorizer.repository('export');
    const all = await this.list();
    const theirs = await Promise.all(since.map((ref) => this.#authorizer.resolve('export', ref)));
    const listing = this.#authorizeExport(refs ? choose(all, refs) : all);
    const ids = theirs.map(({ commit }) => commit.id);
    return this.#pack(repository, listing, ids, watch);
  }

  /** A pack whose only branch stands at `ref`, for a receiver that `ask` tells about. */
  async *sendCommit(ref: string, branch: string, ask: Peer['has']): AsyncGenerator<Buffer> {
    const source = await this.#authorizer.resolve('copy', ref);
    const repository = this.#authorizer.repository('copy', source.ref);
    const { id } = source.commit;
    const listing = { label: '', comment: '', branches: [{ name: branch, commit: id }], tags: [] };
    const shared = await findShared(repository.archive.commits, [id], [], ask);
    const erasures = await listedErasures(repository.archive.store);
    yield* this.#pack(repository, { ...listing, ...erasures }, shared);
  }

  #authorizeExport(listing: Listing): Listing {
    for (const { name } of listing.branches) this.#authorizer.authorize('export', branchRef(name));
    for (const { name } of listing.tags) this.#authorizer.authorize('export', tagRef(name));
    return listing;
  }

  async *#pack(
    { archive }: Repository,
    listing: Listing,
    theirs: readonly Hash[],
    watch: Watch = {},
    format?: number,
  ): AsyncGenerator<Buffer> {
    const leave = this.#network.activity.admitTransfer();
    try {
      yield* writePack(archive, listing, theirs, this.#authorizer.budget.watch(watch), format);
    } finally {
      leave();
    }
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
