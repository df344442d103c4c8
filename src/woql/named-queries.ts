/**
 * Answers `Call`. Each distinct call has a table of answers. Calls that depend on each other are
 * found as in Tarjan's algorithm, and run again together until no table grows, so recursion ends.
 */
import { isJsonArray, type Json, type JsonObject } from '../json/value.ts';
import { SCHEMALESS_TYPE } from '../model/document.ts';
import { show } from '../model/report.ts';
import { unfoldDocument } from '../query/unfold.ts';
import { holdersPass, visitCandidates } from '../query/triples/candidates.ts';
import { Clause, type ProgramContext } from './clause.ts';
import { unbound, unusable } from './errors.ts';
import { namesOf, type Goal } from './goal.ts';
import type { Place } from './resource.ts';
import { Scope } from './scope.ts';
import { detach, freeVariables, keyOf, resolve, sizeOf, type Term } from './values/term.ts';

const CLASS_NAME = /(^|[:#/])NamedParametricQuery$/;

interface Table {
  readonly answers: Map<string, Term>;
  readonly parameters: readonly Term[];
  readonly body: Goal;
  isComplete?: boolean;
  /** Its place among the unfinished tables, while it is one of them. */
  position?: number;
}

export class NamedQueries {
  readonly #program: ProgramContext;
  readonly #tables = new Map<string, Table>();
  readonly #unfinished: Table[] = [];
  #definitions: Promise<Map<Json | undefined, JsonObject>> | undefined;
  #answers = 0;
  /** The earliest unfinished table that the current evaluation has read. */
  #earliestRead = Infinity;

  constructor(program: ProgramContext) {
    this.#program = program;
  }

  async require(name: string, arity: number): Promise<{ parameters: string[]; query?: Json }> {
    const definition = (await (this.#definitions ??= this.#readLibrary())).get(name);
    if (!definition) throw unusable(`The library has no query named ${show(name)}`);
    const { parameters = [], query } = definition;
    if (
      isJsonArray(parameters) &&
      parameters.length === arity &&
      parameters.every((one) => typeof one === 'string')
    ) {
      return { parameters: [...parameters], query };
    }
    throw unusable(
      `${show(name)} has the parameters ${show(parameters)}, but got ${arity} arguments`,
    );
  }

  /** Each answer is a list with a value for each argument. */
  async answers(name: string, given: readonly Term[], place: Place): Promise<Term[]> {
    // Free arguments are told apart by the caller, when it unifies them with an answer.
    const general = given
      .map(detach)
      .map((one) => (freeVariables(one).length > 0 ? undefined : one));
    const key = JSON.stringify([
      name,
      place.resource?.name,
      place.reads,
      general.map((one) => one && keyOf(one)),
    ]);
    let table = this.#tables.get(key);
    if (!table) this.#tables.set(key, (table = await this.#start(name, given.length, place)));
    if (table.position !== undefined)
      this.#earliestRead = Math.min(this.#earliestRead, table.position);
    else if (!table.isComplete) await this.#fill(table, general);
    return [...table.answers.values()];
  }

  async #start(name: string, arity: number, place: Place): Promise<Table> {
    const program = this.#program;
    const { parameters: names, query } = await this.require(name, arity);
    const scope = new Scope();
    const parameters = names.map((one) => scope.variable(one));
    const body = await program.compile(
      new Clause(query, [name], program, { ...place, isNamedQuery: true }, scope),
    );
    program.machine.rows.hold(1);
    return { answers: new Map(), parameters, body };
  }

  async #fill(table: Table, given: readonly (Term | undefined)[]): Promise<void> {
    const { machine } = this.#program;
    const position = (table.position = this.#unfinished.push(table) - 1);
    const readOutside = this.#earliestRead;
    const bind = () =>
      given.every((value, at) => !value || machine.unify(table.parameters[at]!, value));
    for (let known = -1; known < this.#answers;) {
      for (const follower of this.#unfinished.splice(position + 1)) follower.position = undefined;
      [known, this.#earliestRead] = [this.#answers, Infinity];
      await machine.attempt(bind, () => table.body.run(() => this.#note(table)));
      if (this.#earliestRead !== position) break;
    }
    if (this.#earliestRead >= position) {
      for (const done of this.#unfinished.splice(position))
        [done.isComplete, done.position] = [true, undefined];
      this.#earliestRead = Infinity;
    }
    this.#earliestRead = Math.min(this.#earliestRead, readOutside);
  }

  #note({ parameters, answers }: Table): true {
    const answer = resolve(parameters);
    const free = freeVariables(answer);
    if (free.length > 0) throw unbound(namesOf(free));
    if (answers.size < answers.set(keyOf(answer), answer).size) {
      this.#answers++;
      this.#program.machine.rows.hold(sizeOf(answer));
    }
    return true;
  }

  async #readLibrary(): Promise<Map<Json | undefined, JsonObject>> {
    const { environment, library } = this.#program.options;
    if (library === undefined) throw unusable('Call needs a library, and the request names none');
    const { source } = await environment.open(library, undefined);
    const types = [...source.schema.classes.keys()].filter((name) => CLASS_NAME.test(name));
    const definitions = new Map<Json | undefined, JsonObject>();
    const pass = holdersPass(source, new Set([...types, SCHEMALESS_TYPE]));
    await visitCandidates([pass], this.#program.machine.step, async (document) => {
      const printed = await unfoldDocument(source.schema, document, (ids) =>
        source.getDocuments(ids),
      );
      const type = printed['@type'];
      if (typeof type === 'string' && CLASS_NAME.test(type))
        definitions.set(printed['name'], printed);
      return true;
    });
    return definitions;
  }
}
