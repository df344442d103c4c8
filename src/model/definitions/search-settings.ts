/** Which texts take part in full-text search, from `search` under `@metadata.varve.fields`. */
import { isJsonNumber, numberText } from '../../json/number.ts';
import { isJsonObject, type Json } from '../../json/value.ts';
import { show } from '../report.ts';
import type { ClassDefinition, Field, Schema } from '../schema.ts';
import type { StoredName } from '../stored-iri.ts';
import { isText, settingsOf } from './settings.ts';

export interface SearchSetting {
  readonly weight: number;
  readonly language?: string;
}

/** A field that holds searched texts. Without a setting, it holds subdocuments that have some. */
export interface SearchedField {
  readonly field: Field;
  readonly setting?: SearchSetting;
}

/** The searched fields of one class and of the subdocuments that it can hold, by class. */
export type SearchedFields = ReadonlyMap<StoredName, readonly SearchedField[]>;

const [LEAST_WEIGHT, MOST_WEIGHT] = [0.001, 1000];
const LANGUAGE_TAG = /^[a-z]{2,3}(-[a-z\d]+)*$/i;

/** The setting, or else what is wrong with it. */
export function readSearchSetting(written: Json, field: Field): SearchSetting | string {
  // Each member of a collection is a text of its own.
  if (!isText({ ...field, family: { kind: 'required' } }))
    return '"search" is for a property that holds text';
  if (written === true) return { weight: 1 };
  if (!isJsonObject(written)) return 'expected true, or an object with "weight" or "language"';

  const { weight: given = 1, language, ...others } = written;
  const [other] = Object.keys(others);
  if (other !== undefined) return `unknown key ${show(other)}; expected "weight" or "language"`;
  const weight = isJsonNumber(given) ? Number(numberText(given)) : NaN;
  if (!(weight >= LEAST_WEIGHT && weight <= MOST_WEIGHT))
    return `expected a weight from ${LEAST_WEIGHT} to ${MOST_WEIGHT}, got ${show(given)}`;
  if (language === undefined) return { weight };
  return typeof language === 'string' && LANGUAGE_TAG.test(language)
    ? { weight, language }
    : `expected a language tag such as "de", got ${show(language)}`;
}

const known = new WeakMap<Schema, ReadonlyMap<StoredName, SearchedFields>>();

/** Has each concrete class, other than those of subdocuments, whose instances can hold a searched text. */
export function searchedClassesOf(schema: Schema): ReadonlyMap<StoredName, SearchedFields> {
  return known.getOrInsertComputed(schema, () => {
    const concrete = [...schema.classes.values()].filter(({ abstract }) => !abstract);
    const fields = new Map(concrete.map((one) => [one, ownTexts(schema, one)]));
    const holdings = concrete.flatMap((holder) =>
      [...holder.fields.values()].flatMap((field) =>
        subdocumentClassesIn(field).map((inner) => ({ holder, field, inner })),
      ),
    );
    const byInner = Map.groupBy(holdings, ({ inner }) => inner);
    const searched = new Set(concrete.filter((one) => fields.get(one)!.length > 0));
    for (const inner of searched) {
      for (const { holder, field } of byInner.get(inner) ?? []) {
        const own = fields.get(holder)!;
        if (!own.some((one) => one.field === field)) own.push({ field });
        searched.add(holder);
      }
    }

    function reachedFrom(top: ClassDefinition): SearchedFields {
      const reached = new Set([top]);
      for (const one of reached)
        for (const inner of fields.get(one)!.flatMap(({ field }) => subdocumentClassesIn(field)))
          if (searched.has(inner)) reached.add(inner);
      return new Map(Array.from(reached, (one) => [one.storedName, fields.get(one)!]));
    }
    const tops = concrete.filter((one) => searched.has(one) && !one.subdocument);
    return new Map(tops.map((top) => [top.storedName, reachedFrom(top)]));
  });
}

/** A class has its ancestors' settings, unless it gives the field one of its own. */
function ownTexts(schema: Schema, definition: ClassDefinition): SearchedField[] {
  const settings = new Map<Field, SearchSetting>();
  for (const { field, setting } of settingsOf(schema, definition, 'search')) {
    const read = readSearchSetting(setting, field);
    if (typeof read !== 'string') settings.set(field, read);
  }
  return [...definition.fields.values()]
    .filter((field) => settings.has(field))
    .map((field) => ({ field, setting: settings.get(field) }));
}

const subdocumentClassesIn = ({ range }: Field) =>
  range.kind === 'class'
    ? [range.class, ...range.class.descendants].filter((one) => one.subdocument && !one.abstract)
    : [];
