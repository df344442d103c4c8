/**
 * Finds the edits of one side that the merged schema has no place for, and makes each a conflict.
 *
 * A migration sets aside what it would destroy. After a schema change that no migration records,
 * such a value is known by the merged schema lacking its class or property. If it is as the base
 * has it, nobody edited it, and it just goes.
 */
import type { Violation } from '../../common/errors.ts';
import { isJsonArray, type Json, jsonEquals } from '../../json/value.ts';
import { isBody, isFieldKey, nameInKey, withChanges } from '../body.ts';
import { depthOf, mapMembers } from '../collections.ts';
import { type Body, type FieldKey, SCHEMALESS_TYPE } from '../document.ts';
import { memberName } from '../ids.ts';
import { layoutOf } from '../layout.ts';
import { valuesOf } from '../members.ts';
import { spareName } from '../migration/names.ts';
import type { Route } from '../migration/route.ts';
import { getSetAside, getUncast } from '../migration/set-aside.ts';
import { printValue } from '../print.ts';
import { type Problem, toViolation } from '../report.ts';
import type { ClassDefinition, Field, Schema } from '../schema.ts';
import { idIri, type StoredId, type StoredName } from '../stored-iri.ts';
import { Codecs } from './codecs.ts';
import type { MergeConflict, Resolver } from './conflict.ts';
import { restoreClass, restoreProperty } from './restore.ts';
import { type Codec, type Path, ThreeWay } from './three-way.ts';

/** One node in the base, on the side that edited it, and in the state that the edits are applied to. */
export interface Versions {
  readonly base: Body | undefined;
  readonly edited: Body | undefined;
  readonly current: Body | undefined;
}

export interface Settled extends Versions {
  readonly conflicts: MergeConflict[];
  readonly violations: Violation[];
}

/** A class or a property that is gone, in the last schema that had it. */
interface Gone {
  readonly schema: Schema;
  readonly definition: ClassDefinition;
  readonly field?: Field;
  /** Whether it may live on under another name, so that even a removal of it would be lost. */
  readonly isUnsure: boolean;
  /** Whether a migration removed it, and so was meant to remove its data too. */
  readonly isRecorded: boolean;
}

/** Whether `to` lacks a class with documents, or a property, that `from` has. */
export function lacksPartOf(from: Schema, to: Schema): boolean {
  return (
    from !== to &&
    [...from.classes.values()].some(({ storedName, abstract, fields }) => {
      const kept = to.classes.get(storedName);
      return (
        !abstract &&
        (!kept || kept.abstract || [...fields.keys()].some((name) => !kept.fields.has(name)))
      );
    })
  );
}

export class Losses {
  /** The merged schema, with what was put back for the values that are kept. */
  schema: Schema;
  readonly #merged: Schema;
  readonly #route: Route;
  readonly #isOurs: boolean;
  #id = '' as StoredId;
  #merge = new ThreeWay(() => undefined);
  #problems: (readonly Problem[])[] = [];
  /** Whether the latest conflict was settled by a blanket choice. */
  #wasBlanket = false;

  /** `route` is what the side's documents were carried through. */
  constructor(merged: Schema, schema: Schema, route: Route, side: 'OURS' | 'THEIRS') {
    this.schema = schema;
    this.#merged = merged;
    this.#route = route;
    this.#isOurs = side === 'OURS';
  }

  /** Gives versions that hold nothing but what the schema has a place for. */
  settle(id: StoredId, versions: Versions, resolve: Resolver): Settled {
    const merge = new ThreeWay((conflict) => {
      const choice = resolve(conflict);
      this.#wasBlanket = choice?.isBlanket ?? false;
      return choice;
    });
    [this.#id, this.#merge, this.#problems] = [id, merge, []];
    const settled = this.#node([], versions);
    const subject = this.schema.context.compressId(id);
    const violations = this.#problems
      .flat()
      .map((problem) => toViolation(problem, subject, idIri(id)));
    return { ...versions, ...settled, conflicts: this.#merge.conflicts, violations };
  }

  #node(
    path: Path,
    { base, edited, current }: Versions,
    holder?: Field,
  ): Omit<Versions, 'current'> {
    const gone = this.#getGoneClass(edited ?? base);
    if (gone) {
      const isEdit = edited ? !hasSameContent(base, edited) : gone.isUnsure;
      const [before, after] = [base, edited].map((body) => body && (putBack(body) as Body));
      const codecs = this.#codecs(gone.schema);
      const codec = holder
        ? codecs.member({ id: this.#id, path }, path, holder)
        : codecs.document([before, after].filter(isBody));
      const kept = isEdit ? this.#askToKeep(path, before, after, codec) : undefined;
      if (kept === undefined) {
        const isNew = edited && base?.['@type'] !== edited['@type'];
        const stays = isNew && this.#mustStay(gone);
        return { base: this.#withoutLost(base), edited: stays ? edited : undefined };
      }
      this.schema = restoreClass(this.schema, gone.schema, gone.definition.storedName);
      const asClass = (body: Body | undefined) =>
        body && withChanges(body, [['@type', gone.definition.storedName]]);
      const inner =
        kept === after
          ? this.#fields(path, { base: asClass(base), edited: asClass(edited), current }).edited
          : kept;
      return { base: this.#withoutLost(base), edited: inner as Body };
    }
    const isComparable = base && edited && base['@type'] === edited['@type'];
    if (isComparable) return this.#fields(path, { base, edited, current });
    return {
      base: this.#withoutLost(base),
      edited: edited && this.#fields(path, { base: undefined, edited, current }).edited,
    };
  }

  /** A version compared with itself holds no edit, so nothing is asked. */
  #withoutLost(body: Body | undefined): Body | undefined {
    if (!body || this.#getGoneClass(body)) return undefined;
    return this.#fields([], { base: body, edited: body, current: undefined }).edited;
  }

  #fields(path: Path, { base, edited: given, current }: Versions): Omit<Versions, 'current'> {
    const edited = given!;
    const definition = this.schema.classes.get(edited['@type']);
    if (!definition) return { base, edited };
    const changes: Record<'base' | 'edited', [string, Json | undefined][]> = {
      base: [],
      edited: [],
    };
    for (const key of new Set(
      [...Object.keys(edited), ...Object.keys(base ?? {})].filter(isFieldKey),
    )) {
      const values = [base?.[key], edited[key], current?.[key]] as const;
      const gone = this.#getGoneField(edited['@type'], key);
      const field = layoutOf(definition).byKey.get(key);
      if (gone) {
        changes.base.push([key, undefined]);
        changes.edited.unshift([key, undefined]);
        changes.edited.push(...this.#keep(path, edited['@type'], gone, values[0], values[1]));
      } else if (field) {
        const at = [...path, field.name];
        const [before, after] = values.some((value) => getUncast(value) !== undefined)
          ? this.#uncast(at, field, values)
          : field.range.kind === 'class'
            ? this.#members(at, field, { base, edited, current })
            : values;
        if (before !== values[0]) changes.base.push([key, before]);
        if (after !== values[1]) changes.edited.push([key, after]);
      }
    }
    const changed = (body: Body, list: typeof changes.base) =>
      list.length > 0 ? withChanges(body, list) : body;
    return { base: base && changed(base, changes.base), edited: changed(edited, changes.edited) };
  }

  #members(path: Path, field: Field, { base, edited, current }: Versions): (Json | undefined)[] {
    const bodiesIn = (body: Body | undefined) => (body ? valuesOf(body, field).filter(isBody) : []);
    const named = (body: Body | undefined) => {
      const byName = new Map<string, Body[]>();
      for (const member of bodiesIn(body)) {
        const name = depthOf(field) === 0 ? '' : this.#nameOf(member);
        if (!byName.get(name)?.push(member)) byName.set(name, [member]);
      }
      return byName;
    };
    const [before, after, now] = [named(base), named(edited), named(current)];
    const unmatched = [...before].flatMap(([name, members]) => (after.has(name) ? [] : members));
    const settledBases = new Map<Json, Body | undefined>();
    const mapBodies = (body: Body | undefined, map: (member: Body) => Body | undefined) => {
      const value = body?.[field.key];
      return value === undefined
        ? value
        : mapMembers(value, field, (member) => (isBody(member) ? map(member) : member));
    };
    const settled = mapBodies(edited, (member) => {
      const name = depthOf(field) === 0 ? '' : this.#nameOf(member);
      // A subdocument that was written again without its random id has a new name.
      const old = before.get(name)?.shift() ?? unmatched.find((one) => hasSameContent(one, member));
      const versions = { base: old, edited: member, current: now.get(name)?.shift() };
      const result = this.#node(name ? [...path, name] : path, versions, field);
      if (old) settledBases.set(old, result.base);
      return result.edited;
    });
    const settleBase = (member: Body) =>
      settledBases.has(member) ? settledBases.get(member) : this.#withoutLost(member);
    return [mapBodies(base, settleBase), settled];
  }

  /** The changes to the edited body that keep a value whose property is gone, if that is what is asked. */
  #keep(
    path: Path,
    holder: StoredName,
    gone: Gone,
    base: Json | undefined,
    edited: Json | undefined,
  ): [string, Json][] {
    const field = gone.field!;
    if (edited === undefined ? !gone.isUnsure : hasSameContent(base, edited)) return [];
    const at = [...path, field.name];
    const codec = this.#codecs(gone.schema).field({ id: this.#id, path }, at, field.key, field);
    const kept = this.#askToKeep(at, base && putBack(base), edited && putBack(edited), codec);
    if (kept === undefined) {
      const isNew = base === undefined && edited !== undefined;
      return isNew && this.#mustStay(gone) ? [[field.key, edited]] : [];
    }
    const isTaken = (name: string) =>
      this.#merged.classes.get(holder)?.fields.has(name as StoredName) ?? false;
    const name = (
      isTaken(field.storedName) ? spareName(field.storedName, isTaken) : field.storedName
    ) as StoredName;
    this.schema = restoreProperty(this.schema, holder, name, { ...gone, field });
    return [[this.schema.classes.get(holder)!.fields.get(name)!.key, kept]];
  }

  /** Gives the base's value and the side's, such that merging them arrives at what was decided. */
  #uncast(path: Path, field: Field, values: readonly (Json | undefined)[]): (Json | undefined)[] {
    const [base, edited, current] = values.map((value) => getUncast(value) ?? value);
    if (getUncast(values[1]) === undefined || jsonEquals(base, edited)) return [base, edited];
    const { schema } = this;
    const codec: Codec = {
      ...this.#codecs(schema).field({ id: this.#id, path }, path, field.key, field),
      print: (value) =>
        value === current ? printValue(schema, this.#id, field.key, field, value) : value,
    };
    const open = this.#merge.conflicts.length;
    const value = this.#merge.conflict(
      path,
      this.#sides(base, edited, current),
      codec,
      undefined,
      base === undefined ? 'BOTH_CREATED' : 'BOTH_CHANGED',
    );
    return [current, this.#merge.conflicts.length > open ? current : value];
  }

  /** Undefined if the value is to go, or if the conflict is open. */
  #askToKeep(path: Path, base: Json | undefined, edited: Json | undefined, codec: Codec) {
    const open = this.#merge.conflicts.length;
    const kind = this.#isOurs ? 'DELETED_BY_THEIRS' : 'DELETED_BY_OURS';
    const value = this.#merge.conflict(
      path,
      this.#sides(base, edited, undefined),
      codec,
      undefined,
      kind,
    );
    return this.#merge.conflicts.length > open ? undefined : value;
  }

  /**
   * A blanket choice does not drop new data that no migration removed. The data stays without its
   * definition, so the result is invalid.
   */
  #mustStay({ isRecorded }: Gone): boolean {
    return this.#wasBlanket && !isRecorded;
  }

  #sides(base: Json | undefined, edited: Json | undefined, other: Json | undefined) {
    return this.#isOurs ? ([base, edited, other] as const) : ([base, other, edited] as const);
  }

  #codecs(schema: Schema): Codecs {
    const codecs = new Codecs(schema, this.#id);
    this.#problems.push(codecs.problems);
    return codecs;
  }

  #nameOf(member: Body): string {
    const gone = this.#getGoneClass(member);
    return memberName(gone?.schema ?? this.schema, gone ? (putBack(member) as Body) : member);
  }

  #getGoneClass(body: Body | undefined): Gone | undefined {
    if (!body || body['@type'] === SCHEMALESS_TYPE) return undefined;
    const aside = getSetAside(body['@type']);
    if (!aside && this.#merged.classes.get(body['@type'])?.abstract === false) return undefined;
    const schema = aside ? this.#route.schemaAt(aside.position) : this.#route.schema;
    const definition = schema.classes.get(aside?.type ?? body['@type']);
    const isUnsure =
      !aside && [...this.#merged.classes.keys()].some((name) => !schema.classes.has(name));
    return definition && { schema, definition, isUnsure, isRecorded: !!aside };
  }

  #getGoneField(type: StoredName, key: FieldKey): Gone | undefined {
    const aside = getSetAside(key);
    const merged = this.#merged.classes.get(type);
    if (!aside && (!merged || merged.fields.has(nameInKey(key)))) return undefined;
    const schema = aside ? this.#route.schemaAt(aside.position) : this.#route.schema;
    const definition = schema.classes.get(aside?.type ?? type);
    const field = definition && layoutOf(definition).byKey.get(aside?.key ?? key);
    const isUnsure =
      !aside && [...merged!.fields.keys()].some((name) => !definition?.fields.has(name));
    return field && { schema, definition, field, isUnsure, isRecorded: !!aside };
  }
}

/** As it was before anything in it was set aside. */
function putBack(value: Json): Json {
  if (isJsonArray(value)) return value.map(putBack);
  if (!isBody(value)) return getUncast(value) ?? value;
  const entries = Object.entries<Json>(value).map(([key, inner]): [string, Json] => {
    if (key === '@type') return [key, getSetAside(inner as string)?.type ?? inner];
    return [getSetAside(key)?.key ?? key, key.startsWith('=') ? inner : putBack(inner)];
  });
  return Object.fromEntries(entries);
}

/** Equal but for the random ids of subdocuments. */
function hasSameContent(a: Json | undefined, b: Json | undefined): boolean {
  if (isJsonArray(a) && isJsonArray(b)) {
    return a.length === b.length && a.every((member, at) => hasSameContent(member, b[at]));
  }
  if (!isBody(a) || !isBody(b)) return jsonEquals(a, b);
  return [...Object.keys(a), ...Object.keys(b)].every((key) => {
    const [left, right] = [a[key as FieldKey], b[key as FieldKey]];
    return (
      key === '@id' || (key.startsWith('>') ? hasSameContent(left, right) : jsonEquals(left, right))
    );
  });
}
