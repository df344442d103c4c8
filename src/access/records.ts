/** What is stored about users and rights. Ids are those of `_system`, in their short form. */
import { escapeFragment } from '../model/escape.ts';
import type { DatabaseRecord } from '../store/store.ts';
import { ACTIONS, ADMIN, ANONYMOUS, type Action } from './rights.ts';

/** Who somebody is to an identity provider: the `iss` and `sub` of their tokens. */
export type Identity = { readonly issuer: string; readonly subject: string };

export type UserRecord = {
  readonly kind: 'user';
  readonly id: string;
  readonly name: string;
  readonly passwordHash?: string;
  /** The only identity whose tokens sign this user in. No two users have the same. */
  readonly identity?: Identity;
};

export type RoleRecord = {
  readonly kind: 'role';
  readonly id: string;
  readonly name: string;
  readonly actions: readonly Action[];
};

export type OrganizationRecord = {
  readonly kind: 'organization';
  readonly id: string;
  readonly name: string;
  /** An organization's id. */
  readonly parent?: string;
};

/** A user has at most one capability for each scope, with at least one role. All fields are ids. */
export type CapabilityRecord = {
  readonly kind: 'capability';
  readonly id: string;
  readonly user: string;
  readonly scope: string;
  readonly roles: readonly string[];
};

/** All policies of one database. They are JSON text, which keeps their keys in their author's order. */
export type RulesRecord = {
  readonly kind: 'rules';
  readonly id: string;
  readonly policies: string;
};

export type AccessRecord =
  UserRecord | RoleRecord | OrganizationRecord | CapabilityRecord | RulesRecord;

/** Something that rights are held on: an organization, a database or the system. */
export interface Resource {
  readonly id: string;
  /** Its name in messages: `acme`, `acme/shop` or `_system`. */
  readonly name: string;
  /** The id of the organization that it is, or is in. */
  readonly organization?: string;
}

/** A name, or an id (short or in full). */
export type Reference = string | { readonly id: string };

export const SYSTEM_BASE = 'terminusdb://system/data/';

export const userId = (name: string) => `User/${escapeFragment(name)}`;
export const roleId = (name: string) => `Role/${escapeFragment(name)}`;
export const organizationId = (name: string) => `Organization/${escapeFragment(name)}`;

export const rulesId = (database: Resource) => database.id.replace('UserDatabase/', 'Rules/');

export const shortId = (id: string): string =>
  id.startsWith(SYSTEM_BASE) ? id.slice(SYSTEM_BASE.length) : id;

export const SYSTEM: Resource = { id: 'SystemDatabase/system', name: '_system' };

export function organizationResource(name: string): Resource {
  const id = organizationId(name);
  return { id, name, organization: id };
}

/** The store never reuses a database's id, so a new database of the same name inherits nothing. */
export const databaseResource = ({ id, organization, name }: DatabaseRecord): Resource => ({
  id: `UserDatabase/${id}`,
  name: `${organization}/${name}`,
  organization: organizationId(organization),
});

export const userRecord = (
  name: string,
  { passwordHash, identity }: Pick<UserRecord, 'passwordHash' | 'identity'> = {},
): UserRecord => ({
  kind: 'user',
  id: userId(name),
  name,
  ...(passwordHash !== undefined && { passwordHash }),
  ...(identity !== undefined && { identity }),
});

export const organizationRecord = (name: string, parent?: string): OrganizationRecord => ({
  kind: 'organization',
  id: organizationId(name),
  name,
  ...(parent !== undefined && { parent }),
});

export const rulesRecord = (database: Resource, policies: string): RulesRecord => ({
  kind: 'rules',
  id: rulesId(database),
  policies,
});

export const ADMIN_ROLE: RoleRecord = {
  kind: 'role',
  id: 'Role/admin',
  name: 'Admin Role',
  actions: ACTIONS,
};

export const CONSUMER_ROLE: RoleRecord = {
  kind: 'role',
  id: 'Role/consumer',
  name: 'Consumer Role',
  actions: [
    'class_frame',
    'clone',
    'fetch',
    'instance_read_access',
    'schema_read_access',
    'meta_read_access',
    'commit_read_access',
  ],
};

const ADMIN_ORGANIZATION = organizationRecord('admin');

export const SERVER_ACCESS: CapabilityRecord = {
  kind: 'capability',
  id: 'Capability/server_access',
  user: userId(ADMIN.name),
  scope: ADMIN_ORGANIZATION.id,
  roles: [ADMIN_ROLE.id],
};

/** The records that exist without being stored. A stored record with the same id overrides one. */
export const BUILT_IN: readonly AccessRecord[] = [
  userRecord(ADMIN.name),
  userRecord(ANONYMOUS.name),
  ADMIN_ROLE,
  CONSUMER_ROLE,
  ADMIN_ORGANIZATION,
  SERVER_ACCESS,
];

export const isBuiltIn = ({ id }: AccessRecord): boolean => BUILT_IN.some((one) => one.id === id);
