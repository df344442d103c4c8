/** Says when a merge has found enough conflicts to report, and should look no further. */
import { printedLength } from '../../common/footprint.ts';
import { MAX_CONFLICTS } from '../../model/merge/conflict.ts';

/** Conflicts quote their values, which may be large. */
const MAX_LENGTH = 16 * 1024 * 1024;

export class ConflictQuota {
  #count = 0;
  #length = 0;

  get isUsedUp(): boolean {
    return this.#count >= MAX_CONFLICTS || this.#length >= MAX_LENGTH;
  }

  note(conflicts: readonly object[]): void {
    this.#count += conflicts.length;
    this.#length += printedLength(conflicts, MAX_LENGTH);
  }
}
