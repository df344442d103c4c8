/**
 * Definitions as they are stored. They look as users write them, with one spelling:
 *
 * - no `@id`: the name is the key in the layer;
 * - every class, property and datatype is a stored name, in `@metadata.unique` too;
 * - `@inherits`, `@oneOf` and `@documentation` are non-empty lists, the first two sorted;
 * - `Cardinality` is `Set`, with only the bounds that bind; `Table` is a two-dimensional `Array`.
 *
 * Changing any of this changes the format.
 */
import { isJsonObject, type Json, type JsonObject } from '../../json/value.ts';
import { SYS } from '../context.ts';
import type { StoredName } from '../stored-iri.ts';

export const UNIT_RANGE = `${SYS}Unit` as StoredName;
export const JSON_RANGE = `${SYS}JSON` as StoredName;

export type FamilyForm = {
  readonly '@type': 'Optional' | 'Set' | 'List' | 'Array';
  readonly '@class': StoredName;
  readonly '@unfold'?: true;
  readonly '@min_cardinality'?: number;
  readonly '@max_cardinality'?: number;
  readonly '@dimensions'?: number;
};

export const FAMILY_NAMES = { optional: 'Optional', set: 'Set', list: 'List', array: 'Array' };

export type RangeForm = StoredName | FamilyForm;

export type KeyForm =
  | { readonly '@type': 'Lexical' | 'Hash'; readonly '@fields': readonly StoredName[] }
  | { readonly '@type': 'ValueHash' | 'Random' };

export type DocumentationForm = {
  readonly '@language'?: string;
  readonly '@properties'?: JsonObject;
  readonly '@values'?: JsonObject;
} & JsonObject;

export type Form = {
  readonly '@type': 'Class' | 'TaggedUnion' | 'Enum' | 'Foreign';
  readonly '@inherits'?: readonly StoredName[];
  readonly '@key'?: KeyForm;
  readonly '@base'?: string;
  readonly '@oneOf'?: readonly JsonObject[];
  readonly '@documentation'?: readonly DocumentationForm[];
  readonly '@value'?: readonly string[];
} & JsonObject;

export type Property = readonly [name: StoredName, range: RangeForm];

export const isKeyword = (key: string): boolean => key.startsWith('@');

export const isClassForm = (form: Form): boolean =>
  form['@type'] === 'Class' || form['@type'] === 'TaggedUnion';

export const rangeName = (range: RangeForm): StoredName =>
  typeof range === 'string' ? range : range['@class'];

/** The properties directly in a definition, or in one of its `@oneOf` groups. */
export function propertiesOf(holder: JsonObject): Property[] {
  return Object.entries(holder).filter(([key]) => !isKeyword(key)) as unknown as Property[];
}

export function declaredProperties(form: Form): Property[] {
  return [form, ...(form['@oneOf'] ?? [])].flatMap(propertiesOf);
}

export function declaredChoices(form: Form): StoredName[][] {
  const groups = [...(form['@type'] === 'TaggedUnion' ? [form] : []), ...(form['@oneOf'] ?? [])];
  return groups
    .map((group) => propertiesOf(group).map(([name]) => name))
    .filter((names) => names.length > 0);
}

export function declaredUnique(form: Form): readonly (readonly StoredName[])[] {
  const metadata: Json | undefined = form['@metadata'];
  if (!isClassForm(form) || !isJsonObject(metadata)) return [];
  return (metadata['unique'] ?? []) as StoredName[][];
}
