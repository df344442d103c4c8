/** Who asks, as rules see them. */
import { getAt, isJsonArray, type Json, type JsonObject } from '../json/value.ts';

export interface Subject {
  /** For an app user it is the token's `sub`, without `app:`. */
  readonly name: string;
  readonly kind: 'anonymous' | 'stored' | 'app';
  readonly claims: JsonObject;
  /** The roles that a stored user holds on the database. */
  readonly roles: readonly string[];
}

/** All anonymous visitors would share one name, so they have none. */
export const getName = ({ kind, name }: Subject): string | undefined =>
  kind === 'anonymous' ? undefined : name;

/** A claim that is null counts as missing. */
export const getClaim = ({ claims }: Subject, path: readonly string[]): Json | undefined =>
  getAt(claims, ...path) ?? undefined;

/** A claim is named by its key, or by a list of keys for a nested one. */
export function readClaimPath(written: Json | undefined): readonly string[] | undefined {
  const keys = isJsonArray(written) ? written : [written];
  return keys.length > 0 && keys.every((key) => typeof key === 'string') ? keys : undefined;
}
