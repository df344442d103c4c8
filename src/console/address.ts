/** The query string holds everything that selects a view, so any view can be shared as a link. */
import { useEffect, useMemo, useSyncExternalStore } from 'react';

const TEXTS = ['db', 'at', 'view', 'class', 'id', 'from', 'into', 'show', 'sort', 'back'] as const;

export interface Address extends Partial<Record<(typeof TEXTS)[number], string>> {
  readonly where?: readonly string[];
  /** Pages are numbered from 1. */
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

/** The query string that the views show. It is put back if the user cancels a Back or Forward. */
let shown = location.search;
let unsavedForms = 0;
const listeners = new Set<() => void>();

export const mayLeave = () => unsavedForms === 0 || confirm('Leave, and lose your changes?');

function showLocation(): void {
  shown = location.search;
  for (const listener of listeners) listener();
}

addEventListener('popstate', () => {
  if (location.search === shown || mayLeave()) showLocation();
  else history.pushState(null, '', shown);
});

/** Returns false if the user chose to stay. `force` skips the question, for work that was just saved. */
export function navigate(to: Address, { force = false } = {}): boolean {
  if (!force && !mayLeave()) return false;
  history.pushState(null, '', hrefOf(to, readAddress(shown)));
  showLocation();
  return true;
}

/** Adds to the address of the view that is shown, without a step in the browser's history. */
export function amendAddress(changes: Address): void {
  const address = readAddress(shown);
  history.replaceState(null, '', hrefOf({ ...address, ...changes }, address));
  showLocation();
}

/** The sign-in page, which afterwards returns to this address. */
export const signInFrom = (address: Address): Address => ({
  ...address,
  view: 'sign-in',
  back: address.view,
});

function subscribe(onChange: () => void) {
  listeners.add(onChange);
  return () => listeners.delete(onChange);
}

export function useAddress(): Address {
  const search = useSyncExternalStore(subscribe, () => shown);
  return useMemo(() => readAddress(search), [search]);
}

/** Asks before a link, a reload or the browser's history takes the user away. */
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
