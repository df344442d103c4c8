/** `splice` and `edit`: changes to part of a List. Each step sees the result of the one before. */
import { isJsonArray, isJsonObject, type Json, type JsonObject } from '../json/value.ts';
import type { Body } from './document.ts';
import type { ValueReader } from './input/value-reader.ts';
import { listNames, show } from './report.ts';
import type { Field } from './schema.ts';
import { toStoredId, type StoredId } from './stored-iri.ts';
import { spellingsOf } from './escaped-ids.ts';
import { subdocumentId } from './ids.ts';
import { isBody } from './body.ts';

const CODE = 'bad_field_value';

export class ListEditor {
  readonly #owner: StoredId;
  readonly #field: Field;
  readonly #reader: ValueReader;
  #members: Json[];
  /**
   * The members' ids from before the first step. An id contains a position, so later steps could
   * not otherwise name a member that has moved.
   */
  #ids: (StoredId | undefined)[];

  constructor(owner: StoredId, field: Field, value: Json | undefined, reader: ValueReader) {
    this.#owner = owner;
    this.#field = field;
    this.#reader = reader;
    this.#members = isJsonArray(value) ? [...value] : [];
    this.#ids = this.#members.map((member, at) => this.#idFor(member, at));
  }

  get members(): readonly Json[] {
    return [...this.#members];
  }

  /** The id that the member at a position had before the first step. */
  idAt(at: number): StoredId | undefined {
    return this.#ids[at];
  }

  splice(input: Json): void {
    this.#eachStep(input, ['at', 'remove', 'insert'], (step) => {
      const reader = this.#reader;
      const { length } = this.#members;
      const at = this.#readCount(step.at, 'at', length);
      if (at === undefined) return;
      const count = this.#readCount(step.remove ?? 0, 'remove', length - at);
      const added = reader.within('insert', () => reader.field(step.insert ?? [], this.#field));
      if (count === undefined || !isJsonArray(added)) return;
      // A spread into `splice` would overflow the stack for a long insertion.
      const replace = <T>(all: readonly T[], some: readonly T[]) =>
        all.slice(0, at).concat(some, all.slice(at + count));
      this.#members = replace(this.#members, added);
      this.#ids = replace(this.#ids, new Array<undefined>(added.length).fill(undefined));
    });
  }

  /**
   * Applies `edit` steps. `update` returns a subdocument's body with the fields of `set` changed.
   */
  edit(input: Json, update: (id: StoredId, body: Body, set: JsonObject) => Body): void {
    this.#eachStep(input, ['id', 'set', 'moveTo'], (step) => {
      const reader = this.#reader;
      const at = this.#find(step.id);
      if (at === undefined) return;
      const set = step.set ?? {};
      const to = this.#readCount(step.moveTo ?? at, 'moveTo', this.#members.length - 1);
      if (!isJsonObject(set)) return reader.expected(CODE, 'values by field', set, 'set');
      if (to === undefined) return;
      const [[id], [body]] = [this.#ids.splice(at, 1), this.#members.splice(at, 1)];
      this.#ids.splice(to, 0, id);
      this.#members.splice(
        to,
        0,
        reader.within('set', () => update(id!, body as Body, set)),
      );
    });
  }

  /** Stops at the first step that fails, since the positions of later ones depend on it. */
  #eachStep(input: Json, keys: readonly string[], apply: (step: JsonObject) => void): void {
    const reader = this.#reader;
    const before = reader.problems.length;
    for (const [index, step] of (isJsonArray(input) ? input : [input]).entries()) {
      reader.within(index, () => {
        if (isJsonObject(step) && Object.keys(step).every((key) => keys.includes(key))) apply(step);
        else reader.expected(CODE, `an object with only ${listNames(keys)}`, step);
      });
      if (reader.problems.length > before) return;
    }
  }

  #readCount(value: Json | undefined, key: string, most: number): number | undefined {
    const fits =
      typeof value === 'number' && Number.isInteger(value) && value >= 0 && value <= most;
    if (fits) return value;
    const expected = `a whole number from 0 to ${most}, as the list's length is ${this.#members.length}`;
    return this.#reader.expected(CODE, expected, value, key);
  }

  #find(written: Json | undefined): number | undefined {
    const reader = this.#reader;
    if (typeof written !== 'string') return reader.expected(CODE, 'an id', written, 'id');
    const iri = reader.schema.context.getIri(written);
    const placesOf = (wanted: StoredId) =>
      this.#ids.flatMap((id, index) => (id === wanted ? index : []));
    const spellings = iri === undefined ? [] : spellingsOf(reader.schema, toStoredId(iri));
    const [at, another] = spellings.map(placesOf).find(({ length }) => length > 0) ?? [];
    if (at !== undefined && another === undefined) return at;
    const text =
      at === undefined
        ? `the list has no subdocument ${show(written)}; an id changes when its subdocument moves`
        : `several equal subdocuments have the id ${show(written)}; splice the one that you mean`;
    return reader.add(CODE, text, 'id');
  }

  #idFor(member: Json, at: number): StoredId | undefined {
    if (this.#field.range.kind !== 'class' || !isBody(member)) return undefined;
    return subdocumentId(this.#reader.schema, this.#owner, this.#field, [at], member);
  }
}
