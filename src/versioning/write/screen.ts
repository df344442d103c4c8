/** What stands between a transaction's document writes and its draft, for a user who sees only a part. */
import type { Violation } from '../../common/errors.ts';
import type { InputOptions } from '../../model/input/reader.ts';
import type { StoredId } from '../../model/stored-iri.ts';
import type { Update } from '../../model/update.ts';
import type { Source } from '../../query/source.ts';
import type { DocumentDraft } from './draft.ts';

/** It shows the documents as the user sees them, and keeps the user's writes until `apply`. */
export interface Screen extends DocumentDraft, Pick<InputOptions, 'prepare'> {
  source(): Promise<Source>;
  /** As they were before the transaction. */
  versionsOf(ids: readonly StoredId[]): Promise<number[]>;
  /** An update may name a field that the user cannot see, which the new body would not tell. */
  noteUpdate(id: StoredId, update: Update): void;
  /** Drops the links to what was deleted, and puts all into the draft. Throws if the user may not. */
  apply(): Promise<void>;
  /** What the user may be told of the violations that the draft has after `apply`. */
  screenViolations(violations: readonly Violation[]): Promise<Violation[]>;
}
