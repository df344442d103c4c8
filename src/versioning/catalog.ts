/** The databases of a store, and their repositories. */
import { DetailedError } from '../common/detailed-error.ts';
import type { DueProposal } from '../store/contract/records.ts';
import {
  UnknownOutcomeError,
  type DatabaseDescription,
  type DatabaseId,
  type DatabaseRecord,
  type DatabaseTexts,
  type DueEntry,
  type Store,
} from '../store/store.ts';
import { collect, type Collected, type Collecting } from './collect/collect.ts';
import type { Roots } from './collect/commits.ts';
import { compactRecent } from './collect/compact-recent.ts';
import { Compactor } from './collect/compactor.ts';
import { Heartbeat } from './collect/heartbeat.ts';
import { ROOT_COMMIT } from './commit.ts';
import { DeclaredIndexes } from './declared-indexes.ts';
import { MAIN_BRANCH, requireValidName } from './names.ts';
import { Repository, type Resources } from './repository.ts';
import { removeExpiredAnswers } from './write/answers.ts';

/** Holds Varve's own databases. No user can give an organization this name. */
const INTERNAL = '_system';

export const noSuchDatabase = (organization: string, name: string) =>
  new DetailedError('NOT_FOUND', `There is no database ${organization}/${name}`, {
    reason: 'unknown_database',
    organizationName: organization,
    databaseName: name,
  });

const databaseExists = (organization: string, name: string) =>
  new DetailedError('ALREADY_EXISTS', `The database ${organization}/${name} exists already`, {
    reason: 'database_already_exists',
    organizationName: organization,
    databaseName: name,
  });

export class Catalog {
  readonly #store: Store;
  readonly #resources: Resources;
  readonly #repositories = new Map<DatabaseId, Repository>();
  readonly #heartbeat: Heartbeat;
  readonly #compactor: Compactor | undefined;
  readonly #declaredIndexes: DeclaredIndexes;
  #closing: Promise<void> | undefined;

  private constructor(store: Store, resources: Resources) {
    this.#store = store;
    this.#resources = resources;
    this.#heartbeat = new Heartbeat(store, () =>
      Array.from(this.#repositories, ([id, { archive }]) => [id, archive.holds] as const),
    );
    const { compaction, onFault } = resources;
    const compact = (id: DatabaseId, signal: AbortSignal) => this.compact(id, signal);
    this.#declaredIndexes = new DeclaredIndexes((id) => this.repository(id), onFault);
    this.#compactor = compaction ? new Compactor(compaction, compact, onFault) : undefined;
  }

  static async open(store: Store, resources: Resources): Promise<Catalog> {
    const catalog = new Catalog(store, resources);
    await catalog.#heartbeat.start();
    return catalog;
  }

  /** Users' databases, in the order of organization and name. */
  async list(): Promise<DatabaseRecord[]> {
    const records = await this.#store.listDatabases();
    return records.filter(({ organization }) => organization !== INTERNAL);
  }

  /** Always asks the store, since another process may have deleted or replaced the database. */
  async get(organization: string, name: string): Promise<DatabaseRecord | undefined> {
    return organization === INTERNAL ? undefined : this.#store.getDatabase(organization, name);
  }

  async require(organization: string, name: string): Promise<DatabaseRecord> {
    const record = await this.get(organization, name);
    if (!record) throw noSuchDatabase(organization, name);
    return record;
  }

  /** The databases whose creation under this name is under way, or was interrupted. */
  async listBegun(organization: string, name: string): Promise<DatabaseRecord[]> {
    return organization === INTERNAL ? [] : this.#store.listBegunDatabases(organization, name);
  }

  listDueProposals(time: number): Promise<DueProposal[]> {
    return this.#store.listDueProposals(time);
  }

  listDueEntries(kind: string, time: number): Promise<DueEntry[]> {
    return this.#store.listDueEntries(kind, time, Number.MAX_SAFE_INTEGER);
  }

  removeExpiredAnswers(): Promise<void> {
    return removeExpiredAnswers(this.#store);
  }

  acceptsWrites(): Promise<boolean> {
    return this.#store.acceptsWrites();
  }

  /** A database of Varve's own, created on first use. It is never listed, and no path leads to it. */
  async internal(name: string): Promise<Repository> {
    const find = () => this.#store.getDatabase(INTERNAL, name);
    const description = { organization: INTERNAL, name, label: name, comment: '' };
    // If several processes create it at once, one succeeds and the others find its database.
    const record = (await find()) ?? (await this.#create(description)) ?? (await find());
    return this.repository(record!.id);
  }

  repository(id: DatabaseId): Repository {
    let repository = this.#repositories.get(id);
    if (!repository) {
      const announce = () => this.#heartbeat.announce();
      const onMoved = () => {
        this.#compactor?.noteWrite(id);
        this.#declaredIndexes.noteWrite(id);
      };
      repository = Repository.open(
        id,
        this.#store.database(id),
        this.#resources,
        announce,
        onMoved,
      );
      this.#repositories.set(id, repository);
    }
    return repository;
  }

  /** The database appears with all that `fill` writes to it, or not at all. */
  async create(
    description: DatabaseDescription,
    fill?: (record: DatabaseRecord) => Promise<unknown>,
  ): Promise<DatabaseRecord> {
    const { organization, name } = description;
    await this.requireFreeName(organization, name);
    const record = await this.#create(description, fill);
    if (!record) throw databaseExists(organization, name);
    return record;
  }

  async requireFreeName(organization: string, name: string): Promise<void> {
    requireValidName('organization', organization);
    requireValidName('database', name);
    if (await this.get(organization, name)) throw databaseExists(organization, name);
  }

  async update(record: DatabaseRecord, texts: DatabaseTexts): Promise<DatabaseRecord> {
    const updated = await this.#store.updateDatabase(record.id, texts);
    if (!updated) throw noSuchDatabase(record.organization, record.name);
    return updated;
  }

  async delete(id: DatabaseId): Promise<void> {
    // An index that is still being built would leave nodes behind.
    await this.#repositories.get(id)?.archive.indexes.close();
    try {
      await this.#store.deleteDatabase(id);
    } finally {
      this.#repositories.delete(id);
    }
  }

  collect(id: DatabaseId, roots: Roots, signal: AbortSignal): Promise<Collected> {
    return collect(this.collecting(id, roots, signal));
  }

  collecting(id: DatabaseId, roots: Roots, signal: AbortSignal): Collecting {
    return { id, store: this.#store.database(id), heartbeat: this.#heartbeat, roots, signal };
  }

  /** Compacts what is new, and removes nothing. Resolves with the number of nodes that it rewrote. */
  async compact(id: DatabaseId, signal: AbortSignal): Promise<number> {
    const store = this.#store.database(id);
    const rewritten = await compactRecent({ id, store, heartbeat: this.#heartbeat, signal });
    if (!this.#store.shrinksByItself) await this.#store.shrink();
    return rewritten;
  }

  async buildDeclaredIndexes(): Promise<void> {
    for (const { id } of await this.list()) await this.#declaredIndexes.build(id);
  }

  async indexesIdle(): Promise<void> {
    for (const { archive } of this.#repositories.values()) await archive.indexes.idle();
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  /** Undefined if another database took the name meanwhile. */
  async #create(
    description: DatabaseDescription,
    fill?: (record: DatabaseRecord) => Promise<unknown>,
  ): Promise<DatabaseRecord | undefined> {
    const record = await this.#store.beginDatabase(description);
    let mayHaveName = false;
    try {
      // The right to create the database covers its first branch.
      await this.repository(record.id).createBranch(MAIN_BRANCH, ROOT_COMMIT, { authorize() {} });
      await fill?.(record);
      mayHaveName = await this.#store.finalizeDatabase(record.id).catch((error: unknown) => {
        // The database may be finalized and in use, so it is not deleted. If it is not, the store
        // removes it later.
        mayHaveName = error instanceof UnknownOutcomeError;
        throw error;
      });
      return mayHaveName ? record : undefined;
    } finally {
      if (!mayHaveName) await this.delete(record.id).catch(this.#resources.onFault);
    }
  }

  async #close(): Promise<void> {
    this.#declaredIndexes.close();
    await this.#compactor?.close();
    for (const repository of this.#repositories.values()) await repository.close();
    await this.#heartbeat.close();
    await this.#store.close();
  }
}
