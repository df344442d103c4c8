/**
 * Node ids name a document in one branch or commit of one database. They start with `@` and have no
 * colon, which no document's id does, so an id argument can take either.
 */
import { VarveError } from '../common/errors.ts';
import type { StoredId } from '../model/stored-iri.ts';
import type { Commit } from '../service/values.ts';

/** The longest scope and id take under 6,000 characters. */
const NODE_ID = /^@[\w-]{1,8000}$/;

export const branchScope = (database: string, branch: string) => `${database}/branch/${branch}`;
export const commitScope = (database: string, { id }: Commit) => `${database}/commit/${id}`;

export function splitScope(scope: string) {
  const [organization, name, kind, ...rest] = scope.split('/');
  return { database: name ? `${organization}/${name}` : scope, kind, ref: rest.join('/') };
}

export const printNodeId = (scope: string, id: StoredId): string =>
  `@${Buffer.from(`${scope}\n${id}`).toString('base64url')}`;

/** Undefined if `text` is some other kind of id. Refuses one from another database than `here`'s. */
export function readNodeId(
  text: string,
  here: string,
): { scope: string; id: StoredId } | undefined {
  if (!NODE_ID.test(text)) return undefined;
  const decoded = Buffer.from(text.slice(1), 'base64url').toString();
  const end = decoded.indexOf('\n');
  if (end < 0) return undefined;
  const scope = decoded.slice(0, end);
  const [theirs, ours] = [splitScope(scope).database, splitScope(here).database];
  if (theirs === ours) return { scope, id: decoded.slice(end + 1) as StoredId };
  throw new VarveError('BAD_INPUT', `The id ${text} is from ${theirs}, not from ${ours}`);
}
