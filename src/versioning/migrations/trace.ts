/**
 * Finds which id a document of the merge base has on a side that has changed its key.
 *
 * The new key may read a property that the side edited first. So the id is worked out from the
 * document as that side had it when it migrated, and not as the base has it.
 */
import type { StoredId } from '../../model/stored-iri.ts';
import type { Move } from '../write/move.ts';
import { Carrier } from './carrier.ts';
import type { MigrationLog, State } from './migration-log.ts';

/** An id; `deleted` if the side removed the document; undefined if history does not tell. */
export type Trace = (id: StoredId) => Promise<{ id: StoredId } | 'deleted' | undefined>;

export async function traceKeys(
  move: Move,
  log: MigrationLog,
  base: State,
  side: State,
): Promise<Trace | undefined> {
  const commits = await log.keyChanges(base.commit, side.commit);
  if (!commits?.length) return undefined;
  const stops = [base];
  for (const commit of commits) {
    const after = await move.snapshot(commit);
    stops.push(await after.parent(), after);
  }
  stops.push(side);
  const legs: Carrier[] = [];
  for (const [at, stop] of stops.entries()) {
    legs.push(
      new Carrier(stop.source, stops[at + 1] ? await log.between(stop, stops[at + 1]!) : []),
    );
  }
  // Otherwise the side may have got the document only later, by a merge.
  const hadBase = await move.staging.commits.isOnChain(base.commit, stops[1]!.commit);

  return async (first) => {
    let id = first;
    for (const [at, leg] of legs.entries()) {
      const document = await leg.get(id);
      leg.forget();
      // What is missing right after a change of key may be there under an id that nothing gives.
      const isAfterChange = at % 2 === 0;
      if (!document) return isAfterChange || (at === 1 && !hadBase) ? undefined : 'deleted';
      ({ id } = document);
    }
    return { id };
  };
}
