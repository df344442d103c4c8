/** Diffs and patches of any JSON. They need no database. */
import { diffJson, type DiffOptions } from '../json/diff.ts';
import { applyPatch, type PatchOptions, type PatchResult } from '../json/patch.ts';
import { toJson, type Json } from '../json/value.ts';
import { refuseMisspeltKeys } from './values.ts';

/** The patch that turns `before` into `after`. */
export function diff(before: unknown, after: unknown, options?: DiffOptions): Json {
  refuseMisspeltKeys(options, ['keep', 'copyValue']);
  return diffJson(toJson(before), toJson(after), options);
}

/** Leaves `before` as it is. A patch that does not fit gives its conflicts, not an error. */
export function patch(before: unknown, changes: unknown, options?: PatchOptions): PatchResult {
  refuseMisspeltKeys(options, ['matchFinalState']);
  return applyPatch(toJson(before), toJson(changes), options);
}
