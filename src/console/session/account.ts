/** Credentials are kept for as long as the browser tab lives. GraphiQL reads them from there too. */
const STORAGE_KEY = 'varve:sign-in';

/** A user's credentials. An empty object stands for the anonymous user. */
export interface Account {
  readonly user?: string;
  readonly password?: string;
  readonly token?: string;
}

export function loadAccount(hasDefaultPassword: boolean): Account {
  const kept = sessionStorage.getItem(STORAGE_KEY);
  if (kept !== null) return JSON.parse(kept) as Account;
  return hasDefaultPassword ? { user: 'admin', password: 'root' } : {};
}

export function keepAccount(account: Account): void {
  sessionStorage.setItem(STORAGE_KEY, JSON.stringify(account));
}

export function authorizationOf({ user, password, token }: Account): { Authorization?: string } {
  if (token) return { Authorization: `Bearer ${token}` };
  if (!user) return {};
  const bytes = new TextEncoder().encode(`${user}:${password}`);
  return { Authorization: `Basic ${btoa(String.fromCodePoint(...bytes))}` };
}
