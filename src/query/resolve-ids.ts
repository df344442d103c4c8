/** Finds the documents that a user's ids mean: those with exactly these ids, or else with their keys escaped. */
import { spellingsOf } from '../model/escaped-ids.ts';
import type { Schema } from '../model/schema.ts';
import type { StoredId } from '../model/stored-iri.ts';
import { allOf } from './filter.ts';
import { findDocuments } from './find.ts';
import type { Source, Filter } from './source.ts';

/** Returns a truthy value for each id that exists. */
type Lookup = (ids: readonly StoredId[]) => Promise<readonly unknown[]> | readonly unknown[];

/** For each id, the first spelling that a lookup knows, trying them in turn; or else the id itself. */
export async function chooseIds(
  schema: Schema,
  ids: readonly StoredId[],
  ...lookups: Lookup[]
): Promise<StoredId[]> {
  const chosen = new Map<StoredId, StoredId>();
  let open = ids.map((id) => spellingsOf(schema, id)).filter(({ length }) => length > 1);
  for (const lookUp of lookups) {
    if (open.length === 0) break;
    const asked = open.flat();
    const answers = await lookUp(asked);
    const known = new Set(asked.filter((_, at) => answers[at]));
    open = open.filter((spellings) => {
      const found = spellings.find((one) => known.has(one));
      if (found) chosen.set(spellings[0]!, found);
      return !found;
    });
  }
  return ids.map((id) => chosen.get(id) ?? id);
}

export const resolveIds = (source: Source, ids: readonly StoredId[]): Promise<StoredId[]> =>
  chooseIds(source.schema, ids, (some) => findDocuments(source, some));

export const resolveId = async (source: Source, id: StoredId): Promise<StoredId> =>
  (await resolveIds(source, [id]))[0]!;

/** Passes the documents that `ids` mean, in whichever state it is applied to. */
export function idFilter(schema: Schema, ids: readonly StoredId[]): Filter {
  const spellings = ids.flatMap((id) => spellingsOf(schema, id));
  const possible: Filter = { kind: 'id', ids: new Set(spellings) };
  if (spellings.length === ids.length) return possible;
  const bySource = new WeakMap<Source, Set<StoredId>>();
  return allOf(possible, {
    kind: 'custom',
    async keep(source, documents) {
      if (!bySource.has(source)) bySource.set(source, new Set(await resolveIds(source, ids)));
      return documents.filter(({ id }) => bySource.get(source)!.has(id));
    },
  });
}
