/** All that decides what is on the screen is in the query string, so any view can be shared. */
import { useEffect, useMemo, useSyncExternalStore } from 'react';

const TEXTS = ['db', 'at', 'view', 'class', 'id', 'from', 'into', 'show', 'sort'] as const;

export interface Address extends Partial<Record<(typeof TEXTS)[number], string>> {
  readonly where?: readonly string[];
  /** From 1. */
  readonly page?: number;
}

function readAddress(search: string): Address {
  const parameters = new URLSearchParams(search);
  const page = parameters.get('page') ?? '';
  return {
    ...Object.fromEntries(TEXTS.map((name) => [name, parameters.get(name) || undefined])),
    where: parameters.getAll('where'),
    page: /^[1-9]\d{0,8}$/.test(page) ? Number(page) : undefined,
  };
}

/** The database and the branch or commit carry over, unless `to` has those keys. */
export function hrefOf(to: Address, { db, at }: Address): string {
  const address = { db, at, ...to };
  const parameters = new URLSearchParams();
  for (const name of TEXTS) if (address[name]) parameters.set(name, address[name]);
  for (const condition of address.where ?? []) parameters.append('where', condition);
  if (address.page && address.page > 1) parameters.set('page', String(address.page));
  return parameters.size > 0 ? `?${parameters.toString().replaceAll('%2F', '/')}` : './';
}

/** False if the user chose to stay. `force` is for leaving work that has just been saved. */
export function navigate(to: Address, { force = false } = {}): boolean {
  if (unsavedForms > 0 && !force && !confirm('Leave, and lose your changes?')) return false;
  history.pushState(null, '', hrefOf(to, readAddress(location.search)));
  dispatchEvent(new PopStateEvent('popstate'));
  return true;
}

function subscribe(onChange: () => void) {
  addEventListener('popstate', onChange);
  return () => removeEventListener('popstate', onChange);
}

export function useAddress(): Address {
  const search = useSyncExternalStore(subscribe, () => location.search);
  return useMemo(() => readAddress(search), [search]);
}

let unsavedForms = 0;

/** Asks before a link or a reload takes the user away. */
export function useLeaveGuard(hasUnsavedWork: boolean): void {
  useEffect(() => {
    if (!hasUnsavedWork) return undefined;
    const ask = (event: Event) => event.preventDefault();
    unsavedForms++;
    addEventListener('beforeunload', ask);
    return () => {
      unsavedForms--;
      removeEventListener('beforeunload', ask);
    };
  }, [hasUnsavedWork]);
}
