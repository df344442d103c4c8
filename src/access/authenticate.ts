/** Turns an `Authorization` header into a user. */
import { isUtf8 } from 'node:buffer';
import { hash, timingSafeEqual } from 'node:crypto';
import { VarveError } from '../errors.ts';
import type { Directory } from './directory.ts';
import { TokenVerifier, type JwtOptions } from './jwt.ts';
import { networkOf } from './login-limit.ts';
import { PasswordLogins, type Secret } from './password-logins.ts';
import { Passwords, requireValidPassword, type ScryptCost } from './passwords.ts';
import { Refusal } from './refusals.ts';
import { ADMIN, ANONYMOUS, type User } from './rights.ts';

const DEFAULT_ADMIN_PASSWORD = 'root';

export interface AuthenticationOptions {
  /**
   * Any but the default is admin's only password in this process, and cannot be changed through the
   * API. Otherwise admin has the password last set through the API, or else the default.
   */
  readonly adminPassword?: string;
  /** Bearer tokens are refused without this. */
  readonly jwt?: JwtOptions;
  /** For passwords set from now on. */
  readonly scryptCost?: ScryptCost;
}

export interface Origin {
  /** The client's IP address, by which failed logins are counted. */
  readonly address?: string;
}

interface Directories {
  current(): Promise<Directory>;
}

export class Authenticator {
  readonly #configuredAdmin: Secret | undefined;
  readonly #passwords: Passwords;
  readonly #tokens: TokenVerifier | undefined;
  readonly #logins = new PasswordLogins();

  constructor(options: AuthenticationOptions, onFault: (error: unknown) => void) {
    const { adminPassword = DEFAULT_ADMIN_PASSWORD, jwt, scryptCost } = options;
    requireValidPassword(adminPassword, 'The admin password');
    if (adminPassword !== DEFAULT_ADMIN_PASSWORD) this.#configuredAdmin = plain(adminPassword);
    this.#passwords = new Passwords(scryptCost);
    this.#tokens = jwt && new TokenVerifier(jwt, onFault);
  }

  /** No header, or one of an unknown scheme, means `anonymous`. */
  async authenticate(
    directories: Directories,
    header: string | null | undefined,
    { address }: Origin = {},
  ): Promise<User> {
    const [, scheme, credentials = ''] = /^(basic|bearer)(?: +(.*))?$/is.exec(header ?? '') ?? [];
    if (!scheme) return ANONYMOUS;
    const name =
      scheme.toLowerCase() === 'basic'
        ? await this.#byPassword(directories, credentials, address)
        : await this.#byToken(directories, credentials);
    if (name === undefined) throw new VarveError('UNAUTHENTICATED', 'Authentication incorrect');
    return { name };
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
    // Stored as no hash, the default is known to be the default without the cost of checking it.
    return password === DEFAULT_ADMIN_PASSWORD ? undefined : this.#passwords.hash(password);
  }

  async #byPassword(directories: Directories, credentials: string, address: string | undefined) {
    const bytes = Buffer.from(credentials, 'base64');
    // Python's `requests` sends Latin-1.
    const text = bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1');
    const colon = text.indexOf(':');
    if (colon < 0) return undefined;
    const [name, password] = [text.slice(0, colon), text.slice(colon + 1)];
    const secret =
      (name === ADMIN.name && this.#configuredAdmin) ||
      this.#secretOf(await directories.current(), name);
    const login = { name, network: networkOf(address) };
    return (await this.#logins.check(login, password, secret)) ? name : undefined;
  }

  async #byToken(directories: Directories, token: string) {
    const name = await this.#tokens?.getUserName(token);
    return name === undefined ? undefined : (await directories.current()).get('user', name)?.name;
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

/** A password that is never stored needs no slow hash. Digests take equally long to compare. */
function plain(password: string): Secret {
  const digest = (text: string) => hash('sha256', text.normalize(), 'buffer');
  const expected = digest(password);
  return {
    version: 'plain',
    matches: (given) => Promise.resolve(timingSafeEqual(digest(given), expected)),
  };
}

const DEFAULT_SECRET = plain(DEFAULT_ADMIN_PASSWORD);
