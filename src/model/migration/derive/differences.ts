/** The operations that would each bring a schema nearer to a target, whether or not it accepts them yet. */
import {
  isJsonObject,
  jsonEquals,
  withoutKey,
  type Json,
  type JsonObject,
} from '../../../json/value.ts';
import {
  declaredProperties,
  propertiesOf,
  rangeName,
  type Form,
  type RangeForm,
} from '../../definitions/canonical.ts';
import { printDefinition } from '../../definitions/print.ts';
import { renameInSettings } from '../../definitions/settings.ts';
import { defaultsOf } from '../../defaults.ts';
import { listNames } from '../../report.ts';
import { isMandatory, type ClassDefinition, type Field, type Schema } from '../../schema.ts';
import type { StoredName } from '../../stored-iri.ts';
import { widensTo } from '../../widening.ts';
import { formsOf } from '../redefine.ts';

export interface Candidate {
  /** One line for people. */
  readonly summary: string;
  readonly operation: JsonObject;
  /** What to do if stored documents do not fit. */
  readonly advice?: string;
}

type Differences = (now: Schema, to: Schema) => Iterable<Candidate>;

/** One round. Additions come first, so that nothing is dropped while a key still needs it. */
export const DIFFERENCES: readonly Differences[] = [
  newDefinitions,
  newValues,
  markers,
  newProperties,
  newRanges,
  newParents,
  newKeys,
  annotations,
  newAbstracts,
  oldDefinitions,
  oldProperties,
  newContext,
];

/** After a round in which all was refused, the first of these that applies removes an obstacle. */
export const DETOURS: readonly Differences[] = [
  withoutSettings,
  bareDefinitions,
  withoutLinksOfOldClasses,
  withoutInstancesOfOldClasses,
];

const candidate = (summary: string, type: string, keys: JsonObject): Candidate => ({
  summary,
  operation: { '@type': type, ...keys },
});

const formOf = ({ definitions }: Schema, name: StoredName) => definitions.get(name) as Form;

const written = (schema: Schema, name: StoredName) =>
  printDefinition(schema.context, name, formOf(schema, name));

function writtenRange({ context }: Schema, range: RangeForm): Json {
  return typeof range === 'string'
    ? context.compressName(range)
    : { ...range, '@class': context.compressName(range['@class']) };
}

/** The classes that both schemas have, each parent before its children. */
function keptClasses(now: Schema, to: Schema): [before: ClassDefinition, after: ClassDefinition][] {
  return [...to.classes.values()]
    .filter(({ storedName }) => now.classes.has(storedName))
    .sort((a, b) => a.ancestors.size - b.ancestors.size)
    .map((after) => [now.classes.get(after.storedName)!, after]);
}

const addedNames = (now: Schema, to: Schema) =>
  [...formsOf(to).keys()].filter((name) => !now.definitions.has(name));

const oldClasses = (now: Schema, to: Schema) =>
  [...now.classes.values()].filter(({ storedName }) => !to.classes.has(storedName));

/** What existing documents get in a field, as an operation's key. One UUID would not do for them all. */
function defaultFor(to: Schema, definition: ClassDefinition, field: Field): JsonObject {
  const given = defaultsOf(to, definition).get(field);
  const now = new Date().toISOString();
  const value = given?.make(now);
  if (value === undefined || jsonEquals(value, []) || !jsonEquals(value, given!.make(now)))
    return {};
  return { default: isJsonObject(value) ? { '@type': 'Default', value } : value };
}

const replaceContext = (to: Schema) =>
  candidate('Change the context', 'ReplaceContext', { context: to.context.definition });

/** Comes before all else, since names can be compared only under one context. */
export function moveNamespaces(now: Schema, to: Schema): Candidate[] {
  const namespaces = ({ context }: Schema) => [context.base, context.schema, ...context.prefixes];
  return jsonEquals(namespaces(now), namespaces(to)) ? [] : [replaceContext(to)];
}

function newContext(now: Schema, to: Schema): Candidate[] {
  return jsonEquals(now.context.definition, to.context.definition) ? [] : [replaceContext(to)];
}

function creation(definitions: readonly JsonObject[]): Candidate[] {
  if (definitions.length === 0) return [];
  const names = listNames(definitions.map((one) => one['@id'] as string));
  const document = definitions.length === 1 ? definitions[0]! : definitions;
  return [candidate(`Create ${names}`, 'CreateClass', { class_document: document })];
}

function newDefinitions(now: Schema, to: Schema): Candidate[] {
  return creation(addedNames(now, to).map((name) => written(to, name)));
}

/** For new classes that build on changes which in turn need them. Later rounds add the rest. */
function bareDefinitions(now: Schema, to: Schema): Candidate[] {
  const kept = ['@type', '@id', '@value', '@abstract', '@subdocument', '@shared', '@base'];
  return creation(
    addedNames(now, to).map((name) => ({
      ...Object.fromEntries(
        Object.entries(written(to, name)).filter(([key]) => kept.includes(key)),
      ),
      ...(to.classes.get(name)?.subdocument && { '@key': { '@type': 'Random' } }),
    })),
  );
}

function* newValues(now: Schema, to: Schema): Iterable<Candidate> {
  for (const { storedName, name, values: all } of to.enums.values()) {
    const known = new Set(now.enums.get(storedName)?.values ?? all);
    const values = all.filter((value) => !known.has(value));
    if (values.length > 0)
      yield candidate(`Add ${listNames(values)} to ${name}`, 'ExpandEnum', { enum: name, values });
  }
}

function* markers(now: Schema, to: Schema): Iterable<Candidate> {
  for (const [before, { name, storedName, abstract }] of keptClasses(now, to)) {
    if (before.abstract && !abstract)
      yield candidate(`Let ${name} have documents`, 'NotAbstract', { class: name });
    const isUnfoldable = '@unfoldable' in formOf(to, storedName);
    if (isUnfoldable === '@unfoldable' in formOf(now, storedName)) continue;
    yield isUnfoldable
      ? candidate(`Make ${name} unfoldable`, 'Unfoldable', { class: name })
      : candidate(`Make ${name} no longer unfoldable`, 'NotUnfoldable', { class: name });
  }
}

function* newAbstracts(now: Schema, to: Schema): Iterable<Candidate> {
  for (const [before, { name, abstract }] of keptClasses(now, to))
    if (abstract && !before.abstract)
      yield candidate(`Make ${name} abstract`, 'Abstract', { class: name });
}

/** A required property with no default starts as optional, and the documents decide whether it can be required. */
function* newProperties(now: Schema, to: Schema): Iterable<Candidate> {
  for (const [before, after] of keptClasses(now, to)) {
    const form = formOf(to, after.storedName);
    if (form['@type'] !== formOf(now, after.storedName)['@type']) continue;
    for (const [name, range] of propertiesOf(form)) {
      if (before.fields.has(name)) continue;
      const field = after.fields.get(name)!;
      const initial = field.choice ? {} : defaultFor(to, after, field);
      const needsValue = !field.choice && isMandatory(field.family) && field.family.kind !== 'list';
      const isDeferred = needsValue && !('default' in initial);
      const loose = {
        '@type': field.family.kind === 'set' ? 'Set' : 'Optional',
        '@class': rangeName(range),
      } as const;
      const type = writtenRange(to, isDeferred ? loose : range);
      yield candidate(`Add ${after.name}.${field.name}`, 'CreateClassProperty', {
        class: after.name,
        property: field.name,
        type,
        ...initial,
      });
    }
  }
}

/** The declaration that gives a field its range, which may be an ancestor's. */
function declaredRange(schema: Schema, definition: ClassDefinition, field: Field): RangeForm {
  return [definition, ...definition.ancestors]
    .values()
    .filter(
      ({ fields }) =>
        fields.has(field.storedName) && widensTo(fields.get(field.storedName)!, field),
    )
    .flatMap(({ storedName }) => declaredProperties(formOf(schema, storedName)))
    .find(([name]) => name === field.storedName)![1];
}

function* newRanges(now: Schema, to: Schema): Iterable<Candidate> {
  for (const [before, after] of keptClasses(now, to)) {
    for (const [name, old] of declaredProperties(formOf(now, before.storedName))) {
      const [oldField, field] = [before.fields.get(name)!, after.fields.get(name)];
      const wanted = field && declaredRange(to, after, field);
      if (!wanted || jsonEquals(old, wanted)) continue;
      const subject = `${after.name}.${field.name}`;
      const change = (summary: string, kind: string, range: RangeForm, more?: JsonObject) =>
        candidate(summary, kind, {
          class: after.name,
          property: field.name,
          type: writtenRange(to, range),
          ...more,
        });
      const keepsChoice = oldField.choice === field.choice;
      const isNowRequired =
        oldField.family.kind === 'optional' && field.family.kind === 'required' && !field.choice;

      if (widensTo(oldField, field)) {
        yield change(`Widen ${subject}`, 'UpcastClassProperty', wanted);
      } else if (keepsChoice && !isNowRequired) {
        yield change(`Convert ${subject}`, 'CastClassProperty', wanted);
      } else if (rangeName(old) !== rangeName(wanted)) {
        // The values are converted by themselves, since a default would replace those that do not convert.
        const converted =
          typeof old === 'string' ? rangeName(wanted) : { ...old, '@class': rangeName(wanted) };
        yield change(`Convert ${subject}`, 'CastClassProperty', converted);
      } else if (keepsChoice) {
        const advice = 'Give the field a default value, or fill it in while it is optional';
        yield {
          ...change(
            `Require ${subject}`,
            'CastClassProperty',
            wanted,
            defaultFor(to, after, field),
          ),
          advice,
        };
      }
    }
  }
}

function* newParents(now: Schema, to: Schema): Iterable<Candidate> {
  for (const [before, after] of keptClasses(now, to)) {
    const { name, storedName } = after;
    if (jsonEquals(formOf(now, storedName)['@inherits'], formOf(to, storedName)['@inherits']))
      continue;
    const properties = [...after.fields.values()]
      .filter((field) => !before.fields.has(field.storedName) && !field.choice)
      .map((field): JsonObject => ({ property: field.name, ...defaultFor(to, after, field) }))
      .filter((entry) => entry['default'] !== undefined);
    const parents = [written(to, storedName)['@inherits'] ?? []].flat();
    yield candidate(`Change the parents of ${name}`, 'ChangeParents', {
      class: name,
      parents,
      ...(properties.length > 0 && { properties }),
    });
  }
}

function* newKeys(now: Schema, to: Schema): Iterable<Candidate> {
  const keysOf = ({ key }: ClassDefinition): JsonObject => ({
    key: key.strategy,
    ...('fields' in key && { fields: key.fields.map(({ name }) => name) }),
  });
  for (const [before, after] of keptClasses(now, to)) {
    if (!jsonEquals(keysOf(before), keysOf(after)))
      yield candidate(`Change the key of ${after.name}`, 'ChangeKey', {
        class: after.name,
        ...keysOf(after),
      });
  }
}

const replaceMetadata = (name: Json, metadata: Json = null) =>
  candidate(`Change the constraints and metadata of ${name as string}`, 'ReplaceClassMetadata', {
    class: name,
    metadata,
  });

function* annotations(now: Schema, to: Schema): Iterable<Candidate> {
  for (const [storedName, form] of formsOf(to)) {
    const differs = (keyword: string) =>
      now.definitions.has(storedName) &&
      !jsonEquals(formOf(now, storedName)[keyword], form[keyword]);
    if (!differs('@metadata') && !differs('@documentation')) continue;
    const {
      '@id': name,
      '@metadata': metadata,
      '@documentation': documentation = null,
    } = written(to, storedName);
    if (differs('@metadata')) yield replaceMetadata(name!, metadata);
    if (differs('@documentation'))
      yield candidate(`Change the descriptions of ${name as string}`, 'ReplaceClassDocumentation', {
        class: name!,
        documentation,
      });
  }
}

/** An old constraint may not suit a field's new type, nor the new one its old type. */
function* withoutSettings(now: Schema, to: Schema): Iterable<Candidate> {
  for (const { storedName, name, metadata } of now.classes.values()) {
    if (
      !isJsonObject(metadata) ||
      jsonEquals(metadata, to.definitions.get(storedName)?.['@metadata'])
    )
      continue;
    const bare = renameInSettings(now.context, formOf(now, storedName), () => undefined)[
      '@metadata'
    ] as JsonObject;
    yield replaceMetadata(name, withoutKey(bare, 'unique'));
  }
}

const deleteProperty = ({ name, fields }: ClassDefinition, property: StoredName) =>
  candidate(`Delete ${name}.${fields.get(property)!.name}`, 'DeleteClassProperty', {
    class: name,
    property: fields.get(property)!.name,
  });

function* oldProperties(now: Schema, to: Schema): Iterable<Candidate> {
  for (const [before, after] of keptClasses(now, to)) {
    for (const [name] of declaredProperties(formOf(now, before.storedName)))
      if (!after.fields.has(name)) yield deleteProperty(before, name);
  }
}

function oldDefinitions(now: Schema, to: Schema): Candidate[] {
  return addedNames(to, now)
    .map((name) => now.context.compressName(name))
    .map((name) => candidate(`Delete ${name}`, 'DeleteClass', { class: name }));
}

/** Classes that name one another cannot be deleted one by one. */
function* withoutLinksOfOldClasses(now: Schema, to: Schema): Iterable<Candidate> {
  for (const definition of oldClasses(now, to)) {
    const keyFields = 'fields' in definition.key ? definition.key.fields : [];
    for (const [name, range] of declaredProperties(formOf(now, definition.storedName))) {
      const isOld = now.classes.has(rangeName(range)) && !to.definitions.has(rangeName(range));
      if (isOld && !keyFields.some(({ storedName }) => storedName === name))
        yield deleteProperty(definition, name);
    }
  }
}

/** A class without instances needs no operation to go. Subdocuments come last, since their owners may require them. */
function withoutInstancesOfOldClasses(now: Schema, to: Schema): Candidate[] {
  return oldClasses(now, to)
    .filter(({ abstract }) => !abstract)
    .sort((a, b) => Number(a.subdocument) - Number(b.subdocument))
    .map(({ name }) => candidate(`Delete the documents of ${name}`, 'Abstract', { class: name }));
}
