/** Both ends of a push. It only ever fast-forwards, along first parents. */
import { DetailedError } from '../common/detailed-error.ts';
import { VarveError } from '../common/errors.ts';
import type { Hash } from '../store/hash.ts';
import type { CommitGraph } from '../versioning/commit-graph.ts';
import type { Commit } from '../versioning/commit.ts';
import { divergence } from '../versioning/merge/merge-base.ts';
import { branchRef, trackingName } from '../versioning/refs.ts';
import type { Repository } from '../versioning/repository.ts';
import type { Move } from '../versioning/write/move.ts';
import type { Writer } from '../versioning/write/write-path.ts';
import { admit } from './admit/admit.ts';
import { Attempt, MAX_ATTEMPTS } from './attempt.ts';
import { badPack } from './errors.ts';
import { addTags, track, trackedLayer, type Receiver } from './land.ts';
import { headsOf, listedErasures, listRefs, type NamedCommit } from './listing.ts';
import type { Quarantine } from './pack/quarantine.ts';
import { writePack } from './pack/write-pack.ts';
import type { Carried, Peer, Receipt } from './peer.ts';
import type { Progress, Watch } from './progress.ts';
import { findShared, storedAmong } from './walk.ts';

const ADVICE = 'Pull with the strategy MERGE or REBASE, then push again';

export interface Push extends Watch {
  readonly repository: Repository;
  readonly head: Commit;
  readonly remote: string;
  readonly remoteBranch: string;
  readonly writer: Writer;
}

export interface PushResult extends Carried {
  /** Whether the remote's branch moved. */
  readonly changed: boolean;
  /** Where it stands now. */
  readonly commit: Commit;
  /** A hash of the remote's tracking branches, from `trackedLayer`. */
  readonly head: Hash;
}

/** Pushes a branch, together with the tags in its history. */
export async function pushTo(peer: Peer, push: Push, attempt = 1): Promise<PushResult> {
  const { repository, head, remote, remoteBranch, writer } = push;
  const { archive, refs } = repository;
  const listing = await peer.list();
  const known = await storedAmong(archive.store, headsOf(listing));
  const theirs = listing.branches.find(({ name }) => name === remoteBranch)?.commit;
  // Pushing `origin/main` must not create a branch of that name on the remote.
  if (!theirs) await refs.requireLocalName(remoteBranch);
  if (theirs && !(await isInLog(archive.commits, theirs, head))) {
    const name = trackingName(remote, remoteBranch);
    const message = `The push is refused: ${name} is at ${theirs}, which is not in the log of your branch. ${ADVICE}`;
    throw new DetailedError('DIVERGED', message, {
      reason: 'remote_diverged',
      remoteRepository: remote,
      divergentCommits: theirs,
    });
  }

  const theirTags = new Map(listing.tags.map(({ name, commit }) => [name, commit]));
  const offered: NamedCommit[] = [];
  for (const tag of (await listRefs(refs)).tags) {
    if (theirTags.get(tag.name) === tag.commit) continue;
    if (await isAncestor(archive.commits, tag.commit, head)) offered.push(tag);
  }
  const tags = offered.filter(({ name }) => !theirTags.has(name));
  const branch = { name: remoteBranch, commit: head.id };
  const branches = theirs === head.id ? [] : [branch];

  let receipt: Receipt = { moved: false, tags: [] };
  let sent = { commits: 0, bytes: 0 };
  if (branches.length + tags.length > 0) {
    const shared = await findShared(archive.commits, [head.id], known, (ids) => peer.has(ids));
    const onProgress = (progress: Progress) => {
      sent = { commits: progress.commits, bytes: progress.bytes };
      push.onProgress?.(progress);
    };
    const contents = {
      label: '',
      comment: '',
      branches,
      tags,
      ...(await listedErasures(archive.store)),
    };
    const pack = writePack(
      archive,
      contents,
      shared,
      { signal: push.signal, onProgress },
      peer.format,
    );
    try {
      receipt = await peer.receive(pack, {
        signal: push.signal,
        onProgress: (progress) => progress.stage === 'checking' && push.onProgress?.(progress),
      });
    } catch (error) {
      // The remote may have collected what it said it had.
      const mayRetry =
        attempt < MAX_ATTEMPTS && error instanceof VarveError && error.code === 'NOT_FOUND';
      if (!mayRetry || (await peer.has(shared)).length === shared.length) throw error;
      return pushTo(peer, push, attempt + 1);
    }
  }

  await track(repository, remote, [branch], { writer, prune: false });
  const [names, created] = [offered.map(({ name }) => name), new Set(receipt.tags)];
  return {
    ...sent,
    changed: receipt.moved,
    commit: head,
    head: (await trackedLayer(refs, remote))!,
    tags: names.filter((name) => created.has(name)),
    skippedTags: names.filter((name) => !created.has(name)),
  };
}

export async function receivePush(
  repository: Repository,
  pack: Quarantine,
  receiver: Receiver,
  watch: Watch,
): Promise<Receipt> {
  const { branches, tags } = pack.manifest;
  const [branch, another] = branches;
  if (another) throw badPack('a push moves only one branch');
  const { writer, authorizeSchema } = receiver;
  const { refs, archive } = repository;

  const authorize = async (move: Move) => {
    if (move.head) return;
    receiver.authorizeNewBranch(branch!.name);
    await refs.requireLocalName(branch!.name);
    if (!(await refs.getTagged(branch!.name))) return;
    throw new VarveError('ALREADY_EXISTS', `${JSON.stringify(branch!.name)} is the name of a tag`);
  };
  const advance = async (move: Move) => {
    await authorize(move);
    const [before, head] = [move.head, await archive.commits.require(branch!.commit)];
    if (before && !(await archive.commits.isOnChain(before, head))) {
      const message = `The branch ${JSON.stringify(branch!.name)} has moved to ${before.id}, which is not in the log of what was pushed. ${ADVICE}`;
      throw new VarveError('DIVERGED', message);
    }
    move.jump(head, before ? 'FAST_FORWARD' : 'CREATE');
    return before?.id !== head.id;
  };

  // Check first, with a move that changes nothing, so that a refused push stores no commits.
  if (branch) await repository.moveRef(branchRef(branch.name), authorize, writer);
  let moved = false;
  return Attempt.run(repository, async (attempt) => {
    await admit(attempt, pack, { ...watch, authorizeSchema });
    if (branch) moved ||= await repository.moveRef(branchRef(branch.name), advance, writer);
    return { moved, tags: await addTags(repository, tags, receiver) };
  });
}

async function isInLog(commits: CommitGraph, id: Hash, head: Commit): Promise<boolean> {
  const commit = await commits.get(id);
  return commit !== undefined && commits.isOnChain(commit, head);
}

async function isAncestor(commits: CommitGraph, id: Hash, head: Commit): Promise<boolean> {
  if (await isInLog(commits, id, head)) return true;
  return (await divergence(commits, [head], [await commits.require(id)])).bases[0]!.id === id;
}
