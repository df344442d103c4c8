/** Diffs and patches of any JSON. They need no database. */
import { diffJson, type DiffOptions } from '../json/diff.ts';
import { applyPatch, type PatchOptions, type PatchResult } from '../json/patch.ts';
import { toJson, type Json } from '../json/value.ts';

/** The patch that turns `before` into `after`. */
export const diff = (before: unknown, after: unknown, options?: DiffOptions): Json =>
  diffJson(toJson(before), toJson(after), options);

/** Leaves `before` as it is. A patch that does not fit gives its conflicts, not an error. */
export const patch = (before: unknown, changes: unknown, options?: PatchOptions): PatchResult =>
  applyPatch(toJson(before), toJson(changes), options);
