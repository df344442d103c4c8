/** Converts one field's values to another range, as a user who asked for it would expect. */
import { isJsonArray, isJsonObject, type Json } from '../../json/value.ts';
import {
  depthOf,
  forEachMember,
  isGap,
  mapMembers,
  storedCollection,
  toSet,
} from '../collections.ts';
import { ValueReader } from '../input/value-reader.ts';
import { printValue } from '../print.ts';
import { type Report, show } from '../report.ts';
import { describeRange } from '../rules.ts';
import { type Field, isMandatory, type Schema } from '../schema.ts';

const FAILURE = 'migration_cast_failure';

/** What stands in for a member that cannot be cast. Without a value, the member is dropped. */
export interface Fallback {
  readonly value: Json | undefined;
}

export class Cast {
  readonly #from: Schema;
  readonly #old: Field;
  readonly #field: Field;
  readonly #fallback: Fallback | undefined;
  readonly #reader: ValueReader;

  constructor(from: Schema, old: Field, to: Schema, field: Field, fallback: Fallback | undefined) {
    this.#from = from;
    this.#old = old;
    this.#field = field;
    this.#fallback = fallback;
    this.#reader = new ValueReader(to);
  }

  /** An Array of several dimensions has no one way to become anything else, or to come of it. */
  static isPossible(old: Field, field: Field): boolean {
    return depthOf(old) === depthOf(field) || Math.max(depthOf(old), depthOf(field)) === 1;
  }

  value(stored: Json | undefined, report: Report): Json | undefined {
    const [old, field] = [this.#old, this.#field];
    const castMember = (member: Json, position: readonly number[]) => {
      const cast = this.#member(member);
      if (cast !== undefined && !isGap(cast, field)) return cast;
      return this.#fail(report, `${show(member)} to ${describeRange(field.range)}`, position);
    };
    if (stored !== undefined && old.family.kind === 'array' && field.family.kind === 'array') {
      return mapMembers(stored, field, castMember);
    }

    const members: Json[] = [];
    const keep = (member: Json | undefined) => member !== undefined && members.push(member);
    if (field.family.kind === 'list' && old.family.kind === 'array' && isJsonArray(stored)) {
      // Closing a gap would move the members after it.
      for (const [at, cell] of stored.entries()) {
        keep(
          cell === null
            ? this.#fail(report, 'a gap to a member of a List', [at])
            : castMember(cell, [at]),
        );
      }
    } else {
      forEachMember(stored, old, (member, position) => keep(castMember(member, position)));
    }
    return stored === undefined && field.choice ? undefined : this.#shape(members, report);
  }

  #shape(members: readonly Json[], report: Report): Json | undefined {
    const field = this.#field;
    const { kind } = field.family;
    if (kind === 'list') return members;
    if (kind === 'array') return storedCollection(members, field);

    const standIn = isMandatory(field.family) ? this.#fallback?.value : undefined;
    const distinct = members.length === 0 && standIn !== undefined ? [standIn] : toSet(members);
    if (kind === 'set') return storedCollection(distinct, field);
    return distinct.length <= 1
      ? distinct[0]
      : this.#fail(report, `${show(distinct)} to one value`, []);
  }

  #member(member: Json): Json | undefined {
    const [old, field] = [this.#old, this.#field];
    if (old.range.kind === 'class' && field.range.kind === 'class') return member;
    const spellings = [printValue(this.#from, undefined, old.key, old, member)];
    if (old.range.kind === 'literal' && field.range.kind !== 'json') {
      if (isJsonObject(member)) spellings.push(member['@value']!);
      else spellings.unshift(old.range.datatype.text(member));
    }
    for (const spelling of spellings) {
      const cast = this.#reader.member(spelling, field);
      if (this.#reader.problems.splice(0).length === 0) return cast;
    }
    return undefined;
  }

  #fail(report: Report, what: string, position: readonly number[]): Json | undefined {
    if (this.#fallback) return this.#fallback.value;
    return report.add(FAILURE, `cannot cast ${what}`, this.#field.name, ...position);
  }
}
