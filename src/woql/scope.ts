/** The variables that a part of a query can see, in the order of their first mention. */
import { Variable } from './values/term.ts';

export class Scope {
  readonly own = new Map<string, Variable>();
  readonly #outer: Scope | undefined;
  /** Every mention of a variable so far, in order. All scopes of a query share the list. */
  readonly mentions: Variable[];

  constructor(outer?: Scope) {
    this.#outer = outer;
    this.mentions = outer?.mentions ?? [];
  }

  variable(name: string): Variable {
    let variable = this.#find(name);
    if (!variable) this.own.set(name, (variable = new Variable(name)));
    this.mentions.push(variable);
    return variable;
  }

  /** Makes those of `names` that were first mentioned here visible outside. */
  publish(names: readonly string[]): void {
    for (const name of names) {
      const variable = this.own.get(name);
      if (variable) this.#outer?.own.set(name, variable);
    }
  }

  #find(name: string): Variable | undefined {
    return this.own.get(name) ?? (this.#outer && this.#outer.#find(name));
  }
}
