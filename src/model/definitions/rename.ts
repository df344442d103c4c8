/** The one place that knows where a canonical definition mentions types and properties. */
import type { Json, JsonObject } from '../../json/value.ts';
import type { StoredName } from '../stored-iri.ts';
import { declaredUnique, type Form, isKeyword, type RangeForm } from './canonical.ts';

export interface Renaming {
  type(this: void, name: StoredName): string;
  property(this: void, name: StoredName): string;
}

/** The result keeps the canonical shape, but its lists may no longer be sorted. */
export function renameIn(form: Form, renaming: Renaming): Form {
  const { type, property } = renaming;
  const renamed: Record<string, Json> = renameProperties(form, renaming);
  const { '@inherits': parents, '@key': key, '@oneOf': groups, '@documentation': texts } = form;
  const unique = declaredUnique(form);

  if (parents) renamed['@inherits'] = parents.map(type);
  if (key && '@fields' in key)
    renamed['@key'] = { ...key, '@fields': key['@fields'].map(property) };
  if (groups) renamed['@oneOf'] = groups.map((group) => renameProperties(group, renaming));
  if (texts) {
    renamed['@documentation'] = texts.map((entry) => {
      const described = Object.entries(entry['@properties'] ?? {}).map(
        ([name, text]) => [property(name as StoredName), text] as const,
      );
      return described.length > 0
        ? { ...entry, '@properties': Object.fromEntries(described) }
        : entry;
    });
  }
  if (unique.length > 0) {
    const metadata = form['@metadata'] as JsonObject;
    renamed['@metadata'] = { ...metadata, unique: unique.map((names) => names.map(property)) };
  }
  return renamed as Form;
}

function renameProperties(holder: JsonObject, { type, property }: Renaming): JsonObject {
  const entries = Object.entries(holder).map(([key, value]): [string, Json] => {
    if (isKeyword(key)) return [key, value];
    const range = value as RangeForm;
    return [
      property(key as StoredName),
      typeof range === 'string' ? type(range) : { ...range, '@class': type(range['@class']) },
    ];
  });
  return Object.fromEntries(entries);
}
