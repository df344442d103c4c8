/** Turns an `Authorization` header into a user. */
import { isUtf8 } from 'node:buffer';
import { hash, timingSafeEqual } from 'node:crypto';
import { VarveError } from '../common/errors.ts';
import { jsonEquals } from '../json/value.ts';
import { AppTokens } from './app-tokens.ts';
import type { Directory } from './directory.ts';
import {
  jwtWarnings,
  requireValidAppJwtOptions,
  requireValidJwtOptions,
  type AppJwtOptions,
  type JwtOptions,
} from './jwt-options.ts';
import { expiryOf, TokenVerifier } from './jwt.ts';
import { networkOf } from './login-limit.ts';
import { PasswordLogins, type Secret } from './password-logins.ts';
import { Passwords, requireValidPassword, type ScryptCost } from './passwords.ts';
import { lapsed, Refusal, TokenRefusal } from './refusals.ts';
import { ADMIN, ANONYMOUS, toAppUser, type AppUser, type User } from './rights.ts';
import { permanentSignIn, type SignIn } from './sign-in.ts';

const DEFAULT_ADMIN_PASSWORD = 'root';

export interface AuthenticationOptions {
  /**
   * A value other than the default becomes admin's only password in this process, and the API cannot
   * change it. Otherwise admin has the password last set through the API, or else the default.
   */
  readonly adminPassword?: string;
  /** How to check the bearer tokens of stored users. */
  readonly jwt?: JwtOptions;
  /** How to check the bearer tokens of app users. Without either, all tokens are refused. */
  readonly appJwt?: AppJwtOptions;
  /** The cost of hashing new passwords. Stored hashes keep their own. */
  readonly scryptCost?: ScryptCost;
  /** Hears of each unsafe setting, at the start. By default it is a process warning. */
  readonly onWarning?: (message: string) => void;
  /** Hears why a bearer token was refused, which its sender is not told. */
  readonly onTokenRefused?: (message: string, origin: Origin) => void;
}

export type Identify = () => Promise<AppUser | null | undefined>;

export interface Origin {
  /** The client's IP address, by which failed logins are counted. */
  readonly address?: string;
  readonly requestId?: string;
  /** Asks the program that embeds Varve which of its users sent the request. */
  readonly identify?: Identify;
}

const incorrect = () => new VarveError('UNAUTHENTICATED', 'Authentication incorrect');

interface Directories {
  current(): Promise<Directory>;
}

export class Authenticator {
  readonly #configuredAdmin: Secret | undefined;
  readonly #passwords: Passwords;
  readonly #tokens: TokenVerifier | undefined;
  readonly #appTokens: AppTokens | undefined;
  readonly #onTokenRefused: AuthenticationOptions['onTokenRefused'];
  readonly #logins = new PasswordLogins();

  constructor(options: AuthenticationOptions, onFault: (error: unknown) => void) {
    const { adminPassword = DEFAULT_ADMIN_PASSWORD, jwt, appJwt, scryptCost } = options;
    requireValidPassword(adminPassword, 'The admin password');
    if (adminPassword !== DEFAULT_ADMIN_PASSWORD) this.#configuredAdmin = plain(adminPassword);
    this.#passwords = new Passwords(scryptCost);
    if (jwt) requireValidJwtOptions(jwt);
    if (appJwt) requireValidAppJwtOptions(appJwt, jwt);
    this.#tokens = jwt && new TokenVerifier(jwt, onFault);
    this.#appTokens = appJwt && new AppTokens(appJwt, onFault);
    this.#onTokenRefused = options.onTokenRefused;
    const { onWarning = (message) => process.emitWarning(message) } = options;
    for (const warning of jwt ? jwtWarnings(jwt) : []) onWarning(warning);
  }

  /** A password goes first, then `identify`, then a token. With none of them the user is `anonymous`. */
  async authenticate(
    directories: Directories,
    header: string | null | undefined,
    { address, requestId, identify }: Origin = {},
  ): Promise<SignIn> {
    const [, scheme, credentials = ''] = /^(basic|bearer)(?: +(.*))?$/is.exec(header ?? '') ?? [];
    if (scheme?.toLowerCase() === 'basic')
      return this.#byPassword(directories, credentials, address);
    const identified = identify && (await identify());
    if (identified) return identifiedSignIn(toAppUser(identified), identify);
    if (!scheme) return { ...permanentSignIn(ANONYMOUS), client: networkOf(address) ?? '' };
    const refuse = (error: unknown): never => {
      if (!(error instanceof TokenRefusal)) throw error;
      this.#onTokenRefused?.(error.message, { address, requestId });
      throw incorrect();
    };
    const signIn = await this.#byToken(directories, credentials).catch(refuse);
    return { ...signIn, requireCurrent: () => signIn.requireCurrent().catch(refuse) };
  }

  hasDefaultPassword(directory: Directory): boolean {
    return this.#secretOf(directory, ADMIN.name) === DEFAULT_SECRET;
  }

  /** What to store for a user's new password. */
  async hashPassword(user: string, password: string): Promise<string | undefined> {
    if (user !== ADMIN.name) return this.#passwords.hash(password);
    if (this.#configuredAdmin) {
      const message =
        "The password of admin is set by the server's configuration (VARVE_ADMIN_PASSWORD); change it there";
      throw new Refusal('built_in', user, message);
    }
    // The default password is stored as no hash, so that it is recognised without running scrypt.
    return password === DEFAULT_ADMIN_PASSWORD ? undefined : this.#passwords.hash(password);
  }

  async #byPassword(
    directories: Directories,
    credentials: string,
    address: string | undefined,
  ): Promise<SignIn> {
    const bytes = Buffer.from(credentials, 'base64');
    // Python's `requests` sends Latin-1.
    const text = bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1');
    const colon = text.indexOf(':');
    if (colon < 0) throw incorrect();
    const [name, password] = [text.slice(0, colon), text.slice(colon + 1)];
    const currentSecret = async () =>
      (name === ADMIN.name && this.#configuredAdmin) ||
      this.#secretOf(await directories.current(), name);
    const secret = await currentSecret();
    const login = { name, network: networkOf(address) };
    if (!(await this.#logins.check(login, password, secret))) throw incorrect();
    return {
      user: { name },
      async requireCurrent() {
        const { version } = await currentSecret();
        if (version !== secret.version) throw lapsed('The password is no longer valid');
      },
    };
  }

  /** Only the keys of the provider that a token names are asked for, so neither's outage stops the other. */
  async #byToken(directories: Directories, token: string): Promise<SignIn> {
    const app = this.#appTokens;
    if (app && !(await this.#tokens?.isMeantBy(token))) return app.signIn(token);
    try {
      return await this.#asStoredUser(directories, token);
    } catch (error) {
      // A token may have both audiences.
      if (error instanceof TokenRefusal && (await app?.verifier.isMeantBy(token)))
        return app!.signIn(token);
      throw error;
    }
  }

  async #asStoredUser(directories: Directories, token: string): Promise<SignIn> {
    const tokens = this.#tokens;
    if (!tokens) throw new TokenRefusal('tokens are off until VARVE_JWT_JWKS_URL is set');
    const claims = await tokens.verify(token);
    const currentName = async () => tokens.requireUser(await directories.current(), claims);
    const [name, expiresAt] = [await currentName(), expiryOf(claims)];
    return {
      user: { name },
      expiresAt,
      async requireCurrent() {
        if (Date.now() >= (expiresAt ?? Infinity)) throw lapsed('The token has expired');
        if ((await currentName()) !== name) throw lapsed("The token is now another user's");
      },
    };
  }

  #secretOf(directory: Directory, name: string): Secret {
    const stored = directory.get('user', name)?.passwordHash;
    if (name === ADMIN.name) {
      if (this.#configuredAdmin) return this.#configuredAdmin;
      if (stored === undefined) return DEFAULT_SECRET;
    }
    return { version: stored, matches: (password) => this.#passwords.verify(password, stored) };
  }
}

/** The program is asked again, so that signing out of it, or losing a claim, ends a subscription. */
const identifiedSignIn = (user: User, identify: Identify): SignIn => ({
  user,
  client: user.name,
  async requireCurrent() {
    const now = await identify();
    if (now && jsonEquals({ ...toAppUser(now) }, { ...user })) return;
    throw lapsed('The session has ended or changed');
  },
});

/** A password that is never stored needs no slow hash. Comparing digests takes constant time. */
function plain(password: string): Secret {
  const digest = (text: string) => hash('sha256', text.normalize(), 'buffer');
  const expected = digest(password);
  return {
    version: 'plain',
    matches: (given) => Promise.resolve(timingSafeEqual(digest(given), expected)),
  };
}

const DEFAULT_SECRET = plain(DEFAULT_ADMIN_PASSWORD);
