/** Reads one branch's operations in terms of identities, so that they compare with another's. */
import { printCanonical } from '../../json/print.ts';
import {
  isJsonArray,
  isJsonObject,
  mapObject,
  type Json,
  type JsonObject,
} from '../../json/value.ts';
import { Context } from '../context.ts';
import { isKeyword } from '../definitions/canonical.ts';
import { asList } from '../definitions/form/form-reader.ts';
import type { Schema } from '../schema.ts';
import {
  DEFINITIONS,
  firstNameOf,
  type Identity,
  Names,
  NAMESPACES,
  type Scope,
  scopeOf,
} from './names.ts';
import { getDefault } from './operation.ts';
import { kindOf } from './recorded.ts';

/** What an operation changes about its subject. A keyword is that part of a class's definition. */
export type Aspect =
  'name' | 'creation' | 'deletion' | 'range' | '@key' | '@inherits' | '@abstract' | 'other';

export interface Entry {
  readonly recorded: JsonObject;
  /** With identities in place of names. */
  readonly operation: JsonObject;
  readonly subject: Identity;
  readonly aspect: Aspect;
  /** The name that the subject is given, or else the one that it has. */
  readonly name: string;
  /** Equal for entries that do the same. */
  readonly signature: string;
  /** The names at the time, for an operation that may spell inherited properties. */
  readonly names?: Names;
}

/** A schema, and the operations that led to it from some origin. */
export interface Migrated {
  readonly schema: Schema;
  readonly operations: readonly Json[];
}

export interface Track {
  readonly entries: readonly Entry[];
  /** As they are after all of the entries. */
  readonly names: Names;
}

const ASPECTS = new Map<Json | undefined, Aspect>([
  ['MoveClass', 'name'],
  ['MoveClassProperty', 'name'],
  ['CreateClass', 'creation'],
  ['CreateClassProperty', 'creation'],
  ['DeleteClass', 'deletion'],
  ['DeleteClassProperty', 'deletion'],
  ['CastClassProperty', 'range'],
  ['ChangeKey', '@key'],
  ['ChangeParents', '@inherits'],
  ['Abstract', '@abstract'],
]);

/** An operation and the `Undo` of it cancel out. */
export function track(origin: Schema, { schema, operations }: Migrated): Track {
  const names = new Names(origin);
  // A prefix may have come by a change of the schema that no operation records.
  names.context = new Context({ ...schema.context.definition, ...origin.context.definition });
  const entries: Entry[] = [];
  for (const recorded of operations) {
    if (!isJsonObject(recorded) || kindOf(recorded) === 'Unrecorded') continue;
    if (kindOf(recorded) === 'ReplaceContext') {
      entries.push(...moveNamespaces(names, recorded));
      continue;
    }
    const entry = toEntry(names, recorded);
    const undone = kindOf(recorded) === 'Undo' ? findUndone(entries, entry) : -1;
    if (undone >= 0) {
      const { subject, aspect, name } = entries.splice(undone, 1)[0]!;
      if (aspect === 'deletion') names.rename(subject, name);
      continue;
    }
    entries.push(entry);
    if (entry.aspect === 'name') names.rename(entry.subject, entry.name);
    if (entry.aspect === 'deletion') names.rename(entry.subject, undefined);
  }
  return { entries, names };
}

/** The entries of one track that the other has not. */
export function entriesOnlyIn({ entries }: Track, other: Track): Entry[] {
  const counts = new Map<string, number>();
  for (const { signature } of other.entries)
    counts.set(signature, (counts.get(signature) ?? 0) + 1);
  return entries.filter(({ signature }) => {
    const count = counts.get(signature) ?? 0;
    counts.set(signature, count - 1);
    return count <= 0;
  });
}

export const isSameMatter = (a: Entry, b: Entry): boolean =>
  a.subject === b.subject && a.aspect === b.aspect;

function toEntry(names: Names, recorded: JsonObject): Entry {
  const type = (name: string) => names.identify(DEFINITIONS, names.spell(name));
  const operation = mapNames(recorded, type, (owner, name) =>
    names.identify(type(owner), names.spell(name)),
  );
  const isUndo = kindOf(operation) === 'Undo';
  const about = isUndo && isJsonObject(operation['operation']) ? operation['operation'] : operation;
  const subject = subjectsOf(about)[0] ?? type('');
  // Taking an operation back matters to documents only where another one does it.
  const aspect = ASPECTS.get(kindOf(isUndo ? operation['inverse'] : operation)) ?? 'other';
  const name = aspect === 'name' ? names.spell(recorded['to']) : (names.nameOf(subject) ?? '');
  // Definitions are merged on their own, so all that tells two creations apart is what they fill in.
  const detail =
    aspect === 'creation' ? (getDefault(operation) ?? null) : aspect === 'name' ? name : operation;
  const spellsInherited = aspect === '@key' || aspect === '@inherits';
  const signature = printCanonical([subject, aspect, detail]);
  return {
    recorded,
    operation,
    subject,
    aspect,
    name,
    signature,
    names: spellsInherited ? names.copy() : undefined,
  };
}

/** What an operation is about. Only `CreateClass` may be about several things. */
export function subjectsOf(operation: JsonObject): Identity[] {
  const { property, from, class: owner, enum: values, class_document: documents } = operation;
  const subjects =
    documents === undefined
      ? [property ?? from ?? owner ?? values]
      : asList(documents).map((document) => (isJsonObject(document) ? document['@id'] : undefined));
  return subjects.filter((subject) => typeof subject === 'string');
}

function findUndone(entries: readonly Entry[], undo: Entry): number {
  const kind = kindOf(undo.operation['operation']);
  // What was deleted is known by the name that it had last.
  const isAbout = ({ subject, aspect, name }: Entry) =>
    aspect === 'deletion'
      ? scopeOf(subject) === scopeOf(undo.subject) && name === undo.name
      : subject === undo.subject;
  // `skip` passes over the deletions of things that had the same name later.
  let skip = Number(undo.operation['skip']) || 0;
  return entries.findLastIndex(
    (entry) => kindOf(entry.operation) === kind && isAbout(entry) && skip-- <= 0,
  );
}

function moveNamespaces(names: Names, recorded: JsonObject): Entry[] {
  const context = isJsonObject(recorded['context']) ? recorded['context'] : {};
  const prefixes = Object.entries(context).filter(
    ([key, iri]) => !isKeyword(key) && typeof iri === 'string',
  );
  const definition: Record<string, Json> = {
    ...names.context.definition,
    ...Object.fromEntries(prefixes),
  };
  const entries = NAMESPACES.flatMap((subject): Entry[] => {
    const name = context[firstNameOf(subject)];
    if (typeof name !== 'string' || name === names.nameOf(subject)) return [];
    names.rename(subject, (definition[firstNameOf(subject)] = name));
    const signature = printCanonical([subject, name]);
    return [{ recorded, operation: recorded, subject, aspect: 'name', name, signature }];
  });
  names.context = new Context(definition);
  return entries;
}

/** Replaces the names of definitions and of own properties. `owner` is as the operation has it. */
export function mapNames(
  operation: JsonObject,
  type: (name: string) => string,
  property: (owner: Scope, name: string) => string,
): JsonObject {
  const owner = operation['class'];
  const types = (value: Json): Json =>
    isJsonArray(value) ? value.map(types) : typeof value === 'string' ? type(value) : value;
  const range = (value: Json) =>
    isJsonObject(value)
      ? mapObject(value, (part, key) => (key === '@class' ? types(part) : part))
      : types(value);
  const definitions = (value: Json): Json => {
    if (!isJsonObject(value)) return isJsonArray(value) ? value.map(definitions) : value;
    return mapObject(value, (part, key) => {
      if (key === '@id' || key === '@inherits') return types(part);
      if (key === '@oneOf') return definitions(part);
      return isKeyword(key) ? part : range(part);
    });
  };
  return mapObject(operation, (value, key) => {
    if (key === 'class' || key === 'enum' || key === 'parents') return types(value);
    if (key === 'type') return range(value);
    if (key === 'class_document') return definitions(value);
    if (key === 'operation' || key === 'inverse') {
      return isJsonObject(value) ? mapNames(value, type, property) : value;
    }
    if ((key !== 'property' && key !== 'from') || typeof value !== 'string') return value;
    return typeof owner === 'string' ? property(owner, value) : type(value);
  });
}
