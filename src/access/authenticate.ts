/** Turns an `Authorization` header into a user. */
import { hash, timingSafeEqual } from 'node:crypto';
import { VarveError } from '../errors.ts';
import { ADMIN, ANONYMOUS, type User } from './rights.ts';

export const DEFAULT_ADMIN_PASSWORD = 'root';

/** Digests are equally long, so comparing them takes the same time for any guess. */
const digest = (credentials: Buffer | string) => hash('sha256', credentials, 'buffer');

export class Authenticator {
  readonly #admin: Buffer;

  constructor(adminPassword: string) {
    if (adminPassword === '')
      throw new VarveError('BAD_INPUT', 'The admin password cannot be empty');
    this.#admin = digest(`${ADMIN.name}:${adminPassword}`);
  }

  /** No header, or one of an unknown scheme, means `anonymous`. */
  authenticate(header: string | null | undefined): User {
    const [, scheme, credentials = ''] = /^(basic|bearer)(?: +(.*))?$/i.exec(header ?? '') ?? [];
    if (!scheme) return ANONYMOUS;
    const isAdmin =
      scheme.toLowerCase() === 'basic' &&
      timingSafeEqual(digest(Buffer.from(credentials, 'base64')), this.#admin);
    if (!isAdmin) throw new VarveError('UNAUTHENTICATED', 'Authentication incorrect');
    return ADMIN;
  }
}
