/** Carries the restrictions in a context's metadata through a change of the names or ids that they spell. */
import {
  isJsonArray,
  isJsonObject,
  jsonEquals,
  type Json,
  type JsonObject,
} from '../../json/value.ts';
import { Context } from '../context.ts';
import { putDefinitions } from '../definitions/edit.ts';
import { spellingsOf } from '../escaped-ids.ts';
import { propertySegment } from '../ids.ts';
import { getClassNamed, getField } from '../layout.ts';
import { type ClassDefinition, concreteClasses, type Field, type Schema } from '../schema.ts';
import { idIri, type StoredId, toStoredId } from '../stored-iri.ts';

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

/** `moved` gives the new id of a document that has one. The same schema if none of those is spelled. */
export function withMovedIds(
  schema: Schema,
  moved: (id: StoredId) => StoredId | undefined,
): Schema {
  const follow = (written: string) => {
    const iri = schema.context.getIri(written) ?? '';
    // A subdocument's id starts with its owner's.
    for (let end = iri.length; end > 0; end = iri.lastIndexOf('/', end - 1)) {
      const id = spellingsOf(schema, toStoredId(iri.slice(0, end)))
        .map((one) => moved(one))
        .find(Boolean);
      if (id) return schema.context.compressId(toStoredId(idIri(id) + iri.slice(end)));
    }
    return undefined;
  };
  const { definition } = withRespeltRestrictions(schema, { id: follow });
  if (jsonEquals(definition, schema.context.definition)) return schema;
  return putDefinitions(schema, [definition], 'upsert').schema;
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
        if (isJsonArray(input)) return input.map((one) => this.#operand(keyword, one, place));
        return place && typeof input === 'string' ? this.#id(input) : input;
    }
  }

  #id(written: string): string {
    const { context, classes } = this.#schema;
    const iri = context.getIri(written) ?? '';
    const owner = [...classes.values()].find(
      (one) => !one.subdocument && iri.startsWith(one.stemIri),
    );
    const respelt = owner
      ? owner.stemIri + this.#below(owner, iri.slice(owner.stemIri.length))
      : iri;
    const id = respelt === iri ? written : context.compressId(toStoredId(respelt));
    return this.#respelling.id?.(id) ?? id;
  }

  /** What follows `holder`'s stem in an id: its key, then a subdocument's field, position and class. */
  #below(holder: ClassDefinition, text: string): string {
    const [, key, segment, position, rest = ''] =
      /^([^/]*)\/([^/]+)\/((?:\d+\/)*)(.*)$/s.exec(text) ?? [];
    const field = [...holder.fields.values()].find(({ name }) => propertySegment(name) === segment);
    if (field?.range.kind !== 'class') return text;
    const member = concreteClasses(field.range.class).find(({ stem }) => rest.startsWith(stem));
    if (!member) return text;
    const name = this.#respelling.property?.(holder, field) ?? field.name;
    const hasOwnBase = member.stem !== `${member.name}/`;
    const stem = hasOwnBase ? member.stem : `${this.#respelling.type?.(member) ?? member.name}/`;
    const inner = this.#below(member, rest.slice(member.stem.length));
    return `${key}/${propertySegment(name)}/${position}${stem}${inner}`;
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
