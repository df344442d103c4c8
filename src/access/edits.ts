/** Each way in which the directory can change, and the rules that keep it consistent. No I/O. */
import { VarveError } from '../common/errors.ts';
import { randomSuffix } from '../model/ids.ts';
import { requireValidName } from '../versioning/names.ts';
import type { Directory, Edit } from './directory.ts';
import {
  ADMIN_ROLE,
  CONSUMER_ROLE,
  isBuiltIn,
  organizationRecord,
  organizationResource,
  roleId,
  SERVER_ACCESS,
  userRecord,
  type CapabilityRecord,
  type Identity,
  type OrganizationRecord,
  type Reference,
  type Resource,
  type RoleRecord,
  type UserRecord,
} from './records.ts';
import { quote, quoteAll, Refusal } from './refusals.ts';
import { ACTIONS, ANONYMOUS, APP_PREFIX, type Action } from './rights.ts';

export function createUser(
  directory: Directory,
  name: string,
  { passwordHash, identity }: Pick<UserRecord, 'passwordHash' | 'identity'> = {},
): Edit {
  requireValidName('user', name);
  if (name.startsWith(APP_PREFIX)) {
    const message = `The user name ${quote(name)} is not valid: ${APP_PREFIX} starts the names of app users`;
    throw new VarveError('BAD_INPUT', message);
  }
  if (directory.get('user', name)) throw exists('user', name);
  if (identity) requireFreeIdentity(directory, name, identity);
  return setPassword(userRecord(name, { identity }), passwordHash);
}

export function setPassword(
  { name, identity }: UserRecord,
  passwordHash: string | undefined,
): Edit {
  if (name === ANONYMOUS.name) {
    throw new Refusal('built_in', name, 'The user anonymous cannot have a password');
  }
  if (passwordHash !== undefined && name.includes(':')) {
    const message = `The user ${quote(name)} cannot have a password: in Basic authentication a name ends at its first colon`;
    throw new VarveError('BAD_INPUT', message);
  }
  return { store: [userRecord(name, { passwordHash, identity })] };
}

export function setIdentity(
  directory: Directory,
  { name, passwordHash }: UserRecord,
  identity: Identity | undefined,
): Edit {
  if (name === ANONYMOUS.name) {
    throw new Refusal('built_in', name, 'The user anonymous cannot be bound');
  }
  if (identity) requireFreeIdentity(directory, name, identity);
  return { store: [userRecord(name, { passwordHash, identity })] };
}

/** Checks an issuer and a subject. Returns undefined if neither is given. */
export function readIdentity({ issuer, subject }: Partial<Identity>): Identity | undefined {
  if (issuer === undefined && subject === undefined) return undefined;
  if (issuer && subject) return { issuer, subject };
  throw new VarveError('BAD_INPUT', 'A user is bound to an issuer and a subject, neither empty');
}

function requireFreeIdentity(directory: Directory, name: string, identity: Identity): void {
  const holder = directory.getBoundUser(identity);
  if (!holder || holder.name === name) return;
  const message = `The user ${quote(holder.name)} is bound to that issuer and subject already`;
  throw new VarveError('ALREADY_EXISTS', message);
}

export function deleteUser(directory: Directory, user: UserRecord): Edit {
  refuseBuiltIn(user, 'deleted');
  return { remove: [user, ...directory.list('capability').filter((one) => one.user === user.id)] };
}

export function createRole(directory: Directory, name: string, actions: readonly string[]): Edit {
  requireValidName('role', name);
  const id = roleId(name);
  const clash = directory.get('role', name) ?? directory.list('role').find((one) => one.id === id);
  if (clash) throw exists('role', clash.name);
  return { store: [{ kind: 'role', id, name, actions: readActions(name, actions) }] };
}

export function updateRole(role: RoleRecord, actions: readonly string[]): Edit {
  refuseBuiltIn(role, 'changed');
  return { store: [{ ...role, actions: readActions(role.name, actions) }] };
}

export function deleteRole(directory: Directory, role: RoleRecord): Edit {
  refuseBuiltIn(role, 'deleted');
  const holders = directory.list('capability').filter(({ roles }) => roles.includes(role.id));
  const edits = holders.map((capability) => withoutRoles(capability, [role]));
  return {
    store: edits.flatMap(({ store = [] }) => store),
    remove: [role, ...edits.flatMap(({ remove = [] }) => remove)],
  };
}

export function createOrganization(directory: Directory, name: string, parent?: Reference): Edit {
  requireValidName('organization', name);
  if (directory.get('organization', name)) throw exists('organization', name);
  const above = parent === undefined ? undefined : directory.require('organization', parent);
  return { store: [organizationRecord(name, above?.id)] };
}

export function moveOrganization(
  directory: Directory,
  organization: OrganizationRecord,
  parent: OrganizationRecord | undefined,
): Edit {
  refuseBuiltIn(organization, 'moved');
  if (parent && directory.scopesOver(organizationResource(parent.name)).has(organization.id)) {
    const message = `Under ${quote(parent.name)}, the organization ${quote(organization.name)} would be inside itself`;
    throw new VarveError('BAD_INPUT', message);
  }
  return { store: [organizationRecord(organization.name, parent?.id)] };
}

/** `databases` are the names of those in it. */
export function deleteOrganization(
  directory: Directory,
  organization: OrganizationRecord,
  databases: string[],
): Edit {
  refuseBuiltIn(organization, 'deleted');
  const { id, name } = organization;
  const children = directory.list('organization').filter(({ parent }) => parent === id);
  const capabilities = directory.list('capability').filter(({ scope }) => scope === id);
  const obstacles = [
    ['databases', databases],
    ['children', children.map((child) => child.name)],
    ['capabilities', capabilities.map((capability) => capability.id)],
  ] as const;
  for (const [what, causes] of obstacles) {
    if (causes.length === 0) continue;
    const message = `The organization ${quote(name)} cannot be deleted while it has ${what}: ${quoteAll(causes)}`;
    throw new Refusal(`organization_has_${what}`, name, message, causes);
  }
  return { remove: [organization] };
}

export function grant(
  directory: Directory,
  user: UserRecord,
  scope: Resource,
  roles: readonly RoleRecord[],
): Edit {
  const held = directory.getCapability(user.id, scope.id);
  const ids = new Set([...(held?.roles ?? []), ...roles.map(({ id }) => id)]);
  const id = held?.id ?? `Capability/${randomSuffix()}`;
  return {
    store: [{ kind: 'capability', id, user: user.id, scope: scope.id, roles: [...ids].sort() }],
  };
}

export function revoke(
  directory: Directory,
  user: UserRecord,
  scope: Resource,
  roles: readonly RoleRecord[],
): Edit {
  const held = directory.getCapability(user.id, scope.id);
  if (!held) {
    const message = `The user ${quote(user.name)} has no capability on ${scope.name}`;
    throw new Refusal('no_capability', user.id, message, [scope.id]);
  }
  const missing = roles.filter(({ id }) => !held.roles.includes(id));
  if (missing.length > 0) {
    const message = `The user ${quote(user.name)} does not hold ${quoteAll(missing.map(({ name }) => name))} on ${scope.name}`;
    throw new Refusal(
      'roles_not_held',
      held.id,
      message,
      missing.map(({ id }) => id),
    );
  }
  if (held.id === SERVER_ACCESS.id && roles.some(({ id }) => id === ADMIN_ROLE.id)) {
    throw new Refusal('built_in', held.id, `${held.id} is built in, so it cannot be revoked`);
  }
  return withoutRoles(held, roles);
}

/** A database is public while `anonymous` holds the consumer role on it. */
export function setPublic(directory: Directory, database: Resource, isPublic: boolean): Edit {
  if (directory.isPublic(database) === isPublic) return {};
  const anonymous = directory.require('user', ANONYMOUS.name);
  return (isPublic ? grant : revoke)(directory, anonymous, database, [CONSUMER_ROLE]);
}

export function forgetDatabase(directory: Directory, database: Resource): Edit {
  const capabilities = directory.list('capability').filter(({ scope }) => scope === database.id);
  const rules = directory.getRules(database);
  return { remove: rules ? [...capabilities, rules] : capabilities };
}

function withoutRoles(capability: CapabilityRecord, gone: readonly RoleRecord[]): Edit {
  const roles = capability.roles.filter((role) => !gone.some(({ id }) => id === role));
  return roles.length > 0 ? { store: [{ ...capability, roles }] } : { remove: [capability] };
}

function readActions(role: string, given: readonly string[]): Action[] {
  const strangers = given.filter((action) => !ACTIONS.includes(action as Action));
  if (strangers.length === 0) return ACTIONS.filter((action) => given.includes(action));
  const message = `There is no action ${quoteAll(strangers)}. The actions are ${ACTIONS.join(', ')}`;
  throw new Refusal('unknown_actions', role, message, strangers);
}

function refuseBuiltIn(record: UserRecord | RoleRecord | OrganizationRecord, fate: string): void {
  if (!isBuiltIn(record)) return;
  const message = `The ${record.kind} ${quote(record.name)} is built in, so it cannot be ${fate}`;
  throw new Refusal('built_in', record.name, message);
}

const exists = (kind: 'user' | 'role' | 'organization', name: string) =>
  new Refusal(`${kind}_exists`, name, `The ${kind} ${quote(name)} exists already`);
