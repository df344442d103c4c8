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

/** For app users. Needs exactly one of `jwksUrl`, `jwks` and `secret`, and `issuer` or `audience`. */
export interface AppJwtOptions extends Pick<
  JwtOptions,
  'jwksUrl' | 'jwks' | 'issuer' | 'audience'
> {
  /** The key of HS256, of at least 32 bytes. */
  readonly secret?: string;
}

/** RFC 7518, section 3.2: a key must be as long as the hash. */
const LEAST_SECRET_BYTES = 32;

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

/** Each has a variable: `jwksUrl` is `VARVE_APP_JWT_JWKS_URL`. All but the secret have a flag too. */
export const APP_JWT_SETTINGS = {
  jwksUrl: JWT_SETTINGS.jwksUrl,
  jwks: JWT_SETTINGS.jwks,
  secret: { type: 'secret', description: 'or the key of HS256' },
  issuer: JWT_SETTINGS.issuer,
  audience: JWT_SETTINGS.audience,
} as const satisfies Record<keyof AppJwtOptions, object>;

const NAMES = Object.keys(JWT_SETTINGS) as (keyof JwtOptions)[];

type Environment = Readonly<Record<string, string | undefined>>;

const jwtVariable = (name: string, prefix = 'VARVE_JWT') =>
  `${prefix}_${name.replace(/[A-Z]/g, '_$&').toUpperCase()}`;

export const jwtOptionsFromEnvironment = (
  environment: Environment = process.env,
): JwtOptions | undefined => readVariables(environment, JWT_SETTINGS, 'VARVE_JWT');

export const appJwtOptionsFromEnvironment = (environment: Environment): AppJwtOptions | undefined =>
  readVariables(environment, APP_JWT_SETTINGS, 'VARVE_APP_JWT');

/** Undefined if no variable is set. An empty one counts as unset. */
function readVariables(
  environment: Environment,
  settings: Record<string, { type: string }>,
  prefix: string,
): object | undefined {
  const given = Object.entries(settings).flatMap(([name, { type }]) => {
    const variable = jwtVariable(name, prefix);
    const text = environment[variable]?.trim();
    return text ? [[name, parseSetting(variable, type, text)] as const] : [];
  });
  return given.length > 0 ? Object.fromEntries(given) : undefined;
}

function parseSetting(variable: string, type: string, text: string): unknown {
  if (type === 'boolean') return text === 'true' || (text === 'false' ? false : text);
  try {
    return type === 'json' ? JSON.parse(text) : text;
  } catch {
    throw new VarveError('BAD_INPUT', `${variable} is not JSON`);
  }
}

function requireValidKeys({ jwksUrl, jwks }: JwtOptions, refuse: (rule: string) => Error): void {
  if (jwksUrl === undefined) {
    if (!Array.isArray(jwks?.keys)) throw refuse('a key set of the form {"keys": [...]}');
  } else if (!/^https?:/i.test(jwksUrl) || !URL.canParse(jwksUrl)) {
    throw refuse('a JWKS URL that starts with https:// or http://');
  }
}

/** `stored` are the settings for stored users, whose tokens must never pass for an app user's. */
export function requireValidAppJwtOptions(
  options: AppJwtOptions,
  stored: JwtOptions | undefined,
): void {
  const { jwksUrl, jwks, secret, issuer, audience } = options;
  const refuse = (rule: string) =>
    new VarveError('BAD_INPUT', `The tokens of app users need ${rule}`);
  if ([jwksUrl, jwks, secret].filter((keys) => keys !== undefined).length !== 1) {
    throw refuse(
      'exactly one of VARVE_APP_JWT_JWKS_URL, VARVE_APP_JWT_JWKS and VARVE_APP_JWT_SECRET',
    );
  }
  if (secret === undefined) requireValidKeys(options, refuse);
  else if (typeof secret !== 'string' || Buffer.byteLength(secret) < LEAST_SECRET_BYTES) {
    throw refuse(`a secret (VARVE_APP_JWT_SECRET) of at least ${LEAST_SECRET_BYTES} bytes`);
  }
  if (!issuer && !audience) throw refuse('VARVE_APP_JWT_ISSUER, VARVE_APP_JWT_AUDIENCE or both');
  if (stored && !differ(issuer, stored.issuer) && !differ(audience, stored.audience)) {
    throw refuse(
      'another issuer or audience than those of stored users. Set VARVE_APP_JWT_ISSUER and VARVE_JWT_ISSUER, or VARVE_APP_JWT_AUDIENCE and VARVE_JWT_AUDIENCE, to different values',
    );
  }
}

/** A setting that is left out accepts every value, and so differs from none. */
const differ = (a?: string, b?: string) =>
  !!a && !!b && ![a].flat().some((one) => [b].flat().includes(one));

export function requireValidJwtOptions(options: JwtOptions): void {
  const refuse = (rule: string) => new VarveError('BAD_INPUT', `Bearer tokens need ${rule}`);
  if ((options.jwksUrl === undefined) === (options.jwks === undefined)) {
    throw refuse('exactly one of a JWKS URL (VARVE_JWT_JWKS_URL) and a key set (VARVE_JWT_JWKS)');
  }
  requireValidKeys(options, refuse);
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
