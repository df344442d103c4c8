/** Spells another branch's operations for a schema in which things may have other names. */
import { SchemaViolationError, VarveError } from '../../common/errors.ts';
import { isJsonArray, isJsonObject, type Json, type JsonObject } from '../../json/value.ts';
import { CONTEXT_KEY } from '../context.ts';
import { printDefinition } from '../definitions/print.ts';
import { getClassNamed } from '../layout.ts';
import type { Schema } from '../schema.ts';
import {
  DEFINITIONS,
  firstNameOf,
  getDeclared,
  type Identity,
  type Names,
  type Scope,
  scopeOf,
  spareName,
} from './names.ts';
import { planRecorded } from './plan.ts';
import { undoing } from './recorded.ts';
import { type Entry, mapNames, subjectsOf } from './track.ts';

export class Translator {
  /** Those that apply, in order. */
  readonly operations: Json[] = [];
  readonly names: Names;
  #schema: Schema;
  /** What had to give its name up, with that name. */
  readonly #displaced = new Map<Identity, string>();
  /** What is to come back from history, and so is not in the schema yet. */
  readonly #revived = new Set<Identity>();

  constructor(schema: Schema, names: Names) {
    this.#schema = schema;
    this.names = names.copy();
  }

  /** After the operations so far. */
  get schema(): Schema {
    return this.#schema;
  }

  has(subject: Identity): boolean {
    return this.names.getForm(this.#schema, subject) !== undefined;
  }

  /** Whether it, or its class, is to come back from history. */
  isRevived(subject: Identity): boolean {
    return this.#revived.has(subject) || this.#revived.has(scopeOf(subject));
  }

  /** An operation about something that this schema lacks is passed over. */
  run(entry: Entry): void {
    const { subject, aspect, name, operation } = entry;
    if (aspect === 'name') return this.rename(subject, name);
    if (aspect === 'creation') {
      if (this.has(subject)) return;
      for (const created of subjectsOf(operation)) {
        this.#makeRoom(created, firstNameOf(created));
        this.names.rename(created, firstNameOf(created));
      }
    }
    const isNamed = [subject, scopeOf(subject)].every(
      (one) => one === DEFINITIONS || this.names.nameOf(one) !== undefined,
    );
    if (!isNamed) return;
    const spell = (one: Identity) => this.names.nameOf(one) ?? firstNameOf(one);
    const spelt = mapNames(operation, spell, (_, property) => spell(property));
    const isApplied = this.apply(entry.names ? this.#withInherited(spelt, entry) : spelt);
    if (isApplied && aspect === 'deletion') this.names.rename(subject, undefined);
  }

  /** Takes an operation in this schema's names, which renames nothing. Says whether it applies. */
  apply(operation: JsonObject): boolean {
    return this.#apply(operation) === undefined;
  }

  /** The keys by which an operation names the subject. */
  about(subject: Identity): JsonObject {
    const [scope, name] = [scopeOf(subject), this.names.nameOf(subject)!];
    return scope === DEFINITIONS
      ? { class: name }
      : { class: this.names.nameOf(scope) ?? '', property: name };
  }

  delete(subject: Identity): void {
    if (this.apply({ '@type': deletionOf(subject), ...this.about(subject) }))
      this.names.rename(subject, undefined);
  }

  /** Notes that a deletion is taken back. No operation brings the values: the caller does. */
  revive({ subject, name }: Entry, skip = 0): void {
    this.#makeRoom(subject, name);
    this.names.rename(subject, name);
    this.#revived.add(subject);
    const undo = undoing({ '@type': deletionOf(subject), ...this.about(subject) });
    this.operations.push(skip > 0 ? { ...undo, skip } : undo);
  }

  /** Throws if the schema has the subject and cannot rename it, since its values would go astray. */
  rename(subject: Identity, to: string): void {
    const [scope, from] = [scopeOf(subject), this.names.nameOf(subject)];
    if (from === undefined || from === to) return;
    const isRevived = this.isRevived(subject);
    if (!isRevived && !this.has(subject)) return;
    if (scope !== CONTEXT_KEY) this.#makeRoom(subject, to);
    const operation = this.#renaming(subject, from, to);
    if (isRevived) this.operations.push(operation);
    const refusal = isRevived ? undefined : this.#apply(operation);
    if (refusal) {
      const message = `The other side renamed ${from} to ${to}, which cannot be done here: ${refusal.message}`;
      throw new SchemaViolationError([{ code: 'migration_does_not_apply', path: [], message }]);
    }
    this.names.rename(subject, to);
    this.names.context = this.#schema.context;
  }

  /** Gives everything its last name. What was displaced goes back, if its name is free again. */
  finish(wanted: ReadonlyMap<Identity, string>): this {
    for (const [subject, name] of wanted) this.rename(subject, name);
    for (const [subject, name] of this.#displaced) {
      if (!wanted.has(subject) && !this.#isTaken(scopeOf(subject), name))
        this.rename(subject, name);
    }
    return this;
  }

  #apply(operation: JsonObject): VarveError | undefined {
    const step = planRecorded(this.#schema, operation);
    if (step instanceof VarveError) return step;
    this.#schema = step.schema;
    this.operations.push(operation);
    return undefined;
  }

  #renaming(subject: Identity, from: string, to: string): JsonObject {
    const scope = scopeOf(subject);
    if (scope === DEFINITIONS) return { '@type': 'MoveClass', from, to };
    if (scope !== CONTEXT_KEY) {
      return { '@type': 'MoveClassProperty', class: this.names.nameOf(scope)!, from, to };
    }
    const { context } = this.#schema;
    const written = printDefinition(context, CONTEXT_KEY, context.definition);
    return { '@type': 'ReplaceContext', context: { ...written, [firstNameOf(subject)]: to } };
  }

  #makeRoom(subject: Identity, name: string): void {
    const scope = scopeOf(subject);
    const holder = this.names.identify(scope, name);
    if (holder === subject || !this.#isTaken(scope, name)) return;
    if (!this.#displaced.has(holder)) this.#displaced.set(holder, name);
    this.rename(
      holder,
      spareName(name, (spare) => this.#isTaken(scope, spare)),
    );
  }

  #isTaken(scope: Scope, name: string): boolean {
    const holder = this.names.identify(scope, name);
    return this.#revived.has(holder) || this.has(holder);
  }

  /** Respells a key's fields and a parent's defaults, which any class of the lineage may declare. */
  #withInherited(operation: JsonObject, entry: Entry): JsonObject {
    const { fields, properties, parents = [], inverse } = operation;
    if (isJsonObject(inverse))
      return { ...operation, inverse: this.#withInherited(inverse, entry) };
    const lineage = [operation['class'], parents].flat().flatMap((name) => {
      const definition = typeof name === 'string' && getClassNamed(this.#schema, name);
      return definition ? [definition, ...definition.ancestors] : [];
    });
    const respell = (written: Json | undefined): Json => {
      for (const { name: owner } of lineage) {
        const scope = this.names.identify(DEFINITIONS, this.names.spell(owner));
        const name = this.names.nameOf(entry.names!.identify(scope, entry.names!.spell(written)));
        if (name !== undefined && getDeclared(this.#schema, owner, name)) return name;
      }
      return written ?? null;
    };
    const respellDefault = (one: Json) =>
      isJsonObject(one) ? { ...one, property: respell(one['property']) } : one;
    return {
      ...operation,
      ...(isJsonArray(fields) && { fields: fields.map(respell) }),
      ...(isJsonArray(properties) && { properties: properties.map(respellDefault) }),
    };
  }
}

const deletionOf = (subject: Identity) =>
  scopeOf(subject) === DEFINITIONS ? 'DeleteClass' : 'DeleteClassProperty';
