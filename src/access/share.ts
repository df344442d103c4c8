import type { Directory } from './directory.ts';
import { organizationResource, userId, userRecord, type Resource } from './records.ts';
import type { User } from './rights.ts';

/**
 * The part of a directory that concerns one user: their own grants, and all grants on what they
 * manage. `databases` are those that they may see.
 */
export function shareOf(
  directory: Directory,
  user: User,
  databases: readonly Resource[],
): Directory {
  const organizations = directory.list('organization');
  const resources = [...databases, ...organizations.map(({ name }) => organizationResource(name))];
  const shown = resources.filter((resource) => directory.shows(user, resource));
  const managed = new Set(
    shown.filter((one) => directory.allows(user, one, 'manage_capabilities')).map(({ id }) => id),
  );
  // An app user has no record. One is made up below, so that they can ask who they are.
  const own = user.claims ? undefined : userId(user.name);
  const capabilities = directory.list('capability');
  const kept = new Set([
    own,
    ...shown.flatMap((resource) => [...directory.scopesOver(resource)]),
    ...capabilities
      .filter((one) => one.user === own || managed.has(one.scope))
      .flatMap((one) => [one.id, one.user, ...one.roles]),
  ]);
  const records = [
    ...organizations,
    ...capabilities,
    ...directory.list('user'),
    ...directory.list('role'),
  ];
  const share = directory.with({ remove: records.filter(({ id }) => !kept.has(id)) });
  return own ? share : share.with({ store: [userRecord(user.name)] });
}
