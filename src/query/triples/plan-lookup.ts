/** Works out from the schema which documents can hold the triples of a pattern. Pure. */
import type { Json } from '../../json/value.ts';
import { JSON_NAMESPACE, RDF, SCHEMALESS_IRI, SYS, XSD } from '../../model/context.ts';
import { isSubtype, getDatatype } from '../../model/datatypes/catalog.ts';
import { SCHEMALESS_TYPE } from '../../model/document.ts';
import { getEnumValue } from '../../model/enums.ts';
import type { ClassDefinition, Field, Schema } from '../../model/schema.ts';
import { nameIri, toStoredId, type StoredName } from '../../model/stored-iri.ts';
import { RDF_NIL, RDF_TYPE, type Literal, type Term } from '../../model/triples/triple.ts';
import type { ValueFilter, Conditions } from '../source.ts';
import { valueFilter } from '../value-filter.ts';
import type { TriplePattern } from './triple-source.ts';

/**
 * Three ways to find documents, which together find all that can match. Some may be found twice.
 */
export interface Lookup {
  /** Documents that are of these types, or hold a subdocument of one. */
  readonly types: Set<StoredName>;
  /** Documents that pass a filter on one of their own fields. */
  readonly values: { readonly definition: ClassDefinition; readonly filter: ValueFilter }[];
  /** The classes that can link to the object, or hold it as a part. */
  readonly linkers: Set<StoredName>;
}

const DECIMAL = getDatatype(`${XSD}decimal`)!;

export function planLookup(schema: Schema, pattern: TriplePattern): Lookup {
  const { predicate, object } = pattern;
  const lookup: Lookup = { types: new Set(), values: [], linkers: new Set() };
  const asksType = (type: string) =>
    (predicate ?? RDF_TYPE) === RDF_TYPE && (object ?? type) === type;
  // List cells, Array cells and JSON nodes have built-in predicates and objects, which no index
  // covers.
  const asksInside = predicate === undefined || isBuiltIn(predicate);
  const isUnindexed = typeof object !== 'string' || isBuiltIn(object);

  if (asksInside) {
    const mayHold = predicate === RDF_TYPE ? asksType(SCHEMALESS_IRI) || isUnindexed : isUnindexed;
    (mayHold ? lookup.types : lookup.linkers).add(SCHEMALESS_TYPE);
  }
  for (const definition of schema.classes.values()) {
    if (definition.abstract) continue;
    const type = definition.storedName;
    if (asksType(nameIri(type))) lookup.types.add(type);
    for (const field of definition.fields.values()) {
      const { range, family } = field;
      const hasInside = range.kind === 'json' || family.kind === 'list' || family.kind === 'array';
      const isNamed = predicate === nameIri(field.storedName);
      if (!isNamed && predicate !== undefined && !(hasInside && asksInside)) continue;
      if (hasInside && isUnindexed) lookup.types.add(type);
      if (hasInside || range.kind === 'class') lookup.linkers.add(type);
      if (predicate === RDF_TYPE && !isNamed) continue;

      const conditions = getConditions(schema, field, pattern);
      if (!conditions) continue;
      // A pattern without a predicate must not start an index for every field of text.
      const isWorthAnIndex = isNamed || typeof object === 'string';
      if (isWorthAnIndex && !definition.subdocument && Object.keys(conditions).length > 0) {
        lookup.values.push({ definition, filter: valueFilter(field, 'some', conditions) });
      } else {
        lookup.types.add(type);
      }
    }
  }
  return {
    ...lookup,
    values: lookup.values.filter((one) => !lookup.types.has(one.definition.storedName)),
  };
}

const isBuiltIn = (iri: string) =>
  [RDF, SYS, JSON_NAMESPACE].some((start) => iri.startsWith(start));

/** What the field's value must pass; undefined if no value of it can be the object. */
function getConditions(schema: Schema, field: Field, { object, bounds }: TriplePattern) {
  if (object === undefined) return boundsOn(field, bounds);
  if (field.range.kind === 'unit') return object === RDF_NIL ? {} : undefined;
  const eq = getStoredValue(schema, field, object);
  return eq === undefined ? undefined : { eq };
}

function getStoredValue(schema: Schema, { range }: Field, object: Term): Json | undefined {
  if (typeof object === 'string') {
    if (range.kind === 'foreign') return toStoredId(object);
    return range.kind === 'enum' ? getEnumValue(schema.context, range.enum, object) : undefined;
  }
  if (range.kind !== 'literal' || range.datatype.iri !== object.datatype) return undefined;
  const { text, language } = object;
  return range.datatype.read(language === undefined ? text : { '@lang': language, '@value': text });
}

/** Only where the index is in the order of values: exact numbers, instants and plain strings. */
function boundsOn({ range }: Field, { low, high }: TriplePattern['bounds'] = {}): Conditions {
  if (range.kind !== 'literal') return {};
  const { datatype } = range;
  const fits = (bound?: Literal): bound is Literal => {
    const own = bound && getDatatype(bound.datatype);
    if (!own) return false;
    if (isSubtype(datatype, DECIMAL)) return isSubtype(own, DECIMAL);
    return own === datatype && (own.kind === 'dateTime' || own.name === 'xsd:string');
  };
  return { ...(fits(low) && { ge: low.text }), ...(fits(high) && { lt: high.text }) };
}
