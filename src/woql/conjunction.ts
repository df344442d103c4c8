/**
 * Runs goals in turn, choosing the next by what is bound at that moment.
 *
 * Only neighbouring pure relations change places, which changes the order of the rows but never the
 * rows. With `optimize`, a goal whose inputs are still free also waits, where it would be an error.
 */
import { noViableMode } from './errors.ts';
import { namesOf, type Conjunct, type Flow, type Goal } from './goal.ts';
import { leastSteps } from './least-steps.ts';
import type { Machine } from './machine.ts';

export type Planning = 'none' | 'cost' | 'cost and inputs';

/** How many pure relations are weighed at each step. */
const LOOKAHEAD = 32;

export function conjunction(
  machine: Machine,
  written: readonly Conjunct[],
  planning: Planning,
): Goal {
  if (written.length === 1 && planning !== 'cost and inputs') return written[0]!;
  const goals = [...written];
  const move = (from: number, to: number) => {
    if (from !== to) goals.splice(to, 0, ...goals.splice(from, 1));
  };
  return {
    leastSteps: () => leastSteps(machine, written, (rest) => choose(rest, 0, planning)),
    run(next) {
      const from = async (at: number): Flow => {
        if (at === goals.length) return next();
        await machine.step();
        const chosen = choose(goals, at, planning);
        move(chosen, at);
        const goesOn = await goals[at]!.run(() => from(at + 1));
        move(at, chosen);
        return goesOn;
      };
      return from(0);
    },
  };
}

function choose(goals: readonly Goal[], start: number, planning: Planning): number {
  if (planning === 'none') return start;
  const mayWait = planning === 'cost and inputs';
  let first = start;
  while (mayWait && goals[first]?.missing?.().length) first++;
  if (first > start && (first === goals.length || goals[first]!.isFence)) {
    throw noViableMode(namesOf(goals[start]!.missing!()));
  }
  let [best, least] = [first, Infinity];
  for (let at = first; at < first + LOOKAHEAD && least > 0; at++) {
    const cost = goals[at]?.cost?.();
    if (cost === undefined) break;
    if (cost < least) [best, least] = [at, cost];
  }
  return best;
}
