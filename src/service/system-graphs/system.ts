/** The documents of `_system` at one moment, with short ids. None holds a password's hash. */
import type { Directory } from '../../access/directory.ts';
import {
  databaseResource,
  organizationRecord,
  SYSTEM,
  SYSTEM_BASE,
  userId,
  type CapabilityRecord,
  type OrganizationRecord,
  type RoleRecord,
  type UserRecord,
} from '../../access/records.ts';
import type { Action } from '../../access/rights.ts';
import { dateTimeOf } from '../../model/datatypes/date-time.ts';
import type { StoredId } from '../../model/stored-iri.ts';
import type { Source } from '../../query/source.ts';
import type { DatabaseRecord } from '../../store/store.ts';
import { SYSTEM_SCHEMA } from './definitions.ts';
import { listSource, readDocuments } from './documents.ts';

type Typed<Type, Fields> = Readonly<{ '@id': string; '@type': Type } & Fields>;

export type UserDocument<Capability = string> = Typed<
  'User',
  { name: string; issuer?: string; subject?: string; capability: Capability[] }
>;
export type RoleDocument = Typed<'Role', { name: string; action: readonly Action[] }>;
export type OrganizationDocument = Typed<
  'Organization',
  { name: string; child: string[]; database: string[] }
>;
export type DatabaseDocument = Typed<
  'UserDatabase',
  { name: string; label: string; comment: string; creation_date: string; state: 'finalized' }
>;
export type ScopeDocument = OrganizationDocument | DatabaseDocument | typeof SYSTEM_DOCUMENT;
/** With its roles and its scope in place of their ids. */
export type CapabilityDocument = Typed<
  'Capability',
  { scope: ScopeDocument; role: RoleDocument[] }
>;

export const SYSTEM_DOCUMENT = {
  '@id': SYSTEM.id,
  '@type': 'SystemDatabase',
  name: SYSTEM.name,
} as const;

export const systemIri = (id: string): string => SYSTEM_BASE + id;
export const userIri = (name: string): string => systemIri(userId(name));

export const systemId = (document: { readonly '@id': string }): StoredId =>
  SYSTEM_SCHEMA.context.expandId(document['@id']);

export const databaseId = (database: DatabaseRecord): StoredId =>
  systemId(databaseDocument(database));

export const databaseDocument = (database: DatabaseRecord): DatabaseDocument => ({
  '@id': databaseResource(database).id,
  '@type': 'UserDatabase',
  name: database.name,
  label: database.label,
  comment: database.comment,
  creation_date: dateTimeOf(database.createdAt),
  state: 'finalized',
});

export const roleDocument = ({ id, name, actions }: RoleRecord): RoleDocument => ({
  '@id': id,
  '@type': 'Role',
  name,
  action: [...actions],
});

export class SystemDocuments {
  /** With every organization that has a database, even if it was deleted as that was created. */
  readonly directory: Directory;
  readonly databases: readonly DatabaseRecord[];
  readonly #scopes = new Map<string, ScopeDocument>([[SYSTEM.id, SYSTEM_DOCUMENT]]);
  /** By user. Those on a database that is gone, or not yet whole, are left out. */
  readonly #capabilities = new Map<string, CapabilityRecord[]>();

  constructor(directory: Directory, databases: readonly DatabaseRecord[]) {
    const implied = databases
      .filter(({ organization }) => !directory.get('organization', organization))
      .map(({ organization }) => organizationRecord(organization));
    this.directory = implied.length > 0 ? directory.with({ store: implied }) : directory;
    this.databases = databases;

    const organizations = this.directory.list('organization').sort(byId);
    for (const { id, name } of organizations) {
      this.#scopes.set(id, { '@id': id, '@type': 'Organization', name, child: [], database: [] });
    }
    for (const { id, parent } of organizations) {
      if (parent !== undefined) this.organization({ id: parent }).child.push(id);
    }
    for (const database of databases) {
      const { id, organization } = databaseResource(database);
      this.#scopes.set(id, databaseDocument(database));
      this.organization({ id: organization! }).database.push(id);
    }
    for (const capability of directory.list('capability').sort(byId)) {
      if (!this.#scopes.has(capability.scope)) continue;
      this.#capabilities.getOrInsert(capability.user, []).push(capability);
    }
  }

  organization({ id }: Pick<OrganizationRecord, 'id'>): OrganizationDocument {
    return this.#scopes.get(id) as OrganizationDocument;
  }

  user({ id, name, identity }: UserRecord): UserDocument<CapabilityDocument> {
    const capability = (this.#capabilities.get(id) ?? []).map(
      ({ id, scope, roles }): CapabilityDocument => ({
        '@id': id,
        '@type': 'Capability',
        scope: this.#scopes.get(scope)!,
        role: roles.map((id) => roleDocument(this.directory.require('role', { id }))),
      }),
    );
    return { '@id': id, '@type': 'User', name, ...identity, capability };
  }

  graph(): Source {
    const users = this.directory.list('user').map((user) => withCapabilityIds(this.user(user)));
    const capabilities = [...this.#capabilities.values()].flat().map(({ id, scope, roles }) => ({
      '@id': id,
      '@type': 'Capability',
      scope,
      role: roles,
    }));
    const roles = this.directory.list('role').map(roleDocument);
    const inputs = [...this.#scopes.values(), ...users, ...roles, ...capabilities];
    return listSource(SYSTEM_SCHEMA, readDocuments(SYSTEM_SCHEMA, inputs).sort(byId));
  }
}

export const withCapabilityIds = (user: UserDocument<CapabilityDocument>): UserDocument => ({
  ...user,
  capability: user.capability.map((capability) => capability['@id']),
});

export const byId = (a: { id: string }, b: { id: string }): number => (a.id < b.id ? -1 : 1);
