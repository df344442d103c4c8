/**
 * Merges two schemas three ways. A definition that both sides changed is merged as users write it,
 * so conflicts and resolutions need no translating. The caller compiles the result.
 */
import { SchemaViolationError, VarveError } from '../../common/errors.ts';
import { isJsonObject, type Json, type JsonObject } from '../../json/value.ts';
import { Context, CONTEXT_KEY, DEFAULT_CONTEXT } from '../context.ts';
import { asList } from '../definitions/form/form-reader.ts';
import { printDefinition } from '../definitions/print.ts';
import { readDefinitions, withContext } from '../definitions/read.ts';
import { show } from '../report.ts';
import type { Definitions } from '../schema.ts';
import type { StoredName } from '../stored-iri.ts';
import type { Choice, MergeConflict } from './conflict.ts';
import { getClean, mapSides, mergeKeys, mergeMembers, type Sides } from './sides.ts';
import { ThreeWay } from './three-way.ts';

export type DefinitionConflict = MergeConflict & { key: string };

type MergePart = (merge: ThreeWay, keyword: string, sides: Sides) => Json | undefined;

const byMember: MergePart = (_merge, _keyword, sides) => mergeMembers(listsOf(sides));

/** Every other part is one value: a range, a key, a marker, a prefix. */
const PARTS = new Map<string, MergePart>([
  ['@value', byMember],
  ['@inherits', byMember],
  ['@metadata', (merge, keyword, sides) => merge.json([keyword], sides)],
  ['@documentation', mergeDocumentation],
  ['@oneOf', mergeChoices],
]);

/**
 * Where a conflict is unresolved, the result holds our value. A resolution whose value is
 * malformed throws.
 */
export function mergeDefinitions(
  base: Definitions,
  ours: Definitions,
  theirs: Definitions,
  resolve: (key: string, conflict: MergeConflict) => Choice | undefined,
): { definitions: Definitions; conflicts: DefinitionConflict[] } {
  const conflicts: DefinitionConflict[] = [];
  const mergeOne = (key: string, sides: Sides, context: Context) => {
    const merge = new ThreeWay((conflict) => resolve(key, conflict));
    const printed = mapSides(sides, (side) =>
      isJsonObject(side) ? printDefinition(context, key, side) : undefined,
    );
    const merged = mergePrinted(merge, printed);
    for (const conflict of merge.conflicts) conflicts.push({ ...conflict, key });
    return merged === undefined ? undefined : readBack(key, merged, context);
  };

  const schemas = [base, ours, theirs] as const;
  const contexts = mapSides(schemas, (side) => side.get(CONTEXT_KEY) ?? DEFAULT_CONTEXT.definition);
  const context = new Context(
    (getClean(contexts)?.value ?? mergeOne(CONTEXT_KEY, contexts, DEFAULT_CONTEXT)) as JsonObject,
  );
  const merged = mergeKeys(
    mapSides(schemas, (side) =>
      Object.fromEntries([...side].filter(([key]) => key !== CONTEXT_KEY)),
    ),
    (key, sides) => mergeOne(key, sides, context),
  );
  const definitions = new Map(Object.entries(merged) as [string, JsonObject][]);
  return { definitions: withContext(definitions, context.definition), conflicts };
}

function mergePrinted(merge: ThreeWay, sides: Sides<JsonObject | undefined>): Json | undefined {
  const kinds = new Set(sides.flatMap((side) => side?.['@type'] ?? []));
  if (!sides[1] || !sides[2] || kinds.size > 1) return merge.single([], sides);
  return mergeKeys(sides, (key, values) => {
    const mergePart = PARTS.get(key);
    return mergePart ? mergePart(merge, key, values) : merge.single([key], values);
  });
}

function readBack(key: string, merged: Json, context: Context): JsonObject {
  const name = key === CONTEXT_KEY ? key : context.compressName(key as StoredName);
  const input = isJsonObject(merged) && key !== CONTEXT_KEY ? { '@id': name, ...merged } : merged;
  const { definitions, violations } = readDefinitions([input], context);
  if (violations.length > 0) throw new SchemaViolationError(violations);
  const definition = definitions.get(key);
  if (definition) return definition;
  throw new VarveError(
    'BAD_INPUT',
    `The resolution for ${name} must define ${name}, got ${show(merged)}`,
  );
}

/** Entries are matched by language. */
function mergeDocumentation(merge: ThreeWay, keyword: string, sides: Sides): Json | undefined {
  const entries = listsOf(sides) as Sides<readonly JsonObject[]>;
  const languageOf = (entry: JsonObject) => (entry['@language'] ?? '') as string;
  const languages = new Set(entries.flat().map(languageOf));
  if (languages.size > 1 && languages.has('')) return merge.single([keyword], sides);

  const byLanguage = mapSides(entries, (side) =>
    Object.fromEntries(side.map((entry) => [languageOf(entry), entry])),
  );
  const merged = mergeKeys(byLanguage, (language, versions) =>
    merge.json(languages.size > 1 ? [keyword, language] : [keyword], versions),
  );
  const order = new Set([...entries[1], ...entries[2]].map(languageOf));
  return [...order].flatMap((language) => merged[language] ?? []);
}

/** Groups are matched by the properties they share with one of the base's. */
function mergeChoices(merge: ThreeWay, keyword: string, sides: Sides): Json | undefined {
  const groups = listsOf(sides) as Sides<readonly JsonObject[]>;
  const nameOf = (group: JsonObject) => {
    const shares = (old: JsonObject) => Object.keys(old).some((name) => Object.hasOwn(group, name));
    return Object.keys(groups[0].find(shares) ?? group).join('|');
  };
  const byName = mapSides(groups, (side) =>
    Object.fromEntries(side.map((group) => [nameOf(group), group])),
  );
  const owners = new Map<string, string>();
  const isAmbiguous = groups.some((side, at) => {
    if (Object.keys(byName[at]!).length < side.length) return true;
    return side.some((group) =>
      Object.keys(group).some((property) => {
        if (!owners.has(property)) owners.set(property, nameOf(group));
        return owners.get(property) !== nameOf(group);
      }),
    );
  });
  if (isAmbiguous) return merge.single([keyword], sides);

  const merged = mergeKeys(byName, (name, versions) => {
    if (!versions[1] || !versions[2]) return merge.single([keyword, name], versions);
    return mergeKeys(versions as Sides<JsonObject | undefined>, (property, ranges) =>
      merge.single([keyword, property], ranges),
    );
  });
  return Object.values(merged);
}

function listsOf(sides: Sides): Sides<readonly Json[]> {
  return mapSides(sides, (side) => (side === undefined ? [] : asList(side)));
}
