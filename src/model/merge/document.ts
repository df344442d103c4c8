/**
 * Merges one document three ways: by field, into subdocuments and untyped JSON, and Sets by member.
 * Whatever the schema does not describe is one value. The caller validates the result.
 */
import type { Violation } from '../../errors.ts';
import { isJsonArray, type Json, jsonEquals, type JsonObject } from '../../json/value.ts';
import { isBody, nameInKey, withChanges } from '../body.ts';
import { depthOf, storedCollection, toSet } from '../collections.ts';
import { type Body, type FieldKey, JSON_MARK, SCHEMALESS_TYPE } from '../document.ts';
import { memberName, subdocumentId } from '../ids.ts';
import { layoutOf } from '../layout.ts';
import { getClass } from '../members.ts';
import { toViolation } from '../report.ts';
import type { ClassDefinition, Field, Schema } from '../schema.ts';
import { idIri, type StoredId } from '../stored-iri.ts';
import { Codecs, type Place } from './codecs.ts';
import type { MergeConflict, Resolver } from './conflict.ts';
import { withIdsOf } from './random-ids.ts';
import {
  type Codec,
  getClean,
  mapSides,
  mergeKeys,
  mergeMembers,
  type Path,
  requireRoomToMerge,
  type Sides,
  ThreeWay,
} from './three-way.ts';

export interface MergedDocument {
  /** Holds our value wherever a conflict is unresolved, or its resolution is bad. */
  readonly body: Body | undefined;
  readonly conflicts: MergeConflict[];
  /** Only from the values of resolutions. */
  readonly violations: Violation[];
}

/** Versions of one node: of one class and id, and present on both sides. */
type Versions = readonly [base: Body | undefined, ours: Body, theirs: Body];

export function mergeDocument(
  schema: Schema,
  id: StoredId,
  base: Body | undefined,
  ours: Body | undefined,
  theirs: Body | undefined,
  resolve: Resolver,
): MergedDocument {
  const sides = [base, ours, theirs] as const;
  const clean = getClean(sides);
  if (clean) return { body: clean.value as Body | undefined, conflicts: [], violations: [] };

  const merge = new ThreeWay(resolve);
  const codecs = new Codecs(schema, id);
  const body = isOneClass(sides)
    ? new NodeMerge(schema, merge, codecs).body({ id, path: [] }, sides)
    : merge.single([], sides, codecs.document(sides.filter(isBody)));
  const subject = schema.context.compressId(id);
  const violations = codecs.problems.map((problem) => toViolation(problem, subject, idIri(id)));
  return { body: body as Body | undefined, conflicts: merge.conflicts, violations };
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

  constructor(schema: Schema, merge: ThreeWay, codecs: Codecs) {
    this.#schema = schema;
    this.#merge = merge;
    this.#codecs = codecs;
  }

  body(place: Place, sides: Versions): Json | undefined {
    const [base, ours, theirs] = sides;
    if (ours['@type'] === SCHEMALESS_TYPE) {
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
    const merged = mergeKeys(sides, (key, values) => {
      if (chosen?.has(key)) return undefined;
      const field = definition && layoutOf(definition).byKey.get(key);
      const aligned = field ? this.#aligned(field, values, base === undefined) : values;
      return this.#field(place, key as FieldKey, field, aligned);
    }) as Body;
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

  #field(place: Place, key: FieldKey, field: Field | undefined, sides: Sides): Json | undefined {
    const path = [...place.path, field?.name ?? this.#schema.context.compressName(nameInKey(key))];
    const codec = this.#codecs.field(place, path, key, field);
    if (field?.family.kind === 'set') {
      const sets = mapSides(sides, (side) => (side === undefined ? [] : side));
      if (sets.every(isJsonArray))
        return this.#set(place, path, field, sets as Sides<readonly Json[]>);
    } else if (field && depthOf(field) === 0) {
      if (field.range.kind === 'json') return this.#merge.json(path, sides);
      if (field.range.kind === 'class') return this.#node(place, path, field, sides, codec);
    }
    return this.#merge.single(path, sides, codec);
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
    requireRoomToMerge(sides.reduce((count, { length }) => count + length, 0));
    const isSubdocument = (member: Json): member is Body =>
      field.range.kind === 'class' &&
      isBody(member) &&
      getClass(this.#schema, member) !== undefined;
    const named = mapSides(sides, (members) =>
      members.filter(isSubdocument).map((body) => [memberName(this.#schema, body), body] as const),
    );
    // Members that clash on one side cannot be matched, and picking one would lose the other.
    if (named.some((entries) => new Map(entries).size < entries.length)) {
      const stored = mapSides(sides, (members) => storedCollection(members, field));
      return this.#merge.single(path, stored, this.#codecs.field(place, path, field.key, field));
    }

    const byName = mapSides(named, (entries): JsonObject => Object.fromEntries(entries));
    const subdocuments = mergeKeys(byName, (name, versions) => {
      const codec = this.#codecs.member(place, [...path, name], field);
      return this.#node(place, [...path, name], field, versions, codec);
    });
    const others = mergeMembers(
      mapSides(sides, (members) => members.filter((member) => !isSubdocument(member))),
    );
    return storedCollection(toSet([...others, ...Object.values(subdocuments)]), field);
  }
}
