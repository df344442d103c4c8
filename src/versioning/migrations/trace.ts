/**
 * Finds which id a document of the merge base has on a side that has changed its key.
 *
 * The new key may read a property that the side edited first. So the id is worked out from the
 * document as that side had it when it migrated, and not as the base has it.
 */
import { pace } from '../../common/pace.ts';
import { jsonEquals } from '../../json/value.ts';
import type { Document, FieldKey } from '../../model/document.ts';
import type { Route } from '../../model/migration/route.ts';
import type { StoredId } from '../../model/stored-iri.ts';
import type { Move } from '../write/move.ts';
import { Carrier } from './carrier.ts';
import type { MigrationLog, State } from './migration-log.ts';

/**
 * An id; `deleted` if the side removed the document; `displaced` if another document has the id that
 * it would have got; undefined if history does not tell.
 */
export type Trace = (
  id: StoredId,
) => Promise<{ id: StoredId } | 'deleted' | 'displaced' | undefined>;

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
  // What is missing right after a change of key or a merge may be there under another id.
  const showsDeletion = [false];
  for (const [at, { commit }] of stops.slice(1).entries()) {
    const follows = await move.staging.commits.isOnChain(stops[at]!.commit, commit);
    showsDeletion.push(at % 2 === 0 && follows && (at === 0 || showsDeletion[1]!));
  }

  return async (first) => {
    let expected: Pick<Document, 'id'> & Partial<Document> = { id: first };
    for (const [at, leg] of legs.entries()) {
      const [found] = await stops[at]!.source.getDocuments([expected.id]);
      if (!found) return showsDeletion[at] ? 'deleted' : undefined;
      // The commit that changed the key may also have passed a value of it to another document.
      const formerKey = at % 2 === 0 && at > 0 ? formerKeyOf(legs[at - 1]!.route, found) : [];
      if (formerKey.some((key) => !jsonEquals(found.body[key], expected.body?.[key])))
        return 'displaced';
      expected = await leg.carry(found);
      leg.forget();
    }
    return { id: expected.id };
  };
}

/**
 * The documents of the base whose new ids the side has given to other documents, by their ids in
 * the base. It reads all documents of the classes whose keys the side changed.
 */
export async function findDisplaced(
  move: Move,
  log: MigrationLog,
  base: State,
  side: State,
): Promise<Set<StoredId>> {
  const displaced = new Set<StoredId>();
  const trace = await traceKeys(move, log, base, side);
  if (!trace) return displaced;
  const carrier = new Carrier(base.source, await log.between(base, side));
  const { from, followClass, rekeyed } = carrier.route;
  const types = [...from.classes].flatMap(([type, before]) => {
    const after = followClass(before);
    return after && rekeyed.has(after.storedName) ? [type] : [];
  });
  await base.source.withHoldersOf(new Set(types), async (batches) => {
    for await (const batch of batches) {
      for (const document of batch) {
        await pace();
        const { id, body } = await carrier.carry(document);
        const [holder] = await side.source.getDocuments([id]);
        if (!holder || jsonEquals(holder.body, body)) continue;
        const traced = await trace(document.id);
        if (typeof traced !== 'object' || traced.id !== id) displaced.add(document.id);
      }
      carrier.forget();
    }
  });
  return displaced;
}

/** Where a carried document has the plain values that its key read before. */
function formerKeyOf(route: Route, { body }: Document): FieldKey[] {
  const before = route.from.classes
    .values()
    .find((one) => route.followClass(one)?.storedName === body['@type']);
  if (!before || !('fields' in before.key)) return [];
  return before.key.fields
    .filter(({ range }) => range.kind === 'literal')
    .flatMap((field) => route.followField(before, field)?.key ?? []);
}
