/**
 * Merges two schemas that migrations may have led to, and says which operations each side's
 * documents have yet to go through.
 *
 * All three schemas first get the names that the merge will have. Then their definitions merge as
 * ever, and an operation applies to the other side if the result is what it made.
 */
import { SchemaViolationError } from '../../common/errors.ts';
import { type Json, jsonEquals, type JsonObject } from '../../json/value.ts';
import type { Form } from '../definitions/canonical.ts';
import { compileSchema } from '../definitions/compile.ts';
import { getAspect } from '../migration/between.ts';
import { DEFINITIONS, type Identity, Names, scopeOf } from '../migration/names.ts';
import { withoutProperty } from '../migration/redefine.ts';
import {
  entriesOnlyIn,
  type Entry,
  isSameMatter,
  type Migrated,
  track,
} from '../migration/track.ts';
import { Translator } from '../migration/translator.ts';
import type { Definitions, Schema } from '../schema.ts';
import type { Choice, MergeConflict } from './conflict.ts';
import { type DefinitionConflict, mergeDefinitions } from './definitions.ts';
import { NameMerge, type NamedSide } from './names.ts';

export interface SidePlan {
  /** The operations that bring the base to where this side's edits can be told from its migrations. */
  readonly own: readonly Json[];
  /** The other side's operations, in this side's names. */
  readonly pending: readonly Json[];
  /**
   * The same, with the removals last, for carrying edits. What is about to be lost then has the
   * names and types of the merged schema, and can be kept.
   */
  readonly carried: readonly Json[];
  /** This side's schema after those. */
  readonly schema: Schema;
}

export interface SchemaMerge {
  /** Undefined if the definitions make no schema while some of their conflicts are open. */
  readonly schema: Schema | undefined;
  readonly conflicts: readonly DefinitionConflict[];
  readonly ours: SidePlan;
  readonly theirs: SidePlan;
  /** The operations of both sides, for the base. */
  all(): readonly Json[];
}

interface Side extends NamedSide {
  readonly entries: readonly Entry[];
  /** With the merged names. */
  readonly renamed: Translator;
}

/** Throws a `SchemaViolationError` if there is no conflict and the result is no schema. */
export function mergeSchemas(
  base: Schema,
  ours: Migrated,
  theirs: Migrated,
  resolve: (key: string, conflict: MergeConflict) => Choice | undefined,
): SchemaMerge {
  const tracks = [track(base, ours), track(base, theirs)] as const;
  const named = (at: 0 | 1, { schema }: Migrated) => ({
    ...tracks[at],
    schema,
    only: entriesOnlyIn(tracks[at], tracks[1 - at]!),
  });
  const sides = [named(0, ours), named(1, theirs)] as const;
  const renames = sides.flatMap(({ entries }) => entries.filter(({ aspect }) => aspect === 'name'));
  const names = new NameMerge(
    base,
    sides,
    renames.map(({ subject }) => subject),
    resolve,
  );
  const { wanted } = names;
  const [left, right] = sides.map((side): Side => ({
    ...side,
    renamed: new Translator(side.schema, side.names).finish(wanted),
  })) as [Side, Side];

  const conflicts = [...names.conflicts];
  const renamedBase = new Translator(base, new Names(base)).finish(wanted);
  let schema: Schema | undefined = left.renamed.schema;
  if (base !== theirs.schema || right.entries.length > 0) {
    const [before, mine, other] = [
      without(renamedBase, names.kept),
      left.renamed.schema.definitions,
      right.renamed.schema.definitions,
    ];
    const merged = mergeDefinitions(before, mine, other, resolve);
    conflicts.push(...merged.conflicts);
    schema = compileUnlessOpen(merged.definitions, conflicts.length > 0);
  }

  const result = schema ?? left.renamed.schema;
  const travelling = (side: Side, other: Side) =>
    side.only.filter((entry) => travels(entry, side, other, result, wanted));
  const [fromOurs, fromTheirs] = [travelling(left, right), travelling(right, left)];
  const plan = (side: Side, other: Side, sent: Entry[], received: Entry[]): SidePlan => {
    const overruled = side.only.filter(
      (entry) => entry.aspect === 'deletion' && !sent.includes(entry),
    );
    const translate = (entries: readonly Entry[]) => {
      const translator = new Translator(side.schema, side.names);
      for (const entry of overruled.toReversed()) translator.revive(entry);
      for (const entry of entries) translator.run(entry);
      return translator.finish(wanted);
    };
    const inOrder = translate(received);
    const postponed = translate(received.toSorted((a, b) => latenessOf(a) - latenessOf(b)));
    // An operation may need an earlier removal, and then the order has to stay.
    const isSame = jsonEquals(definitionsOf(inOrder), definitionsOf(postponed));
    const own = side.entries
      .filter((entry) => !isFilledByBoth(entry, side, other))
      .map(({ recorded }) => recorded);
    return {
      own: [...new Set(own)],
      pending: inOrder.operations,
      carried: (isSame ? postponed : inOrder).operations,
      schema: inOrder.schema,
    };
  };
  const all = () => {
    const translator = new Translator(base, new Names(base));
    const isKept = (entry: Entry) =>
      !left.only.includes(entry) ||
      fromOurs.includes(entry) ||
      isAgreed(entry, left, right, result);
    for (const entry of [...left.entries.filter(isKept), ...fromTheirs]) translator.run(entry);
    return translator.finish(wanted).operations;
  };
  return {
    schema,
    conflicts,
    ours: plan(left, right, fromOurs, fromTheirs),
    theirs: plan(right, left, fromTheirs, fromOurs),
    all,
  };
}

/** Properties go before classes, so that a document that is kept has none that its class lacks. */
function latenessOf({ aspect, subject }: Entry): number {
  if (aspect === 'deletion') return scopeOf(subject) === DEFINITIONS ? 3 : 1;
  return aspect === '@abstract' ? 2 : 0;
}

const definitionsOf = ({ schema }: Translator) => Object.fromEntries(schema.definitions);

function compileUnlessOpen(definitions: Definitions, hasConflicts: boolean): Schema | undefined {
  try {
    return compileSchema(definitions);
  } catch (error) {
    // Until the conflicts are resolved, it is too early to say that the result is invalid.
    if (hasConflicts && error instanceof SchemaViolationError) return undefined;
    throw error;
  }
}

/** What the base lacks counts as added by the side that has it, and so outlives the other's deletion. */
function without({ schema, names }: Translator, subjects: ReadonlySet<Identity>): Definitions {
  const definitions = new Map<string, JsonObject>(schema.definitions);
  const keyOf = (subject: Identity) => schema.context.getName(names.nameOf(subject) ?? '')!;
  for (const subject of subjects) {
    const scope = scopeOf(subject);
    const form =
      scope === DEFINITIONS ? undefined : (definitions.get(keyOf(scope)) as Form | undefined);
    if (scope === DEFINITIONS) definitions.delete(keyOf(subject));
    else if (form) definitions.set(keyOf(scope), withoutProperty(form, keyOf(subject)));
  }
  return definitions;
}

/** Whether an operation that only `side` ran is to be run on the other side's documents. */
function travels(
  entry: Entry,
  side: Side,
  other: Side,
  merged: Schema,
  wanted: ReadonlyMap<Identity, string>,
): boolean {
  const { subject, aspect } = entry;
  const { names, schema } = side.renamed;
  if (aspect === 'name') {
    const name = side.names.nameOf(subject);
    return name === undefined || name === wanted.get(subject);
  }
  if (aspect === 'creation') return !isFilledByBoth(entry, side, other);
  if (aspect === 'deletion') {
    const isThere = (one: Schema) => other.renamed.names.getForm(one, subject) !== undefined;
    // The side may have given the name to something new.
    return !other.renamed.has(subject) || !isThere(merged) || isThere(schema);
  }
  const made = getAspect(schema, names, entry);
  if (made === undefined) return true;
  return jsonEquals(made, getAspect(merged, names, entry)) && !isAgreed(entry, side, other, merged);
}

/** Whether both sides arrived at the merged definition, each by operations of its own. */
function isAgreed(entry: Entry, side: Side, other: Side, merged: Schema): boolean {
  if (!other.only.some((one) => isSameMatter(one, entry))) return false;
  const result = getAspect(merged, side.renamed.names, entry);
  return (
    result !== undefined &&
    [side, other].every(({ renamed }) =>
      jsonEquals(getAspect(renamed.schema, renamed.names, entry), result),
    )
  );
}

/** Two defaults for one new property are then the sides' own edits, and conflict as such. */
function isFilledByBoth(entry: Entry, side: Side, other: Side): boolean {
  return (
    entry.aspect === 'creation' &&
    side.only.includes(entry) &&
    other.only.some((one) => isSameMatter(one, entry))
  );
}
