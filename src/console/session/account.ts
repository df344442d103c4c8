/**
 * Credentials are kept for as long as the browser tab lives, and a new tab gets them from an open one.
 * GraphiQL's account.js does the same, under the same key.
 */
const KEY = 'varve:sign-in';
const ANSWER_MS = 300;
const tabs = new BroadcastChannel(KEY);

/** A user's credentials. An empty object stands for the anonymous user. */
export interface Account {
  readonly user?: string;
  readonly password?: string;
  readonly token?: string;
}

export async function loadAccount(hasDefaultPassword: boolean): Promise<Account> {
  const { promise: offered, resolve } = Promise.withResolvers<string>();
  tabs.onmessage = ({ data }: MessageEvent<string | null>) => {
    const own = sessionStorage.getItem(KEY);
    if (data !== null) resolve(data);
    else if (own !== null) tabs.postMessage(own);
  };
  // The mark in localStorage says that somebody has signed in or out, so `admin` is not to be assumed.
  if (sessionStorage.getItem(KEY) === null && localStorage.getItem(KEY) !== null) {
    tabs.postMessage(null);
    setTimeout(() => resolve('{}'), ANSWER_MS);
    sessionStorage.setItem(KEY, await offered);
  }
  const kept = sessionStorage.getItem(KEY);
  if (kept !== null) return JSON.parse(kept) as Account;
  return hasDefaultPassword ? { user: 'admin', password: 'root' } : {};
}

/** It also drops GraphiQL's tabs, which may hold what only the last user should see. */
export function keepAccount(account: Account): void {
  for (const key of Object.keys(sessionStorage))
    if (key.startsWith('varve:')) sessionStorage.removeItem(key);
  sessionStorage.setItem(KEY, JSON.stringify(account));
  localStorage.setItem(KEY, '');
}

export function authorizationOf({ user, password, token }: Account): { Authorization?: string } {
  if (token) return { Authorization: `Bearer ${token}` };
  if (!user) return {};
  const bytes = new TextEncoder().encode(`${user}:${password}`);
  return { Authorization: `Basic ${btoa(String.fromCodePoint(...bytes))}` };
}
