/**
 * Counts steps that a conjunction is certain to take, without taking them all.
 *
 * It runs the goals breadth first. Rows that agree on the variables that later goals use have the
 * same work ahead of them, so one row stands for them all. A product or a long join is thus counted
 * by multiplication. Whatever is left out only lowers the count, so it is never too high.
 */
import type { Conjunct } from './goal.ts';
import type { Machine, Solution } from './machine.ts';
import { keyOf, resolve, type Variable } from './values/term.ts';

/** Enough to show that a product of two large parts passes the default limit. */
const ROWS_PER_GOAL = 10_000;

/** One row, and how many it stands for. */
interface Group {
  readonly row: Solution;
  count: number;
}

/** `choose` gives the position of the goal that runs next under the present bindings. */
export async function leastSteps(
  machine: Machine,
  conjuncts: readonly Conjunct[],
  choose: (rest: readonly Conjunct[]) => number,
): Promise<number> {
  const [rest, mark] = [[...conjuncts], machine.mark()];
  let groups = new Map<string, Group>([['', { row: [], count: 1 }]]);
  let steps = 0;
  while (groups.size > 0 && rest.length > 0) {
    const earlier = [...groups.values()];
    let chosen = 0;
    await machine.withSolution(earlier[0]!.row, () => ((chosen = choose(rest)), true));
    const goal = rest[chosen]!;
    const used = new Set<unknown>(rest.toSpliced(chosen, 1).flatMap((one) => one.variables()));
    await machine.step(rest.length + used.size);
    let rowsLeft = ROWS_PER_GOAL;
    groups = new Map();

    for (const { row, count } of earlier) {
      const addRow = () => {
        const kept = machine.solutionSince(mark).filter(([variable]) => used.has(variable));
        const key = keyOf(kept.map(([variable]) => resolve(variable as Variable)));
        groups.getOrInsert(key, { row: kept, count: 0 }).count += count;
        return --rowsLeft > 0;
      };
      await machine.withSolution(row, async () => {
        // The plan depends on values too, so another row may go on with another goal.
        if (choose(rest) !== chosen) return true;
        const before = rowsLeft;
        if (goal.isRepeatable && rowsLeft > 0) await goal.run(addRow);
        steps += count * Math.max(before - rowsLeft, (await goal.leastSteps?.()) ?? 0);
        machine.requireSteps(steps);
        return true;
      });
    }
    rest.splice(chosen, 1);
  }
  return steps;
}
