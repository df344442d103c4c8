/** The definitions of a ruled user's classes, for `_classes`, frames and diffs. They name nothing closed. */
import {
  getAt,
  isJsonObject,
  jsonEquals,
  withoutKey,
  type Json,
  type JsonObject,
} from '../json/value.ts';
import { CONTEXT_KEY, DEFAULT_CONTEXT } from '../model/context.ts';
import { FAMILY_NAMES, JSON_RANGE, UNIT_RANGE, type Form } from '../model/definitions/canonical.ts';
import { getField } from '../model/layout.ts';
import {
  storedNamesOf,
  type ClassDefinition,
  type Definitions,
  type Field,
  type Schema,
} from '../model/schema.ts';
import { toStoredName, type StoredName } from '../model/stored-iri.ts';

type Parts = Omit<Schema, 'definitions'>;

const KEPT_KEYWORDS = ['@base', '@shared', '@subdocument', '@unfoldable'];

export function openDefinitions(full: Schema, parts: Parts): Definitions {
  const definitions = new Map<string, JsonObject>();
  const keep = (name: string) => definitions.set(name, full.definitions.get(name)!);
  const { definition: context } = parts.context;
  if (!jsonEquals(context, DEFAULT_CONTEXT.definition)) definitions.set(CONTEXT_KEY, context);
  for (const name of parts.enums.keys()) keep(name);
  for (const [name, open] of parts.classes) {
    definitions.set(name, formOf(full, open));
    for (const field of open.fields.values())
      if (field.range.kind === 'foreign') keep(rangeOf(full, field));
  }
  return definitions;
}

/** Only Varve's own settings of open fields stay, since other metadata may name any field. */
export function openMetadata(
  full: Schema,
  original: ClassDefinition,
  open: ClassDefinition,
): Json | undefined {
  const declared = storedNamesOf(declaredFields(open));
  const fields = new Map<string, JsonObject>();
  for (const holder of [original, ...original.ancestors].reverse()) {
    const written = asObject(getAt(holder.metadata, 'varve', 'fields'));
    for (const [name, settings] of Object.entries(written)) {
      const field = getField(full, open, name);
      if (!field || (holder !== original && !declared.has(field.storedName))) continue;
      // A parent's backlink lists all its descendants, so one of them cannot stand in for it.
      const own =
        holder === original ? asObject(settings) : withoutKey(asObject(settings), 'backlink');
      fields.set(field.name, { ...fields.get(field.name), ...own });
    }
  }
  const metadata = {
    ...(open.unique.length > 0 && { unique: open.unique.map(namesOf) }),
    ...(fields.size > 0 && { varve: { fields: Object.fromEntries(fields) } }),
  };
  return Object.keys(metadata).length > 0 ? metadata : undefined;
}

const asObject = (value: Json | undefined) => (isJsonObject(value) ? value : {});

const namesOf = (fields: readonly Field[]) => fields.map(({ storedName }) => storedName);

/** Those that no open parent has alike. A closed parent's fields so become the class's own. */
function declaredFields({ fields, ancestors }: ClassDefinition): Field[] {
  const isAlike = (a: Field, b: Field | undefined) =>
    a.choice === b?.choice &&
    JSON.stringify(a.family) === JSON.stringify(b.family) &&
    Object.values(a.range).every((part, at) => part === Object.values(b.range)[at]);
  return [...fields.values()].filter(
    (field) => ![...ancestors].some((one) => isAlike(field, one.fields.get(field.storedName))),
  );
}

function formOf(full: Schema, open: ClassDefinition): JsonObject {
  const form = full.definitions.get(open.storedName) as Form;
  const declared = declaredFields(open);
  const properties = (fields: readonly Field[]) =>
    Object.fromEntries(fields.map((field) => [field.storedName, propertyOf(full, field)]));
  const ancestors = [...open.ancestors];
  const parents = ancestors.filter((one) => !ancestors.some((other) => other.ancestors.has(one)));
  const groups = open.choices.filter((group) => group.some((field) => declared.includes(field)));
  const key = form['@key'];
  const isKeyOpen =
    key && (!('@fields' in key) || key['@fields'].every((one) => open.fields.has(one)));
  const texts = form['@documentation']?.map(({ '@properties': described = {}, ...entry }) => {
    const kept = Object.entries(described).filter(([name]) => open.fields.has(name as StoredName));
    return { ...entry, ...(kept.length > 0 && { '@properties': Object.fromEntries(kept) }) };
  });
  return {
    '@type': 'Class',
    ...Object.fromEntries(Object.entries(form).filter(([name]) => KEPT_KEYWORDS.includes(name))),
    ...(open.abstract && { '@abstract': [] }),
    ...(parents.length > 0 && { '@inherits': parents.map((one) => one.storedName).sort() }),
    ...(isKeyOpen && { '@key': key }),
    ...(groups.length > 0 && { '@oneOf': groups.map(properties) }),
    ...(texts && { '@documentation': texts }),
    ...(open.metadata !== undefined && { '@metadata': open.metadata }),
    ...properties(declared.filter(({ choice }) => !choice)),
  };
}

function propertyOf(full: Schema, field: Field): Json {
  const [{ family }, range] = [field, rangeOf(full, field)];
  if (family.kind === 'required') return range;
  return {
    '@type': FAMILY_NAMES[family.kind],
    '@class': range,
    ...(field.unfold && { '@unfold': true }),
    ...(family.kind === 'array' && { '@dimensions': family.dimensions }),
    ...(family.kind === 'set' && family.min > 0 && { '@min_cardinality': family.min }),
    ...(family.kind === 'set' && family.max < Infinity && { '@max_cardinality': family.max }),
  };
}

function rangeOf({ context }: Schema, { range }: Field): StoredName {
  switch (range.kind) {
    case 'literal':
      return toStoredName(range.datatype.iri);
    case 'enum':
      return range.enum.storedName;
    case 'class':
      return range.class.storedName;
    case 'foreign':
      return context.expandName(range.name);
    case 'unit':
      return UNIT_RANGE;
    case 'json':
      return JSON_RANGE;
  }
}
