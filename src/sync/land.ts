/** Moves refs to the commits that a transfer has brought. */
import type { Hash } from '../store/hash.ts';
import { branchRef, hashRefs, tagRef, trackingRef, type Refs } from '../versioning/refs.ts';
import type { Repository } from '../versioning/repository.ts';
import type { Move } from '../versioning/write/move.ts';
import type { Writer } from '../versioning/write/write-path.ts';
import type { NamedCommit } from './listing.ts';
import type { Carried } from './peer.ts';

/** This many refs are moved at once, so that they share one fsync. */
const REFS_AT_ONCE = 64;

/** The user for whom a transfer changes this database. Each `authorize` throws or lets pass. */
export interface Receiver {
  readonly writer: Writer;
  readonly mayTag: (name: string) => boolean;
  readonly authorizeSchema: () => void;
  readonly authorizeNewBranch: (name: string) => void;
}

/** A branch of a remote that has changed. A commit is undefined where the branch did not exist. */
export interface BranchUpdate {
  readonly name: string;
  readonly before: Hash | undefined;
  readonly after: Hash | undefined;
}

/** A hash of all of a remote's tracking branches. Undefined before the first transfer. */
export async function trackedLayer(refs: Refs, remote: string): Promise<Hash | undefined> {
  const branches = await refs.branches(remote);
  if (branches.length === 0) return undefined;
  return hashRefs(branches.map(({ name, head }) => ({ name: branchRef(name), commit: head.id })));
}

/** Makes a remote's tracking branches show `branches`. With `prune`, it deletes the others. */
export async function track(
  repository: Repository,
  remote: string,
  branches: readonly NamedCommit[],
  { writer, prune }: { readonly writer: Writer; readonly prune: boolean },
): Promise<void> {
  const { refs, archive } = repository;
  const known = new Map((await refs.branches(remote)).map(({ name, head }) => [name, head.id]));
  const wanted = new Map<string, Hash | undefined>();
  if (prune) for (const name of known.keys()) wanted.set(name, undefined);
  for (const { name, commit } of branches) wanted.set(name, commit);

  const changed = [...wanted].filter(([name, id]) => known.get(name) !== id);
  await forAll(changed, ([name, id]) => {
    const follow = async (move: Move) => {
      const commit = id && (await archive.commits.require(id));
      if (!commit || !move.head) return move.jump(commit, commit ? 'CREATE' : 'DELETE');
      const isForward = await archive.commits.isOnChain(move.head, commit);
      move.jump(commit, isForward ? 'FAST_FORWARD' : 'RESET');
    };
    return repository.moveRef(trackingRef(remote, name), follow, writer);
  });
}

/** Returns a function that tells what has become of a remote's tracking branches and of the tags. */
export async function watchRefs(refs: Refs, remote: string) {
  const read = async () => ({
    heads: new Map((await refs.branches(remote)).map(({ name, head }) => [name, head.id])),
    tags: new Map((await refs.tags()).map(({ name, commit }) => [name, commit.id])),
  });
  const before = await read();
  return async (offered: readonly NamedCommit[]) => {
    const after = await read();
    const branches = [...new Set([...before.heads.keys(), ...after.heads.keys()])]
      .sort()
      .map((name) => ({ name, before: before.heads.get(name), after: after.heads.get(name) }))
      .filter((update: BranchUpdate) => update.before !== update.after);
    const fresh = offered.filter(({ name, commit }) => before.tags.get(name) !== commit);
    const isIn = ({ name, commit }: NamedCommit) => after.tags.get(name) === commit;
    const tags: Pick<Carried, 'tags' | 'skippedTags'> = {
      tags: fresh.filter(isIn).map(({ name }) => name),
      skippedTags: fresh.filter((tag) => !isIn(tag)).map(({ name }) => name),
    };
    return { branches, ...tags };
  };
}

/**
 * Creates the tags whose names are free. Returns the names of all that now point as they were
 * given.
 */
export async function addTags(
  repository: Repository,
  offered: readonly NamedCommit[],
  { writer, mayTag }: Receiver,
): Promise<string[]> {
  const tags = offered.filter(({ name }) => mayTag(name));
  if (tags.length === 0) return [];
  const { refs, archive } = repository;
  const existing = new Map((await refs.tags()).map(({ name, commit }) => [name, commit.id]));
  const taken = new Set([...existing.keys(), ...(await refs.branches()).map(({ name }) => name)]);
  await forAll(
    tags.filter(({ name }) => !taken.has(name)),
    async ({ name, commit }) => {
      const create = async (move: Move) => {
        if (!move.head) move.jump(await archive.commits.require(commit), 'CREATE');
        return move.head!.id;
      };
      existing.set(name, await repository.moveRef(tagRef(name), create, writer));
    },
  );
  return tags.filter(({ name, commit }) => existing.get(name) === commit).map(({ name }) => name);
}

/**
 * Runs the moves in groups. If one fails, the rest of its group ends before the error is thrown.
 */
async function forAll<T>(items: readonly T[], move: (item: T) => Promise<unknown>) {
  for (let start = 0; start < items.length; start += REFS_AT_ONCE) {
    const moves = items.slice(start, start + REFS_AT_ONCE).map(move);
    await Promise.allSettled(moves);
    await Promise.all(moves);
  }
}
