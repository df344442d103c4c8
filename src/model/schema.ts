/** A compiled schema: definitions with their names resolved and their inheritance flattened. */
import { compareText } from '../json/text.ts';
import type { Json, JsonObject } from '../json/value.ts';
import type { Context } from './context.ts';
import type { Datatype } from './datatypes/datatype.ts';
import type { FieldKey } from './document.ts';
import type { StoredName } from './stored-iri.ts';

/**
 * The content of a schema layer: canonical definitions by stored name, and the context under
 * `@context` unless it is the default one.
 */
export type Definitions = ReadonlyMap<string, JsonObject>;

export interface Schema {
  readonly definitions: Definitions;
  readonly context: Context;
  /** Classes and tagged unions, in the order of their stored names. */
  readonly classes: ReadonlyMap<StoredName, ClassDefinition>;
  readonly enums: ReadonlyMap<StoredName, EnumDefinition>;
}

interface Named {
  readonly storedName: StoredName;
  /** Compressed by the context, as users write it: `Book`, `ex:Book`, or the full IRI. */
  readonly name: string;
  /** From `@documentation`: the English text, else the first. */
  readonly description?: string;
}

export interface ClassDefinition extends Named {
  readonly abstract: boolean;
  readonly subdocument: boolean;
  readonly shared: boolean;
  readonly unfoldable: boolean;
  readonly key: Key;
  /** What ids of this class start with, before expansion: its `@base`, else `name/`. */
  readonly stem: string;
  /** The stem, expanded. */
  readonly stemIri: string;
  /** Own and inherited, choices included, in the order of their stored names. */
  readonly fields: ReadonlyMap<StoredName, Field>;
  /** Exactly one field of each group is present. */
  readonly choices: readonly (readonly Field[])[];
  /** Transitive, without the class itself. */
  readonly ancestors: ReadonlySet<ClassDefinition>;
  /** Transitive, without the class itself, in the order of their stored names. */
  readonly descendants: ReadonlySet<ClassDefinition>;
  /** Declared on this class; each holds across its instances and its descendants' together. */
  readonly unique: readonly (readonly Field[])[];
  readonly metadata?: Json;
}

export interface EnumDefinition extends Named {
  readonly values: readonly string[];
  readonly valueDescriptions: ReadonlyMap<string, string>;
}

export type Key =
  | { readonly strategy: 'Lexical' | 'Hash'; readonly fields: readonly Field[] }
  | { readonly strategy: 'ValueHash' | 'Random' };

export interface Field extends Named {
  /** Where a body keeps this field. */
  readonly key: FieldKey;
  readonly range: Range;
  readonly family: Family;
  /** In a `@oneOf` group or a tagged union, so it may be absent whatever its family. */
  readonly choice: boolean;
  readonly unfold: boolean;
}

export type Range =
  | { readonly kind: 'literal'; readonly datatype: Datatype }
  | { readonly kind: 'enum'; readonly enum: EnumDefinition }
  | { readonly kind: 'class'; readonly class: ClassDefinition }
  | { readonly kind: 'foreign'; readonly name: string }
  | { readonly kind: 'unit' }
  | { readonly kind: 'json' };

export type Family =
  | { readonly kind: 'required' | 'optional' | 'list' }
  | { readonly kind: 'set'; readonly min: number; readonly max: number }
  | { readonly kind: 'array'; readonly dimensions: number };

export const isCollection = ({ family }: Field): boolean =>
  family.kind !== 'required' && family.kind !== 'optional';

/** Whether a field of this family, outside a choice, needs a value. */
export const isMandatory = (family: Family): boolean =>
  family.kind === 'required' || family.kind === 'list' || (family.kind === 'set' && family.min > 0);

export const isSubclass = (candidate: ClassDefinition, range: ClassDefinition): boolean =>
  candidate === range || candidate.ancestors.has(range);

/** The classes whose instances count as `definition`'s, in the order of their stored names. */
export function concreteClasses(definition: ClassDefinition): ClassDefinition[] {
  return [definition, ...definition.descendants]
    .filter((candidate) => !candidate.abstract)
    .sort((a, b) => compareText(a.storedName, b.storedName));
}

export const storedNamesOf = (named: Iterable<Pick<Named, 'storedName'>>): Set<StoredName> =>
  new Set(Array.from(named, ({ storedName }) => storedName));

export const isLangString = ({ range }: Field): boolean =>
  range.kind === 'literal' && range.datatype.kind === 'langString';

export const hasSharedClasses = ({ classes }: Schema): boolean =>
  classes.values().some(({ shared }) => shared);
