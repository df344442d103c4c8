/** Gives a draft a new schema, and rewrites the documents whose encoding that alters. */
import type { Json } from '../../json/value.ts';
import { conformDocument } from '../../model/conform.ts';
import { inferMigration } from '../../model/migration/infer.ts';
import { UNRECORDED } from '../../model/migration/recorded.ts';
import type { Schema } from '../../model/schema.ts';
import { MAX_VIOLATIONS } from '../../model/report.ts';
import type { Draft } from './draft.ts';

/**
 * No later write can mend a wrong id, since an update keeps the id and a replacement checks it
 * again.
 */
const KEY_VIOLATION = 'key_change_invalid';

/** How a commit records a change of the schema that was not made by a migration. */
export const operationsFor = (from: Schema, to: Schema): readonly Json[] =>
  inferMigration(from, to) ?? [UNRECORDED];

/** Documents that do not fit stay as they are: later writes of the draft may still mend them. */
export async function changeSchema(
  draft: Draft,
  schema: Schema,
  operations = operationsFor(draft.schema, schema),
): Promise<void> {
  const source = await draft.source();
  const types = draft.adoptSchema(schema, operations);
  if (types.size === 0) return;
  await source.withHoldersOf(types, async (batches) => {
    for await (const documents of batches) {
      for (const document of documents) {
        const { body, violations } = conformDocument(source.schema, schema, document);
        if (body !== document.body) draft.put(document.id, body);
        draft.report(violations.filter(({ code }) => code === KEY_VIOLATION));
        if (violations.length === 0) draft.provisional.delete(document.id);
        else if (draft.provisional.size < MAX_VIOLATIONS)
          draft.provisional.set(document.id, violations);
      }
      await draft.settle();
    }
  });
}
