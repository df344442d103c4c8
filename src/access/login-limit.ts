/** Counts failed logins by name and by address, in bounded memory. */
import { hash } from 'node:crypto';
import { isIPv6 } from 'node:net';
import { LRUCache } from 'lru-cache';

export const LOGIN_WINDOW_MS = 60_000;
/** How many failures a window allows: of one name at one address, of an address, and of a name. */
export const MAX_FAILED_LOGINS = { pair: 10, address: 100, name: 100 };
const MAX_TALLIES = 10_000;

type Kind = keyof typeof MAX_FAILED_LOGINS;

export interface Login {
  readonly name: string;
  /** From `networkOf`. */
  readonly network: string | undefined;
}

interface Tally {
  failures: number;
  readonly endsAt: number;
}

const tallies = () => new LRUCache<string, Tally>({ max: MAX_TALLIES });

export class LoginLimit {
  /**
   * Each kind has its own cache, so that a flood of names cannot push out the tally of the address
   * that sends it.
   */
  readonly #tallies = { pair: tallies(), address: tallies(), name: tallies() };

  /** How long the login is locked out; 0 if it may be tried now. */
  secondsToWait(login: Login, only?: Kind): number {
    const now = performance.now();
    let until = now;
    for (const [kind, key] of keysOf(login, only)) {
      const tally = this.#tallies[kind].get(key);
      if (tally && tally.failures >= MAX_FAILED_LOGINS[kind]) until = Math.max(until, tally.endsAt);
    }
    return Math.ceil((until - now) / 1000);
  }

  /**
   * Counts a failure before the password is checked, so that concurrent guesses cannot all pass the
   * limit. Returns a function that takes it back.
   */
  charge(login: Login): () => void {
    const now = performance.now();
    const charged = keysOf(login).map(([kind, key]) => {
      let tally = this.#tallies[kind].get(key);
      if (!tally || tally.endsAt <= now) {
        tally = { failures: 0, endsAt: now + LOGIN_WINDOW_MS };
        this.#tallies[kind].set(key, tally);
      }
      tally.failures++;
      return tally;
    });
    return () => charged.forEach((tally) => tally.failures--);
  }
}

/** Keys are digests, so that long names from clients cannot fill memory. */
function keysOf({ name, network }: Login, only?: Kind): [Kind, string][] {
  const parts: [Kind, unknown][] = [
    ['pair', [name, network]],
    ['name', name],
  ];
  if (network !== undefined) parts.push(['address', network]);
  return parts
    .filter(([kind]) => kind === (only ?? kind))
    .map(([kind, part]) => [kind, hash('sha256', JSON.stringify(part), 'base64')]);
}

/** One IPv6 subscriber has a whole /64 to send from, so that counts as one address. */
export function networkOf(address: string | undefined): string | undefined {
  if (address === undefined || !isIPv6(address)) return address;
  if (address.includes('.')) return address.slice(address.lastIndexOf(':') + 1);
  const [head = [], tail = []] = address.split('::').map((part) => (part ? part.split(':') : []));
  const zeros = Array<string>(Math.max(0, 8 - head.length - tail.length)).fill('0');
  const groups = [...head, ...zeros, ...tail].slice(0, 4);
  return groups.map((group) => parseInt(group, 16)).join(':');
}
