/** Decides which stored documents a schema change has to look at. */
import { jsonEquals } from '../json/value.ts';
import {
  type ClassDefinition,
  concreteClasses,
  type Field,
  isCollection,
  isMandatory,
  type Range,
  type Schema,
} from './schema.ts';
import type { StoredName } from './stored-iri.ts';
import { familyWidensTo } from './widening.ts';

/** The types whose documents or subdocuments may be invalid, or encoded differently, under `to`. */
export function changedTypes(from: Schema, to: Schema): Set<StoredName> {
  const changed = new Set<StoredName>();
  for (const [name, before] of from.classes) {
    const after = to.classes.get(name);
    if (before.abstract || (after && staysValid(before, after, storesAlike))) continue;
    changed.add(name);
  }
  return changed;
}

/**
 * Whether every instance of `before` is valid under `after`. `isEnough` decides that for one field.
 */
export function staysValid(
  before: ClassDefinition,
  after: ClassDefinition,
  isEnough: (before: Field, after: Field) => boolean,
): boolean {
  const constraints = constraintsOn(before);
  return (
    (before.abstract || !after.abstract) &&
    before.subdocument === after.subdocument &&
    jsonEquals(keyOf(before), keyOf(after)) &&
    [...before.fields].every(([name, field]) => {
      const kept = after.fields.get(name);
      return kept !== undefined && isEnough(field, kept);
    }) &&
    [...after.fields.values()].every((field) => {
      const old = before.fields.get(field.storedName);
      return !needsValue(field) || (old !== undefined && !old.choice);
    }) &&
    after.choices.every((group) => {
      // A group may only gain properties that no instance has yet.
      const known = namesOf(group).filter((name) => before.fields.has(name));
      return before.choices.some((old) => jsonEquals(namesOf(old), known));
    }) &&
    [...constraintsOn(after)].every((constraint) => constraints.has(constraint))
  );
}

/** Whether two schemas make the ids of a class in one way, as far as both have it. */
export function hasSameIds(a: Schema, b: Schema, type: StoredName): boolean {
  const [one, other] = [a, b].map(({ classes }) => classes.get(type));
  return !one || !other || (one.stemIri === other.stemIri && jsonEquals(keyOf(one), keyOf(other)));
}

const needsValue = (field: Field) => !field.choice && isMandatory(field.family);

const namesOf = (fields: readonly Field[]) => fields.map(({ storedName }) => storedName);

const keyOf = ({ key }: ClassDefinition) => [
  key.strategy,
  ...('fields' in key ? namesOf(key.fields) : []),
];

function constraintsOn(definition: ClassDefinition): Set<string> {
  return new Set(
    [definition, ...definition.ancestors].flatMap(({ storedName, unique }) =>
      unique.map((fields) => JSON.stringify([storedName, ...namesOf(fields).sort()])),
    ),
  );
}

function storesAlike(before: Field, after: Field): boolean {
  return (
    isCollection(before) === isCollection(after) &&
    familyWidensTo(before.family, after.family) &&
    holdsAlike(before.range, after.range)
  );
}

function holdsAlike(before: Range, after: Range): boolean {
  // The datatype must be the same: even a wider one may spell a value, or hash it, differently.
  if (before.kind === 'literal' && after.kind === 'literal')
    return before.datatype === after.datatype;
  if (before.kind === 'enum' && after.kind === 'enum') {
    const values = new Set(after.enum.values);
    return (
      before.enum.storedName === after.enum.storedName &&
      before.enum.values.every((value) => values.has(value))
    );
  }
  if (before.kind === 'class' && after.kind === 'class') {
    const admitted = new Map(concreteClasses(after.class).map((kept) => [kept.storedName, kept]));
    return concreteClasses(before.class).every(
      ({ storedName, subdocument }) => admitted.get(storedName)?.subdocument === subdocument,
    );
  }
  return before.kind === after.kind;
}
