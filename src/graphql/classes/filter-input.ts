/** What reading a class's filter and reading a value's filter have in common. */
import type { StoredId } from '../../model/stored-iri.ts';
import type { RequestContext } from '../context.ts';

/** An input object, after graphql-js has checked it. */
export type Input = Readonly<Record<string, unknown>>;

/** Null means absent. */
export const givenEntries = (input: Input) =>
  Object.entries(input).filter(([, value]) => value !== null && value !== undefined);

/** The ids that both arguments allow, in the order given. Undefined if neither is given. */
export function readIds(
  id: string | null | undefined,
  ids: readonly string[] | null | undefined,
  context: RequestContext,
): Set<StoredId> | undefined {
  const read = (texts: readonly string[]) => texts.flatMap((text) => context.getId(text) ?? []);
  const listed = ids ? new Set(read(ids)) : undefined;
  if (typeof id !== 'string') return listed;
  return new Set(read([id]).filter((one) => listed?.has(one) ?? true));
}
