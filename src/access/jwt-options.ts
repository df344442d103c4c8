/** The settings for bearer tokens: how they are read, which are invalid, and which are unsafe. */
import { VarveError } from '../common/errors.ts';

/** Needs exactly one of `jwksUrl` and `jwks`. */
export interface JwtOptions {
  /** Where the provider publishes its public keys. */
  readonly jwksUrl?: string;
  /** The public keys themselves, as a JSON Web Key Set. */
  readonly jwks?: { readonly keys: readonly object[] };
  /** The claim that holds the name of a user who is not bound. `preferred_username` by default. */
  readonly claim?: string;
  readonly issuer?: string;
  /** Must be in `aud`. A token without `aud`, such as Cognito's access token, has it as `client_id`. */
  readonly audience?: string;
  /** Whether a token may sign in as `admin`. True by default. */
  readonly admin?: boolean;
  /** Accepts only tokens whose `iss` and `sub` a user is bound to. */
  readonly boundOnly?: boolean;
  /** Refuses tokens without `exp`. */
  readonly requireExpiry?: boolean;
}

export const DEFAULT_CLAIM = 'preferred_username';

/** Each has a variable and a flag: `jwksUrl` is `VARVE_JWT_JWKS_URL` and `--jwt-jwks-url`. */
export const JWT_SETTINGS = {
  jwksUrl: { type: 'url', description: 'where the provider publishes its keys' },
  jwks: { type: 'json', description: 'or the key set itself' },
  issuer: { type: 'text', description: 'what iss must be' },
  audience: { type: 'text', description: 'what aud, or else client_id, must hold' },
  claim: { type: 'text', description: 'the claim that names a user who is not bound' },
  admin: { type: 'boolean', description: 'whether a token may sign in as admin' },
  boundOnly: { type: 'boolean', description: 'whether only bound users may sign in by token' },
  requireExpiry: { type: 'boolean', description: 'whether a token must have exp' },
} as const satisfies Record<keyof JwtOptions, object>;

const NAMES = Object.keys(JWT_SETTINGS) as (keyof JwtOptions)[];

export const jwtVariable = (name: string) =>
  `VARVE_JWT_${name.replace(/[A-Z]/g, '_$&').toUpperCase()}`;

/** Undefined if no variable is set. An empty one counts as unset. */
export function jwtOptionsFromEnvironment(
  environment: Readonly<Record<string, string | undefined>> = process.env,
): JwtOptions | undefined {
  const given = NAMES.flatMap((name) => {
    const text = environment[jwtVariable(name)]?.trim();
    return text ? [[name, parseSetting(name, text)] as const] : [];
  });
  return given.length > 0 ? Object.fromEntries(given) : undefined;
}

function parseSetting(name: keyof JwtOptions, text: string): unknown {
  const { type } = JWT_SETTINGS[name];
  if (type === 'boolean') return text === 'true' || (text === 'false' ? false : text);
  try {
    return type === 'json' ? JSON.parse(text) : text;
  } catch {
    throw new VarveError('BAD_INPUT', `${jwtVariable(name)} is not JSON`);
  }
}

export function requireValidJwtOptions(options: JwtOptions): void {
  const { jwksUrl, jwks } = options;
  const refuse = (rule: string) => new VarveError('BAD_INPUT', `Bearer tokens need ${rule}`);
  if ((jwksUrl === undefined) === (jwks === undefined)) {
    throw refuse('exactly one of a JWKS URL (VARVE_JWT_JWKS_URL) and a key set (VARVE_JWT_JWKS)');
  }
  if (jwksUrl === undefined) {
    if (!Array.isArray(jwks?.keys)) throw refuse('a key set of the form {"keys": [...]}');
  } else if (!/^https?:/i.test(jwksUrl) || !URL.canParse(jwksUrl)) {
    throw refuse('a JWKS URL that starts with https:// or http://');
  }
  for (const name of NAMES) {
    if (JWT_SETTINGS[name].type === 'boolean' && typeof (options[name] ?? true) !== 'boolean') {
      throw refuse(`true or false for jwt.${name} (${jwtVariable(name)})`);
    }
  }
}

/** One sentence for each thing that these settings leave unchecked. */
export function jwtWarnings(options: JwtOptions): string[] {
  const { issuer, audience, requireExpiry, admin = true, boundOnly, claim } = options;
  return [
    !issuer && 'Bearer tokens of any issuer are accepted. Set VARVE_JWT_ISSUER',
    !audience &&
      'Bearer tokens for any audience, and so for other applications, are accepted. Set VARVE_JWT_AUDIENCE',
    !requireExpiry &&
      'Bearer tokens without exp are accepted, and never expire. Set VARVE_JWT_REQUIRE_EXPIRY=true',
    admin && 'A bearer token can sign in as admin. Set VARVE_JWT_ADMIN=false',
    !boundOnly &&
      claim !== 'sub' &&
      `Bearer tokens choose their user by the claim ${claim ?? DEFAULT_CLAIM}, which the provider may let people edit. Bind the users and set VARVE_JWT_BOUND_ONLY=true`,
  ].filter((warning) => typeof warning === 'string');
}
