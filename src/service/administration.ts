/** What one user can do with users, roles, organizations and capabilities. */
import type { Directory, Edit } from '../access/directory.ts';
import * as edits from '../access/edits.ts';
import {
  databaseResource,
  organizationResource,
  shortId,
  SYSTEM,
  type Identity,
  type OrganizationRecord,
  type Reference,
  type Resource,
} from '../access/records.ts';
import { ForbiddenError, unknown } from '../access/refusals.ts';
import { isAdmin, type User } from '../access/rights.ts';
import { VarveError } from '../common/errors.ts';
import type { DatabaseRecord } from '../store/store.ts';
import type { DatabaseName } from './resource-path.ts';
import type { Shared } from './shared.ts';
import {
  byId,
  roleDocument,
  SystemDocuments,
  type CapabilityDocument,
  type OrganizationDocument,
  type RoleDocument,
  type UserDocument,
} from './system-graphs/system.ts';

/** The system has only an id: `SystemDatabase/system`. */
export type Scope =
  { readonly organization: string } | { readonly database: DatabaseName } | { readonly id: string };

export interface Grant {
  readonly user: Reference;
  readonly scope: Scope;
  readonly roles: readonly Reference[];
}

type Member = UserDocument<CapabilityDocument>;

/** Only `admin` may call a method, unless it says otherwise. Lists are in the order of ids. */
export class Administration {
  readonly #shared: Shared;
  readonly #user: User;

  constructor(shared: Shared, user: User) {
    this.#shared = shared;
    this.#user = user;
  }

  async listUsers(): Promise<Member[]> {
    this.#requireAdmin('list users');
    const system = await this.#system();
    return system.directory
      .list('user')
      .sort(byId)
      .map((user) => system.user(user));
  }

  /** Users may also ask about themselves. */
  async user(reference: Reference): Promise<Member> {
    const system = await this.#system();
    if (!this.#isSelf(system.directory, reference)) this.#requireAdmin('read other users');
    return system.user(system.directory.require('user', reference));
  }

  /** One without a password can sign in only with a bearer token. */
  async createUser(
    name: string,
    password?: string,
    bound: Partial<Identity> = {},
  ): Promise<Member> {
    this.#requireAdmin('create users');
    const { authenticator, directories } = this.#shared;
    const identity = edits.readIdentity(bound);
    // Refuses a bad name before the slow hash.
    edits.createUser(await directories.current(), name, { identity });
    const passwordHash =
      password === undefined ? undefined : await authenticator.hashPassword(name, password);
    await this.#change(`Create the user ${name}`, (directory) =>
      edits.createUser(directory, name, { passwordHash, identity }),
    );
    return this.user(name);
  }

  /** Users who have a password may change their own. */
  async setPassword(reference: Reference, password: string): Promise<void> {
    const { authenticator, directories } = this.#shared;
    const allowed = (directory: Directory) => {
      // Only admin sets a first password, or a token's holder could keep access after it expires.
      const hasOne = directory.get('user', reference)?.passwordHash !== undefined;
      if (!this.#isSelf(directory, reference)) this.#requireAdmin("change other users' passwords");
      if (!hasOne) this.#requireAdmin('give a user their first password');
      return directory.require('user', reference);
    };
    const { name } = allowed(await directories.current());
    const hash = await authenticator.hashPassword(name, password);
    await this.#change(`Change the password of ${name}`, (directory) =>
      edits.setPassword(allowed(directory), hash),
    );
  }

  /** Binds a user to the tokens of one issuer and subject, or with neither, unbinds them. */
  async setIdentity(user: Reference, bound: Partial<Identity> = {}): Promise<void> {
    this.#requireAdmin('bind and unbind users');
    const identity = edits.readIdentity(bound);
    await this.#change(`${identity ? 'Bind' : 'Unbind'} the user ${nameIn(user)}`, (directory) =>
      edits.setIdentity(directory, directory.require('user', user), identity),
    );
  }

  /** With their capabilities. */
  async deleteUser(user: Reference): Promise<void> {
    this.#requireAdmin('delete users');
    await this.#change(`Delete the user ${nameIn(user)}`, (directory) =>
      edits.deleteUser(directory, directory.require('user', user)),
    );
  }

  async listRoles(): Promise<RoleDocument[]> {
    this.#requireAdmin('list roles');
    return (await this.#shared.directories.current()).list('role').sort(byId).map(roleDocument);
  }

  async role(role: Reference): Promise<RoleDocument> {
    this.#requireAdmin('read roles');
    return roleDocument((await this.#shared.directories.current()).require('role', role));
  }

  async createRole(name: string, actions: readonly string[]): Promise<RoleDocument> {
    this.#requireAdmin('create roles');
    await this.#change(`Create the role ${name}`, (directory) =>
      edits.createRole(directory, name, actions),
    );
    return this.role(name);
  }

  /** Replaces its actions. */
  async updateRole(role: Reference, actions: readonly string[]): Promise<RoleDocument> {
    this.#requireAdmin('change roles');
    await this.#change(`Change the role ${nameIn(role)}`, (directory) =>
      edits.updateRole(directory.require('role', role), actions),
    );
    return this.role(role);
  }

  /** Also revokes it from all who hold it. */
  async deleteRole(role: Reference): Promise<void> {
    this.#requireAdmin('delete roles');
    await this.#change(`Delete the role ${nameIn(role)}`, (directory) =>
      edits.deleteRole(directory, directory.require('role', role)),
    );
  }

  async listOrganizations(): Promise<OrganizationDocument[]> {
    this.#requireAdmin('list organizations');
    const system = await this.#system();
    return system.directory
      .list('organization')
      .sort(byId)
      .map((one) => system.organization(one));
  }

  async organization(organization: Reference): Promise<OrganizationDocument> {
    this.#requireAdmin('read organizations');
    const system = await this.#system();
    return system.organization(system.directory.require('organization', organization));
  }

  /** Grants nothing. */
  async createOrganization(name: string, parent?: Reference): Promise<OrganizationDocument> {
    this.#requireAdmin('create organizations');
    await this.#changeSystem(`Create the organization ${name}`, ({ directory }) =>
      edits.createOrganization(directory, name, parent),
    );
    return this.organization(name);
  }

  /** Puts it under `parent`, or under none. */
  async moveOrganization(organization: Reference, parent?: Reference): Promise<void> {
    this.#requireAdmin('move organizations');
    await this.#changeSystem(`Move the organization ${nameIn(organization)}`, ({ directory }) =>
      edits.moveOrganization(
        directory,
        directory.require('organization', organization),
        parent === undefined ? undefined : directory.require('organization', parent),
      ),
    );
  }

  /** Refused while it has databases or children, or is the scope of a capability. */
  async deleteOrganization(organization: Reference): Promise<void> {
    this.#requireAdmin('delete organizations');
    await this.#changeSystem(`Delete the organization ${nameIn(organization)}`, (system) => {
      const record = system.directory.require('organization', organization);
      const databases = databasesOf(system, record).map(({ name }) => name);
      return edits.deleteOrganization(system.directory, record, databases);
    });
  }

  /**
   * Those with a capability on the organization or on one of its databases, and only those
   * capabilities. Needs `manage_capabilities` on it.
   */
  async listMembers(organization: Reference): Promise<Member[]> {
    const system = await this.#system();
    const limit = limitTo(system, this.#managed(system, organization));
    const users = system.directory.list('user').sort(byId);
    return users.map((user) => limit(system.user(user))).filter((one) => one.capability.length > 0);
  }

  /** As in `listMembers`. Users may also ask about themselves. */
  async member(organization: Reference, user: Reference): Promise<Member> {
    const system = await this.#system();
    const limit = limitTo(system, this.#managed(system, organization, user));
    return limit(system.user(system.directory.require('user', user)));
  }

  /** The organization's databases that the user may see. Needs the same as `member`. */
  async listMemberDatabases(organization: Reference, user: Reference): Promise<DatabaseRecord[]> {
    const system = await this.#system();
    const databases = databasesOf(system, this.#managed(system, organization, user));
    const { name } = system.directory.require('user', user);
    return databases.filter((one) => system.directory.shows({ name }, databaseResource(one)));
  }

  /** For any user: the organizations in which they may see anything, with what they may see. */
  async listOwnOrganizations(): Promise<
    { id: string; name: string; databases: DatabaseRecord[] }[]
  > {
    const system = await this.#system();
    const shows = (resource: Resource) => system.directory.shows(this.#user, resource);
    return system.directory
      .list('organization')
      .sort(byId)
      .map((organization) => ({
        id: organization.id,
        name: organization.name,
        databases: databasesOf(system, organization).filter((one) => shows(databaseResource(one))),
      }))
      .filter(({ name, databases }) => databases.length > 0 || shows(organizationResource(name)));
  }

  /** Needs `manage_capabilities` on the scope. A role that is held already stays as it is. */
  grant(grant: Grant): Promise<void> {
    return this.#changeCapability('grant', grant);
  }

  /** Needs `manage_capabilities` on the scope. */
  revoke(grant: Grant): Promise<void> {
    return this.#changeCapability('revoke', grant);
  }

  async #changeCapability(operation: 'grant' | 'revoke', grant: Grant): Promise<void> {
    const allowed = (system: SystemDocuments) => {
      const scope = requireScope(system, grant.scope);
      system.directory.authorize(this.#user, scope, 'manage_capabilities');
      return scope;
    };
    // The right is checked twice: now, to keep refused users out of the write queue, and in the write.
    const { name } = allowed(await this.#system());
    if (grant.roles.length === 0) {
      throw new VarveError('BAD_INPUT', `Name at least one role to ${operation}`);
    }
    await this.#changeSystem(`Change the roles of ${nameIn(grant.user)} on ${name}`, (system) => {
      const { directory } = system;
      const scope = allowed(system);
      const user = directory.require('user', grant.user);
      const roles = grant.roles.map((role) => directory.require('role', role));
      return edits[operation](directory, user, scope, roles);
    });
  }

  #managed({ directory }: SystemDocuments, organization: Reference, unlessUser?: Reference) {
    const record = directory.require('organization', organization);
    if (unlessUser === undefined || !this.#isSelf(directory, unlessUser)) {
      directory.authorize(this.#user, organizationResource(record.name), 'manage_capabilities');
    }
    return record;
  }

  #isSelf(directory: Directory, user: Reference): boolean {
    return !this.#user.claims && directory.get('user', user)?.name === this.#user.name;
  }

  #requireAdmin(deed: string): void {
    if (isAdmin(this.#user)) return;
    throw new ForbiddenError(this.#user.name, SYSTEM, [], `only admin may ${deed}`);
  }

  async #system(): Promise<SystemDocuments> {
    const { directories, catalog } = this.#shared;
    return new SystemDocuments(await directories.current(), await catalog.list());
  }

  #change(message: string, decide: (directory: Directory) => Edit | Promise<Edit>): Promise<void> {
    return this.#shared.directories.change(this.#user, message, decide);
  }

  /** Also stores each organization that is only implied by a database, since the edit may name it. */
  #changeSystem(message: string, decide: (system: SystemDocuments) => Edit): Promise<void> {
    return this.#change(message, async (directory) => {
      const system = new SystemDocuments(directory, await this.#shared.catalog.list());
      const { store = [], remove } = decide(system);
      const implied = system.directory
        .list('organization')
        .filter(
          ({ id, name }) =>
            !directory.get('organization', name) && !store.some((one) => one.id === id),
        );
      return { store: [...store, ...implied], remove };
    });
  }
}

const nameIn = (reference: Reference) => (typeof reference === 'string' ? reference : reference.id);

const databasesOf = ({ databases }: SystemDocuments, { name }: OrganizationRecord) =>
  databases.filter(({ organization }) => organization === name);

function limitTo(system: SystemDocuments, organization: OrganizationRecord) {
  const scopes = new Set([organization.id, ...system.organization(organization).database]);
  return (user: Member): Member => ({
    ...user,
    capability: user.capability.filter(({ scope }) => scopes.has(scope['@id'])),
  });
}

function requireScope({ directory, databases }: SystemDocuments, scope: Scope): Resource {
  if ('database' in scope) {
    const { organization, name } = scope.database;
    const found = databases.find((one) => one.organization === organization && one.name === name);
    if (!found) throw unknown('resource', `${organization}/${name}`);
    return databaseResource(found);
  }
  if ('organization' in scope) {
    return organizationResource(directory.require('organization', scope.organization).name);
  }
  const organization = directory.get('organization', scope);
  const found = organization
    ? organizationResource(organization.name)
    : [SYSTEM, ...databases.map(databaseResource)].find(({ id }) => id === shortId(scope.id));
  if (!found) throw unknown('resource', scope.id);
  return found;
}
