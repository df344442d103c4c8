/** The databases of a store, and their repositories. */
import { VarveError } from '../errors.ts';
import type { DatabaseDescription, DatabaseId, DatabaseRecord, Store } from '../store/store.ts';
import { ROOT_COMMIT } from './commit.ts';
import { MAIN_BRANCH, requireValidName } from './names.ts';
import { Repository, type Resources } from './repository.ts';

export class Catalog {
  readonly #store: Store;
  readonly #resources: Resources;
  readonly #repositories = new Map<DatabaseId, Repository>();
  #closing: Promise<void> | undefined;

  constructor(store: Store, resources: Resources) {
    this.#store = store;
    this.#resources = resources;
  }

  list(): Promise<DatabaseRecord[]> {
    return this.#store.listDatabases();
  }

  /** Always asks the store, since another process may have deleted or replaced the database. */
  async require(organization: string, name: string): Promise<DatabaseRecord> {
    const record = await this.#store.getDatabase(organization, name);
    if (!record) throw new VarveError('NOT_FOUND', `There is no database ${organization}/${name}`);
    return record;
  }

  repository(id: DatabaseId): Repository {
    let repository = this.#repositories.get(id);
    if (!repository) {
      repository = new Repository(id, this.#store.database(id), this.#resources);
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
    requireValidName('organization', organization);
    requireValidName('database', name);
    const taken = () =>
      new VarveError('ALREADY_EXISTS', `The database ${organization}/${name} exists already`);
    if (await this.#store.getDatabase(organization, name)) throw taken();

    const record = await this.#store.beginDatabase(description);
    try {
      await this.repository(record.id).createBranch(MAIN_BRANCH, ROOT_COMMIT);
      await fill?.(record);
      if (!(await this.#store.finalizeDatabase(record.id))) throw taken();
      return record;
    } catch (error) {
      await this.delete(record.id).catch(this.#resources.onFault);
      throw error;
    }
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

  async indexesIdle(): Promise<void> {
    for (const { archive } of this.#repositories.values()) await archive.indexes.idle();
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  async #close(): Promise<void> {
    for (const repository of this.#repositories.values()) await repository.close();
    await this.#store.close();
  }
}
