/** Compiles a query, and gives its rows one at a time. */
import type { Json, JsonObject } from '../json/value.ts';
import { DEFAULT_CONTEXT } from '../model/context.ts';
import { Clause, type ProgramOptions } from './clause.ts';
import type { HeldRows } from './held-rows.ts';
import { OPERATORS } from './operators/operators.ts';
import { Program } from './program.ts';
import type { Resource } from './resource.ts';
import { Scope } from './scope.ts';
import { renderer } from './values/render.ts';
import { resolve, sizeOf } from './values/term.ts';
import type { Write } from './writes/write.ts';

export interface CompiledQuery {
  readonly variables: readonly string[];
  /** The branch that the query may write to. */
  readonly target: Resource | undefined;
  readonly rows: HeldRows;
  /** Waits for `onRow`, which is also told how many values the row holds. Call it once. */
  run(onRow: (row: JsonObject, size: number) => Promise<void> | void): Promise<readonly Write[]>;
}

export async function compileQuery(
  query: Json,
  resource: Resource | undefined,
  options: ProgramOptions,
): Promise<CompiledQuery> {
  const program = new Program(OPERATORS, options);
  const scope = new Scope();
  const context = resource?.source.schema.context ?? DEFAULT_CONTEXT;
  const place = { resource, context, reads: ['instance'] } as const;
  const goal = await program.compile(new Clause(query, [], program, place, scope));
  const [names, variables] = [[...scope.own.keys()], [...scope.own.values()]];
  const { machine } = program;
  const render = renderer(context);
  return {
    variables: names,
    target: program.target,
    rows: machine.rows,
    async run(onRow) {
      const emit = async () => {
        const values = variables.map((variable) => resolve(variable));
        const size = values.reduce((total, value) => total + sizeOf(value), 0);
        await onRow(
          Object.fromEntries(values.map((value, at) => [names[at]!, render(value)])),
          size,
        );
        await machine.step(size >> 2);
        return true;
      };
      // A write may bind an identifier, so it runs in an attempt, which unbinds that after the row.
      const finish = () => machine.attempt(() => (machine.keepWrites(), true), emit);
      await machine.run(goal, finish);
      return machine.writes;
    },
  };
}
