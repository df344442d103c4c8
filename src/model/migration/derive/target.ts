/** The classes that a migration is to lead to. */
import type { Violation } from '../../../common/errors.ts';
import type { Schema } from '../../schema.ts';

/** Names are as users write them. With an `owner`, it is of a property of that class. */
export interface Rename {
  readonly owner?: string;
  readonly from: string;
  readonly to: string;
}

export interface Target {
  readonly schema: Schema;
  readonly renames?: readonly Rename[];
  /** Adds to a violation about a definition where that was written. */
  readonly locate?: (violation: Violation) => Violation;
}
