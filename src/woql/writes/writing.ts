import type { Clause } from '../clause.ts';
import { unusable } from '../errors.ts';
import type { Goal } from '../goal.ts';
import type { PendingWrite } from '../machine.ts';
import type { Resource } from '../resource.ts';

/** The goal of an operator that writes. */
export function writing(clause: Clause, resource: Resource, write: PendingWrite): Goal {
  const { machine, place, program } = clause;
  if (place.isNamedQuery)
    throw unusable('A named query cannot write, because its answers are reused');
  program.willWriteTo(resource);
  const note = () => (place.isImmediate ? (machine.keep(write), true) : machine.queue(write));
  return { run: (next) => machine.attempt(note, next) };
}
