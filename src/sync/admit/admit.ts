/**
 * Brings the commits of a pack into the store, without moving any ref.
 *
 * Invariant: a stored commit has all its ancestors, nodes and ledger rows, and is valid, because
 * anyone may branch from it. So each is checked before it is stored, and parents come first.
 */
import { VarveError } from '../../common/errors.ts';
import { pace } from '../../common/pace.ts';
import type { Hash } from '../../store/hash.ts';
import { EMPTY_ROOT } from '../../tree/tree.ts';
import { referencesOf } from '../../versioning/commit.ts';
import { Staging } from '../../versioning/write/staging.ts';
import type { Attempt } from '../attempt.ts';
import { badPack } from '../errors.ts';
import { headsOf } from '../listing.ts';
import type { PackedCommit, Quarantine } from '../pack/quarantine.ts';
import { Meter, type Watch } from '../progress.ts';
import { admitFiles } from './admit-files.ts';
import { readCommitRecord } from './commit-record.ts';
import { ErasureGuard } from './erasure-guard.ts';
import { rebuildLayers, valueReaders } from './rebuild.ts';

/** A transaction ends with the commit that takes it to either of these sizes. */
const BATCH_COMMITS = 128;
const BATCH_BYTES = 1024 * 1024;
const MAX_SHOWN_COMMITS = 3;

export interface AdmitOptions extends Watch {
  /** Throws if a commit may not bring a schema of its own. */
  readonly authorizeSchema?: () => void;
}

/** Returns how many commits were new. Afterwards, all that the pack's refs name are stored. */
export function admit(attempt: Attempt, pack: Quarantine, options: AdmitOptions): Promise<number> {
  return new Admission(attempt, pack, options).run();
}

class Admission {
  readonly #attempt: Attempt;
  readonly #pack: Quarantine;
  readonly #options: AdmitOptions;
  readonly #meter: Meter;
  readonly #staged = new Set<Hash>();
  readonly #readers = valueReaders();
  #staging: Staging;
  #recordBytes = 0;
  #isCopy = false;
  #guard: ErasureGuard | undefined;

  constructor(attempt: Attempt, pack: Quarantine, options: AdmitOptions) {
    this.#attempt = attempt;
    this.#pack = pack;
    this.#options = options;
    this.#staging = new Staging(attempt.repository.archive);
    this.#meter = new Meter('checking', options);
    this.#meter.bytes = pack.bytes;
    this.#meter.totalCommits = pack.manifest.commits;
  }

  async run(): Promise<number> {
    try {
      return await this.#admitAll();
    } finally {
      this.#staging[Symbol.dispose]();
    }
  }

  async #admitAll(): Promise<number> {
    const { manifest } = this.#pack;
    this.#guard = await ErasureGuard.open(
      this.#attempt.repository.archive.store,
      manifest.erasures,
    );
    const lacking = await this.#lacking(manifest.prerequisites);
    if (lacking.length > 0) throw missingPrerequisites(lacking);

    this.#isCopy = await this.#hasNoClasses();
    let admitted = 0;
    for await (const batch of this.#pack.commits()) {
      const fresh = new Set(await this.#lacking(batch.map(({ id }) => id)));
      for (const commit of batch) {
        if (fresh.delete(commit.id)) {
          await this.#stage(commit);
          admitted++;
        }
        this.#meter.commits++;
        this.#meter.report();
        await pace();
      }
    }
    const [unknown] = await this.#lacking(headsOf(manifest));
    if (unknown) throw badPack(`it names commit ${unknown}, but does not hold it`);
    await this.#store();
    return admitted;
  }

  async #stage(packed: PackedCommit): Promise<void> {
    const [staging, content, { id }] = [this.#staging, readCommitRecord(packed), packed];
    const references = referencesOf(content);
    const [unknown] = await this.#lacking(references);
    if (unknown) throw badPack(`commit ${id} comes without its ancestor ${unknown}`);

    const bases = await Promise.all(references.map((one) => staging.commits.require(one)));
    const sameSchema = bases.filter(({ schema }) => schema === content.schema);
    if (sameSchema.length === 0) this.#options.authorizeSchema?.();
    // A commit with the same layers as a stored one, such as a squash, is known to be valid.
    if (!sameSchema.some(({ instance }) => instance === content.instance)) {
      const claimed = { ...content, id };
      const files = await rebuildLayers(
        this.#pack,
        staging,
        bases[0]!,
        claimed,
        this.#meter,
        this.#readers,
        this.#isCopy,
      );
      const { store } = this.#attempt.repository.archive;
      if (files.length > 0) await admitFiles(this.#pack, store, staging, files, this.#meter);
    }
    const commit = await staging.addCommit(content);
    await this.#guard?.requireClean(staging, commit);
    this.#staged.add(id);
    this.#recordBytes += packed.record.length;
    const bytes = this.#recordBytes + staging.nodes.addedBytes;
    if (this.#staged.size >= BATCH_COMMITS || bytes >= BATCH_BYTES) await this.#store();
  }

  async #hasNoClasses(): Promise<boolean> {
    const { store, commits } = this.#attempt.repository.archive;
    for (const { commit } of await store.listRefs()) {
      if ((await commits.get(commit))?.schema !== EMPTY_ROOT) return false;
    }
    return true;
  }

  async #store(): Promise<void> {
    if (this.#staged.size === 0) return;
    await this.#attempt.store(this.#staging);
    this.#staging = new Staging(this.#attempt.repository.archive);
    this.#staged.clear();
    this.#recordBytes = 0;
  }

  async #lacking(ids: readonly Hash[]): Promise<Hash[]> {
    const unstaged = ids.filter((id) => !this.#staged.has(id));
    const stored = new Set(await this.#attempt.holdStored(unstaged));
    const lacking = unstaged.filter((id) => !stored.has(id));
    await this.#guard?.requireNotReplaced(lacking);
    return lacking;
  }
}

function missingPrerequisites(ids: readonly Hash[]): VarveError {
  const hidden = ids.length - MAX_SHOWN_COMMITS;
  const shown =
    ids.slice(0, MAX_SHOWN_COMMITS).join(', ') + (hidden > 0 ? ` and ${hidden} more` : '');
  const message = `The pack builds on commits that this database lacks: ${shown}. Bring in the earlier bundles first, or a full one`;
  return new VarveError('NOT_FOUND', message);
}
