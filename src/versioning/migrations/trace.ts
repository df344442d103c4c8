/**
 * Finds which id a document of the merge base has on a side that has changed its key.
 *
 * The new key may read a property that the side edited first. So the id is worked out from the
 * document as that side had it when it migrated, and not as the base has it. The base of a
 * cherry-pick, a revert or a later merge may have a change of key of its own, which is undone first.
 */
import { pace } from '../../common/pace.ts';
import { jsonEquals } from '../../json/value.ts';
import type { Document, FieldKey } from '../../model/document.ts';
import type { Route } from '../../model/migration/route.ts';
import type { ClassDefinition } from '../../model/schema.ts';
import type { StoredId, StoredName } from '../../model/stored-iri.ts';
import type { Move } from '../write/move.ts';
import { Carrier } from './carrier.ts';
import type { MigrationLog, State } from './migration-log.ts';

/**
 * An id; `deleted` if the side removed the document; `displaced` if another document has the id that
 * it would have got; undefined if history does not tell.
 */
type Traced = { id: StoredId } | 'deleted' | 'displaced' | undefined;

export interface Trace {
  /** The base's classes whose keys change on the way, even if they end as they began. */
  readonly types: ReadonlySet<StoredName>;
  follow(id: StoredId): Promise<Traced>;
}

export async function traceKeys(
  move: Move,
  log: MigrationLog,
  base: State,
  side: State,
): Promise<Trace | undefined> {
  const { origin, undone, done } = await log.keyChanges(base.commit, side.commit);
  if (undone.length + done.length === 0) return undefined;
  // Each leg from an odd stop is one commit that changes a key, forwards or backwards.
  const stops = [base];
  for (const commit of undone) {
    const after = await move.snapshot(commit);
    stops.push(after, await after.parent());
  }
  for (const commit of done) {
    const after = await move.snapshot(commit);
    stops.push(await after.parent(), after);
  }
  stops.push(side);
  const carrier = async (from: State, to = from) =>
    new Carrier(from.source, await log.between(from, to));
  const legs: Carrier[] = [];
  for (const [at, stop] of stops.entries()) legs.push(await carrier(stop, stops[at + 1]));
  // What is missing right after a change of key or a merge may be there under another id.
  const showsDeletion = [false];
  for (const [at, { commit }] of stops.slice(1).entries()) {
    const follows = await move.staging.commits.isOnChain(stops[at]!.commit, commit);
    showsDeletion.push(at % 2 === 0 && follows && (at === 0 || showsDeletion[1]!));
  }
  // The leg that passes the origin shows a deletion only of a document that was there.
  const turn = 2 * undone.length;
  const atOrigin = await move.snapshot(origin);
  const toOrigin = await carrier(stops[turn]!, atOrigin);
  async function wasAtOrigin(document: Document) {
    const { id } = await toOrigin.carry(document);
    toOrigin.forget();
    return (await atOrigin.source.getDocuments([id]))[0] !== undefined;
  }

  async function follow(first: StoredId): Promise<Traced> {
    let expected: Pick<Document, 'id'> & Partial<Document> = { id: first };
    let last: Document | undefined;
    for (const [at, leg] of legs.entries()) {
      const [found] = await stops[at]!.source.getDocuments([expected.id]);
      if (!found) {
        const isDeleted = showsDeletion[at] || (at === turn + 1 && (await wasAtOrigin(last!)));
        return isDeleted ? 'deleted' : undefined;
      }
      // The commit that changed the key may also have passed a value of it to another document.
      const formerKey = at % 2 === 0 && at > 0 ? formerKeyOf(legs[at - 1]!.route, found) : [];
      if (formerKey.some((key) => !jsonEquals(found.body[key], expected.body?.[key])))
        return 'displaced';
      [last, expected] = [found, await leg.carry(found)];
      leg.forget();
    }
    return { id: expected.id };
  }
  const types = base.source.schema.classes.keys().filter((type) => isRekeyedOn(legs, type));
  return { types: new Set(types), follow };
}

function isRekeyedOn(legs: readonly Carrier[], first: StoredName): boolean {
  let type: StoredName | undefined = first;
  for (const { route } of legs) {
    const before: ClassDefinition | undefined = type && route.from.classes.get(type);
    type = before && route.followClass(before)?.storedName;
    if (type && route.rekeyed.has(type)) return true;
  }
  return false;
}

/**
 * The documents of the base whose new ids the side has given to other documents, by their ids in
 * the base. It reads all documents of the classes whose keys the side changed.
 */
export async function findDisplaced(
  log: MigrationLog,
  base: State,
  side: State,
  trace: Trace | undefined,
): Promise<Set<StoredId>> {
  const displaced = new Set<StoredId>();
  if (!trace) return displaced;
  const carrier = new Carrier(base.source, await log.between(base, side));
  await base.source.withHoldersOf(trace.types, async (batches) => {
    for await (const batch of batches) {
      for (const document of batch) {
        await pace();
        const { id, body } = await carrier.carry(document);
        const [holder] = await side.source.getDocuments([id]);
        if (!holder || jsonEquals(holder.body, body)) continue;
        const traced = await trace.follow(document.id);
        // Where both have the same key, a document that history does not tell of keeps its id.
        if (!traced && !carrier.route.rekeyed.has(body['@type'])) continue;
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
