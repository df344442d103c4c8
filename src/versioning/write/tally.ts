/** Counts what one step of a migration did to the documents, from the states before and after it. */
import { printCanonical } from '../../json/print.ts';
import type { Json } from '../../json/value.ts';
import { isBody } from '../../model/body.ts';
import type { Body } from '../../model/document.ts';
import { getClass, valuesOf } from '../../model/members.ts';
import type { Succession } from '../../model/migration/step.ts';
import type { ClassDefinition, Field, Schema } from '../../model/schema.ts';
import type { LayerSource } from '../../query/layer-source.ts';
import type { Draft } from './draft.ts';

export interface Tally {
  readonly changedDocuments: number;
  readonly deletedDocuments: number;
  /** Values that were added, converted or moved to another field. A new id counts as one. */
  readonly changedValues: number;
  /** Each member of a collection counts, and so does a subdocument. */
  readonly droppedValues: number;
}

type Visit = (value: Json, field: Field, owner: ClassDefinition) => void;

function forEachValue(schema: Schema, body: Body, visit: Visit): void {
  const owner = getClass(schema, body);
  for (const field of owner?.fields.values() ?? []) {
    for (const value of valuesOf(body, field)) {
      const isSubdocument = field.range.kind === 'class' && isBody(value);
      visit(isSubdocument ? value['@type'] : value, field, owner!);
      if (isSubdocument) forEachValue(schema, value, visit);
    }
  }
}

/**
 * A document that moves shows as one that goes and one that comes. So what is deleted or dropped is
 * counted as what is missing in the sum: of all documents, and of the values of each field.
 */
export async function tally(
  draft: Draft,
  from: LayerSource,
  followField: Succession['followField'],
): Promise<Tally> {
  const to = await draft.source();
  const missing = new Map<Field | undefined, number>();
  const add = <Key>(counts: Map<Key, number>, key: Key, amount: number) =>
    counts.set(key, (counts.get(key) ?? 0) + amount).get(key)!;
  let [left, arrived, changedValues] = [0, 0, 0];

  for await (const changes of from.layer.changesTo(to.layer)) {
    for (const { before, after } of changes) {
      const old = new Map<string, number>();
      if (before) {
        left++;
        forEachValue(from.schema, before, (value, field, owner) => {
          add(missing, followField(owner, field), 1);
          if (after) add(old, printCanonical([field.key, value]), 1);
        });
      }
      if (!after) continue;
      arrived++;
      if (!before) changedValues++;
      forEachValue(to.schema, after, (value, field) => {
        add(missing, field, -1);
        if (before && add(old, printCanonical([field.key, value]), -1) < 0) changedValues++;
      });
    }
    await draft.settle();
  }
  const droppedValues = missing.values().reduce((sum, count) => sum + Math.max(0, count), 0);
  return {
    changedDocuments: arrived,
    deletedDocuments: left - arrived,
    changedValues,
    droppedValues,
  };
}
