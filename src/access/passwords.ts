/**
 * Salted scrypt. A hash names its own cost, so the cost can change without invalidating stored
 * hashes.
 */
import { randomBytes, scrypt, timingSafeEqual } from 'node:crypto';
import { VarveError } from '../common/errors.ts';
import { TooManyLoginsError } from './refusals.ts';

export interface ScryptCost {
  readonly N: number;
  readonly r: number;
  readonly p: number;
}

/** One hash at this cost takes 32 MB of memory. */
const DEFAULT_SCRYPT_COST: ScryptCost = { N: 2 ** 15, r: 8, p: 3 };
const MAX_PASSWORD_LENGTH = 1024;

/** Hashing may use half of Node.js's thread pool, since file access needs it too. */
const MAX_RUNNING = 2;
export const MAX_WAITING_HASHES = 64;
const SALT_BYTES = 16;
const KEY_BYTES = 32;

export class Passwords {
  readonly #cost: ScryptCost;
  readonly #waiting: (() => void)[] = [];
  #running = 0;

  constructor(cost: ScryptCost = DEFAULT_SCRYPT_COST) {
    this.#cost = cost;
  }

  async hash(password: string): Promise<string> {
    requireValidPassword(password);
    const salt = randomBytes(SALT_BYTES);
    const key = await this.#derive(password, salt, this.#cost);
    const { N, r, p } = this.#cost;
    return ['scrypt', N, r, p, salt.toString('base64'), key.toString('base64')].join('$');
  }

  /**
   * Without a hash it does the same work and returns false, so that timing does not reveal which
   * users exist.
   */
  async verify(password: string, hash: string | undefined): Promise<boolean> {
    // The queue is bounded, because clients who are not signed in can fill it.
    if (this.#waiting.length >= MAX_WAITING_HASHES) {
      throw new TooManyLoginsError('Too many passwords are waiting to be checked', 5);
    }
    if (hash === undefined) {
      await this.#derive(password, Buffer.alloc(SALT_BYTES), this.#cost);
      return false;
    }
    const [, N, r, p, salt, key] = hash.split('$');
    const cost = { N: Number(N), r: Number(r), p: Number(p) };
    const derived = await this.#derive(password, Buffer.from(salt!, 'base64'), cost);
    return timingSafeEqual(derived, Buffer.from(key!, 'base64'));
  }

  async #derive(password: string, salt: Buffer, cost: ScryptCost): Promise<Buffer> {
    if (this.#running < MAX_RUNNING) this.#running++;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    try {
      const options = { ...cost, maxmem: 256 * cost.r * (cost.N + cost.p) };
      return await new Promise((resolve, reject) => {
        scrypt(password.normalize(), salt, KEY_BYTES, options, (error, key) =>
          error ? reject(error) : resolve(key),
        );
      });
    } finally {
      const next = this.#waiting.shift();
      if (next) next();
      else this.#running--;
    }
  }
}

export function requireValidPassword(password: string, what = 'A password'): void {
  if (password === '') throw new VarveError('BAD_INPUT', `${what} cannot be empty`);
  if (password.length > MAX_PASSWORD_LENGTH) {
    throw new VarveError('BAD_INPUT', `${what} may have at most ${MAX_PASSWORD_LENGTH} characters`);
  }
}
