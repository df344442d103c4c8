/**
 * Removes documents, or fields of them, from all of a database's history.
 *
 * 1. Follow them through the migrations (trace.ts), and record the erasure as begun.
 * 2. Make a successor for each commit that holds them or descends from one that does (rewrite.ts).
 *    Nothing refers to these yet, so reads and writes go on, and a refusal has changed nothing.
 * 3. In one transaction, put the successors in the place of the old commits, in refs, the reflog and
 *    proposals too. So no merge ever sees one branch before the erasure and another after it. If a
 *    commit or a proposal has come meanwhile, lease the branches that moved, and go on from step 1.
 * 4. Remove the bytes that only the old commits needed (purge.ts).
 *
 * All of it runs as a collection, so that no other can take what has been staged. Killed before
 * step 3 it leaves the record, and afterwards the mark of a purge. `finish` goes on from either.
 */
import { randomUUID } from 'node:crypto';
import { SchemaViolationError, VarveError } from '../../common/errors.ts';
import type { Schema } from '../../model/schema.ts';
import type { StoredId, StoredName } from '../../model/stored-iri.ts';
import type { Ref } from '../../store/contract/refs.ts';
import type { Hash } from '../../store/hash.ts';
import { ROOT_COMMIT, type Commit } from '../../versioning/commit.ts';
import {
  allNames,
  digestOf,
  entryOf,
  listErasures,
  PURGE,
  type Erasure,
  type Place,
  type Plan,
} from '../../versioning/erasures.ts';
import { markFilesUsed } from '../../versioning/file-records.ts';
import { isCommitId, MAIN_BRANCH } from '../../versioning/names.ts';
import { kindOfRef } from '../../versioning/refs.ts';
import { Lease } from '../../versioning/write/lease.ts';
import { nameOf } from '../../versioning/write/write-path.ts';
import { History } from './history.ts';
import { conceal, readPlan, reveal, type ErasureSubject } from './plan.ts';
import { proposedIn, redactProposals } from './proposals.ts';
import { purge, type Erasing } from './purge.ts';
import { Rewrite, type RewriteOptions } from './rewrite.ts';
import { Tracer } from './trace.ts';

export interface ErasureRequest extends ErasureSubject {
  readonly reason: string;
  /** Works out what would be rewritten or refused, and changes nothing. */
  readonly dryRun?: boolean;
}

export interface ErasureResult {
  readonly commitsRewritten: number;
  /** The names of those that have another head now. A tracking branch is `remote/branch`. */
  readonly branches: readonly string[];
  readonly tags: readonly string[];
  /** How many proposals have lost a value, or refer to another commit. */
  readonly proposals: number;
}

export interface Adoption extends Pick<RewriteOptions, 'isKnownAtSource'> {
  /** Throws if the user may not have anything erased. */
  readonly authorize: () => void;
  /** Whether this database has fetched from that one before. */
  readonly isTracked: boolean;
}

const MARK_OF_PURGE = { ...PURGE, value: '', dueAt: 0 };

interface Job extends Partial<Adoption> {
  readonly dryRun?: boolean;
  /** The commit whose ids and names the plan is spelt in. */
  readonly head?: Hash;
  plan(history: History, proposed: readonly Place[]): Promise<Plan> | Plan;
  /** Is called once the plan has been traced for the first time. */
  begin?(plan: Plan, proposed: readonly Place[]): Promise<void>;
  record(plan: Plan): Erasure;
}

/** Who asks, and the state whose ids and names they use. */
interface Asker {
  readonly user: string;
  readonly head: Commit;
  readonly schema: Schema;
}

export async function erase(
  erasing: Erasing,
  { user, head, schema }: Asker,
  request: ErasureRequest,
) {
  const { store, repository } = erasing;
  const { reason, dryRun } = request;
  const requested = readPlan(schema, request);
  return exclusively(erasing, async () => {
    if (!dryRun) await finishBegun(erasing);
    const earlier = await listErasures(store, 'applied');
    const time = Math.max(Date.now() * 1000, (earlier.at(-1)?.time ?? 0) + 1);
    const heading = { id: randomUUID(), user, reason, time };
    const record = (plan: Plan) => conceal(heading, plan);
    const begin = async (plan: Plan, proposed: readonly Place[]) => {
      requireFound(schema, plan, proposed, earlier);
      if (!dryRun) await store.writeEntries([entryOf(record(plan), 'begun')]);
    };
    const { id } = await repository.archive.commits.latest(head);
    const job = { dryRun, head: id, plan: () => requested, begin, record };
    const result = await withdrawingIfFailed(erasing, record(requested), apply(erasing, job));
    if (!dryRun) await purge(erasing);
    return result;
  });
}

/** Carries out another database's erasures here, oldest first, unless that has been done. */
export function adopt(erasing: Erasing, erasures: readonly Erasure[], adoption: Adoption) {
  const { store } = erasing;
  return exclusively(erasing, async () => {
    const known = new Set((await listErasures(store, 'applied')).map(({ id }) => id));
    const fresh = erasures.filter(({ id }) => !known.has(id));
    const isNew = (await store.listCommits({ limit: 1 })).length === 0;
    if (isNew && (await store.readProposalRevision()) === 0)
      return void (await store.writeEntries(fresh.map((one) => entryOf(one, 'applied'))));
    try {
      for (const erasure of fresh) {
        const job = { ...jobOf(erasure, erasing), ...adoption };
        // In a history that has nothing in common with theirs, an equal id is another document.
        const isRelated = adoption.isTracked || (await sharesEra(erasing, erasure));
        await apply(
          erasing,
          isRelated ? job : { ...job, plan: () => ({ targets: [], links: {} }) },
        );
      }
    } finally {
      await purge(erasing);
    }
  });
}

async function sharesEra({ repository }: Erasing, { targets }: Erasure): Promise<boolean> {
  for (const era of new Set(targets.flatMap(({ ids }) => ids.found.map(([one]) => one))))
    if (isCommitId(era) && (await repository.archive.commits.get(era as Hash))) return true;
  return false;
}

/** Goes on with whatever was interrupted. */
export function finish(erasing: Erasing): Promise<void> {
  return exclusively(erasing, async () => {
    try {
      await finishBegun(erasing);
    } finally {
      await purge(erasing);
    }
  });
}

const exclusively = <T>({ heartbeat, id, signal }: Erasing, work: () => Promise<T>) =>
  heartbeat.exclusively(id, signal, work);

const jobOf = (erasure: Erasure, { signal }: Erasing): Job => ({
  plan: (history, proposed) => reveal(erasure, history, proposed, signal),
  record: () => erasure,
});

async function finishBegun(erasing: Erasing): Promise<void> {
  for (const erasure of await listErasures(erasing.store, 'begun')) {
    const job = { ...jobOf(erasure, erasing), record: (plan: Plan) => conceal(erasure, plan) };
    await withdrawingIfFailed(erasing, erasure, apply(erasing, job));
  }
}

/** An erasure that cannot be made must not be tried again at each start. One that was stopped must. */
async function withdrawingIfFailed<T>({ store }: Erasing, erasure: Erasure, applying: Promise<T>) {
  try {
    return await applying;
  } catch (error) {
    const isRefused =
      error instanceof SchemaViolationError ||
      (error instanceof VarveError && error.code === 'LIMIT_EXCEEDED');
    if (isRefused) await store.writeEntries([{ ...entryOf(erasure, 'begun'), value: undefined }]);
    throw error;
  }
}

/** Steps 1 to 3. */
async function apply(erasing: Erasing, job: Job): Promise<ErasureResult> {
  const { store, repository, signal } = erasing;
  const { archive, refs } = repository;
  const collection = await store.beginCollection();
  await using cleanUp = new AsyncDisposableStack();
  const leased = new Set<string>();
  let [plan, rewrite]: [Plan?, Rewrite?] = [];
  cleanUp.defer(() => rewrite?.[Symbol.dispose]());

  for (;;) {
    const [heads, proposalRevision] = [await store.listRefs(), await store.readProposalRevision()];
    using history = await History.read(archive, signal);
    const proposed = await proposedIn(history);
    const tracer = new Tracer(history, proposed, signal, job.head);
    const isFirst = !plan;
    plan = await tracer.extend(plan ?? (await job.plan(history, proposed)));
    if (isFirst) await job.begin?.(plan, proposed);

    if (!rewrite || !isSameWhereSeen(rewrite, plan)) {
      rewrite?.[Symbol.dispose]();
      rewrite = new Rewrite(archive, { ...job, signal });
    }
    const suspects = new Set<Hash>();
    for (const id of plan.targets.flatMap(({ ids }) => allNames(ids)))
      for (const commit of await tracer.changesOf(id)) suspects.add(commit);
    await rewrite.catchUp(history, plan, suspects);

    const { successors } = rewrite;
    const main = await repository.snapshot((await refs.getHead(MAIN_BRANCH)) ?? ROOT_COMMIT);
    const proposals = await redactProposals(history, plan, successors, main);
    const moved = (await store.listRefs()).filter(({ commit }) => successors.has(commit));
    const result = describe(moved, successors.size, proposals.length);
    if (job.dryRun) return result;
    if (successors.size + proposals.length > 0) job.authorize?.();

    // A file that was uploaded again would otherwise be kept for a day.
    await markFilesUsed(store, [...rewrite.files]);
    const commitCount = history.commits.length;
    const replacement = { successors, proposals, commitCount, proposalRevision };
    const entries = [...rewrite.entries, entryOf(job.record(plan), 'applied'), MARK_OF_PURGE];
    if (await collection.replaceCommits({ ...replacement, entries })) {
      archive.holds.clearCaches();
      repository.notifier.notify();
      return result;
    }

    const before = new Map(heads.map(({ name, commit }) => [name, commit]));
    for (const { name, commit } of await store.listRefs()) {
      if (before.get(name) === commit || leased.size === leased.add(name).size) continue;
      const lease = new Lease(store, name, `erasure ${collection.epoch}`);
      cleanUp.defer(() => lease.release());
      await lease.acquire();
    }
  }
}

/** New commits may show a document under more ids. What was rewritten without those is void. */
function isSameWhereSeen({ plan: old, eras }: Rewrite, plan: Plan): boolean {
  const count = ({ targets }: Plan) =>
    targets
      .flatMap(({ ids, standInIds, fields = [] }) => [
        ids,
        standInIds,
        ...fields.map((one) => one.names),
      ])
      .flatMap((lineage) => lineage?.found ?? [])
      .filter(([era]) => eras.has(era)).length;
  // A plan only ever grows.
  return count(old!) === count(plan);
}

function describe(moved: readonly Ref[], commitsRewritten: number, proposals: number) {
  const namesOf = (isWanted: (kind: string) => boolean) =>
    moved.filter(({ name }) => isWanted(kindOfRef(name))).map(({ name }) => nameOf(name));
  const [branches, tags] = [namesOf((kind) => kind !== 'tag'), namesOf((kind) => kind === 'tag')];
  return { commitsRewritten, branches, tags, proposals };
}

/** A misspelt name must not pass for an erasure. But one that is sent again succeeds again. */
function requireFound(
  { context }: Schema,
  { targets }: Plan,
  proposed: readonly Place[],
  earlier: readonly Erasure[],
): void {
  const wasErased = (id: string) =>
    earlier.some((erasure) => {
      const digest = digestOf(erasure, id);
      return erasure.targets.some(({ ids }) => allNames(ids).includes(digest));
    });
  const notFound = (message: string) => new VarveError('NOT_FOUND', message);
  for (const { ids, standInIds, fields = [] } of targets) {
    // The first place is the name as it was given, and those after it are where it was found.
    for (const { found } of standInIds ? [ids, standInIds] : [ids]) {
      const id = found[0]![1] as StoredId;
      if (found.length > 1 || proposed.some(([, one]) => one === id) || wasErased(id)) continue;
      const name = context.compressId(id);
      throw notFound(`No commit or proposal has a document ${name}`);
    }
    const id = ids.found[0]![1] as StoredId;
    const unknown = fields.find(({ names }) => names.found.length === 1);
    if (!unknown || proposed.some(([, one]) => one === id) || wasErased(id)) continue;
    const name = context.compressName(unknown.names.found[0]![1] as StoredName);
    throw notFound(`${context.compressId(id)} has never had a field ${name}`);
  }
}
