/** Bearer tokens: JWTs that an identity provider has signed. */
import type { JSONWebKeySet, JWTPayload, JWTVerifyGetKey } from 'jose';
import { VarveError } from '../common/errors.ts';
import type { Directory } from './directory.ts';
import { DEFAULT_CLAIM, type AppJwtOptions, type JwtOptions } from './jwt-options.ts';
import { quote, TokenRefusal } from './refusals.ts';
import { isAdmin } from './rights.ts';

const CLOCK_TOLERANCE_SECONDS = 30;

/** When a token stops being accepted, in milliseconds since 1970. */
export const expiryOf = ({ exp }: JWTPayload): number | undefined =>
  exp === undefined ? undefined : (exp + CLOCK_TOLERANCE_SECONDS) * 1000;

let jose: Promise<typeof import('jose')> | undefined;
/** It is loaded on first use, and `import` is too slow to repeat for each request. */
const loadJose = () => (jose ??= import('jose'));

export class TokenVerifier {
  readonly #options: JwtOptions & AppJwtOptions;
  readonly #onFault: (error: unknown) => void;
  #keys: Promise<JWTVerifyGetKey> | undefined;

  constructor(options: JwtOptions & AppJwtOptions, onFault: (error: unknown) => void) {
    this.#options = options;
    this.#onFault = onFault;
  }

  /** Returns the claims of a valid token, and throws a `TokenRefusal` for any other. */
  async verify(token: string): Promise<JWTPayload> {
    const claims = await this.#verifySigned(token);
    const claim = audienceClaimOf(claims);
    if (accepts(this.#options.audience, claims[claim])) return claims;
    throw new TokenRefusal(`unexpected "${claim}" claim value${valueOf(claims, claim)}`);
  }

  /** Whether the token says that it is of this issuer and audience. Nothing is verified. */
  async isMeantBy(token: string): Promise<boolean> {
    const { decodeJwt } = await loadJose();
    const { issuer, audience } = this.#options;
    try {
      const claims = decodeJwt(token);
      return accepts(issuer, claims.iss) && accepts(audience, claims[audienceClaimOf(claims)]);
    } catch {
      return false;
    }
  }

  /** The name of the user who is bound to the token's `iss` and `sub`, or else whom it names. */
  requireUser(directory: Directory, claims: JWTPayload): string {
    const { iss: issuer, sub: subject } = claims;
    const hasIdentity = typeof issuer === 'string' && typeof subject === 'string';
    const bound = hasIdentity ? directory.getBoundUser({ issuer, subject }) : undefined;
    const user = bound ?? this.#requireNamedUser(directory, claims);
    if (isAdmin(user) && this.#options.admin === false) {
      throw new TokenRefusal('it is for admin, and VARVE_JWT_ADMIN is false');
    }
    return user.name;
  }

  #requireNamedUser(directory: Directory, claims: JWTPayload) {
    const { boundOnly, claim = DEFAULT_CLAIM } = this.#options;
    const unbound = `no user is bound to its "iss"${valueOf(claims, 'iss')} and "sub"${valueOf(claims, 'sub')}`;
    const refuse = (why: string) => new TokenRefusal(`${why}, and ${unbound}`);
    if (boundOnly) throw new TokenRefusal(unbound);
    const name = claims[claim];
    if (typeof name !== 'string') throw refuse(`its "${claim}" claim is missing or not a string`);
    const user = directory.get('user', name);
    if (!user) throw refuse(`there is no user ${quote(name)}`);
    if (user.identity) throw refuse(`the user ${quote(name)} is bound to another identity`);
    return user;
  }

  async #verifySigned(token: string): Promise<JWTPayload> {
    const { errors, jwtVerify } = await loadJose();
    const { issuer, requireExpiry, secret } = this.#options;
    try {
      const { payload } = await jwtVerify(token, await (this.#keys ??= this.#loadKeys()), {
        issuer,
        algorithms: secret === undefined ? undefined : ['HS256'],
        requiredClaims: requireExpiry ? ['exp'] : [],
        clockTolerance: CLOCK_TOLERANCE_SECONDS,
      });
      return payload;
    } catch (cause) {
      if (cause instanceof VarveError) throw cause;
      if (!(cause instanceof errors.JOSEError) || cause instanceof errors.JWKSInvalid) {
        this.#reportKeyFault(cause);
      }
      const isAboutClaim =
        cause instanceof errors.JWTClaimValidationFailed || cause instanceof errors.JWTExpired;
      const value = isAboutClaim ? valueOf(cause.payload, cause.claim) : '';
      throw new TokenRefusal((cause as Error).message + value);
    }
  }

  async #loadKeys(): Promise<JWTVerifyGetKey> {
    const { jwks, jwksUrl, secret } = this.#options;
    if (secret !== undefined) {
      const hmac = { name: 'HMAC', hash: 'SHA-256' };
      const key = await crypto.subtle.importKey('raw', Buffer.from(secret), hmac, false, [
        'verify',
      ]);
      return () => key;
    }
    if (jwks) return (await loadJose()).createLocalJWKSet(jwks as JSONWebKeySet);
    const { remoteKeys } = await import('./remote-keys.ts');
    return remoteKeys(jwksUrl!, (cause) => this.#reportKeyFault(cause));
  }

  #reportKeyFault(cause: unknown): void {
    const message = `The keys for bearer tokens cannot be used: ${(cause as Error).message}`;
    this.#onFault(new Error(message, { cause }));
  }
}

const audienceClaimOf = (claims: JWTPayload) =>
  claims.aud === undefined && 'client_id' in claims ? 'client_id' : 'aud';

const accepts = (setting: string | undefined, claim: unknown) =>
  setting === undefined || [setting].flat().some((one) => [claim].flat().includes(one));

const valueOf = (claims: JWTPayload, claim: string) =>
  ` (${JSON.stringify(claims[claim]) ?? 'missing'})`;
