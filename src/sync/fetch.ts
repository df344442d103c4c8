/** Brings in another database's history, from a peer or a bundle. No branch of ours moves. */
import type { Hash } from '../store/hash.ts';
import { CollectedError } from '../versioning/collect/holds.ts';
import type { Branch } from '../versioning/refs.ts';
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
import { headsOf, type RefList } from './listing.ts';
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
  /** The layer that stands for the remote's branches. */
  readonly head: Hash | undefined;
}

export interface Intake extends Watch {
  readonly repository: Repository;
  /** The name that the tracking branches go under. */
  readonly remote: string;
  readonly receiver: Receiver;
  readonly maxPackBytes: number;
}

type Brought = Pick<Carried, 'commits' | 'bytes'> & { readonly refs: RefList };

/** Tracking branches that the peer no longer has are deleted. */
export function fetchFrom(peer: Peer, intake: Intake): Promise<FetchResult> {
  const { store, commits } = intake.repository.archive;
  return take(intake, { prune: true }, async (attempt) => {
    const listing = await peer.list();
    const heads = headsOf(listing);
    const known = await attempt.holdStored(heads);
    if (known.length === heads.length) return { refs: listing, commits: 0, bytes: 0 };

    const ours = (await store.listRefs()).map(({ commit }) => commit);
    const shared = await findShared(commits, ours, known, (ids) => peer.has(ids));
    const held = new Set(await attempt.holdStored(shared));
    const gone = shared.find((id) => !held.has(id));
    if (gone) throw new CollectedError(gone);
    return Quarantine.hold(peer.send(shared), intake, async (pack) => ({
      refs: pack.manifest,
      commits: await admit(attempt, pack, intake),
      bytes: pack.bytes,
    }));
  });
}

/** Anyone can make a bundle, so its schemas need the right to write one, as those of a push do. */
export function fetchBundle(pack: Quarantine, intake: Intake): Promise<FetchResult> {
  const options = { ...intake, authorizeSchema: intake.receiver.authorizeSchema };
  return take(intake, { prune: false }, async (attempt) => ({
    refs: pack.manifest,
    commits: await admit(attempt, pack, options),
    bytes: pack.bytes,
  }));
}

/** Creates the one branch of a pack, which `send` makes by asking what this database has. */
export function copyBranch(
  send: (ask: Peer['has']) => Chunks,
  intake: Omit<Intake, 'remote' | 'receiver'> & { readonly writer: Writer },
): Promise<Branch> {
  const { repository, writer } = intake;
  const { commits } = repository.archive;
  return Attempt.run(repository, (attempt) =>
    Quarantine.hold(
      send((ids) => attempt.holdStored(ids)),
      intake,
      async (pack) => {
        await admit(attempt, pack, intake);
        const { name, commit } = pack.manifest.branches[0]!;
        return repository.createBranch(name, await commits.require(commit), writer);
      },
    ),
  );
}

async function take(
  { repository, remote, receiver }: Intake,
  { prune }: { readonly prune: boolean },
  bring: (attempt: Attempt) => Promise<Brought>,
): Promise<FetchResult> {
  await requireNoHiddenBranch(repository.refs, remote);
  const readChanges = await watchRefs(repository.refs, remote);
  const { refs, ...size } = await Attempt.run(repository, async (attempt) => {
    const brought = await bring(attempt);
    await track(repository, remote, brought.refs.branches, { writer: receiver.writer, prune });
    await addTags(repository, brought.refs.tags, receiver);
    return brought;
  });
  const changes = await readChanges(refs.tags);
  const changed = changes.branches.length + changes.tags.length > 0;
  return { ...size, ...changes, changed, head: await trackedLayer(repository.refs, remote) };
}
