/** Estimates the memory of a generated schema, since generating it cannot be stopped halfway. */
import type { Schema } from '../../model/schema.ts';

/** Measured sizes. They are large because a class and its fields recur in filters, inputs, orderings and the rest. */
const BYTES = { own: 1_000_000, class: 230_000, field: 18_000, backlink: 12_000, value: 1000 };

export function footprintOfSchema({ classes, enums }: Schema): number {
  let bytes = BYTES.own + classes.size * BYTES.class;
  for (const { values } of enums.values()) bytes += values.length * BYTES.value;
  for (const { fields } of classes.values()) {
    for (const { range } of fields.values()) {
      const targets = range.kind === 'class' ? 1 + range.class.descendants.size : 0;
      bytes += BYTES.field + targets * BYTES.backlink;
    }
  }
  return bytes;
}
