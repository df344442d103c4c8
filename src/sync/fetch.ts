/** Brings in another database's history, from a peer or a bundle. Only an erasure moves a branch of ours. */
import type { Hash } from '../store/hash.ts';
import { CollectedError } from '../versioning/collect/holds.ts';
import type { Erasure } from '../versioning/erasures.ts';
import { trackingRef, type Branch } from '../versioning/refs.ts';
import type { Repository } from '../versioning/repository.ts';
import type { Writer } from '../versioning/write/write-path.ts';
import { admit } from './admit/admit.ts';
import { Attempt } from './attempt.ts';
import {
  addTags,
  track,
  trackedLayer,
  watchRefs,
  type BranchUpdate,
  type Receiver,
} from './land.ts';
import { headsOf, type Listing, type RefList } from './listing.ts';
import type { Chunks } from './pack/blocks.ts';
import { Quarantine } from './pack/quarantine.ts';
import type { Carried, Peer } from './peer.ts';
import type { Watch } from './progress.ts';
import { requireNoHiddenBranch } from './remotes.ts';
import { findShared } from './walk.ts';

export interface FetchResult extends Carried {
  /** Whether any tracking branch or tag changed. */
  readonly changed: boolean;
  readonly branches: readonly BranchUpdate[];
  /** A hash of the remote's tracking branches, from `trackedLayer`. */
  readonly head: Hash | undefined;
}

export interface FetchContext extends Watch {
  readonly repository: Repository;
  /** The name that the tracking branches go under. */
  readonly remote: string;
  readonly receiver: Receiver;
  readonly maxPackBytes: number;
  /** Carries out those of the other side's erasures that this database lacks. */
  readonly adoptErasures: (
    erasures: readonly Erasure[],
    source: { isTracked: boolean; isKnownAtSource?: (id: Hash) => Promise<boolean> },
  ) => Promise<void>;
}

type Received = Pick<Carried, 'commits' | 'bytes'> & { readonly refs: RefList };

/** Tracking branches that the peer no longer has are deleted. */
export function fetchFrom(peer: Peer, context: FetchContext): Promise<FetchResult> {
  const { store, commits } = context.repository.archive;
  const adoptErasures = async ({ erasures }: Listing) => {
    if (!erasures) return;
    const tracked = trackingRef(context.remote, '');
    const isTracked = (await store.listRefs()).some(({ name }) => name.startsWith(tracked));
    const isKnownAtSource = async (id: Hash) => (await peer.has([id])).includes(id);
    await context.adoptErasures(erasures, { isTracked, isKnownAtSource });
  };
  return runFetch(context, { prune: true }, async (attempt) => {
    const listing = await peer.list();
    await adoptErasures(listing);
    const heads = headsOf(listing);
    const known = await attempt.holdStored(heads);
    if (known.length === heads.length) return { refs: listing, commits: 0, bytes: 0 };

    const ours = (await store.listRefs()).map(({ commit }) => commit);
    const shared = await findShared(commits, ours, known, (ids) => peer.has(ids));
    const held = new Set(await attempt.holdStored(shared));
    const gone = shared.find((id) => !held.has(id));
    if (gone) throw new CollectedError(gone);
    return Quarantine.hold(peer.send(shared), context, async (pack) => {
      await adoptErasures(pack.manifest);
      return {
        refs: pack.manifest,
        commits: await admit(attempt, pack, context),
        bytes: pack.bytes,
      };
    });
  });
}

/** Anyone can make a bundle, so its schemas need the right to write one, as those of a push do. */
export function fetchBundle(pack: Quarantine, context: FetchContext): Promise<FetchResult> {
  const options = { ...context, authorizeSchema: context.receiver.authorizeSchema };
  return runFetch(context, { prune: false }, async (attempt) => {
    await context.adoptErasures(pack.manifest.erasures ?? [], { isTracked: false });
    return { refs: pack.manifest, commits: await admit(attempt, pack, options), bytes: pack.bytes };
  });
}

/**
 * Receives a pack with one branch, and creates that branch. `send` makes the pack, and may ask
 * which commits this database has.
 */
export function copyBranch(
  send: (ask: Peer['has']) => Chunks,
  context: Omit<FetchContext, 'remote' | 'receiver' | 'adoptErasures'> & {
    readonly writer: Writer;
  },
): Promise<Branch> {
  const { repository, writer } = context;
  const { commits } = repository.archive;
  return Attempt.run(repository, (attempt) =>
    Quarantine.hold(
      send((ids) => attempt.holdStored(ids)),
      context,
      async (pack) => {
        await admit(attempt, pack, context);
        const { name, commit } = pack.manifest.branches[0]!;
        return repository.createBranch(name, await commits.require(commit), writer);
      },
    ),
  );
}

async function runFetch(
  { repository, remote, receiver }: FetchContext,
  { prune }: { readonly prune: boolean },
  receive: (attempt: Attempt) => Promise<Received>,
): Promise<FetchResult> {
  await requireNoHiddenBranch(repository.refs, remote);
  const readChanges = await watchRefs(repository.refs, remote);
  const { refs, ...size } = await Attempt.run(repository, async (attempt) => {
    const received = await receive(attempt);
    await track(repository, remote, received.refs.branches, { writer: receiver.writer, prune });
    await addTags(repository, received.refs.tags, receiver);
    return received;
  });
  const changes = await readChanges(refs.tags);
  const changed = changes.branches.length + changes.tags.length > 0;
  return { ...size, ...changes, changed, head: await trackedLayer(repository.refs, remote) };
}
