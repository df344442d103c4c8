/**
 * How a document that is carried through another branch's migration keeps what that would destroy.
 *
 * A dropped value or a deleted class stays in the body under a name that no schema has, so later
 * operations pass over it and may use its old name. Such a body is never stored.
 */
import { isJsonObject, type Json } from '../../json/value.ts';
import type { FieldKey } from '../document.ts';
import type { StoredName } from '../stored-iri.ts';

const MARK = '\0';
const UNCAST = `${MARK}uncast`;

/** What was set aside, by the operation at `position` in its list. A class has no `key`. */
export interface SetAside {
  readonly position: number;
  readonly type: StoredName;
  readonly key?: FieldKey;
}

/** The key or the `@type` to keep it under. */
export function asideName({ position, type, key }: SetAside): string {
  return [key ?? '', position, type].join(MARK);
}

export function getSetAside(name: string): SetAside | undefined {
  if (!name.includes(MARK)) return undefined;
  const [key, position, type] = name.split(MARK);
  return {
    position: Number(position),
    type: type as StoredName,
    key: (key as FieldKey) || undefined,
  };
}

/** Stands for a value that a cast could not convert. It holds that in printed form. */
export const uncast = (printed: Json): Json => ({ [UNCAST]: printed });

export const getUncast = (value: Json | undefined): Json | undefined =>
  isJsonObject(value) ? value[UNCAST] : undefined;
