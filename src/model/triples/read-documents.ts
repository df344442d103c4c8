/** From triples to documents in input form, which the usual reader then checks. */
import type { Violation } from '../../common/errors.ts';
import { isJsonArray, type Json, type JsonObject, setOwn } from '../../json/value.ts';
import { OWL, SCHEMALESS_IRI } from '../context.ts';
import { getDatatype } from '../datatypes/catalog.ts';
import { propertySegment, randomSuffix } from '../ids.ts';
import { asRawJson } from '../input/schemaless.ts';
import { getRandomSuffix } from '../input/submitted-id.ts';
import { MAX_VIOLATIONS } from '../report.ts';
import { reportUnknownField } from '../rules.ts';
import {
  type ClassDefinition,
  concreteClasses,
  type Field,
  isSubclass,
  type Schema,
} from '../schema.ts';
import { toStoredId, toStoredName } from '../stored-iri.ts';
import { GraphWalk, showTerms } from './graph-walk.ts';
import type { Description, Graph } from './graph.ts';
import { readJsonNode, readJsonValue, readScalar } from './json-triples.ts';
import { hasClassAsType, isListCell, plainContent } from './plain-node.ts';
import {
  indexPredicate,
  isBlank,
  type Literal,
  RDF_NIL,
  RDF_TYPE,
  SYS_VALUE,
  type Term,
} from './triple.ts';

/** Ontology editors give these to every individual. */
const EMPTY_TYPES = new Set<Term>([`${OWL}NamedIndividual`, `${OWL}Thing`]);
/** A blank node among plain triples gets an id that starts with this. */
const BLANK_STEM = 'Node/';
const IRI_DATATYPES = new Set(['xsd:anyURI', 'xdd:url']);
const NUMERIC_KINDS = new Set<string | undefined>(['int', 'bigint', 'decimal', 'float']);

export interface GraphDocument {
  /** The subject it was read from. */
  readonly subject: string;
  /** A blank node has a `@capture` in place of an `@id`, and links to it are `@ref`s. */
  readonly input: JsonObject;
}

/** Whether a node that no document holds is kept, as a plain node. */
export type StandsAlone = (description: Description, node: string) => boolean;

/** Nodes that no document holds, and that are not kept, have the code `unreachable_node` or `subject_has_no_type`. */
export class GraphReader {
  /** Complete once `documents` has ended. A document with a violation is left out. */
  readonly violations: Violation[];
  readonly #schema: Schema;
  readonly #walk: GraphWalk;
  readonly #standsAlone: StandsAlone;
  #root = '';

  constructor(schema: Schema, graph: Graph, standsAlone: StandsAlone = isListCell) {
    this.#schema = schema;
    this.#standsAlone = standsAlone;
    this.#walk = new GraphWalk(graph);
    this.violations = this.#walk.violations;
  }

  *documents(): Generator<GraphDocument> {
    const walk = this.#walk;
    for (const subject of walk.graph.subjects()) {
      if (this.violations.length >= MAX_VIOLATIONS) return;
      const types = walk.graph.describe(subject).get(RDF_TYPE) ?? [];
      const isSchemaless = types.includes(SCHEMALESS_IRI);
      if (!isSchemaless && !types.some((type) => this.#getClass(type)?.subdocument === false)) {
        continue;
      }
      this.#root = subject;
      const name = isBlank(subject)
        ? subject
        : this.#schema.context.compressId(toStoredId(subject));
      const document = walk.tree(subject, name, () =>
        isSchemaless ? this.#schemaless(subject) : this.#document(subject),
      );
      if (document) yield document;
    }
    yield* this.#plainNodes();
    walk.reportLeftovers();
  }

  *#plainNodes(): Generator<GraphDocument> {
    const walk = this.#walk;
    const { context } = this.#schema;
    const nodes = [...walk.graph.subjects()].filter((node) => !walk.hasOpened(node));
    const unheld = new Set(nodes);
    const names = new Map<string, string>();
    const named = (node: string) => {
      if (!isBlank(node)) return node;
      if (walk.graph.has(node) && !unheld.has(node))
        walk.misfit('an IRI, since that node is in a document', node);
      return names.getOrInsertComputed(node, () => context.base + BLANK_STEM + randomSuffix());
    };
    for (const subject of nodes) {
      const description = walk.graph.describe(subject);
      if (this.violations.length >= MAX_VIOLATIONS) return;
      if (hasClassAsType(this.#schema, description) || !this.#standsAlone(description, subject))
        continue;
      const input = walk.tree(subject, subject, () => {
        const triples = Array.from(walk.open(subject), ([predicate, objects]): [string, Term[]] => [
          predicate,
          objects.map((object) => (typeof object === 'string' ? named(object) : object)),
        ]);
        const content = plainContent(new Map(triples), walk.report);
        return { '@type': SCHEMALESS_IRI, '@id': named(subject), ...content };
      });
      if (input) yield { subject, input };
    }
  }

  #schemaless(subject: string): GraphDocument {
    const content = readJsonNode(this.#walk, subject, 'document') as JsonObject;
    const id = !isBlank(subject) && { '@id': subject };
    const input = { '@type': SCHEMALESS_IRI, ...content, ...id };
    return { subject, input: '@type' in content ? asRawJson(input) : input };
  }

  #document(subject: string): GraphDocument | undefined {
    const description = this.#walk.open(subject);
    const definition = this.#classOf(description);
    if (!definition) return undefined;
    const input = this.#fields(definition, description);
    input[isBlank(subject) ? '@capture' : '@id'] = subject;
    return { subject, input };
  }

  #subdocument(node: string, field: Field, range: ClassDefinition): Json | undefined {
    if (!this.#walk.graph.has(node) && !isBlank(node)) {
      return this.#walk.misfit(`a ${range.name} with triples of its own`, node);
    }
    const description = this.#walk.open(node);
    const definition = this.#classOf(description, range);
    if (!definition) return undefined;
    const input = this.#walk.nested(() => this.#fields(definition, description));
    // Only a Random id needs keeping. Any other is derived from the content and the place.
    const keepsId =
      definition.key.strategy === 'Random' &&
      node.startsWith(`${this.#root}/`) &&
      getRandomSuffix(node, propertySegment(field.name), definition.stem) !== undefined;
    return keepsId ? { ...input, '@id': node } : input;
  }

  #getClass(type: Term): ClassDefinition | undefined {
    return typeof type === 'string' ? this.#schema.classes.get(toStoredName(type)) : undefined;
  }

  /**
   * Finds a node's class. Of several types it takes the one that inherits from the rest. Without a
   * type, it takes the only class in `range` that has all of the node's properties.
   */
  #classOf(description: Description, range?: ClassDefinition): ClassDefinition | undefined {
    const { report } = this.#walk;
    const types = (description.get(RDF_TYPE) ?? []).filter((type) => !EMPTY_TYPES.has(type));
    if (types.length === 0 && range) {
      const names = [...description.keys()].filter((key) => key !== RDF_TYPE).map(toStoredName);
      const [only, ...others] = concreteClasses(range).filter(
        ({ fields }, _at, all) => all.length === 1 || names.every((name) => fields.has(name)),
      );
      if (only && others.length === 0) return only;
      return report.add('subject_has_no_type', `expected an rdf:type within ${range.name}`);
    }
    const classes = types.map((type) => this.#getClass(type));
    return (
      classes.find((own) => own && classes.every((other) => other && isSubclass(own, other))) ??
      report.add('instance_not_of_class', `expected one class as rdf:type, got ${showTerms(types)}`)
    );
  }

  #fields(definition: ClassDefinition, description: Description): Record<string, Json> {
    const { report } = this.#walk;
    const input: Record<string, Json> = { '@type': definition.name };
    for (const [predicate, objects] of description) {
      if (predicate === RDF_TYPE) continue;
      const name = toStoredName(predicate);
      const field = definition.fields.get(name);
      const value = field
        ? report.within(field.name, () => this.#value(field, objects))
        : reportUnknownField(this.#schema.context.compressName(name), definition, report);
      if (field && value !== undefined) setOwn(input, field.name, value);
    }
    return input;
  }

  #value(field: Field, objects: readonly Term[]): Json | undefined {
    const walk = this.#walk;
    const members = (terms: readonly Term[]) =>
      terms.map((term) => this.#member(field, term) ?? null);
    switch (field.family.kind) {
      case 'set':
        return members(objects);
      case 'list':
        return walk.single(objects.map((head) => members(walk.list(head) ?? [])));
      case 'array':
        return this.#array(field, field.family.dimensions, objects);
      default:
        return walk.single(objects.map((term) => this.#member(field, term)));
    }
  }

  #array(field: Field, dimensions: number, cells: readonly Term[]): Json | undefined {
    const walk = this.#walk;
    const [first] = cells;
    if (cells.length === 1 && walk.isList(first!)) return this.#rows(field, dimensions, first!);

    const predicates = Array.from({ length: dimensions }, (_, at) => indexPredicate(at)).reverse();
    const rows: Json[] = [];
    for (const cell of cells) {
      const description: Description =
        typeof cell === 'string' ? walk.open(cell) : new Map<never, never>();
      walk.refuseOthers(description, [...predicates, SYS_VALUE]);
      const indexes = predicates.flatMap((predicate) => description.get(predicate) ?? []);
      const position = indexes.map((index) => (typeof index === 'string' ? NaN : readIndex(index)));
      const values = description.get(SYS_VALUE);
      const isWellFormed =
        position.length > 0 &&
        position.every(
          (index, at) => index >= 0 && description.get(predicates[at]!)?.length === 1,
        ) &&
        (position.length === dimensions) === (values !== undefined);
      const value = values ? walk.single(values.map((term) => this.#member(field, term))) : [];
      if (!isWellFormed || !this.#place(rows, position, value ?? null)) {
        walk.misfit('an Array cell with a value and a position of its own', cell);
      }
    }
    return rows;
  }

  #rows(field: Field, depth: number, term: Term): Json {
    if (depth === 0) return this.#member(field, term) ?? null;
    return (this.#walk.list(term) ?? []).map((inner) => this.#rows(field, depth - 1, inner));
  }

  #place(row: Json[], [index, ...inner]: readonly number[], value: Json): boolean {
    this.#walk.spend(Math.max(0, index! - row.length));
    while (row.length <= index!) row.push(null);
    if (inner.length > 0) {
      const next = (row[index!] ??= []);
      return isJsonArray(next) && this.#place(next as Json[], inner, value);
    }
    if (row[index!] !== null) return false;
    row[index!] = value;
    return true;
  }

  #member(field: Field, term: Term): Json | undefined {
    const { range } = field;
    if (range.kind === 'json') return readJsonValue(this.#walk, term);
    if (typeof term !== 'string') {
      this.#walk.refuseForeignDatatype(term);
      const isNumber = range.kind === 'literal' && NUMERIC_KINDS.has(range.datatype.kind);
      // `5.0` fits an integer, but a double must not round on its way to a decimal.
      const kind = getDatatype(term.datatype)?.kind;
      const isExact = kind !== 'float' && NUMERIC_KINDS.has(kind);
      return term.language !== undefined || (isNumber && isExact) ? readScalar(term) : term.text;
    }
    if (range.kind === 'unit') return term === RDF_NIL ? [] : this.#walk.misfit('rdf:nil', term);
    if (range.kind === 'class' && range.class.subdocument) {
      return this.#subdocument(term, field, range.class);
    }
    if (range.kind === 'class') return this.#link(term, field, range.class);
    const takesIri = range.kind !== 'literal' || IRI_DATATYPES.has(range.datatype.name);
    if (takesIri && !isBlank(term)) return term;
    return this.#walk.misfit(takesIri ? 'an IRI, not a blank node' : 'a literal, not a node', term);
  }

  /** A subclass of the range may be a subdocument class. */
  #link(node: string, field: Field, range: ClassDefinition): Json | undefined {
    const mayEmbed = [...range.descendants].some(({ subdocument }) => subdocument);
    const types = mayEmbed ? this.#walk.graph.describe(node).get(RDF_TYPE) : undefined;
    if (types?.some((type) => this.#getClass(type)?.subdocument)) {
      return this.#subdocument(node, field, range);
    }
    return isBlank(node) ? { '@ref': node } : node;
  }
}

function readIndex({ text }: Literal): number {
  return /^\d{1,15}$/.test(text) ? Number(text) : NaN;
}
