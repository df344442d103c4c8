/** Spells a schema change as operations, if it is a weakening: one that no data can fail. */
import { SchemaViolationError } from '../../common/errors.ts';
import { type Json, jsonEquals, type JsonObject } from '../../json/value.ts';
import { staysValid } from '../changed-types.ts';
import {
  declaredProperties,
  type Form,
  propertiesOf,
  rangeName,
} from '../definitions/canonical.ts';
import { compileSchema } from '../definitions/compile.ts';
import { asList } from '../definitions/form/form-reader.ts';
import { printDefinition } from '../definitions/print.ts';
import { type Field, isMandatory, type Schema } from '../schema.ts';
import type { StoredName } from '../stored-iri.ts';
import { widensTo } from '../widening.ts';
import { type Forms, formsOf } from './redefine.ts';

/** A definition that both schemas have. */
interface Change {
  readonly to: Schema;
  readonly storedName: StoredName;
  readonly before: Form;
  readonly after: Form;
  /** `after`, as users write it. */
  readonly written: JsonObject;
}

/** Applied in this order, after the new definitions, each to every changed one. */
const PHASES: readonly ((change: Change) => JsonObject[])[] = [
  newValues,
  upcasts,
  newProperties,
  annotations,
];

/** Undefined if the change is no weakening, or if no operations give exactly `to`. */
export function inferMigration(from: Schema, to: Schema): Json[] | undefined {
  if (!jsonEquals(from.context.definition, to.context.definition)) return undefined;
  const added = formsOf(to);
  const changes: Change[] = [];
  for (const [storedName, before] of formsOf(from)) {
    const after = added.get(storedName);
    added.delete(storedName);
    if (!after) return undefined;
    if (jsonEquals(before, after)) continue;
    changes.push({
      to,
      storedName,
      before,
      after,
      written: printDefinition(to.context, storedName, after),
    });
  }

  const isWeakening = [...from.classes].every(([name, before]) => {
    const after = to.classes.get(name);
    return after !== undefined && staysValid(before, after, widensTo);
  });
  if (!isWeakening || !changes.every((change) => isExpressible(from, change))) return undefined;
  if (changes.length > 0 && added.size > 0 && !compiles(new Map([...from.definitions, ...added]))) {
    return undefined;
  }

  // A parent widens before the children that narrow it.
  const depth = ({ storedName }: Change) => to.classes.get(storedName)?.ancestors.size ?? 0;
  changes.sort((a, b) => depth(a) - depth(b));
  return [...creations(to, added), ...PHASES.flatMap((phase) => changes.flatMap(phase))];
}

function isExpressible(from: Schema, { to, storedName, before, after }: Change): boolean {
  const groupNames = (form: Form) =>
    (form['@oneOf'] ?? []).map((group) => Object.keys(group).sort().join('\n')).sort();
  const values = before['@value'] ?? [];
  const definition = to.classes.get(storedName);
  const inherits = (name: StoredName) =>
    [...(definition?.ancestors ?? [])].some(({ fields }) => fields.has(name));
  const isNew = (name: StoredName) => !Object.hasOwn(before, name);
  const isCreatable = (field: Field) =>
    !inherits(field.storedName) &&
    (field.choice || !isMandatory(field.family)) &&
    !from.classes.get(storedName)!.fields.has(field.storedName);
  return (
    ['@type', '@inherits', '@key', '@base', '@subdocument', '@shared'].every((keyword) =>
      jsonEquals(before[keyword], after[keyword]),
    ) &&
    jsonEquals(groupNames(before), groupNames(after)) &&
    jsonEquals(values, (after['@value'] ?? []).slice(0, values.length)) &&
    propertiesOf(before).every(([name]) => Object.hasOwn(after, name)) &&
    propertiesOf(after).every(
      ([name]) => !isNew(name) || isCreatable(definition!.fields.get(name)!),
    )
  );
}

/** New definitions come first, so they must not build on the changes to the old ones. */
function compiles(definitions: Schema['definitions']): boolean {
  try {
    compileSchema(definitions);
    return true;
  } catch (error) {
    if (error instanceof SchemaViolationError) return false;
    throw error;
  }
}

/** Each after those it names. What is left names one another, and is created together. */
function creations(to: Schema, added: Forms): JsonObject[] {
  const waiting = new Map(added);
  const print = ([name, form]: [StoredName, Form]) => printDefinition(to.context, name, form);
  const isReady = ([own, form]: [StoredName, Form]) =>
    [
      ...(form['@inherits'] ?? []),
      ...declaredProperties(form).map(([, range]) => rangeName(range)),
    ].every((name) => name === own || !waiting.has(name));
  const documents: Json[] = [];
  for (let ready; (ready = [...waiting].filter(isReady)).length > 0;) {
    for (const entry of ready) {
      documents.push(print(entry));
      waiting.delete(entry[0]);
    }
  }
  if (waiting.size > 0) documents.push([...waiting].map(print));
  return documents.map((document) => ({ '@type': 'CreateClass', class_document: document }));
}

function newValues({ before, after, written }: Change): JsonObject[] {
  const values = after['@value']?.slice(before['@value']!.length) ?? [];
  return values.length > 0 ? [{ '@type': 'ExpandEnum', enum: written['@id']!, values }] : [];
}

function upcasts(change: Change): JsonObject[] {
  const ranges = new Map(declaredProperties(change.before));
  return declaredProperties(change.after)
    .filter(([name, range]) => ranges.has(name) && !jsonEquals(ranges.get(name), range))
    .map(([name]) => propertyOperation('UpcastClassProperty', change, name));
}

function newProperties(change: Change): JsonObject[] {
  return propertiesOf(change.after)
    .filter(([name]) => !Object.hasOwn(change.before, name))
    .map(([name]) => propertyOperation('CreateClassProperty', change, name));
}

function propertyOperation(type: string, { to, written }: Change, name: StoredName): JsonObject {
  const property = to.context.compressName(name);
  const holders = [written, ...asList(written['@oneOf'] ?? [])] as JsonObject[];
  const range = holders.find((holder) => Object.hasOwn(holder, property))![property]!;
  return { '@type': type, class: written['@id']!, property, type: range };
}

function annotations({ before, after, written }: Change): JsonObject[] {
  const candidates: [keyword: string, operation: JsonObject][] = [
    ['@abstract', { '@type': 'NotAbstract' }],
    ['@unfoldable', { '@type': '@unfoldable' in after ? 'Unfoldable' : 'NotUnfoldable' }],
    ['@metadata', { '@type': 'ReplaceClassMetadata', metadata: written['@metadata'] ?? null }],
    [
      '@documentation',
      { '@type': 'ReplaceClassDocumentation', documentation: written['@documentation'] ?? null },
    ],
  ];
  return candidates
    .filter(([keyword]) => !jsonEquals(before[keyword], after[keyword]))
    .map(([, operation]) => ({ ...operation, class: written['@id']! }));
}
