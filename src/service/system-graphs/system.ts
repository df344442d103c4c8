import { ACTIONS, ADMIN, ANONYMOUS } from '../../access/rights.ts';
import { dateTimeOf } from '../../model/datatypes/date-time.ts';
import type { Document } from '../../model/document.ts';
import { escapeFragment } from '../../model/escape.ts';
import type { StoredId } from '../../model/stored-iri.ts';
import type { Source } from '../../query/source.ts';
import type { DatabaseRecord } from '../../store/store.ts';
import { DEFAULT_ORGANIZATION } from '../resource-path.ts';
import { SYSTEM_SCHEMA } from './definitions.ts';
import { listSource, readDocuments } from './documents.ts';

const BUILT_IN: Document[] = readDocuments(SYSTEM_SCHEMA, [
  { '@type': 'SystemDatabase', '@id': 'SystemDatabase/system', name: '_system' },
  { '@type': 'User', name: ANONYMOUS.name },
  { '@type': 'User', name: ADMIN.name, capability: 'Capability/server_access' },
  { '@type': 'Role', '@id': 'Role/admin', name: 'Admin Role', action: ACTIONS },
  {
    '@type': 'Capability',
    '@id': 'Capability/server_access',
    scope: `Organization/${DEFAULT_ORGANIZATION}`,
    role: 'Role/admin',
  },
]);

export const userIri = (name: string): string =>
  `${SYSTEM_SCHEMA.context.base}User/${escapeFragment(name)}`;

export const databaseId = ({ id }: DatabaseRecord): StoredId =>
  SYSTEM_SCHEMA.context.expandId(`UserDatabase/${id}`);

export function systemGraph(databases: readonly DatabaseRecord[]): Source {
  const owned = new Map<string, string[]>([[DEFAULT_ORGANIZATION, []]]);
  for (const database of databases) {
    const ids = owned.get(database.organization) ?? [];
    ids.push(databaseId(database));
    owned.set(database.organization, ids);
  }
  const documents = readDocuments(SYSTEM_SCHEMA, [
    ...Array.from(owned, ([name, database]) => ({ '@type': 'Organization', name, database })),
    ...databases.map((database) => ({
      '@type': 'UserDatabase',
      '@id': databaseId(database),
      name: database.name,
      label: database.label,
      comment: database.comment,
      creation_date: dateTimeOf(database.createdAt),
      state: 'finalized',
    })),
  ]);
  return listSource(SYSTEM_SCHEMA, [...BUILT_IN, ...documents]);
}
