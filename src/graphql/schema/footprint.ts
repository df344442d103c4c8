/** Estimates the memory of a generated schema, since generating it cannot be stopped halfway. */
import { isEnumType, type GraphQLSchema } from 'graphql';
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

/** Measured too. A member is a field, an argument or a value. */
const EXCERPT_BYTES = { type: 1000, member: 500 };
/** Resolvers hold the classes and their names. Some of Varve's own root fields hold Pothos's records too. */
const SHARE_HELD = { always: 0.05, byOwnFields: 0.5 };

export function footprintOfExcerpt(schema: GraphQLSchema, wholeBytes: number): number {
  const hasOwnFields = [
    schema.getQueryType(),
    schema.getMutationType(),
    schema.getSubscriptionType(),
  ]
    .flatMap((root) => Object.keys(root?.getFields() ?? {}))
    .some((name) => name.startsWith('_') && name !== '_count');
  const held = Math.ceil(wholeBytes * (hasOwnFields ? SHARE_HELD.byOwnFields : SHARE_HELD.always));
  const types = Object.values(schema.getTypeMap());
  let members = 0;
  for (const type of types) {
    if (isEnumType(type)) members += type.getValues().length;
    if (!('getFields' in type)) continue;
    for (const field of Object.values<object>(type.getFields()))
      members += 1 + ('args' in field ? (field.args as unknown[]).length : 0);
  }
  return held + types.length * EXCERPT_BYTES.type + members * EXCERPT_BYTES.member;
}
