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
import { nearestName } from '../nearest-name.ts';
import { type Report, show } from '../report.ts';
import { type ClassDefinition, type Field, isCollection, type Schema } from '../schema.ts';
import type { StoredName } from '../stored-iri.ts';
import type { Form } from './canonical.ts';

export type MergeRule = 'combine' | 'sum' | 'max' | 'min';

const CODE = 'invalid_varve_metadata';

const TIME_TYPES = new Set(['xsd:dateTime', 'xsd:dateTimeStamp', 'xsd:date', 'xsd:time']);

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

const MERGE_RULES: Record<MergeRule, { suits: (field: Field) => boolean; needs: string }> = {
  combine: {
    suits: (field) =>
      isText(field) || isSequence(field) || (field.range.kind === 'json' && !isCollection(field)),
    needs: 'a string, a List, an Array of one dimension or sys:JSON',
  },
  sum: { suits: isNumber, needs: 'one number' },
  max: { suits: isOrdered, needs: 'one number or time' },
  min: { suits: isOrdered, needs: 'one number or time' },
};

const isMergeRule = (value: Json | undefined): value is MergeRule =>
  typeof value === 'string' && Object.hasOwn(MERGE_RULES, value);

const partOf = (holder: Json | undefined, key: string) =>
  isJsonObject(holder) ? getOwn(holder, key) : undefined;

function fieldSettings(metadata: Json | undefined): [written: string, settings: Json][] {
  const fields = partOf(partOf(metadata, 'varve'), 'fields');
  return isJsonObject(fields) ? Object.entries(fields) : [];
}

const rulesByClass = new WeakMap<ClassDefinition, ReadonlyMap<Field, MergeRule>>();

/** A class has its ancestors' rules, unless it gives the field one of its own. */
export function mergeRulesOf(schema: Schema, definition: ClassDefinition) {
  const known = rulesByClass.get(definition);
  if (known) return known;
  const rules = new Map<Field, MergeRule>();
  for (const { metadata } of [definition, ...definition.ancestors].reverse()) {
    for (const [written, settings] of fieldSettings(metadata)) {
      const [field, rule] = [getField(schema, definition, written), partOf(settings, 'merge')];
      if (field && isMergeRule(rule) && MERGE_RULES[rule].suits(field)) rules.set(field, rule);
    }
  }
  rulesByClass.set(definition, rules);
  return rules as ReadonlyMap<Field, MergeRule>;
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

/** `key` is the definition's key in the schema, which may be the context's. */
export function checkSettings(schema: Schema, key: string, report: Report): void {
  const settings = partOf(schema.definitions.get(key)?.['@metadata'], 'varve');
  if (settings === undefined) return;
  const definition = schema.classes.get(key as StoredName);
  report.path.push('@metadata', 'varve');
  forEachKey(settings, definition ? ['fields'] : [], report, (_, fields) => {
    const names = [...definition!.fields.values()].map(({ name }) => name);
    const spell = (written: string) => getField(schema, definition!, written)?.name ?? written;
    const checkOne = (name: string, one: Json) =>
      checkField(getField(schema, definition!, name)!, one, report);
    forEachKey(fields, names, report, checkOne, spell);
  });
}

function checkField(field: Field, settings: Json, report: Report): void {
  forEachKey(settings, ['merge'], report, (_, rule) => {
    if (!isMergeRule(rule)) return reportUnknown('rule', rule, Object.keys(MERGE_RULES), report);
    const { suits, needs } = MERGE_RULES[rule];
    if (!suits(field)) report.add(CODE, `"${rule}" is for a property that holds ${needs}`);
  });
}

function forEachKey(
  holder: Json,
  known: readonly string[],
  report: Report,
  check: (key: string, value: Json) => void,
  spell = (written: string) => written,
): void {
  if (!isJsonObject(holder)) return report.expected(CODE, 'an object', holder);
  for (const [key, value] of Object.entries(holder)) {
    report.within(key, () =>
      known.includes(spell(key)) ? check(key, value) : reportUnknown('key', key, known, report),
    );
  }
}

function reportUnknown(what: string, found: Json, known: readonly string[], report: Report): void {
  const nearest = nearestName(typeof found === 'string' ? found : '', known);
  const advice = nearest === undefined ? 'none belongs here' : `did you mean ${show(nearest)}?`;
  report.add(CODE, `unknown ${what} ${show(found)}; ${advice}`);
}
