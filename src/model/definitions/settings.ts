/**
 * `@metadata.varve`, the settings that Varve itself reads from a definition.
 *
 * They are stored as they were written. A store may hold anything under that key, so they are
 * checked only when a definition is written, and readers pass over what they cannot use.
 */
import { getOwn, isJsonObject, type Json, type JsonObject } from '../../json/value.ts';
import { depthOf } from '../collections.ts';
import type { Context } from '../context.ts';
import { NUMBER_KINDS } from '../datatypes/datatype.ts';
import { getField } from '../layout.ts';
import { type ClassDefinition, type Field, isCollection, type Schema } from '../schema.ts';
import type { StoredName } from '../stored-iri.ts';
import type { Form } from './canonical.ts';

export type MergeRule = 'combine' | 'sum' | 'max' | 'min';

export const TIME_TYPES = new Set(['xsd:dateTime', 'xsd:dateTimeStamp', 'xsd:date', 'xsd:time']);

const datatypeOf = (field: Field) =>
  field.range.kind === 'literal' && !isCollection(field) ? field.range.datatype : undefined;

const isNumber = (field: Field) => NUMBER_KINDS.has(datatypeOf(field)?.kind ?? '');

const isOrdered = (field: Field) =>
  isNumber(field) || TIME_TYPES.has(datatypeOf(field)?.name ?? '');

/** Free text. Mixing two edits of a date or a URI would give a value that nobody meant. */
export const isText = (field: Field): boolean =>
  ['xsd:string', 'xsd:normalizedString', 'xsd:token', 'rdf:langString'].includes(
    datatypeOf(field)?.name ?? '',
  );

export const isSequence = (field: Field): boolean =>
  depthOf(field) === 1 && field.family.kind !== 'set';

export const MERGE_RULES: Record<MergeRule, { suits: (field: Field) => boolean; needs: string }> = {
  combine: {
    suits: (field) =>
      isText(field) || isSequence(field) || (field.range.kind === 'json' && !isCollection(field)),
    needs: 'a string, a List, an Array of one dimension or sys:JSON',
  },
  sum: { suits: isNumber, needs: 'one number' },
  max: { suits: isOrdered, needs: 'one number or time' },
  min: { suits: isOrdered, needs: 'one number or time' },
};

export const isMergeRule = (value: Json | undefined): value is MergeRule =>
  typeof value === 'string' && Object.hasOwn(MERGE_RULES, value);

export const partOf = (holder: Json | undefined, key: string) =>
  isJsonObject(holder) ? getOwn(holder, key) : undefined;

function fieldSettings(metadata: Json | undefined): [written: string, settings: Json][] {
  const fields = partOf(partOf(metadata, 'varve'), 'fields');
  return isJsonObject(fields) ? Object.entries(fields) : [];
}

/** One key of the settings of each field, from a class and its ancestors. The nearest come last. */
export function settingsOf(schema: Schema, definition: ClassDefinition, key: string) {
  const lineage = [definition, ...definition.ancestors]
    .filter(({ metadata }) => metadata !== undefined)
    .reverse()
    .sort((a, b) => a.ancestors.size - b.ancestors.size);
  return lineage.flatMap((owner) =>
    fieldSettings(owner.metadata).flatMap(([written, settings]) => {
      const [field, setting] = [getField(schema, definition, written), partOf(settings, key)];
      return field && setting !== undefined ? { field, setting, owner } : [];
    }),
  );
}

const rulesByClass = new WeakMap<ClassDefinition, ReadonlyMap<Field, MergeRule>>();

/** A class has its ancestors' rules, unless it gives the field one of its own. */
export function mergeRulesOf(schema: Schema, definition: ClassDefinition) {
  return rulesByClass.getOrInsertComputed(definition, () => {
    const rules = new Map<Field, MergeRule>();
    for (const { field, setting } of settingsOf(schema, definition, 'merge')) {
      if (isMergeRule(setting) && MERGE_RULES[setting].suits(field)) rules.set(field, setting);
    }
    return rules;
  });
}

/** Moves each property's settings to the name that `rename` gives, or drops them if it gives none. */
export function renameInSettings(
  context: Context,
  form: Form,
  rename: (name: StoredName) => StoredName | undefined,
): Form {
  const entries = fieldSettings(form['@metadata']);
  if (entries.length === 0) return form;
  const renamed = entries.flatMap(([written, settings]): [string, Json][] => {
    const name = context.getName(written);
    const kept = name && rename(name);
    if (kept === name) return [[written, settings]];
    return kept ? [[context.compressName(kept), settings]] : [];
  });
  const metadata = form['@metadata'] as JsonObject;
  const varve = { ...(metadata['varve'] as JsonObject), fields: Object.fromEntries(renamed) };
  return { ...form, '@metadata': { ...metadata, varve } };
}
