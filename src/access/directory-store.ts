/**
 * Keeps the directory in an internal database, one schemaless document a record. So a change is an
 * ordinary commit: atomic, durable, seen by every process and part of every backup.
 */
import { JSON_MARK, type Body } from '../model/document.ts';
import type { StoredId } from '../model/stored-iri.ts';
import type { InstanceLayer } from '../query/layer.ts';
import type { Hash } from '../store/hash.ts';
import type { DatabaseStore } from '../store/store.ts';
import type { Catalog } from '../versioning/catalog.ts';
import type { Page } from '../versioning/commit-graph.ts';
import { ROOT_COMMIT, type Commit } from '../versioning/commit.ts';
import { MAIN_BRANCH } from '../versioning/names.ts';
import type { Repository } from '../versioning/repository.ts';
import { Directory, type Edit } from './directory.ts';
import { ForbiddenError } from './refusals.ts';
import { BUILT_IN, type AccessRecord, type Resource } from './records.ts';
import { isAdmin, type DatabaseRights, type User } from './rights.ts';
import { rulesFor } from './stored-rules.ts';

interface DirectoryState {
  readonly layer: InstanceLayer;
  readonly directory: Directory;
}

export class DirectoryStore {
  readonly #repository: Repository;
  #state: DirectoryState;
  /** Requests that meet the same new head share one reading of it. */
  #loading: { readonly layer: Hash; readonly directory: Promise<Directory> } | undefined;

  private constructor(repository: Repository, state: DirectoryState) {
    this.#repository = repository;
    this.#state = state;
  }

  static async open(catalog: Catalog): Promise<DirectoryStore> {
    const repository = await catalog.internal('access');
    const { layer } = (await repository.snapshot(ROOT_COMMIT)).source;
    const store = new DirectoryStore(repository, { layer, directory: Directory.INITIAL });
    await store.current();
    return store;
  }

  /** Also holds the records that belong to no user's database. */
  get store(): DatabaseStore {
    return this.#repository.archive.store;
  }

  /** The directory as this process last read it. It may be stale, so never use it to authorize. */
  get lastSeen(): Directory {
    return this.#state.directory;
  }

  /** The latest directory. It costs one read of a ref, unless something has changed. */
  async current(): Promise<Directory> {
    const head = await this.#repository.refs.requireHead(MAIN_BRANCH);
    if (head.instance === this.#state.layer.root) return this.#state.directory;
    if (head.instance !== this.#loading?.layer) {
      this.#loading = { layer: head.instance, directory: this.#load(head) };
    }
    return this.#loading.directory;
  }

  /**
   * `decide` sees exactly the state that its edit is applied to. It runs again if another process
   * writes first.
   */
  async change(
    { name }: User,
    message: string,
    decide: (directory: Directory) => Edit | Promise<Edit>,
  ): Promise<void> {
    const authorship = { user: name, author: name, message };
    // No user has rights on this internal database. The caller has authorized the edit itself.
    const writer = { user: name, authorize() {} };
    await this.#repository.write(
      MAIN_BRANCH,
      authorship,
      async (transaction) => {
        const directory = await advance(this.#state, transaction.base.source.layer);
        const { store = [], remove = [] } = await decide(directory);
        const documents = store.map(({ id, ...fields }) => ({ '@id': id, ...fields }));
        await transaction.store(documents, { mode: 'upsert', rawJson: true });
        await transaction.delete(remove.map(({ id }) => id as StoredId));
        await transaction.commit();
      },
      writer,
    );
    await this.current();
  }

  /** What a record has been, newest first. */
  async history(
    id: string,
    page?: Page,
  ): Promise<{ version: number; commit: Commit; record?: AccessRecord }[]> {
    const head = await this.#repository.snapshot(
      await this.#repository.refs.requireHead(MAIN_BRANCH),
    );
    return Array.fromAsync(
      await head.historyOf(id as StoredId, page),
      async ({ version, commit }) => {
        const [found] = await (await head.at(commit)).source.layer.getMany([id as StoredId]);
        return { version, commit, record: found && recordOf(id, found) };
      },
    );
  }

  async rights(user: User, database: Resource, ignoresRules = false): Promise<DatabaseRights> {
    // Nothing that is stored can change what admin may do.
    const directory = isAdmin(user) ? Directory.INITIAL : await this.current();
    // Earlier releases let a stored user take such a name. Commits and proposals could not tell the two apart.
    if (user.claims && directory.hasUserNamedLike(user)) {
      throw new ForbiddenError(user.name, database, [], `a stored user has the name ${user.name}`);
    }
    const named = (name: string) => (name === user.name ? user : { name });
    return {
      user: user.name,
      rules: ignoresRules ? undefined : rulesFor(directory, user, database),
      allows: (action) => directory.allows(user, database, action),
      require: (...actions) => directory.authorize(user, database, ...actions),
      readVersion: () => this.current(),
      of: (other) =>
        this.rights(typeof other === 'string' ? named(other) : other, database, ignoresRules),
    };
  }

  async #load(head: Commit): Promise<Directory> {
    try {
      const { layer } = (await this.#repository.snapshot(head)).source;
      const directory = await advance(this.#state, layer);
      this.#state = { layer, directory };
      return directory;
    } finally {
      if (this.#loading?.layer === head.instance) this.#loading = undefined;
    }
  }
}

/** Brings a directory up to another layer, reading only the records that differ. */
async function advance(
  { layer, directory }: DirectoryState,
  to: InstanceLayer,
): Promise<Directory> {
  if (layer.root === to.root) return directory;
  const store: AccessRecord[] = [];
  const remove: AccessRecord[] = [];
  for await (const changes of layer.changesTo(to)) {
    for (const { id, before, after } of changes) {
      // Going back to before a built-in record was first stored brings back its initial form.
      const record = after ? recordOf(id, after) : BUILT_IN.find((one) => one.id === id);
      if (record) store.push(record);
      else remove.push(recordOf(id, before!));
    }
  }
  return directory.with({ store, remove });
}

const recordOf = (id: string, body: Body) =>
  ({ ...(body[JSON_MARK] as object), id }) as AccessRecord;
