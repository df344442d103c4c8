/** What one user can do with the server as a whole. */
import { authorize, databaseRights, type User } from '../access/rights.ts';
import type { Json } from '../json/value.ts';
import type { Source } from '../query/source.ts';
import type { DatabaseRecord } from '../store/store.ts';
import type { Catalog } from '../versioning/catalog.ts';
import { MAIN_BRANCH } from '../versioning/names.ts';
import { Database } from './database.ts';
import { printDatabaseName, type DatabaseName } from './resource-path.ts';
import { systemGraph } from './system-graphs/system.ts';

export interface NewDatabase extends DatabaseName {
  readonly label?: string;
  readonly comment?: string;
  /** Definitions, and a context if wanted. They become the first commit. */
  readonly classes?: readonly Json[];
}

export class Session {
  readonly user: User;
  readonly #catalog: Catalog;

  constructor(catalog: Catalog, user: User) {
    this.#catalog = catalog;
    this.user = user;
  }

  async database({ organization, name }: DatabaseName): Promise<Database> {
    return this.#open(await this.#catalog.require(organization, name));
  }

  async listDatabases(): Promise<DatabaseRecord[]> {
    authorize(this.user, '_system', 'manage_capabilities');
    return this.#catalog.list();
  }

  /** An organization comes into being with its first database. */
  async createDatabase(
    { organization, name, label = name, comment = '', classes }: NewDatabase,
    fill?: (database: Database) => Promise<unknown>,
  ): Promise<Database> {
    authorize(this.user, organization, 'create_database');
    const record = await this.#catalog.create(
      { organization, name, label, comment },
      async (begun) => {
        const database = this.#open(begun);
        if (classes) {
          await database.write(
            MAIN_BRANCH,
            { message: 'Define the classes', schema: true },
            async (transaction) => {
              await transaction.setSchema(classes);
              await transaction.commit();
            },
          );
        }
        await fill?.(database);
      },
    );
    return this.#open(record);
  }

  async deleteDatabase(name: DatabaseName): Promise<void> {
    const { id } = await this.#catalog.require(name.organization, name.name);
    authorize(this.user, printDatabaseName(name), 'create_database', 'delete_database');
    await this.#catalog.delete(id);
  }

  /** `_system`, as of this call. */
  async systemGraph(): Promise<Source> {
    return systemGraph(await this.listDatabases());
  }

  #open(record: DatabaseRecord): Database {
    const rights = databaseRights(this.user, printDatabaseName(record));
    return new Database(record, this.#catalog.repository(record.id), rights);
  }
}
