/** Bearer tokens: JWTs that an identity provider has signed. */
import type { JSONWebKeySet, JWTVerifyGetKey } from 'jose';
import { VarveError } from '../errors.ts';

/** Needs exactly one of `jwksUrl` and `jwks`. */
export interface JwtOptions {
  /** Where the provider publishes its public keys. */
  readonly jwksUrl?: string;
  /** The public keys themselves, as a JSON Web Key Set. */
  readonly jwks?: { readonly keys: readonly object[] };
  /** The claim that holds the user's name. `preferred_username` by default. */
  readonly claim?: string;
  readonly issuer?: string;
  readonly audience?: string;
}

const CLOCK_TOLERANCE_SECONDS = 30;

/** What `jose` throws when it is the keys that are at fault, not the token. */
const KEY_FAULTS = new Set(['ERR_JOSE_GENERIC', 'ERR_JWKS_TIMEOUT', 'ERR_JWKS_INVALID']);

/** Undefined if no variable is set. An empty one counts as unset. */
export function jwtOptionsFromEnvironment(
  environment: Readonly<Record<string, string | undefined>> = process.env,
): JwtOptions | undefined {
  const read = (name: string) => environment[`VARVE_JWT_${name}`]?.trim() || undefined;
  const jwks = read('JWKS');
  const options = {
    jwksUrl: read('JWKS_URL'),
    jwks: jwks === undefined ? undefined : parseKeys(jwks),
    claim: read('CLAIM'),
    issuer: read('ISSUER'),
    audience: read('AUDIENCE'),
  };
  return Object.values(options).some((value) => value !== undefined) ? options : undefined;
}

export class TokenVerifier {
  readonly #options: JwtOptions;
  readonly #onFault: (error: unknown) => void;
  #keys: JWTVerifyGetKey | undefined;

  constructor(options: JwtOptions, onFault: (error: unknown) => void) {
    requireValidOptions(options);
    this.#options = options;
    this.#onFault = onFault;
  }

  /** The name of the user whom a token stands for; undefined if the token is not good. */
  async getUserName(token: string): Promise<string | undefined> {
    const { createLocalJWKSet, createRemoteJWKSet, errors, jwtVerify } = await import('jose');
    const { jwksUrl, jwks, claim = 'preferred_username', issuer, audience } = this.#options;
    try {
      this.#keys ??= jwks
        ? createLocalJWKSet(jwks as JSONWebKeySet)
        : createRemoteJWKSet(new URL(jwksUrl!));
      const checks = { issuer, audience, clockTolerance: CLOCK_TOLERANCE_SECONDS };
      const name = (await jwtVerify(token, this.#keys, checks)).payload[claim];
      return typeof name === 'string' ? name : undefined;
    } catch (cause) {
      if (!(cause instanceof errors.JOSEError) || KEY_FAULTS.has(cause.code)) {
        const message = `The keys for bearer tokens cannot be used: ${(cause as Error).message}`;
        this.#onFault(new Error(message, { cause }));
      }
      return undefined;
    }
  }
}

function parseKeys(text: string): JwtOptions['jwks'] {
  try {
    return JSON.parse(text) as JwtOptions['jwks'];
  } catch {
    throw new VarveError('BAD_INPUT', 'VARVE_JWT_JWKS is not JSON');
  }
}

function requireValidOptions({ jwksUrl, jwks }: JwtOptions): void {
  const refuse = (rule: string) => new VarveError('BAD_INPUT', `Bearer tokens need ${rule}`);
  if ((jwksUrl === undefined) === (jwks === undefined)) {
    throw refuse('exactly one of a JWKS URL (VARVE_JWT_JWKS_URL) and a key set (VARVE_JWT_JWKS)');
  }
  if (jwksUrl === undefined) {
    if (!Array.isArray(jwks?.keys)) throw refuse('a key set of the form {"keys": [...]}');
  } else if (!/^https?:/i.test(jwksUrl) || !URL.canParse(jwksUrl)) {
    throw refuse('a JWKS URL that starts with https:// or http://');
  }
}
