/**
 * Merges one document three ways: by field, into subdocuments and untyped JSON, and Sets by member.
 * Whatever the schema does not describe is one value. The caller validates the result.
 */
import type { Violation } from '../../common/errors.ts';
import {
  isJsonArray,
  isJsonObject,
  type Json,
  jsonEquals,
  type JsonObject,
} from '../../json/value.ts';
import { isBody, nameInKey, withChanges } from '../body.ts';
import { depthOf, storedCollection, toSet, trimRow } from '../collections.ts';
import { isSequence, isText, type MergeRule, mergeRulesOf } from '../definitions/settings.ts';
import { type Body, type FieldKey, JSON_MARK, SCHEMALESS_TYPE } from '../document.ts';
import { memberName, subdocumentId } from '../ids.ts';
import { layoutOf } from '../layout.ts';
import { typesIn } from '../links.ts';
import { getClass } from '../members.ts';
import { toViolation } from '../report.ts';
import { isLangString, type ClassDefinition, type Field, type Schema } from '../schema.ts';
import { idIri, type StoredId } from '../stored-iri.ts';
import { getPlainNode } from '../triples/plain-node.ts';
import { Codecs, type Place } from './codecs.ts';
import type { MergeConflict, Resolver } from './conflict.ts';
import { combineOrder } from './list.ts';
import { extremeOf, sumOf } from './numbers.ts';
import { mergePlainNodes } from './plain-nodes.ts';
import { alignMembers, withIdsOf } from './random-ids.ts';
import {
  getClean,
  getOneSided,
  isCombinable,
  mapSides,
  mergeKeys,
  mergeMembers,
  type Outcome,
  type Sides,
} from './sides.ts';
import { combineTagged, mergeByLanguage } from './tagged-text.ts';
import { type Codec, type MergeOptions, type Path, ThreeWay } from './three-way.ts';

export interface MergedDocument {
  /** Holds our value wherever a conflict is unresolved, or its resolution is bad. */
  readonly body: Body | undefined;
  readonly conflicts: MergeConflict[];
  /** Only from the values of resolutions. */
  readonly violations: Violation[];
}

/** Versions of one node: of one class and id, and present on both sides. */
type Versions = readonly [base: Body | undefined, ours: Body, theirs: Body];

export interface DocumentMergeOptions extends MergeOptions {
  /** For two inputs of one write, which must agree: no merge rule or language settles anything. */
  readonly isRepeat?: boolean;
}

export function mergeDocument(
  schema: Schema,
  id: StoredId,
  base: Body | undefined,
  ours: Body | undefined,
  theirs: Body | undefined,
  resolve: Resolver,
  options: DocumentMergeOptions = {},
): MergedDocument {
  const sides = [base, ours, theirs] as const;
  const clean = getOneSided(sides) ?? (holdsSum(schema, base) ? undefined : getClean(sides));
  if (clean) return { body: clean.value as Body | undefined, conflicts: [], violations: [] };

  const merge = new ThreeWay(resolve, options);
  const codecs = new Codecs(schema, id);
  const body = isOneClass(sides)
    ? new NodeMerge(schema, merge, codecs, options).body({ id, path: [] }, sides)
    : merge.single([], sides, codecs.document(sides.filter(isBody)));
  return mergedDocument(schema, id, body, merge, codecs);
}

/**
 * For a document that one side deleted and the other no longer has under this id, though it may have
 * it under another. That is a conflict, since the deletion could be lost.
 */
export function mergeUntraced(
  schema: Schema,
  id: StoredId,
  base: Body,
  deleter: 'OURS' | 'THEIRS',
  resolve: Resolver,
): MergedDocument {
  const merge = new ThreeWay(resolve);
  const codec = { ...new Codecs(schema, id).document([base]), read: () => undefined };
  merge.conflict([], [base, undefined, undefined], codec, undefined, `DELETED_BY_${deleter}`);
  return { body: undefined, conflicts: merge.conflicts, violations: [] };
}

/** For versions that may be of different documents, whose fields must not be mixed. */
export function mergeWhole(
  schema: Schema,
  id: StoredId,
  sides: Sides<Body | undefined>,
  resolve: Resolver,
): MergedDocument {
  // A blanket choice could replace one document by a copy of another.
  const merge = new ThreeWay((conflict) => {
    const choice = resolve(conflict);
    return choice?.isBlanket ? undefined : choice;
  });
  const codecs = new Codecs(schema, id);
  const body = merge.conflict([], sides, codecs.document(sides.filter(isBody)));
  return mergedDocument(schema, id, body, merge, codecs);
}

function mergedDocument(
  schema: Schema,
  id: StoredId,
  body: Json | undefined,
  { conflicts }: ThreeWay,
  { problems }: Codecs,
): MergedDocument {
  const subject = schema.context.compressId(id);
  const violations = problems.map((problem) => toViolation(problem, subject, idIri(id)));
  return { body: body as Body | undefined, conflicts, violations };
}

/** Equal changes of a sum count twice, so a value that holds one is merged even if the sides agree. */
function holdsSum(schema: Schema, value: Json | undefined): boolean {
  if (isJsonArray(value)) return value.some((member) => holdsSum(schema, member));
  if (!isBody(value)) return false;
  return typesIn(value).some((type) => {
    const definition = schema.classes.get(type);
    return definition && [...mergeRulesOf(schema, definition).values()].includes('sum');
  });
}

function isOneClass(sides: Sides): sides is Versions {
  const [base, ours, theirs] = sides;
  if (!isBody(ours)) return false;
  const isAlike = (side: Json | undefined) => isBody(side) && side['@type'] === ours['@type'];
  return isAlike(theirs) && (base === undefined || isAlike(base));
}

class NodeMerge {
  readonly #schema: Schema;
  readonly #merge: ThreeWay;
  readonly #codecs: Codecs;
  readonly #options: DocumentMergeOptions;

  constructor(schema: Schema, merge: ThreeWay, codecs: Codecs, options: DocumentMergeOptions) {
    this.#options = options;
    this.#schema = schema;
    this.#merge = merge;
    this.#codecs = codecs;
  }

  body(place: Place, sides: Versions): Json | undefined {
    const [base, ours, theirs] = sides;
    if (ours['@type'] === SCHEMALESS_TYPE) {
      if (sides.every((side) => !side || getPlainNode(side)))
        return mergePlainNodes(this.#merge, place.path, sides);
      const content = this.#merge.json(
        place.path,
        mapSides(sides, (side) => side?.[JSON_MARK]),
      );
      return withChanges(ours, [[JSON_MARK, content]]);
    }
    const definition = getClass(this.#schema, ours);
    if (definition?.key.strategy === 'ValueHash') {
      // Equal content, but for the random ids inside it.
      const names = [ours, theirs].map((side) => memberName(this.#schema, side));
      if (names[0] === names[1]) return toSet([ours, theirs])[0];
    }

    const chosen = definition && this.#switchedChoices(place, definition, sides);
    const rules =
      definition && !this.#options.isRepeat ? mergeRulesOf(this.#schema, definition) : undefined;
    const isNew = base === undefined;
    const mergeKey = (key: string, values: Sides) => {
      if (chosen?.has(key)) return undefined;
      const field = definition && layoutOf(definition).byKey.get(key);
      const rule = field && rules?.get(field);
      const isCounted =
        rule === 'sum' || (field?.range.kind === 'class' && holdsSum(this.#schema, values[0]));
      if (!isCounted && jsonEquals(values[1], values[2])) return values[1];
      const aligned = field ? this.#aligned(field, values, isNew) : values;
      return this.#field(place, key as FieldKey, field, aligned, { rule, isHolderNew: isNew });
    };
    const merged = mergeKeys(sides, mergeKey, getOneSided) as Body;
    return chosen?.size ? withChanges(merged, chosen) : merged;
  }

  /** Equal members that both sides added to an existing Set stay two. */
  #aligned(field: Field, sides: Sides, isHolderNew: boolean): Sides {
    if (field.range.kind !== 'class') return sides;
    const [base] = sides;
    const [ours, theirs] = [1, 2].map((at) => withIdsOf(this.#schema, field, base, sides[at]));
    if ((field.family.kind === 'set' && !isHolderNew) || jsonEquals(base, theirs)) {
      return [base, ours, theirs];
    }
    return [base, ours, withIdsOf(this.#schema, field, ours, theirs)];
  }

  /** Where the sides hold different choices, the group is one value. Returns its keys' values. */
  #switchedChoices(place: Place, definition: ClassDefinition, sides: Versions) {
    const decided = new Map<string, Json | undefined>();
    for (const group of definition.choices) {
      const keys = group.map(({ key }) => key);
      const present = mapSides(sides, (side) => keys.filter((key) => side && key in side));
      if (jsonEquals(present[1], present[2]) || keys.some((key) => decided.has(key))) continue;

      const values = mapSides<Body | undefined, Json | undefined>(sides, (side) => {
        const entries = keys.flatMap((key) =>
          side && key in side ? [[key, side[key]!] as const] : [],
        );
        return entries.length > 0 ? Object.fromEntries(entries) : undefined;
      });
      const path = [...place.path, group.map(({ name }) => name).join('|')];
      const merged = this.#merge.single(path, values, this.#codecs.group(place, definition, group));
      for (const key of keys) decided.set(key, (merged as JsonObject | undefined)?.[key]);
    }
    return decided;
  }

  #field(
    place: Place,
    key: FieldKey,
    field: Field | undefined,
    sides: Sides,
    { rule, isHolderNew }: { rule: MergeRule | undefined; isHolderNew: boolean },
  ): Json | undefined {
    const path = [...place.path, field?.name ?? this.#schema.context.compressName(nameInKey(key))];
    const codec = this.#codecs.field(place, path, key, field);
    if (!field) return this.#merge.single(path, sides, codec);
    if (field.family.kind === 'set') {
      const sets = mapSides(sides, (side) => (side === undefined ? [] : side));
      if (sets.every(isJsonArray))
        return this.#set(place, path, field, sets as Sides<readonly Json[]>);
    } else if (depthOf(field) === 0) {
      if (field.range.kind === 'json') return this.#merge.json(path, sides, rule === 'combine');
      if (field.range.kind === 'class') return this.#node(place, path, field, sides, codec);
    }

    // Without a base there are no edits to add up or to combine, only two values.
    const combine = (merge: NodeMerge) =>
      isHolderNew ? undefined : merge.#combine(place, path, field, sides);
    const attempt = () =>
      this.#merge.attempt((trial) =>
        combine(new NodeMerge(this.#schema, trial, this.#codecs, this.#options)),
      );
    if (!rule) {
      // Lists that both sides changed alike get here only if their subdocuments hold a sum.
      const summed = jsonEquals(sides[1], sides[2]) ? attempt() : undefined;
      return summed ? summed.value : this.#merge.single(path, sides, codec, attempt);
    }
    const ruled =
      getOneSided(sides) ??
      (rule === 'combine' ? combine(this) : byNumberRule(rule, field, sides, isHolderNew));
    if (ruled) return ruled.value;
    // Two equal changes whose sum does not fit must not pass as one.
    const isLost = rule === 'sum' && !isHolderNew && sides[1] !== undefined;
    return isLost
      ? this.#merge.conflict(path, sides, codec)
      : this.#merge.single(path, sides, codec);
  }

  #combine(place: Place, path: Path, field: Field, sides: Sides): Outcome | undefined {
    if (isText(field)) {
      return sides.every(isJsonObject) ? combineTagged(sides) : this.#merge.combinePlain(sides);
    }
    const lists = mapSides(sides, (side) => side ?? []);
    if (!isSequence(field) || !lists.every(isJsonArray)) return undefined;
    const list = this.#list(place, path, field, lists as Sides<readonly Json[]>);
    const trimmed = list && field.family.kind === 'array' ? trimRow(list, 1) : list;
    return trimmed && { value: storedCollection(trimmed, field) };
  }

  /** Subdocuments are matched by class and key, so an edit follows one that the other side moved. */
  #list(place: Place, path: Path, field: Field, [base, ours, theirs]: Sides<readonly Json[]>) {
    const schema = this.#schema;
    const byContent = (lists: Sides<readonly Json[]>) =>
      this.#merge.combinePlain(lists)?.value as readonly Json[] | undefined;
    const all = [base, ours, theirs].flat();
    if (!all.every((member) => this.#isSubdocument(field, member))) {
      return byContent([base, ours, theirs]);
    }
    if (!isCombinable(all.length)) return undefined;
    const lists = [
      base,
      alignMembers(schema, base, ours),
      alignMembers(schema, base, theirs),
    ] as const;
    const named = mapSides(
      lists,
      (list) => new Map(list.map((body) => [memberName(schema, body as Body), body])),
    );
    if (named.some(({ size }, at) => size < lists[at]!.length)) return byContent(lists);

    // Without a key of its own, an edited element may come back under another name.
    const isKeyed = all.every((body) => 'fields' in getClass(schema, body)!.key);
    const names = mapSides(named, (members) => [...members.keys()]);
    const order = combineOrder(this.#merge.inOrder(names), !isKeyed);
    // A key that comes twice was inserted by both sides, at different places.
    if (!order || new Set(order).size < order.length) return undefined;
    const merged = new Map(
      Object.entries(
        this.#members(
          place,
          path,
          field,
          mapSides(named, (members) => Object.fromEntries(members)),
        ),
      ),
    );
    // A resolution may keep an element that one side removed. It goes back after its neighbour.
    const placed = [...order];
    const isPlaced = new Set(placed);
    for (const list of [names[1], names[2], names[0]]) {
      for (const [at, name] of list.entries()) {
        if (isPlaced.has(name) || !merged.has(name)) continue;
        const neighbour = list.slice(0, at).findLast((one) => isPlaced.has(one));
        placed.splice(neighbour === undefined ? 0 : placed.indexOf(neighbour) + 1, 0, name);
        isPlaced.add(name);
      }
    }
    return placed.flatMap((name) => (merged.has(name) ? [merged.get(name)!] : []));
  }

  #node(parent: Place, path: Path, field: Field, sides: Sides, codec: Codec): Json | undefined {
    const schema = this.#schema;
    if (isOneClass(sides) && getClass(schema, sides[1])) {
      const names = new Set(sides.filter(isBody).map((side) => memberName(schema, side)));
      const id = subdocumentId(schema, parent.id, field, [], sides[1]);
      if (names.size === 1) return this.body({ id, path }, sides);
    }
    return this.#merge.single(path, sides, codec);
  }

  #set(place: Place, path: Path, field: Field, sides: Sides<readonly Json[]>): Json | undefined {
    this.#options.onComparing?.(sides.reduce((count, { length }) => count + length, 0));
    if (isLangString(field) && !this.#options.isRepeat) {
      const codecs = {
        one: (at: Path) => this.#codecs.member(place, at, field),
        several: (at: Path) => this.#codecs.field(place, at, field.key, field),
      };
      return storedCollection(toSet(mergeByLanguage(this.#merge, path, sides, codecs)), field);
    }
    const isSubdocument = (member: Json): member is Body => this.#isSubdocument(field, member);
    const named = mapSides(sides, (members) =>
      members.filter(isSubdocument).map((body) => [memberName(this.#schema, body), body] as const),
    );
    // Members that clash on one side cannot be matched, and picking one would lose the other.
    if (named.some((entries) => new Map(entries).size < entries.length)) {
      const stored = mapSides(sides, (members) => storedCollection(members, field));
      return this.#merge.single(path, stored, this.#codecs.field(place, path, field.key, field));
    }

    const byName = mapSides(named, (entries): JsonObject => Object.fromEntries(entries));
    const subdocuments = this.#members(place, path, field, byName);
    const others = mergeMembers(
      mapSides(sides, (members) => members.filter((member) => !isSubdocument(member))),
    );
    return storedCollection(toSet([...others, ...Object.values(subdocuments)]), field);
  }

  #members(place: Place, path: Path, field: Field, byName: Sides<JsonObject>): JsonObject {
    const mergeOne = (name: string, versions: Sides) => {
      if (jsonEquals(versions[1], versions[2]) && !holdsSum(this.#schema, versions[0]))
        return versions[1];
      const codec = this.#codecs.member(place, [...path, name], field);
      return this.#node(place, [...path, name], field, versions, codec);
    };
    return mergeKeys(byName, mergeOne, getOneSided);
  }

  #isSubdocument(field: Field, member: Json): member is Body {
    return (
      field.range.kind === 'class' && isBody(member) && getClass(this.#schema, member) !== undefined
    );
  }
}

function byNumberRule(
  rule: 'sum' | 'max' | 'min',
  { range }: Field,
  sides: Sides,
  isHolderNew: boolean,
) {
  if (range.kind !== 'literal' || (rule === 'sum' && isHolderNew)) return undefined;
  const value = rule === 'sum' ? sumOf(sides, range.datatype) : extremeOf(sides, rule);
  return value === undefined ? undefined : { value };
}
