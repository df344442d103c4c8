/**
 * Constraints on values. They are checked on what a draft turns out to change, so they hold for
 * every kind of write and merge alike.
 */
import { pace } from '../../common/pace.ts';
import { violationsOf } from '../../model/conform.ts';
import { checkConstraints, constraintsOf, isSameConstraint } from '../../model/constraints.ts';
import type { Body, Document } from '../../model/document.ts';
import { Report } from '../../model/report.ts';
import { storedNamesOf, type ClassDefinition, type Schema } from '../../model/schema.ts';
import type { LayerSource } from '../../query/layer-source.ts';
import type { DocumentChange } from '../../query/layer.ts';
import type { Draft } from './draft.ts';

const constrainedBySchema = new WeakMap<Schema, readonly ClassDefinition[]>();

export const constrainedClasses = (schema: Schema) =>
  constrainedBySchema.getOrInsertComputed(schema, () =>
    [...schema.classes.values()].filter((one) => constraintsOf(schema, one).size > 0),
  );

export async function checkChangedValues(draft: Draft, changes: readonly DocumentChange[]) {
  for (const { id, before, after } of changes) {
    if (after) check(draft, { id, body: after }, before);
    await pace();
  }
}

/** Checks all instances of each class that has gained a constraint. */
export async function checkNewConstraints(draft: Draft, source: LayerSource): Promise<void> {
  const [from, to] = [draft.base.schema, draft.schema];
  const hasGained = (definition: ClassDefinition) => {
    const old = from.classes.get(definition.storedName);
    return [...constraintsOf(to, definition)].some(([{ storedName }, constraints]) => {
      const field = old?.fields.get(storedName);
      const held = (field && constraintsOf(from, old!).get(field)) ?? [];
      return constraints.some((one) => !held.some((other) => isSameConstraint(one, other)));
    });
  };
  const gained = constrainedClasses(to).filter(hasGained);
  if (gained.length === 0) return;
  await source.withHoldersOf(storedNamesOf(gained), async (batches) => {
    for await (const documents of batches) {
      for (const document of documents) {
        check(draft, document);
        await draft.settle();
      }
    }
  });
}

function check(draft: Draft, document: Document, before?: Body): void {
  const report = new Report();
  checkConstraints(draft.schema, document.body, report, before);
  draft.report(violationsOf(draft.schema, document, report));
}
