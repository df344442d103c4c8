/** Packs what some refs lead to, less what the other side has: oldest commit first, after its nodes. */
import { toBuffer } from '../../store/bytes.ts';
import { KIND, type Hash } from '../../store/hash.ts';
import { Spool } from '../../store/spool.ts';
import { referencesOf } from '../../versioning/commit.ts';
import type { StoredArchive } from '../../versioning/write/staging.ts';
import { headsOf, type Listing } from '../listing.ts';
import { Meter, type Watch } from '../progress.ts';
import { storedAmong, Walk } from '../walk.ts';
import { writeBlocks } from './blocks.ts';
import { manifestFrame } from './manifest.ts';
import { NewNodes } from './new-nodes.ts';

const COMMITS_PER_STEP = 500;
const RANK_DIGITS = 16;

/** `theirs` are commits that the other side has; those that are unknown here do not count. */
export async function* writePack(
  archive: StoredArchive,
  listing: Listing,
  theirs: readonly Hash[],
  watch: Watch = {},
): AsyncGenerator<Buffer> {
  const meter = new Meter('sending', watch);
  for await (const block of writeBlocks(frames(archive, listing, theirs, meter))) {
    meter.bytes += block.length;
    meter.report();
    yield block;
  }
}

async function* frames(
  { store, commits, nodes }: StoredArchive,
  listing: Listing,
  theirs: readonly Hash[],
  meter: Meter,
): AsyncGenerator<Buffer[]> {
  const [byRank, newNodes] = [new Spool(), new NewNodes(nodes)];
  // Keeping these commits reachable stops a collection from removing them during the transfer.
  const heads = await Promise.all(headsOf(listing).map((id) => commits.require(id)));
  try {
    const walk = await Walk.start(commits, headsOf(listing), await storedAmong(store, theirs));
    for (let found; (found = await walk.take(COMMITS_PER_STEP)).length > 0;) {
      for (const { id, rank } of found)
        byRank.set(String(rank).padStart(RANK_DIGITS, '0') + id, id);
      meter.totalCommits += found.length;
      await byRank.settle();
      yield [];
    }
    const prerequisites = walk.boundary.sort();
    yield [manifestFrame({ ...listing, prerequisites, commits: meter.totalCommits })];

    for await (const batch of byRank.sorted()) {
      for (const [, id] of batch) {
        const commit = await commits.require(id as Hash);
        const bases = await Promise.all(referencesOf(commit).map((one) => commits.require(one)));
        for (const layer of ['schema', 'instance'] as const) {
          const others = bases.map((base) => base[layer]);
          for await (const fresh of newNodes.of(commit[layer], others)) {
            yield fresh.map(({ bytes }) => toBuffer(bytes));
          }
        }
        meter.commits++;
        yield [Buffer.from(KIND.commit + commit.record)];
      }
    }
  } finally {
    heads.length = 0;
    byRank.clear();
    newNodes.close();
  }
}
