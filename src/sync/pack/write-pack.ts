/** Packs what some refs lead to, less what the other side has: oldest commit first, after its nodes. */
import { VarveError } from '../../common/errors.ts';
import { hasFileFields } from '../../model/files.ts';
import { toBuffer } from '../../store/bytes.ts';
import { KIND, type Hash } from '../../store/hash.ts';
import { Spool } from '../../store/spool.ts';
import { referencesOf } from '../../versioning/commit.ts';
import type { StoredArchive } from '../../versioning/write/staging.ts';
import { headsOf, type Listing } from '../listing.ts';
import { Meter, type Watch } from '../progress.ts';
import { storedAmong, Walk } from '../walk.ts';
import { PACK, PACK_VERSION, writeBlocks } from './blocks.ts';
import { manifestFrame } from './manifest.ts';
import { NewNodes } from './new-nodes.ts';

const COMMITS_PER_STEP = 500;
const RANK_DIGITS = 16;

/**
 * `theirs` are commits that the other side has; those that are unknown here do not count. `format` is the
 * latest version of packs that it reads.
 */
export async function* writePack(
  archive: StoredArchive,
  listing: Listing,
  theirs: readonly Hash[],
  watch: Watch = {},
  format = PACK_VERSION,
): AsyncGenerator<Buffer> {
  const meter = new Meter('sending', watch);
  let version = 1;
  function onFiles(): void {
    if ((version = 2) <= format) return;
    const message =
      'The database has fields of sys:File, which the Varve that would receive it is too old to store. Upgrade that Varve';
    throw new VarveError('BAD_INPUT', message);
  }
  const batches = frames(archive, listing, theirs, meter, onFiles);
  for await (const block of writeBlocks(batches, PACK, () => version)) {
    meter.bytes += block.length;
    meter.report();
    yield block;
  }
}

async function* frames(
  { store, commits, nodes, schemas }: StoredArchive,
  listing: Listing,
  theirs: readonly Hash[],
  meter: Meter,
  onFiles: () => void,
): AsyncGenerator<Buffer[]> {
  const [byRank, seenSchemas] = [new Spool(), new Set<Hash>()];
  let newNodes: NewNodes | undefined;
  // Keeping these commits reachable stops a collection from removing them during the transfer.
  const heads = await Promise.all(headsOf(listing).map((id) => commits.require(id)));
  try {
    const walk = await Walk.start(commits, headsOf(listing), await storedAmong(store, theirs));
    for (let found; (found = await walk.take(COMMITS_PER_STEP)).length > 0;) {
      for (const { id, rank, schema } of found) {
        byRank.set(String(rank).padStart(RANK_DIGITS, '0') + id, id);
        if (seenSchemas.has(schema)) continue;
        seenSchemas.add(schema);
        if (hasFileFields(await schemas.read(nodes, schema))) onFiles();
      }
      meter.totalCommits += found.length;
      await byRank.settle();
      yield [];
    }
    const prerequisites = walk.boundary.sort();
    const shared = await Promise.all(prerequisites.map((id) => commits.require(id)));
    newNodes = new NewNodes(
      nodes,
      shared.map(({ instance }) => instance),
    );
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
    newNodes?.close();
  }
}
