/** The bearer tokens of app users. Their provider chooses who they are, and Varve stores nothing. */
import { LRUCache } from 'lru-cache';
import { VarveError } from '../common/errors.ts';
import { parseJson } from '../json/parse.ts';
import type { JsonObject } from '../json/value.ts';
import type { AppJwtOptions } from './jwt-options.ts';
import { TokenVerifier } from './jwt.ts';
import { lapsed, TokenRefusal } from './refusals.ts';
import { toAppUser, type User } from './rights.ts';
import type { SignIn } from './sign-in.ts';

/** In characters of tokens. A key that its provider withdraws still counts for the `ttl`. */
const VERIFIED_CACHE = { maxSize: 4_000_000, ttl: 10_000 };

export class AppTokens {
  readonly verifier: TokenVerifier;
  /** Checking a signature costs about as much as a whole read by id, and a browser sends one token many times. */
  readonly #verified = new LRUCache<string, { exp?: number; user: User }>({
    ...VERIFIED_CACHE,
    sizeCalculation: (_, token) => token.length,
  });

  constructor(options: AppJwtOptions, onFault: (error: unknown) => void) {
    this.verifier = new TokenVerifier(options, onFault);
  }

  /** Throws a `TokenRefusal` unless the token is valid. */
  async signIn(token: string): Promise<SignIn> {
    const { exp, user } = this.#verified.get(token) ?? (await this.#verify(token));
    // The verifier allows for a slow clock, but an app user's access ends when the token says.
    const expiresAt = exp === undefined ? undefined : exp * 1000;
    const hasExpired = () => Date.now() >= (expiresAt ?? Infinity);
    if (hasExpired()) throw new TokenRefusal(`"exp" claim timestamp check failed (${exp})`);
    return {
      user,
      client: user.name,
      expiresAt,
      requireCurrent: () =>
        hasExpired() ? Promise.reject(lapsed('The token has expired')) : Promise.resolve(),
    };
  }

  async #verify(token: string) {
    const { exp } = await this.verifier.verify(token);
    const verified = { exp, user: userOf(token) };
    this.#verified.set(token, verified);
    return verified;
  }
}

/** The claims are parsed again, since a customer's long number must not be rounded to another's. */
function userOf(token: string): User {
  try {
    const claims = parseJson(
      Buffer.from(token.split('.')[1]!, 'base64url').toString(),
    ) as JsonObject;
    return toAppUser({ name: claims.sub as string, claims });
  } catch (error) {
    if (!(error instanceof VarveError)) throw error;
    throw new TokenRefusal(`its "sub" and other claims make no app user. ${error.message}`);
  }
}
