/** Works out the operations that lead from one state to another, which need not descend from it. */
import { type Json, jsonEquals, type JsonObject } from '../../json/value.ts';
import { asList } from '../definitions/form/form-reader.ts';
import { printDefinition } from '../definitions/print.ts';
import type { Schema } from '../schema.ts';
import { DEFINITIONS, type Identity, type Names, scopeOf } from './names.ts';
import { rewritesDocuments, undoing } from './recorded.ts';
import { entriesOnlyIn, type Entry, isSameMatter, type Migrated, track } from './track.ts';
import { Translator } from './translator.ts';

/** Takes back what only `from` ran, and runs what only `to` did. Empty if neither rewrote documents. */
export function operationsBetween(origin: Schema, from: Migrated, to: Migrated): Json[] {
  if (![from, to].some(({ operations }) => operations.some(rewritesDocuments))) return [];
  const [start, end] = [track(origin, from), track(origin, to)];
  const [undone, added] = [entriesOnlyIn(start, end), entriesOnlyIn(end, start)];
  const translator = new Translator(from.schema, start.names);
  const isAtEnd = (subject: Identity) => end.names.getForm(to.schema, subject) !== undefined;

  const lost = undone
    .filter((entry) => !added.some((other) => isSameMatter(entry, other)))
    .reverse();
  for (const entry of lost) {
    const { subject, aspect } = entry;
    if (aspect === 'creation' && !isAtEnd(subject) && translator.has(subject))
      translator.delete(subject);
    if (aspect === 'deletion' && isAtEnd(subject))
      translator.revive(entry, laterNamesakes(entry, lost));
  }
  for (const entry of added) translator.run(entry);
  const renamed = [...start.entries, ...end.entries].filter(
    ({ aspect, subject }) => aspect === 'name' && isAtEnd(subject),
  );
  translator.finish(new Map(renamed.map(({ subject }) => [subject, end.names.nameOf(subject)!])));
  for (const entry of lost) {
    if (translator.isRevived(entry.subject)) noteUndone(translator, entry);
    else if (isAtEnd(entry.subject) && translator.has(entry.subject))
      takeBack(translator, entry, to.schema, end.names);
  }
  return translator.operations;
}

/** The target's own definition says what to go back to. By now the names are the target's too. */
function takeBack(translator: Translator, entry: Entry, target: Schema, names: Names): void {
  const { subject, aspect, operation } = entry;
  const wanted = getAspect(target, names, entry);
  if (wanted === undefined) return;
  if (jsonEquals(wanted, getAspect(translator.schema, translator.names, entry)))
    return noteUndone(translator, entry);
  const undone = { '@type': operation['@type']!, ...translator.about(subject) };
  const inverse = { ...undone, ...inverseOf(entry, wanted) };
  if (undone['@type'] === 'Undo') translator.apply(inverse);
  else
    translator.apply(
      undoing(undone, aspect === 'range' || aspect === '@key' ? inverse : undefined),
    );
}

/** How many things took the name of a deleted one afterwards. Each is deleted by the time it is back. */
function laterNamesakes(deletion: Entry, newestFirst: readonly Entry[]): number {
  const isNamesake = ({ aspect, subject, name }: Entry) =>
    aspect === 'creation' &&
    name === deletion.name &&
    scopeOf(subject) === scopeOf(deletion.subject);
  return newestFirst.slice(0, newestFirst.indexOf(deletion)).filter(isNamesake).length;
}

/** The operation needs no inverse, but a later merge must not take it to be in force. */
function noteUndone(translator: Translator, { subject, aspect, operation }: Entry): void {
  const kind = operation['@type']!;
  const isNamed = translator.names.nameOf(subject) !== undefined;
  if (!isNamed || kind === 'Undo' || ['name', 'deletion', 'other'].includes(aspect)) return;
  translator.operations.push(undoing({ '@type': kind, ...translator.about(subject) }));
}

function inverseOf({ aspect }: Entry, wanted: Json): JsonObject {
  if (aspect === 'range') return { '@type': 'CastClassProperty', type: wanted };
  const { '@type': key = 'Random', '@fields': fields } = (wanted ?? {}) as JsonObject;
  return { '@type': 'ChangeKey', key, ...(fields !== undefined && { fields }) };
}

/**
 * The part of a definition that an entry sets, as users write it; null if the definition has no
 * such part. Undefined if the schema lacks the subject, or if the entry sets no one part.
 */
export function getAspect(
  schema: Schema,
  names: Names,
  { subject, aspect }: Entry,
): Json | undefined {
  const isKeyword = aspect.startsWith('@');
  if ((!isKeyword && aspect !== 'range') || names.getForm(schema, subject) === undefined)
    return undefined;
  const owner = scopeOf(subject) === DEFINITIONS ? subject : scopeOf(subject);
  const key = schema.context.getName(names.nameOf(owner)!)!;
  const written = printDefinition(schema.context, key, schema.definitions.get(key)!);
  if (isKeyword) return written[aspect] ?? null;
  const holders = [written, ...asList(written['@oneOf'] ?? [])] as JsonObject[];
  const name = schema.context.compressName(schema.context.getName(names.nameOf(subject)!)!);
  return holders.find((holder) => Object.hasOwn(holder, name))?.[name];
}

/**
 * Of the operations that another branch ran since `origin`, those that a merge into `ours` brought
 * along. `theirs` has those operations and the merged schema.
 */
export function operationsBrought(origin: Schema, ours: Migrated, theirs: Migrated): Json[] {
  if (!theirs.operations.some(rewritesDocuments)) return [];
  const [own, other] = [track(origin, ours), track(origin, theirs)];
  const translator = new Translator(ours.schema, own.names);
  for (const entry of entriesOnlyIn(other, own)) {
    // The merge may have settled a conflict on the definition in favour of ours.
    const isThere = other.names.getForm(theirs.schema, entry.subject) !== undefined;
    if (entry.aspect !== 'name' || isThere || other.names.nameOf(entry.subject) === undefined)
      translator.run(entry);
  }
  return translator.finish(new Map()).operations;
}
