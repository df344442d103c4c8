/**
 * Checks passwords under the limit on failed logins. Results are cached, so each is hashed only
 * once.
 */
import { hash, randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import { LoginLimit, type Login } from './login-limit.ts';
import { TooManyLoginsError } from './refusals.ts';

const MAX_REMEMBERED = 10_000;
/** How long every answer is held back while someone guesses at the address of a signed-in user. */
const SHARED_ADDRESS_DELAY_MS = 1000;

/** What a password is checked against. */
export interface Secret {
  /** Changes whenever the password does, which invalidates its cached results. */
  readonly version: string | undefined;
  matches(password: string): Promise<boolean>;
}

export class PasswordLogins {
  readonly #key = randomBytes(32).toString('base64');
  readonly #limit = new LoginLimit();
  /** The right credentials of each user at each address where they have signed in. */
  readonly #signedIn = new LRUCache<string, string>({ max: MAX_REMEMBERED });
  readonly #right = new LRUCache<string, true>({ max: MAX_REMEMBERED });
  /** A client that keeps sending an old password is not guessing, so it counts once. */
  readonly #wrong = new LRUCache<string, true>({ max: MAX_REMEMBERED });
  readonly #checking = new Map<string, Promise<boolean>>();

  async check(login: Login, password: string, secret: Secret): Promise<boolean> {
    const credentials = this.#digest(login.name, secret.version, password);
    const place = this.#digest(login.name, secret.version, login.network);
    const known = this.#signedIn.get(place);

    // Failures elsewhere do not concern an address at which the user has signed in.
    const seconds = this.#limit.secondsToWait(login, known ? 'pair' : undefined);
    if (seconds > 0) {
      // The user and a guesser share this address. Both are delayed, or a missing quick answer
      // would reveal a wrong guess.
      if (known) await sleep(SHARED_ADDRESS_DELAY_MS);
      if (known === credentials) return true;
      throw new TooManyLoginsError('Too many failed logins', seconds);
    }
    if (known === credentials) return true;

    const isRight = await this.#verify(login, credentials, () => secret.matches(password));
    if (isRight) this.#signedIn.set(place, credentials);
    return isRight;
  }

  #verify(login: Login, credentials: string, matches: () => Promise<boolean>) {
    if (this.#right.get(credentials)) return true;
    if (this.#wrong.get(credentials)) return false;
    let checking = this.#checking.get(credentials);
    if (!checking) {
      checking = this.#charged(login, credentials, matches).finally(() =>
        this.#checking.delete(credentials),
      );
      this.#checking.set(credentials, checking);
    }
    return checking;
  }

  async #charged(login: Login, credentials: string, matches: () => Promise<boolean>) {
    const refund = this.#limit.charge(login);
    let isRight: boolean | undefined;
    try {
      isRight = await matches();
      (isRight ? this.#right : this.#wrong).set(credentials, true);
      return isRight;
    } finally {
      if (isRight !== false) refund();
    }
  }

  /**
   * The digest has a secret key, so that the time a comparison takes reveals nothing about a
   * password.
   */
  #digest(...parts: (string | undefined)[]): string {
    return hash('sha256', this.#key + JSON.stringify(parts), 'base64');
  }
}
