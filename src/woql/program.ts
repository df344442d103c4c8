/** One run of one query: compiles its parts, and holds what they share. */
import type { Budget } from '../common/budget.ts';
import type { Clause } from './clause.ts';
import { unusable } from './errors.ts';
import type { Goal, Operators } from './goal.ts';
import { Machine } from './machine.ts';
import { NamedQueries } from './named-queries.ts';
import { Graphs, type Environment, type Resource } from './resource.ts';

export interface ProgramOptions {
  readonly environment: Environment;
  readonly budget: Budget;
  /** Lets an operator wait until later ones have bound its inputs. */
  readonly optimize?: boolean;
  /** The path of the resource that holds the named queries. */
  readonly library?: string;
}

export class Program {
  readonly options: ProgramOptions;
  readonly machine: Machine;
  readonly namedQueries = new NamedQueries(this);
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

  /** Two commits could not be made to stand or fall together. */
  willWriteTo(resource: Resource): void {
    resource.requireWritable();
    if ((this.#target ??= resource) === resource) return;
    throw unusable(
      `A query may write to one branch, not to both ${this.#target.name} and ${resource.name}`,
    );
  }
}
