/**
 * Reads trees out of a graph that may be anything: it bounds the work, and remembers what was read,
 * so that no triple is dropped in silence.
 */
import { VarveError, type Violation } from '../../common/errors.ts';
import { printCanonical } from '../../json/print.ts';
import { type Json, MAX_JSON_DEPTH } from '../../json/value.ts';
import { RDF, SCHEMALESS_IRI, XSD } from '../context.ts';
import { getDatatype } from '../datatypes/catalog.ts';
import { JSON_RANGE } from '../definitions/canonical.ts';
import { listNames, MAX_VIOLATIONS, Report, show, toViolation } from '../report.ts';
import type { Description, Graph } from './graph.ts';
import {
  isBlank,
  type Literal,
  RDF_FIRST,
  RDF_LIST,
  RDF_NIL,
  RDF_REST,
  RDF_TYPE,
  SYS_ARRAY,
  type Term,
} from './triple.ts';

/**
 * Documents can be larger than their triples, since shared nodes are copied to each place that uses
 * them and Array gaps are filled in. These bound that growth.
 */
const SPARE_STEPS = 1_000_000;
const STEPS_PER_TRIPLE = 100;
/** The context of schema.org gives values these datatypes, which say no more than a field's range. */
const SCHEMA_ORG_DATATYPE =
  /^https?:\/\/schema\.org\/(?:Boolean|Date|DateTime|Duration|Float|Integer|Number|Text|Time|URL)$/;
const STRUCTURAL_TYPES = new Set<Term>([RDF_LIST, SYS_ARRAY, JSON_RANGE, SCHEMALESS_IRI]);

export class GraphWalk {
  readonly violations: Violation[] = [];
  readonly graph: Graph;
  readonly #opened = new Set<string>();
  #report = new Report();
  #stepsLeft: number;
  #stepsLeftInTree = 0;
  #depth = 0;

  constructor(graph: Graph) {
    this.graph = graph;
    this.#stepsLeft = SPARE_STEPS + STEPS_PER_TRIPLE * graph.added;
  }

  get report(): Report {
    return this.#report;
  }

  /** Reads one document or definition. Undefined if there was a problem. */
  tree<Result>(root: string, name: string, read: () => Result): Result | undefined {
    const report = (this.#report = new Report());
    this.#stepsLeftInTree = SPARE_STEPS + 2 * this.graph.added;
    const result = read();
    for (const found of report.violations(name, isBlank(root) ? undefined : root)) {
      this.violations.push(found);
    }
    return report.problems.length === 0 ? result : undefined;
  }

  open(node: string): Description {
    const description = this.graph.describe(node);
    this.#opened.add(node);
    for (const objects of description.values()) this.spend(objects.length);
    return description;
  }

  hasOpened(node: string): boolean {
    return this.#opened.has(node);
  }

  nested<Result>(read: () => Result): Result {
    if (++this.#depth > MAX_JSON_DEPTH) {
      const message = `The triples nest more than ${MAX_JSON_DEPTH} deep, or a node contains itself`;
      throw new VarveError('LIMIT_EXCEEDED', message);
    }
    const result = read();
    this.#depth--;
    return result;
  }

  spend(steps: number): void {
    this.#stepsLeft -= steps;
    this.#stepsLeftInTree -= steps;
    if (this.#stepsLeft >= 0 && this.#stepsLeftInTree >= 0) return;
    const message = 'The triples unfold to too many values, through shared nodes or Array gaps';
    throw new VarveError('LIMIT_EXCEEDED', message);
  }

  /** Returns the one value that all of `values` are equal to, or reports that they differ. */
  single<Value extends Json>(values: readonly (Value | undefined)[]): Value | undefined {
    const given = values.filter((value) => value !== undefined);
    if (given.length < 2 || new Set(given.map(printCanonical)).size === 1) return given[0];
    return this.report.expected('instance_not_cardinality_one', 'one value', given);
  }

  isList(term: Term): boolean {
    return (
      term === RDF_NIL || (typeof term === 'string' && this.graph.describe(term).has(RDF_FIRST))
    );
  }

  list(head: Term): Term[] | undefined {
    const members: Term[] = [];
    const passed = new Set<string>();
    for (let cell = head; cell !== RDF_NIL;) {
      if (typeof cell !== 'string' || passed.has(cell)) return this.misfit('an RDF list', cell);
      passed.add(cell);
      const description = this.open(cell);
      const [first, rest] = [description.get(RDF_FIRST), description.get(RDF_REST)];
      if (first?.length !== 1 || rest?.length !== 1) {
        return this.misfit('an RDF list, with one rdf:first and one rdf:rest in each cell', cell);
      }
      this.refuseOthers(description, [RDF_FIRST, RDF_REST]);
      members.push(first[0]!);
      cell = rest[0]!;
    }
    return members;
  }

  misfit(expected: string, term: Term): undefined {
    this.report.expected('bad_field_value', expected, typeof term === 'string' ? term : term.text);
  }

  refuse(predicate: string): undefined {
    this.report.add('invalid_predicate', `the predicate ${show(predicate)} has no place here`);
  }

  refuseOthers(description: Description, allowed: readonly string[]): void {
    for (const predicate of description.keys()) {
      if (predicate !== RDF_TYPE && !allowed.includes(predicate)) this.refuse(predicate);
    }
    this.refuseForeignTypes(description);
  }

  /** For a node that is no instance of a class, and so can keep no type. */
  refuseForeignTypes(description: Description): void {
    const foreign = description.get(RDF_TYPE)?.filter((type) => !STRUCTURAL_TYPES.has(type)) ?? [];
    if (foreign.length === 0) return;
    this.report.add('instance_not_of_class', `its rdf:type ${showTerms(foreign)} cannot be kept`);
  }

  /** A value keeps no datatype of its own, so one whose meaning is unknown would be lost. */
  refuseForeignDatatype({ text, datatype }: Literal): void {
    if (datatype.startsWith(XSD) || datatype.startsWith(RDF) || getDatatype(datatype)) return;
    if (SCHEMA_ORG_DATATYPE.test(datatype)) return;
    const message = `the datatype ${show(datatype)} of ${show(text)} cannot be kept`;
    this.report.add('could_not_interpret_as_type', message);
  }

  /** Reports the subjects that are part of no document or definition. */
  reportLeftovers(): void {
    for (const subject of this.graph.subjects()) {
      if (this.violations.length >= MAX_VIOLATIONS) return;
      if (this.#opened.has(subject)) continue;
      const types = this.graph.describe(subject).get(RDF_TYPE);
      const [code, text] = types
        ? ['unreachable_node', `its type ${showTerms(types)} is unknown, or nothing holds it`]
        : ['subject_has_no_type', 'it has no rdf:type'];
      const id = isBlank(subject) ? undefined : subject;
      this.violations.push(toViolation({ code, path: [], text }, subject, id));
    }
  }
}

export function showTerms(terms: readonly Term[]): string {
  return listNames(terms.map((term) => show(typeof term === 'string' ? term : term.text)));
}
