/** Carries the restrictions in a context's metadata through the renaming of a class or a property. */
import { isJsonArray, isJsonObject, type Json, type JsonObject } from '../../json/value.ts';
import { Context } from '../context.ts';
import { getClassNamed, getField } from '../layout.ts';
import type { ClassDefinition, Field, Schema } from '../schema.ts';

/** Each gives the new spelling, or undefined if the old one stands. */
export interface Respelling {
  readonly type?: (definition: ClassDefinition) => string | undefined;
  readonly property?: (holder: ClassDefinition, field: Field) => string | undefined;
  readonly id?: (written: string) => string | undefined;
}

/** The class of what a rule is about; undefined for a value. */
type Place = ClassDefinition | undefined;

export function withRespeltRestrictions(schema: Schema, respelling: Respelling): Context {
  const { context } = schema;
  const { metadata } = context;
  const written = isJsonObject(metadata) ? metadata['restrictions'] : undefined;
  if (!isJsonObject(metadata) || written === undefined || !isJsonArray(written)) return context;
  const restrictions = written.map((one) => new Respeller(schema, respelling).restriction(one));
  return new Context({ ...context.definition, '@metadata': { ...metadata, restrictions } });
}

/** One for each restriction, since its rules share their variables. */
class Respeller {
  readonly #schema: Schema;
  readonly #respelling: Respelling;
  readonly #variables = new Map<Json, Place>();

  constructor(schema: Schema, respelling: Respelling) {
    this.#schema = schema;
    this.#respelling = respelling;
  }

  /** A variable may be written before the rule that binds it, so passes repeat until all are known. */
  restriction(input: Json): Json {
    if (!isJsonObject(input)) return input;
    const on = this.#class(input['@on']);
    for (;;) {
      const known = this.#variables.size;
      const respelt = mapEntries(input, (key, value) => {
        if (key === '@on') return [key, this.#className(value)];
        return [key, key === '@given' || key === '@has' ? this.#rule(value, on) : value];
      });
      if (this.#variables.size === known) return respelt;
    }
  }

  #rule(input: Json, outer: Place): Json {
    if (isJsonArray(input)) return input.map((one) => this.#rule(one, outer));
    if (!isJsonObject(input)) return input;
    const variable = input['@with'];
    const place = typeof variable === 'string' ? this.#variables.get(variable) : outer;
    return mapEntries(input, (key, value) =>
      key.startsWith('@') && !key.includes(':')
        ? [key, this.#operand(key, value, place)]
        : this.#field(key, value, place),
    );
  }

  #operand(keyword: string, input: Json, place: Place): Json {
    switch (keyword) {
      case '@and':
      case '@or':
      case '@when':
      case '@then':
        return this.#rule(input, place);
      case '@isa':
        return this.#className(input);
      case '@var':
        if (place && !this.#variables.has(input)) this.#variables.set(input, place);
        return input;
      case '@with':
        if (!isJsonObject(input)) return input;
        return mapEntries(input, (name, rule) => [
          name,
          this.#rule(rule, this.#variables.get(name)),
        ]);
      default:
        return (place && typeof input === 'string' && this.#respelling.id?.(input)) || input;
    }
  }

  #field(name: string, rule: Json, place: Place): [string, Json] {
    for (const holder of place ? [place, ...place.descendants] : []) {
      const field = getField(this.#schema, holder, name);
      if (!field) continue;
      const inner = field.range.kind === 'class' ? field.range.class : undefined;
      return [this.#respelling.property?.(holder, field) ?? name, this.#rule(rule, inner)];
    }
    return [name, this.#rule(rule, undefined)];
  }

  #class(name: Json | undefined): Place {
    return typeof name === 'string' ? getClassNamed(this.#schema, name) : undefined;
  }

  #className(name: Json): Json {
    const definition = this.#class(name);
    return (definition && this.#respelling.type?.(definition)) ?? name;
  }
}

const mapEntries = (object: JsonObject, map: (key: string, value: Json) => [string, Json]) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => map(key, value)));
