import type { Json } from '../../json/value.ts';

/** No more are reported. */
export const MAX_CONFLICTS = 100_000;

/** Values are in printed form; `undefined` is absent. */
export type MergeConflict = {
  /**
   * Property names as users write them. A Set's subdocument is named by its id's last part
   * (`Line/bolt`), its tagged text by language (`de`), a group of choices by its properties
   * (`card|cash`). Empty for a whole document.
   */
  path: string[];
  kind: 'BOTH_CHANGED' | 'BOTH_CREATED' | 'DELETED_BY_OURS' | 'DELETED_BY_THEIRS';
  base: Json | undefined;
  ours: Json | undefined;
  theirs: Json | undefined;
  /** The value with both sides' edits. Absent where they overlap. */
  combined?: Json;
};

/** A value is in input form; `null` removes. `COMBINED` is only for a conflict that has that value. */
export type Choice = ({ take: 'BASE' | 'OURS' | 'THEIRS' | 'COMBINED' } | { value: Json }) & {
  /** Set if the choice was made for all conflicts at once, and not for this one. */
  isBlanket?: boolean;
};

export type Resolver = (conflict: MergeConflict) => Choice | undefined;
