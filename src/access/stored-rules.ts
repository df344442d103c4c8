/** A database's rules as the directory keeps them, and which of their policies apply to a user. */
import { orRefusal, VarveError } from '../common/errors.ts';
import { parseStoredJson } from '../json/parse.ts';
import type { Json } from '../json/value.ts';
import { appliesTo, readPolicies, type Policy, type Subject } from '../rules/policies.ts';
import type { Directory } from './directory.ts';
import type { Resource, RulesRecord } from './records.ts';
import { ANONYMOUS, APP_PREFIX, type DatabaseRights, type User } from './rights.ts';

/** A record is one object until it changes, so all requests share its policies and what is cached by them. */
const parsed = new WeakMap<RulesRecord, readonly Policy[] | VarveError>();

export const writtenPolicies = (record: RulesRecord | undefined): Json[] =>
  record ? (parseStoredJson(record.policies) as Json[]) : [];

/** The error is for rules that a later release wrote and this one cannot read. They open nothing. */
export function policiesOf(record: RulesRecord): readonly Policy[] | VarveError {
  return parsed.getOrInsertComputed(record, () =>
    orRefusal(() => readPolicies(writtenPolicies(record))),
  );
}

export function rulesFor(
  directory: Directory,
  user: User,
  database: Resource,
): DatabaseRights['rules'] {
  const record = directory.getRules(database);
  const all = record && policiesOf(record);
  if (!all || all instanceof VarveError) return undefined;
  const subject = subjectOf(directory, user, database);
  const policies = subject && all.filter((policy) => appliesTo(policy, subject));
  return policies?.length ? { subject: subject!, policies } : undefined;
}

/** Undefined for a stored user who has been deleted. */
function subjectOf(directory: Directory, user: User, database: Resource): Subject | undefined {
  const { name, claims } = user;
  if (claims) return { kind: 'app', name: name.slice(APP_PREFIX.length), claims, roles: [] };
  if (name === ANONYMOUS.name) return { kind: 'anonymous', name, claims: {}, roles: [] };
  if (!directory.get('user', name)) return undefined;
  const roles = directory.rolesOver(user, database).map((role) => role.name);
  return { kind: 'stored', name, claims: {}, roles };
}
