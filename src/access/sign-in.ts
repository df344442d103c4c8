import type { User } from './rights.ts';

/** Credentials that were good when they came. Work that outlasts its request checks them again. */
export interface SignIn {
  readonly user: User;
  /** What the requests of an anonymous or app user are counted by, if they come over the network. */
  readonly client?: string;
  /** When the credentials expire, in milliseconds since 1970. */
  readonly expiresAt?: number;
  /** Throws `UNAUTHENTICATED` if they have expired, or no longer stand for the user. */
  requireCurrent(): Promise<void>;
}

/** A sign-in that never expires, for `anonymous` and for code in this process. */
export const permanentSignIn = (user: User): SignIn => ({ user, requireCurrent: async () => {} });
