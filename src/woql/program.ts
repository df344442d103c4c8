/** One run of one query: compiles its parts, and holds what they share. */
import type { Clause, ProgramContext, ProgramOptions } from './clause.ts';
import { unusable } from './errors.ts';
import type { Goal } from './goal.ts';
import { Machine } from './machine.ts';
import { NamedQueries } from './named-queries.ts';
import type { Operators } from './operator.ts';
import { Graphs, type Resource } from './resource.ts';

export class Program implements ProgramContext {
  readonly options: ProgramOptions;
  readonly machine: Machine;
  readonly namedQueries: NamedQueries = new NamedQueries(this);
  readonly #operators: Operators;
  readonly #graphs = new Map<Resource, Graphs>();
  #target: Resource | undefined;

  constructor(operators: Operators, options: ProgramOptions) {
    this.#operators = operators;
    this.options = options;
    this.machine = new Machine(options.budget);
  }

  /** The branch that the query may write to. Known once it is compiled. */
  get target(): Resource | undefined {
    return this.#target;
  }

  async compile(clause: Clause): Promise<Goal> {
    await this.machine.step();
    await clause.resolveNodes();
    return clause.choose(this.#operators, 'the name of an operator')(clause);
  }

  graphsOf(resource: Resource): Graphs {
    let graphs = this.#graphs.get(resource);
    if (!graphs) this.#graphs.set(resource, (graphs = new Graphs(resource, this.machine.step)));
    return graphs;
  }

  /** A query may write to one branch only, since commits to two branches could not be atomic. */
  willWriteTo(resource: Resource): void {
    resource.requireWritable();
    if ((this.#target ??= resource) === resource) return;
    throw unusable(
      `A query may write to one branch, not to both ${this.#target.name} and ${resource.name}`,
    );
  }
}
