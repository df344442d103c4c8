/** The writes that a query asks for. They are gathered while it runs, and never seen by it. */
import type { JsonObject } from '../../json/value.ts';
import type { StoredId } from '../../model/stored-iri.ts';
import type { Triple } from '../../model/triples/triple.ts';
import type { Clause } from '../clause.ts';
import { unusable } from '../errors.ts';
import type { Goal } from '../goal.ts';
import type { PendingWrite } from '../machine.ts';
import type { GraphName, Resource } from '../resource.ts';

/** `size` is how many values it holds. */
export type Write = (TripleWrite | DocumentWrite | Deletion) & { readonly size: number };

export interface TripleWrite {
  readonly kind: 'add' | 'remove';
  readonly graph: GraphName;
  readonly triple: Triple;
}

export interface DocumentWrite {
  readonly kind: 'insert' | 'update';
  /** Undefined if the document is invalid, or its key refers to another of the query's. */
  readonly id: StoredId | undefined;
  readonly input: JsonObject;
  /** A ValueHash document is the same whether it exists or not. */
  readonly mayExist: boolean;
}

export interface Deletion {
  readonly kind: 'delete';
  readonly id: StoredId;
}

export function writing(clause: Clause, resource: Resource, write: PendingWrite): Goal {
  const { machine, place, program } = clause;
  if (place.isNamedQuery)
    throw unusable('A named query cannot write, because its answers are reused');
  program.willWriteTo(resource);
  const note = () => (place.isImmediate ? (machine.keep(write), true) : machine.queue(write));
  return { run: (next) => machine.attempt(note, next) };
}
