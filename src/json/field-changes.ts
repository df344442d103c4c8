import { compareText } from './text.ts';
import { getOwn, isJsonObject, type Json, jsonEquals } from './value.ts';

export interface FieldChange {
  readonly path: string[];
  /** Undefined where the field is absent. */
  readonly before: Json | undefined;
  readonly after: Json | undefined;
}

/**
 * The values that differ, in order of path. Descends where both sides are objects; an array is one
 * value. When a whole side is absent, each top-level key of the other is a change.
 */
export function fieldChanges(before: Json | undefined, after: Json | undefined): FieldChange[] {
  if (before === undefined && isJsonObject(after)) return changesAt([], {}, after);
  if (after === undefined && isJsonObject(before)) return changesAt([], before, {});
  return changesAt([], before, after);
}

function changesAt(path: string[], before?: Json, after?: Json): FieldChange[] {
  if (!isJsonObject(before) || !isJsonObject(after)) {
    return jsonEquals(before, after) ? [] : [{ path, before, after }];
  }
  const changed: string[] = [];
  for (const key in before) if (before[key] !== getOwn(after, key)) changed.push(key);
  for (const key in after) if (!Object.hasOwn(before, key)) changed.push(key);
  return changed
    .sort(compareText)
    .flatMap((key) => changesAt([...path, key], getOwn(before, key), getOwn(after, key)));
}
