/** The errors of access control. They carry their facts, so that no caller has to parse a message. */
import { VarveError, type ErrorCode } from '../common/errors.ts';
import type { Resource } from './records.ts';
import type { Action } from './rights.ts';

export class ForbiddenError extends VarveError {
  readonly user: string;
  /** The actions that the user lacks. Empty if only `admin` may do this. */
  readonly actions: readonly Action[];
  /** The resource's id. */
  readonly scope: string;

  constructor(user: string, { id, name }: Resource, actions: readonly Action[], why?: string) {
    why ??= `${user} lacks ${actions.join(' and ')}`;
    super('FORBIDDEN', `Access to ${name} is not allowed: ${why}`);
    this.user = user;
    this.actions = actions;
    this.scope = id;
  }
}

/** A request that is refused now, but may pass later. */
export class RetryLaterError extends VarveError {
  readonly retryAfterSeconds: number;

  constructor(code: ErrorCode, what: string, retryAfterSeconds: number) {
    super(code, `${what}; try again in ${retryAfterSeconds} s`);
    this.retryAfterSeconds = retryAfterSeconds;
  }
}

export class TooManyLoginsError extends RetryLaterError {
  readonly detail = { reason: 'too_many_logins' };

  constructor(what: string, retryAfterSeconds: number) {
    super('LIMIT_EXCEEDED', what, retryAfterSeconds);
  }
}

export class TooManyRequestsError extends RetryLaterError {
  readonly detail = { reason: 'too_many_requests' };

  constructor(what: string) {
    super('OVERLOADED', what, 1);
  }
}

export const lapsed = (why: string) => new VarveError('UNAUTHENTICATED', `${why}; sign in again`);

/** Why a token was refused. The message is only logged, since it reveals which users exist. */
export class TokenRefusal extends VarveError {
  constructor(reason: string) {
    super('UNAUTHENTICATED', `A bearer token was refused: ${reason}`);
  }
}

const CODES = {
  unknown_user: 'NOT_FOUND',
  unknown_role: 'NOT_FOUND',
  unknown_organization: 'NOT_FOUND',
  unknown_resource: 'NOT_FOUND',
  no_capability: 'NOT_FOUND',
  user_exists: 'ALREADY_EXISTS',
  role_exists: 'ALREADY_EXISTS',
  organization_exists: 'ALREADY_EXISTS',
  built_in: 'BAD_INPUT',
  unknown_actions: 'BAD_INPUT',
  roles_not_held: 'BAD_INPUT',
  organization_has_databases: 'BAD_INPUT',
  organization_has_capabilities: 'BAD_INPUT',
  organization_has_children: 'BAD_INPUT',
} satisfies Record<string, ErrorCode>;

export type RefusalReason = keyof typeof CODES;

export class Refusal extends VarveError {
  readonly reason: RefusalReason;
  /** The name or id that the refusal is about. */
  readonly subject: string;
  /** What stands in the way: the unknown actions, the roles not held, the databases, and so on. */
  readonly causes: readonly string[];

  constructor(reason: RefusalReason, subject: string, message: string, causes: string[] = []) {
    super(CODES[reason], message);
    this.reason = reason;
    this.subject = subject;
    this.causes = causes;
  }
}

const MAX_SHOWN_LENGTH = 200;
const MAX_SHOWN_NAMES = 5;

export const quote = (name: string): string => JSON.stringify(name.slice(0, MAX_SHOWN_LENGTH));

export function quoteAll(names: readonly string[]): string {
  const hidden = names.length - MAX_SHOWN_NAMES;
  const shown = names.slice(0, MAX_SHOWN_NAMES).map(quote).join(', ');
  return hidden > 0 ? `${shown} and ${hidden} more` : shown;
}

export const unknown = (kind: 'user' | 'role' | 'organization' | 'resource', name: string) =>
  new Refusal(`unknown_${kind}`, name, `There is no ${kind} ${quote(name)}`);
