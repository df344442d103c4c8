/** The vocabulary of rights: actions, the built-in users, and what a holder of rights can ask. */
import { VarveError } from '../common/errors.ts';
import { copyJson, isJsonObject, toJson, type JsonObject } from '../json/value.ts';
import type { Policy, Subject } from '../rules/policies.ts';

export const ACTIONS = [
  'create_database',
  'delete_database',
  'class_frame',
  'clone',
  'fetch',
  'push',
  'branch',
  'rebase',
  'instance_read_access',
  'instance_write_access',
  'schema_read_access',
  'schema_write_access',
  'meta_read_access',
  'meta_write_access',
  'commit_read_access',
  'commit_write_access',
  'manage_capabilities',
] as const;

export type Action = (typeof ACTIONS)[number];

export interface User {
  /** As commits record it. An app user's starts with `app:`. */
  readonly name: string;
  /** Only an app user has them. */
  readonly claims?: JsonObject;
}

/** Somebody whom the application knows. They are never stored, and hold no capability. */
export interface AppUser {
  readonly name: string;
  readonly claims?: Readonly<Record<string, unknown>>;
}

export const APP_PREFIX = 'app:';

/** Checks what a program gave, and copies it. */
export function toAppUser(given: AppUser): User {
  if (typeof given?.name !== 'string' || !/^[^\p{Cc}\p{Cs}]+$/u.test(given.name)) {
    throw new VarveError(
      'BAD_INPUT',
      'An app user needs a name: a string that is not empty, with no control characters',
    );
  }
  const claims = copyJson(toJson(given.claims ?? {}));
  if (isJsonObject(claims)) return { name: APP_PREFIX + given.name, claims };
  throw new VarveError('BAD_INPUT', 'The claims of an app user must be an object');
}

export const ADMIN: User = { name: 'admin' };
export const ANONYMOUS: User = { name: 'anonymous' };

export const isAdmin = ({ name }: User): boolean => name === ADMIN.name;

/** One user's rights on one database, as they were when they were looked up. */
export interface DatabaseRights {
  /** The user's name. */
  readonly user: string;
  /** The policies that apply to the user. Undefined for admin, and if there are none. */
  readonly rules?: { readonly subject: Subject; readonly policies: readonly Policy[] };
  allows(action: Action): boolean;
  /** Throws `FORBIDDEN` unless all are allowed. */
  require(...actions: Action[]): void;
  /** Gives another value whenever any user's rights, or any rules, have changed. */
  readVersion(): Promise<unknown>;
  /**
   * The rights that any user has on this database now. This user's own name keeps their claims. Any
   * other name is a stored user's, and one who does not exist has no rights.
   */
  of(user: string | User): Promise<DatabaseRights>;
}
