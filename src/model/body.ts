/** Makes changed copies of bodies. Keys stay sorted, which makes their encoding cheap. */
import { compareText } from '../json/text.ts';
import { isJsonObject, type Json } from '../json/value.ts';
import {
  type Body,
  type FieldKey,
  FILE_MARK,
  JSON_MARK,
  NODE_MARK,
  VALUE_MARK,
} from './document.ts';
import type { StoredName } from './stored-iri.ts';

/** New values by key; `undefined` removes the key. */
export type Changes = Iterable<readonly [key: string, value: Json | undefined]>;

export function isBody(value: unknown): value is Body {
  return isJsonObject(value) && typeof value['@type'] === 'string';
}

export function isFieldKey(key: string): key is FieldKey {
  return (
    key[0] === VALUE_MARK || key[0] === NODE_MARK || key[0] === JSON_MARK || key[0] === FILE_MARK
  );
}

export const nameInKey = (key: FieldKey) => key.slice(1) as StoredName;

export function withChanges(body: Body, changes: Changes): Body {
  const changed: Record<string, Json | undefined> = { ...body };
  let hasSameKeys = true;
  for (const [key, value] of changes) {
    hasSameKeys &&= value !== undefined && Object.hasOwn(body, key);
    changed[key] = value;
  }
  if (hasSameKeys) return changed as Body;
  const entries = Object.entries(changed).filter(([, value]) => value !== undefined);
  return Object.fromEntries(entries.sort(([a], [b]) => compareText(a, b))) as Body;
}
