/** The vocabulary of rights: actions, the built-in users, and what a holder of rights can ask. */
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
  readonly name: string;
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
  /** The rights that any user has on this database now. One who does not exist has none. */
  of(user: string): Promise<DatabaseRights>;
}
