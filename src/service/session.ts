/** What one user can do with the server as a whole. Each call looks up their rights anew. */
import { permanentSignIn, type SignIn } from '../access/sign-in.ts';
import type { Directory } from '../access/directory.ts';
import { createOrganization, forgetDatabase, setPublic } from '../access/edits.ts';
import { databaseResource, organizationResource, SYSTEM } from '../access/records.ts';
import { ForbiddenError, Refusal, unknown } from '../access/refusals.ts';
import {
  ANONYMOUS,
  isAdmin,
  toAppUser,
  type AppUser,
  type DatabaseRights,
  type User,
} from '../access/rights.ts';
import { shareOf } from '../access/share.ts';
import type { Budget } from '../common/budget.ts';
import { VarveError } from '../common/errors.ts';
import type { DatabaseRecord } from '../store/store.ts';
import { noSuchDatabase } from '../versioning/catalog.ts';
import type { Lifetime } from '../versioning/collect/pins.ts';
import { MAIN_BRANCH } from '../versioning/names.ts';
import { branchRef } from '../versioning/refs.ts';
import type { Writer } from '../versioning/write/write-path.ts';
import { Administration } from './administration.ts';
import { Authorizer } from './authorizer.ts';
import { requireValidTexts, type DatabaseSettings, type NewDatabase } from './database-settings.ts';
import type { ClassSource } from './classes.ts';
import { Database } from './database.ts';
import { DEFAULT_GRACE_DAYS } from './defaults.ts';
import type { CollectedDatabase, CollectOptions } from './maintenance.ts';
import type { BranchMove } from './hooks.ts';
import { IdempotencyKey, type Codec, type KeyedRequest } from './idempotency.ts';
import { printDatabaseName, type DatabaseName } from './resource-path.ts';
import { Rules } from './rules.ts';
import type { Shared } from './shared.ts';
import { clone, type Cloned, type CloneRequest } from './sync-clone.ts';
import type { Connector } from './sync.ts';
import { SystemDocuments } from './system-graphs/system.ts';
import { View } from './view.ts';

const BRANCHES = branchRef('');

export class Session {
  readonly user: User;
  readonly signIn: SignIn;
  readonly budget: Budget;
  readonly #shared: Shared;

  constructor(
    shared: Shared,
    user: User,
    signIn = permanentSignIn(user),
    budget = shared.unlimited,
  ) {
    this.#shared = shared;
    this.user = user;
    this.signIn = signIn;
    this.budget = budget;
  }

  /** The same user, for one request. All that is done through it is charged to `budget`. */
  within(budget: Budget): Session {
    return new Session(this.#shared, this.user, this.signIn, budget);
  }

  /** The same user, for a request whose answer is to carry the warnings about its writes. */
  withWarningsTo(onWarning: (message: string) => void): Session {
    return new Session({ ...this.#shared, onWarning }, this.user, this.signIn, this.budget);
  }

  /** The same user, for one request whose writes are to happen once. */
  withKey(request: KeyedRequest): Session {
    const key = new IdempotencyKey(this.user.name, request);
    return new Session({ ...this.#shared, key }, this.user, this.signIn, this.budget);
  }

  get hasKey(): boolean {
    return this.#key !== undefined;
  }

  /** With a key, keeps the whole answer of the request, and gives it to a repeat in place of `run`. */
  async answerOnce<Result, Saved>(
    database: DatabaseName | undefined,
    codec: Codec<Result, Saved>,
    run: () => Promise<Result>,
  ): Promise<Result> {
    const key = this.#key;
    if (!key) return run();
    const { catalog, directories } = this.#shared;
    const getOwn = async () => {
      const record = database && (await catalog.get(database.organization, database.name));
      return record && catalog.repository(record.id).archive.store;
    };
    // Anybody can be a visitor, so a visitor's dry run must not fill the store.
    const save = (result: Result) =>
      this.isVisitor && !key.hasSteps ? undefined : codec.save(result);
    return key.request({ system: directories.store, getOwn }, { ...codec, save }, run);
  }

  /** A session that acts as another user does not inherit the key. */
  get #key(): IdempotencyKey | undefined {
    const { key } = this.#shared;
    return key?.user === this.user.name ? key : undefined;
  }

  /** The same user, with only what their capabilities give. */
  withoutRules(): Session {
    return new Session(
      { ...this.#shared, ignoresRules: () => true },
      this.user,
      this.signIn,
      this.budget,
    );
  }

  /** For admin: a session of an app user. */
  as(user: AppUser): Session {
    if (!isAdmin(this.user)) {
      throw new ForbiddenError(this.user.name, SYSTEM, [], 'only admin may act as another user');
    }
    return new Session(this.#shared, toAppUser(user), undefined, this.budget);
  }

  /**
   * For trying a database's rules: a session of an app user, or else of `anonymous`. It needs
   * `manage_capabilities` there, and the claims that it makes up open no other database.
   */
  async impersonate(record: DatabaseRecord, user: AppUser | undefined): Promise<Session> {
    (await this.#rightsOn(record)).require('manage_capabilities');
    const shared = { ...this.#shared, ignoresRules: ({ id }: DatabaseRecord) => id !== record.id };
    return new Session(shared, user ? toAppUser(user) : ANONYMOUS, undefined, this.budget);
  }

  /** Whether the user is anonymous or an app user, as anybody can be. */
  get isVisitor(): boolean {
    return !!this.user.claims || this.user.name === ANONYMOUS.name;
  }

  /** Call once for each operation that only rules allow. Anybody can send those, so they get less. */
  admitUnderRules(): void {
    const { signIn, budget } = this;
    if (!this.isVisitor || budget === this.#shared.unlimited) return;
    budget.lowerToAppLimits();
    if (signIn.client !== undefined) this.#shared.requestRate.count(signIn.client, budget.limits);
  }

  rulesOf(record: DatabaseRecord): Rules {
    return new Rules(this.#shared, this.user, record);
  }

  /** Users, roles, organizations and capabilities. */
  get administration(): Administration {
    return new Administration(this.#shared, this.user);
  }

  /** It holds the user's rights as of this call, so take a new one for each request. */
  async database(name: DatabaseName): Promise<Database> {
    return this.reopen(await this.#require(name));
  }

  /** As `database`, for one that was opened before. A later one of the same name is not it. */
  async reopen(record: DatabaseRecord): Promise<Database> {
    return this.#open(record, await this.#rightsOn(record));
  }

  async rightsOn(name: DatabaseName): Promise<DatabaseRights> {
    return this.#rightsOn(await this.#require(name));
  }

  /** Those that a capability of the user covers, and the public ones. */
  async listDatabases(): Promise<DatabaseRecord[]> {
    const directory = await this.#shared.directories.current();
    const records = await this.#shared.catalog.list();
    return records.filter((record) => directory.shows(this.user, databaseResource(record)));
  }

  /** One that `listDatabases` leaves out is not found. */
  async describeDatabase({
    organization,
    name,
  }: DatabaseName): Promise<DatabaseRecord & { readonly public: boolean }> {
    const record = await this.#shared.catalog.require(organization, name);
    const directory = await this.#shared.directories.current();
    const resource = databaseResource(record);
    if (!directory.shows(this.user, resource)) throw noSuchDatabase(organization, name);
    return { ...record, public: directory.isPublic(resource) };
  }

  /** Needs `create_database` on the organization, which also covers all that `fill` does. */
  async createDatabase(
    request: NewDatabase,
    fill?: (database: Database) => Promise<unknown>,
  ): Promise<Database> {
    const { organization, name, label = name, comment = '', classes } = request;
    const { catalog, directories } = this.#shared;
    const { isNew } = await this.#authorizeCreation(request);

    // The database may never appear, so its commits are announced only once it has.
    const moves: BranchMove[] = [];
    const record = await catalog.create({ organization, name, label, comment }, async (begun) => {
      const rights = { ...(await this.#rightsOn(begun)), allows: () => true, require() {} };
      const database = this.#open(begun, rights, moves);
      if (classes) await defineClasses(database, classes, request.message);
      await fill?.(database);
      if (isNew) {
        await directories.change(this.user, `Create the organization ${organization}`, (now) =>
          now.get('organization', organization) ? {} : createOrganization(now, organization),
        );
      }
      if (request.public) await this.#setPublic(begun, true);
    });
    const database = await this.reopen(record);
    for (const move of moves) await this.#hooksOf(record)!.afterCommit!(database, move);
    return database;
  }

  /** As `createDatabase`, with another's history. All is checked here before the source is asked. */
  async clone(request: CloneRequest): Promise<Cloned> {
    await this.#authorizeCreation(request);
    await this.#shared.catalog.requireFreeName(request.organization, request.name);
    using lifetime = new DisposableStack();
    return await clone(this.#connector(lifetime), this.budget.watch(request), (description, fill) =>
      this.createDatabase(description, fill),
    );
  }

  /** Changes only what is given. Needs `manage_capabilities` on it. */
  async updateDatabase(name: DatabaseName, settings: DatabaseSettings): Promise<DatabaseRecord> {
    const record = await this.#require(name);
    (await this.#rightsOn(record)).require('manage_capabilities');
    requireValidTexts(settings);
    if (settings.public !== undefined) await this.#setPublic(record, settings.public);
    return this.#shared.catalog.update(record, settings);
  }

  /**
   * Needs `create_database` and `delete_database` on the organization. With `force`, it also removes
   * what an unfinished creation under this name has stored.
   */
  async deleteDatabase(
    { organization, name }: DatabaseName,
    { force = false }: { readonly force?: boolean } = {},
  ): Promise<void> {
    const { catalog, directories } = this.#shared;
    const begun = force ? await catalog.listBegun(organization, name) : [];
    const whole = await catalog.get(organization, name);
    const records = whole ? [whole, ...begun] : begun;
    if (records.length === 0) throw await this.#notFound({ organization, name });
    const owner = organizationResource(organization);
    (await directories.current()).authorize(this.user, owner, 'create_database', 'delete_database');
    for (const record of records) {
      await catalog.delete(record.id);
      const resource = databaseResource(record);
      await directories.change(this.user, `Delete the database ${resource.name}`, (directory) =>
        forgetDatabase(directory, resource),
      );
    }
  }

  /** Needs `meta_write_access`. Cutting the grace period short destroys, so it needs `delete_database` too. */
  async collectGarbage(
    name: DatabaseName,
    options: CollectOptions = {},
  ): Promise<CollectedDatabase> {
    const record = await this.#require(name);
    const rights = await this.#rightsOn(record);
    rights.require('meta_write_access');
    if ((options.graceDays ?? Infinity) < DEFAULT_GRACE_DAYS) rights.require('delete_database');
    return this.#shared.maintenance.collect(record, this.budget.watch(options));
  }

  /** Reading the server's metrics needs `meta_read_access` on `_system`. */
  async authorizeMonitoring(): Promise<void> {
    const directory = await this.#shared.directories.current();
    directory.authorize(this.user, SYSTEM, 'meta_read_access');
  }

  /** `_system`, as of this call. Needs `manage_capabilities` on it. */
  async systemGraph(): Promise<View> {
    const directory = await this.#shared.directories.current();
    directory.authorize(this.user, SYSTEM, 'manage_capabilities');
    const system = new SystemDocuments(directory, await this.#shared.catalog.list());
    return new View(system.graph(), this.budget);
  }

  /** The documents of `_system` that concern this user, who needs no right for them. */
  async ownSystemGraph(): Promise<View> {
    const [directory, databases] = [
      await this.#shared.directories.current(),
      await this.listDatabases(),
    ];
    const share = shareOf(directory, this.user, databases.map(databaseResource));
    return new View(new SystemDocuments(share, databases).graph(), this.budget);
  }

  #connector(lifetime: Lifetime | undefined): Connector {
    return {
      network: this.#shared.network,
      open: async (name) => (await this.database(name)).until(lifetime).transfer,
    };
  }

  /** Tells whether the organization is new. */
  async #authorizeCreation(request: NewDatabase): Promise<{ isNew: boolean }> {
    const { organization } = request;
    const directory = await this.#shared.directories.current();
    const isNew = !(await this.#hasOrganization(directory, organization));
    if (isNew && request.requireOrganization) throw unknown('organization', organization);
    // Nobody but admin holds anything on an organization that does not exist.
    directory.authorize(this.user, organizationResource(organization), 'create_database');
    requireValidTexts(request);
    return { isNew };
  }

  async #require(name: DatabaseName): Promise<DatabaseRecord> {
    const record = await this.#shared.catalog.get(name.organization, name.name);
    if (!record) throw await this.#notFound(name);
    return record;
  }

  async #notFound({ organization, name }: DatabaseName): Promise<VarveError> {
    const error = noSuchDatabase(organization, name);
    const directory = await this.#shared.directories.current();
    return directory.get('organization', organization)
      ? error
      : new Refusal('unknown_organization', organization, error.message);
  }

  async #hasOrganization(directory: Directory, name: string): Promise<boolean> {
    if (directory.get('organization', name)) return true;
    return (await this.#shared.catalog.list()).some(({ organization }) => organization === name);
  }

  #setPublic(record: DatabaseRecord, isPublic: boolean): Promise<void> {
    const resource = databaseResource(record);
    const message = `Make ${resource.name} ${isPublic ? 'public' : 'private'}`;
    return this.#shared.directories.change(this.user, message, (directory) =>
      setPublic(directory, resource, isPublic),
    );
  }

  #rightsOn(record: DatabaseRecord): Promise<DatabaseRights> {
    const { directories, ignoresRules } = this.#shared;
    return directories.rights(this.user, databaseResource(record), ignoresRules?.(record));
  }

  #hooksOf(record: DatabaseRecord) {
    return this.#shared.hooks?.get(printDatabaseName(record));
  }

  /** With `unannounced`, the moves of branches are put there in place of calling `afterCommit`. */
  #open(record: DatabaseRecord, rights: DatabaseRights, unannounced?: BranchMove[]): Database {
    const { beforeWrite, afterCommit } = this.#hooksOf(record) ?? {};
    const onMoved: Writer['onMoved'] =
      afterCommit &&
      (async (ref, before, after) => {
        if (!ref.startsWith(BRANCHES)) return;
        const move = { branch: ref.slice(BRANCHES.length), before, after };
        if (unannounced) unannounced.push(move);
        else await afterCommit(database, move);
      });
    const { catalog, maintenance, validators, onWarning, onRefusal } = this.#shared;
    const [repository, budget] = [catalog.repository(record.id), this.budget];
    const connect = (lifetime: Lifetime | undefined) => ({
      authorizer: new Authorizer(repository.until(lifetime), rights, budget, onMoved),
      connector: this.#connector(lifetime),
    });
    // A budget that never ends would never let go of a pin.
    const connected = connect(budget === this.#shared.unlimited ? undefined : budget);
    const database: Database = new Database({
      record,
      account: this.user,
      key: this.#key,
      beforeWrite,
      maintenance,
      validators,
      files: this.#shared.files,
      onWarning,
      onRefusal,
      budget,
      connect,
      ...connected,
    });
    return database;
  }
}

async function defineClasses(
  database: Database,
  classes: ClassSource,
  message = 'Define the classes',
): Promise<void> {
  const request = { message, schema: true };
  await database.write(MAIN_BRANCH, request, async (transaction) => {
    await transaction.setSchema(classes);
    await transaction.commit();
  });
}
