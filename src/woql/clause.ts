/** A clause is the JSON of one operator. Its methods read the fields as terms and goals. */
import type { Budget } from '../common/budget.ts';
import { getOwn, isJsonArray, isJsonObject, type Json, type JsonObject } from '../json/value.ts';
import { show, type Step } from '../model/report.ts';
import { idIri } from '../model/stored-iri.ts';
import { resolveIds } from '../query/resolve-ids.ts';
import { malformed, unusable } from './errors.ts';
import type { Goal } from './goal.ts';
import type { Machine } from './machine.ts';
import { nodesIn, ValueReader, type Base } from './read-value.ts';
import type { GraphName, Graphs, Place, Resource, Environment } from './resource.ts';
import type { Scope } from './scope.ts';
import type { Term, Variable } from './values/term.ts';

export interface ProgramOptions {
  readonly environment: Environment;
  readonly budget: Budget;
  /** Lets an operator wait until later ones have bound its inputs. */
  readonly optimize?: boolean;
  /** The path of the resource that holds the named queries. */
  readonly library?: string;
}

/** What a clause may ask of the program that it is part of. `program.ts` implements it. */
export interface ProgramContext {
  readonly options: ProgramOptions;
  readonly machine: Machine;
  readonly namedQueries: {
    require(name: string, arity: number): Promise<unknown>;
    answers(name: string, given: readonly Term[], place: Place): Promise<Term[]>;
  };
  compile(clause: Clause): Promise<Goal>;
  graphsOf(resource: Resource): Graphs;
  willWriteTo(resource: Resource): void;
}

export class Clause {
  readonly input: JsonObject;
  readonly program: ProgramContext;
  readonly place: Place;
  readonly scope: Scope;
  readonly #path: readonly Step[];
  /** Maps a node as it is written to the IRI of its document, where the two differ. */
  #meant: Map<string, string> | undefined;

  constructor(
    input: Json | undefined,
    path: readonly Step[],
    program: ProgramContext,
    place: Place,
    scope: Scope,
  ) {
    if (!isJsonObject(input)) throw malformed(path, 'an object with a @type', input);
    this.input = input;
    this.#path = path;
    this.program = program;
    this.place = place;
    this.scope = scope;
  }

  get machine(): Machine {
    return this.program.machine;
  }

  get resource(): Resource {
    if (this.place.resource) return this.place.resource;
    throw unusable(
      `${show(this.input['@type'])} needs a database: name one in the path or with Using`,
    );
  }

  get graphs(): Graphs {
    return this.program.graphsOf(this.resource);
  }

  /** The row of `table` for this clause's `@type`. */
  choose<Row>(table: Readonly<Record<string, Row>>, expected: string): Row {
    const type = this.input['@type'];
    if (typeof type === 'string' && Object.hasOwn(table, type)) return table[type]!;
    throw malformed(this.#path, `${expected} as @type`, this.input);
  }

  /** Lets the nodes in its fields name documents without escaping their keys. */
  async resolveNodes(): Promise<void> {
    const { resource, context } = this.place;
    if (!resource) return;
    const ids = nodesIn(Object.values(this.input)).flatMap((text) => context.getId(text) ?? []);
    if (ids.length === 0) return;
    for (const [at, id] of (await resolveIds(resource.source, ids)).entries()) {
      if (id !== ids[at]) (this.#meant ??= new Map()).set(idIri(ids[at]!), idIri(id));
    }
  }

  has(field: string): boolean {
    return (getOwn(this.input, field) ?? null) !== null;
  }

  refuse(field: string, expected: string): never {
    throw malformed([...this.#path, field], expected, getOwn(this.input, field));
  }

  part(field: string, place: Partial<Place> = {}, scope = this.scope): Clause {
    return new Clause(
      this.input[field],
      [...this.#path, field],
      this.program,
      { ...this.place, ...place },
      scope,
    );
  }

  parts(field: string): Clause[] {
    const { program, place, scope } = this;
    return this.#list(field, 'a list').map(
      (input, at) => new Clause(input, [...this.#path, field, at], program, place, scope),
    );
  }

  query(field = 'query', place?: Partial<Place>, scope?: Scope): Promise<Goal> {
    return this.program.compile(this.part(field, place, scope));
  }

  async queries(field: string): Promise<Goal[]> {
    const goals = [];
    for (const part of this.parts(field)) goals.push(await this.program.compile(part));
    return goals;
  }

  value(field: string, base?: Base): Term {
    return this.readValue(this.input[field], [field], base);
  }

  /** Reads a value that may be left out. The npm client then sends an object with only a `@type`. */
  optional(field: string): Term | undefined {
    const input = this.input[field];
    const isHollow =
      isJsonObject(input) && Object.keys(input).length === 1 && input['@type'] === 'DataValue';
    return this.has(field) && !isHollow ? this.value(field) : undefined;
  }

  readValue(input: Json | undefined, steps: readonly Step[], base?: Base): Term {
    return new ValueReader(this.place.context, this.scope, this.#meant).read(
      input,
      [...this.#path, ...steps],
      base,
    );
  }

  names(field: string): readonly string[] {
    const names = this.#list(field, 'a list of names');
    return names.every((name) => typeof name === 'string')
      ? names
      : this.refuse(field, 'a list of names');
  }

  variables(field: string): Variable[] {
    return this.names(field).map((name) => this.scope.variable(name));
  }

  /** A constant, written bare or as a typed literal. */
  scalar(field: string): Json | undefined {
    let value = getOwn(this.input, field);
    if (isJsonObject(value) && 'data' in value) value = value['data'];
    return isJsonObject(value) ? value['@value'] : value;
  }

  text(field: string): string {
    const value = this.scalar(field);
    return typeof value === 'string' ? value : this.refuse(field, 'a string');
  }

  count(field: string): number {
    const value = this.scalar(field);
    const digits = typeof value === 'string' || typeof value === 'number' ? `${value}`.trim() : '';
    return /^\d+$/.test(digits)
      ? Number(digits)
      : this.refuse(field, 'a whole number of 0 or more');
  }

  /** The graphs that its `graph` names, else those of the enclosing `From`. */
  graphsRead(): readonly GraphName[] {
    if (!this.has('graph')) return this.place.reads;
    const name = this.text('graph');
    if (name === '*') return ['instance', 'schema'];
    if (name === 'instance' || name === 'schema') return [name];
    throw unusable(`There is no graph ${show(name)}; expected instance, schema or *`);
  }

  #list(field: string, expected: string): readonly Json[] {
    const list = this.input[field];
    return isJsonArray(list) ? list : this.refuse(field, expected);
  }
}
