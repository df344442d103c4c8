/** Reads the type and the settings of one field. */
import { Kind, type FieldDefinitionNode, type NamedTypeNode, type TypeNode } from 'graphql';
import { jsonEquals, type Json, type JsonObject } from '../../json/value.ts';
import { Applied } from './applied.ts';
import type { Faults } from './faults.ts';
import type { Written } from './written.ts';

export interface SdlField {
  readonly node: FieldDefinitionNode;
  /** The stored name. */
  readonly name: string;
  readonly applied: Applied;
  /** As the JSON language writes it. */
  readonly range: Json;
  /** The range without what directives add to it. */
  readonly plainRange: Json;
  /** `[T!]`: a List that a write may leave out. */
  readonly isOptionalList: boolean;
}

export function readField(
  node: FieldDefinitionNode,
  resolve: (type: NamedTypeNode) => string,
  faults: Faults,
): SdlField {
  const applied = new Applied(node.directives, 'FIELD_DEFINITION', faults);
  if (node.arguments?.length)
    faults.add(node.arguments[0]!, 'A field of a class takes no arguments');
  const { item, depth, hasGaps } = unwrap(node.type);
  const type = resolve(item);
  const isRequired = node.type.kind === Kind.NON_NULL_TYPE;
  const [set, unfold] = [applied.get('set'), applied.get('unfold')];

  let family: JsonObject | undefined;
  if (depth === 0) family = isRequired ? undefined : { '@type': 'Optional' };
  else if (depth === 1 && !hasGaps) family = { '@type': 'List' };
  else family = { '@type': 'Array', '@dimensions': depth };
  const plainRange = family ? { ...family, '@class': type } : type;

  if (set && depth !== 1) faults.add(set.node, '@set is for a list, such as [String!]');
  else if (set) {
    const { min = 0, max = 'inf' } = set.args;
    family = { '@type': 'Set', '@min_cardinality': min, '@max_cardinality': max };
  }
  if (unfold && !family)
    faults.add(
      unfold.node,
      '@unfold is for a list or an optional field; put @unfoldable on the class',
    );
  return {
    node,
    name: applied.text('name', 'is') ?? node.name.value,
    applied,
    range: family ? { ...family, '@class': type, ...(unfold && { '@unfold': true }) } : type,
    plainRange,
    isOptionalList: family?.['@type'] === 'List' && !isRequired,
  };
}

function unwrap(type: TypeNode) {
  let [depth, hasGaps] = [0, true];
  while (type.kind !== Kind.NAMED_TYPE) {
    hasGaps = type.kind === Kind.LIST_TYPE;
    if (hasGaps) depth++;
    type = type.type;
  }
  return { item: type, depth, hasGaps };
}

/** GraphQL has a type repeat the fields of its interfaces. Such a field declares nothing new. */
export function repeats(field: SdlField, inherited: SdlField): boolean {
  if (field.applied.get('redeclared') || field.applied.get('choice')) return false;
  const isPlain = jsonEquals(field.range, field.plainRange);
  return (
    jsonEquals(field.range, inherited.range) ||
    (isPlain && jsonEquals(field.range, inherited.plainRange))
  );
}

export function writeSettings(
  field: SdlField,
  isOwn: boolean,
  written: Written,
  faults: Faults,
): void {
  const path = ['@metadata', 'varve', 'fields', field.name];
  written.places.note(path, field.node.name);
  for (const { name, node, directive, args } of field.applied.all) {
    if (!directive.setting) continue;
    const settings = directive.setting.store(args);
    if (!settings)
      faults.add(node, `@${name} takes one of ${Object.keys(directive.args!).join(', ')}`);
    for (const [key, value] of Object.entries(settings ?? {}))
      written.set([...path, key], value, node);
  }
  if (
    isOwn &&
    field.isOptionalList &&
    !field.applied.get('default') &&
    !field.applied.get('choice')
  )
    written.set([...path, 'default'], [], field.node.type);
}
