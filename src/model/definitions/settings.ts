/**
 * `@metadata.varve`, the settings that Varve itself reads from a definition.
 *
 * They are stored as they were written. A store may hold anything under that key, so they are
 * checked only when a definition is written, and readers pass over what they cannot use.
 */
import { getAt, isJsonArray, isJsonObject, type Json, type JsonObject } from '../../json/value.ts';
import { depthOf } from '../collections.ts';
import type { Context } from '../context.ts';
import { NUMBER_KINDS } from '../datatypes/datatype.ts';
import { getField } from '../layout.ts';
import { show } from '../report.ts';
import { type ClassDefinition, type Field, isCollection, type Schema } from '../schema.ts';
import type { StoredName } from '../stored-iri.ts';
import { isTimeName, type TimeName } from '../time-names.ts';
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

export const partOf = (holder: Json | undefined, key: string) => getAt(holder, key);

function fieldSettings(metadata: Json | undefined): [written: string, settings: Json][] {
  const fields = getAt(metadata, 'varve', 'fields');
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
      const [field, setting] = [getField(schema, definition, written), getAt(settings, key)];
      return field && setting !== undefined ? { field, setting, owner } : [];
    }),
  );
}

/**
 * Returns a function that gives one setting of each field of a class. A class has its ancestors'
 * settings, unless it gives the field one of its own. `read` gives undefined for one that is of no use.
 */
export function inheritedSetting<Value>(
  key: string,
  read: (setting: Json, field: Field) => Value | undefined,
) {
  const byClass = new WeakMap<ClassDefinition, ReadonlyMap<Field, Value>>();
  return (schema: Schema, definition: ClassDefinition) =>
    byClass.getOrInsertComputed(definition, () => {
      const values = new Map<Field, Value>();
      for (const { field, setting } of settingsOf(schema, definition, key)) {
        const value = read(setting, field);
        if (value !== undefined) values.set(field, value);
      }
      return values;
    });
}

export const mergeRulesOf = inheritedSetting('merge', (rule, field) =>
  isMergeRule(rule) && MERGE_RULES[rule].suits(field) ? rule : undefined,
);

/** The most fields that the planner puts in one index: three for equality, and one to sort by. */
const MOST_INDEX_FIELDS = 4;

/** Whether a declared index is that of a time. A property of the same name goes first. */
export const isIndexOfTime = (
  schema: Schema,
  definition: ClassDefinition,
  written: Json,
): written is [TimeName] =>
  isJsonArray(written) &&
  written.length === 1 &&
  isTimeName(written[0]) &&
  !getField(schema, definition, written[0]);

/** The fields of any other declared index, or else what is wrong with it. */
export function readIndex(
  schema: Schema,
  definition: ClassDefinition,
  written: Json,
): Field[] | string {
  if (!isJsonArray(written) || written.length === 0 || written.length > MOST_INDEX_FIELDS)
    return `an index is a list of 1 to ${MOST_INDEX_FIELDS} properties`;
  const fields: Field[] = [];
  for (const name of written) {
    const field = typeof name === 'string' ? getField(schema, definition, name) : undefined;
    if (!field && isTimeName(name)) return `${name} has an index of its own; declare it alone`;
    if (!field) return `${definition.name} has no property ${show(name)}`;
    const { range } = field;
    if (range.kind === 'json') return `${field.name} is untyped JSON, which no index holds`;
    if (range.kind === 'class' && range.class.subdocument)
      return `${field.name} holds subdocuments; declare the index in ${range.class.name}`;
    fields.push(field);
  }
  if (new Set(fields).size < fields.length) return 'an index names each property once';
  return fields.filter(isCollection).length > 1 ? 'an index may have only one collection' : fields;
}

const writtenIndexes = (metadata: Json | undefined) => {
  const indexes = getAt(metadata, 'varve', 'indexes');
  return isJsonArray(indexes) ? indexes : [];
};

export const declaredIndexes = (schema: Schema, definition: ClassDefinition): Field[][] =>
  writtenIndexes(definition.metadata)
    .map((written) => readIndex(schema, definition, written))
    .filter((read) => typeof read !== 'string');

/** The index of a time covers all classes, whichever of them declares it. */
export const declaredTimes = (schema: Schema): TimeName[] =>
  [...schema.classes.values()].flatMap((definition) =>
    writtenIndexes(definition.metadata)
      .filter((written) => isIndexOfTime(schema, definition, written))
      .flat(),
  );

/** Moves each property's settings to the name that `rename` gives, or drops them and its indexes if it gives none. */
export function renameInSettings(
  context: Context,
  form: Form,
  rename: (name: StoredName) => StoredName | undefined,
): Form {
  const [entries, indexes] = [fieldSettings(form['@metadata']), writtenIndexes(form['@metadata'])];
  if (entries.length === 0 && indexes.length === 0) return form;
  const respell = (written: string) => {
    const name = context.getName(written);
    const kept = name && rename(name);
    return kept === name ? written : kept && context.compressName(kept);
  };
  const fields = entries.flatMap(([written, settings]): [string, Json][] => {
    const name = respell(written);
    return name === undefined ? [] : [[name, settings]];
  });
  const keptIndexes = indexes.flatMap((index) => {
    if (!isJsonArray(index)) return [index];
    const names = index.map((name) => (typeof name === 'string' ? respell(name) : name));
    return names.includes(undefined) ? [] : [names as Json[]];
  });
  const metadata = form['@metadata'] as JsonObject;
  const varve = {
    ...(metadata['varve'] as JsonObject),
    ...(entries.length > 0 && { fields: Object.fromEntries(fields) }),
    ...(indexes.length > 0 && { indexes: keptIndexes }),
  };
  return { ...form, '@metadata': { ...metadata, varve } };
}
